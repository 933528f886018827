/* Rollouts on full nodes: the room that plans leave for surge pods, and who gets it first. */
#include "server/live/state.h"
#include "tests/unit/support/rig.h"
#include "tests/unit/support/unit.h"
#include "util/macros.h"
#include "util/text.h"

static PbWorkload *deploy(struct rig *rig, const char *name, int replicas, const char *node)
{
    PbWorkload *workload = mockup_workload(&rig->m, name, replicas, 1000);
    workload->max_surge = (replicas + 3) / 4;
    workload->max_unavailable = replicas / 4;
    for (int i = 0; i < replicas; i++)
        mockup_pod(&rig->m, workload, node);
    return workload;
}

static PbPod *old_pod(const struct rig *rig, const PbWorkload *workload, const char *node)
{
    const PbCluster *cluster = rig->m.cluster;
    for (size_t i = 0; i < cluster->n_pods; i++) {
        if (text_equal(cluster->pods[i]->workload, workload->id) &&
            text_equal(cluster->pods[i]->node, node))
            return cluster->pods[i];
    }
    fail_msg("%s has no pod on %s", workload->id, node);
    return NULL;
}

/* Gives the first new pod. */
static PbPod *restart(struct rig *rig, PbWorkload *workload)
{
    const PbCluster *cluster = rig->m.cluster;
    workload->revision = pb_text("2");
    rig_change(rig, NULL, workload);
    for (size_t i = 0; i < cluster->n_pods; i++) {
        if (text_equal(cluster->pods[i]->workload, workload->id)) {
            cluster->pods[i]->outgoing = true;
            rig_put(rig, cluster->pods[i]);
        }
    }
    PbPod *pod = mockup_pod(&rig->m, workload, NULL);
    rig_put(rig, pod);
    return pod;
}

static void start(struct rig *rig)
{
    rig_reset(rig);
    rig_rest(rig);
    rig_pass(rig, RIG_MAX_WAIT);
}

static int planned_on(const struct rig *rig, const PbWorkload *workload, const char *node)
{
    const struct pod_cache *cache = &rig->live->cache;
    const struct node_count *count =
        node_count_find(map_get(&cache->workloads, workload->id), map_get(&cache->nodes, node));
    return count ? count->planned : 0;
}

/* An app that sends these bytes wherever it is, since each of its pods fills a node. */
static void add_other_app(struct rig *rig, double bytes)
{
    mockup_node(&rig->m, "d", 20000);
    mockup_node(&rig->m, "e", 20000);
    PbWorkload *from = deploy(rig, "from", 1, "d");
    PbWorkload *to = deploy(rig, "to", 1, "e");
    from->requests[0]->value = to->requests[0]->value = 20000;
    from->app = to->app = pb_text("other");
    mockup_edge(&rig->m, from, to, bytes);
}

/*
 * Six replicas roll three at a time, and with no room for a surge pod one at a time. One replica
 * elsewhere doubles the app's bytes, which only a cluster with much other traffic can afford, and
 * only if the app is not far above its target already.
 */
TEST(a_gated_rollout_sends_one_replica_elsewhere_only_if_it_would_crawl)
{
    const struct {
        int room;
        bool gated;
        double other_bytes, drift;
        int elsewhere;
    } cases[] = {{0, true, 1000, 0, 1},
                 {1000, true, 1000, 0, 0},
                 {0, false, 1000, 0, 0},
                 {0, true, 100, 0, 0},
                 {0, true, 1000, 500, 0}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rig *rig = rig_create(false);
        mockup_node(&rig->m, "a", 14000 + cases[i].room);
        mockup_node(&rig->m, "b", 8000);
        mockup_node(&rig->m, "c", 1000);
        PbWorkload *web = deploy(rig, "web", 6, "a");
        PbWorkload *db = deploy(rig, "db", 8, "a");
        db->max_surge = 0;
        mockup_edge(&rig->m, web, db, 600);
        mockup_edge(&rig->m, db, deploy(rig, "far", 1, "c"), 100);
        add_other_app(rig, cases[i].other_bytes);
        if (cases[i].drift > 0) {
            mockup_node(&rig->m, "f", 1000);
            mockup_edge(&rig->m, deploy(rig, "caller", 1, "b"), deploy(rig, "callee", 1, "f"),
                        cases[i].drift);
        }
        start(rig);
        PbPod *pod = restart(rig, web);
        if (cases[i].gated)
            assert_false(rig_ungate(rig, pod));
        rig_rest(rig);
        assert_int_equal(planned_on(rig, web, "a"), 6 - cases[i].elsewhere);
        rig_destroy(rig);
    }
}

