"""`stowage plan -o manifests`: what it prints must plan again to the same result."""
import collections

import pytest
import yaml

from tests.process import scenes
from tests.process.programs import ROOT, deployment, node, nodes_of, plan

NODES = [node("a", cpu="2"), node("b", cpu="2")]
REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution"


def written(objects, *args, code=0):
    """The printed objects by name, and the warnings."""
    done = scenes.stowage("plan", objects, "-o", "manifests", *args, code=code)
    return {item["metadata"]["name"]: item for item in yaml.safe_load_all(done.stdout)}, done.stderr


def pod_spec(workload):
    return workload["spec"]["template"]["spec"]


def terms(workload):
    return pod_spec(workload)["affinity"]["nodeAffinity"][REQUIRED]["nodeSelectorTerms"]


def pins(workload):
    return [name for term in terms(workload) for field in term["matchFields"]
            for name in field["values"]]


def sizes_by_node(result):
    return collections.Counter((row["node"], row["cpu"], row["memory"])
                               for row in result["placements"] for _ in range(row["replicas"]))


@pytest.mark.parametrize("example", ["cost", "servers", "completion", "data"])
@pytest.mark.parametrize("flags", [[], ["--as-written"]], ids=["sized-again", "as-written"])
def test_an_example_plans_again_to_the_same_sizes_nodes_and_value(example, flags):
    objects = [item for path in sorted((ROOT / "examples" / example).glob("*.yaml"))
               for item in yaml.safe_load_all(path.read_text()) if item]
    cluster = [item for item in objects if item["kind"] in ("Node", "Topology")]
    output, _ = written(objects)
    before, after = plan(objects), plan([*cluster, *output.values()], *flags)
    assert sizes_by_node(after) == sizes_by_node(before)
    assert after["groups"][0]["value"] == pytest.approx(before["groups"][0]["value"])
    assert written([*cluster, *output.values()])[0] == output


def test_a_workload_on_two_nodes_becomes_two_parts_of_one_service():
    output, _ = written([*NODES, deployment("web", 4, cpu="1")])
    assert {name: (pins(part), part["spec"]["replicas"]) for name, part in output.items()} == {
        "web": (["a"], 2), "web-b": (["b"], 2)}
    assert output["web"]["spec"]["selector"] == {"matchLabels": {"app": "web"}}  # it is immutable
    part = output["web-b"]
    labels = {"app": "web", "stowage.dev/part": "web-b"}
    assert part["spec"]["selector"]["matchLabels"] == labels
    assert part["spec"]["template"]["metadata"]["labels"] == labels
    assert part["metadata"]["annotations"] == {"stowage.dev/service": "web"}


def test_an_edge_to_a_workload_reaches_all_its_parts():
    objects = [*NODES, deployment("db-v2", 3, cpu="1", service="db"),
               deployment("web", cpu="1", sends_to="db-v2=3MB")]
    output, _ = written(objects)
    assert len(output) == 3
    assert plan([*NODES, *output.values()])["groups"][0]["value"] == pytest.approx(2e6)


def test_a_parts_name_is_short_enough_and_not_taken():
    long = "n" * 70
    output, _ = written([*NODES, node(long, cpu="2"), deployment("web", 6, cpu="1"),
                         deployment("web-b", cpu="0")])
    assert len(output) == 4 and max(map(len, output)) <= 63


def test_a_pin_narrows_the_affinity_that_is_there():
    rule = {"matchExpressions": [{"key": "disk", "operator": "Exists"}]}
    spec = {"affinity": {"nodeAffinity": {REQUIRED: {"nodeSelectorTerms": [rule]}}}}
    output, _ = written([node("a"), node("b", labels={"disk": "x"}), deployment("web", spec=spec)])
    assert pins(output["web"]) == ["b"]
    assert terms(output["web"])[0]["matchExpressions"] == rule["matchExpressions"]


def test_pinned_parts_do_not_wait_for_more_domains():
    spread = {"maxSkew": 1, "minDomains": 2, "topologyKey": "kubernetes.io/hostname",
              "whenUnsatisfiable": "DoNotSchedule",
              "labelSelector": {"matchLabels": {"app": "web"}}}
    web = deployment("web", 4, cpu="1", spec={"topologySpreadConstraints": [spread]})
    output, _ = written([*NODES, web])
    assert plan([*NODES, *output.values()])["unplaced"] == []


def test_parts_share_out_a_demand_whose_key_has_capitals():
    web = deployment("web", objective="cost", work="10ms", deadline="80ms",
                     Demand="north=300/s, south=300/s")
    output, _ = written([*scenes.town(), web])
    result = plan([*scenes.town(), *output.values()])
    assert len(output) == 2
    rates = [stream["rate"] for row in result["placements"] for stream in row["serves"]]
    assert sum(rates) == pytest.approx(600)


def test_a_limit_moves_with_its_request_and_a_sidecar_keeps_its_size():
    containers = [{"name": "proxy", "resources": {"requests": {"cpu": "50m"}}},
                  {"name": "main", "resources": {"limits": {"cpu": "3"}}}]
    objects = [*scenes.town(), deployment("web", spec={"containers": containers}, objective="cost",
                                          work="10ms", deadline="100ms", demand="north=40/s")]
    proxy, main = pod_spec(written(objects)[0]["web"])["containers"]
    cpu = f"{round(plan(objects)['placements'][0]['cpu'] * 1000) - 50}m"
    assert proxy == containers[0]
    assert main["resources"] == {"limits": {"cpu": cpu}, "requests": {"cpu": cpu}}


@pytest.mark.parametrize("replicas, even", [(4, True), (3, False)])
def test_a_stateful_set_stays_whole(replicas, even):
    output, warnings = written([*NODES, {**deployment("db", replicas, cpu="1"),
                                         "kind": "StatefulSet"}])
    assert list(output) == ["db"] and pins(output["db"]) == ["a", "b"]
    assert ("topologySpreadConstraints" in pod_spec(output["db"])) == even
    assert ("cannot be split" in warnings) != even


def test_an_autoscaled_workload_is_left_as_written():
    scaler = {"apiVersion": "autoscaling/v2", "kind": "HorizontalPodAutoscaler",
              "metadata": {"name": "scaler"},
              "spec": {"scaleTargetRef": {"kind": "Deployment", "name": "web"}}}
    web = deployment("web", 4, cpu="1")
    output, warnings = written([*NODES, web, scaler])
    assert output == {"web": web, "scaler": scaler} and "an autoscaler" in warnings


def test_what_does_not_fit_is_kept_unpinned_with_its_reason():
    output, warnings = written([*NODES, deployment("web", 5, cpu="1")], code=1)
    assert output["web-unplaced"]["spec"]["replicas"] == 1
    assert "affinity" not in pod_spec(output["web-unplaced"])
    assert "default/web: no place for 1 replica: " in warnings and "cpu" in warnings


def test_a_dump_gives_only_its_top_objects_without_the_servers_fields():
    output, _ = written(scenes.running(), "--afresh")
    assert [item["metadata"] for item in output.values()] == [{"name": "web"}, {"name": "db"}]
    assert nodes_of(plan([node("a"), node("b"), *output.values()]), "web") == {"b": 2}


def test_moves_are_refused_and_not_dropped():
    assert "use --afresh" in written(scenes.running(), "--max-moves=2", code=2)[1]
