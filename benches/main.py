"""`main.py TARGET [GROUP ...]` prints a row for each piece of work: ours, the peer's, and the ratio of times."""

import fileinput
import os
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import large
from measure import Measured, compare, measure, peer
from ours import (
    BINARY,
    BRIEF,
    DATA,
    KERNELS,
    MILLION,
    OUT,
    TARGET,
    column,
    example,
    held_out,
    ours,
    phase,
    record,
    workers,
)


def gap(theirs: Measured) -> str:
    return f"totals differ by {abs(column('totals.csv', 'value', metric='pv_net_cf')[0] / theirs.result - 1):.0e}"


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


def formulas() -> None:
    base = example("term_assurance", MILLION).with_name("base.toml")
    projection, loop = phase("project", base), peer("numba", "term", base.parent, repeats=BRIEF)
    compare("projection, 1M term as formulas; numba", projection, loop, gap(loop))
    value = ours("value", base, repeats=BRIEF)
    python = TARGET / "gaspatchio/bin/python"
    if next(TARGET.glob("gaspatchio/lib/*/site-packages/gaspatchio"), None):
        os.environ["LOGURU_LEVEL"] = "WARNING"
        tuned = measure([python, Path(__file__).with_name("term_in_gaspatchio.py"), base.parent], True)
        compare("value, the same; gaspatchio", value, tuned, gap(tuned))
    base = example("cash_value", 100_000).with_name("base.toml")
    lifelib = peer("cash_value_lifelib", base.parent, 10_000, repeats=1)
    compare(
        "value on one thread, 100,000 cash-value; lifelib's time for 10,000, × 10",
        ours("value", base, "--threads 1"),
        replace(lifelib, seconds=10 * lifelib.seconds),
    )
    print("Compiling 200 formulas:", measure([KERNELS.with_name("compiling")], True))
    for years in (10, 100):
        long = example("term_assurance", MILLION).with_name("base.toml")
        model = long.with_name("term_assurance.model").read_text()
        long.with_name("fixed.model").write_text(re.sub("periods = .*", f"periods = {12 * years}", model))
        flags = "--set products.term.model=fixed.model --set products.term.mortality=flat.csv"
        long.with_name("flat.csv").write_text("sex,age,policy_year,q\n" + flat_rates())
        print(f"1M policies for {years} years:", ours("value", long, flags, 1))


def flat_rates() -> str:
    return "".join(f"{sex},{age},{year},0.01\n" for sex in "MF" for age in range(200) for year in range(age + 1))


def formula_points() -> None:
    guarantees = ("pv_death_guarantee", "pv_maturity_guarantee")
    for model, policies, points, metrics in [
        ("cash_value", 100_000, 200, ("pv_net_cf",)),
        ("variable_annuity", 20_000, 300, guarantees),
    ]:
        for seed in range(1, 5):
            run = ours("compress", example(model, policies), f"--set compress.points={points} --set seed={seed}", 1)
            print(f"{policies:,} {model} to {points}, seed {seed}: {run}; the base, then each stress:")
            for metric in metrics:
                print(" ", metric, *(f"{error:.1e}" for error in column("validation.csv", "error", metric=metric)))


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
    faiss = peer("faiss", rows, repeats=BRIEF)
    for name, work, path, k, theirs in [
        ("k-means, 1M × 25, k = 1,000, no full round; faiss", "0", rows, 1000, faiss),
        ("the same, 3 full rounds; scikit-learn", "3", rows, 1000, peer("sklearn", rows, repeats=1)),
        ("PAM, 5,000 rows, k = 200; kmedoids", "pam", few, 200, peer("kmedoids", few)),
    ]:
        fit = measure([KERNELS, work, path, 25, k], True)
        compare(name, fit, theirs, f"{fit.result / theirs.result:.3f} of its objective")
    compare(
        "compress, 1M term to 1,000; faiss",
        ours("compress", run_file, "--set compress.points=1000", BRIEF),
        faiss,
        held_out(),
    )


def frames() -> None:
    run_file = example("term", MILLION)
    command = ours("compress", run_file, repeats=BRIEF)
    for kind in ("pandas", "polars"):
        frame = measure([sys.executable, Path(__file__).with_name("frames.py"), run_file, kind], True, BRIEF)
        compare(f"compress, 1M term from {kind}; the command", frame, command)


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


def accuracy() -> None:
    """It needs MODELPOINT_SHARED too."""
    subprocess.run([sys.executable, Path(__file__).with_name("accuracy.py"), TARGET], check=True)


def capital() -> None:
    flags = "--set compress.points=1000 --set economy.hull_white.paths=16 --set solvency2={}"
    run = ours("compress", example("mixed", MILLION), flags, 1)
    print(f"Life capital, 1M mixed to 1,000: {run}; error {column('solvency2.csv', 'error', metric='life')[0]:.1e}")


if __name__ == "__main__":
    SPEED = (term, formulas, unit_linked, clustering, peak, imported, reading, remote, scale, many, clara, capital)
    GROUPS = {group.__name__: group for group in (*SPEED, frames, formula_points, accuracy, *large.GROUPS)}
    ABSENT = () if "MODELPOINT_SHARED" in os.environ else ("imported", "accuracy")
    print("| Work; against | Ours | Theirs | Ratio | |\n| --- | --- | --- | --- | --- |")
    for name in sys.argv[2:] or [name for name in GROUPS if name not in ABSENT]:
        GROUPS[name]()
