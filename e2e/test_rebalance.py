"""The rebalancer, and pods that follow their clients."""
import json
import signal
import time
from datetime import datetime

import pytest

from e2e.harness import load, stays, wait_for, with_scheduler
from e2e.harness.objects import is_live, is_ready
from e2e.test_lifecycle import bare
from e2e.test_rules import shared_disk
from tests.process.programs import deployment, node, notes, plan, run

QUICK = {"enabled": True, "interval": "500ms", "cooldown": "1s", "maxMoves": 3}
SHOP = load("examples/rebalance/shop.yaml")
SHOP_NODES = load("examples/rebalance/nodes.yaml")
STREET = load("examples/follow/nodes.yaml")
SITES = {"market-1": "-37.81,144.960", "museum-1": "-37.81,144.965", "stadium-1": "-37.81,144.970"}

pytestmark = pytest.mark.values({"rebalancer": QUICK})


def uids(cluster, namespace=""):
    return {pod["metadata"]["uid"] for pod in cluster.pods(namespace=namespace)}


def rests(cluster, seconds=4):
    before = uids(cluster)
    stays(lambda: uids(cluster) == before, "no pod is evicted", seconds)


def annotate(cluster, kind, name, namespace="", **values):
    cluster.patch(kind, name, {"metadata": {"annotations": notes(values)}}, namespace)


def wait_event(cluster, reason, about, text=""):
    wait_for(lambda: any(text in event["message"] for event in cluster.events(reason, about)),
             f"the Event {reason} on {about}")


def budget(app, **spec):
    return {"apiVersion": "policy/v1", "kind": "PodDisruptionBudget", "metadata": {"name": app},
            "spec": {"selector": {"matchLabels": {"app": app}}, **spec}}


def start_apart(cluster, web=None, namespace="", scheduler="stowage"):
    """Two pods of `web` on n2, where a cordon has put them, away from `db` on n1."""
    cluster.patch("Node", "n1", {"spec": {"unschedulable": False}})
    db = deployment("db", spec={"nodeSelector": {"kubernetes.io/hostname": "n1"}})
    cluster.apply(db, namespace=namespace)
    cluster.wait_ready(1, "db", namespace)
    cluster.patch("Node", "n1", {"spec": {"unschedulable": True}})
    web = web or deployment("web", 2, sends_to="db=1MB")
    cluster.apply(*with_scheduler([web], scheduler), namespace=namespace)
    cluster.wait_ready(2, "web", namespace)
    cluster.patch("Node", "n1", {"spec": {"unschedulable": False}})
    assert cluster.placement(namespace)["web"] == {"n2": 2}


@pytest.fixture
def pair(cluster):
    cluster.apply(node("n1"), node("n2"))
    return cluster


def fewest_ready(cluster, since, until):
    """The low point of ready pods from one resourceVersion to another, by replaying the watch."""
    ready = {pod["metadata"]["uid"] for pod in since["items"] if is_ready(pod)}
    fewest = len(ready)
    for kind, pod in cluster.api.watch("Pod", cluster.namespace,
                                       resourceVersion=since["metadata"]["resourceVersion"]):
        ready.discard(pod["metadata"]["uid"])
        if kind != "DELETED" and is_live(pod) and is_ready(pod):
            ready.add(pod["metadata"]["uid"])
        fewest = min(fewest, len(ready))
        if ready == until:
            return fewest
    raise AssertionError("the watch ended early")


def test_an_app_placed_by_the_stock_scheduler_converges_within_its_budget_and_rests(cluster, local):
    cluster.apply(*SHOP_NODES)
    pod = local.pod(cluster.stowage.leader())
    with pod["server"].down():
        cluster.apply(*SHOP)
        cluster.wait_ready(10)
        start = cluster.api.request("GET", cluster.api.path("Pod", "", cluster.namespace))
        fresh = plan(SHOP_NODES + SHOP)["groups"][0]["value"]
        assert cluster.traffic() > 2 * fresh

    # A restart in the middle loses the series and the reservation.
    wait_event(cluster, "Moved", "")
    pod["shim"].kill(signal.SIGKILL)
    pod["shim"].wait_ready()

    def converged():
        metrics = cluster.stowage.metrics()  # a new shim has neither sample at first
        searches = metrics.get('stowage_rebalance_searches_total{found="none"}', 0)
        active = metrics.get("stowage_rebalance_active_series")
        return searches >= 2 and active == 0 and cluster.traffic() <= 1.1 * fresh

    wait_for(converged, "the traffic of a fresh plan", timeout=240)
    rests(cluster)
    assert fewest_ready(cluster, start, until=uids(cluster)) == 9
    assert not cluster.overbooked() and not cluster.events("MoveFailed")


