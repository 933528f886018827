"""stowage-shim as kube-scheduler and an operator meet it, with the real server behind it."""
import json
import os
import re
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from e2e.harness.waiting import stays, wait_for
from tests.process.fake_api import refusal
from tests.process.programs import ROOT, deployment, node, run
from tests.process.shim_rig import ANY_PORTS, open_rig

NODES = ["n1", "n2", "n3"]
COST = "controller.kubernetes.io/pod-deletion-cost"
PATIENT = ["--server-timeout=30s", "--max-wait=60s"]  # so that a loaded machine changes nothing


@pytest.fixture
def rig(tmp_path):
    with open_rig(tmp_path) as rig:
        for name in NODES:
            rig.api.put(node(name, cpu="1", labels={"pool": "b" if name == "n3" else "a"}))
        yield rig


def notes(pod):
    return pod["metadata"]["annotations"]


def event_about(rig, item):
    uid = item["metadata"]["uid"]
    return wait_for(lambda: [event for event in list(rig.api.events)
                             if event["involvedObject"]["uid"] == uid], "an Event")[0]


def test_talkers_are_bound_together_and_the_decision_is_recorded(rig):
    rig.start(*PATIENT)
    web, db = rig.add_pods(deployment("web", sends_to="db=1MB")) + rig.add_pods(deployment("db"))
    place = rig.schedule(web)
    assert rig.passed(db) == [place]
    assert rig.metric("stowage_holds") >= 1
    assert rig.bind(db, place) == ""

    assert notes(web)["stowage.dev/decision"] == "planned"
    assert "beside db" in notes(web)["stowage.dev/reason"]
    event = event_about(rig, web)
    assert (event["reason"], event["type"]) == ("Planned", "Normal")
    assert event["message"].startswith(f"Placed on {place}: ")
    wait_for(lambda: rig.metric("stowage_holds") == 0, "the holds to end")
    assert rig.metric('stowage_decisions_total{decision="planned"}') == 2
    assert rig.metric('stowage_hook_seconds_bucket{hook="bind",le="+Inf"}') == 2


def test_advise_passes_every_node_and_ranks_them(rig):
    rig.start_server("--mode=advise")
    rig.start_shim(*PATIENT)
    db, = rig.add_pods(deployment("db"))
    web, = rig.add_pods(deployment("web", sends_to="db=1MB"))
    assert rig.passed(db) == NODES
    assert rig.bind(db, "n2") == ""
    wait_for(lambda: rig.metric("stowage_plan_settled"), "the plan to follow db")
    assert rig.passed(web) == NODES
    favourite = max(rig.ask("prioritize", web), key=lambda row: row["Score"])
    assert favourite == {"Host": "n2", "Score": 10}


def test_the_server_has_a_pods_own_size_before_its_filter(rig):
    rig.api.put(node("large", cpu="8"))
    rig.start(*PATIENT)
    owner = rig.deploy(deployment("web"))
    wait_for(lambda: rig.metric("stowage_plans_total"), "a plan for the template")
    pod = rig.pod_of(owner, "injected")
    sidecar = {"name": "proxy", "resources": {"requests": {"cpu": "3"}}}
    pod["spec"] = {**pod["spec"], "containers": [*pod["spec"]["containers"], sidecar]}
    assert rig.passed(rig.api.put(pod)) == ["large"]


def test_a_pod_waits_for_its_owner(rig):
    rig.start(*PATIENT)
    owner = rig.deploy(deployment("web"))
    rig.api.delete(owner)
    orphan = rig.api.put(rig.pod_of(owner, 0))
    wait_for(lambda: "owner" in rig.ask("filter", orphan).get("Error", ""), "the pod to wait")
    nominated = {**orphan, "status": {"nominatedNodeName": "n2"}}
    assert rig.ask("filter", nominated, ["n2"]) == {"NodeNames": ["n2"]}
    rig.api.put(owner)
    rig.schedule(orphan)
    assert notes(orphan)["stowage.dev/decision"] == "planned"


def test_a_pod_whose_owner_never_comes_goes_the_ordinary_way(rig):
    rig.start("--max-wait=300ms", "--server-timeout=30s")
    lost = {"apiVersion": "apps/v1", "kind": "ReplicaSet", "spec": deployment("web")["spec"],
            "metadata": {"name": "lost", "uid": "1"}}
    pod = rig.api.put(rig.pod_of(lost, 0))
    wait_for(lambda: rig.metric("stowage_pods") == 1, "the pod to be seen")
    assert rig.passed(pod) == NODES
    assert rig.bind(pod, "n3") == ""
    event = event_about(rig, pod)
    assert (event["reason"], event["type"]) == ("Fallback", "Warning")
    assert "has not seen the pod's owner" in event["message"]


