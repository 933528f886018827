"""The chart on a cluster: install, upgrade, `helm test`, several releases, and uninstall."""
import pytest

from e2e.harness import ROOT, ApiError, load, stays, wait_for
from e2e.harness.objects import decisions
from e2e.harness.release import Release
from e2e.harness.tools import CommandError
from tests.process.programs import deployment, node

TOPOLOGY = {"crossSiteWeight": 2.5, "links": [{"between": ["mall", "port"], "latency": "4ms"}]}
# Every kind of object that the chart can make.
KINDS = ("ClusterRole ClusterRoleBinding ConfigMap Deployment FlowSchema Lease Pod "
         "PodDisruptionBudget PriorityClass Role RoleBinding Service ServiceAccount "
         "Topology").split()


def topology(spec):
    return {"apiVersion": "stowage.dev/v1alpha1", "kind": "Topology",
            "metadata": {"name": "default"}, "spec": spec}


def is_allowed(cluster, verb, resource, group="", name="", namespace="default"):
    resource, _, subresource = resource.partition("/")
    return cluster.api.request("POST", "/apis/authorization.k8s.io/v1/subjectaccessreviews", {
        "spec": {"user": f"system:serviceaccount:{cluster.stowage.namespace}:stowage",
                 "resourceAttributes": {"verb": verb, "group": group, "resource": resource,
                                        "subresource": subresource, "name": name,
                                        "namespace": namespace}}})["status"]["allowed"]


def built_in(cluster):
    """All that makes up the cluster's own scheduler."""
    return [cluster.get("ClusterRole", "system:kube-scheduler"),
            cluster.get("ClusterRoleBinding", "system:kube-scheduler"),
            (cluster.get("Lease", "kube-scheduler", "kube-system") or {})
            .get("spec", {}).get("holderIdentity")]


def test_helm_test_passes(cluster):
    assert "Succeeded" in cluster.stowage.helm("test", "stowage")


def test_helm_can_wait_for_the_release(cluster):
    report = cluster.stowage.helm("upgrade", "stowage", "helm/stowage", "--reset-then-reuse-values",
                                  "--wait", "--timeout=90s")
    assert "kubectl apply -f examples/tickets" in report and "profile=production" in report
    assert cluster.stowage.leader()


def test_helm_test_fails_without_the_server(cluster, local):
    with local.pod(cluster.stowage.leader())["server"].down():
        with pytest.raises(CommandError, match="stowage-test.*[Ff]ailed"):
            cluster.stowage.helm("test", "stowage")
    cluster.delete("Pod", "stowage-test", cluster.stowage.namespace)


def test_the_pod_meets_the_restricted_security_standard(cluster):
    cluster.patch("Namespace", cluster.namespace,
                  {"metadata": {"labels": {"pod-security.kubernetes.io/enforce": "restricted"}}})
    installed = cluster.get("Deployment", "stowage", cluster.stowage.namespace)
    spec = installed["spec"]["template"]["spec"]
    dry_run = cluster.api.path("Pod", namespace=cluster.namespace) + "?dryRun=All"
    pod = {"metadata": {"name": "copy"}, "spec": {**spec, "serviceAccountName": "default"}}
    assert cluster.api.request("POST", dry_run, pod)["kind"] == "Pod"
    pod["spec"]["securityContext"] = {}
    with pytest.raises(ApiError, match="violates PodSecurity"):
        cluster.api.request("POST", dry_run, pod)


def test_the_service_account_may_schedule_and_no_more(cluster):
    assert is_allowed(cluster, "create", "pods/binding")
    assert is_allowed(cluster, "update", "leases", "coordination.k8s.io", "stowage",
                      cluster.stowage.namespace)
    assert not is_allowed(cluster, "create", "pods/eviction")
    assert not is_allowed(cluster, "patch", "pods/resize")
    assert not is_allowed(cluster, "patch", "deployments/scale", "apps")
    assert not is_allowed(cluster, "create", "configmaps")
    assert not is_allowed(cluster, "list", "secrets")


@pytest.mark.values({"flowSchema": {"enabled": True}})
def test_the_leases_renewals_do_not_share_a_queue_with_bindings(cluster):
    def level(path):
        """The UID of the priority level that the API server gives this request of Stowage's."""
        user = f"system:serviceaccount:{cluster.stowage.namespace}:stowage"
        headers, _ = cluster.api.fetch(path, {"Impersonate-User": user})
        return headers["X-Kubernetes-Pf-Prioritylevel-Uid"]

    elections = cluster.api.request(
        "GET", "/apis/flowcontrol.apiserver.k8s.io/v1/prioritylevelconfigurations/leader-election")
    lease = cluster.api.path("Lease", "stowage", cluster.stowage.namespace)
    wait_for(lambda: level(lease) == elections["metadata"]["uid"], "the FlowSchema to apply")
    assert level(cluster.api.path("Pod", namespace=cluster.namespace)) != level(lease)


