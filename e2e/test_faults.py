"""Each fault strikes in the middle of a rollout of 200 pods, which must still end well."""
import signal
from collections import Counter
from contextlib import closing, contextmanager

import pytest

from e2e.harness import wait_for
from e2e.harness.release import NO_GATE
from e2e.proxy import FaultyProxy
from tests.process.programs import deployment, node

SERVICES = ["edge", "decode", "detect", "store"]
PODS = 200
HALF = PODS // 2


def decision(pod):
    return pod["metadata"].get("annotations", {}).get("stowage.dev/decision")


class Rollout:
    """The nodes have room for 210 pods, so a leaked hold or a missed pod shows.

    Half the pods are let go first, and the rest as the fault strikes, so it cannot come too late.
    """

    def __init__(self, cluster, local):
        self.cluster, self.local = cluster, local
        self.pod = local.pod(cluster.stowage.leader())

    def begin(self):
        self.cluster.apply(*(node(f"n{i}", cpu="2100m") for i in range(10)))
        edges = [{"sends_to": f"{name}=10MB"} for name in SERVICES[1:]] + [{}]
        self.cluster.apply(*(deployment(name, HALF // len(SERVICES), **edge)
                             for name, edge in zip(SERVICES, edges)))
        wait_for(self.bound, "the first pods to be bound")

    def go_on(self):
        for name in SERVICES:
            self.cluster.scale(name, PODS // len(SERVICES))

    def bound(self):
        return [pod for pod in self.cluster.pods() if "nodeName" in pod["spec"]]

    def metric(self, sample):
        return self.cluster.stowage.metrics().get(sample, 0)

    def ends_well(self):
        """Every pod is bound once, no hold is left, and the next pod is planned again."""
        pods = self.cluster.wait_bound(PODS, timeout=180)
        assert self.cluster.overbooked() == []
        assert all(map(decision, pods))
        made = Counter(request["objectRef"]["name"] for request in self.local.requests()
                       if request.get("objectRef", {}).get("subresource") == "binding"
                       and request["responseStatus"]["code"] == 201)
        assert max(made.values(), default=1) == 1

        def at_rest():
            metrics = self.cluster.stowage.metrics()
            assert metrics.get("stowage_server_up") == 1
            assert metrics["stowage_holds"] == metrics["stowage_expired_holds_total"] == 0
            assert metrics["stowage_pods"] == len(self.cluster.api.items("Pod"))
            return True

        wait_for(at_rest, "the server to agree with the cluster")
        self.cluster.apply(deployment("late"))
        assert decision(self.cluster.wait_bound(1, "late")[0]) == "planned"
        return pods


@pytest.fixture
def rollout(cluster, local):
    return Rollout(cluster, local)


@pytest.fixture
def proxy(rollout, local):
    with closing(FaultyProxy(local.api.url, local.certificate, local.key)) as proxy:
        with rollout.pod.shim_through(proxy.url):
            yield proxy


@contextmanager
def stopped(container):
    container.signal(signal.SIGSTOP)
    try:
        yield
    finally:
        container.signal(signal.SIGCONT)


def filters_in_vain(rollout):
    """Calls that waited for the server, which --server-timeout bounds. No other is delayed."""
    return (rollout.metric('stowage_server_failures_total{hook="filter"}')
            + rollout.metric('stowage_fallbacks_total{cause="server_slow"}'))


@pytest.mark.parametrize("fault", [lambda server: server.down(), stopped], ids=["dead", "hung"])
def test_pods_go_the_ordinary_way_without_the_server(rollout, fault):
    rollout.begin()
    before = filters_in_vain(rollout)
    with fault(rollout.pod["server"]):
        rollout.go_on()
        pods = rollout.cluster.wait_bound(PODS)
        assert sum(decision(pod) == "ordinary" for pod in pods) >= HALF
        assert filters_in_vain(rollout) <= before + 1
    rollout.ends_well()
    assert "stowage-server" in wait_for(lambda: rollout.cluster.events("Fallback"),
                                        "an Event")[0]["message"]


def test_the_shim_is_killed(rollout):
    rollout.begin()
    rollout.go_on()
    assert rollout.pod["shim"].kill() == -signal.SIGKILL
    rollout.pod["shim"].wait_ready()
    rollout.ends_well()


def test_sigterm_ends_shim_and_server_cleanly(rollout):
    rollout.begin()
    rollout.go_on()
    for name in ("shim", "server"):
        assert rollout.pod[name].kill(signal.SIGTERM) == 0
        rollout.pod[name].wait_ready()
    rollout.ends_well()


def test_the_api_server_restarts(rollout, local):
    rollout.begin()
    rollout.go_on()
    failures = 'stowage_watch_failures_total{kind="Pod"}'

    def noticed():
        return failures in rollout.pod.fetch(7422, "/metrics")

    local.restart_api_server(lambda: wait_for(noticed, "the watch to fail"))
    rollout.cluster.stowage.wait_ready()
    rollout.ends_well()


def test_the_token_is_rotated(rollout, local):
    rollout.begin()
    rollout.pod.rotate_token()
    failures = rollout.metric("stowage_bind_failures_total")
    # The API server takes a revoked token for some seconds more.
    wait_for(lambda: "token was renewed" in rollout.pod["shim"].log(), "the new token to be read")
    rollout.go_on()
    rollout.ends_well()
    assert rollout.metric("stowage_bind_failures_total") == failures


def test_the_watch_misses_pods_and_ends_with_410(rollout, proxy):
    rollout.begin()
    proxy.hiding_pods = True
    victim = rollout.bound()[0]["metadata"]["name"]
    rollout.cluster.delete("Pod", victim)
    rollout.go_on()
    wait_for(lambda: proxy.injected["hidden event"] > 20 and not rollout.cluster.get("Pod", victim),
             "events to be missed")
    proxy.hiding_pods = False
    rollout.cluster.patch("Pod", rollout.bound()[0]["metadata"]["name"],
                          {"metadata": {"labels": {"wakes": "the-watch"}}})
    rollout.ends_well()
    assert proxy.injected["410"] == 1
    assert rollout.metric('stowage_lists_total{kind="Pod"}') == 2


def test_the_api_server_answers_429(rollout, proxy):
    rollout.begin()
    proxy.throttling = True
    rollout.go_on()
    wait_for(lambda: proxy.injected["429"] >= 40, "requests to be refused")
    proxy.throttling = False
    rollout.ends_well()
    assert rollout.metric('stowage_lists_total{kind="Pod"}') == 1


def test_the_replies_to_bindings_are_lost(rollout, proxy):
    rollout.begin()
    proxy.losing_replies = True
    rollout.go_on()
    rollout.ends_well()
    assert proxy.injected["lost reply"] >= HALF
    assert rollout.metric("stowage_bind_failures_total") == 0


@pytest.mark.values({"apiQPS": 20, **NO_GATE})
def test_a_low_rate_limit_slows_pods_and_fails_none(rollout):
    rollout.begin()
    rollout.go_on()
    rollout.ends_well()
    assert rollout.metric("stowage_bind_failures_total") == 0
    assert rollout.metric("stowage_bind_backlog_seconds_total") > 1


@pytest.mark.needs_host_names
@pytest.mark.values({"replicaCount": 2, "scheduler": {"leaderElection": {
    "leaseDuration": "6s", "renewDeadline": "5s", "retryPeriod": "1s"}}})
def test_the_standby_takes_over_from_a_dead_leader(rollout):
    stowage, old = rollout.cluster.stowage, rollout.pod
    standby = next(pod for pod in stowage.pods() if pod["metadata"]["name"] != old.name)
    assert stowage.metrics(standby)["stowage_leader"] == 0
    rollout.begin()
    with old["kube-scheduler"].down(), old["shim"].down(), old["server"].down():
        rollout.go_on()
        wait_for(lambda: stowage.metrics(standby)["stowage_leader"] == 1, "the standby to lead")
        pods = rollout.ends_well()
    assert not any(decision(pod) == "ordinary" for pod in pods)


def test_one_tenants_annotations_cannot_hold_up_anothers_pods(cluster):
    hostile = cluster.new_namespace()
    many = ",".join(f"s{i}=1MB" for i in range(15000))
    # The vast pod fills whichever node it gets, and might come between two pods of the other app.
    taint = {"key": "vast", "effect": "NoSchedule"}
    apart = {"nodeSelector": {"kubernetes.io/hostname": "n3"}, "tolerations": [taint]}
    cluster.apply(node("n1"), node("n2"), node("n3", spec={"taints": [taint]}))
    cluster.apply(deployment("long", 3, app="a", sends_to=many),
                  deployment("wrong", 3, app="b", sends_to="x=1e999EB", objective="\u202e%n%s"),
                  deployment("vast", 1, app="c", cpu="9E", work="1e308s", spec=apart),
                  deployment("waits", 3, app="d", sends_to="never=1MB"), namespace=hostile)
    cluster.apply(deployment("web", 2, sends_to="db=1MB"), deployment("db"))
    assert {decision(pod) for pod in cluster.wait_bound(3)} == {"planned"}
    assert cluster.traffic() == 0
    assert {decision(pod) for pod in cluster.wait_bound(3, "wrong", hostile)} == {"ordinary"}
    cluster.wait_bound(3, "long", hostile)
