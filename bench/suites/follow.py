"""Moving clients: the paper's grid and a road grid, and how a slot's time grows."""
import json
from collections.abc import Iterator
from statistics import mean

from bench.plot import Plot
from bench.runner import BUILD, Runner
from bench.table import Table

ALGORITHMS = ("auto", "dass", "eua-game", "mbr", "dmp")
PAPER = {"eua-game": "+7%", "mbr": "+27%", "dmp": "+57%"}
SEEDS = (11, 12, 13)
SLOTS = 3000


def roam(runner: Runner, **options: str | int) -> dict[str, float]:
    flags = [f"--{name}={value}" for name, value in options.items()]
    figures: dict[str, float] = json.loads(runner.run(BUILD / "bench/bench_follow", *flags).stdout)
    return figures


def compare(runner: Runner) -> Iterator[Table]:
    figures = Table("follow-utility", ["scenario", "algorithm", "utility", "completed", "missed",
                                       "migrations", "longest queue (s)"])
    claims = Table("follow-claims", ["scenario", *(f"dass over {name}" for name in PAPER),
                                     "auto over dass"])
    claims.add("the paper's grid, as reported", *PAPER.values(), "")
    for terrain in ("grid", "roads"):
        for clients in (100, 150, 200):
            scenario = f"{terrain}, {clients} clients"
            runner.progress(scenario)
            utility = {}
            for name in ALGORITHMS:
                runs = [roam(runner, terrain=terrain, clients=clients, algorithm=name, slots=SLOTS,
                             seed=seed) for seed in SEEDS]
                means = [mean(one[key] for one in runs)
                         for key in ("utility", "completed", "missed", "migrations", "backlog")]
                utility[name] = means[0]
                if clients != 150:
                    figures.add(scenario, name, *(round(value) for value in means))
            pairs = [*(("dass", name) for name in PAPER), ("auto", "dass")]
            claims.add(scenario, *(f"{utility[a] / utility[b] - 1:+.0%}" for a, b in pairs))
    yield claims
    yield figures


def time_slots(runner: Runner) -> Table:
    table = Table("follow-speed", ["clients", "servers", "dass (ms a slot)", "auto (ms a slot)",
                                   "auto (µs a client)"])
    slots = 300
    for clients, towns in ((200, 1), (600, 3), (1000, 5), (2000, 10)):
        runner.progress(f"{clients} clients")
        dass, auto = (roam(runner, clients=clients, towns=towns, algorithm=name, slots=slots,
                           rate=1)["seconds"] / slots for name in ("dass", "auto"))
        table.add(clients, 20 * towns, 1e3 * dass, 1e3 * auto, 1e6 * auto / clients)
    return table


def run(runner: Runner) -> Iterator[Table | Plot]:
    yield from compare(runner)
    yield time_slots(runner)