def test_only_an_app_that_opted_in_moves_and_only_as_its_disruption_budget_allows(pair):
    neighbour = pair.new_namespace()
    start_apart(pair, namespace=neighbour)
    start_apart(pair)
    theirs = uids(pair, neighbour)
    pair.apply(budget("web", maxUnavailable=0))
    annotate(pair, "Deployment", "web", rebalance="true")
    wait_event(pair, "MoveBlocked", "web", "disruption budget")
    assert pair.placement()["web"] == {"n2": 2}

    pair.apply(budget("web", maxUnavailable=1))
    wait_for(lambda: pair.placement()["web"] == {"n1": 2}, "web to join db")
    assert uids(pair, neighbour) == theirs


def test_the_next_eviction_waits_for_a_slow_replacement(pair):
    web = deployment("web", 2, sends_to="db=1MB")
    web["spec"]["template"]["metadata"]["annotations"]["kwok.x-k8s.io/start-delay"] = "3s"
    start_apart(pair, web)
    start = pair.api.request("GET", pair.api.path("Pod", "", pair.namespace))
    annotate(pair, "Deployment", "web", rebalance="true")
    wait_for(lambda: pair.placement()["web"] == {"n1": 2}, "web to join db")
    assert fewest_ready(pair, start, until=uids(pair)) == 2


def test_bare_pinned_lone_and_data_holding_pods_stay_while_the_rest_move(pair):
    pull = {"sends_to": "db=1MB"}
    start_apart(pair)
    pair.patch("Node", "n1", {"spec": {"unschedulable": True}})
    scratch = {"volumes": [{"name": "scratch", "emptyDir": {}}]}
    pair.apply(deployment("pinned", 2, pinned="true", **pull), deployment("lone", **pull),
               deployment("hoarder", 2, spec=scratch, **pull),
               bare(deployment("single", service="hoarder", **pull)))
    pair.wait_ready(9)
    pair.patch("Node", "n1", {"spec": {"unschedulable": False}})
    staying = uids(pair) - {pod["metadata"]["uid"] for pod in pair.pods("web")}
    annotate(pair, "Deployment", "web", rebalance="true")
    wait_for(lambda: pair.placement().get("web") == {"n1": 2}, "web to join db")
    pair.wait_ready(9)
    rests(pair, 3)
    assert staying <= uids(pair)


def test_two_pods_trade_places_between_full_nodes_by_way_of_a_spare_one(cluster):
    def pinned(name, host):
        return deployment(name, cpu="1", spec={"nodeSelector": {"kubernetes.io/hostname": host}})

    def send(**receivers):
        for name, receiver in receivers.items():
            annotate(cluster, "Deployment", name, sends_to=f"{receiver}=1MB")

    cluster.apply(node("n1", cpu="2"), node("n2", cpu="2"), pinned("a", "n1"), pinned("b", "n2"))
    cluster.wait_ready(2)
    for name in "xy":
        cluster.apply(deployment(name, cpu="1"))
    cluster.wait_ready(4)
    [x_at], [y_at] = (cluster.placement()[name] for name in "xy")
    resident = {"n1": "a", "n2": "b"}
    send(x=resident[y_at], y=resident[x_at])
    cluster.add_nodes(node("spare", cpu="1"))
    annotate(cluster, "Deployment", "x", rebalance="all")
    wait_for(lambda: len(cluster.events("Moved")) == 3, "three moves")
    assert cluster.traffic() == 0 and not cluster.events("MoveFailed")


