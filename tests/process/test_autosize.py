"""Autosize on a cluster older than the e2e tests' own. The rest is in e2e/test_sizing.py."""
from e2e.harness.waiting import wait_for
from tests.process.programs import deployment, node
from tests.process.shim_rig import open_rig

WITHOUT_RESIZE = {"resources": [{"name": "pods"}, {"name": "pods/binding"}]}


def test_a_cluster_that_cannot_resize_is_left_alone_and_told_so(tmp_path):
    with open_rig(tmp_path) as rig:
        rig.api.intercept = lambda method, path: (
            (200, WITHOUT_RESIZE) if path == "/api/v1" else
            (200, {"items": []}) if path.endswith("podautoscalers") else None)
        rig.api.put(node("n1"))
        rig.start("--autosize", "--sizing-interval=100ms", "--routes-interval=0s")
        pod, = rig.add_pods(deployment("api", objective="cost", demand="n1=50/s", work="10ms",
                                       deadline="20ms", autosize="true"))
        rig.schedule(pod)

        def message(reason):
            return wait_for(lambda: [event["message"] for event in list(rig.api.events)
                                     if event["reason"] == reason], reason)[0]

        assert "cannot resize pods in place" in message("AutosizeSkipped")
        assert "needs 1 replica: cpu 1 on n1" in message("SizeRecommended")
        assert not [path for _, path in list(rig.api.requests)
                    if path.endswith(("/resize", "/scale"))]
