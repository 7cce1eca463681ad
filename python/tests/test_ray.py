"""Real Ray, on one machine."""

import dataclasses

import psutil
import pytest
import ray

import modelpoint

pytestmark = pytest.mark.cluster


@pytest.fixture(scope="module", autouse=True)
def cluster(only_loopback):
    ray.init(num_cpus=2, include_dashboard=False, _node_ip_address="127.0.0.1", object_store_memory=100 << 20)
    yield
    ray.shutdown()


def process(actor):
    return psutil.Process(ray.get(actor.__ray_call__.remote(lambda _: __import__("os").getpid())))


def test_killed_actors_are_replaced_and_the_bytes_are_the_same(example, tmp_path):
    run_file = example("unit_linked", 20_000)
    expected = modelpoint.compress(run_file).save(tmp_path / "local")
    with modelpoint.ray.workers(2) as pool:
        first, alive = [process(actor) for actor in pool.actors], True

        def kill_once_at_work():
            nonlocal alive
            if alive and any(own.cpu_times().user > start + 0.3 for own, start in zip(first, idle, strict=True)):
                alive = False
                for own in first:
                    own.kill()
            return pool.find()

        idle = [own.cpu_times().user for own in first]
        result = modelpoint.compress(run_file, workers=dataclasses.replace(pool, find=kill_once_at_work))
        second = [process(actor) for actor in pool.actors]
    assert not alive and not set(first) & set(second)
    for name in ("model_points.csv", "membership.csv", "validation.csv"):
        assert (result.save(tmp_path / "ray") / name).read_bytes() == (expected / name).read_bytes()
    assert not psutil.wait_procs(second, timeout=30)[1]


def test_the_workers_serve_only_their_own_run(term):
    with modelpoint.ray.workers(1) as pool, modelpoint.ray.workers(1) as other:
        assert len(modelpoint.value(term, workers=pool).totals) > 0
        with pytest.raises(modelpoint.Error, match="(?i)certificate|tls|worker"):
            modelpoint.value(
                term, workers=dataclasses.replace(pool, certificate=other.certificate, key=other.key, wait=2)
            )
