"""`make bench-cluster`: Stowage beside the stock scheduler, on a real control plane.

Each set-up gets a new cluster with the same nodes, the same waiting pods, the same service account
and the same API limits. Then its scheduler starts cold, and a watch times every binding.
"""
import argparse
import signal
import sys
import time
from contextlib import ExitStack
from dataclasses import dataclass

import yaml

from bench.__main__ import publish_table
from bench.cluster_cases import SERVICES, count_pods, generate, with_affinity
from bench.cluster_probes import Figures, Progress, stowage_figures, wait_quiet
from bench.manifests import Object, node
from bench.runner import RESULTS
from bench.table import Table
from e2e.harness import Cluster, open_cluster, wait_for
from e2e.harness.api import kubeconfig
from e2e.harness.container import Container
from e2e.harness.local import LocalProvider
from e2e.harness.pod import LocalPod
from e2e.harness.processes import Process, cpu_seconds
from e2e.harness.release import CONTAINERS
from e2e.harness.tools import tool

SETUPS = {"stock": "stock", "affinity": "stock with pod affinity", "stowage": "Stowage"}
CONTROLLERS = ("running", "paused")
API_QPS = 5000
TIMEOUT = 900


@dataclass
class Result:
    """Times are in seconds from the scheduler's start."""

    bound_at: list[float]  # ascending
    ready_at: float  # of the last pod
    traffic: float
    cpu: dict[str, float]  # seconds until the last binding, by container
    figures: Figures

    @property
    def rate(self) -> float:
        return (len(self.bound_at) - 1) / (self.bound_at[-1] - self.bound_at[0])


Results = dict[str, dict[str, Result]]  # by the state of the controllers, then by set-up


def progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def prepare(cluster: Cluster, nodes: list[str], workloads: list[Object]) -> None:
    """Leaves every pod waiting for a scheduler that does not run yet."""
    cluster.install({"replicaCount": 0, "apiQPS": API_QPS})
    room = {"cpu": 8, "memory": "16Gi", "pods": 110}
    cluster.add_nodes(*(node(name, room, {"kubernetes.io/os": "linux"}) for name in nodes))
    cluster.apply(*workloads)

    def created() -> bool:
        path = cluster.api.path("Pod", namespace=cluster.namespace)
        page = cluster.api.request("GET", f"{path}?limit=1")
        return bool(1 + page["metadata"].get("remainingItemCount", 0) == count_pods(workloads))

    wait_for(created, "the pods to be created", TIMEOUT)
    wait_quiet()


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


def measure(setup: str, controllers: str, nodes: list[str], workloads: list[Object],
            profile: bool) -> Result:
    pods = count_pods(workloads)
    with open_cluster("local", audit=False) as cluster, ExitStack() as stack:
        local = cluster.provider
        assert isinstance(local, LocalProvider)
        progress(f"{SETUPS[setup]}: creating {len(nodes):,} nodes and {pods:,} pods")
        prepare(cluster, nodes, with_affinity(workloads) if setup == "affinity" else workloads)

        progress(f"{SETUPS[setup]}: scheduling, with the controllers {controllers}")
        seen = Progress(cluster, pods)
        start = time.monotonic()
        until_bound = stack.enter_context(ExitStack())
        if setup == "stowage":
            pod = start_stowage(cluster, local)
            pids = {name: pod[name].pid for name in CONTAINERS}
            for name in ("shim", "server") if profile else ():
                start_profile(until_bound, pod[name])
        else:
            stock = start_stock(cluster, local)
            stack.callback(stock.kill)
            pids = {"kube-scheduler": stock.pid}
        if controllers == "paused":
            until_bound.enter_context(local.controllers_paused())
        wait_for(lambda: len(seen.bound) == pods, "every pod to be bound", TIMEOUT)
        cpu = {name: cpu_seconds(pid) for name, pid in pids.items()}
        until_bound.close()
        wait_for(lambda: len(seen.ready) == pods, "every pod to be ready", TIMEOUT)

        if problems := cluster.overbooked() + local.take_crashes():
            sys.exit("\n".join(problems))
        traffic = cluster.traffic()
        figures = stowage_figures(cluster, pod, nodes) if setup == "stowage" else {}
    return Result([moment - start for moment in seen.bound.values()],
                  max(seen.ready.values()) - start, traffic, cpu, figures)


def compare(name: str, results: Results) -> Table:
    table = Table(name, ["scheduler", "controllers", "pods bound a second", "first bound, s",
                         "half, s", "last, s", "all ready, s", "MB between nodes", "CPU, s"])
    for controllers, setups in results.items():
        for setup, result in setups.items():
            times = result.bound_at
            table.add(SETUPS[setup], controllers, result.rate, times[0], times[len(times) // 2],
                      times[-1], result.ready_at, result.traffic / 1e6, sum(result.cpu.values()))
    return table


def own_figures(setups: dict[str, Result]) -> Figures:
    ours = setups["stowage"]
    others = {SETUPS[setup]: other for setup, other in setups.items() if other is not ours}
    return {**{f"pods a second, against {name}": ours.rate / other.rate
               for name, other in others.items()},
            **{f"bytes between nodes, against {name}": ours.traffic / other.traffic
               for name, other in others.items()},
            **ours.figures, **{f"{name}, CPU s": used for name, used in ours.cpu.items()}}


def describe_stowage(name: str, results: Results) -> Table:
    table = Table(f"{name}-stowage", ["Stowage", *(f"controllers {state}" for state in results)])
    columns = [own_figures(setups) for setups in results.values()]
    for label in columns[0]:
        table.add(label, *(column[label] for column in columns))
    return table


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench.cluster", description=__doc__)
    parser.add_argument("--nodes", type=int, default=500, help="of 8 cores each (default: 500)")
    parser.add_argument("--pods", type=int, default=5000,
                        help="of half a core on average (default: 5000)")
    parser.add_argument("--peers", type=int, choices=range(1, SERVICES), metavar="N",
                        help="each service sends to N others of its app (default: a layered graph)")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", action="append", choices=SETUPS, help="may be repeated")
    parser.add_argument("--controllers", choices=CONTROLLERS,
                        help="kwok and Kubernetes' own, until the last binding (default: each)")
    parser.add_argument("--profile", action="store_true",
                        help="record the shim and the server with perf, beside the results")
    parser.add_argument("--update-docs", action="store_true",
                        help="write the tables into docs/benchmarks.md")
    options = parser.parse_args()
    if not SERVICES <= options.pods <= 13 * options.nodes:
        parser.error(f"--pods must be at least {SERVICES}, and at most 13 for each node")
    return options


def main() -> None:
    options = parse_options()
    workloads = generate(options.pods, options.seed, options.peers)
    RESULTS.mkdir(parents=True, exist_ok=True)
    nodes = [f"node-{n}" for n in range(options.nodes)]
    setups = options.only or SETUPS
    results = {state: {setup: measure(setup, state, nodes, workloads, options.profile)
                       for setup in setups}
               for state in ([options.controllers] if options.controllers else CONTROLLERS)}
    name = "cluster-mesh" if options.peers else "cluster"
    publish_table(compare(name, results), options.update_docs)
    if "stowage" in setups:
        publish_table(describe_stowage(name, results), options.update_docs)


if __name__ == "__main__":
    main()
