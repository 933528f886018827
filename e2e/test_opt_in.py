"""A label on a namespace sends its new pods to Stowage, and taking it away strands none."""
import pytest

from e2e.harness import wait_for
from e2e.harness.objects import decisions
from tests.process.programs import deployment, node

pytestmark = pytest.mark.values({"namespaceOptIn": {"enabled": True}})

LABEL = "stowage.dev/enabled"


def plain(name, replicas=1, **annotations):
    item = deployment(name, replicas, **annotations)
    del item["spec"]["template"]["spec"]["schedulerName"]
    return item


def scheduler_for(cluster, namespace, metadata=None, **spec):
    return cluster.admit(namespace, metadata, **spec)["schedulerName"]


def label(cluster, namespace, value):
    cluster.patch("Namespace", namespace, {"metadata": {"labels": {LABEL: value}}})


def wait_scheduler(cluster, name):
    wait_for(lambda: scheduler_for(cluster, cluster.namespace) == name, f"new pods to get {name}")


def opt_in(cluster):
    label(cluster, cluster.namespace, "true")
    wait_scheduler(cluster, "stowage")


def test_only_ordinary_pods_of_a_labelled_namespace_are_taken(cluster):
    reserved = ["kube-system", "kube-public", cluster.stowage.namespace]
    unlabelled, declined = cluster.new_namespace(), cluster.new_namespace()
    label(cluster, declined, "false")
    try:
        for namespace in reserved:
            label(cluster, namespace, "true")
        opt_in(cluster)
        for namespace in *reserved, unlabelled, declined:
            assert scheduler_for(cluster, namespace) == "default-scheduler", namespace
    finally:
        for namespace in reserved:
            label(cluster, namespace, None)

    def owned_by(kind):
        return {"ownerReferences": [{"apiVersion": "apps/v1", "kind": kind, "name": "owner",
                                     "uid": "1", "controller": True}]}

    here = cluster.namespace
    assert scheduler_for(cluster, here, owned_by("StatefulSet")) == "stowage"
    assert scheduler_for(cluster, here, owned_by("DaemonSet")) == "default-scheduler"
    assert scheduler_for(cluster, here, schedulerName="volcano") == "volcano"
    assert scheduler_for(cluster, here, nodeName="n1") == "default-scheduler"


def test_plain_manifests_are_planned_until_the_label_goes(cluster):
    opt_in(cluster)
    cluster.apply(*(node(f"n{i}") for i in range(3)), plain("web", 3, sends_to="db=1MB"),
                  plain("db"))
    assert decisions(cluster.wait_ready(4)) == {"planned"}
    assert cluster.traffic() == 0

    label(cluster, cluster.namespace, None)
    wait_scheduler(cluster, "default-scheduler")
    cluster.scale("web", 5)
    assert decisions(cluster.wait_ready(6)) == {"planned", None}


def test_new_pods_run_after_the_release_is_removed(cluster):
    opt_in(cluster)
    cluster.apply(node("n1"), plain("web"))
    assert decisions(cluster.wait_ready(1)) == {"planned"}

    cluster.stowage.uninstall()
    wait_scheduler(cluster, "default-scheduler")
    cluster.scale("web", 3)
    assert decisions(cluster.wait_ready(3)) == {"planned", None}
