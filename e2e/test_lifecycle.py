"""Pods and nodes come and go in every way, and the placement stays good."""
import pytest

from bench import cluster_cases
from bench.lifecycle_steps import SETUPS, Life
from e2e.harness import stays, wait_for
from e2e.harness.objects import decisions
from e2e.harness.release import NO_GATE
from tests.process.programs import deployment, node

# For tests in which a wait must outlast whatever a loaded machine adds.
patient = pytest.mark.values({"server": {"maxWait": "60s"}, **NO_GATE})
no_gate = pytest.mark.values(NO_GATE)


def nodes(count=4, cpu="4"):
    return [node(f"n{i}", cpu=cpu) for i in range(count)]


def on(name):
    return {"nodeSelector": {"kubernetes.io/hostname": name}}


def db(place="n1"):
    return deployment("db", cpu="1", spec=on(place))


def web(replicas, **more):
    return deployment("web", replicas, cpu="1", sends_to="db=12MB", **more)


def as_kind(kind, workload, **spec):
    return {**workload, "kind": kind, "spec": {**workload["spec"], **spec}}


def bare(workload):
    template = workload["spec"]["template"]
    return {"apiVersion": "v1", "kind": "Pod", "spec": template["spec"],
            "metadata": {**template["metadata"], **workload["metadata"]}}


def assert_at_rest(cluster):
    wait_for(lambda: cluster.stowage.metrics().total("stowage_holds") == 0, "the holds to end")
    assert cluster.overbooked() == []


def is_planned(cluster):
    """The server has every pod, and its latest plan takes them in."""
    metrics = cluster.stowage.metrics()
    return (metrics.total("stowage_pods") == len(cluster.api.items("Pod"))
            and metrics.total("stowage_plan_settled") == 1)


def roll(cluster, names, replicas, **rolling):
    """Restarts Deployments as `kubectl rollout restart` does, and waits for the end."""
    old = {pod["metadata"]["uid"] for name in names for pod in cluster.pods(name)}
    for name in names:
        cluster.patch("Deployment", name, {"spec": {
            "strategy": {"rollingUpdate": rolling},
            "template": {"metadata": {"annotations": {"restarted": "now"}}}}})
    wait_for(lambda: not old & {pod["metadata"]["uid"] for pod in cluster.items("Pod")},
             "the old pods to go", 180)
    cluster.wait_ready(replicas)


@patient
def test_pods_that_come_before_their_partner_wait_for_it(cluster):
    cluster.apply(*nodes(), web(3))
    wait_for(lambda: any("waiting for the services" in event["message"]
                         for event in cluster.events("FailedScheduling")), "the pods to wait")
    cluster.apply(db("n2"))
    cluster.wait_bound(4)
    assert cluster.placement() == {"web": {"n2": 3}, "db": {"n2": 1}}
    assert_at_rest(cluster)


def test_a_partner_that_never_comes_is_not_waited_for_long(cluster):
    cluster.apply(*nodes(), web(2))
    assert decisions(cluster.wait_bound(2)) == {"planned"}
    warning, = wait_for(lambda: [event for event in cluster.events("PlanWarning", "web")
                                 if 'nothing is named "db"' in event["message"]], "a warning")
    assert warning["involvedObject"]["kind"] == "Deployment"


def test_every_kind_of_workload_joins_its_partner(cluster):
    def small(name, replicas=1, **spec):
        return deployment(name, replicas, sends_to="db=1MB", spec=spec)

    job = small("job", restartPolicy="Never")
    job = {**job, "apiVersion": "batch/v1", "kind": "Job",
           "spec": {"parallelism": 2, "completions": 2, "template": job["spec"]["template"]}}
    cluster.apply(*nodes(), as_kind("StatefulSet", small("set", 3), serviceName="set"),
                  as_kind("ReplicaSet", small("replicas", 2)), job, bare(small("single")), db())
    pods = cluster.wait_bound(9)
    assert {pod["spec"]["nodeName"] for pod in pods} == {"n1"}
    assert decisions(pods) == {"planned"}


