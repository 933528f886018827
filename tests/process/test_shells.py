"""The shells' completion scripts, run by the real shells, offer what --help lists."""
import os
import re
import subprocess

import pytest

from tests.process.programs import BIN, ROOT, run

# Starts the shell $1, runs $2 in it, types $3 and a tab, and prints the screen and the new line.
TYPIST = r"""
zmodload zsh/zpty
zpty shell "$1"
zpty -w shell "$2; PS1=; echo RE''ADY"
zpty -r shell unused '*READY*'
zpty -w -n shell "$3"$'\t\C-a'"echo "$'\C-e'" DO''NE"$'\n'
zpty -r shell shown '*DONE*'
print -r -- "$shown"
"""
SHELLS = {
    "bash": ("bash --norc -i", "bind 'set show-all-if-ambiguous on'; bind 'set page-completions "
             f"off'; source '{ROOT}/packaging/stowage.bash'"),
    "zsh": ("zsh -f -i", "bindkey -e; unsetopt list_ambiguous; fpath=($PWD/functions $fpath); "
            "autoload compinit; compinit -u -d ~/.dump"),
}


def commands():
    return re.findall(r"^  ([a-z]+) ", run("stowage", "--help").stdout, re.MULTILINE)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    (home / "functions").mkdir()
    (home / "functions" / "_stowage").symlink_to(ROOT / "packaging/stowage.zsh")
    (home / "nodes.yaml").touch()
    return home


@pytest.fixture(params=SHELLS)
def tab(request, home):
    """Gives the words on the screen after a line and a tab have been typed."""
    def tab(line):
        environment = {"PATH": f"{BIN}:{os.environ['PATH']}", "HOME": home, "TERM": "vt100",
                       "COLUMNS": "200", "LINES": "200"}
        shown = subprocess.run(["zsh", "-fc", TYPIST, "zsh", *SHELLS[request.param], line],
                               cwd=home, env=environment, capture_output=True, text=True,
                               timeout=120, check=True).stdout
        return set(re.split(r"[\s=\0\a\b]+|\x1b\[[\d;?]*[a-zA-Z]", shown))
    return tab


def test_commands_are_offered(tab):
    assert "plan" in commands()
    assert set(commands()) <= tab("stowage ")


def test_every_option_is_offered(tab):
    for command in commands():
        listed = re.findall(r"^  (?:-\w,|   ) (--\S+)", run("stowage", command, "-h").stdout, re.M)
        assert listed and set(listed) <= tab(f"stowage {command} --")


@pytest.mark.parametrize("line, wanted, unwanted", [
    ("stowage plan -o ", {"table", "json", "html"}, {"nodes.yaml", "--seed"}),
    ("stowage plan --objective=co", {"cost", "completion"}, {"traffic"}),
    ("stowage plan --objective=cost --algorithm au", {"auto"}, set()),
    ("stowage explain web -f no", {"nodes.yaml"}, set())])
def test_values_and_files_are_offered(tab, line, wanted, unwanted):
    shown = tab(line)
    assert wanted <= shown and not unwanted & shown
