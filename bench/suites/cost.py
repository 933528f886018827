"""The `cost` objective: the price-aware paper's two sweeps, and ten times its size."""
import random
from collections.abc import Iterator
from statistics import mean

from bench.demand import hierarchy
from bench.manifests import Object
from bench.plot import Plot
from bench.runner import Runner
from bench.table import Cell, Table

ALGORITHMS = ("coarse", "random", "greedy", "gibbs", "auto")
SEEDS = (1, 2, 3)


def sweeps() -> dict[str, dict[int, list[list[Object]]]]:
    """The cases of the paper's Fig. 3, by what is varied and by its value."""
    return {
        "services": {count: [hierarchy(random.Random(seed), services=count) for seed in SEEDS]
                     for count in (5, 8, 12)},
        "requests a second": {
            rate: [hierarchy(random.Random(seed), rates=(rate, rate)) for seed in SEEDS]
            for rate in (45, 70, 100)},
    }


def compare(runner: Runner, cases: list[list[Object]]) -> tuple[dict[str, list[float]], float]:
    """By algorithm, the values of the plans that serve everything; and auto's gap to its bound."""
    values: dict[str, list[float]] = {}
    for name in ALGORITHMS:
        plans = [runner.plan(case, name, partial=True) for case in cases]
        values[name] = [plan.value for plan in plans if not plan.output.get("unplaced")]
    return values, mean(plan.value / plan.bound - 1 for plan in plans if plan.bound)


def cell(values: list[float]) -> Cell:
    """A mean over fewer cases would not compare with its neighbours, so it is not shown."""
    return mean(values) if len(values) == len(SEEDS) else f"{len(SEEDS) - len(values)} failed"


def paper(runner: Runner) -> Iterator[Table | Plot]:
    table = Table("cost-paper", ["case", *ALGORITHMS, "auto above its bound (%)"])
    for varied, settings in sweeps().items():
        plot = Plot(f"cost-{varied.split()[0]}", "Cost (lower is better)", varied, "money an hour")
        for x, cases in settings.items():
            runner.progress(f"{x} {varied}")
            values, gap = compare(runner, cases)
            table.add(f"{x} {varied}", *map(cell, values.values()), f"{100 * gap:.1f}")
            for name in reversed(ALGORITHMS):
                if len(values[name]) == len(SEEDS):
                    plot.add(name, x, mean(values[name]))
        yield plot
    yield table


def scale(runner: Runner) -> Table:
    table = Table("cost-scale", ["services", "nodes", "stations", "auto", "bound", "search (s)",
                                 "peak memory (MB)"])
    for services, nodes, stations in ((8, 10, 3), (24, 30, 9), (80, 100, 30)):
        runner.progress(f"scale: {services} services")
        plan = runner.plan(hierarchy(random.Random(1), services, nodes, stations))
        table.add(services, nodes, stations, plan.value, plan.bound, plan.seconds, plan.peak_mb)
    return table


def run(runner: Runner) -> Iterator[Table | Plot]:
    yield from paper(runner)
    yield scale(runner)