def test_scaling_up_fills_the_best_node_and_scaling_down_empties_the_worst(cluster):
    cluster.apply(*nodes(), db(), web(2))
    cluster.wait_ready(3)
    cluster.scale("web", 5)
    cluster.wait_ready(6)
    assert cluster.placement()["web"]["n1"] == 3

    def ranked():
        costs = {True: [], False: []}
        for pod in cluster.pods("web"):
            cost = pod["metadata"]["annotations"].get("controller.kubernetes.io/pod-deletion-cost")
            costs[pod["spec"]["nodeName"] == "n1"].append(int(cost or 0))
        return max(costs[False]) < min(costs[True])

    wait_for(ranked, "the replicas to be ranked")
    cluster.scale("web", 3)
    cluster.wait_bound(3, "web")
    assert cluster.placement()["web"] == {"n1": 3}


@patient
def test_a_rolling_update_on_a_full_node_ends_where_it_began(cluster):
    cluster.apply(*nodes(), db(), web(3))
    cluster.wait_ready(4)
    assert cluster.traffic() == 0
    roll(cluster, ["web"], 4, maxSurge=1, maxUnavailable=1)
    assert cluster.traffic() == 0
    assert_at_rest(cluster)


def test_a_rolling_update_of_a_whole_app_needs_no_pod_to_stop_first(cluster):
    cluster.apply(*nodes(), deployment("db", cpu="1"), web(3))
    cluster.wait_ready(4)
    assert cluster.traffic() == 0
    roll(cluster, ["db", "web"], 4, maxSurge=1, maxUnavailable=0)
    assert cluster.traffic() == 0


@pytest.mark.parametrize("setup, bound", [
    pytest.param(setup, 1.2 if setup.profile == "production" else 1.5, id=name,
                 marks=[pytest.mark.values(setup.values),
                        pytest.mark.needs_kubernetes(36 if setup.gated else 0)])
    for name, setup in SETUPS.items() if setup.profile])
def test_an_app_of_the_default_scheduler_heals_and_stays_good(cluster, setup, bound):
    """A small form of `make bench-lifecycle`."""
    life = Life(cluster, setup, cluster_cases.make_nodes(12, zones=3),
                cluster_cases.generate(40, 1, None), seed=1)
    life.arrive_under_stock()
    # One app's fresh plan may send nothing at all, so a ratio alone cannot bound it.
    slack = cluster.traffic() / 20
    steps = [life.measure(step) for step in (
        Life.take_over, Life.scale_up_and_down, Life.restart_apps)]
    assert all(step.sent <= bound * step.fresh + slack for step in steps), steps
    assert steps[1].sent_back == 0
    assert sum(step.sent_back for step in steps) <= sum(step.pods for step in steps) / 20, steps


@no_gate
def test_apps_that_arrive_in_quick_succession_draw_no_warning(cluster):
    life = Life(cluster, SETUPS["paper-no-gate"],
                cluster_cases.make_nodes(36), cluster_cases.generate(400, 1, None), 1)
    arrival = life.measure(Life.arrive)
    assert arrival.sent_back <= arrival.pods / 20


def test_a_stateful_pod_that_is_made_again_under_its_name_is_a_new_pod(cluster):
    cluster.apply(*nodes(), db(), as_kind("StatefulSet", web(2), serviceName="web"))
    cluster.wait_ready(3)
    before = cluster.get("Pod", "web-0")["metadata"]["uid"]
    cluster.delete("Pod", "web-0")
    wait_for(lambda: before not in {pod["metadata"]["uid"] for pod in cluster.items("Pod")},
             "the old pod to go")
    assert decisions(cluster.wait_ready(3)) == {"planned"}
    assert cluster.placement()["web"] == {"n1": 2}
    assert_at_rest(cluster)


