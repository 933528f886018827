"""`make bench-lifecycle`: how a placement ages through scaling, rollouts and drains.

Every set-up lives through the same steps on a real control plane, with the rebalancer off. Bytes
between nodes are given as a multiple of those of `stowage plan` for the same objects: under
`production` for that set-up, and under `paper` for all others.
"""
import argparse
import json
import math
import random
import subprocess
import time
from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean
from typing import Callable, Iterator

from bench import cluster_cases as cases
from bench.__main__ import publish_table
from bench.cluster_probes import progress
from bench.manifests import Object
from bench.runner import BUILD
from bench.table import Table
from e2e.harness import Cluster, open_cluster, with_scheduler
from e2e.harness.objects import merged, service
from e2e.harness.release import PRODUCTION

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

    @property
    def values(self) -> Object:
        return merged(QUICK_ROUTING if self.profile == "production" else {},
                      {"schedulingGate": {"enabled": True}} if self.gated else {})


SETUPS = {"stock": Setup("stock"),
          "affinity": Setup("stock with pod affinity", affinity=True),
          "paper": Setup("paper", "paper", gated=True),
          "production": Setup("production", "production", gated=True),
          "paper-no-gate": Setup("paper, no gate", "paper"),
          "production-no-gate": Setup("production, no gate", "production")}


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
        self.seen: set[str] = set()
        cluster.apply(*self.surroundings)
        cluster.wait_gating(setup.gated)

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
                "annotations": {"kubectl.kubernetes.io/restartedAt": str(self.restarts)}}}}})
        return self._complete(began)

    def _complete(self, began: float) -> float:
        """Until every Deployment is complete, as `kubectl rollout status` has it."""
        def is_complete(item: Object) -> bool:
            status = item["status"]
            return status.get("observedGeneration") == item["metadata"]["generation"] and all(
                status.get(count, 0) == item["spec"]["replicas"]
                for count in ("replicas", "updatedReplicas", "availableReplicas"))

        while not all(map(is_complete, self.cluster.items("Deployment"))):
            assert time.monotonic() < began + 600, "a rollout has stalled"
            time.sleep(0.1)
        seconds = time.monotonic() - began
        self.seen |= {pod["metadata"]["uid"] for pod in self.cluster.items("Pod")}
        return seconds


ARRIVAL = "the apps arrive one by one"
ONE_TAKEOVER = "one of the default scheduler's apps restarts under Stowage"
TAKEOVERS = {"the default scheduler's apps restart under Stowage together": Life.take_over,
             "the default scheduler's apps restart under Stowage in turn": Life.arrive}
ROUND = {"a quarter of the workloads scale up by two, and down at once": Life.scale_up_and_down,
         "one service of each app restarts": Life.restart_services,
         "a third of the nodes are drained in turn": Life.drain,
         "all apps restart together": Life.restart_all,
         "each app restarts in turn": Life.restart_apps}

Results = dict[tuple[str, Setup], list[tuple[int, Outcome]]]  # by step and set-up, with the round


def live(cluster: Cluster, setup: Setup, seed: int,
         options: argparse.Namespace) -> Iterator[tuple[str, int, Outcome]]:
    def begin(workloads: list[Object]) -> Life:
        return Life(cluster, setup, cases.make_nodes(options.nodes, zones=3), workloads, seed)

    workloads = cases.generate(options.pods, seed, options.peers)
    life = begin(workloads)
    yield ARRIVAL, 0, life.measure(Life.arrive)
    # The other set-ups are there to compare with, and one round of them is enough.
    for number in range(1, 1 + (options.rounds if setup.gated else 1)):
        progress(f"{setup.label}, seed {seed}, round {number}")
        for name, step in ROUND.items():
            yield name, number, life.measure(step)
    cluster.reset()
    if not setup.gated:
        return
    life = begin(workloads[:cases.SERVICES])
    life.share_with(workloads[cases.SERVICES:])
    life.arrive_under_stock()
    yield ONE_TAKEOVER, 0, life.measure(Life.take_over)
    cluster.reset()
    for name, step in TAKEOVERS.items():
        life = begin(workloads)
        life.arrive_under_stock()
        yield name, 0, life.measure(step)
        cluster.reset()


def tabulate_steps(results: Results) -> Table:
    table = Table("lifecycle", ["after", "scheduler", "× fresh, mean", "× fresh, worst",
                                "pods sent back, %", "seconds"])
    for step in (ARRIVAL, *ROUND, ONE_TAKEOVER, *TAKEOVERS):
        for setup in SETUPS.values():
            if runs := [outcome for _, outcome in results.get((step, setup), [])]:
                table.add(step, setup.label, fmean(run.drift for run in runs),
                          max(run.drift for run in runs),
                          100 * sum(run.sent_back for run in runs) / sum(run.pods for run in runs),
                          fmean(run.seconds for run in runs))
    return table


def tabulate_rounds(results: Results, rounds: int) -> Table:
    numbers = range(1, rounds + 1)
    table = Table("lifecycle-rounds", ["× fresh, mean of the steps",
                                       *(f"round {number}" for number in numbers)])
    for setup in SETUPS.values():
        runs = [run for step in ROUND for run in results.get((step, setup), [])]
        if runs and setup.gated:
            table.add(setup.label, *(fmean(run.drift for at, run in runs if at == number)
                                     for number in numbers))
    return table


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench.lifecycle", description=__doc__)
    cases.add_options(parser, nodes=36, pods=400)
    parser.add_argument("--seeds", type=int, default=2, help="(default: 2)")
    parser.add_argument("--rounds", type=int, default=5, help="(default: 5)")
    parser.add_argument("--only", action="append", choices=SETUPS, help="may be repeated")
    options = cases.parse_options(parser)
    results: Results = defaultdict(list)
    with open_cluster("local", audit=False) as cluster:
        for setup in (SETUPS[name] for name in options.only or SETUPS):
            if setup.profile:
                cluster.install({"apiQPS": 1000, **setup.values})
            for seed in range(1, options.seeds + 1):
                for step, number, outcome in live(cluster, setup, seed, options):
                    results[step, setup].append((number, outcome))
    publish_table(tabulate_steps(results), options.update_docs)
    publish_table(tabulate_rounds(results, options.rounds), options.update_docs)


if __name__ == "__main__":
    main()
