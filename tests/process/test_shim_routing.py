"""The routing controller where a real control plane cannot go: an old version, a dead server."""
import pytest

from e2e.harness.objects import service
from e2e.harness.waiting import stays, wait_for
from tests.process.programs import deployment, node
from tests.process.shim_rig import open_rig, owned

FLAGS = ["--routing=auto", "--set-routing", "--routing-delay=100ms"]
NODES = ["n1", "n2", "n3", "n4"]


@pytest.fixture
def rig(tmp_path):
    """web and cart have a ready pod on every node."""
    with open_rig(tmp_path) as rig:
        for name in NODES:
            rig.api.put(node(name))
        cart = service("cart")
        cart["metadata"]["namespace"] = "default"
        rig.api.put(cart)
        for workload in deployment("web", 4, sends_to="cart=1MB"), deployment("cart", 4):
            for pod, place in zip(rig.add_pods(workload), NODES):
                rig.run(pod, place)
        yield rig


def wait_distribution(rig, value):
    cart = rig.api.objects["services"]["cart"]
    wait_for(lambda: cart["spec"].get("trafficDistribution") == value, f"the routing {value}")


def test_an_overload_is_ended_with_the_server_down(rig):
    rig.start(*FLAGS)
    wait_distribution(rig, "PreferSameNode")
    wait_for(lambda: rig.metric('stowage_routing_services{mode="same-node"}') == 1, "the gauge")
    rig.server.kill()
    rig.server.wait()
    for index in 0, 1:
        rig.api.delete(rig.api.objects["pods"][f"web-1-{index}"])
    wait_distribution(rig, None)


def test_surge_pods_overload_no_replica_but_the_loss_of_callers_beside_them_does(rig):
    rig.start(*FLAGS)
    wait_distribution(rig, "PreferSameNode")
    cart = rig.api.objects["deployments"]["cart"]
    revision = {"annotations": {"deployment.kubernetes.io/revision": "2"}}
    new = rig.api.put(owned("ReplicaSet", "cart-2", cart, spec=cart["spec"], metadata=revision))
    # Each replica still takes at most a quarter of the calls, though there are now seven.
    for place in NODES[:3]:
        rig.run(rig.pod_of(new, place), place)
    stays(lambda: "trafficDistribution" in rig.api.objects["services"]["cart"]["spec"],
          "the routing", 1.5)
    for index in 0, 1:
        rig.api.delete(rig.api.objects["pods"][f"web-1-{index}"])
    wait_distribution(rig, None)


def test_pods_whose_node_is_gone_do_not_count(rig):
    for index in 0, 1:
        rig.api.delete(rig.api.objects["pods"][f"cart-1-{index}"])
    rig.start(*FLAGS)
    wait_distribution(rig, "PreferSameNode")
    # That leaves one replica, for which no mode saves anything.
    rig.api.delete(rig.api.objects["nodes"]["n3"])
    wait_distribution(rig, None)


def test_a_mode_that_an_earlier_shim_set_is_taken_back_when_auto_is_off(rig):
    rig.start(*FLAGS)
    wait_distribution(rig, "PreferSameNode")
    rig.shim.terminate()
    rig.shim.wait()
    rig.start_shim("--set-routing")
    wait_distribution(rig, None)


def test_an_overload_that_the_shim_may_no_longer_end_is_reported(rig):
    rig.start(*FLAGS)
    wait_distribution(rig, "PreferSameNode")
    rig.shim.terminate()
    rig.shim.wait()
    for index in 0, 1:
        rig.api.delete(rig.api.objects["pods"][f"web-1-{index}"])
    rig.start_shim("--routing=auto")
    wait_for(lambda: [event for event in list(rig.api.events) if event["reason"] == "RoutingFailed"
                      and "max-load" in event["message"]], "the warning")


def test_a_kubernetes_that_is_too_old_gets_a_recommendation(rig):
    rig.api.minor = "33+"
    rig.start(*FLAGS)
    event = wait_for(lambda: [event for event in list(rig.api.events)
                              if event["reason"] == "RoutingRecommended"], "the Event")[0]
    assert "PreferSameNode" in event["message"] and "1.34" in event["message"]
    assert not [path for _, path in list(rig.api.requests) if "/services/" in path]