/*
 * The replica on b goes first, and the plan would rather have all six on a. That leaves room for
 * one new pod at a time, whether or not the controller has stopped the old one yet.
 */
TEST(a_rollout_keeps_its_pace_if_it_is_planned_before_its_first_old_pod_stops)
{
    for (int stopped = 0; stopped < 2; stopped++) {
        struct rig *rig = rig_create(false);
        mockup_node(&rig->m, "a", 14000);
        mockup_node(&rig->m, "b", 8000);
        mockup_node(&rig->m, "c", 1000);
        PbWorkload *web = deploy(rig, "web", 6, "a");
        PbPod *first = old_pod(rig, web, "a");
        first->node = pb_text("b");
        PbWorkload *db = deploy(rig, "db", 8, "a");
        db->max_surge = 0;
        mockup_edge(&rig->m, web, db, 600);
        mockup_edge(&rig->m, db, deploy(rig, "far", 1, "c"), 100);
        add_other_app(rig, 1000);
        start(rig);
        assert_false(rig_ungate(rig, restart(rig, web)));
        if (stopped)
            rig_gone(rig, first);
        rig_rest(rig);
        assert_int_equal(planned_on(rig, web, "a"), 5);
        rig_destroy(rig);
    }
}

/*
 * Each service alone would roll in two steps in the one free place on a. Together they take eight,
 * unless the replicas that lose least start elsewhere.
 */
TEST(services_that_roll_together_do_not_queue_for_one_place)
{
    const struct {
        int room;
        double audit_bytes;
        int elsewhere;
    } cases[] = {{1000, 10, 2}, {4000, 10, 0}, {1000, 1000, 0}};
    for (int i = 0; i < 3; i++) {
        struct rig *rig = rig_create(false);
        mockup_node(&rig->m, "a", 8000 + cases[i].room);
        mockup_node(&rig->m, "b", 3000);
        const char *names[] = {"db", "web", "api", "audit"};
        PbWorkload *services[4];
        PbPod *pod = NULL;
        for (int s = 0; s < 4; s++) {
            services[s] = deploy(rig, names[s], 2, "a");
            if (s > 0)
                mockup_edge(&rig->m, services[s], services[0], s < 3 ? 1000 : cases[i].audit_bytes);
        }
        add_other_app(rig, 1000);
        start(rig);
        for (int s = 0; s < 4; s++)
            pod = restart(rig, services[s]);
        assert_false(rig_ungate(rig, pod));
        rig_rest(rig);
        for (int s = 0; s < 4; s++)
            assert_int_equal(planned_on(rig, services[s], "a"),
                             2 - (s < 3 ? 0 : cases[i].elsewhere));
        rig_destroy(rig);
    }
}

/* The free room parts `web` from `db`, and they would otherwise wait for each other's old pods. */
TEST(behind_the_gate_a_well_placed_app_gives_up_more_for_the_free_room)
{
    const struct {
        bool gated;
        double bytes;
        int staying;
    } cases[] = {{true, 260, 0}, {false, 260, 2}, {true, 400, 2}};
    for (int i = 0; i < 3; i++) {
        struct rig *rig = rig_create(false);
        const char *small[] = {"b", "c", "d"};
        mockup_node(&rig->m, "a", 2000);
        for (int n = 0; n < 3; n++)
            mockup_node(&rig->m, small[n], 1000);
        PbWorkload *web = deploy(rig, "web", 1, "a");
        PbWorkload *db = deploy(rig, "db", 1, "a");
        PbWorkload *far = deploy(rig, "far", 1, "d");
        mockup_exclude(&rig->m, far, "a", "a taint");
        mockup_edge(&rig->m, web, db, cases[i].bytes);
        mockup_edge(&rig->m, db, far, 1000);
        start(rig);
        restart(rig, db);
        PbPod *pod = restart(rig, web);
        if (cases[i].gated)
            assert_false(rig_ungate(rig, pod));
        rig_rest(rig);
        assert_int_equal(planned_on(rig, web, "a") + planned_on(rig, db, "a"), cases[i].staying);
        rig_destroy(rig);
    }
}

