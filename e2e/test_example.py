"""The main job: the example's pods land where the traffic plan says."""
import pytest

from e2e.harness import load, wait_for, with_scheduler
from e2e.harness.objects import count_pods, decisions, merged, quantity
from tests.process.programs import listing, plan, run

APP = load("examples/video")
PODS = count_pods(APP)
# test_survival.py has the example as it is, with the production profile.
ON_PAPER = [merged(item, {"metadata": {"annotations": {"stowage.dev/profile": "paper"}}})
            if item["kind"] == "Deployment" else item for item in APP]


def offline_traffic(cluster):
    """What `stowage plan` gives for the example, on the cluster as it stands."""
    present = cluster.items("Node") + cluster.items("Topology")
    # Real nodes run daemons and a volume provisioner, which take room.
    for namespace in "kube-system", "local-path-storage":
        present += cluster.api.items("Pod", namespace)
    (value,) = [group["value"] for group in plan(present + ON_PAPER)["groups"]
                if "video" in group["apps"]]
    return value


def test_the_example_needs_several_nodes():
    wanted = sum(item["spec"]["replicas"] * quantity(container["resources"]["requests"]["cpu"])
                 for item in APP if item["kind"] == "Deployment"
                 for container in item["spec"]["template"]["spec"]["containers"])
    largest = max(quantity(item["status"]["allocatable"]["cpu"])
                  for item in load("examples/nodes.yaml") if item["kind"] == "Node")
    assert wanted > 2 * largest
    assert run("stowage", "plan", "-f", "examples/nodes.yaml", "-f", "examples/video").stdout


def test_the_example_lands_as_planned_and_beats_the_default_scheduler(cluster):
    cluster.add_example_nodes()
    cluster.apply(*with_scheduler(APP, "default-scheduler"))
    cluster.wait_bound(PODS)
    stock = cluster.traffic()
    cluster.reset()

    cluster.add_example_nodes()
    planned = offline_traffic(cluster)
    cluster.kubectl("apply", "-f", "-", stdin=listing(ON_PAPER))
    pods = cluster.wait_bound(PODS)

    assert cluster.overbooked() == []
    assert cluster.traffic() == pytest.approx(planned)
    assert cluster.traffic() < stock / 2
    assert max(cluster.placement()["alerts"].values()) == 1
    assert decisions(pods) == {"planned"}
    wait_for(lambda: cluster.stowage.metrics().total("stowage_holds") == 0, "the holds to end")


def test_an_event_tells_where_each_pod_went(cluster):
    cluster.add_example_nodes()
    cluster.apply(*APP)
    pods = cluster.wait_bound(PODS)

    wait_for(lambda: len(cluster.events("Planned")) >= PODS, "an Event for each pod")
    told = {event["involvedObject"]["uid"]: event["message"] for event in cluster.events("Planned")}
    for pod in pods:
        assert pod["spec"]["nodeName"] in told[pod["metadata"]["uid"]]
