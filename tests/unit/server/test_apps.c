/* Apps one at a time: which of them a change touches, their targets, and what is told of them. */
#include "server/live/feasible.h"
#include "server/live/job.h"
#include "tests/unit/support/rig.h"
#include "tests/unit/support/unit.h"
#include "util/macros.h"
#include "util/text.h"

/* Nodes a, b and c with three places each. */
static struct rig *three_nodes(void)
{
    struct rig *rig = rig_create(false);
    mockup_node(&rig->m, "a", 3000);
    mockup_node(&rig->m, "b", 3000);
    mockup_node(&rig->m, "c", 3000);
    return rig;
}

static void start(struct rig *rig)
{
    rig_reset(rig);
    rig_rest(rig);
}

/* Creates a pod, waits for its plan, and binds it where Filter says. */
static PbPod *schedule(struct rig *rig, const PbWorkload *workload, const char *nodes)
{
    PbPod *pod = mockup_pod(&rig->m, workload, NULL);
    rig_put(rig, pod);
    if (rig_filter(rig, pod, nodes)->verdict == PB_VERDICT(WAIT))
        rig_rest(rig);
    const PbFilterReply *reply = rig_filter(rig, pod, nodes);
    require(reply->n_nodes == 1);
    assert_string_equal(rig_bind(rig, pod, reply->nodes[0])->refusal, "");
    pod->node = reply->nodes[0];
    rig_put(rig, pod);
    return pod;
}

static const PbAppStatus *only_app(struct rig *rig)
{
    const PbAppsReply *reply = rig_apps(rig, 0);
    require(reply->n_apps == 1);
    return reply->apps[0];
}

static int cost_of(struct rig *rig, const PbPod *pod)
{
    const PbAppStatus *app = only_app(rig);
    for (size_t i = 0; i < app->n_deletion_costs; i++) {
        if (text_equal(app->deletion_costs[i]->uid, pod->uid))
            return app->deletion_costs[i]->cost;
    }
    fail_msg("%s has no cost", pod->uid);
    return 0;
}

TEST(a_foreign_pod_that_leaves_starts_a_plan_only_if_someone_lacks_room)
{
    struct rig *rig = three_nodes();
    PbWorkload *other = mockup_workload(&rig->m, "other", 3, 3000);
    PbWorkload *web = mockup_workload(&rig->m, "web", 0, 2000);
    PbPod *pods[] = {mockup_pod(&rig->m, other, "a"), mockup_pod(&rig->m, other, "b"),
                     mockup_pod(&rig->m, other, "c")};
    other->foreign = true;
    start(rig);
    rig_gone(rig, pods[0]);
    assert_true(rig_status(rig)->settled);
    web->replicas = 2;
    rig_change(rig, NULL, web);
    rig_rest(rig);
    assert_int_equal(only_app(rig)->n_unplaced, 1);
    rig_gone(rig, pods[1]);
    rig_rest(rig);
    assert_int_equal(only_app(rig)->n_unplaced, 0);
    rig_destroy(rig);
}

/* Gives the snapshot's size, in nodes and pods, for one replaced pod. */
static size_t work_for_one_pod(int nodes)
{
    struct rig *rig = rig_create(false);
    PbPod *pod = NULL;
    for (int n = 0; n < nodes; n++) {
        const PbNode *node = mockup_node(&rig->m, arena_printf(rig->m.arena, "n%d", n), 3000);
        PbWorkload *workload = mockup_workload(&rig->m, node->name, 1, 1000);
        workload->app = node->name;
        pod = mockup_pod(&rig->m, workload, node->name);
    }
    rig_reset(rig);
    rig_finish(rig, rig_begin(rig, JOB_PLAN));
    rig_gone(rig, pod);
    rig->call.now += 1;
    struct live_job *job = rig_begin(rig, JOB_PLAN);
    require(job && job->app_count == 1);
    size_t work = job->snapshot.cluster.n_nodes + job->snapshot.cluster.n_pods;
    rig_finish(rig, job);
    rig_destroy(rig);
    return work;
}

TEST(the_plan_of_one_pod_sees_no_more_of_a_large_cluster_than_of_a_smaller)
{
    assert_int_equal(work_for_one_pod(5000), work_for_one_pod(500));
}

TEST(the_one_node_with_room_in_a_large_cluster_is_found)
{
    struct rig *rig = rig_create(false);
    for (int n = 0; n < 2000; n++)
        mockup_node(&rig->m, arena_printf(rig->m.arena, "n%d", n), 4000);
    PbNode *gpu = mockup_node(&rig->m, "g", 1000);
    PbWorkload *web = mockup_workload(&rig->m, "web", 1, 1000);
    MUST_PUSH(&rig->m, gpu, capacity, mockup_amount(&rig->m, "gpu", 1));
    MUST_PUSH(&rig->m, web, requests, mockup_amount(&rig->m, "gpu", 1));
    start(rig);
    assert_int_equal(rig_filter(rig, mockup_pod(&rig->m, web, NULL), "g")->verdict,
                     PB_VERDICT(PLANNED));
    rig_destroy(rig);
}

