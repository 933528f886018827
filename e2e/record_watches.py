"""Records the same changes from a real API server in JSON and in protobuf, for test_protobuf.c.

After adding a field to k8s/client/kubernetes.proto, give it a value here, and run
`python3 -m e2e.record_watches`.
"""
from e2e.harness import ROOT, Cluster, Object, open_cluster
from e2e.harness.local import LocalProvider

FORMS = {"json": "application/json", "protobuf": "application/vnd.kubernetes.protobuf"}
REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution"
PREFERRED = "preferredDuringSchedulingIgnoredDuringExecution"

LABELS = {"app": "web", "tier": ""}
SELECTOR = {"matchLabels": {"app": "web"},
            "matchExpressions": [{"key": "zone", "operator": "NotIn", "values": ["a", ""]}]}
NODE_TERM = {"matchExpressions": [{"key": "disk", "operator": "Exists"}],
             "matchFields": [{"key": "metadata.name", "operator": "In", "values": ["n1"]}]}
POD_TERM = {"labelSelector": SELECTOR, "namespaceSelector": {}, "namespaces": ["shop"],
            "topologyKey": "rack", "matchLabelKeys": ["shard"], "mismatchLabelKeys": ["tenant"]}
RESOURCES = {"requests": {"cpu": "250m", "memory": "64Mi"}, "limits": {"cpu": "2"}}
CLAIM = {"accessModes": ["ReadWriteOnce"], "storageClassName": "", "volumeName": "disk",
         "selector": SELECTOR, "resources": {"requests": {"storage": "1Gi"}}}
CONTAINER = {
    "name": "main", "image": "example", "resources": RESOURCES,
    "command": ["serve", "--cart=cart:80"], "args": ["--queue", "$(QUEUE).$(HOME):5672", ""],
    "ports": [{"containerPort": 80, "hostPort": 80, "protocol": "UDP"}],
    "resizePolicy": [{"resourceName": "cpu", "restartPolicy": "RestartContainer"}],
    "env": [{"name": "QUEUE", "value": "queue"}, {"name": "DB_URL", "value": "redis://db:6379"},
            {"name": "HOME", "valueFrom": {"fieldRef": {"fieldPath": "metadata.namespace"}}},
            {"name": "API_HOST", "valueFrom": {"configMapKeyRef": {"name": "c", "key": "k"}}},
            {"name": "KEY_HOST", "valueFrom": {"secretKeyRef": {"name": "s", "key": "k"}}}]}
SPEC: Object = {
    "containers": [CONTAINER],
    "initContainers": [{"name": "side", "image": "example", "restartPolicy": "Always"}],
    "resources": {"requests": {"cpu": "1"}}, "runtimeClassName": "boxed",
    "schedulerName": "stowage", "priorityClassName": "system-node-critical",
    "nodeSelector": {"disk": "ssd"}, "hostNetwork": True,
    "affinity": {"nodeAffinity": {REQUIRED: {"nodeSelectorTerms": [NODE_TERM]},
                                  PREFERRED: [{"weight": 3, "preference": NODE_TERM}]},
                 "podAffinity": {REQUIRED: [POD_TERM]},
                 "podAntiAffinity": {REQUIRED: [POD_TERM],
                                     PREFERRED: [{"weight": 1, "podAffinityTerm": POD_TERM}]}},
    "tolerations": [{"key": "edge", "operator": "Equal", "value": "far", "effect": "NoExecute",
                     "tolerationSeconds": 0}],
    "topologySpreadConstraints": [{
        "maxSkew": 2, "minDomains": 3, "topologyKey": "rack", "whenUnsatisfiable": "DoNotSchedule",
        "labelSelector": SELECTOR, "matchLabelKeys": ["shard"], "nodeAffinityPolicy": "Ignore",
        "nodeTaintsPolicy": "Honor"}],
    "volumes": [{"name": "a", "persistentVolumeClaim": {"claimName": "data"}},
                {"name": "b", "emptyDir": {"medium": "Memory"}}, {"name": "c", "emptyDir": {}},
                {"name": "d", "hostPath": {"path": "/data"}},
                {"name": "e", "ephemeral": {"volumeClaimTemplate": {"spec": CLAIM}}},
                {"name": "f", "configMap": {"name": "c", "items": [{"key": "k", "path": "k"}]}}]}
METADATA = {"name": "web", "labels": LABELS,
            "annotations": {"stowage.dev/sends-to": "café=1MB\n\0", "stowage.dev/app": ""}}
OWNER = {"apiVersion": "apps/v1", "kind": "ReplicaSet", "name": "web", "uid": "1",
         "controller": False}


def container_status(name: str) -> Object:
    return {"name": name, "image": "example", "imageID": "", "ready": True, "restartCount": 0,
            "resources": RESOURCES, "allocatedResources": {"cpu": "300m"}}


def make_objects(cluster: Cluster) -> None:
    cluster.apply({"apiVersion": "node.k8s.io/v1", "kind": "RuntimeClass", "handler": "boxed",
                   "metadata": {"name": "boxed"}, "overhead": {"podFixed": {"cpu": "10m"}}})
    cluster.apply({"apiVersion": "v1", "kind": "Pod", "spec": {**SPEC, "nodeName": "n1"},
                   "metadata": {**METADATA, "ownerReferences": [OWNER]}})
    cluster.patch("Pod", "web/status", {"status": {
        "phase": "Running", "podIP": "192.0.2.1", "resize": "InProgress",
        "conditions": [{"type": "PodResizePending", "status": "True", "reason": "Deferred"}],
        "resources": RESOURCES, "allocatedResources": {"cpu": "1500m"},
        "containerStatuses": [container_status("main")],
        "initContainerStatuses": [container_status("side")]}})
    cluster.api.delete("Pod", "web", cluster.namespace)
    template = {"metadata": METADATA, "spec": {**SPEC, "schedulingGates": [{"name": "a.b/c"}]}}
    spec = {"replicas": 0, "selector": {"matchLabels": LABELS}, "template": template}
    strategy = {"rollingUpdate": {"maxSurge": "30%", "maxUnavailable": 0}}
    cluster.apply({"apiVersion": "apps/v1", "kind": "ReplicaSet", "metadata": METADATA,
                   "spec": {**spec, "replicas": 3}},
                  {"apiVersion": "apps/v1", "kind": "Deployment", "metadata": METADATA,
                   "spec": {**spec, "paused": True, "strategy": strategy}})
    cluster.patch("Deployment", "web/status", {"status": {"conditions": [
        {"type": "Progressing", "status": "False", "reason": "ProgressDeadlineExceeded"}]}})


def main() -> None:
    with open_cluster("local") as cluster:
        assert isinstance(cluster.provider, LocalProvider)
        with cluster.provider.controllers_paused():
            make_objects(cluster)
            cluster.provider.restart_api_server()  # so that it forgets its history
            paths = [f"{cluster.api.path(kind, '', cluster.namespace)}?watch=true&timeoutSeconds=1"
                     for kind in ("Pod", "ReplicaSet", "Deployment")]
            paths.append(f"{paths[0]}&resourceVersion=1")  # which is too old
            for form, media_type in FORMS.items():
                (ROOT / f"tests/fuzz/seeds/watch/recorded.{form}").write_bytes(
                    b"".join(cluster.api.fetch(path, {"Accept": media_type})[1] for path in paths))


if __name__ == "__main__":
    main()
