"""What the interpreters of test_processes.py do. The first argument names a function, which gets the others."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

import modelpoint

SMALL = {"economy.hull_white.paths": 8, "compress.points": 60, "compress.tolerance": 0.99}


def assert_same_in_a_child(work: Callable[[], object], generations: int = 2) -> None:
    """Does some work here, then in a forked child, and so on."""
    expected = work()
    is_descendant = False
    try:
        for _ in range(generations):
            if child := os.fork():
                assert os.waitpid(child, 0)[1] == 0
                break
            is_descendant = True
            # A child that hangs ends by itself.
            signal.alarm(240)
            assert work() == expected
    except BaseException:
        if not is_descendant:
            raise
        traceback.print_exc()
        os._exit(1)
    if is_descendant:
        os._exit(0)


def every_command(run_file: str, **options: Any) -> list[object]:
    policies = pd.read_csv(Path(run_file).with_name("policies.csv"))
    options |= {"portfolio": policies, "set": SMALL}
    points = modelpoint.compress(run_file, **options).model_points
    values = modelpoint.value(run_file, per_policy=True, by="sex", **options).table("present_values")
    base = values.query("scenario == 'base'")[["policy_id", "pv_expenses", "pv_net_cf"]]
    imported = {"portfolio": {"id": "policy_id"}, "compress": {"points": 20}}
    tables = [
        points,
        modelpoint.validate(run_file, points, **options).validation,
        modelpoint.value(run_file, engine="analytic", **options).totals,
        modelpoint.scenarios(run_file, keep=4, **options).table("weights"),
        modelpoint.explain(run_file, 7, **options).periods,
        modelpoint.compress(imported, results={"base": base}, **(options | {"set": {}})).membership,
    ]
    return [modelpoint.check(run_file, **options), *(table.to_csv() for table in tables)]


def fork_after_every_command(run_file: str) -> None:
    parents_result = modelpoint.value(run_file, set=SMALL)
    assert_same_in_a_child(lambda: every_command(run_file), generations=1)
    assert len(parents_result.totals) > 0


def fork_after_s3(run_file: str) -> None:
    import boto3
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    os.environ.update(AWS_ACCESS_KEY_ID="test", AWS_SECRET_ACCESS_KEY="test", AWS_DEFAULT_REGION="us-east-1")
    os.environ.update(AWS_ENDPOINT=endpoint, AWS_ALLOW_HTTP="true")
    client = boto3.client("s3", endpoint_url=endpoint)
    client.create_bucket(Bucket="close")
    client.put_object(Bucket="close", Key="policies.csv", Body=Path(run_file).with_name("policies.csv").read_bytes())
    assert_same_in_a_child(lambda: modelpoint.value(run_file, portfolio="s3://close/policies.csv").totals.to_csv())
    server.stop()


def thread_names() -> list[str]:
    """A thread that has no name of its own has that of the thread that started it."""
    names = []
    for thread in os.listdir("/proc/self/task"):
        with contextlib.suppress(OSError):
            names.append(Path("/proc/self/task", thread, "comm").read_text().strip())
    return names


def compress_on_a_worker(run_file: str, threads: int, *flags: str) -> None:
    line = [sys.executable, "-m", "modelpoint", "worker", "--listen", "127.0.0.1:0", "--threads", "4", *flags]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as worker:
        try:
            assert worker.stdout
            address = worker.stdout.readline().split()[-1]
            modelpoint.compress(run_file, set=SMALL, threads=threads, workers=[address])
        finally:
            worker.kill()


def count_threads(run_file: str, threads: str) -> None:
    """`RAYON_NUM_THREADS` is so large that a pool which ignores `threads` stands out."""
    count = int(threads)
    too_many = len(thread_names()) + int(os.environ["RAYON_NUM_THREADS"])
    samples: list[list[str]] = []
    is_done = threading.Event()

    def watch() -> None:
        while not is_done.wait(0.002):
            samples.append(thread_names())

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        every_command(run_file, threads=count)
        compress_on_a_worker(run_file, count)
        compress_on_a_worker(run_file, count, "--root", str(Path(run_file).parent))
    finally:
        is_done.set()
        watcher.join()
    assert max(map(len, samples)) < too_many
    pools = ("command", "task", "segment")
    seen = {name for sample in samples for name in sample if name.startswith(pools)}
    assert seen == {f"{pool}-{number}" for pool in pools for number in range(count)}, seen


def value_a_frame(run_file: str) -> modelpoint.Result:
    return modelpoint.value(run_file, portfolio=pd.read_csv(Path(run_file).with_name("policies.csv")))


def die_with_a_result(run_file: str) -> None:
    result = value_a_frame(run_file)
    assert result.within_tolerance
    os.kill(os.getpid(), signal.SIGKILL)


def keep_a_result_while_another_process_runs(run_file: str) -> None:
    result = value_a_frame(run_file)
    subprocess.run([sys.executable, __file__, "value_a_frame", run_file], check=True)
    assert len(result.totals) > 0


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
