"""`make bench-throughput`: how fast Stowage binds pods, beside the stock scheduler.

Every run starts a real control plane anew from a copy of etcd, with the same nodes, the same
waiting pods, the same service account and the same API limits. Then its scheduler starts cold, and
a watch times every binding. The set-ups take turns, and each figure is the median of their runs.
"""
import argparse
import json
import signal
import sys
import time
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import dataclass, field
from statistics import median

import yaml

from bench import cluster_cases as cases
from bench.__main__ import publish_table
from bench.cluster_probes import Bindings, Figures, progress, stowage_figures, wait_quiet
from bench.runner import RESULTS
from bench.table import Table, figure
from e2e.harness import Cluster, open_cluster, wait_for
from e2e.harness.api import Object, kubeconfig
from e2e.harness.container import Container
from e2e.harness.local import LocalProvider
from e2e.harness.objects import merged
from e2e.harness.pod import LocalPod
from e2e.harness.processes import Process, cpu_seconds
from e2e.harness.release import CONTAINERS, NO_GATE
from e2e.harness.tools import tool

SETUPS = {"stock": "stock", "affinity": "stock with pod affinity",
          "no-bind": "Stowage, no gate, shim.bind=false", "no-gate": "Stowage, no gate",
          "stowage": "Stowage"}
OURS = ("stowage", "no-gate", "no-bind")
# The chart's values, by saved cluster. The stock scheduler would never see a gated pod.
SAVED: dict[str, Object] = {
    "plain": NO_GATE, "affinity": NO_GATE, "stowage": {},
    "no-bind": merged(NO_GATE, {"shim": {"bind": False}})}
API_QPS = 5000
TIMEOUT = 900


@dataclass
class Result:
    bound_at: list[float]  # seconds from the scheduler's start, ascending
    traffic: float
    cpu: dict[str, float]  # ms a pod until the last binding, by container
    figures: Figures = field(default_factory=dict)

    @property
    def rate(self) -> float:
        return (len(self.bound_at) - 1) / (self.bound_at[-1] - self.bound_at[0])


Results = dict[str, list[Result]]  # by set-up


def pods_of(setup: str) -> str:
    """The name of the saved cluster that a set-up starts from."""
    return setup if setup in SAVED else "plain"


def prepare(cluster: Cluster, local: LocalProvider, options: argparse.Namespace) -> None:
    """Saves clusters in which every pod waits for a scheduler that does not run yet."""
    values = {"apiQPS": API_QPS, **options.values, "replicaCount": 0}
    cluster.add_nodes(*cases.make_nodes(options.nodes))
    local.save("empty")

    def created() -> bool:
        path = cluster.api.path("Pod", namespace=cluster.namespace)
        page = cluster.api.request("GET", f"{path}?limit=1")
        return bool(1 + page["metadata"].get("remainingItemCount", 0) == options.pods)

    workloads = cases.generate(options.pods, options.seed, options.peers)
    for number, name in enumerate(sorted(set(map(pods_of, options.only or SETUPS)))):
        progress(f"Creating {options.pods:,} {name} pods for {options.nodes:,} nodes")
        if number:
            cluster.stowage.uninstall()
            local.restore("empty")
        cluster.install(merged(values, SAVED[name]))
        cluster.apply(*(cases.with_affinity(workloads) if name == "affinity" else workloads))
        wait_for(created, "the pods to be created", TIMEOUT)
        wait_quiet()
        local.save(name)


def start_stock(cluster: Cluster, local: LocalProvider) -> Process:
    """The chart's kube-scheduler, less all that the chart sets for Stowage's sake."""
    namespace = cluster.stowage.namespace
    token = cluster.api.request("POST", cluster.api.path("ServiceAccount", "stowage/token",
                                                         namespace), {})["status"]["token"]
    credentials = local.state / "stock.kubeconfig"
    credentials.write_text(kubeconfig(cluster.api.url, str(local.certificate), {"token": token}))
    chart = cluster.api.request("GET", cluster.api.path("ConfigMap", "stowage", namespace))
    config = yaml.safe_load(chart["data"]["config.yaml"])
    del config["extenders"], config["percentageOfNodesToScore"]
    config["clientConnection"]["kubeconfig"] = str(credentials)
    path = local.state / "stock.yaml"
    path.write_text(yaml.safe_dump(config))
    return Process([tool("kube-scheduler"), f"--config={path}", "--secure-port=0"],
                   local.state / "stock.log")


def start_stowage(cluster: Cluster, local: LocalProvider) -> LocalPod:
    cluster.patch("Deployment", "stowage/scale", {"spec": {"replicas": 1}},
                  cluster.stowage.namespace)
    pod = local.pod(wait_for(cluster.stowage.pods, "Stowage's pod")[0])
    wait_for(lambda: len(pod.containers) == len(CONTAINERS), "its containers")
    return pod


