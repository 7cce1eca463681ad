"""The groups that show bounded memory, and what a cluster can share out. They need about 30 GB of disk."""

import resource
import sys
from pathlib import Path

from measure import compare, measure
from ours import DATA, MILLION, example, held_out, ours, record, workers

POINTS = "--set compress.points=2000"


def imported(policies: int, columns: int) -> Path:
    folder = DATA / f"results-{policies}-{columns}"
    if not (folder / "run.toml").exists():
        measure([sys.executable, Path(__file__).with_name("wide_results.py"), folder, policies, columns], repeats=1)
    return folder / "run.toml"


def wide() -> None:
    run_file = imported(MILLION, 200)
    compare(
        "1M × 200 imported, 256 MiB; no flag",
        ours("compress", run_file, "--memory 256MiB", 1),
        ours("compress", run_file, "", 1),
    )
    small, large = (ours("compress", imported(size * MILLION, 50), "", 1) for size in (1, 10))
    compare("1M × 50 imported; 10M", small, large)
    print("200 × 4,000 imported:", ours("compress", imported(200, 4000), "", 1))


def hundred_million() -> None:
    small, large = (example("term", size * MILLION) for size in (10, 100))
    compare(
        "compress, 10M term to 2,000; 100M",
        ours("compress", small, POINTS, 1),
        ours("compress", large, POINTS, 1),
        held_out(),
    )
    on_workers(2, large, POINTS)


def processor_seconds() -> float:
    """Of the processes that have been waited for."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def on_workers(count: int, run_file: Path, flags: str) -> None:
    before = processor_seconds()
    with workers(count) as named:
        run = ours("compress", run_file, f"{flags} {named} --parts", 1)
    whole, traffic = processor_seconds() - before, record()["execution"]["traffic"].values()
    keys = ["rounds", "tasks", *(key for key in next(iter(traffic)) if key.endswith("_bytes"))]
    totals = {key: sum(phase[key] for phase in traffic) for key in keys}
    print(
        f"{run_file.parent.name}, {count} workers: {run}; the coordinator has {run.processor_seconds:.1f} of {whole:.1f} s;",
        f"{totals}; largest message {max(phase['largest_message'] for phase in traffic):,};",
        record()["timings"],
        flush=True,
    )


def sharing() -> None:
    flags = f"{POINTS} --set economy.hull_white.paths=16"
    on_workers(2, example("mixed", 10 * MILLION), flags)
    for count in (2, 32):
        on_workers(count, example("term", 10 * MILLION), POINTS)
    on_workers(2, imported(10 * MILLION, 50), "")
    on_workers(2, imported(20_000, 4000), "")


GROUPS = (wide, hundred_million, sharing)