def test_no_pod_is_planned_before_every_list_is_read(rig):
    pod, = rig.add_pods(deployment("web"))
    rig.api.intercept = lambda method, path: refusal(403, "no jobs") if "/jobs" in path else None
    rig.start_server()
    rig.start_shim(*PATIENT)
    wait_for(lambda: "403: no jobs" in rig.log(), "the refusal to be logged")
    assert "has not read the cluster" in rig.ask("filter", pod)["Error"]
    assert rig.get("status", "/readyz") == (503, "the cluster has not been read yet\n")
    assert rig.get("status", "/healthz")[0] == 200
    rig.api.intercept = lambda method, path: None
    assert len(rig.passed(pod)) == 1


def test_a_bad_annotation_costs_only_its_own_app(rig):
    rig.start(*PATIENT)
    bad, = rig.add_pods(deployment("bad", app="one", sends_to="x=" + "\u202e9" * 50000))
    good, = rig.add_pods(deployment("good", app="two"))
    assert rig.passed(bad) == NODES and len(rig.passed(good)) == 1
    assert rig.bind(bad, "n1") == ""
    message = event_about(rig, bad)["message"]
    assert "stowage.dev/sends-to" in message and len(message.encode()) <= 1024


def test_the_events_of_a_burst_wait_for_its_end_unless_one_is_a_warning(rig):
    pods = rig.add_pods(deployment("web", 80, cpu="1m", memory="1Mi"))
    bad, = rig.add_pods(deployment("bad", app="other", sends_to="x=much"))
    rig.start(*PATIENT, "--warn-interval=0s")

    def written_while_binding(some):
        before = len(rig.api.events)
        for pod in some:
            rig.schedule(pod)
            time.sleep(0.1)
        return len(rig.api.events) - before

    for pod in pods[:40]:
        rig.schedule(pod)
    assert written_while_binding(pods[40:60]) <= 1
    assert written_while_binding([bad, *pods[60:]]) > 1
    wait_for(lambda: len(rig.api.events) == 81, "every Event")


def test_warnings_become_events_on_their_objects(rig):
    rig.start("--warn-interval=100ms")
    web = deployment("web", sends_to="ledgr")
    rig.deploy(web)
    event = event_about(rig, web)
    assert event["reason"] == "PlanWarning" and "ledgr" in event["message"]
    slow = rig.api.put(node("n4", speed="quick"))
    assert "stowage.dev/speed" in event_about(rig, slow)["message"]
    stays(lambda: len(rig.api.events) == 2, "neither Event is repeated", 1)


def test_without_a_server_pods_pass_and_a_new_server_gets_the_whole_cluster(rig):
    first, second, third = rig.add_pods(deployment("web", 3))
    rig.start(*PATIENT)
    rig.schedule(first)
    rig.server.kill()
    rig.server.wait()
    assert rig.ask("filter", second) == {"NodeNames": NODES}
    assert rig.ask("prioritize", second) == []
    assert rig.bind(second, "n3") == ""
    assert "stowage-server is not available" in event_about(rig, second)["message"]
    wait_for(lambda: rig.get("status", "/readyz")[0] == 503, "the shim not to be ready")

    rig.start_server()
    wait_for(lambda: rig.metric("stowage_pods") == 3, "the new server to have the pods")
    assert len(rig.passed(third)) == 1


def test_only_the_first_pod_asks_a_dead_server(rig):
    pods = rig.add_pods(deployment("web", 5))
    rig.start(*PATIENT)
    wait_for(lambda: len(rig.passed(pods[0])) == 1, "a plan")
    rig.server.kill()
    rig.server.wait()
    for pod in pods[1:]:
        assert rig.ask("filter", pod) == {"NodeNames": NODES}
        assert rig.bind(pod, "n1") == ""
    # Sync's heartbeat may have noticed before the first pod did.
    assert rig.metric('stowage_server_failures_total{hook="filter"}') <= 1
    assert rig.metric('stowage_server_failures_total{hook="bind"}') == 0


def test_only_the_first_pod_waits_for_a_hung_server(rig):
    pods = rig.add_pods(deployment("web", 5))
    rig.start("--server-timeout=1s")
    wait_for(lambda: len(rig.passed(pods[0])) == 1, "a plan")
    before = rig.metric('stowage_server_failures_total{hook="filter"}')
    rig.server.send_signal(signal.SIGSTOP)
    os.waitpid(rig.server.pid, os.WUNTRACED)
    try:
        for pod in pods[1:]:
            assert rig.ask("filter", pod) == {"NodeNames": NODES}
            assert rig.bind(pod, "n1") == ""
        assert rig.metric('stowage_server_failures_total{hook="filter"}') == before + 1
        assert rig.metric('stowage_server_failures_total{hook="bind"}') == 0
    finally:
        rig.server.send_signal(signal.SIGCONT)
    wait_for(lambda: len(rig.passed(pods[0])) == 1, "the server to be asked again")