TEST(a_reset_in_parts_forgets_only_what_no_part_lists)
{
    struct rig *rig = three_nodes();
    PbWorkload *web = mockup_workload(&rig->m, "web", 2, 1000);
    PbPod *kept = mockup_pod(&rig->m, web, "a");
    mockup_pod(&rig->m, web, "b");
    start(rig);
    PbCluster part = *rig->m.cluster;
    PbClusterChange change = STOWAGE__V1__CLUSTER_CHANGE__INIT;
    part.n_pods = 0;
    change.reset = change.more = true;
    change.definitions = &part;
    rig_apply(rig, &change);
    assert_int_equal(rig_status(rig)->pods, 2);
    rig_put(rig, kept);
    assert_int_equal(rig_status(rig)->pods, 1);
    assert_int_equal(
        live_apply(rig->live, &(PbClusterChange){.base = change.base, .more = true}, &rig->call),
        LIVE_INVALID);
    rig_destroy(rig);
}

TEST(apps_tells_only_of_what_has_changed_and_of_what_is_gone)
{
    struct rig *rig = three_nodes();
    PbWorkload *web = mockup_workload(&rig->m, "web", 1, 1000);
    mockup_workload(&rig->m, "db", 1, 1000)->app = pb_text("other");
    start(rig);
    const PbAppsReply *all = rig_apps(rig, 0);
    assert_true(all->reset && all->n_apps == 2);
    assert_true(!rig_apps(rig, all->version)->reset && rig_apps(rig, all->version)->n_apps == 0);
    assert_true(rig_apps(rig, all->version + 1)->reset);
    PbClusterChange change = STOWAGE__V1__CLUSTER_CHANGE__INIT;
    MUST_PUSH(&rig->m, &change, gone_workloads, web->id);
    rig_apply(rig, &change);
    const PbAppsReply *later = rig_apps(rig, all->version);
    require(later->n_apps == 1);
    assert_true(later->apps[0]->gone);
    assert_string_equal(later->apps[0]->name, "shop");
    rig_destroy(rig);
}

TEST(a_large_answer_of_apps_comes_in_parts_that_miss_none)
{
    struct rig *rig = three_nodes();
    for (int i = 0; i < 1500; i++) {
        PbWorkload *workload = mockup_workload(&rig->m, arena_printf(rig->m.arena, "w%d", i), 0, 1);
        workload->app = workload->id;
    }
    start(rig);
    const PbAppsReply *first = rig_apps(rig, 0);
    const PbAppsReply *second = rig_apps(rig, first->version);
    assert_true(first->more && !second->more && !second->reset);
    assert_int_equal(first->n_apps + second->n_apps, 1500);
    rig_destroy(rig);
}

/* No pod gains by moving alone: its partners stand on nodes that are full. */
TEST(replaced_pods_gather_at_the_target_where_no_single_move_gains)
{
    struct rig *rig = rig_create(false);
    const char *names[] = {"a", "b", "c"};
    PbWorkload *chain[3];
    PbPod *pods[3];
    for (int i = 0; i < 3; i++) {
        mockup_node(&rig->m, names[i], 1000);
        chain[i] = mockup_workload(&rig->m, names[i], 1, 1000);
        pods[i] = mockup_pod(&rig->m, chain[i], names[i]);
        if (i)
            mockup_edge(&rig->m, chain[i - 1], chain[i], 100);
    }
    mockup_node(&rig->m, "d", 3000);
    start(rig);
    const PbAppStatus *app = only_app(rig);
    assert_true(app->value == 200 && app->target_value == 0 && app->off_target == 3);
    for (int i = 0; i < 3; i++) {
        rig_gone(rig, pods[i]);
        assert_string_equal(schedule(rig, chain[i], "abcd")->node, "d");
    }
    rig_rest(rig);
    assert_true(only_app(rig)->value == 0 && only_app(rig)->off_target == 0);
    rig_destroy(rig);
}

TEST(a_caller_that_is_drained_first_goes_where_its_callee_will_follow)
{
    struct rig *rig = three_nodes();
    PbWorkload *db = mockup_workload(&rig->m, "db", 1, 2000);
    PbWorkload *web = mockup_workload(&rig->m, "web", 1, 1000);
    PbWorkload *other = mockup_workload(&rig->m, "other", 1, 1000);
    PbPod *pods[] = {mockup_pod(&rig->m, web, "c"), mockup_pod(&rig->m, db, "c")};
    mockup_edge(&rig->m, web, db, 100);
    mockup_pod(&rig->m, other, "a");
    other->foreign = true;
    start(rig);
    rig->m.cluster->nodes[2]->cordoned = true;
    mockup_exclude(&rig->m, db, "c", "cordoned");
    web->pool = db->pool;
    rig_define(rig);
    rig_gone(rig, pods[0]);
    assert_string_equal(schedule(rig, web, "ab")->node, "b");
    rig_gone(rig, pods[1]);
    assert_string_equal(schedule(rig, db, "ab")->node, "b");
    rig_destroy(rig);
}