@pytest.mark.values({"rebalancer": {**QUICK, "maxMoves": 1, "cooldown": "5s"}})
def test_a_cooldown_follows_each_budget_of_moves(pair, local):
    start_apart(pair)
    annotate(pair, "Deployment", "web", rebalance="true")
    wait_for(lambda: len(pair.events("Moved")) == 2, "two moves")
    # A rehearsal asks for the same path, so each pod's last request is its eviction.
    evicted = {request["objectRef"]["name"]: request["requestReceivedTimestamp"]
               for request in local.requests()
               if request.get("objectRef", {}).get("subresource") == "eviction"}
    first, second = sorted(datetime.strptime(stamp, "%Y-%m-%dT%H:%M:%S.%fZ")
                           for stamp in evicted.values())
    assert (second - first).total_seconds() >= 5


def test_pods_of_another_scheduler_stay_and_an_event_says_why(pair):
    start_apart(pair, scheduler="default-scheduler")
    annotate(pair, "Deployment", "web", rebalance="all")
    wait_event(pair, "NotRebalanced", "web", "another scheduler")
    rests(pair, 2)
    assert pair.placement()["web"] == {"n2": 2}


def test_a_workload_whose_replacements_go_elsewhere_is_given_up(pair):
    start_apart(pair, deployment("web", 2, sends_to="db=1MB", spec=shared_disk(read_only=True)))
    pair.apply(deployment("writer", app="other",
                          spec={"nodeName": "n1", **shared_disk(read_only=False)}))
    pair.wait_ready(1, "writer")
    annotate(pair, "Deployment", "web", rebalance="true")
    wait_for(lambda: len(pair.events("MoveFailed", "web")) == 2, "two moves to fail")
    rests(pair, 12)


@pytest.mark.values({"rebalancer": {**QUICK, "dryRun": True}})
def test_a_dry_run_only_reports_and_agrees_with_the_offline_plan(pair):
    start_apart(pair)
    annotate(pair, "Deployment", "web", rebalance="true")
    dump = pair.kubectl("get", "nodes,deployments,replicasets,pods", "-o", "yaml")
    moves = json.loads(run("stowage", "plan", "-f", "-", "-o", "json", "--max-moves",
                           QUICK["maxMoves"], stdin=dump).stdout)["moves"]
    assert len(moves) == 2
    for move in moves:
        wait_event(pair, "WouldMove", "web", "{pod} would move from {from} to {to}".format(**move))
    rests(pair, 2)
    assert pair.placement()["web"] == {"n2": 2}


def test_a_pod_follows_its_client_across_three_sites_and_ignores_hovering(cluster):
    cluster.apply(*STREET, *load("examples/follow/trams.yaml"))
    cluster.wait_ready(2)
    assert cluster.placement() == {"tram-1": {"market-1": 1}, "tram-2": {"stadium-1": 1}}
    for name in ("museum-1", "stadium-1"):
        annotate(cluster, "Deployment", "tram-1", client_location=SITES[name])
        wait_for(lambda: cluster.placement().get("tram-1") == {name: 1}, f"tram-1 on {name}")
    cluster.wait_ready(2)

    # The stadium's range ends at 144.96659, well within the museum's.
    seen = uids(cluster)
    for lon in (144.9665, 144.9667) * 3:
        annotate(cluster, "Deployment", "tram-1", client_location=f"-37.81,{lon}")
        time.sleep(1)
        seen |= uids(cluster)
    assert len(seen) <= 3 and cluster.placement()["tram-2"] == {"stadium-1": 1}


@pytest.mark.parametrize("kind", ["Deployment", "StatefulSet"])
def test_a_replica_with_a_client_of_its_own_takes_it_along(cluster, kind):
    fleet = deployment("fleet", 2, objective="follow", rebalance="true",
                       client_location=SITES["market-1"])
    cluster.apply(*STREET, {**fleet, "kind": kind})
    name = cluster.wait_ready(2)[0]["metadata"]["name"]
    annotate(cluster, "Pod", name, client_location=SITES["stadium-1"])
    wait_event(cluster, "Moved", "fleet", "ready on stadium-1")
    rests(cluster, 2)
    assert {pod["spec"]["nodeName"]: pod["metadata"]["annotations"]["stowage.dev/client-location"]
            for pod in cluster.pods()} == {at: SITES[at] for at in ("market-1", "stadium-1")}
