"""Kubernetes objects for generated cases. Keyword arguments become stowage.dev/ annotations."""
from collections.abc import Mapping
from typing import Any

Object = dict[str, Any]


def metadata(labels: Mapping[str, str], annotations: Mapping[str, object]) -> Object:
    """sends_to="db" is stowage.dev/sends-to: db. Empty values are left out."""
    keys = {key: "stowage.dev/" + key.replace("_", "-") for key in annotations}
    notes = {keys[key]: str(value) for key, value in annotations.items() if value not in ("", None)}
    return {"labels": dict(labels), "annotations": notes}


def node(name: str, room: Mapping[str, object], labels: Mapping[str, str] | None = None,
         **annotations: object) -> Object:
    """`room` is what it can allocate, such as {"cpu": "4"}. What it does not name is ample."""
    ample = {"cpu": "1000", "memory": "4Ti", "ephemeral-storage": "64Ti", "pods": "1000"}
    labels = {"kubernetes.io/hostname": name, **(labels or {})}
    return {"apiVersion": "v1", "kind": "Node",
            "metadata": {"name": name, **metadata(labels, annotations)},
            "status": {"allocatable": ample | {key: str(value) for key, value in room.items()}}}


def deployment(name: str, replicas: int = 1, requests: Mapping[str, object] | None = None,
               pod_spec: Object | None = None, **annotations: object) -> Object:
    asked = {key: str(value) for key, value in (requests or {}).items()}
    container = {"name": "main", "image": "example", "resources": {"requests": asked}}
    template = {"metadata": metadata({"app": name}, annotations),
                "spec": {"schedulerName": "stowage", "containers": [container], **(pod_spec or {})}}
    return {"apiVersion": "apps/v1", "kind": "Deployment", "metadata": {"name": name},
            "spec": {"replicas": replicas, "selector": {"matchLabels": {"app": name}},
                     "template": template}}


def topology(**spec: object) -> Object:
    """Here the keyword arguments are the fields of the spec."""
    return {"apiVersion": "stowage.dev/v1alpha1", "kind": "Topology",
            "metadata": {"name": "default"}, "spec": spec}