def test_a_pod_deleted_between_filter_and_bind_leaves_no_hold(cluster):
    """A volume that no one provisions keeps kube-scheduler between the two calls."""
    volumes = {"volumes": [{"name": "data", "persistentVolumeClaim": {"claimName": "data"}}]}
    cluster.apply(
        *nodes(),
        {"apiVersion": "storage.k8s.io/v1", "kind": "StorageClass", "metadata": {"name": "never"},
         "provisioner": "example.com/never", "volumeBindingMode": "WaitForFirstConsumer"},
        {"apiVersion": "v1", "kind": "PersistentVolumeClaim", "metadata": {"name": "data"},
         "spec": {"storageClassName": "never", "accessModes": ["ReadWriteOnce"],
                  "resources": {"requests": {"storage": "1Gi"}}}},
        bare(deployment("slow", spec=volumes)))
    wait_for(lambda: cluster.stowage.metrics().total("stowage_holds") == 1, "the hold")
    expired = cluster.stowage.metrics().total("stowage_expired_holds_total")
    cluster.delete("Pod", "slow")
    assert_at_rest(cluster)
    assert cluster.stowage.metrics().total("stowage_expired_holds_total") == expired


def test_an_app_that_fits_in_part_runs_in_part_and_takes_a_new_node(cluster):
    cluster.apply(*nodes(2, cpu="2"), db(), web(5))
    cluster.wait_bound(4)
    assert cluster.placement()["db"] == {"n1": 1}
    assert_at_rest(cluster)
    cluster.add_nodes(node("late", cpu="2"))
    cluster.wait_bound(6)
    assert cluster.placement()["web"] == {"n0": 2, "n1": 1, "late": 2}


def test_a_terminating_pod_takes_room_also_after_a_restart_and_frees_it_when_gone(cluster, local):
    old = bare(deployment("old", cpu="3", spec={"nodeName": "n1"}))
    old["metadata"]["annotations"]["kwok.x-k8s.io/stop-delay"] = "1h"
    cluster.apply(node("n0", cpu="1"), node("n1"), db(), old)
    cluster.wait_ready(2)
    cluster.delete("Pod", "old")
    shim = local.pod(cluster.stowage.leader())["shim"]
    shim.kill()
    shim.wait_ready()
    cluster.apply(web(2))
    assert decisions(cluster.wait_bound(1, "web")) == {"planned"}
    assert cluster.placement()["web"] == {"n0": 1}
    cluster.api.delete("Pod", "old", cluster.namespace, gracePeriodSeconds="0")
    cluster.wait_bound(2, "web")
    assert cluster.placement()["web"] == {"n0": 1, "n1": 1}
    assert_at_rest(cluster)


def test_an_app_whose_planned_room_goes_to_another_scheduler_comes_together_elsewhere(cluster):
    """Scheduling gates keep the app's pods back until its plan stands and the room is taken."""
    gated = {"schedulingGates": [{"name": "example.com/later"}]}
    cluster.apply(node("n0"), deployment("db", cpu="1", spec=gated), web(3, spec=gated))
    wait_for(lambda: len(cluster.pods()) == 4 and is_planned(cluster), "a plan for the only node")
    cluster.apply(node("n1"), deployment("rival", cpu="2",
                                         spec={**on("n0"), "schedulerName": "default-scheduler"}))
    cluster.wait_ready(1, "rival")
    wait_for(lambda: is_planned(cluster), "the plan to be repaired")
    for pod in cluster.pods("db") + cluster.pods("web"):
        cluster.patch("Pod", pod["metadata"]["name"], {"spec": {"schedulingGates": None}})
    cluster.wait_bound(5)
    assert cluster.traffic() == 0
    assert_at_rest(cluster)


def test_a_node_that_shrinks_below_its_pods_attracts_no_more(cluster):
    cluster.apply(*nodes(2), db(), web(2))
    cluster.wait_ready(3)
    plans = cluster.stowage.metrics().total("stowage_plans_total")
    cluster.patch("Node", "n1/status", {"status": {"allocatable": {"cpu": "1"}}})
    wait_for(lambda: cluster.stowage.metrics().total("stowage_plans_total") > plans, "a plan")
    cluster.scale("web", 4)
    assert decisions(cluster.wait_bound(5)) == {"planned"}
    assert cluster.placement()["web"] == {"n1": 2, "n0": 2}


