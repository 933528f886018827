"""Runs the built programs for a suite, measures them, and shows progress."""
import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bench.manifests import Object

ROOT = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("STOWAGE_BUILD", ROOT / "build")).resolve()
RESULTS = BUILD / "bench-results"


class Failure(Exception):
    """A program failed, so there is nothing to report."""


@dataclass(frozen=True)
class Finished:
    """A program's run."""

    stdout: str
    cpu_seconds: float
    peak_mb: float


@dataclass(frozen=True)
class Planned:
    """A run of `stowage plan` on a case with one objective."""

    output: Object
    value: float
    seconds: float  # of the search alone
    cpu_seconds: float  # of the whole program
    peak_mb: float

    @property
    def bound(self) -> float:
        """No plan is below it. 0 where the algorithm gives none."""
        return float(self.output["groups"][0].get("bound", 0))

    @property
    def unplaced(self) -> int:
        return sum(row["replicas"] for row in self.output.get("unplaced", []))


class Runner:
    def __init__(self, suite: str, scratch: Path) -> None:
        self.suite = suite
        self.scratch = scratch  # a folder for the suite's files, removed afterwards
        self.began = time.monotonic()

    def progress(self, text: str) -> None:
        print(f"[{self.suite} {time.monotonic() - self.began:3.0f}s] {text}", file=sys.stderr)

    def run(self, program: str | Path, *args: object, codes: Sequence[int] = (0,)) -> Finished:
        """Runs a program on the PATH or by path, such as BUILD / "bench/bench_repair"."""
        # A child of this process would inherit its peak memory; one of GNU time does not.
        usage = self.scratch / "usage"
        command = [str(program), *map(str, args)]
        done = subprocess.run(["/usr/bin/time", "-qf", "%U %S %M", "-o", str(usage), *command],
                              capture_output=True, text=True, check=False)
        if done.returncode not in codes:
            raise Failure(f"{' '.join(command)} exited with {done.returncode}: {done.stderr}")
        user, system, kibibytes = map(float, usage.read_text().split())
        return Finished(done.stdout, user + system, kibibytes * 1024 / 1e6)

    def write(self, objects: Sequence[Object], name: str = "case") -> Path:
        path = self.scratch / f"{name}.json"
        items = ",\n".join(map(json.dumps, objects))
        path.write_text(f'{{"apiVersion": "v1", "kind": "List", "items": [\n{items}]}}\n')
        return path

    def plan(self, case: Sequence[Object] | Path, algorithm: str = "auto", *flags: object,
             seed: int = 1, partial: bool = False) -> Planned:
        """A plan that leaves replicas out is a failure, unless `partial` allows it."""
        path = case if isinstance(case, Path) else self.write(case)
        done = self.run(BUILD / "bin/stowage", "plan", "-f", path, "-o", "json", "--algorithm",
                        algorithm, "--seed", seed, "--timings", *flags,
                        codes=(0, 1) if partial else (0,))
        output = json.loads(done.stdout)
        group, = output["groups"]
        return Planned(output, group["value"], group["seconds"], done.cpu_seconds, done.peak_mb)
