"""The five data sets in Table II of the data placement paper, and its ablations."""
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

from bench.data_cases import DATA_SETS, data_case
from bench.plot import Plot
from bench.runner import Runner
from bench.table import Table

COMPARED = ("random", "pdps-ha-rw", "auto")

# The paper's method, then another first stage, another second stage, and its five combinations.
ABLATIONS = ("pdps-ha", "random-ha", "size-ha", "fifo-ha", "pdps-random", "pdps-size", "pdps-fifo",
             "random-random", "size-size", "size-fifo", "fifo-fifo", "fifo-size")
SEEDS = (1, 2, 3)

Cases = dict[str, list[Path]]


def compare(runner: Runner, cases: Cases) -> Iterator[Table | Plot]:
    table = Table("data-sizes", ["data set", "blocks", "services", "nodes",
                                 *(f"{name}, ms" for name in COMPARED),
                                 "pdps-ha-rw search, ms", "auto search, s"])
    plot = Plot("data-sizes", "Response latency", "blocks, and as many services", "milliseconds")
    for label, size in DATA_SETS.items():
        runner.progress(f"data set {label}")
        plans = {name: runner.plan(cases[label][0], name) for name in COMPARED}
        table.add(label, *size, *(1e3 * plan.value for plan in plans.values()),
                  1e3 * plans["pdps-ha-rw"].seconds, plans["auto"].seconds)
        for name, plan in plans.items():
            plot.add(name, size[0], 1e3 * plan.value)
    yield table
    yield plot


def ablate(runner: Runner, cases: Cases) -> Table:
    table = Table("data-ablations", ["stages", *(f"{label}, ms" for label in cases),
                                     "gain of RW-DAS, %"])
    for stages in ABLATIONS:
        runner.progress(stages)
        plain, adjusted = ([mean(runner.plan(path, name).value for path in paths)
                            for paths in cases.values()] for name in (stages, f"{stages}-rw"))
        gain = mean(1 - after / before for before, after in zip(plain, adjusted))
        table.add(f"{stages}-rw", *(1e3 * value for value in adjusted), f"{100 * gain:.1f}")
    return table


def run(runner: Runner) -> Iterator[Table | Plot]:
    cases = {label: [runner.write(data_case(seed, *size), f"{label}-{seed}") for seed in SEEDS]
             for label, size in DATA_SETS.items()}
    yield from compare(runner, cases)
    yield ablate(runner, cases)
