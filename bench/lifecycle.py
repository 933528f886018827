"""`make bench-lifecycle`: how a placement ages through scaling, rollouts and drains.

Every set-up lives through the same steps on a real control plane, with the rebalancer off. Bytes
between nodes are given as a multiple of those of `stowage plan` for the same objects: under
`production` for that set-up, and under `paper` for all others.
"""
import argparse
from collections import defaultdict, deque
from contextlib import ExitStack
from statistics import fmean
from typing import Callable, Iterator

from bench import cluster_cases as cases
from bench.__main__ import publish_table
from bench.cluster_probes import progress, wait_quiet
from bench.lifecycle_steps import SETUPS, Life, Outcome, Setup
from bench.manifests import Object
from bench.table import Cell, Table
from e2e.harness import Cluster, open_cluster

ARRIVAL = "apps arrive in turn"
ROUND = {"scaling": Life.scale_up_and_down,
         "services restart": Life.restart_services,
         "drains": Life.drain,
         "all apps restart": Life.restart_all,
         "apps restart in turn": Life.restart_apps,
         "kubectl restarts one app": Life.restart_app_by_name}
SLOW = {"slow services restart": Life.restart_services,
        "one slow app restarts": Life.restart_app,
        "all slow apps restart": Life.restart_all}
VERY_SLOW = "all very slow apps restart"
ONE_TAKEOVER = "one app is taken over"
TAKEOVERS = {"all are taken over": Life.take_over,
             "apps are taken over in turn": Life.arrive}

Turn = list[tuple[str, int, Outcome]]  # steps that follow each other at once, with their round
Results = dict[tuple[str, Setup], list[tuple[int, Outcome]]]  # by step and set-up, with the round


def live(cluster: Cluster, setup: Setup, seed: int, options: argparse.Namespace) -> Iterator[Turn]:
    def begin(workloads: list[Object]) -> Life:
        return Life(cluster, setup, cases.make_nodes(options.nodes, zones=3), workloads, seed)

    workloads = cases.generate(options.pods, seed, options.peers)
    life = begin(workloads)
    yield [(ARRIVAL, 0, life.measure(Life.arrive))]
    # Old ReplicaSets pile up and slow the controllers, so times need equal numbers of rounds.
    for number in range(1, 1 + (1 if setup.brief else options.rounds)):
        yield [(name, number, life.measure(step)) for name, step in ROUND.items()]
    life.start_delay = "1s"
    for number in range(1, 1 + (1 if setup.brief else options.slow_rounds)):
        yield [(name, number, life.measure(step)) for name, step in SLOW.items()]
    life.start_delay = "15s"  # longer than --max-wait
    yield [(VERY_SLOW, 0, life.measure(Life.restart_all))]
    if not setup.gated:
        return
    cluster.reset()
    life = begin(workloads[:cases.SERVICES])
    life.share_with(workloads[cases.SERVICES:])
    life.arrive_under_stock()
    yield [(ONE_TAKEOVER, 0, life.measure(Life.take_over))]
    for name, step in TAKEOVERS.items() if seed == 1 else ():
        cluster.reset()
        life = begin(workloads)
        life.arrive_under_stock()
        yield [(name, 0, life.measure(step))]


def take_turns(setups: list[Setup], seed: int, options: argparse.Namespace,
               results: Results) -> None:
    """Each has its own control plane. A change in the machine's speed then affects all alike."""
    with ExitStack() as stack:
        lives: deque[tuple[Setup, Iterator[Turn]]] = deque()
        for setup in setups:
            cluster = stack.enter_context(open_cluster("local", audit=False))
            if setup.profile:
                cluster.install({"apiQPS": 1000, **setup.values})
            lives.append((setup, live(cluster, setup, seed, options)))
        while lives:
            setup, turns = lives.popleft()
            wait_quiet(1)  # or it would pay for the Events and searches of the one before
            turn: Turn = next(turns, [])
            for step, number, outcome in turn:
                progress(f"{setup.label}, seed {seed}, {step}: {outcome.drift:.2f} × fresh, "
                         f"{outcome.sent_back} sent back, {outcome.seconds:.1f} s")
                results[step, setup].append((number, outcome))
            if turn:
                lives.append((setup, turns))


def tabulate(results: Results, name: str, title: str, steps: list[str],
             summary: Callable[[list[Outcome]], float]) -> Table:
    setups = [setup for setup in SETUPS.values() if (ARRIVAL, setup) in results]

    def cell(step: str, setup: Setup) -> Cell:
        runs = [outcome for _, outcome in results.get((step, setup), [])]
        return summary(runs) if runs else ""

    table = Table(name, [title, *(setup.label for setup in setups)])
    for step in steps:
        table.add(step, *(cell(step, setup) for setup in setups))
    return table


def tabulate_steps(results: Results) -> Iterator[Table]:
    steps = [ARRIVAL, *ROUND, *SLOW, VERY_SLOW]
    yield tabulate(results, "lifecycle", "× fresh, worst", [*steps, ONE_TAKEOVER, *TAKEOVERS],
                   lambda runs: max(run.drift for run in runs))
    yield tabulate(results, "lifecycle-events", "pods sent back, %", steps, lambda runs: (
        100 * sum(run.sent_back for run in runs) / sum(run.pods for run in runs)))
    yield tabulate(results, "lifecycle-seconds", "seconds, mean", steps,
                   lambda runs: fmean(run.seconds for run in runs))


def tabulate_rounds(results: Results, rounds: int) -> Table:
    numbers = range(1, rounds + 1)
    table = Table("lifecycle-rounds", ["× fresh, mean",
                                       *(f"round {number}" for number in numbers)])
    for setup in SETUPS.values():
        runs = [run for step in ROUND for run in results.get((step, setup), [])]
        if runs and setup.gated:
            table.add(setup.label, *(fmean(run.drift for at, run in runs if at == number)
                                     for number in numbers))
    return table


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench.lifecycle", description=__doc__)
    cases.add_options(parser, nodes=36, pods=400)
    parser.add_argument("--seeds", type=int, default=3, help="(default: 3)")
    parser.add_argument("--rounds", type=int, default=5, help="(default: 5)")
    parser.add_argument("--slow-rounds", type=int, default=3, help="of slow pods (default: 3)")
    parser.add_argument("--only", action="append", choices=SETUPS, help="may be repeated")
    options = cases.parse_options(parser)
    results: Results = defaultdict(list)
    setups = [SETUPS[name] for name in options.only or SETUPS]
    for seed in range(1, options.seeds + 1):
        take_turns([setup for setup in setups if not setup.brief], seed, options, results)
    take_turns([setup for setup in setups if setup.brief], 1, options, results)
    for table in (*tabulate_steps(results), tabulate_rounds(results, options.rounds)):
        publish_table(table, options.update_docs)


if __name__ == "__main__":
    main()
