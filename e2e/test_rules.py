"""Stowage counts requests and admits nodes as Kubernetes does, and its plans keep every rule."""
import json
import os
import subprocess
from collections import Counter

from e2e.harness import wait_for
from e2e.harness.objects import decisions
from e2e.harness.tools import tool
from tests.process.programs import deployment, listing, node, nodes_of, plan, run

ORDINARY = {"schedulerName": "default-scheduler"}
REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution"
HOST = "kubernetes.io/hostname"
ZONE = "topology.kubernetes.io/zone"


def container(name, request=None, limit=None, **more):
    amounts = {"requests": request, "limits": limit}
    resources = {key: {"cpu": cpu} for key, cpu in amounts.items() if cpu}
    return {"name": name, "image": "example", "resources": resources, **more}


def term(app, key=HOST):
    return {"topologyKey": key, "labelSelector": {"matchLabels": {"app": app}}}


def node_terms(*terms):
    """Each term is a list of (key, operator, value...)."""
    return {"nodeSelectorTerms": [
        {"matchExpressions": [{"key": key, "operator": operator, "values": values}
                              for key, operator, *values in tests]} for tests in terms]}


def shared_disk(read_only):
    """kube-scheduler keeps a disk's readers off its writer's node. Stowage has no such rule."""
    return {"volumes": [{"name": "disk", "iscsi": {
        "targetPortal": "storage.example", "iqn": "iqn.2001-04.com.example:disk", "lun": 0,
        "readOnly": read_only}}]}


def refusals(cluster):
    """What kube-scheduler says of each pod that it could not place."""
    return [condition["message"] for pod in cluster.pods()
            for condition in pod["status"].get("conditions", [])
            if condition.get("reason") == "Unschedulable"]


def test_requests_are_to_the_millicore_those_of_kube_scheduler(cluster):
    sidecar = container("proxy", "150m", restartPolicy="Always")
    shapes = {
        "limits": {"containers": [container("a", limit="0.7"), container("b", "1e-1", "2")]},
        "defaults": {"containers": [container("a"), container("b", limit="1500u")]},
        "early-sidecar": {"initContainers": [sidecar, container("setup", "400m")]},
        "late-sidecar": {"initContainers": [container("setup", "400m"), sidecar]},
        "overhead": {"runtimeClassName": "boxed"},
    }
    if int(cluster.api.request("GET", "/version")["minor"].rstrip("+")) >= 34:
        shapes["pod-level"] = {"resources": {"requests": {"cpu": "900m"}}}
        shapes["pod-limit"] = {"resources": {"limits": {"cpu": "3"}}}
    defaults = [
        {"apiVersion": "v1", "kind": "LimitRange", "metadata": {"name": "defaults"},
         "spec": {"limits": [{"type": "Container", "defaultRequest": {"cpu": "330m"}}]}},
        {"apiVersion": "node.k8s.io/v1", "kind": "RuntimeClass", "metadata": {"name": "boxed"},
         "handler": "boxed", "overhead": {"podFixed": {"cpu": "35m"}}}]
    workloads = [deployment(name, spec=spec) for name, spec in shapes.items()]
    ours = plan([node("big", cpu="64"), *defaults, *workloads])["placements"]
    assert len(ours) == len(shapes)

    # One node has just what we counted, and another a millicore less.
    probes = []
    for row in ours:
        for suffix, spare in (("exact", 0), ("short", -1)):
            name = f"{row['workload']}-{suffix}"
            spec = {**shapes[row["workload"]], **ORDINARY, "nodeSelector": {HOST: name}}
            probes += [node(name, cpu=f"{round(row['cpu'] * 1000) + spare}m"),
                       deployment(name, spec=spec)]
    cluster.apply(*defaults, *probes)
    cluster.wait_bound(len(shapes))
    wait_for(lambda: sum("Insufficient cpu" in why for why in refusals(cluster)) == len(shapes),
             "the short nodes to be refused")
    assert set(cluster.placement()) == {f"{name}-exact" for name in shapes}


