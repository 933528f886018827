"""The `cost` objective: the price-aware paper's two sweeps, and ten times its size."""
import random
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import mean

from bench.demand import hierarchy
from bench.manifests import Object
from bench.plot import Plot
from bench.runner import Failure, Planned, Runner
from bench.table import Table

RIVALS = ("coarse", "random", "greedy", "gibbs")
CASES = 3
MAX_DRAWS = 200

# The paper's Fig. 3, by what is varied and by its value.
SWEEPS: dict[str, dict[int, Callable[[random.Random], list[Object]]]] = {
    "services": {count: partial(hierarchy, services=count) for count in (5, 8, 12)},
    "requests a second": {rate: partial(hierarchy, rates=(rate, rate)) for rate in (45, 70, 100)},
}


def serves_all(plan: Planned) -> bool:
    return not plan.output.get("unplaced")


def draw_cases(runner: Runner, draw: Callable[[random.Random], list[Object]]) -> list[Path]:
    """Table I often gives more demand than nodes. These are the first draws that gibbs serves."""
    cases: list[Path] = []
    for seed in range(1, MAX_DRAWS):
        case = runner.write(draw(random.Random(seed)), f"case-{len(cases)}")
        if serves_all(runner.plan(case, "gibbs", "--effort=0.2", partial=True)):
            cases.append(case)
        if len(cases) == CASES:
            return cases
    raise Failure(f"gibbs serves only {len(cases)} of {MAX_DRAWS} cases")


def against(plans: list[Planned], ours: list[Planned]) -> str:
    """The mean ratio over the cases that it serves in full, and how many it does not."""
    ratios = [plan.value / own.value for plan, own in zip(plans, ours) if serves_all(plan)]
    failed = f" ({CASES - len(ratios)} failed)" if len(ratios) < CASES else ""
    return f"{mean(ratios):.2f}{failed}" if ratios else "all failed"


def paper(runner: Runner) -> Iterator[Table | Plot]:
    table = Table("cost-paper", ["case", "auto, an hour", *(f"{name} / auto" for name in RIVALS),
                                 "bound / auto"])
    for varied, settings in SWEEPS.items():
        plot = Plot(f"cost-{varied.split()[0]}", "Cost (lower is better)", varied, "money an hour")
        for x, draw in settings.items():
            runner.progress(f"{x} {varied}")
            cases = draw_cases(runner, draw)
            ours = [runner.plan(case) for case in cases]
            rivals = {name: [runner.plan(case, name, partial=True) for case in cases]
                      for name in RIVALS}
            table.add(f"{x} {varied}", mean(plan.value for plan in ours),
                      *(against(plans, ours) for plans in rivals.values()),
                      f"{mean(plan.bound / plan.value for plan in ours):.2f}")
            for name, plans in {"auto": ours, **rivals}.items():
                if all(map(serves_all, plans)):
                    plot.add(name, x, mean(plan.value for plan in plans))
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
