"""The `traffic` objective: the paper's test cases 1 to 5, harder clusters, scale, and repair."""
import json
from collections.abc import Iterator
from statistics import mean

from bench.metis import metis_bytes
from bench.plot import Plot
from bench.runner import BUILD, Runner
from bench.table import Cell, Table
from bench.traffic_cases import PaperCase, Setting, edge_cluster

SEEDS = (1, 2)
OURS = ["random", "greedy", "gomory-hu", "lspm", "dlsmd", "auto"]
ALL = [*OURS[:-1], "METIS", "auto"]

# By what each varies. The last is labelled by the mean of its range.
TEST_CASES = {
    "services an app": {num: Setting(num=num) for num in (10, 20, 30, 40, 50)},
    "apps": {apps: Setting(apps=apps, num=15) for apps in (2, 4, 6, 8, 10)},
    "replicas a service": {n: Setting(replicas=(n, n)) for n in (2, 4, 6, 8, 10)},
    "nodes": {nodes: Setting(apps=1, num=20, nodes=nodes) for nodes in (5, 10, 15, 20)},
    "slots a node": {n: Setting(capacity=(n - 5, n + 5)) for n in (25, 30, 35, 40, 45)},
}


def kept_percent(runner: Runner, case: PaperCase, seed: int) -> dict[str, float]:
    """By algorithm, the paper's measure (the weight of edges not cut) as a share of all bytes."""
    path = runner.write(case.objects())
    values = {name: runner.plan(path, name, seed=seed).value for name in OURS}
    values["METIS"] = metis_bytes(runner, case)
    return {name: 100 * (1 - value / case.total_bytes) for name, value in values.items()}


def paper(runner: Runner) -> Iterator[Table | Plot]:
    table = Table("traffic-paper", ["test case", *ALL, "dlsmd / random", "auto / random"])
    for number, (varied, settings) in enumerate(TEST_CASES.items(), 1):
        plot = Plot(f"traffic-paper-{number}", f"Traffic, test case {number} (higher is better)",
                    varied, "bytes that stay on a node (%)")
        for x, setting in settings.items():
            runner.progress(f"test case {number}: {x} {varied}")
            runs = [kept_percent(runner, PaperCase(setting, seed), seed) for seed in SEEDS]
            kept = {name: mean(run[name] for run in runs) for name in ALL}
            table.add(f"{number}: {x} {varied}", *(f"{kept[name]:.1f}" for name in ALL),
                      *(f"{kept[name] / kept['random']:.1f}" for name in ("dlsmd", "auto")))
            for name in reversed(ALL):
                plot.add(name, x, kept[name])
        yield plot
    yield table


def harder(runner: Runner) -> Table:
    names = ["spread", *OURS]
    table = Table("traffic-clusters", ["routing, fill", *names, "search (s)"])
    for routing, full in (("spread", 0.85), ("local", 0.85), ("spread", 0.95), ("local", 0.95)):
        label = f"{routing}, {full:.0%}"
        runner.progress(f"unlike nodes: {label}")
        path = runner.write(edge_cluster(1, routing, full))
        runs = [runner.plan(path, name, partial=True) for name in names]
        cells: list[Cell] = [f"{run.unplaced} left out" if run.unplaced else run.value / 1e6
                             for run in runs]
        table.add(label, *cells, runs[-1].seconds)
    return table


def scale(runner: Runner) -> Iterator[Table | Plot]:
    table = Table("traffic-scale", ["replicas", "nodes", "between nodes (%)", "search (s)",
                                    "CPU (s)", "peak memory (MB)"])
    plot = Plot("traffic-scale", "Traffic: time of auto", "replicas", "seconds", True, True)
    for apps in (1, 6, 56, 560):
        case = PaperCase(Setting(apps=apps, nodes=0), 1)
        replicas = sum(case.graph.replicas)
        runner.progress(f"scale: {replicas:,} replicas")
        run = runner.plan(case.objects())
        table.add(replicas, len(case.capacities), 100 * run.value / case.total_bytes, run.seconds,
                  run.cpu_seconds, run.peak_mb)
        plot.add("search", replicas, run.seconds)
        plot.add("CPU, whole run", replicas, run.cpu_seconds)
    yield table
    yield plot


def repair(runner: Runner) -> Table:
    runner.progress("repair")
    table = Table("traffic-repair", ["change", "replicas", "median (ms)", "p99 (ms)",
                                     "replicas given a new node"])
    for row in map(json.loads, runner.run(BUILD / "bench/bench_repair").stdout.splitlines()):
        table.add(row["change"], row["replicas"], 1e3 * row["median"], 1e3 * row["p99"],
                  float(row["replaced"]))
    return table


def run(runner: Runner) -> Iterator[Table | Plot]:
    yield from paper(runner)
    yield harder(runner)
    yield from scale(runner)
    yield repair(runner)
