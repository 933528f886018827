"""A clone builds and installs, and its package works, with neither checkout left to lean on.

These need no cluster. They are here because they build the whole project again.
"""
import json
import os
import shutil
import subprocess
from types import SimpleNamespace

import pytest

from tests.process.programs import ROOT

PROGRAMS = ["stowage", "stowage-server", "stowage-shim"]


def call(*command, prefix=None, **options):
    """The output of a command that succeeds, with the programs under `prefix` first on the PATH."""
    environment = {name: value for name, value in os.environ.items()
                   if not name.startswith(("STOWAGE_", "MAKE"))}
    if prefix:
        environment["PATH"] = f"{prefix / 'bin'}:{environment['PATH']}"
    done = subprocess.run(list(map(str, command)), env=environment, capture_output=True, text=True,
                          **{"cwd": "/", **options})
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """What is committed, installed and packaged by the documented commands."""
    scratch = tmp_path_factory.mktemp("package")
    clone = scratch / "a clone"
    call("git", "clone", "--quiet", ROOT.as_uri(), clone)
    call("make", "package", "install", f"PREFIX={scratch / 'local'}", cwd=clone)
    package, = (clone / "build").glob("stowage_*.deb")
    package = package.rename(scratch / package.name)
    call("dpkg-deb", "--extract", package, scratch / "unpacked")
    shutil.rmtree(clone)
    return SimpleNamespace(package=package, installed=scratch / "local",
                           unpacked=scratch / "unpacked/usr")


@pytest.fixture(params=["installed", "unpacked"])
def prefix(built, request):
    return getattr(built, request.param)


def test_the_programs_run_the_example_that_comes_with_them(prefix):
    for program in PROGRAMS:
        assert program in call(prefix / "bin" / program, "--help")
    plan = [prefix / "bin/stowage", "plan", "-f", "nodes.yaml", "-f", "video", "-o"]
    examples = prefix / "share/doc/stowage/examples"
    assert json.loads(call(*plan, "json", cwd=examples))["placements"]
    assert "function showPlan" in call(*plan, "html", cwd=examples)


def test_the_contract_is_whole(prefix, tmp_path):
    share = prefix / "share/stowage"
    protos = sorted(path.relative_to(share / "proto") for path in share.rglob("*.proto"))
    call("protoc", "-I", share / "proto", "--include_source_info", "-o", tmp_path / "set", *protos)
    assert (tmp_path / "set").read_bytes() == (share / "stowage.protoset").read_bytes()


def test_man_finds_the_page(prefix):
    assert "--max-moves" in call("man", "-M", prefix / "share/man", "stowage")


def test_completions_are_where_the_shells_look(built):
    for prefix, zsh in (built.installed, "site-functions"), (built.unpacked, "vendor-completions"):
        assert (prefix / "share/zsh" / zsh / "_stowage").read_text().startswith("#compdef stowage")
        script = prefix / "share/bash-completion/completions/stowage"
        assert "_stowage" in call("bash", "-c", '. "$0"; complete -p stowage', script)


def test_kubectl_runs_and_completes_the_plugin(prefix):
    kubectl = call(ROOT / "scripts/cluster-tools", "kubectl").strip() + "/kubectl"
    assert call(kubectl, "stowage", "--version", prefix=prefix).startswith("stowage ")
    offered = call(kubectl, "__complete", "stowage", "plan", "-o", "h", prefix=prefix)
    assert offered.splitlines() == ["html", ":4"]


def test_the_package_names_its_version_and_its_libraries(built):
    def field(name):
        return call("dpkg-deb", "--field", built.package, name).strip()

    assert call(built.unpacked / "bin/stowage", "--version") == f"stowage {field('Version')}\n"
    for library in "libglpk", "libgrpc", "libjansson", "libyaml", "libcurl", "libmicrohttpd":
        assert library in field("Depends")
    call("dpkg", "--dry-run", "--force-not-root", "--install", built.package)
