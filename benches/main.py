"""`main.py TARGET [GROUP ...]` prints a row for each piece of work: ours, the peer's, and the ratio of times."""

import csv
import fileinput
import json
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from measure import REPEATS, Measured, compare, measure, peer

TARGET = Path(sys.argv[1])
BINARY, KERNELS, DATA = TARGET / "release/modelpoint", TARGET / "release/examples/kernels", TARGET / "bench-data"
OUT = DATA / "out"
MILLION = 1_000_000
BRIEF = 3 * REPEATS  # Runs of a second or less vary most.


def ours(command: str, run_file: Path, flags: str = "", repeats: int = REPEATS) -> Measured:
    return measure([BINARY, command, run_file, "--out", OUT, *flags.split()], repeats=repeats)


def phase(name: str, run_file: Path, flags: str = "") -> Measured:
    """One phase of `value`, as run.json times it."""
    runs = [replace(ours("value", run_file, flags, 1), seconds=record()["timings"][name]) for _ in range(BRIEF)]
    return sorted(runs, key=lambda run: run.seconds)[BRIEF // 2]


def record() -> Any:
    return json.loads((OUT / "run.json").read_text())


def example(model: str, policies: int, form: str = "parquet", tag: str = "") -> Path:
    """A generated portfolio's run file. base.toml beside it has no stresses."""
    run_file = DATA / f"{model}-{policies}-{form}{tag}/run.toml"
    if not run_file.exists():
        measure(
            [BINARY, "init", run_file.parent, "--model", model, "--policies", policies, "--format", form], repeats=1
        )
        run_file.with_name("base.toml").write_text(run_file.read_text().split("[[stresses]]")[0])
    return run_file


def column(name: str, wanted: str, **cells: str) -> list[float]:
    with (OUT / name).open() as file:
        return [float(row[wanted]) for row in csv.DictReader(file) if cells.items() <= row.items()]


def gap(theirs: Measured) -> str:
    return f"totals differ by {abs(column('totals.csv', 'value', metric='pv_net_cf')[0] / theirs.result - 1):.0e}"


def held_out(name: str = "validation.csv") -> str:
    return f"held-out pv_net_cf {max(map(abs, column(name, 'error', use='validate', metric='pv_net_cf'))):.1e}"


def rate(run_file: Path, periods_per_year: int, operations: int, projection: Measured) -> str:
    """`operations` are the kernel's for one period of one policy, counting a multiply-add as two."""
    periods = peer("periods", run_file.parent, periods_per_year, repeats=1).result
    return f"{operations * periods / projection.seconds / 1e9:.0f} GFLOP/s"


def term() -> None:
    base = example("term", MILLION).with_name("base.toml")
    value, loop = ours("value", base, repeats=BRIEF), peer("numba", "term", base.parent, repeats=BRIEF)
    compare("value, 1M term; numba", value, loop, gap(loop))
    projection = phase("project", base)
    compare("the same, projection only", projection, loop, rate(base, 12, 8, projection))
    lifelib = peer("lifelib", base.parent, 50_000, repeats=1)
    compare("the same; lifelib's time for 50,000, × 20", value, replace(lifelib, seconds=20 * lifelib.seconds))


def one_product(product: str) -> Path:
    """100,000 unit-linked policies, all of this product, under 1,000 paths."""
    base = example("unit_linked", 100_000, "csv", f"-{product}").with_name("base.toml")
    base.write_text(base.read_text().replace("paths = 200", "paths = 1000"))
    with fileinput.input(base.with_name("policies.csv"), inplace=True) as lines:
        for line in lines:
            print(re.sub("(regular|single)_(sum|max)", product, line), end="")
    return base


def unit_linked() -> None:
    base = one_product("regular_max")
    measure([BINARY, "scenarios", base, "--out", base.with_name("paths")], repeats=1)
    full, loop = ours("value", base), peer("numba", "unit_linked", base.parent, repeats=1)
    speed = rate(base, 1, 27 * 1000, phase("project", base))
    compare("value, 100,000 max × 1,000 paths; numba", full, loop, f"{gap(loop)}; {speed}")
    base, analytic = one_product("regular_sum"), "--engine analytic"
    compare("the same, sum, analytic; our full engine", ours("value", base, analytic), ours("value", base))
    compare("the same, projection only", phase("project", base, analytic), phase("project", base))


def clustering() -> None:
    run_file, rows, few = example("term", MILLION), DATA / "features.f32", DATA / "few.f32"
    if not rows.exists():
        more = "[[stresses]]\nname = 'up'\nrates = 0.01\n[[stresses]]\nname = 'dear'\ninflation = 0.01\n"
        run_file.with_name("five.toml").write_text(run_file.read_text() + more)
        ours("value", run_file.with_name("five.toml"), "--per-policy", 1)
        peer("make_features", OUT / "present_values.csv", rows, repeats=1)
        with rows.open("rb") as file:
            few.write_bytes(file.read(5000 * 25 * 4))
    faiss = peer("faiss", rows)
    for name, work, path, k, theirs in [
        ("k-means, 1M × 25, k = 1,000, no full round; faiss", "0", rows, 1000, faiss),
        ("the same, 3 full rounds; scikit-learn", "3", rows, 1000, peer("sklearn", rows, repeats=1)),
        ("PAM, 5,000 rows, k = 200; kmedoids", "pam", few, 200, peer("kmedoids", few)),
    ]:
        fit = measure([KERNELS, work, path, 25, k], True)
        compare(name, fit, theirs, f"{fit.result / theirs.result:.3f} of its objective")
    compare(
        "compress, 1M term to 1,000; faiss", ours("compress", run_file, "--set compress.points=1000"), faiss, held_out()
    )


def peak() -> None:
    most, assign = measure([KERNELS, "peak"], True), measure([KERNELS, "assign", DATA / "features.f32", 25, 1000], True)
    single = 2 * MILLION * 25 * 1000 / assign.seconds / 1e9
    print(
        f"Peak {most.result / most.seconds / 1e9:.0f} GFLOP/s in f64, twice that in f32. Distances: {single:.0f} in f32."
    )


def imported() -> None:
    """It needs MODELPOINT_SHARED, the folder of the reference data."""
    case = Path(os.environ["MODELPOINT_SHARED"], "cases/lifelib-cluster")
    compare(
        "compress, lifelib's results; its notebook",
        ours("compress", case / "results.toml", repeats=BRIEF),
        peer("notebook", case),
    )


def reading() -> None:
    base = example("term", 10 * MILLION, "csv").with_name("base.toml")
    read = phase("read", base)
    compare("read, check and hash 10M rows of CSV; polars", read, peer("polars", base.with_name("policies.csv")))


@contextmanager
def workers(count: int) -> Iterator[str]:
    command = [str(BINARY), "worker", "--listen", "127.0.0.1:0", "--threads", "1", "--root", str(DATA)]
    started = [
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) for _ in range(count)
    ]
    try:
        yield "--workers " + ",".join(worker.stdout.readline().split()[-1] for worker in started if worker.stdout)
    finally:
        for worker in started:
            worker.terminate()
            worker.wait()