def test_a_bind_may_be_repeated_but_not_changed(rig):
    pod, = rig.add_pods(deployment("web"))
    rig.start(*PATIENT)
    place = rig.schedule(pod)
    assert rig.bind(pod, place) == ""
    assert "409: already assigned" in rig.bind(pod, next(n for n in NODES if n != place))


@pytest.mark.parametrize("code", [403, 404, 409, 500])
def test_every_failed_bind_ends_its_hold(rig, code):
    pod, = rig.add_pods(deployment("web"))
    rig.start(*PATIENT)
    place, = rig.passed(pod)
    assert rig.metric("stowage_holds") == 1
    rig.api.intercept = lambda method, path: refusal(code) if "binding" in path else None
    assert f"answered {code}" in rig.bind(pod, place)
    assert rig.metric("stowage_holds") == 0
    assert rig.metric("stowage_bind_failures_total") == 1 and not rig.api.events


@pytest.mark.parametrize("made", [True, False])
def test_a_bind_waits_through_a_short_outage_to_learn_whether_it_was_made(rig, made):
    pod, = rig.add_pods(deployment("web"))
    rig.start(*PATIENT)
    place, = rig.passed(pod)
    outage = [refusal(503)] * 4

    def intercept(method, path):
        if "binding" in path and made:
            rig.api.put({**pod, "spec": {**pod["spec"], "nodeName": place}}, quietly=True)
        return outage.pop() if outage and "/pods/" in path else None

    rig.api.intercept = intercept
    error = rig.bind(pod, place)
    assert error == "" if made else "answered 503" in error
    assert not outage


def test_a_pod_made_again_under_its_name_does_not_get_the_old_ones_bind(rig):
    owner = rig.deploy(deployment("web"))
    old = rig.api.put(rig.pod_of(owner, 0))
    rig.start(*PATIENT)
    place, = rig.passed(old)
    rig.api.delete(old)
    new = rig.api.put(rig.pod_of(owner, 0))
    assert "UID does not match" in rig.bind(old, place)
    assert "nodeName" not in new["spec"]
    rig.schedule(new)


def test_a_slow_bind_holds_up_neither_filters_nor_other_binds(rig):
    slow, *others = rig.add_pods(deployment("web", 9))
    rig.start(*PATIENT)
    stuck, go_on = threading.Event(), threading.Event()

    def stall(method, path):
        if path.endswith("web-1-0/binding"):
            stuck.set()
            go_on.wait()

    def bind_alone(pod, place):
        return rig.bind(pod, place, rig.dial())

    rig.api.intercept = stall
    with ThreadPoolExecutor(9) as pool:
        first = pool.submit(bind_alone, slow, rig.passed(slow)[0])
        try:
            assert stuck.wait(60)
            places = [rig.passed(pod)[0] for pod in others]
            assert list(pool.map(bind_alone, others, places)) == [""] * 8
        finally:
            go_on.set()
        assert first.result() == ""


@pytest.mark.parametrize("mode, kept", [("enforce", ["n1", "n3"]), ("advise", NODES)])
def test_preemption_is_kept_from_a_node_that_filter_would_refuse(rig, mode, kept):
    first, second = rig.add_pods(deployment("web", 2, max_per_node=1))
    rig.api.put({**first, "spec": {**first["spec"], "nodeName": "n2"}})
    rig.start_server(f"--mode={mode}")
    rig.start_shim(*PATIENT)
    rig.wait_ready()
    victims = {name: {"Pods": [{"UID": f"on-{name}"}], "NumPDBViolations": 1} for name in NODES}

    def candidates():
        reply = rig.call("preempt", {"Pod": second, "NodeNameToMetaVictims": victims})
        return reply["NodeNameToMetaVictims"]

    assert candidates() == {name: victims[name] for name in kept}
    rig.server.kill()
    rig.server.wait()
    assert candidates() == victims


