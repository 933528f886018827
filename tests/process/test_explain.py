"""`stowage explain`: why replicas are where they are."""
import json
import re

import pytest

from tests.process import scenes
from tests.process.programs import deployment, node
from tests.process.scenes import pair, stowage


def explain(objects, *args, code=0):
    return re.sub(" {2,}", "  ", stowage("explain", objects, *args, code=code).stdout)


def choices():
    """`web` is beside `db`. Of the other nodes, one is free, one full and one tainted."""
    taint = {"taints": [{"key": "gpu", "effect": "NoSchedule"}]}
    return [node("home"), node("free", cpu="1"), node("tiny", cpu="100m"), node("gpu", spec=taint),
            deployment("web", cpu="1", sends_to="db=9MB"), deployment("db", cpu="2")]


def test_it_gives_peers_the_next_best_node_and_obstacles():
    text = explain(choices(), "web")
    assert text.startswith("web on home: 1 replica of 1 CPU and 64Mi\n")
    assert "sends to db  9 MB  1 of 1\n" in text
    assert "The next best node, free, would add 9 MB." in text
    assert re.search(r"cpu  tiny\n", text) and re.search(r"taint gpu.*  gpu\n", text)


def test_it_says_when_changes_are_weighted():
    topology = {**scenes.town()[2], "spec": {"crossSiteWeight": 4}}
    text = explain([*choices(), topology], "web")
    assert "would add 45 MB" in text and "counts 5 times" in text


def test_an_excluded_node_shows_what_it_would_have_saved():
    text = explain(pair(), "log")
    assert "No other node can take it." in text and "big (-1 MB)" in text


def test_json_lists_every_other_node():
    explanation, = json.loads(stowage("explain", choices(), "web", "-o", "json").stdout)[
        "explanations"]
    best, *rest = explanation["alternatives"]
    assert best == {"node": "free", "change": 9e6}
    assert {row["node"] for row in rest if row["obstacle"]} == {"tiny", "gpu"}


def test_long_lists_are_cut_unless_all_is_asked_for():
    objects = [*map(node, "abcdefghi"), deployment("web")]
    assert "and 3 more nodes" in explain(objects, "web")
    assert explain(objects, "web", "--top", 0).count("no change") == 8


@pytest.mark.parametrize("name", ["default/web", "deploy/web", "Deployment/web", "web-1-0"])
def test_a_workload_has_several_names(name):
    text = explain(scenes.running(), name)
    assert text == explain(scenes.running(), "web")
    assert "b would save 4 MB, but bound pods stay" in text


def test_only_its_own_unplaced_replicas_are_exit_1():
    objects = [*pair(), deployment("huge", 2, cpu="9")]
    assert "huge" not in explain(objects, "web")
    assert re.match("huge has no place for 2 replicas: .*cpu", explain(objects, "huge", code=1))


def test_an_unknown_or_empty_workload_is_an_error():
    objects = [*pair(), deployment("idle", 0)]
    assert 'did you mean "web"' in stowage("explain", objects, "wbe", code=2).stderr
    assert "wants no replicas" in stowage("explain", objects, "idle", code=2).stderr


@pytest.mark.parametrize("objective, phrase", [
    ("traffic", "sends to db"), ("completion", "It runs from 0 s to 100 ms."),
    ("data", "reads db  600 MB  1 of 1"), ("cost", "It serves north 42/s, hill 9/s."),
    ("servers", "It serves north 42/s, hill 9/s."), ("follow", "web on n1")])
def test_every_objective_is_explained(objective, phrase):
    text = explain(scenes.for_objective(objective), "web")
    assert phrase in text and f"The plan for {objective}" in text