def test_eligible_nodes_are_those_of_kube_scheduler(cluster):
    def taint(effect):
        return {"taints": [{"key": "team", "value": "red", "effect": effect}]}

    def affinity(*terms):
        return {"affinity": {"nodeAffinity": {REQUIRED: node_terms(*terms)}}}

    nodes = [node("ssd", labels={"disk": "ssd", "cores": "16"}),
             node("hdd", labels={"disk": "hdd", "cores": "4"}),
             node("plain"),
             node("reserved", labels={"disk": "ssd"}, spec=taint("NoSchedule")),
             node("evicting", spec=taint("NoExecute")),
             node("shy", spec=taint("PreferNoSchedule")),
             node("cordoned", spec={"unschedulable": True})]
    demands = {
        "nothing": {},
        "selector": {"nodeSelector": {"disk": "ssd"}},
        "not-in": affinity([("disk", "NotIn", "ssd")]),
        "either": affinity([("cores", "Gt", "8")], [("disk", "Exists"), ("cores", "Lt", "8")]),
        "wrong-value": {"tolerations": [{"key": "team", "value": "blue"}]},
        "one-effect": {"tolerations": [{"key": "team", "value": "red", "effect": "NoExecute"}]},
        "any-effect": {"tolerations": [{"key": "team", "operator": "Exists"}]},
        "cordon": {"tolerations": [{"key": "node.kubernetes.io/unschedulable",
                                    "operator": "Exists"}]},
    }

    def probes(scheduler, first_port):
        """A host port makes each take every node that it may, once."""
        return [deployment(name, len(nodes), spec={
            **spec, "schedulerName": scheduler,
            "containers": [container("main", ports=[{"containerPort": 80, "hostPort": port}])]})
            for port, (name, spec) in enumerate(demands.items(), first_port)]

    cluster.apply(*nodes)
    ours = plan([*cluster.items("Node"), *probes("stowage", 8000)], code=1)
    expected = {name: nodes_of(ours, name) for name in demands}
    placed = sum(len(where) for where in expected.values())
    for scheduler, first_port in (("default-scheduler", 8000), ("stowage", 9000)):
        cluster.namespace = cluster.new_namespace()
        cluster.apply(*probes(scheduler, first_port))
        cluster.wait_bound(placed)
        wait_for(lambda: len(refusals(cluster)) == len(demands) * len(nodes) - placed,
                 "the other replicas to be refused")
        assert cluster.placement() == expected, scheduler


def test_rules_hold_against_the_pull_of_traffic(cluster):
    zones = {"a1": "a", "a2": "a", "b1": "b", "b2": "b"}
    cluster.apply(*(node(name, labels={ZONE: zone}) for name, zone in zones.items()),
                  deployment("hermit", spec={
                      **ORDINARY, "nodeSelector": {HOST: "a1"},
                      "affinity": {"podAntiAffinity": {REQUIRED: [term("hub", ZONE)]}}}))
    cluster.wait_bound(1)
    spread = {"maxSkew": 1, "whenUnsatisfiable": "DoNotSchedule", **term("spread", ZONE)}
    soft_spread = {"maxSkew": 1, "whenUnsatisfiable": "ScheduleAnyway", **term("even")}
    preferred = {"preferredDuringSchedulingIgnoredDuringExecution": [
        {"weight": 1, "podAffinityTerm": term("polite")}]}
    pull = {"sends_to": "hub=1GB"}
    cluster.apply(
        deployment("hub", sends_to="hermit=100GB"),
        deployment("apart", 3, spec={"affinity": {"podAntiAffinity": {REQUIRED: [term("apart")]}}},
                   **pull),
        deployment("spread", 4, spec={"topologySpreadConstraints": [spread]}, **pull),
        deployment("polite", 3, spec={"affinity": {"podAntiAffinity": preferred}}, **pull),
        deployment("even", 4, spec={"topologySpreadConstraints": [soft_spread]}, **pull),
        deployment("capped", 4, max_per_node=2, **pull),
        deployment("follower", spec={"affinity": {"podAffinity": {REQUIRED: [term("hermit")]}}},
                   **pull),
        deployment("free", 2, **pull))
    cluster.wait_bound(23)

    where = cluster.placement()
    (hub,) = where["hub"]
    assert zones[hub] == "b"
    assert where["free"] == {hub: 2}
    assert where["capped"][hub] == 2 and max(where["capped"].values()) == 2
    assert len(where["apart"]) == len(where["polite"]) == 3 and len(where["even"]) == 4
    assert where["follower"] == {"a1": 1}
    assert Counter(zones[name] for name in Counter(where["spread"]).elements()) == {"a": 2, "b": 2}


def test_gpus_the_pod_count_and_unready_nodes_bound_the_plan(cluster):
    """Each caller would rather join `hub`, and all three kinds of limit send some elsewhere."""
    gpu = "example.com/gpu"
    down = node("down", room={gpu: "8"})
    down["status"]["conditions"] = [{"type": "Ready", "status": "False"}]
    cluster.apply(node("small", room={"pods": "3", gpu: "1"}), node("gpus", room={gpu: "2"}),
                  node("plain"), down)
    render = deployment("render", 3, sends_to="hub=1GB", spec={"containers": [
        {"name": "main", "image": "example", "resources": {"limits": {gpu: "1"}}}]})
    cluster.apply(deployment("hub", spec={"nodeName": "small"}), render,
                  deployment("web", 3, sends_to="hub=1MB"))
    cluster.wait_bound(7)
    where = cluster.placement()
    assert where["render"] == {"small": 1, "gpus": 2}
    assert where["web"]["small"] == 1 and "down" not in where["web"]
    assert decisions(cluster.pods("render") + cluster.pods("web")) == {"planned"}


