"""Finds programs, and runs those that finish."""
import functools
import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("STOWAGE_BUILD", ROOT / "build")) / "bin"
CHART = ROOT / "helm/stowage"


class CommandError(Exception):
    """A program failed. The text holds what it wrote."""


def run(*command: str | Path, stdin: str = "") -> str:
    """The output of a command that must succeed."""
    done = subprocess.run(command, input=stdin, capture_output=True, text=True, cwd=ROOT)
    if done.returncode != 0:
        line = " ".join(map(str, command))
        raise CommandError(f"{line} exited with {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


def succeeds(*command: str | Path) -> bool:
    try:
        run(*command)
    except (CommandError, FileNotFoundError):
        return False
    return True


@functools.cache
def tool_folder(*names: str) -> Path:
    """The cache that holds these programs. Any that is missing is built first."""
    done = subprocess.run([ROOT / "scripts/cluster-tools", *names], stdout=subprocess.PIPE,
                          text=True)
    if done.returncode != 0:
        raise CommandError(f"scripts/cluster-tools could not provide {', '.join(names)}")
    return Path(done.stdout.strip())


def tool(name: str) -> Path:
    return tool_folder(name) / name
