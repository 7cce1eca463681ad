import socket
import subprocess
import sys

import pytest


@pytest.fixture(scope="session")
def command():
    def run(*words, status=0):
        line = [sys.executable, "-m", "modelpoint", *map(str, words)]
        ended = subprocess.run(line, capture_output=True, text=True, check=False)
        assert ended.returncode == status, ended.stderr
        return ended

    return run


@pytest.fixture(scope="session")
def example(command, tmp_path_factory):
    """Gives the run file of a generated portfolio."""

    def make(model, policies, *flags):
        folder = tmp_path_factory.mktemp(model)
        command("init", folder, "--model", model, "--policies", policies, *flags)
        return folder / "run.toml"

    return make


@pytest.fixture(scope="session")
def term(example):
    return example("term", 3000)


@pytest.fixture(scope="session")
def compressed(command, term):
    """The command's output folder for `term`."""
    command("compress", term, "--out", term.with_name("out"))
    return term.with_name("out")


@pytest.fixture(scope="session")
def only_loopback():
    """Ray and Spark listen on every interface, and Ray looks for metadata services."""
    interfaces = [name for _, name in socket.if_nameindex()]
    with open("/proc/net/route") as routes:
        assert len(routes.readlines()) <= 1, f"run these through python/tests/offline; found {interfaces}"
