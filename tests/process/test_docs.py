"""The manual says what the program does, and every example plans."""
import json
import re
import subprocess

import pytest

from tests.process.programs import ROOT, run

EXAMPLES = sorted(path.name for path in (ROOT / "examples").iterdir() if path.is_dir())


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/cli.md",
                                  "packaging/stowage.1"])
def test_commands_print_what_the_page_shows(page):
    done = subprocess.run([ROOT / "scripts/update-docs", "--check", page], capture_output=True,
                          text=True)
    assert done.returncode == 0, done.stderr


def test_the_reference_quotes_the_help_of_every_command():
    page = (ROOT / "docs/cli.md").read_text()
    commands = re.findall(r"^  ([a-z]+) ", run("stowage", "--help").stdout, re.MULTILINE)
    assert commands and re.findall(r"^\$ stowage (\w+) --help$", page, re.MULTILINE) == commands


def test_the_man_page_is_sound():
    done = subprocess.run(["man", "--warnings=w", "-l", ROOT / "packaging/stowage.1"],
                          capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "--output FORMAT" in done.stdout


def pages():
    return [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]


def test_the_make_targets_that_pages_name_exist():
    targets = set(re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE))
    named = {target for page in pages()
             for target in re.findall(r"(?:^|`|sudo )make ([a-z][\w-]*)(?=$|`| +#| [A-Z]+=)",
                                      page.read_text(), re.MULTILINE)}
    assert named and named <= targets


def test_links_between_pages_lead_somewhere():
    links = [page.parent / target for page in pages()
             for target in re.findall(r"\]\((?!\w+:)([^)#]+)", page.read_text())]
    assert links and [link for link in links if not link.exists()] == []


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_plans(name):
    """On the nodes of its own folder if it has some, else on those that the examples share."""
    folder = ROOT / "examples" / name
    has_nodes = any(re.search(r"\bkind: Node\b", file.read_text())
                    for file in folder.glob("*.yaml"))
    nodes = [] if has_nodes else ["-f", ROOT / "examples/nodes.yaml"]
    result = json.loads(run("stowage", "plan", *nodes, "-f", folder, "-o", "json").stdout)
    assert result["placements"]