def test_every_topology_of_the_examples_is_accepted(cluster):
    found = [item for file in sorted(ROOT.glob("examples/**/*.yaml")) for item in load(file)
             if item["kind"] == "Topology"]
    assert found
    spellings = {"defaults": {"latency": 0, "bandwidth": "25 MB/s"},
                 "sites": [{"name": "a", "range": 300, "latency": "200us", "bandwidth": "1gbps"}]}
    for item in found + [topology(spellings)]:
        cluster.apply(item)
        assert cluster.get("Topology", item["metadata"]["name"])["spec"] == item["spec"]


def test_a_wrong_topology_is_refused_with_its_field(cluster):
    for spec, field in [
        ({"defaults": {"latency": "fast"}}, "defaults.latency"),
        ({"links": [{"between": ["a"]}]}, "between"),
        ({"links": [{"between": ["a", "b"], "bandwidth": "4ms"}]}, "bandwidth"),
        ({"sites": [{"name": "a", "location": {"lat": 91, "lon": 0}}]}, "lat"),
        ({"sites": [{"name": "a"}, {"name": "a"}]}, "sites"),
        ({"dataPeers": "all"}, "dataPeers"),
        ({"crossSiteWieght": 1}, "crossSiteWieght"),
    ]:
        with pytest.raises(ApiError, match=field):
            cluster.api.create(topology(spec))


def test_two_releases_split_a_cluster(cluster):
    cluster.apply(*(node(f"{side}-{n}", labels={"pool": side})
                    for side in ("north", "south") for n in (1, 2)))
    south = Release(cluster.provider, "stowage-south")
    with pytest.raises(CommandError, match="stowage.stowage.*cannot be imported"):
        south.install()
    try:
        south.install({"schedulerName": "south", "nodePool": {"pool": "south"}})
        cluster.install({"nodePool": {"pool": "north"}})
        cluster.apply(
            deployment("up", 4, cpu="2", app="up"),
            deployment("down", 5, cpu="2", app="down", spec={"schedulerName": "south"}))
        assert decisions(cluster.wait_bound(8)) == {"planned"}
        # Even with room in the north, the fifth pod of the south must wait.
        cluster.scale("up", 3)
        cluster.wait_bound(7)
        stays(lambda: cluster.placement()["down"] == {"south-1": 2, "south-2": 2}, "the pool", 3)
        assert set(cluster.placement()["up"]) == {"north-1", "north-2"}
    finally:
        south.uninstall()


@pytest.mark.needs_host_names
def test_install_upgrade_and_uninstall_leave_the_cluster_as_it_was(cluster):
    def leftovers():
        return [f"{kind} {item['metadata']['name']}" for kind in KINDS for item in
                cluster.api.items(kind, labelSelector="app.kubernetes.io/instance=stowage")]

    cluster.stowage.uninstall()
    cluster.kubectl("delete", "crd", "topologies.stowage.dev")
    before = built_in(cluster)
    cluster.apply(node("n1"), deployment("early"))
    cluster.install({"replicaCount": 2, "topology": {"origin": "cloud"}})
    (early,) = cluster.wait_bound(1, "early")
    cluster.apply(deployment("other", spec={"schedulerName": "default-scheduler"}))
    assert decisions([early]) == {"planned"}
    assert decisions(cluster.wait_bound(1, "other")) == {None}

    old = {pod["metadata"]["name"] for pod in cluster.stowage.pods()}
    cluster.kubectl("apply", "--server-side", "--force-conflicts", "-f", "helm/stowage/crds")
    cluster.install({"replicaCount": 2, "mode": "advise", "topology": TOPOLOGY})
    assert len(old) == 2 and not old & {pod["metadata"]["name"] for pod in cluster.stowage.pods()}
    assert cluster.get("Topology", "default")["spec"] == TOPOLOGY
    cluster.apply(deployment("late"))
    assert decisions(cluster.wait_bound(1, "late")) == {"advised"}
    assert built_in(cluster) == before

    assert leftovers()
    cluster.stowage.uninstall()
    wait_for(lambda: not leftovers(), "the release's objects to go")
    assert cluster.get("Lease", "stowage", cluster.stowage.namespace) is None
    assert built_in(cluster) == before
    assert cluster.pods("early")[0]["metadata"]["uid"] == early["metadata"]["uid"]
    cluster.scale("other", 2)
    cluster.wait_bound(2, "other")