def remote() -> None:
    run_file, times = example("unit_linked", MILLION), []
    for count in (1, 2):
        with workers(count) as flags:
            times.append(ours("compress", run_file, f"{flags} --set compress.points=1000"))
    compare("compress, 1M unit-linked, two workers; one", times[1], times[0])
    print("Traffic:", record()["execution"]["traffic"])


def scale() -> None:
    flags = "--set compress.points=2000 --set economy.hull_white.paths=16"
    small = ours("compress", example("mixed", MILLION), flags, 1)
    large = ours("compress", example("mixed", 10 * MILLION), flags, 1)
    report = (OUT / "report.html").stat().st_size / 1e6
    compare(
        "compress, 1M mixed to 2,000; 10M",
        small,
        large,
        f"by product, {held_out('validation_segments.csv')}; report {report:.1f} MB",
    )
    with workers(2) as named:
        coordinator = ours("compress", example("mixed", 10 * MILLION), f"{flags} {named}", 1)
    print("The coordinator of two workers, 10M:", coordinator, record()["timings"], record()["execution"]["traffic"])


def many() -> None:
    run_file = example("term", MILLION)
    plain = ours("compress", run_file, "--set compress.points=1000", 1)
    compare(
        "compress, 1M term to 1,000; to 10,000",
        plain,
        ours("compress", run_file, "--set compress.points=10000", 1),
        held_out(),
    )
    run_file = example("term", MILLION, "csv", "-branches")
    policies = run_file.with_name("policies.csv")
    with policies.open() as plain_rows, policies.with_name("branches.csv").open("w") as out:
        out.writelines(f"{row % 500 if row else 'branch'},{line}" for row, line in enumerate(plain_rows))
    flags = "--set compress.points=2000 --set portfolio.path=branches.csv"
    whole = ours("compress", run_file, flags, 1)
    compare(
        "to 2,000; in 500 segments",
        whole,
        ours("compress", run_file, f"{flags} --set portfolio.segment_by=branch", 1),
        held_out(),
    )


def clara() -> None:
    run_file = example("unit_linked", 106_524)
    for features in ("profit", "attributes"):
        run = ours("compress", run_file, f"--set compress={{method='clara',points=500,features='{features}'}}", 1)
        print(f"clara on {features}, 106,524 unit-linked to 500: {run}; {held_out()}")


def capital() -> None:
    flags = "--set compress.points=1000 --set economy.hull_white.paths=16 --set solvency2={}"
    run = ours("compress", example("mixed", MILLION), flags, 1)
    print(f"Life capital, 1M mixed to 1,000: {run}; error {column('solvency2.csv', 'error', metric='life')[0]:.1e}")


if __name__ == "__main__":
    ALL = (term, unit_linked, clustering, peak, imported, reading, remote, scale, many, clara, capital)
    GROUPS = {group.__name__: group for group in ALL}
    print("| Work; against | Ours | Theirs | Ratio | |\n| --- | --- | --- | --- | --- |")
    for name in sys.argv[2:] or [name for name in GROUPS if name != "imported" or "MODELPOINT_SHARED" in os.environ]:
        GROUPS[name]()
