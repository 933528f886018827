"""Keeps the manual in step with the program. Run it as scripts/update-docs.

In a ```console block of the pages below, each line that starts with "$ " is a command, and the
lines under it are what it prints. A page's commands run in order, in a scratch folder that has
examples/, build/ and the tutorial's files, and each must succeed.
The man page's COMMANDS section is made from --help.
"""
import argparse
import difflib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Iterator

ROOT = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("STOWAGE_BUILD", ROOT / "build"))
PAGES = ["README.md", "docs/tutorial.md", "docs/cli.md"]
MAN_PAGE = "packaging/stowage.1"

BLOCK = re.compile(r"(?<=^```console\n).*?(?=^```$)", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*[\\|]\n)*.*)$", re.MULTILINE)
OPTION = re.compile(r"  (?:(-\w), |    )(--[\w-]+)(?: ([A-Z][A-Z|:=/]*))? +(.*)")


def shell(command: str, folder: Path) -> str:
    environment = {**os.environ, "PATH": f"{BUILD / 'bin'}:{os.environ['PATH']}", "LC_ALL": "C"}
    done = subprocess.run(["bash", "-c", command], cwd=folder, env=environment, text=True,
                          stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT)
    if done.returncode:
        sys.exit(f"`{command}` exited with {done.returncode}:\n{done.stdout}")
    return done.stdout


def rerun(page: str) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "examples").symlink_to(ROOT / "examples")
        (folder / "build").symlink_to(BUILD)
        shutil.copytree(ROOT / "examples/tutorial", folder, dirs_exist_ok=True)
        return BLOCK.sub(lambda block: "".join(f"$ {command}\n{shell(command, folder)}"
                                               for command in COMMAND.findall(block[0])), page)


def roff(text: str) -> str:
    text = text.replace("\\", r"\e").replace("'", r"\(aq")
    text = re.sub(r"(?<![\w-])-[\w-]*", lambda option: option[0].replace("-", r"\-"), text)
    return re.sub(r"^\.", r"\\&.", re.sub(r"`(.*?)`", r"\\fB\1\\fR", text), flags=re.MULTILINE)


def man_option(line: str) -> str:
    option = OPTION.fullmatch(line)
    if not option:
        sys.exit(f"cannot read this line of --help: {line}")
    names = ", ".join(rf"\fB{roff(name)}\fR" for name in option.group(1, 2) if name)
    argument = rf" \fI{option[3]}\fR" if option[3] else ""
    return f".TP\n{names}{argument}\n{roff(option[4])}"


def man_command(name: str) -> Iterator[str]:
    for paragraph in shell(f"stowage {name} --help", ROOT).strip().split("\n\n"):
        first, *rest = paragraph.splitlines()
        if first.startswith("Usage: "):
            yield f'.SS "{roff(first.removeprefix("Usage: "))}"'
        elif first == "Options:":
            yield from map(man_option, rest)
        elif first == "Examples:":
            yield from [".PP", first, ".PP", ".EX", *map(roff, rest), ".EE"]
        else:
            yield from [".PP", roff(paragraph)]


def remake_man(page: str) -> str:
    names = re.findall(r"^  ([a-z]+) ", shell("stowage --help", ROOT), re.MULTILINE)
    body = "".join(f"{line}\n" for name in names for line in man_command(name))
    body = re.sub(r"^(\.SS .*\n)\.PP\n", r"\1", body, flags=re.MULTILINE)
    return re.sub(r"(?s)(?<=\n\.SH COMMANDS\n).*?(?=\.SH )", lambda _: body, page, count=1)


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/update-docs", description=__doc__)
    parser.add_argument("--check", action="store_true", help="change nothing; fail if stale")
    parser.add_argument("files", nargs="*", default=[*PAGES, MAN_PAGE])
    arguments = parser.parse_args()
    status = 0
    for name in arguments.files:
        old = (ROOT / name).read_text(encoding="utf-8")
        new = remake_man(old) if name.endswith(".1") else rerun(old)
        if new != old and arguments.check:
            sys.stderr.writelines(difflib.unified_diff(old.splitlines(True), new.splitlines(True)))
            print(f"{name} is out of date: run scripts/update-docs", file=sys.stderr)
            status = 1
        elif new != old:
            (ROOT / name).write_text(new, encoding="utf-8")
    return status


if __name__ == "__main__":
    sys.exit(main())