TEST(a_caller_of_a_node_only_service_takes_no_node_without_it)
{
    struct rig *rig = three_nodes();
    PbWorkload *db = mockup_workload(&rig->m, "db", 1, 1000);
    PbWorkload *web = mockup_workload(&rig->m, "web", 1, 1000);
    mockup_edge(&rig->m, web, db, 100)->routing = PB_ROUTING(NODE_ONLY);
    mockup_pod(&rig->m, db, "c");
    start(rig);
    PbPod *pod = mockup_pod(&rig->m, web, NULL);
    rig_put(rig, pod);
    rig_pass(rig, 2 * RIG_MAX_WAIT);
    assert_contains(rig_filter(rig, pod, "ab")->reason, "node-only");
    assert_contains(rig_bind(rig, pod, "a")->refusal, "node-only");
    assert_int_equal(rig_filter(rig, pod, "abc")->verdict, PB_VERDICT(PLANNED));
    rig_destroy(rig);
}

TEST(a_pod_off_the_plan_still_keeps_survive)
{
    struct rig *rig = three_nodes();
    PbWorkload *db = mockup_workload(&rig->m, "db", 1, 1000);
    PbWorkload *web = mockup_workload(&rig->m, "web", 2, 1000);
    mockup_edge(&rig->m, web, db, 100);
    web->profile = pb_text("production");
    mockup_pod(&rig->m, db, "c");
    mockup_pod(&rig->m, web, "c");
    start(rig);
    PbPod *pod = mockup_pod(&rig->m, web, NULL);
    bool on_a = text_equal(rig_filter(rig, pod, "abc")->nodes[0], "a");
    const PbFilterReply *reply = rig_filter(rig, pod, on_a ? "cb" : "ca");
    require(reply->verdict == PB_VERDICT(REPAIRED));
    assert_string_equal(reply->nodes[0], on_a ? "b" : "a");
    rig_destroy(rig);
}

TEST(bind_refuses_a_place_that_was_given_away_and_a_slow_pod_keeps_its_hold)
{
    struct rig *rig = three_nodes();
    PbWorkload *web = mockup_workload(&rig->m, "web", 2, 1000);
    web->max_per_node = 1;
    start(rig);
    PbPod *late = mockup_pod(&rig->m, web, NULL);
    rig_put(rig, late);
    assert_int_equal(rig_filter(rig, late, "a")->n_nodes, 1);
    rig_pass(rig, RIG_HOLD_TIME);
    rig_rest(rig);

    PbFilterRequest slow = STOWAGE__V1__FILTER_REQUEST__INIT;
    slow.pod = mockup_pod(&rig->m, web, NULL);
    slow.bind_seconds = 10 * RIG_HOLD_TIME;
    MUST_PUSH(&rig->m, &slow, nodes, pb_text("a"));
    assert_int_equal(rig_ask(rig, &slow)->n_nodes, 1);
    rig_pass(rig, 9 * RIG_HOLD_TIME);
    assert_contains(rig_bind(rig, late, "a")->refusal, "max-per-node");
    assert_int_equal(rig_status(rig)->holds, 1);
    assert_string_equal(rig_bind(rig, slow.pod, "a")->refusal, "");
    rig_destroy(rig);
}

TEST(the_pod_of_a_scale_up_is_first_to_go_from_the_moment_that_it_is_bound)
{
    struct rig *rig = three_nodes();
    PbWorkload *web = mockup_workload(&rig->m, "web", 1, 1000);
    mockup_pod(&rig->m, web, "a");
    start(rig);
    web->replicas++;
    rig_change(rig, NULL, web);
    rig_rest(rig);
    PbPod *pod = mockup_pod(&rig->m, web, NULL);
    const char *node = rig_filter(rig, pod, "abc")->nodes[0];
    rig_rest(rig);
    assert_true(rig_bind(rig, pod, node)->deletion_cost < -web->replicas);
    rig_destroy(rig);
}

TEST(a_pod_that_replaces_another_after_a_review_is_no_scale_up)
{
    struct rig *rig = three_nodes();
    PbWorkload *web = mockup_workload(&rig->m, "web", 2, 1000);
    mockup_pod(&rig->m, web, "a");
    PbPod *lost = mockup_pod(&rig->m, web, "a");
    start(rig);
    rig_gone(rig, lost);
    rig_rest(rig);
    PbPod *pod = mockup_pod(&rig->m, web, NULL);
    const char *node = rig_filter(rig, pod, "abc")->nodes[0];
    assert_int_equal(rig_bind(rig, pod, node)->deletion_cost, 0);
    rig_destroy(rig);
}

/* Of two equal replicas, one goes first only if its node will stay above max-fill. */
TEST(the_old_pods_of_another_app_change_no_deletion_cost)
{
    for (int leaves = 0; leaves < 2; leaves++) {
        struct rig *rig = three_nodes();
        PbWorkload *web = mockup_workload(&rig->m, "web", 2, 1000);
        PbWorkload *other = mockup_workload(&rig->m, "other", 1, 2000);
        other->app = pb_text("other");
        web->profile = pb_text("production");
        PbPod *roomy = mockup_pod(&rig->m, web, "a");
        PbPod *crowded = mockup_pod(&rig->m, web, "b");
        PbPod *old = mockup_pod(&rig->m, other, "b");
        start(rig);
        other->revision = pb_text("2");
        rig_change(rig, NULL, other);
        old->outgoing = leaves;
        rig_put(rig, old);
        if (leaves)
            schedule(rig, other, "c");
        rig_rest(rig);
        const struct pod_state *pod = map_get(&rig->live->cache.pods, crowded->uid);
        app_ask_review(rig->live, pod->workload->app, rig->call.now);
        rig_rest(rig);
        const struct pod_state *sibling = map_get(&rig->live->cache.pods, roomy->uid);
        assert_int_equal(pod->cost < sibling->cost, !leaves);
        rig_destroy(rig);
    }
}