def start_profile(stack: ExitStack, container: Container) -> None:
    container.wait_ready()  # perf misses a thread that starts while it attaches
    perf = Process(["perf", "record", "--freq=499", "--event=cpu-clock", f"--pid={container.pid}",
                    f"--output={RESULTS / container.name}.perf"], RESULTS / "perf.log")
    stack.callback(perf.wait, 60)
    stack.callback(perf.signal, signal.SIGINT)


def measure(cluster: Cluster, local: LocalProvider, setup: str, options: argparse.Namespace,
            last: bool) -> Result:
    """Only the last run of Stowage waits for the figures that come after the burst."""
    local.restore(pods_of(setup))
    wait_quiet(1)
    seen = Bindings(cluster, options.pods)
    start = time.monotonic()
    with ExitStack() as until_bound:
        if setup in OURS:
            pod = start_stowage(cluster, local)
            pids = {name: pod[name].pid for name in CONTAINERS}
            for name in ("shim", "server") if options.profile else ():
                start_profile(until_bound, pod[name])
        else:
            stock = start_stock(cluster, local)
            until_bound.callback(stock.kill)
            pids = {"kube-scheduler": stock.pid}
        if options.controllers == "paused":
            until_bound.enter_context(local.controllers_paused())
        wait_for(seen.all_bound, "every pod to be bound", TIMEOUT)
        cpu = {name: 1e3 * cpu_seconds(pid) / options.pods for name, pid in pids.items()}
        if problems := cluster.overbooked() + local.take_crashes():
            sys.exit("\n".join(problems))
        result = Result([moment - start for moment in seen.bound.values()], cluster.traffic(), cpu)
    if setup == "stowage" and last:
        result.figures = stowage_figures(cluster, pod, [f"node-{n}" for n in range(options.nodes)])
    return result


def compare(name: str, results: Results) -> Table:
    table = Table(name, ["scheduler", "pods bound a second", "in each run", "first bound, s",
                         "last, s", "MB between nodes", "CPU ms a pod"])
    for setup, runs in results.items():
        rows = [(run.bound_at[0], run.bound_at[-1], run.traffic / 1e6, sum(run.cpu.values()))
                for run in runs]
        medians: list[float] = [median(column) for column in zip(*rows)]
        table.add(SETUPS[setup], median(run.rate for run in runs),
                  ", ".join(figure(run.rate) for run in runs), *medians)
    return table


def describe_stowage(name: str, results: Results) -> Table:
    table = Table(f"{name}-stowage", ["Stowage", "figure"])
    ours = results["stowage"]
    rate = median(run.rate for run in ours)
    for setup, runs in results.items():
        if setup not in OURS:
            table.add(f"pods a second, against {SETUPS[setup]}",
                      rate / median(run.rate for run in runs))
    for container in CONTAINERS:
        table.add(f"{container}, CPU ms a pod", median(run.cpu[container] for run in ours))
    for row in ours[-1].figures.items():
        table.add(*row)
    return table


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench.cluster", description=__doc__)
    cases.add_options(parser, nodes=500, pods=5000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--runs", type=int, default=3, help="of each set-up (default: 3)")
    parser.add_argument("--only", action="append", choices=SETUPS, help="may be repeated")
    parser.add_argument("--controllers", choices=("paused", "running"), default="paused",
                        help="kwok and Kubernetes' own, until the last binding. They compete with "
                             "the scheduler for this machine's cores (default: paused)")
    parser.add_argument("--values", type=json.loads, default={}, metavar="JSON",
                        help='for the chart, such as {"profile": "production"}')
    parser.add_argument("--profile", action="store_true",
                        help="record the shim and the server with perf, beside the results")
    return cases.parse_options(parser)


def main() -> None:
    options = parse_options()
    RESULTS.mkdir(parents=True, exist_ok=True)
    results: Results = defaultdict(list)
    with open_cluster("local", audit=False) as cluster:
        local = cluster.provider
        assert isinstance(local, LocalProvider)
        prepare(cluster, local, options)
        for run in range(1, options.runs + 1):
            for setup in options.only or SETUPS:
                results[setup].append(measure(cluster, local, setup, options, run == options.runs))
                progress(f"{SETUPS[setup]}, run {run}: {results[setup][-1].rate:.0f} pods a second")
    name = "cluster-mesh" if options.peers else "cluster"
    publish_table(compare(name, results), options.update_docs)
    if "stowage" in results:
        publish_table(describe_stowage(name, results), options.update_docs)


if __name__ == "__main__":
    main()
