"""Runs benchmark suites, and writes their tables and plots under the build folder."""
import argparse
import importlib
import os
import pkgutil
import platform
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bench import suites
from bench.plot import Plot
from bench.runner import RESULTS, ROOT, Failure, Runner
from bench.table import Table, replace_block

PAGE = ROOT / "docs/benchmarks.md"


def machine() -> Table:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    table = Table("machine", ["processor", "cores", "memory (GiB)", "system"])
    table.add(model[1] if model else platform.machine(), len(os.sched_getaffinity(0)),
              round(memory / 2**30), platform.freedesktop_os_release()["PRETTY_NAME"])
    return table


def results(names: list[str]) -> Iterator[Table | Plot]:
    yield machine()
    for name in names:
        with tempfile.TemporaryDirectory(prefix="stowage-bench-") as scratch:
            suite = importlib.import_module(f"{suites.__name__}.{name}")
            yield from suite.run(Runner(name, Path(scratch)))


def publish_table(table: Table, update_docs: bool) -> None:
    print(f"{table.name}\n\n{table.markdown()}", flush=True)
    RESULTS.mkdir(parents=True, exist_ok=True)
    (RESULTS / f"{table.name}.md").write_text(table.markdown())
    if update_docs and not replace_block(PAGE, table.name, table.markdown()):
        print(f"{PAGE} has no block for {table.name}", file=sys.stderr)


def publish_plot(plot: Plot, update_docs: bool) -> None:
    (RESULTS / f"{plot.name}.svg").write_text(plot.svg())
    link = f"images/bench/{plot.name}.svg"
    if update_docs and link in PAGE.read_text():
        (PAGE.parent / link).parent.mkdir(parents=True, exist_ok=True)
        (PAGE.parent / link).write_text(plot.svg())


def main() -> int:
    known = [module.name for module in pkgutil.iter_modules(suites.__path__)]
    parser = argparse.ArgumentParser(prog="python3 -m bench", description=__doc__)
    parser.add_argument("suite", nargs="*", help=f"any of {', '.join(known)} (default: all)")
    parser.add_argument("--update-docs", action="store_true",
                        help="also replace the tables and plots of docs/benchmarks.md")
    args = parser.parse_args()
    for name in args.suite:
        if name not in known:
            parser.error(f"no suite is named {name}; there are {', '.join(known)}")
    try:
        for result in results(args.suite or known):
            if isinstance(result, Table):
                publish_table(result, args.update_docs)
            else:
                publish_plot(result, args.update_docs)
    except (Failure, OSError) as error:
        print(f"bench: {error}", file=sys.stderr)
        return 1
    print(f"Tables and plots are in {RESULTS}", file=sys.stderr)
    return 0


if __name__ == "__main__":
    sys.exit(main())