TEST(a_binding_carries_the_cost_that_a_review_then_finds)
{
    struct rig *rig = three_nodes();
    PbWorkload *db = mockup_workload(&rig->m, "db", 1, 1000);
    PbWorkload *web = mockup_workload(&rig->m, "web", 7, 1000);
    mockup_edge(&rig->m, web, db, 700);
    mockup_pod(&rig->m, db, "b");
    web->survive = PB_SURVIVE(NODE);
    start(rig);
    PbPod *pods[7];
    int costs[7];
    int lowest = 0;
    for (int i = 0; i < 7; i++) {
        pods[i] = mockup_pod(&rig->m, web, NULL);
        rig_put(rig, pods[i]);
    }
    for (int i = 0; i < 7; i++) {
        pods[i]->node = rig_filter(rig, pods[i], "abc")->nodes[0];
        costs[i] = rig_bind(rig, pods[i], pods[i]->node)->deletion_cost;
        lowest = MIN(lowest, costs[i]);
        rig_put(rig, pods[i]);
        rig_rest(rig);
    }
    assert_true(lowest < -1);
    for (int i = 0; i < 7; i++)
        assert_int_equal(cost_of(rig, pods[i]), costs[i]);
    rig_destroy(rig);
}

/* Rolls `web` until one new pod runs on b. Gives the lowest cost of the old pods there. */
static int cost_beside_successor(int on_a, int on_b)
{
    struct rig *rig = three_nodes();
    PbWorkload *web = mockup_workload(&rig->m, "web", on_a + on_b, 100);
    for (int i = 0; i < web->replicas; i++)
        mockup_pod(&rig->m, web, i < on_a ? "a" : "b");
    PbPod **old = rig->m.cluster->pods;
    start(rig);
    web->revision = pb_text("2");
    for (int i = 0; i < web->replicas; i++)
        old[i]->outgoing = true;
    start(rig);
    schedule(rig, web, "b");
    rig_rest(rig);
    int lowest = 0;
    for (int i = 0; i < on_a; i++)
        assert_int_equal(cost_of(rig, old[i]), 0);
    for (int i = on_a; i < web->replicas; i++)
        lowest = MIN(lowest, cost_of(rig, old[i]));
    rig_destroy(rig);
    return lowest;
}

TEST(an_old_pod_whose_successor_runs_beside_it_goes_first)
{
    assert_int_equal(cost_beside_successor(2, 1), -1);
    assert_int_equal(cost_beside_successor(3, 1), -1);
}

TEST(an_old_pod_that_its_replica_set_would_stop_first_anyway_keeps_its_cost)
{
    assert_int_equal(cost_beside_successor(1, 1), 0);
    assert_int_equal(cost_beside_successor(0, 3), 0);
}

/* The first old pod to go is on a, which keeps another. A new one runs on b. */
TEST(a_replaced_pod_is_not_moved_ahead_of_one_that_leaves_its_node_a_replica)
{
    struct rig *rig = three_nodes();
    PbWorkload *web = mockup_workload(&rig->m, "web", 4, 100);
    for (int i = 0; i < 4; i++)
        mockup_pod(&rig->m, web, i < 2 ? "a" : "b");
    PbPod **old = rig->m.cluster->pods;
    start(rig);
    web->revision = pb_text("2");
    for (int i = 0; i < 4; i++)
        old[i]->outgoing = true;
    start(rig);
    const int costs[] = {-2, 0, -1, 0};
    for (int i = 0; i < 4; i++)
        ((struct pod_state *)map_get(&rig->live->cache.pods, old[i]->uid))->cost = costs[i];
    schedule(rig, web, "b");
    rig_rest(rig);
    for (int i = 0; i < 4; i++)
        assert_int_equal(cost_of(rig, old[i]), costs[i]);
    rig_destroy(rig);
}

TEST(a_surge_pod_does_not_wait_for_an_old_pod_that_waits_for_it)
{
    struct rig *rig = three_nodes();
    PbWorkload *db = mockup_workload(&rig->m, "db", 1, 2000);
    PbWorkload *web = mockup_workload(&rig->m, "web", 1, 1000);
    mockup_edge(&rig->m, web, db, 100);
    mockup_pod(&rig->m, db, "c");
    mockup_pod(&rig->m, web, "c")->outgoing = true;
    web->max_surge = 1;
    start(rig);
    assert_int_equal(rig_filter(rig, mockup_pod(&rig->m, web, NULL), "ab")->n_nodes, 1);
    rig_destroy(rig);
}

