"""The shim removes its scheduling gate, whatever fails. The e2e tests show what the gate is for."""
import signal

import pytest

from e2e.harness.waiting import stays, wait_for
from tests.process.fake_api import refusal
from tests.process.programs import deployment, node
from tests.process.shim_rig import open_rig

OURS = {"name": "stowage.dev/plan"}
OTHER = {"name": "example.com/quota"}


@pytest.fixture
def rig(tmp_path):
    with open_rig(tmp_path) as rig:
        rig.api.put(node("n1"))
        yield rig


def gated(name, replicas=1, gates=(OURS,), scheduler="stowage", **more):
    return deployment(name, replicas, **more,
                      spec={"schedulingGates": list(gates), "schedulerName": scheduler})


def wait_ungated(*pods):
    wait_for(lambda: not any(OURS in pod["spec"]["schedulingGates"] for pod in pods),
             "the gates to be removed")


def add_waiting_pod(rig):
    """It waits for a service that does not exist yet."""
    rig.start_server("--max-wait=10m")
    rig.start_shim()
    rig.wait_ready()
    pod, = rig.add_pods(gated("web", sends_to="db=1MB"))
    stays(lambda: OURS in pod["spec"]["schedulingGates"], "the gate", 1.5)
    return pod


def test_a_pod_is_ungated_when_its_app_is_whole_and_holds_up_no_other(rig):
    web = add_waiting_pod(rig)
    wait_ungated(*rig.add_pods(gated("unrelated", app="other")))
    assert OURS in web["spec"]["schedulingGates"]
    wait_ungated(web, *rig.add_pods(gated("db")))
    assert rig.metric("stowage_holds") == 3
    wait_for(lambda: rig.metric("stowage_gated_seconds_count") == 3, "each removal to be counted")


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP], ids=["dead", "hung"])
def test_no_pod_stays_gated_without_a_server(rig, how):
    pod = add_waiting_pod(rig)
    rig.server.send_signal(how)
    try:
        wait_ungated(pod)
    finally:
        rig.server.kill()


def test_pods_from_before_the_start_are_ungated_however_many(rig):
    pods = rig.add_pods(gated("web", 300, cpu="1m"))
    rig.start("--api-qps=0")
    wait_ungated(*pods)


def test_a_pod_whose_owner_is_never_seen_is_ungated(rig):
    rig.start()
    lost = {**gated("lost"), "kind": "ReplicaSet", "metadata": {"name": "lost", "uid": "1"}}
    wait_ungated(rig.api.put(rig.pod_of(lost, 0)))


def test_other_gates_and_other_schedulers_pods_are_left_alone(rig):
    rig.start()
    foreign, = rig.add_pods(gated("foreign", scheduler="edge"))
    shared, = rig.add_pods(gated("shared", gates=[OTHER, OURS]))
    wait_ungated(shared)
    assert shared["spec"]["schedulingGates"] == [OTHER]
    stays(lambda: foreign["spec"]["schedulingGates"] == [OURS], "the other scheduler's gate", 1.5)
    assert rig.metric("stowage_holds") == 0


def test_a_refused_removal_is_reported_and_tried_again_and_holds_up_no_other(rig):
    rig.start()
    rig.api.intercept = lambda method, path: (
        refusal(403, "a policy says no") if path.endswith("/web-1-0") else None)
    refused, other = rig.add_pods(gated("web", 2))
    wait_ungated(other)
    wait_for(lambda: "default/web-1-0 keeps its scheduling gate" in rig.log(), "the warning")
    assert rig.metric('stowage_controller_failures_total{controller="ungate"}') >= 1
    rig.api.intercept = lambda method, path: None
    wait_ungated(refused)
