"""The `servers` objective: the ColSDA paper's comparisons, and ten times its size."""
import random
from collections.abc import Iterator
from statistics import mean

from bench.demand import region
from bench.plot import Plot
from bench.runner import Planned, Runner
from bench.table import Table

PACKERS = ("no-collaboration", "ffd", "dot-product", "l2-norm", "colsda", "auto")
LAST_STEPS = ("colsda-no-sesw", "colsda-no-maxlocal", "colsda", "auto")
SEEDS = (1, 2, 3, 4, 5)


def nodes_used(plan: Planned) -> int:
    return len({row["node"] for row in plan.output["placements"]})


def local_percent(plan: Planned) -> float:
    return 100 * (1 - (plan.value - nodes_used(plan)))


def paper(runner: Runner) -> Iterator[Table | Plot]:
    nodes = Table("servers-nodes", ["clients", *PACKERS, "volume bound"])
    local = Table("servers-local", ["clients", *LAST_STEPS])
    plot = Plot("servers-nodes", "Servers (lower is better)", "clients", "nodes in use")
    for clients in (500, 600, 800, 1000):
        runner.progress(f"{clients} clients")
        # Two nodes a site, since without collaboration a busy site needs a second.
        cases = [region(random.Random(seed), clients, nodes_a_site=2) for seed in SEEDS]
        plans = {name: [runner.plan(case, name) for case in cases]
                 for name in {*PACKERS, *LAST_STEPS}}
        used = {name: mean(map(nodes_used, plans[name])) for name in PACKERS}
        nodes.add(clients, *(f"{count:.1f}" for count in used.values()),
                  f"{mean(plan.bound for plan in plans['auto']):.1f}")
        local.add(clients, *(f"{mean(map(local_percent, plans[name])):.1f}" for name in LAST_STEPS))
        for name in reversed(PACKERS):
            plot.add(name, clients, used[name])
    yield nodes
    yield local
    yield plot


def scale(runner: Runner) -> Table:
    table = Table("servers-scale", ["clients", "sites", "algorithm", "nodes", "local (%)",
                                    "search (s)", "peak memory (MB)"])
    for clients, sites in ((800, 12), (8000, 120)):
        case = runner.write(region(random.Random(1), clients, sites))
        for name in ("colsda", "auto"):
            runner.progress(f"scale: {name} with {clients:,} clients")
            plan = runner.plan(case, name)
            table.add(clients, sites, name, nodes_used(plan), local_percent(plan), plan.seconds,
                      plan.peak_mb)
    return table


def run(runner: Runner) -> Iterator[Table | Plot]:
    yield from paper(runner)
    yield scale(runner)