TEST(a_replica_that_does_not_fit_leaves_a_planned_place_to_its_partner)
{
    struct rig *rig = three_nodes();
    PbWorkload *db = mockup_workload(&rig->m, "db", 1, 3000);
    PbWorkload *web = mockup_workload(&rig->m, "web", 3, 3000);
    mockup_edge(&rig->m, web, db, 100);
    mockup_pod(&rig->m, web, "a");
    mockup_pod(&rig->m, web, "b");
    mockup_exclude(&rig->m, db, "a", "a taint");
    start(rig);
    PbPod *pod = mockup_pod(&rig->m, web, NULL);
    require(text_equal(only_app(rig)->unplaced[0]->workload, "web"));
    assert_int_equal(rig_filter(rig, pod, "c")->verdict, PB_VERDICT(WAIT));
    rig_pass(rig, RIG_MAX_WAIT);
    assert_int_equal(rig_filter(rig, pod, "c")->verdict, PB_VERDICT(REPAIRED));
    rig_destroy(rig);
}

TEST(a_pod_is_sent_back_for_a_place_that_was_vacated_after_the_scheduler_looked)
{
    struct rig *rig = three_nodes();
    PbWorkload *db = mockup_workload(&rig->m, "db", 1, 2000);
    PbWorkload *web = mockup_workload(&rig->m, "web", 1, 1000);
    mockup_edge(&rig->m, web, db, 100);
    mockup_pod(&rig->m, db, "c");
    PbPod *old = mockup_pod(&rig->m, web, "c");
    old->terminating = true;
    start(rig);
    rig_gone(rig, old);
    PbPod *pod = mockup_pod(&rig->m, web, NULL);
    assert_contains(rig_filter(rig, pod, "ab")->reason, "old pod");
    rig_pass(rig, RIG_MAX_WAIT / 2.0);
    assert_int_equal(rig_filter(rig, pod, "ab")->verdict, PB_VERDICT(REPAIRED));
    rig_destroy(rig);
}

TEST(a_change_that_is_only_reported_holds_up_no_pod)
{
    struct rig *rig = three_nodes();
    PbWorkload *web = mockup_workload(&rig->m, "web", 1, 1000);
    PbEdge *edge = mockup_edge(&rig->m, web, mockup_workload(&rig->m, "db", 1, 1000), 100);
    edge->routing = PB_ROUTING(AUTO);
    start(rig);
    uint64_t plans = rig_status(rig)->plans;
    edge->applied_routing = PB_ROUTING(SAME_NODE);
    edge->measured_at = 1;
    rig_change(rig, NULL, web);
    assert_int_equal(rig_filter(rig, mockup_pod(&rig->m, web, NULL), "abc")->verdict,
                     PB_VERDICT(PLANNED));
    assert_false(rig_status(rig)->settled);
    rig_rest(rig);
    assert_int_equal(rig_status(rig)->plans, plans);
    edge->bytes++;
    rig_change(rig, NULL, web);
    rig_rest(rig);
    assert_int_equal(rig_status(rig)->plans, plans + 1);
    rig_destroy(rig);
}

/* Replaces a pod, lets the plan and the review run, and gives whether a target is then sought. */
static bool replacement_calls_for_target(struct rig *rig, const PbWorkload *workload, PbPod *pod)
{
    rig_gone(rig, pod);
    rig_put(rig, mockup_pod(&rig->m, workload, pod->node));
    for (enum job_kind kind = JOB_PLAN; kind <= JOB_REVIEW; kind++) {
        rig->call.now += 100;
        rig_finish(rig, rig_begin(rig, kind));
    }
    return live_due(rig->live, JOB_TARGET) <= rig->call.now;
}

TEST(a_target_is_sought_again_only_when_a_share_of_the_pods_has_gone)
{
    struct rig *rig = three_nodes();
    PbWorkload *web = mockup_workload(&rig->m, "web", 10, 100);
    PbPod *pods[10];
    for (int i = 0; i < 10; i++)
        pods[i] = mockup_pod(&rig->m, web, "a");
    start(rig);
    rig_pass(rig, 10);
    assert_false(replacement_calls_for_target(rig, web, pods[0]));
    assert_true(replacement_calls_for_target(rig, web, pods[1]));
    rig_destroy(rig);
}

TEST(a_restart_calls_for_a_new_target_only_if_it_leaves_the_app_worse)
{
    for (int worse = 0; worse < 2; worse++) {
        struct rig *rig = three_nodes();
        PbWorkload *web = mockup_workload(&rig->m, "web", 1, 1000);
        PbWorkload *db = mockup_workload(&rig->m, "db", 1, 1000);
        mockup_edge(&rig->m, web, db, 100);
        mockup_pod(&rig->m, db, "a");
        PbPod *old = mockup_pod(&rig->m, web, "a");
        start(rig);
        rig_pass(rig, 10);
        const struct live_app *app = TAILQ_FIRST(&rig->live->lists[APPS_REPORTED]);
        double searched_at = app->target_at;
        web->revision = pb_text("2");
        rig_change(rig, NULL, web);
        old->outgoing = true;
        rig_put(rig, old);
        rig_put(rig, mockup_pod(&rig->m, web, worse ? "b" : "a"));
        rig_gone(rig, old);
        rig_rest(rig);
        rig_pass(rig, 10);
        assert_int_equal(app->target_at > searched_at, worse);
        assert_near(only_app(rig)->value, 100 * worse, 1e-6);
        assert_near(only_app(rig)->target_value, 0, 1e-6);
        rig_destroy(rig);
    }
}

