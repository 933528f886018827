"""An upgrade from the last release, with its values and Topology, while an app is rolling."""
import json

import pytest

from e2e.harness import load, wait_for
from e2e.harness.objects import decisions, merged
from e2e.harness.released import RELEASED_IMAGE, released
from e2e.test_template import container, render
from tests.process.programs import deployment, node

TOPOLOGY = {"crossSiteWeight": 4, "defaults": {"latency": "2ms"},
            "links": [{"between": ["n0", "n1"], "latency": "4ms", "bandwidth": "200Mbps"}]}
VALUES = {"topology": TOPOLOGY, "apiQPS": 150, "server": {"settle": "500ms"},
          "metrics": {"bindAddress": "0.0.0.0"}, "rebalancer": {"enabled": True, "maxMoves": 2}}


def images(cluster):
    return {pod["spec"]["containers"][0]["image"] for pod in cluster.stowage.pods()}


def test_the_released_values_render_without_any_newer_one():
    """As `helm upgrade --reuse-values` passes them: null removes a default of this chart."""
    def nulls(new, old):
        return {key: nulls(value, old[key]) if key in old else None for key, value in new.items()
                if key not in old or isinstance(value, dict)}

    (old,), (new,) = load(released() / "helm/stowage/values.yaml"), load("helm/stowage/values.yaml")
    reused = render(merged(nulls(new, old), old))
    assert container(reused, "server")["args"] == container(render(), "server")["args"]
    assert container(reused, "shim")["args"] == container(render(old), "shim")["args"]


@pytest.mark.needs_local
def test_an_upgrade_in_mid_rollout_loses_nothing(cluster):
    cluster.stowage.uninstall()
    cluster.kubectl("delete", "crd", "topologies.stowage.dev")
    try:
        cluster.stowage.install(VALUES, released() / "helm/stowage")
        assert images(cluster) == {RELEASED_IMAGE}
        assert "stowage-server 0.1.0" in cluster.stowage.logs("server")
        roll_through_an_upgrade(cluster)
    finally:
        cluster.stowage.uninstall()
        cluster.kubectl("apply", "--server-side", "--force-conflicts", "-f", "helm/stowage/crds")


def roll_through_an_upgrade(cluster):
    web = deployment("web", 8, sends_to="db=8MB")
    web["spec"].update(minReadySeconds=2,
                       strategy={"rollingUpdate": {"maxSurge": 1, "maxUnavailable": 0}})
    priced = deployment("api", objective="cost", app="api", demand="n0=50/s", work="10ms",
                        deadline="50ms", cpu="1")
    cluster.apply(*(node(f"n{i}") for i in range(3)), web, deployment("db"), priced)
    old = {pod["metadata"]["name"] for pod in cluster.wait_ready(8, "web")}
    others = {cluster.wait_ready(1, name)[0]["metadata"]["uid"] for name in ("db", "api")}
    routes = wait_for(lambda: cluster.get("ConfigMap", "stowage-routes"), "the routing table")

    def still_old():
        return old & {pod["metadata"]["name"] for pod in cluster.pods("web")}

    cluster.kubectl("rollout", "restart", "deployment/web")
    wait_for(lambda: len(still_old()) < 8, "the rollout to start")
    # The steps of docs/install.md.
    cluster.kubectl("apply", "--server-side", "--force-conflicts", "-f", "helm/stowage/crds")
    cluster.stowage.helm("upgrade", "stowage", "helm/stowage", "--reset-then-reuse-values")
    assert still_old(), "the rollout was over before the upgrade"
    cluster.stowage.wait_ready()
    assert RELEASED_IMAGE not in images(cluster)
    assert not cluster.stowage.gates()

    wait_for(lambda: not still_old(), "the rollout to end", 180)
    cluster.scale("web", 9)
    assert "planned" in decisions(cluster.wait_ready(9, "web"))
    assert "ordinary" not in decisions(cluster.pods())
    assert cluster.traffic() == 0
    assert others <= {pod["metadata"]["uid"] for pod in cluster.pods()}
    assert cluster.get("Topology", "default")["spec"] == TOPOLOGY
    assert "--rebalance-max-moves=2" in cluster.stowage.leader()["spec"]["containers"][1]["args"]
    table = cluster.get("ConfigMap", "stowage-routes")["data"]["api.json"]
    assert json.loads(table)["routes"] == json.loads(routes["data"]["api.json"])["routes"]
    cluster.stowage.helm("upgrade", "stowage", "helm/stowage", "--reset-then-reuse-values")
    assert cluster.stowage.gates()
