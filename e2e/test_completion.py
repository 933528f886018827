"""The `completion` objective on a cluster."""
from e2e.harness import load, wait_for
from e2e.harness.objects import decisions
from tests.process.programs import deployment, node, nodes_of, plan

EXAMPLE = load("examples/completion")


def test_each_step_of_the_example_lands_where_the_run_ends_first(cluster):
    cluster.apply(*EXAMPLE)
    pods = cluster.wait_bound(6)

    placement, offline = cluster.placement(), plan(EXAMPLE)
    assert placement["defects"] == {"jetson-1": 2}
    assert placement["label"] == {"server-1": 1}
    assert placement == {name: nodes_of(offline, name) for name in placement}
    assert decisions(pods) == {"planned"}
    assert cluster.overbooked() == []


def test_a_cycle_is_named_and_its_pods_still_run(cluster):
    cluster.apply(node("n1"), deployment("ping", objective="completion", sends_to="pong"),
                  deployment("pong", sends_to="ping"))
    cluster.wait_bound(2)

    wait_for(lambda: [event for event in cluster.events() if "has a cycle" in event["message"]],
             "an Event that names the cycle")
