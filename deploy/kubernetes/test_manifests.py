"""Renders the manifests, validates them, and runs their arguments on loopback.

MODELPOINT_BINARY names the program.
"""

import http.client
import os
import shutil
import subprocess
import warnings
from pathlib import Path

import kubernetes_validate
import pytest
import yaml

HERE = Path(__file__).parent
KUBERNETES = "1.32"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    copy = tmp_path_factory.mktemp("kustomize")
    for manifest in HERE.glob("*.yaml"):
        shutil.copy(manifest, copy)
    subprocess.run([HERE.parent / "make-certificates", copy / "tls"], check=True)
    return copy


@pytest.fixture(scope="module")
def rendered(folder):
    done = subprocess.run(["kubectl", "kustomize", folder], check=True, capture_output=True, text=True)
    assert done.stderr == ""
    return list(yaml.safe_load_all(done.stdout))


def only(rendered, kind):
    [found] = [manifest["spec"] for manifest in rendered if manifest["kind"] == kind]
    return found


def container(rendered, kind):
    [found] = only(rendered, kind)["template"]["spec"]["containers"]
    return found


def flags(rendered, kind):
    return dict(argument.split("=") for argument in container(rendered, kind)["args"] if "=" in argument)


def test_every_manifest_is_strictly_valid(rendered):
    assert len(rendered) == 9
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        # The command line only warns of a kind without a schema. This call raises.
        for manifest in rendered:
            kubernetes_validate.validate(manifest, KUBERNETES, strict=True)
        with pytest.raises(kubernetes_validate.ValidationError):
            kubernetes_validate.validate({**rendered[0], "misspelt": 1}, KUBERNETES, strict=True)


def test_selectors_pick_the_right_pods(rendered):
    pods = {kind: only(rendered, kind)["template"]["metadata"]["labels"] for kind in ("Deployment", "Job")}
    policy = only(rendered, "NetworkPolicy")
    for selector, kind in [
        (only(rendered, "Deployment")["selector"]["matchLabels"], "Deployment"),
        (only(rendered, "Service")["selector"], "Deployment"),
        (only(rendered, "PodDisruptionBudget")["selector"]["matchLabels"], "Deployment"),
        (policy["podSelector"]["matchLabels"], "Deployment"),
        (policy["ingress"][0]["from"][0]["podSelector"]["matchLabels"], "Job"),
    ]:
        assert [own for own, labels in pods.items() if selector.items() <= labels.items()] == [kind]


def test_the_job_waits_until_its_data_can_be_added(rendered):
    job, pod = only(rendered, "Job"), only(rendered, "Pod")
    assert job["suspend"] is True
    assert pod["volumes"][0] in job["template"]["spec"]["volumes"]
    assert pod["containers"][0]["volumeMounts"][0] in container(rendered, "Job")["volumeMounts"]
    for kind in ("Deployment", "Job"):
        assert "/tmp" in [mount["mountPath"] for mount in container(rendered, kind)["volumeMounts"]]


def test_ports_and_names_agree(rendered):
    worker, service = container(rendered, "Deployment"), only(rendered, "Service")
    ports = {port["name"]: port["containerPort"] for port in worker["ports"]}
    names = {manifest["kind"] + "/" + manifest["metadata"]["name"] for manifest in rendered}
    assert flags(rendered, "Deployment")["--listen"] == f"0.0.0.0:{ports['grpc']}"
    assert flags(rendered, "Deployment")["--metrics"] == f"0.0.0.0:{ports['metrics']}"
    host, port = flags(rendered, "Job")["--workers"].split(":")
    assert f"Service/{host}" in names and service["clusterIP"] == "None"
    assert int(port) == ports[service["ports"][0]["targetPort"]]
    assert [rule["ports"][0]["port"] for rule in only(rendered, "NetworkPolicy")["ingress"]] == list(ports)
    assert {worker[probe]["httpGet"]["port"] for probe in ("readinessProbe", "livenessProbe")} == {"metrics"}
    for kind, role in [("Deployment", "worker"), ("Job", "coordinator")]:
        secret = only(rendered, kind)["template"]["spec"]["volumes"][0]["secret"]["secretName"]
        assert f"Secret/{secret}" in names and role in secret


def test_the_arguments_run_a_job(rendered, folder):
    binary = os.environ["MODELPOINT_BINARY"]

    def local(kind, role, replacements):
        """The container's arguments, with its mounts and addresses replaced by ours."""
        mounts = {mount["name"]: mount["mountPath"] for mount in container(rendered, kind)["volumeMounts"]}
        places = {mounts["tls"] + "/": f"{folder}/tls/{role}/", mounts.get("data", "none") + "/": f"{folder}/data/"}
        arguments = container(rendered, kind)["args"]
        for old, new in (places | replacements).items():
            arguments = [argument.replace(old, new, 1) for argument in arguments]
        return [binary, *arguments]

    subprocess.run([binary, "init", folder / "data", "--policies", "500"], check=True)
    free = {flags(rendered, "Deployment")[flag]: "127.0.0.1:0" for flag in ("--listen", "--metrics")}
    with subprocess.Popen(local("Deployment", "worker", free), stdout=subprocess.PIPE, text=True) as worker:
        try:
            address, metrics = (worker.stdout.readline().split()[-1] for _ in range(2))
            probe = http.client.HTTPConnection(metrics, timeout=30)
            probe.request("GET", container(rendered, "Deployment")["livenessProbe"]["httpGet"]["path"])
            assert probe.getresponse().status == 200
            service = flags(rendered, "Job")["--workers"]
            job = [*local("Job", "coordinator", {service: address}), "--tls-name", service.split(":")[0]]
            subprocess.run(job, check=True, timeout=120)
        finally:
            worker.terminate()
    assert worker.returncode == 0
    assert (folder / "data/out/model_points.csv").exists()