@pytest.mark.parametrize("how", ["drained", "lost"])
def test_an_app_whose_node_goes_comes_together_on_another(cluster, how):
    cluster.apply(*nodes(), deployment("db", cpu="1"), web(3))
    [home] = {pod["spec"]["nodeName"] for pod in cluster.wait_ready(4)}
    if how == "drained":
        # The callers leave first, so they must go where db will follow.
        cluster.kubectl("drain", home, "--pod-selector=app=web")
        cluster.kubectl("drain", home)
    else:
        cluster.remove_node(home)
    wait_for(lambda: home not in {pod["spec"].get("nodeName") for pod in cluster.pods()},
             "the pods to leave")
    cluster.wait_ready(4)
    assert cluster.traffic() == 0
    assert_at_rest(cluster)


def test_an_edit_of_the_owners_annotations_steers_new_pods_without_a_rollout(cluster):
    cluster.apply(*nodes(), db(), deployment("cache", spec=on("n3")), deployment("web"))
    for partner, home in (("db", "n1"), ("cache", "n3")):
        before = cluster.wait_ready(len(cluster.pods("web")) or 1, "web")
        plans = cluster.stowage.metrics().total("stowage_plans_total")
        cluster.patch("Deployment", "web",
                      {"metadata": {"annotations": {"stowage.dev/sends-to": partner}}})
        wait_for(lambda: cluster.stowage.metrics().total("stowage_plans_total") > plans, "a plan")
        cluster.scale("web", len(before) + 1)
        old = {pod["metadata"]["uid"] for pod in before}
        [new] = [pod for pod in cluster.wait_ready(len(before) + 1, "web")
                 if pod["metadata"]["uid"] not in old]
        assert new["spec"]["nodeName"] == home


def priority_class():
    return {"apiVersion": "scheduling.k8s.io/v1", "kind": "PriorityClass",
            "metadata": {"name": "urgent"}, "value": 1000}


@no_gate
def test_an_urgent_pod_that_waits_for_its_plan_preempts_nobody(cluster):
    cluster.apply(*nodes(2, cpu="1"), priority_class(), deployment("low", cpu="1"))
    [low] = cluster.wait_ready(1)
    cluster.apply(web(1, spec={"priorityClassName": "urgent"}))
    wait_for(lambda: cluster.events("FailedScheduling", "web"), "the urgent pod to wait")
    cluster.wait_ready(2)
    assert cluster.pods("low")[0]["metadata"]["uid"] == low["metadata"]["uid"]
    assert cluster.events("Preempted") == []


def test_an_urgent_pod_still_preempts_when_nothing_is_free(cluster):
    cluster.apply(*nodes(2, cpu="1"), priority_class(), deployment("low", 2, cpu="1"))
    cluster.wait_ready(2)
    cluster.apply(deployment("high", cpu="1", spec={"priorityClassName": "urgent"}))
    cluster.wait_ready(1, "high")
    cluster.wait_bound(1, "low")
    assert_at_rest(cluster)


def test_a_replica_beyond_max_per_node_waits_for_a_node(cluster):
    cluster.apply(*nodes(2), deployment("web", 3, max_per_node=1))
    cluster.wait_bound(2)
    stays(lambda: cluster.placement() == {"web": {"n0": 1, "n1": 1}}, "one replica a node", 2)
    cluster.add_nodes(node("late"))
    cluster.wait_bound(3)
    assert cluster.placement()["web"]["late"] == 1


@pytest.mark.values({"shim": {"bind": False}})
def test_the_plan_holds_when_kube_scheduler_binds(cluster):
    cluster.apply(*nodes(), db(), web(3))
    pods = cluster.wait_bound(4)
    assert not any("stowage.dev/decision" in pod["metadata"]["annotations"] for pod in pods
                   if "annotations" in pod["metadata"])
    assert cluster.traffic() == 0
    assert_at_rest(cluster)


@pytest.mark.values({"mode": "advise"})
def test_advise_mode_reaches_the_plan_by_scores(cluster):
    cluster.apply(*nodes(), db(), web(3))
    assert decisions(cluster.wait_bound(4)) == {"advised"}
    assert cluster.traffic() == 0
    assert_at_rest(cluster)
