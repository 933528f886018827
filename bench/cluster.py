"""`make bench-cluster`: Stowage beside the stock scheduler, on a real control plane.

Each set-up gets a new cluster with the same nodes, the same waiting pods, the same service account
and the same API limits. Then its scheduler starts cold, and a watch times every binding.
"""
import argparse
import copy
import random
import re
import signal
import sys
import threading
import time
from contextlib import ExitStack
from dataclasses import dataclass, field

import yaml

from bench.__main__ import publish_table
from bench.dag import dag
from bench.manifests import Object, deployment, node
from bench.runner import RESULTS
from bench.table import Cell, Table
from e2e.harness import Cluster, open_cluster, wait_for
from e2e.harness.api import kubeconfig
from e2e.harness.container import Container
from e2e.harness.local import LocalProvider
from e2e.harness.objects import decisions, edges_of
from e2e.harness.pod import LocalPod
from e2e.harness.processes import Process, cpu_seconds
from e2e.harness.release import CONTAINERS, Metrics
from e2e.harness.tools import tool

SETUPS = {"stock": "stock", "affinity": "stock with pod affinity", "stowage": "Stowage"}
API_QPS = 5000
SERVICES = 10  # in an app
TIMEOUT = 900


@dataclass
class Result:
    bound_at: list[float]  # seconds from the scheduler's start, ascending
    traffic: float
    cpu: dict[str, float]  # seconds, by container
    details: list[tuple[str, Cell]] = field(default_factory=list)

    @property
    def rate(self) -> float:
        return (len(self.bound_at) - 1) / (self.bound_at[-1] - self.bound_at[0])


def progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def generate(pods: int, seed: int) -> list[Object]:
    """Apps of ten services in a random layered graph, with `pods` replicas in all."""
    rng = random.Random(seed)
    workloads: list[Object] = []
    while pods > 0:
        app = f"app{len(workloads) // SERVICES}"
        counts: list[int] = []
        while pods > 0 and len(counts) < SERVICES:
            counts.append(min(rng.randint(1, 9), pods))
            pods -= counts[-1]
        edges = [(a, b, round(10 ** rng.uniform(1, 4))) for a, b in dag(rng, len(counts))]
        for index, count in enumerate(counts):
            requests = {"cpu": f"{rng.randrange(200, 801, 100)}m",
                        "memory": f"{rng.choice([256, 512, 1024])}Mi"}
            sends_to = ", ".join(f"{app}-{b}={size}KB" for a, b, size in edges if a == index)
            workloads.append(deployment(f"{app}-{index}", count, requests, app=app,
                                        sends_to=sends_to))
    return workloads


def count_pods(workloads: list[Object]) -> int:
    return sum(workload["spec"]["replicas"] for workload in workloads)


def with_affinity(workloads: list[Object]) -> list[Object]:
    """One preferred term an edge, weighted within its app. kube-scheduler applies it both ways."""
    workloads = copy.deepcopy(workloads)
    templates = [workload["spec"]["template"] for workload in workloads]
    for first in range(0, len(templates), SERVICES):
        app = templates[first:first + SERVICES]
        edges = [(template, name, size) for template in app
                 for name, size in edges_of(template["metadata"]["annotations"])]
        heaviest = max((size for _, _, size in edges), default=1)
        for template, name, size in edges:
            affinity = template["spec"].setdefault("affinity", {}).setdefault("podAffinity", {})
            affinity.setdefault("preferredDuringSchedulingIgnoredDuringExecution", []).append({
                "weight": max(1, round(100 * size / heaviest)),
                "podAffinityTerm": {"topologyKey": "kubernetes.io/hostname",
                                    "labelSelector": {"matchLabels": {"app": name}}}})
    return workloads


def prepare(cluster: Cluster, nodes: int, workloads: list[Object]) -> None:
    """Leaves every pod waiting for a scheduler that does not run yet."""
    cluster.install({"replicaCount": 0, "apiQPS": API_QPS})
    room = {"cpu": 8, "memory": "16Gi", "pods": 110}
    cluster.add_nodes(*(node(f"node-{n}", room, {"kubernetes.io/os": "linux"})
                        for n in range(nodes)))
    cluster.apply(*workloads)

    def created() -> bool:
        path = cluster.api.path("Pod", namespace=cluster.namespace)
        page = cluster.api.request("GET", f"{path}?limit=1")
        return bool(1 + page["metadata"].get("remainingItemCount", 0) == count_pods(workloads))

    wait_for(created, "the pods to be created", TIMEOUT)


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


def watch_bindings(cluster: Cluster, pods: int, times: list[float]) -> threading.Thread:
    """A thread that notes when each pod gets its node, and ends with the last."""
    def note() -> None:
        seen: set[str] = set()
        since: dict[str, str] = {}
        while True:  # the API server ends a watch that falls behind
            for _, pod in cluster.api.watch("Pod", cluster.namespace,
                                            fieldSelector="spec.nodeName!=", **since):
                since["resourceVersion"] = pod["metadata"]["resourceVersion"]
                if pod["metadata"]["uid"] not in seen:
                    seen.add(pod["metadata"]["uid"])
                    times.append(time.monotonic())
                if len(seen) == pods:
                    return

    thread = threading.Thread(target=note, daemon=True)
    thread.start()
    return thread


