"""Runs the built program, whose target folder is the first argument, on generated portfolios."""

import csv
import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from measure import REPEATS, Measured, measure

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


def held_out(name: str = "validation.csv") -> str:
    return f"held-out pv_net_cf {max(map(abs, column(name, 'error', use='validate', metric='pv_net_cf'))):.1e}"


@contextmanager
def workers(count: int) -> Iterator[str]:
    command = [str(BINARY), "worker", "--listen", "127.0.0.1:0", "--threads", "1", "--root", str(DATA)]
    command += ["--write-root", str(DATA)]
    started = [
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) for _ in range(count)
    ]
    try:
        yield "--workers " + ",".join(worker.stdout.readline().split()[-1] for worker in started if worker.stdout)
    finally:
        for worker in started:
            worker.terminate()
            worker.wait()
