"""The set-ups of `make bench-lifecycle`, and the steps that each of them lives through."""
import json
import math
import random
import subprocess
import time
from dataclasses import dataclass
from typing import Callable

from bench import cluster_cases as cases
from bench.manifests import Object
from bench.runner import BUILD
from e2e.harness import Cluster, with_scheduler
from e2e.harness.objects import merged, service
from e2e.harness.release import NO_GATE, PRODUCTION

# The shim's usual delay before it routes a Service would be most of the run. Overloads in quick
# succession make it up to 32 times as long, which must stay below ROUTING_QUIET.
QUICK_ROUTING = merged(PRODUCTION, {"shim": {"extraArgs": ["--routing-delay=40ms"]}})
ROUTING_QUIET = 2.5
PAUSE = 1.0  # seconds after a step, for Events and deletion costs to be written


@dataclass(frozen=True)
class Setup:
    label: str
    profile: str = ""  # none for the stock scheduler
    gated: bool = False
    affinity: bool = False
    brief: bool = False  # it is only there to compare with, and has one seed and one round

    @property
    def values(self) -> Object:
        return merged(QUICK_ROUTING if self.profile == "production" else {},
                      {} if self.gated else NO_GATE)


SETUPS = {"stock": Setup("stock"),
          "affinity": Setup("pod affinity", affinity=True, brief=True),
          "paper": Setup("paper", "paper", gated=True),
          "production": Setup("production", "production", gated=True),
          "paper-no-gate": Setup("paper, no gate", "paper", brief=True),
          "production-no-gate": Setup("production, no gate", "production", brief=True)}


@dataclass(frozen=True)
class Outcome:
    """Of one step."""

    sent: float  # bytes between nodes
    fresh: float  # those of a plan from nothing
    pods: int  # that were made
    sent_back: int  # those that drew a FailedScheduling Event
    seconds: float

    @property
    def drift(self) -> float:
        if self.fresh == 0:
            return math.inf if self.sent else 1.0
        return self.sent / self.fresh


def name_of(item: Object) -> str:
    return str(item["metadata"]["name"])


def fresh_value(objects: list[Object], production: bool) -> float:
    flags = ["--profile", "production", "--routing", "auto"] if production else []
    printed = subprocess.check_output(
        [BUILD / "bin/stowage", "plan", "-f", "-", "-o", "json", *flags], stderr=subprocess.DEVNULL,
        input=json.dumps({"apiVersion": "v1", "kind": "List", "items": objects}), text=True)
    return float(json.loads(printed)["groups"][0]["value"])


