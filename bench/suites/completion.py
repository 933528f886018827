"""Test case 6 of the HMD paper, and cases with many replicas."""
from collections.abc import Iterator
from statistics import mean

from bench.completion_cases import completion_case
from bench.plot import Plot
from bench.runner import Runner
from bench.table import Table

ALGORITHMS = ("random", "spread", "no-greedy", "p-and-p", "hmd", "auto")
SEEDS = (1, 2, 3)

# Services and nodes: the paper's Fig. 14a, then Fig. 14b.
PAPER_SIZES = ((30, 5), (40, 5), (50, 5), (55, 5), (55, 6), (55, 8), (55, 10))

# Apps, services in each, the most replicas of one, and nodes.
LARGE_SIZES = ((3, 20, 4, 17), (10, 40, 4, 100), (1, 400, 4, 100), (100, 40, 4, 1000))


def paper_cases(runner: Runner) -> Iterator[Table | Plot]:
    table = Table("completion-paper", ["services", "nodes", *ALGORITHMS, "random / hmd",
                                       "random / auto"])
    plot = Plot("completion-nodes", "Completion time of 55 services", "nodes", "seconds")
    for services, nodes in PAPER_SIZES:
        runner.progress(f"{services} services on {nodes} nodes")
        values: dict[str, list[float]] = {name: [] for name in ALGORITHMS}
        for seed in SEEDS:
            case = runner.write(completion_case(seed, services, nodes))
            for name in ALGORITHMS:
                values[name].append(runner.plan(case, name, seed=seed).value)
        means = {name: mean(values[name]) for name in ALGORITHMS}
        table.add(services, nodes, *means.values(), means["random"] / means["hmd"],
                  means["random"] / means["auto"])
        for name in ALGORITHMS if services == 55 else ():
            plot.add(name, nodes, means[name])
    yield table
    yield plot


def large_cases(runner: Runner) -> Table:
    table = Table("completion-large", ["apps", "replicas", "nodes", "random", "hmd", "auto",
                                       "hmd search, s", "auto search, s", "auto peak MB"])
    for apps, services, most_replicas, nodes in LARGE_SIZES:
        runner.progress(f"{apps} apps of {services} services on {nodes} nodes")
        case = runner.write(completion_case(1, services, nodes, apps, most_replicas))
        random, hmd, auto = (runner.plan(case, name) for name in ("random", "hmd", "auto"))
        replicas = sum(row["replicas"] for row in auto.output["placements"])
        table.add(apps, replicas, nodes, random.value, hmd.value, auto.value, hmd.seconds,
                  auto.seconds, auto.peak_mb)
    return table


def run(runner: Runner) -> Iterator[Table | Plot]:
    yield from paper_cases(runner)
    yield large_cases(runner)
