"""What the chart renders, for every kind of cluster and value. These tests need Helm alone."""
import json
import re

import pytest
import yaml

from e2e.harness import ROOT
from e2e.harness.tools import CHART, CommandError, run, tool

VALUES = yaml.safe_load((CHART / "values.yaml").read_text())
SCHEMA = json.loads((CHART / "values.schema.json").read_text())
SWITCHES = {"autosize": {"deployments/scale", "statefulsets/scale", "pods/resize"},
            "rebalancer": {"pods/eviction"}}


def render(values=None, version="v1.33.0", release="stowage"):
    text = run(tool("helm"), "template", release, CHART, f"--kube-version={version}",
               "--skip-tests", "--values=-", stdin=json.dumps(values or {}))
    return [item for item in yaml.safe_load_all(text) if item]


def of_kind(objects, kind):
    return [item for item in objects if item["kind"] == kind]


def pod_spec(objects):
    return of_kind(objects, "Deployment")[0]["spec"]["template"]["spec"]


def container(objects, name):
    return next(each for each in pod_spec(objects)["containers"] if each["name"] == name)


def rules(objects):
    return [rule for item in objects for rule in item.get("rules", [])]


def writable(objects):
    return {resource for rule in rules(objects) for resource in rule["resources"]
            if set(rule["verbs"]) - {"get", "list", "watch"}}


def test_helm_lint_finds_nothing():
    report = run(tool("helm"), "lint", "--strict", "--kube-version=1.30.0", CHART)
    assert "0 chart(s) failed" in report


