"""Behind Stowage's scheduling gate, pods wait with no FailedScheduling Event."""
import pytest

from e2e.harness import stays, wait_for
from e2e.harness.objects import decisions
from e2e.test_lifecycle import assert_at_rest, db, nodes, on, patient, priority_class, roll, web
from e2e.test_opt_in import opt_in, plain
from tests.process.programs import deployment, node

OURS = [{"name": "stowage.dev/plan"}]
PATIENT = {"server": {"maxWait": "60s"}}

by_policy = pytest.mark.values({"schedulingGate": {"enabled": True},
                                "namespaceOptIn": {"enabled": True}, **PATIENT})


def is_gated(cluster, name, count):
    pods = cluster.pods(name)
    return sum(pod["spec"].get("schedulingGates") == OURS for pod in pods) == count


@patient
def test_a_gate_in_the_template_needs_no_policy(cluster):
    cluster.apply(*nodes(), web(3, spec={"schedulingGates": OURS}))
    wait_for(lambda: is_gated(cluster, "web", 3), "the pods")
    stays(lambda: is_gated(cluster, "web", 3), "the pods waiting for db", 2)
    cluster.apply(db("n2"))
    assert decisions(cluster.wait_bound(4)) == {"planned"}
    assert cluster.traffic() == 0
    assert cluster.events("FailedScheduling", "web") == []


@by_policy
def test_the_policy_gates_only_the_pods_that_stowage_will_place(cluster):
    assert cluster.admit(schedulerName="volcano").get("schedulingGates") is None
    assert cluster.admit().get("schedulingGates") is None
    assert cluster.admit(schedulerName="stowage", nodeName="n1").get("schedulingGates") is None
    for gates in OURS, [{"name": "example.com/quota"}]:
        spec = cluster.admit(schedulerName="stowage", schedulingGates=gates)
        assert spec["schedulingGates"] == gates

    opt_in(cluster)
    assert cluster.admit()["schedulingGates"] == OURS
    cluster.apply(*nodes(), plain("web", 3, sends_to="db=1MB"), plain("db"))
    assert decisions(cluster.wait_ready(4)) == {"planned"}


@by_policy
def test_a_rolling_update_on_a_full_node_waits_quietly_for_slow_old_pods(cluster):
    slow = web(3)
    slow["spec"]["template"]["metadata"]["annotations"]["kwok.x-k8s.io/stop-delay"] = "2s"
    cluster.apply(*nodes(), db(), slow)
    cluster.wait_ready(4)
    roll(cluster, ["web"], 4, maxSurge=1, maxUnavailable=1)
    assert cluster.traffic() == 0
    assert cluster.events("FailedScheduling") == []
    assert_at_rest(cluster)


@pytest.mark.values({"schedulingGate": {"enabled": True},
                     "server": {"maxWait": "2s", "progressDeadline": "10s"}})
@pytest.mark.needs_kubernetes(36)
@pytest.mark.parametrize("stop, stays_on_its_node", [("4s", 3), ("1h", 0)])
def test_old_pods_are_waited_for_beyond_max_wait_but_not_beyond_the_progress_deadline(
        cluster, stop, stays_on_its_node):
    slow = web(3)
    slow["spec"]["strategy"] = {"rollingUpdate": {"maxSurge": 0, "maxUnavailable": 1}}
    slow["spec"]["template"]["metadata"]["annotations"]["kwok.x-k8s.io/stop-delay"] = stop
    cluster.apply(*nodes(), db(), slow)
    old = {pod["metadata"]["uid"] for pod in cluster.wait_ready(4)}
    cluster.kubectl("rollout", "restart", "deployment/web")
    cluster.kubectl("rollout", "status", "deployment/web", "--timeout=120s")
    new = [pod["spec"]["nodeName"] for pod in cluster.pods("web")
           if pod["metadata"]["uid"] not in old]
    assert (len(new), new.count("n1")) == (3, stays_on_its_node)
    assert cluster.events("FailedScheduling") == []


@by_policy
def test_a_rolling_update_in_which_no_pod_may_stop_first_does_not_stall(cluster):
    cluster.apply(*nodes(), db(), web(3))
    cluster.wait_ready(4)
    roll(cluster, ["web"], 4, maxSurge=1, maxUnavailable=0)
    assert cluster.placement()["web"]["n1"] == 2
    assert_at_rest(cluster)


@pytest.mark.needs_kubernetes(36)
def test_by_default_a_rollout_on_a_full_node_gives_up_one_place_to_keep_its_pace(cluster):
    far = deployment("far", sends_to="db=1MB", spec=on("n0"))  # or any loss would be too much
    # The loss must also be a small share of the cluster's traffic.
    other = [deployment("from", app="other", sends_to="to=100MB", spec=on("n0")),
             deployment("to", app="other", cpu="1", spec=on("n2"))]
    cluster.apply(*nodes(2, cpu="7"), node("n2", cpu="1"), db(), web(6), far, *other)
    cluster.wait_ready(10)
    reviewed = f'stowage_app_value{{namespace="{cluster.namespace}"'
    wait_for(lambda: sum(key.startswith(reviewed) for key in cluster.stowage.metrics()) == 2,
             "both apps to have a value")
    roll(cluster, ["web"], 10)
    assert cluster.placement()["web"] == {"n1": 5, "n0": 1}
    assert cluster.events("FailedScheduling") == []


@by_policy
def test_a_pod_that_fits_nowhere_is_reported_and_an_urgent_one_preempts(cluster):
    cluster.apply(*nodes(2, cpu="1"), priority_class(), deployment("low", 3, cpu="1"))
    cluster.wait_ready(2)
    wait_for(lambda: any("Insufficient cpu" in event["message"]
                         for event in cluster.events("FailedScheduling", "low")), "the Event")
    cluster.apply(deployment("high", cpu="1", spec={"priorityClassName": "urgent"}))
    cluster.wait_ready(1, "high")