class Life:
    """The steps, on a cluster that has nothing yet. Each gives the seconds that it took."""

    def __init__(self, cluster: Cluster, setup: Setup, nodes: list[Object],
                 workloads: list[Object], seed: int) -> None:
        self.cluster = cluster
        self.routed = setup.profile == "production"
        self.nodes = [name_of(node) for node in nodes]
        # Every set-up has Services, since their EndpointSlices are much of a rollout's work.
        self.surroundings = [*nodes, *(service(name_of(item)) for item in workloads)]
        self.fresh = fresh_value([*self.surroundings, *workloads], self.routed)
        if setup.affinity:
            workloads = cases.with_affinity(workloads)
        if not setup.profile:
            workloads = with_scheduler(workloads, "default-scheduler")
        self.workloads = workloads
        self.apps = [workloads[first:first + cases.SERVICES]
                     for first in range(0, len(workloads), cases.SERVICES)]
        self.rng = random.Random(seed)
        self.restarts = 0
        self.start_delay = "0s"  # of the pods of later restarts
        self.seen: set[str] = set()
        cluster.apply(*self.surroundings)
        assert cluster.stowage.gates() == setup.gated

    def measure(self, step: Callable[["Life"], float]) -> Outcome:
        before = set(self.seen)
        seconds = step(self)
        time.sleep(PAUSE)
        made = self.seen - before
        warned = {event["involvedObject"]["uid"] for event in self.cluster.items(
            "Event", fieldSelector="reason=FailedScheduling")}
        if self.routed:
            self.cluster.wait_routed(quiet=ROUTING_QUIET)
        sent = self.cluster.flows().between_nodes if self.routed else self.cluster.traffic()
        assert not self.cluster.overbooked()
        return Outcome(sent, self.fresh, len(made), len(made & warned), seconds)

    def arrive(self) -> float:
        return sum(self._apply(app) for app in self.apps)

    def scale_up_and_down(self) -> float:
        chosen = self.rng.sample(self.workloads, len(self.workloads) // 4)
        seconds = 0.0
        for more in (2, 0):
            began = time.monotonic()
            for item in chosen:
                self.cluster.scale(name_of(item), item["spec"]["replicas"] + more)
            seconds += self._complete(began)
        return seconds

    def restart_services(self) -> float:
        return self._restart([self.rng.choice(app) for app in self.apps])

    def restart_apps(self) -> float:
        return sum(self._restart(app) for app in self.apps)

    def restart_app(self) -> float:
        return self._restart(self.rng.choice(self.apps))

    def restart_app_by_name(self) -> float:
        """kubectl's rate limit spreads the changes over two seconds."""
        names = [name_of(item) for item in self.rng.choice(self.apps)]
        began = time.monotonic()
        self.cluster.kubectl("rollout", "restart", "deployment", *names)
        return self._complete(began)

    def restart_all(self) -> float:
        return self._restart(self.workloads)

    def drain(self) -> float:
        seconds = 0.0
        for node in self.rng.sample(self.nodes, len(self.nodes) // 3):
            began = time.monotonic()
            self.cluster.patch("Node", node, {"spec": {"unschedulable": True}})
            for pod in self.cluster.items("Pod", fieldSelector=f"spec.nodeName={node}"):
                self.cluster.delete("Pod", name_of(pod))
            while self.cluster.items("Pod", fieldSelector=f"spec.nodeName={node}"):
                time.sleep(0.05)
            seconds += self._complete(began)
            self.cluster.patch("Node", node, {"spec": {"unschedulable": None}})
        return seconds

    def share_with(self, others: list[Object]) -> None:
        """The default scheduler's pods take room from a fresh plan too, and send nothing."""
        others = with_scheduler(others, "default-scheduler")
        for item in others:
            del item["spec"]["template"]["metadata"]["annotations"]
        self._apply(others)
        pods = [{"apiVersion": "v1", "kind": "Pod", "metadata": {"name": name_of(pod)},
                 "spec": pod["spec"]} for pod in self.cluster.pods()]
        self.fresh = fresh_value([*self.surroundings, *pods, *self.workloads], self.routed)

    def arrive_under_stock(self) -> None:
        self._apply(with_scheduler(self.workloads, "default-scheduler"))

    def take_over(self) -> float:
        """Applying an app with its own schedulerName restarts it."""
        return self._apply(self.workloads)

    def _apply(self, workloads: list[Object]) -> float:
        began = time.monotonic()
        self.cluster.apply(*workloads)
        return self._complete(began)

    def _restart(self, workloads: list[Object]) -> float:
        self.restarts += 1
        began = time.monotonic()
        for item in workloads:
            self.cluster.patch("Deployment", name_of(item), {"spec": {"template": {"metadata": {
                "annotations": {"kubectl.kubernetes.io/restartedAt": str(self.restarts),
                                "kwok.x-k8s.io/start-delay": self.start_delay}}}}})
        return self._complete(began)

    def _complete(self, began: float) -> float:
        """Until every Deployment is complete, as `kubectl rollout status` has it."""
        def is_complete(item: Object | None) -> bool:
            assert item
            status = item["status"]
            return status.get("observedGeneration") == item["metadata"]["generation"] and all(
                status.get(count, 0) == item["spec"]["replicas"]
                for count in ("replicas", "updatedReplicas", "availableReplicas"))

        # Only one is polled, since a list of all would take a tenth of the control plane's time.
        while (name := next((name_of(item) for item in reversed(self.cluster.items("Deployment"))
                             if not is_complete(item)), None)):
            while not is_complete(self.cluster.get("Deployment", name)):
                assert time.monotonic() < began + 600, "a rollout has stalled"
                time.sleep(0.05)
        seconds = time.monotonic() - began
        self.seen |= {pod["metadata"]["uid"] for pod in self.cluster.items("Pod")}
        return seconds