def test_the_chart_has_the_version_of_the_programs():
    version = re.search(r"project\(stowage VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[1]
    assert container(render(), "shim")["image"] == f"stowage:{version}"


def test_the_schema_lists_exactly_the_values():
    def compare(values, schema, path):
        if "$ref" in schema:
            schema = SCHEMA["definitions"][schema["$ref"].rpartition("/")[2]]
        if "properties" in schema:
            assert set(schema["properties"]) - {"global"} == set(values), path
            for key, value in values.items():
                compare(value, schema["properties"][key], f"{path}.{key}")

    compare(VALUES, SCHEMA, "")


@pytest.mark.parametrize("values, complaint", [
    ({"replicas": 3}, "replicas"),
    ({"server": {"timelimit": "1s"}}, "timelimit"),
    ({"mode": "strict"}, "mode"),
    ({"profile": "prod"}, "profile"),
    ({"routing": {"mode": "same-node"}}, "mode"),
    ({"telemetry": {"url": "prometheus:9090"}}, "url"),
    ({"namespaceOptIn": {"enabled": True}}, "Kubernetes 1.36, and this cluster has v1.33.0"),
    ({"schedulingGate": {"enabled": True}}, "put the gate stowage.dev/plan in your pod templates"),
    ({"server": {"settle": "soon"}}, "settle"),
    ({"schedulerName": "Edge Scheduler"}, "schedulerName"),
    ({"schedulerName": "default-scheduler"}, "Choose another"),
    ({"scheduler": {"initialBackoffSeconds": 5}}, "Raise scheduler.maxBackoffSeconds"),
    ({"serviceAccount": {"create": False}}, "Set serviceAccount.name"),
    ({"metrics": {"service": {"enabled": False}, "serviceMonitor": {"enabled": True}}},
     "needs a Service"),
])
def test_a_wrong_value_is_refused_by_name(values, complaint):
    with pytest.raises(CommandError, match=complaint):
        render(values)


@pytest.mark.parametrize("version, tag, probe", [
    ("v1.37.2", "v1.37.2", "/readyz"),
    ("v1.31.1+k3s1", "v1.31.1", "/readyz"),
    ("v1.30.8-eks-2d5f260", "v1.30.8", "/healthz"),
    ("1.31", "v1.31.0", "/readyz"),
    ("1.30", "v1.30.0", "/healthz"),
    ("v1.32.4-gke.1106006", "v1.32.4", "/readyz"),
])
def test_kube_scheduler_follows_the_cluster(version, tag, probe):
    scheduler = container(render(version=version), "kube-scheduler")
    assert scheduler["image"] == f"registry.k8s.io/kube-scheduler:{tag}"
    assert scheduler["readinessProbe"]["httpGet"]["path"] == probe


def test_an_older_cluster_is_refused():
    with pytest.raises(CommandError, match="kubeVersion"):
        render(version="v1.29.9+k3s1")


def test_images_can_be_pinned():
    digest = "sha256:" + "5" * 64
    objects = render({"image": {"repository": "example.com/stowage", "tag": "7", "digest": digest},
                      "scheduler": {"image": {"tag": "v1.32.0"}}})
    assert container(objects, "server")["image"] == f"example.com/stowage:7@{digest}"
    assert container(objects, "kube-scheduler")["image"].endswith(":v1.32.0")


def test_by_default_the_charts_own_roles_change_only_pods_routes_and_the_lease():
    objects = render()
    assert writable(objects) == {"pods", "configmaps", "leases"}
    assert writable(render({"routes": {"enabled": False}})) == {"pods", "leases"}
    assert "*" not in json.dumps(rules(objects))


@pytest.mark.parametrize("switch", SWITCHES)
def test_a_switch_grants_its_own_rights_and_no_others(switch):
    granted = writable(render({switch: {"enabled": True}}))
    for name, resources in SWITCHES.items():
        assert granted & resources == (resources if name == switch else set())


def test_only_routing_apply_grants_the_right_to_change_services():
    planned = render({"profile": "production", "routing": {"mode": "auto"}})
    assert "--profile=production" in container(planned, "server")["args"]
    assert "--routing=auto" in container(planned, "shim")["args"]
    assert "--set-routing" not in container(planned, "shim")["args"]
    assert writable(planned) == writable(render())
    applied = render({"routing": {"apply": True}})
    assert "--set-routing" in container(applied, "shim")["args"]
    assert writable(applied) - writable(planned) == {"services"}


def test_telemetry_passes_a_query_as_it_is_and_mounts_its_secrets():
    query = 'label_replace(sum by (a) (\nrate(x{job="a: #b"}[5m])), "to", "$1 $(HOME)", "a", ".*")'
    values = {"query": query, "tokenSecret": {"name": "reader"}, "caSecret": {"name": "authority"},
              "trusted": ["mesh", "probes"]}
    assert render({"telemetry": values}) == render()

    objects = render({"telemetry": {"url": "https://prometheus:9090", **values}})
    shim = container(objects, "shim")
    flags = dict(argument.partition("=")[::2] for argument in shim["args"])
    assert flags["--telemetry-query"] == query.replace("$", "$$")
    assert flags["--telemetry-trusted"] == "mesh,probes"
    assert "--telemetry-source" not in flags
    mounts = {mount["name"]: mount["mountPath"] for mount in shim["volumeMounts"]}
    files = {f"{mounts[volume['name']]}/{item['path']}": (secret["secretName"], item["key"])
             for volume in pod_spec(objects)["volumes"] if (secret := volume.get("secret"))
             for item in secret["items"]}
    assert files == {flags["--telemetry-token-file"]: ("reader", "token"),
                     flags["--telemetry-ca-file"]: ("authority", "ca.crt")}


@pytest.mark.parametrize("values, version, gated", [
    ({}, "v1.36.0", True),
    ({}, "v1.35.9", False),
    ({"rbac": {"create": False}}, "v1.36.0", False),
    ({"rbac": {"create": False}, "schedulingGate": {"enabled": True}}, "v1.36.0", True),
    ({"schedulingGate": {"enabled": False}}, "v1.36.0", False),
    ({"schedulingGate": None}, "v1.36.0", False),
])
def test_pods_get_the_gate_where_the_cluster_allows_unless_told(values, version, gated):
    assert bool(of_kind(render(values, version), "MutatingAdmissionPolicy")) == gated


def test_stowages_own_pods_outrank_workloads_unless_a_class_is_named():
    objects = render()
    (own,) = of_kind(objects, "PriorityClass")
    assert pod_spec(objects)["priorityClassName"] == own["metadata"]["name"]
    named = render({"priorityClassName": "system-cluster-critical"})
    assert pod_spec(named)["priorityClassName"] == "system-cluster-critical"
    assert not of_kind(named, "PriorityClass")


@pytest.mark.parametrize("address, shim, scheduler", [
    (None, ":7422", "0.0.0.0"),
    ("0.0.0.0", "0.0.0.0:7422", "0.0.0.0"),
    ("[::]", "[::]:7422", "::"),
])
def test_probes_are_served_on_both_families_unless_one_is_chosen(address, shim, scheduler):
    objects = render({"metrics": {"bindAddress": address}} if address else {})
    assert f"--status-listen={shim}" in container(objects, "shim")["args"]
    assert f"--bind-address={scheduler}" in container(objects, "kube-scheduler")["args"]


def test_a_dry_run_of_the_rebalancer_cannot_evict():
    objects = render({"rebalancer": {"enabled": True, "dryRun": True}})
    assert "--rebalance-dry-run=true" in container(objects, "shim")["args"]
    assert "pods/eviction" not in writable(objects)


def test_every_container_is_confined_probed_and_small():
    spec = pod_spec(render())
    assert spec["securityContext"]["runAsNonRoot"]
    assert "schedulerName" not in spec
    for each in spec["containers"]:
        assert each["securityContext"] == {"allowPrivilegeEscalation": False,
                                           "readOnlyRootFilesystem": True,
                                           "capabilities": {"drop": ["ALL"]}}
        assert "livenessProbe" in each
        assert int(each["resources"]["requests"]["cpu"].removesuffix("m")) <= 50


def test_optional_objects_appear_only_when_asked_for():
    def kinds(values):
        return {item["kind"] for item in render(values)}

    usual = kinds({})
    assert usual - kinds({"replicaCount": 1}) == {"PodDisruptionBudget"}
    assert usual - kinds({"rbac": {"create": False}}) == {
        "ClusterRole", "ClusterRoleBinding", "PriorityClass", "Role", "RoleBinding"}
    assert kinds({"topology": {"crossSiteWeight": 1}}) - usual == {"Topology"}
    assert kinds({"metrics": {"serviceMonitor": {"enabled": True}}}) - usual == {"ServiceMonitor"}


def test_the_service_monitor_finds_the_metrics_port():
    objects = render({"metrics": {"serviceMonitor": {"enabled": True, "labels": {"team": "a"}}}})
    (monitor,), (service,) = of_kind(objects, "ServiceMonitor"), of_kind(objects, "Service")
    (port,) = service["spec"]["ports"]
    assert monitor["metadata"]["labels"]["team"] == "a"
    selected = monitor["spec"]["selector"]["matchLabels"]
    assert selected.items() <= service["metadata"]["labels"].items()
    assert monitor["spec"]["endpoints"][0]["port"] == port["name"]
    assert port["targetPort"] == container(objects, "shim")["ports"][0]["name"]


def test_a_long_release_name_leaves_room_for_a_pods_host_name():
    (deployment,) = of_kind(render(release="r" * 53), "Deployment")
    assert len(deployment["metadata"]["name"] + "-0123456789-abcde") <= 63