TEST(the_search_for_a_target_waits_for_the_end_of_its_apps_rollout)
{
    struct rig *rig = three_nodes();
    PbWorkload *web = mockup_workload(&rig->m, "web", 1, 1000);
    PbPod *old = mockup_pod(&rig->m, web, "a");
    start(rig);
    rig_pass(rig, 10);
    struct live_app *app = TAILQ_FIRST(&rig->live->lists[APPS_REPORTED]);
    web->revision = pb_text("2");
    rig_change(rig, NULL, web);
    old->outgoing = true;
    rig_put(rig, old);
    rig_rest(rig);
    double began = rig->call.now;
    app_list_add(rig->live, app, JOB_TARGET);
    rig_pass(rig, 10);
    assert_true(app->target_at < began);
    rig_put(rig, mockup_pod(&rig->m, web, "a"));
    rig_gone(rig, old);
    rig_rest(rig);
    rig_pass(rig, 10);
    assert_true(app->target_at > began);
    rig_destroy(rig);
}

TEST(the_search_for_a_target_gives_way_to_new_pods_but_not_for_ever)
{
    struct rig *rig = three_nodes();
    PbWorkload *web = mockup_workload(&rig->m, "web", 1, 10);
    PbWorkload *job = mockup_workload(&rig->m, "job", 0, 10);
    mockup_pod(&rig->m, web, "a");
    job->foreign = true;
    start(rig);
    rig_pass(rig, 10);
    rig->call.now += 100;
    rig_filter(rig, mockup_pod(&rig->m, job, NULL), "abc");
    app_list_add(rig->live, TAILQ_FIRST(&rig->live->lists[APPS_REPORTED]), JOB_TARGET);
    double began = rig->call.now;
    while (live_due(rig->live, JOB_TARGET) > rig->call.now && rig->call.now < began + 60) {
        rig->call.now += 0.5;
        rig_filter(rig, mockup_pod(&rig->m, job, NULL), "abc");
    }
    assert_near(rig->call.now - began, 30, 1);
    rig_destroy(rig);
}

TEST(a_new_app_leaves_whole_nodes_empty_only_where_max_fill_keeps_room)
{
    for (int production = 0; production < 2; production++) {
        struct rig *rig = three_nodes();
        PbWorkload *other = mockup_workload(&rig->m, "other", 1, 1000);
        PbWorkload *web = mockup_workload(&rig->m, "web", 1, 1000);
        mockup_pod(&rig->m, other, "b");
        other->foreign = true;
        web->profile = pb_text(production ? "production" : "paper");
        start(rig);
        assert_int_equal(text_equal(schedule(rig, web, "abc")->node, "b"), production);
        rig_destroy(rig);
    }
}

/* What the server has seen of a rollout. Pods and their owners have informers of their own. */
enum {
    SEEN_REVISION = 1,
    SEEN_TERMINATING = 2,
    SEEN_GONE = 4,
    SEEN_ALL = 7,
};

static void show_rollout(struct rig *rig, PbWorkload *workload, PbPod *old, int seen)
{
    if (seen & SEEN_REVISION) {
        workload->revision = pb_text("2");
        rig_change(rig, NULL, workload);
    }
    if (seen & SEEN_TERMINATING) {
        old->terminating = true;
        old->outgoing = seen & SEEN_REVISION;
        rig_put(rig, old);
    }
    if (seen & SEEN_GONE)
        rig_gone(rig, old);
}

/* Two more services, which stand apart although they talk much. */
static void add_badly_placed(struct rig *rig, char *app)
{
    PbWorkload *caller = mockup_workload(&rig->m, "caller", 1, 100);
    PbWorkload *callee = mockup_workload(&rig->m, "callee", 1, 100);
    caller->app = callee->app = app;
    mockup_edge(&rig->m, caller, callee, 2000);
    mockup_pod(&rig->m, caller, "a");
    mockup_pod(&rig->m, callee, "b");
}

/* Each app would be best on node c, but only `late` is there, and it is planned last. */
static void roll_two_apps(int seen, bool well_placed)
{
    struct rig *rig = three_nodes();
    PbWorkload *db = mockup_workload(&rig->m, "db", 1, 2000);
    PbWorkload *rolling[] = {mockup_workload(&rig->m, "early", 1, 1000),
                             mockup_workload(&rig->m, "late", 1, 1000)};
    PbPod *old[] = {mockup_pod(&rig->m, rolling[0], "a"), mockup_pod(&rig->m, rolling[1], "c")};
    mockup_pod(&rig->m, db, "c");
    db->foreign = true;
    for (int i = 0; i < 2; i++) {
        rolling[i]->app = rolling[i]->name;
        mockup_edge(&rig->m, rolling[i], db, i ? 1000 : 1);
    }
    if (!well_placed)
        add_badly_placed(rig, rolling[1]->app);
    start(rig);
    show_rollout(rig, rolling[0], old[0], SEEN_REVISION | SEEN_TERMINATING);
    show_rollout(rig, rolling[1], old[1], seen);
    rig_rest(rig);
    show_rollout(rig, rolling[1], old[1], (SEEN_REVISION | SEEN_GONE) & ~seen);
    rig_rest(rig);
    assert_string_not_equal(schedule(rig, rolling[0], "abc")->node, "c");
    assert_string_equal(schedule(rig, rolling[1], "abc")->node, "c");
    rig_destroy(rig);
}