def test_a_pod_is_scored_while_another_change_is_on_its_way_to_the_server(rig):
    pod, = rig.add_pods(deployment("web"))
    rig.start(*PATIENT)
    [place] = rig.passed(pod)
    rig.server.send_signal(signal.SIGSTOP)
    rig.api.put(node("n4"))
    with ThreadPoolExecutor() as pool:
        try:
            time.sleep(0.5)  # /metrics would ask the stopped server too
            scores = pool.submit(rig.ask, "prioritize", pod, NODES)
            stays(lambda: not scores.done(), "it waits for the server", 0.5)
        finally:
            rig.server.send_signal(signal.SIGCONT)
    assert {"Host": place, "Score": 10} in scores.result()


def test_only_the_pools_nodes_pass_even_without_a_server(rig):
    pod, = rig.add_pods(deployment("web"))
    rig.start_shim("--node-selector=pool=a", "--server-timeout=100ms", "--max-wait=60s")
    assert rig.passed(pod) == ["n1", "n2"]
    reply = rig.ask("filter", pod, ["n3"])
    assert reply["NodeNames"] == [] and list(reply["FailedAndUnresolvableNodes"]) == ["n3"]


def place_replicas_badly(rig):
    """Two replicas of web beside db, and two away from it."""
    web = deployment("web", 4)
    web["metadata"]["annotations"] = {"stowage.dev/sends-to": "db=1MB"}
    pods = rig.add_pods(deployment("db")) + rig.add_pods(web)
    for pod, place in zip(pods, ["n1", "n1", "n1", "n2", "n3"]):
        pod["spec"] = {**pod["spec"], "nodeName": place}
        rig.api.put(pod)
    return pods[1:]


def patches(rig):
    return [path for method, path in list(rig.api.requests) if method == "PATCH"]


def test_the_worst_placed_replica_gets_the_lowest_cost_and_a_users_own_stays(rig):
    near, _, far, marked = place_replicas_badly(rig)
    marked["metadata"]["annotations"] = {**notes(marked), COST: "7"}
    rig.start()
    assert int(wait_for(lambda: notes(far).get(COST), "a cost")) < int(notes(near).get(COST, 0))
    rig.api.put(node("n4"))
    stays(lambda: len(patches(rig)) == 1, "only what differs is patched", 2)
    assert notes(marked)[COST] == "7"

    for pod in [pod for pod in rig.api.objects["pods"].values() if pod is not far]:
        rig.api.delete(pod)
    wait_for(lambda: COST not in notes(far), "the cost to be taken back")


def test_a_cost_that_changes_back_before_the_watch_shows_it_is_taken_back(rig):
    far = place_replicas_badly(rig)[2]
    name = far["metadata"]["name"]
    rig.api.intercept = lambda method, path: (200, {}) if path.endswith(name) else None
    rig.start()
    wait_for(lambda: any(path.endswith(name) for path in patches(rig)), "a cost")
    rig.api.intercept = lambda method, path: None
    owner = rig.api.objects["deployments"]["web"]
    owner["metadata"]["annotations"] = {"stowage.dev/sends-to": ""}
    rig.api.put(owner)
    wait_for(lambda: re.search(r"^stowage_app_value.* 0$", rig.get("status", "/metrics")[1], re.M),
             "the edge to go")
    stays(lambda: sum(path.endswith(name) for path in patches(rig)) == 1, "the watch lags", 2)
    far["metadata"]["annotations"] = {**notes(far), COST: "-1", "stowage.dev/deletion-cost": "-1"}
    rig.api.put(far)
    wait_for(lambda: COST not in notes(far), "the cost to be taken back")


def test_a_replica_that_another_scheduler_placed_gets_a_cost_if_its_workload_is_ours(rig):
    near, _, far, _ = place_replicas_badly(rig)
    far["spec"]["schedulerName"] = "default-scheduler"
    rig.start()
    assert int(wait_for(lambda: notes(far).get(COST), "a cost")) < int(notes(near).get(COST, 0))


def test_the_cost_on_a_pod_of_another_release_stays(rig):
    far = place_replicas_badly(rig)[2]
    theirs = deployment("theirs")
    theirs["spec"]["template"]["spec"]["schedulerName"] = "south"
    pod, = rig.add_pods(theirs)
    pod["spec"] = {**pod["spec"], "nodeName": "n3"}
    pod["metadata"]["annotations"] = {COST: "-1", "stowage.dev/deletion-cost": "-1"}
    rig.start()
    wait_for(lambda: notes(far).get(COST), "a cost on our own pod")
    stays(lambda: notes(pod).get(COST) == "-1", "their cost is left alone", 1)


