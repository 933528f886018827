"""Runs the built programs, and writes small manifests for them."""
import json
import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("STOWAGE_BUILD", ROOT / "build"))
BIN = BUILD / "bin"


def run(program, *args, stdin=None, code=0):
    """The finished process, which must have exited with `code`."""
    done = subprocess.run([BIN / program, *map(str, args)], input=stdin, capture_output=True,
                          text=True, cwd=ROOT, timeout=300)
    assert done.returncode == code, done.stderr
    return done


def listing(objects):
    return json.dumps({"apiVersion": "v1", "kind": "List", "items": objects}, indent=1)


def plan(objects, *args, code=0):
    """The JSON plan for a list of objects."""
    done = run("stowage", "plan", "-f", "-", "-o", "json", *args, stdin=listing(objects), code=code)
    return json.loads(done.stdout)


def notes(values):
    """Annotations from keyword arguments: sends_to="db" is stowage.dev/sends-to: db."""
    return {"stowage.dev/" + key.replace("_", "-"): str(value) for key, value in values.items()}


def node(name, cpu="4", memory="8Gi", labels=None, spec=None, room=None, **annotations):
    room = {"cpu": cpu, "memory": memory, "pods": "110", **(room or {})}
    labels = {"kubernetes.io/hostname": name, **(labels or {})}
    return {"apiVersion": "v1", "kind": "Node",
            "metadata": {"name": name, "labels": labels, "annotations": notes(annotations)},
            "spec": spec or {}, "status": {"allocatable": room, "capacity": room}}


def deployment(name, replicas=1, cpu="100m", memory="64Mi", spec=None, **annotations):
    container = {"name": "main", "image": "example",
                 "resources": {"requests": {"cpu": cpu, "memory": memory}}}
    template = {"metadata": {"labels": {"app": name}, "annotations": notes(annotations)},
                "spec": {"schedulerName": "stowage", "containers": [container], **(spec or {})}}
    return {"apiVersion": "apps/v1", "kind": "Deployment", "metadata": {"name": name},
            "spec": {"replicas": replicas, "selector": {"matchLabels": {"app": name}},
                     "template": template}}


def nodes_of(result, workload):
    """Replicas by node in a JSON plan."""
    return {row["node"]: row["replicas"] for row in result["placements"]
            if row["workload"] == workload}