TEST(a_well_placed_app_keeps_its_room_from_another_that_rolls_with_it)
{
    for (int seen = 1; seen <= SEEN_ALL; seen++)
        roll_two_apps(seen, true);
}

TEST(a_badly_placed_app_keeps_its_room_if_too_little_of_it_restarts_to_move)
{
    for (int seen = 1; seen <= SEEN_ALL; seen++)
        roll_two_apps(seen, false);
}

/* Two apps have filled node c for an hour. Only `late` would fit on node a, far from its db. */
static void roll_beside_a_planned_place(bool early_has_edges, int seen_first, int seen_meanwhile)
{
    struct rig *rig = rig_create(false);
    mockup_node(&rig->m, "a", 1000);
    mockup_node(&rig->m, "c", 4000);
    PbWorkload *db = mockup_workload(&rig->m, "db", 1, 1000);
    PbWorkload *early = mockup_workload(&rig->m, "early", 1, 2000);
    PbWorkload *late = mockup_workload(&rig->m, "late", 1, 1000);
    early->app = early->name;
    mockup_edge(&rig->m, late, db, 1000);
    if (early_has_edges)
        mockup_edge(&rig->m, early, db, 1);
    mockup_pod(&rig->m, db, "c");
    PbPod *old[] = {mockup_pod(&rig->m, early, "c"), mockup_pod(&rig->m, late, "c")};
    start(rig);
    rig_pass(rig, 3600);
    show_rollout(rig, early, old[0], seen_first);
    rig_rest(rig);
    show_rollout(rig, late, old[1], SEEN_REVISION | SEEN_TERMINATING);
    rig_pass(rig, RIG_SETTLE / 10.0);
    show_rollout(rig, early, old[0], seen_meanwhile);
    rig_pass(rig, RIG_SETTLE / 8.0);
    rig_rest(rig);
    rig_gone(rig, old[1]);
    assert_string_equal(schedule(rig, late, "ac")->node, "c");
    rig_destroy(rig);
}

TEST(an_old_pod_and_the_place_of_its_successor_take_another_apps_room_only_once)
{
    for (int edges = 0; edges < 2; edges++) {
        roll_beside_a_planned_place(edges, SEEN_REVISION | SEEN_TERMINATING, 0);
        roll_beside_a_planned_place(edges, SEEN_TERMINATING, 0);
        roll_beside_a_planned_place(edges, SEEN_TERMINATING, SEEN_REVISION);
    }
}

/* Beside the bytes that the app keeps on its nodes, a value twice its target's is no drift. */
TEST(a_scale_up_of_an_app_that_sends_next_to_nothing_is_undone_first)
{
    struct rig *rig = three_nodes();
    PbWorkload *db = mockup_workload(&rig->m, "db", 1, 500);
    PbWorkload *web = mockup_workload(&rig->m, "web", 1, 500);
    PbWorkload *log = mockup_workload(&rig->m, "log", 1, 500);
    PbWorkload *disk = mockup_workload(&rig->m, "disk", 1, 500);
    mockup_edge(&rig->m, web, db, 1);
    mockup_edge(&rig->m, log, disk, 1000);
    mockup_pod(&rig->m, db, "a");
    PbPod *older = mockup_pod(&rig->m, web, "b");
    mockup_pod(&rig->m, log, "c");
    mockup_pod(&rig->m, disk, "c");
    start(rig);
    require(only_app(rig)->value == 1 && only_app(rig)->target_value == 0);
    web->replicas++;
    rig_change(rig, NULL, web);
    PbPod *added = schedule(rig, web, "abc");
    rig_rest(rig);
    assert_true(cost_of(rig, added) < cost_of(rig, older));
    rig_destroy(rig);
}

/* Node a is full, so the planned place of the second `web` makes the app's value far worse. */
TEST(a_review_before_the_pod_of_a_scale_up_comes_does_not_keep_it_from_being_undone)
{
    struct rig *rig = three_nodes();
    PbWorkload *db = mockup_workload(&rig->m, "db", 1, 2000);
    PbWorkload *web = mockup_workload(&rig->m, "web", 1, 1000);
    PbWorkload *log = mockup_workload(&rig->m, "log", 1, 500);
    PbWorkload *disk = mockup_workload(&rig->m, "disk", 1, 500);
    mockup_edge(&rig->m, web, db, 1000);
    mockup_edge(&rig->m, log, disk, 10);
    mockup_pod(&rig->m, db, "a");
    mockup_pod(&rig->m, web, "a");
    PbPod *older = mockup_pod(&rig->m, log, "b");
    mockup_pod(&rig->m, disk, "c");
    start(rig);
    require(only_app(rig)->off_target == 1);
    web->replicas++;
    log->replicas++;
    rig_define(rig);
    rig_finish(rig, rig_begin(rig, JOB_PLAN));
    rig->call.now += 0.2;
    rig_finish(rig, rig_begin(rig, JOB_REVIEW));
    require(only_app(rig)->value > 500);
    PbPod *added = schedule(rig, log, "abc");
    schedule(rig, web, "abc");
    rig_rest(rig);
    assert_true(cost_of(rig, added) < cost_of(rig, older));
    rig_destroy(rig);
}