def test_controllers_write_only_while_our_scheduler_holds_the_lease(rig):
    place_replicas_badly(rig)
    lease = rig.api.put({"kind": "Lease", "metadata": {"name": "ours"},
                         "spec": {"holderIdentity": "pod-10_1234"}})
    rig.start("--lease=system/ours", "--identity=pod-1")
    wait_for(lambda: sum("leases/ours" in path for _, path in list(rig.api.requests)) > 1, "reads")
    assert not patches(rig) and rig.metric("stowage_leader") == 0
    lease["spec"]["holderIdentity"] = "pod-1_5678"
    wait_for(lambda: patches(rig), "the new leader to write")
    assert rig.metric("stowage_leader") == 1


def test_the_page_and_the_metrics_show_the_live_plan_and_keep_text_as_text(rig):
    place_replicas_badly(rig)
    rig.api.put(node("n4", site="</script><b>"))
    rig.start()
    plan = json.loads(rig.get("plan", "/plan.json")[1])
    assert plan["groups"][0]["value"] == 500000
    status, page = rig.get("plan", "/")
    assert status == 200 and "web" in page and "</script><b>" not in page
    sample = 'stowage_app_value{namespace="default",app="default",objective="traffic"}'
    wait_for(lambda: rig.metric(sample) == 500000, "the app's value")


def test_bad_requests_are_refused_with_their_cause(rig):
    pod, = rig.add_pods(deployment("web"))
    rig.start()

    def send(method, path, body=None, **headers):
        with rig.connect("extender") as connection:
            connection.request(method, path, body, headers)
            reply = connection.getresponse()
            return reply.status, reply.read().decode()

    assert "nodeCacheCapable" in rig.call("filter", {"Pod": pod, "Nodes": {"items": []}})["Error"]
    assert "PodNamespace" in rig.call("bind", {})["Error"]
    assert "not JSON" in send("POST", "/filter", b"[" * 100000)[1]
    assert send("POST", "/prioritize", b"\xff")[0] == 400
    assert send("POST", "/filter", **{"Content-Length": str(9 << 20)})[0] == 413
    assert send("POST", "/bind", Origin="http://page.test")[0] == 403
    assert send("GET", "/bind")[0] == 405
    assert "nodeCacheCapable" in send("POST", "/preempt", json.dumps({"Pod": pod}))[1]
    assert send("POST", "/reserve")[0] == 404

    pod["metadata"]["name"] = "../x?y=#z"
    assert "404" in rig.bind(pod, "n1")
    assert ("POST", "/api/v1/namespaces/default/pods/..%2Fx%3Fy%3D%23z/binding") in rig.api.requests


def test_a_start_that_cannot_work_says_why(rig):
    rig.start_shim()

    def refused(*flags, code=1):
        return run("stowage-shim", "--kubeconfig", rig.kubeconfig, "--server", rig.socket,
                   *ANY_PORTS, *flags, code=code).stderr

    assert "not a loopback address" in refused("--listen=0.0.0.0:0")
    assert "already in use" in refused(f"--status-listen=127.0.0.1:{rig.ports['status']}")
    assert "not HOST:PORT" in refused("--page-listen=7423")
    assert "NAMESPACE/NAME" in refused("--lease=ours")
    assert "absent.crt" in refused("--tls-cert=absent.crt", f"--tls-key={rig.key}",
                                   f"--tls-ca={rig.cert}")
    assert 'did you mean "node-selector"' in refused("--node-selecter=a", code=2)


def test_sigterm_ends_it_with_a_hung_server_and_a_bind_under_way(rig):
    pod, = rig.add_pods(deployment("web"))
    rig.start(*PATIENT)
    stuck, go_on = threading.Event(), threading.Event()
    rig.api.intercept = lambda method, path: stuck.set() or go_on.wait() and None
    with ThreadPoolExecutor() as pool:
        pool.submit(rig.bind, pod, "n1")
        try:
            assert stuck.wait(60)
            rig.server.send_signal(signal.SIGSTOP)
            rig.shim.terminate()
            assert rig.shim.wait(60) == 0
        finally:
            rig.server.send_signal(signal.SIGCONT)
            go_on.set()
    assert rig.log().endswith(" stopped\n")


def test_the_manual_has_every_flag_and_exactly_the_metrics():
    page = (ROOT / "docs/operations.md").read_text()
    flag, metric = r"--[a-z-]+", r'["`]((?:stowage|process)_[a-z_]+)'
    helps = "".join(run(program, "--help").stdout for program in ("stowage-shim", "stowage-server"))
    described = re.findall(flag, page + "".join((ROOT / "docs" / name).read_text()
                                                for name in ("rebalancing.md", "discovery.md")))
    assert set(re.findall(flag, helps)) - set(described) == set()
    source = "".join(file.read_text() for file in (ROOT / "k8s/shim").rglob("*.c"))
    assert set(re.findall(metric, page)) == set(re.findall(metric, source))