TEST(a_replaced_pod_leaves_its_room_to_a_service_that_has_far_more_to_lose)
{
    for (int cheap = 0; cheap < 2; cheap++) {
        struct rig *rig = rig_create(false);
        mockup_node(&rig->m, "a", 3000);
        mockup_node(&rig->m, "b", 2000);
        PbWorkload *db = deploy(rig, "db", 1, "a");
        PbWorkload *audit = deploy(rig, "audit", 1, "a");
        db->max_surge = 0;
        mockup_edge(&rig->m, deploy(rig, "web", 1, "a"), db, 1000);
        mockup_edge(&rig->m, audit, db, cheap ? 20 : 900);
        start(rig);
        restart(rig, audit);
        rig_rest(rig);
        assert_int_equal(planned_on(rig, audit, "b"), cheap);
        rig_destroy(rig);
    }
}

/* Three services would fill a node, and `web` would then lose its edge in its first rollout. */
TEST(a_new_app_keeps_surge_room_unless_it_is_the_first_of_its_cluster)
{
    for (int joins = 0; joins < 2; joins++) {
        struct rig *rig = rig_create(false);
        mockup_node(&rig->m, "a", 3000);
        mockup_node(&rig->m, "b", 3000);
        mockup_node(&rig->m, "c", 1000);
        if (joins)
            deploy(rig, "earlier", 1, "c")->app = pb_text("earlier");
        start(rig);
        PbWorkload *web = deploy(rig, "web", 1, NULL);
        PbWorkload *db = deploy(rig, "db", 1, NULL);
        PbWorkload *audit = deploy(rig, "audit", 1, NULL);
        mockup_edge(&rig->m, web, db, 1000);
        mockup_edge(&rig->m, audit, db, 20);
        rig_define(rig);
        rig_rest(rig);
        assert_int_equal(planned_on(rig, web, "a"), planned_on(rig, db, "a"));
        assert_int_equal(planned_on(rig, audit, "a") != planned_on(rig, db, "a"), joins);
        rig_destroy(rig);
    }
}

/* A rollout packs a small app beside another, but not into the room for that one's surge pod. */
TEST(a_rollout_leaves_another_app_its_surge_room)
{
    for (int pods = 1; pods <= 2; pods++) {
        struct rig *rig = rig_create(false);
        mockup_node(&rig->m, "a", 6000);
        mockup_node(&rig->m, "b", 1000);
        mockup_node(&rig->m, "c", 8000);
        PbWorkload *other = deploy(rig, "other", pods, "a");
        other->app = other->name;
        other->requests[0]->value = 3000 / pods;
        PbWorkload *web = deploy(rig, "web", 1, "b");
        start(rig);
        restart(rig, web);
        rig_rest(rig);
        assert_int_equal(planned_on(rig, web, "a"), pods == 2);
        rig_destroy(rig);
    }
}

TEST(a_new_app_leaves_another_its_surge_room)
{
    struct rig *rig = rig_create(false);
    mockup_node(&rig->m, "a", 16000);
    mockup_node(&rig->m, "b", 2000);
    PbWorkload *other = deploy(rig, "other", 1, "a");
    other->app = other->name;
    other->requests[0]->value = 8000;
    start(rig);
    PbWorkload *web = deploy(rig, "web", 1, NULL);
    rig_define(rig);
    rig_rest(rig);
    assert_int_equal(planned_on(rig, web, "b"), 1);
    rig_destroy(rig);
}

/* `first` moves to the empty node. In its own places `second` would roll one pod at a time. */
TEST(an_app_on_a_full_node_rolls_into_the_room_that_another_leaves)
{
    struct rig *rig = rig_create(false);
    const char *nodes[] = {"a", "b"};
    PbWorkload *workloads[2];
    for (int i = 0; i < 2; i++) {
        mockup_node(&rig->m, nodes[i], 4000);
        workloads[i] = deploy(rig, i ? "second" : "first", 4, nodes[i]);
        workloads[i]->app = workloads[i]->name;
    }
    mockup_node(&rig->m, "c", 4000);
    start(rig);
    for (int i = 0; i < 2; i++) {
        PbPod *pod = restart(rig, workloads[i]);
        rig_rest(rig);
        assert_int_equal(rig_ungate(rig, pod), i == 0);
    }
    assert_int_equal(planned_on(rig, workloads[0], "c"), 4);
    assert_int_equal(planned_on(rig, workloads[1], "a"), 4);
    rig_destroy(rig);
}

