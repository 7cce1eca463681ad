"""A run's threads and files, in a process that forks or is killed. Each test has an interpreter of its own."""

import os
import signal
import stat
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="they fork, and read /proc")

SCRIPTS = Path(__file__).with_name("processes.py")


def run(script: str, *arguments: object, **variables: str) -> subprocess.CompletedProcess[str]:
    environment = {name: value for name, value in os.environ.items() if not name.startswith("AWS_")} | variables
    line = [sys.executable, str(SCRIPTS), script, *map(str, arguments)]
    return subprocess.run(line, env=environment, capture_output=True, text=True, check=False)


@pytest.fixture(scope="module")
def mixed(example: Callable[..., Path]) -> Path:
    """It has several segments, which are compressed side by side."""
    return example("mixed", 1500)


def test_a_forked_child_runs_as_its_parent_did(mixed: Path) -> None:
    ended = run("fork_after_every_command", mixed)
    assert ended.returncode == 0, ended.stderr


def test_a_forked_child_reaches_s3_as_its_parent_did(term: Path) -> None:
    ended = run("fork_after_s3", term)
    assert ended.returncode == 0, ended.stderr


@pytest.mark.parametrize("threads", [1, 3])
def test_every_pool_of_a_run_has_the_threads_that_were_asked_for(mixed: Path, threads: int) -> None:
    ended = run("count_threads", mixed, threads, RAYON_NUM_THREADS="40")
    assert ended.returncode == 0, ended.stderr


def test_the_frames_of_a_killed_process_are_private_until_the_next_clears_them(term: Path, tmp_path: Path) -> None:
    assert run("die_with_a_result", term, TMPDIR=str(tmp_path)).returncode == -signal.SIGKILL
    [left] = tmp_path.iterdir()
    assert list(left.rglob("portfolio.parquet"))
    assert stat.S_IMODE(left.stat().st_mode) == 0o700

    ended = run("keep_a_result_while_another_process_runs", term, TMPDIR=str(tmp_path))
    assert ended.returncode == 0, ended.stderr
    assert list(tmp_path.iterdir()) == []