def filter_figures(metrics: Metrics) -> list[tuple[str, Cell]]:
    """From the shim's histogram, so each quantile is the upper bound of its bucket."""
    name = "stowage_hook_seconds"
    calls = metrics.total(f"{name}_count", hook="filter")
    buckets = sorted((float(bound), count) for key, count in metrics.items()
                     if key.startswith(f"{name}_bucket") and 'hook="filter"' in key
                     for bound in re.findall(r'le="([^"]*)"', key))
    rows: list[tuple[str, Cell]] = [
        ("filter calls", int(calls)),
        ("filter, mean ms", 1e3 * metrics.total(f"{name}_sum", hook="filter") / calls)]
    for label, share in ("p50", 0.5), ("p99", 0.99):
        bound = next(bound for bound, count in buckets if count >= share * calls)
        rows.append((f"filter, {label} at most, ms", 1e3 * bound))
    return rows


def stowage_details(cluster: Cluster, local: LocalProvider) -> list[tuple[str, Cell]]:
    pod = local.pod(cluster.stowage.leader())
    planned = sum(decisions([each]) == {"planned"} for each in cluster.pods())
    return [("pods placed as planned", planned), *filter_figures(cluster.stowage.metrics()),
            *((f"{name}, peak MB", pod[name].memory("VmHWM") / 1e6) for name in ("shim", "server"))]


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


def measure(setup: str, nodes: int, workloads: list[Object], profile: bool) -> Result:
    pods = count_pods(workloads)
    with open_cluster("local", audit=False) as cluster, ExitStack() as stack:
        local = cluster.provider
        assert isinstance(local, LocalProvider)
        progress(f"{SETUPS[setup]}: creating {nodes:,} nodes and {pods:,} pods")
        prepare(cluster, nodes, with_affinity(workloads) if setup == "affinity" else workloads)

        progress(f"{SETUPS[setup]}: scheduling")
        times: list[float] = []
        watcher = watch_bindings(cluster, pods, times)
        start = time.monotonic()
        if setup == "stowage":
            pod = start_stowage(cluster, local)
            pids = {name: pod[name].pid for name in CONTAINERS}
            for name in ("shim", "server") if profile else ():
                start_profile(stack, pod[name])
        else:
            stock = start_stock(cluster, local)
            stack.callback(stock.kill)
            pids = {"kube-scheduler": stock.pid}
        watcher.join(TIMEOUT)
        if len(times) < pods:
            sys.exit(f"{SETUPS[setup]} bound {len(times)} of {pods} pods")

        cpu = {name: cpu_seconds(pid) for name, pid in pids.items()}
        details = stowage_details(cluster, local) if setup == "stowage" else []
        if problems := cluster.overbooked() + local.take_crashes():
            sys.exit("\n".join(problems))
        traffic = cluster.traffic()
    return Result([moment - start for moment in times], traffic, cpu, details)


def tables(results: dict[str, Result]) -> list[Table]:
    speed = Table("cluster", ["scheduler", "pods bound a second", "first bound, s", "half, s",
                              "99%, s", "MB between nodes", "CPU, s"])
    for setup, result in results.items():
        times = result.bound_at
        speed.add(SETUPS[setup], result.rate, times[0], times[len(times) // 2],
                  times[len(times) * 99 // 100], result.traffic / 1e6, sum(result.cpu.values()))
    if "stowage" not in results:
        return [speed]

    ours = results["stowage"]
    own = Table("cluster-stowage", ["Stowage", "measured"])
    for setup, other in results.items():
        if other is not ours:
            own.add(f"pods a second, against {SETUPS[setup]}", ours.rate / other.rate)
            own.add(f"bytes between nodes, against {SETUPS[setup]}", ours.traffic / other.traffic)
    for row in *ours.details, *((f"{name}, CPU s", used) for name, used in ours.cpu.items()):
        own.add(*row)
    return [speed, own]


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench.cluster", description=__doc__)
    parser.add_argument("--nodes", type=int, default=500, help="of 8 cores each (default: 500)")
    parser.add_argument("--pods", type=int, default=5000,
                        help="of half a core on average (default: 5000)")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", action="append", choices=SETUPS, help="may be repeated")
    parser.add_argument("--profile", action="store_true",
                        help="record the shim and the server with perf, beside the results")
    parser.add_argument("--update-docs", action="store_true",
                        help="write the tables into docs/benchmarks.md")
    options = parser.parse_args()
    if not SERVICES <= options.pods <= 13 * options.nodes:
        parser.error(f"--pods must be at least {SERVICES}, and at most 13 for each node")

    workloads = generate(options.pods, options.seed)
    RESULTS.mkdir(parents=True, exist_ok=True)
    results = {setup: measure(setup, options.nodes, workloads, options.profile)
               for setup in options.only or SETUPS}
    for table in tables(results):
        publish_table(table, options.update_docs)


if __name__ == "__main__":
    main()