/* Node a has room for one of them. If `batch` took it, `web` could never start there. */
TEST(a_rollout_that_gives_the_room_back_is_served_before_one_that_keeps_it)
{
    struct rig *rig = rig_create(false);
    mockup_node(&rig->m, "a", 2000);
    PbWorkload *web = deploy(rig, "web", 1, "a");
    PbWorkload *batch = deploy(rig, "batch", 1, "a");
    PbPod *old_web = old_pod(rig, web, "a");
    PbPod *old_batch = old_pod(rig, batch, "a");
    batch->max_unavailable = 1;
    start(rig);
    PbPod *keeper = restart(rig, batch);
    PbPod *borrower = restart(rig, web);
    rig_rest(rig);
    rig_gone(rig, old_batch);
    assert_false(rig_ungate(rig, keeper));
    assert_true(rig_ungate(rig, borrower));
    assert_false(rig_ungate(rig, keeper));
    rig_gone(rig, old_web);
    assert_true(rig_ungate(rig, keeper));
    assert_int_equal(rig_status(rig)->holds, 2);
    rig_destroy(rig);
}

/* With its old pod on b gone first, the rollout would find both nodes without a place. */
TEST(the_old_pods_of_a_full_node_go_before_one_that_has_been_replaced)
{
    struct rig *rig = rig_create(false);
    mockup_node(&rig->m, "a", 3000);
    mockup_node(&rig->m, "b", 2000);
    PbWorkload *web = deploy(rig, "web", 2, "a");
    web->replicas = 3;
    PbPod *replaced = mockup_pod(&rig->m, web, "b");
    mockup_edge(&rig->m, web, deploy(rig, "db", 1, "a"), 300);
    start(rig);
    PbPod *pod = restart(rig, web);
    rig_rest(rig);
    pod->node = pb_text("b");
    rig_put(rig, pod);
    rig_rest(rig);
    const PbAppStatus *app = rig_apps(rig, 0)->apps[0];
    const PbDeletionCost *first = NULL;
    for (size_t i = 0; i < app->n_deletion_costs; i++) {
        const PbDeletionCost *cost = app->deletion_costs[i];
        if (!text_equal(cost->uid, pod->uid) && (!first || cost->cost < first->cost))
            first = cost;
    }
    require(first && first->cost < 0);
    assert_string_not_equal(first->uid, replaced->uid);
    rig_destroy(rig);
}

/* The old pods of a workload on a node that would go before every one on another. */
static int going_first(struct rig *rig, const PbWorkload *workload, const char *node)
{
    const struct workload_state *state = map_get(&rig->live->cache.workloads, workload->id);
    const struct pod_state *pod = NULL;
    int elsewhere = 0;
    int count = 0;
    LIST_FOREACH (pod, &state->pods, of_workload) {
        if (pod_is_outgoing(pod) && !text_equal(pod->node->name, node))
            elsewhere = MIN(elsewhere, pod->cost);
    }
    LIST_FOREACH (pod, &state->pods, of_workload)
        count += pod_is_outgoing(pod) && pod->cost < elsewhere;
    return count;
}

/* The rollout leaves one replica of three on a, so a second old pod there would make no room. */
TEST(no_more_old_pods_of_a_full_node_go_first_than_it_has_places)
{
    struct rig *rig = rig_create(false);
    mockup_node(&rig->m, "a", 4000);
    mockup_node(&rig->m, "b", 3000);
    mockup_node(&rig->m, "c", 1000);
    PbWorkload *web = deploy(rig, "web", 3, "a");
    PbWorkload *db = deploy(rig, "db", 1, "a");
    web->replicas = 4;
    mockup_pod(&rig->m, web, "c");
    mockup_edge(&rig->m, web, db, 400);
    start(rig);
    web->max_per_node = 1;
    mockup_node(&rig->m, "d", 1000);
    rig_define(rig);
    restart(rig, web);
    rig_rest(rig);
    assert_int_equal(planned_on(rig, web, "a"), 1);
    assert_int_equal(going_first(rig, web, "a"), 1);
    rig_destroy(rig);
}

/* `batch` may run only on b. The ReplicaSet of `web` would start on a, which has most of its pods.
 */
