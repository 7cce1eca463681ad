"""Runs a process several times, and reports its median time and peak memory."""

import os
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

REPEATS = int(os.environ.get("REPEATS", "3"))


@dataclass
class Measured:
    seconds: float
    mebibytes: float
    result: float
    # On all its threads, in the last run.
    processor_seconds: float = 0.0

    def __str__(self) -> str:
        return f"{self.seconds:.3f} s, {self.mebibytes:,.0f} MiB"


def measure(command: list[object], self_timed: bool = False, repeats: int = REPEATS) -> Measured:
    """A self-timed command ends by printing its own seconds and a result.

    A child's peak memory starts at this process's, so the caller must hold no data.
    """
    times, peak, result = [], 0.0, 0.0
    for _ in range(repeats):
        start = time.perf_counter()
        with subprocess.Popen([str(word) for word in command], stdout=subprocess.PIPE, text=True) as process:
            assert process.stdout
            output = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        # Status 3 is a run that finished outside its tolerance.
        if os.waitstatus_to_exitcode(status) not in (0, 3):
            sys.exit(f"{command} failed:\n{output}")
        if self_timed:
            seconds, result = map(float, output.split()[-2:])
        times.append(seconds)
        peak = max(peak, usage.ru_maxrss / 1024)
    return Measured(statistics.median(times), peak, result, usage.ru_utime + usage.ru_stime)


def peer(name: str, *arguments: object, repeats: int = REPEATS) -> Measured:
    return measure([sys.executable, Path(__file__).with_name("peers.py"), name, *arguments], True, repeats)


def compare(work: str, ours: Measured, theirs: Measured, remark: str = "") -> None:
    print(f"| {work} | {ours} | {theirs} | {theirs.seconds / ours.seconds:,.2f} | {remark} |", flush=True)
