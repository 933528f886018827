"""The rebalancer: how near small rounds come to a fresh plan, and how long one search takes."""
import json
from collections.abc import Iterator

from bench.plot import Plot
from bench.runner import BUILD, Runner
from bench.table import Table

SEEDS = (11, 12, 13)


def trial(runner: Runner, **options: str | int) -> dict[str, float]:
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    figures: dict[str, float] = json.loads(runner.run(BUILD / "bench/bench_moves", *flags).stdout)
    return figures


def convergence(runner: Runner) -> Table:
    table = Table("rebalance-rest", ["objective", "replicas", "spread", "rounds of 5", "moves",
                                     "with lookahead", "moves", "worst with lookahead"])
    for objective, nodes, services in (("traffic", 6, 10), ("traffic", 12, 30),
                                       ("completion", 6, 10), ("data", 6, 10)):
        runner.progress(f"{objective}, {services} services")
        short, long = ([trial(runner, objective=objective, nodes=nodes, services=services,
                              lookahead=lookahead, seed=seed) for seed in SEEDS]
                       for lookahead in (0, 100))

        def excess(runs: list[dict[str, float]], key: str) -> str:
            return f"{sum(one[key] / one['fresh'] for one in runs) / len(runs) - 1:+.0%}"

        def count(runs: list[dict[str, float]], key: str) -> int:
            return round(sum(one[key] for one in runs) / len(runs))

        worst = max(one["rest"] / one["fresh"] for one in long) - 1
        table.add(objective, count(short, "replicas"), excess(short, "spread"),
                  excess(short, "rest"), count(short, "moves"), excess(long, "rest"),
                  count(long, "moves"), f"{worst:+.0%}")
    return table


def speed(runner: Runner) -> Table:
    table = Table("rebalance-speed", ["replicas", "nodes", "budget", "saved", "search (CPU s)"])
    for nodes, services, budget in ((30, 100, 10), (300, 1000, 10), (300, 1000, 200)):
        runner.progress(f"{services} services, {budget} moves")
        one = trial(runner, nodes=nodes, services=services, replicas=5, max_moves=budget,
                    max_rounds=1, min_gain=0)
        table.add(int(one["replicas"]), nodes, budget, f"{1 - one['rest'] / one['spread']:.1%}",
                  one["seconds"])
    return table


def run(runner: Runner) -> Iterator[Table | Plot]:
    yield convergence(runner)
    yield speed(runner)