static int going_first_for_another_app(int on_b, Stowage__V1__Survive survive)
{
    struct rig *rig = rig_create(false);
    mockup_node(&rig->m, "a", 9000);
    mockup_node(&rig->m, "b", 1000L * on_b);
    mockup_node(&rig->m, "c", 1000);
    PbWorkload *web = deploy(rig, "web", 3, "a");
    PbWorkload *batch = deploy(rig, "batch", 1, "c");
    batch->app = pb_text("batch");
    web->replicas += on_b;
    web->survive = survive;
    for (int i = 0; i < on_b; i++)
        mockup_pod(&rig->m, web, "b");
    start(rig);
    mockup_exclude(&rig->m, web, "b", "a taint");
    mockup_exclude(&rig->m, batch, "a", "a taint");
    MUST_PUSH(&rig->m, rig->m.cluster->pools[1]->exclusions[0], nodes, pb_text("c"));
    rig_define(rig);
    PbPod *next = restart(rig, web);
    rig_rest(rig);
    assert_true(rig_ungate(rig, next));
    restart(rig, batch);
    rig_rest(rig);
    assert_int_equal(planned_on(rig, batch, "b"), 1);
    next->node = pb_text("a");
    rig_put(rig, next);
    rig_rest(rig);
    int count = going_first(rig, web, "b");
    rig_destroy(rig);
    return count;
}

TEST(one_old_pod_at_a_time_goes_first_if_another_app_waits_for_its_room)
{
    assert_int_equal(going_first_for_another_app(1, PB_SURVIVE(NONE)), 1);
    assert_int_equal(going_first_for_another_app(2, PB_SURVIVE(NONE)), 1);
}

TEST(under_survive_the_last_old_pod_of_a_node_does_not_go_first_for_a_waiting_pod)
{
    assert_int_equal(going_first_for_another_app(1, PB_SURVIVE(NODE)), 0);
    assert_int_equal(going_first_for_another_app(2, PB_SURVIVE(NODE)), 1);
}

/* The old pod of `early` stands on the place of `late`, and itself waits for that of `first`. */
TEST(a_pod_waits_for_a_rollout_that_waits_for_a_third)
{
    for (int third_goes = 0; third_goes < 2; third_goes++) {
        struct rig *rig = rig_create(false);
        const char *nodes[] = {"a", "b", "c"};
        const char *names[] = {"first", "early", "late"};
        PbWorkload *workloads[3];
        PbPod *pod = NULL;
        for (int i = 0; i < 3; i++) {
            mockup_node(&rig->m, nodes[i], 1000);
            workloads[i] = deploy(rig, names[i], 1, nodes[i]);
        }
        start(rig);
        workloads[0]->max_unavailable = third_goes;
        for (int i = 0; i < 3; i++) {
            mockup_exclude(&rig->m, workloads[i], nodes[i], "a taint");
            PbExclusion *exclusion = rig->m.cluster->pools[i]->exclusions[0];
            MUST_PUSH(&rig->m, exclusion, nodes, pb_text(nodes[(i + 1) % 3]));
        }
        rig_define(rig);
        for (int i = 0; i < 3; i++)
            pod = restart(rig, workloads[i]);
        rig_rest(rig);
        assert_int_equal(planned_on(rig, workloads[2], "b"), 1);
        assert_int_equal(rig_ungate(rig, pod), !third_goes);
        rig_destroy(rig);
    }
}

/* A restart of a whole app may reach the server in two parts, and is then planned twice. */
TEST(a_gated_pod_takes_no_place_while_a_search_may_give_it_up)
{
    for (int overdue = 0; overdue < 2; overdue++) {
        struct rig *rig = rig_create(false);
        mockup_node(&rig->m, "a", 8000);
        PbWorkload *web = deploy(rig, "web", 1, "a");
        PbWorkload *db = deploy(rig, "db", 1, "a");
        mockup_edge(&rig->m, web, db, 1000);
        start(rig);
        PbPod *pod = restart(rig, web);
        rig_rest(rig);
        restart(rig, db);
        rig->call.now += RIG_SETTLE;
        struct live_job *job = rig_begin(rig, JOB_PLAN);
        require(job);
        rig->call.now += overdue ? RIG_MAX_WAIT : 0;
        assert_int_equal(rig_ungate(rig, pod), overdue);
        rig_finish(rig, job);
        assert_true(rig_ungate(rig, pod));
        rig_destroy(rig);
    }
}

/* Room for the surge pod of `db` would cost a third of the very bytes that it might save. */
TEST(an_app_that_just_fills_a_node_stays_whole)
{
    struct rig *rig = rig_create(false);
    mockup_node(&rig->m, "a", 4000);
    mockup_node(&rig->m, "b", 4000);
    PbWorkload *web = deploy(rig, "web", 3, "a");
    PbWorkload *db = deploy(rig, "db", 1, "a");
    mockup_edge(&rig->m, web, db, 1200);
    start(rig);
    restart(rig, web);
    restart(rig, db);
    rig_rest(rig);
    assert_int_equal(planned_on(rig, web, "b") + planned_on(rig, db, "b"), 4);
    rig_destroy(rig);
}