TEST(a_pod_off_the_plan_gives_up_the_place_that_it_was_weighed_against)
{
    struct rig *rig = three_nodes();
    PbWorkload *web = mockup_workload(&rig->m, "web", 2, 3000);
    start(rig);
    const struct workload_state *workload = map_get(&rig->live->cache.workloads, web->id);
    char *spare = NULL;
    for (size_t n = 0; n < rig->m.cluster->n_nodes; n++) {
        char *name = rig->m.cluster->nodes[n]->name;
        spare = node_count_find(workload, map_get(&rig->live->cache.nodes, name)) ? spare : name;
    }
    struct feasible_set feasible = {
        .live = rig->live, .workload = workload, .nodes = &spare, .count = 1};
    struct prospects prospects;
    require(spare && feasible_prospects(&feasible, &prospects, &rig->call) == 0 && prospects.place);
    assert_int_equal(rig_filter(rig, mockup_pod(&rig->m, web, NULL), spare)->verdict,
                     PB_VERDICT(REPAIRED));
    assert_null(node_count_find(workload, map_get(&rig->live->cache.nodes, prospects.place)));
    rig_destroy(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_foreign_pod_that_leaves_starts_a_plan_only_if_someone_lacks_room),
        cmocka_unit_test(the_plan_of_one_pod_sees_no_more_of_a_large_cluster_than_of_a_smaller),
        cmocka_unit_test(the_one_node_with_room_in_a_large_cluster_is_found),
        cmocka_unit_test(a_reset_in_parts_forgets_only_what_no_part_lists),
        cmocka_unit_test(apps_tells_only_of_what_has_changed_and_of_what_is_gone),
        cmocka_unit_test(a_large_answer_of_apps_comes_in_parts_that_miss_none),
        cmocka_unit_test(replaced_pods_gather_at_the_target_where_no_single_move_gains),
        cmocka_unit_test(a_caller_that_is_drained_first_goes_where_its_callee_will_follow),
        cmocka_unit_test(a_caller_of_a_node_only_service_takes_no_node_without_it),
        cmocka_unit_test(a_pod_off_the_plan_still_keeps_survive),
        cmocka_unit_test(bind_refuses_a_place_that_was_given_away_and_a_slow_pod_keeps_its_hold),
        cmocka_unit_test(the_pod_of_a_scale_up_is_first_to_go_from_the_moment_that_it_is_bound),
        cmocka_unit_test(a_pod_that_replaces_another_after_a_review_is_no_scale_up),
        cmocka_unit_test(the_old_pods_of_another_app_change_no_deletion_cost),
        cmocka_unit_test(a_binding_carries_the_cost_that_a_review_then_finds),
        cmocka_unit_test(an_old_pod_whose_successor_runs_beside_it_goes_first),
        cmocka_unit_test(an_old_pod_that_its_replica_set_would_stop_first_anyway_keeps_its_cost),
        cmocka_unit_test(a_replaced_pod_is_not_moved_ahead_of_one_that_leaves_its_node_a_replica),
        cmocka_unit_test(a_surge_pod_does_not_wait_for_an_old_pod_that_waits_for_it),
        cmocka_unit_test(a_replica_that_does_not_fit_leaves_a_planned_place_to_its_partner),
        cmocka_unit_test(
            a_pod_is_sent_back_for_a_place_that_was_vacated_after_the_scheduler_looked),
        cmocka_unit_test(a_change_that_is_only_reported_holds_up_no_pod),
        cmocka_unit_test(a_target_is_sought_again_only_when_a_share_of_the_pods_has_gone),
        cmocka_unit_test(a_restart_calls_for_a_new_target_only_if_it_leaves_the_app_worse),
        cmocka_unit_test(the_search_for_a_target_waits_for_the_end_of_its_apps_rollout),
        cmocka_unit_test(the_search_for_a_target_gives_way_to_new_pods_but_not_for_ever),
        cmocka_unit_test(a_new_app_leaves_whole_nodes_empty_only_where_max_fill_keeps_room),
        cmocka_unit_test(a_well_placed_app_keeps_its_room_from_another_that_rolls_with_it),
        cmocka_unit_test(a_badly_placed_app_keeps_its_room_if_too_little_of_it_restarts_to_move),
        cmocka_unit_test(
            an_old_pod_and_the_place_of_its_successor_take_another_apps_room_only_once),
        cmocka_unit_test(a_scale_up_of_an_app_that_sends_next_to_nothing_is_undone_first),
        cmocka_unit_test(
            a_review_before_the_pod_of_a_scale_up_comes_does_not_keep_it_from_being_undone),
        cmocka_unit_test(a_pod_off_the_plan_gives_up_the_place_that_it_was_weighed_against),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