def test_the_offer_is_final_where_a_rule_is_not_modelled(cluster):
    cluster.apply(node("n1"), node("n2"),
                  deployment("db", spec={"nodeName": "n1", **shared_disk(read_only=False)}))
    cluster.wait_bound(1)
    cluster.apply(deployment("web", sends_to="db=1MB", spec=shared_disk(read_only=True)))
    assert decisions(cluster.wait_bound(1, "web")) == {"repaired"}
    assert cluster.placement()["web"] == {"n2": 1}


def test_callers_go_to_the_nodes_of_a_stateful_sets_volumes(cluster):
    storage = {"accessModes": ["ReadWriteOnce"], "storageClassName": ""}
    claim = {**storage, "resources": {"requests": {"storage": "1Gi"}}}
    cluster.apply(*(node(f"n{i}") for i in range(1, 5)))
    for ordinal, host in enumerate(("n4", "n2")):
        cluster.apply(
            {"apiVersion": "v1", "kind": "PersistentVolume", "metadata": {"name": f"disk-{host}"},
             "spec": {**storage, "capacity": {"storage": "1Gi"}, "local": {"path": "/data"},
                      "nodeAffinity": {"required": node_terms([(HOST, "In", host)])}}},
            {"apiVersion": "v1", "kind": "PersistentVolumeClaim",
             "metadata": {"name": f"data-db-{ordinal}"},
             "spec": {**claim, "volumeName": f"disk-{host}"}})
    wait_for(lambda: all(item["status"]["phase"] == "Bound"
                         for item in cluster.items("PersistentVolumeClaim")), "the claims to bind")
    db = {**deployment("db", 2, routing="local"), "kind": "StatefulSet"}
    db["spec"]["volumeClaimTemplates"] = [{"metadata": {"name": "data"}, "spec": claim}]
    cluster.apply(db, deployment("web", 2, sends_to="db=1GB"))
    cluster.wait_bound(4)
    assert cluster.placement() == {"db": {"n4": 1, "n2": 1}, "web": {"n4": 1, "n2": 1}}


def test_a_dump_of_the_cluster_counts_each_pod_once(cluster):
    agent = {**deployment("agent", cpu="300m", spec=ORDINARY), "kind": "DaemonSet"}
    del agent["spec"]["replicas"]
    cluster.apply(node("n1", cpu="1"), node("n2", cpu="1"), agent, deployment("web", 3, cpu="300m"))
    cluster.wait_bound(5)
    for kinds in ("nodes,all", "nodes,deployments,daemonsets,pods"):
        dump = cluster.kubectl("get", kinds, "-o", "yaml")
        # There is room for just one more.
        more = "---\n" + json.dumps(deployment("more", 2, cpu="300m"))
        done = run("stowage", "plan", "-f", "-", "-o", "json", stdin=dump + more, code=1)
        result = json.loads(done.stdout)
        assert nodes_of(result, "web") == cluster.placement()["web"]
        assert [(row["workload"], row["replicas"]) for row in result["unplaced"]] == [("more", 1)]


def test_kubectl_takes_what_annotate_prints(cluster):
    env = [{"name": "DB_HOST", "value": "db"}, {"name": "CACHE", "value": "no"}]
    app = listing([
        deployment("web", 0, spec={"containers": [container("main", env=env)]}),
        deployment("db", 0),
        {"apiVersion": "v1", "kind": "Service", "metadata": {"name": "db"},
         "spec": {"selector": {"app": "db"}, "ports": [{"port": 5432}]}}])

    def sends_to():
        return cluster.get("Deployment", "web")["metadata"]["annotations"]["stowage.dev/sends-to"]

    annotated = run("stowage", "annotate", "-f", "-", stdin=app).stdout
    cluster.kubectl("apply", "-f", "-", stdin=annotated)
    assert sends_to() == "db"

    cluster.kubectl("annotate", "deployment/web", "stowage.dev/sends-to-")
    dump = cluster.kubectl("get", "deployments,services", "-o", "yaml")
    script = run("stowage", "annotate", "-f", "-", "-o", "patch", stdin=dump).stdout
    subprocess.run(["sh", "-e"], input=script, text=True, check=True, env={
        "PATH": f"{os.path.dirname(tool('kubectl'))}:{os.environ['PATH']}",
        "KUBECONFIG": str(cluster.provider.kubeconfig), "HOME": str(cluster.provider.state)})
    assert sends_to() == "db"