/* `audit` would gain a little beside `log`, in the room that the other app's `web` needs. */
TEST(a_plan_leaves_another_app_its_surge_room_if_that_has_far_more_to_lose)
{
    for (int much = 0; much < 2; much++) {
        struct rig *rig = rig_create(false);
        mockup_node(&rig->m, "a", 4000);
        mockup_node(&rig->m, "b", 8000);
        PbWorkload *web = deploy(rig, "web", 1, "a");
        PbWorkload *db = deploy(rig, "db", 1, "a");
        web->app = db->app = pb_text("other");
        mockup_edge(&rig->m, web, db, much ? 1000 : 2);
        PbWorkload *log = deploy(rig, "log", 1, "a");
        PbWorkload *audit = deploy(rig, "audit", 1, "a");
        log->max_surge = audit->max_surge = 0;
        mockup_edge(&rig->m, audit, log, 20);
        start(rig);
        restart(rig, audit);
        rig_rest(rig);
        assert_int_equal(planned_on(rig, audit, "b"), much);
        rig_destroy(rig);
    }
}

/* A new search would keep room for the largest pod, which would part `db` from `web`. */
TEST(a_plan_moves_just_the_replica_that_makes_room_for_a_small_surge_pod)
{
    struct rig *rig = rig_create(false);
    mockup_node(&rig->m, "a", 5000);
    mockup_node(&rig->m, "b", 4500);
    mockup_node(&rig->m, "c", 1000);
    deploy(rig, "earlier", 1, "c")->app = pb_text("earlier");
    start(rig);
    PbWorkload *web = deploy(rig, "web", 1, NULL);
    PbWorkload *db = deploy(rig, "db", 1, NULL);
    PbWorkload *audit = deploy(rig, "audit", 1, NULL);
    db->requests[0]->value = 3000;
    db->max_surge = 0;
    mockup_edge(&rig->m, web, db, 1000);
    mockup_edge(&rig->m, audit, db, 20);
    rig_define(rig);
    rig_rest(rig);
    assert_int_equal(planned_on(rig, web, "a") + planned_on(rig, db, "a"), 2);
    assert_int_equal(planned_on(rig, audit, "b"), 1);
    rig_destroy(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_gated_rollout_sends_one_replica_elsewhere_only_if_it_would_crawl),
        cmocka_unit_test(a_rollout_keeps_its_pace_if_it_is_planned_before_its_first_old_pod_stops),
        cmocka_unit_test(services_that_roll_together_do_not_queue_for_one_place),
        cmocka_unit_test(behind_the_gate_a_well_placed_app_gives_up_more_for_the_free_room),
        cmocka_unit_test(a_replaced_pod_leaves_its_room_to_a_service_that_has_far_more_to_lose),
        cmocka_unit_test(a_new_app_keeps_surge_room_unless_it_is_the_first_of_its_cluster),
        cmocka_unit_test(a_rollout_leaves_another_app_its_surge_room),
        cmocka_unit_test(a_new_app_leaves_another_its_surge_room),
        cmocka_unit_test(an_app_on_a_full_node_rolls_into_the_room_that_another_leaves),
        cmocka_unit_test(a_rollout_that_gives_the_room_back_is_served_before_one_that_keeps_it),
        cmocka_unit_test(the_old_pods_of_a_full_node_go_before_one_that_has_been_replaced),
        cmocka_unit_test(no_more_old_pods_of_a_full_node_go_first_than_it_has_places),
        cmocka_unit_test(one_old_pod_at_a_time_goes_first_if_another_app_waits_for_its_room),
        cmocka_unit_test(
            under_survive_the_last_old_pod_of_a_node_does_not_go_first_for_a_waiting_pod),
        cmocka_unit_test(a_pod_waits_for_a_rollout_that_waits_for_a_third),
        cmocka_unit_test(a_gated_pod_takes_no_place_while_a_search_may_give_it_up),
        cmocka_unit_test(an_app_that_just_fills_a_node_stays_whole),
        cmocka_unit_test(a_plan_leaves_another_app_its_surge_room_if_that_has_far_more_to_lose),
        cmocka_unit_test(a_plan_moves_just_the_replica_that_makes_room_for_a_small_surge_pod),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
