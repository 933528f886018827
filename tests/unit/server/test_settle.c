/* How long the plan of a restart waits for the rest of the app's workloads. */
#include "server/live/job.h"
#include "tests/unit/support/rig.h"
#include "tests/unit/support/unit.h"
#include "util/macros.h"

/*
 * An app at rest, with one workload for each letter of `nodes`, whose pod is on that node. From
 * `first_caller` on, each workload calls the next.
 */
static struct rig *running_chain(const char *nodes, int first_caller)
{
    struct rig *rig = rig_create(false);
    struct mockup *m = &rig->m;
    mockup_node(m, "a", 3000);
    mockup_node(m, "b", 3000);
    for (int w = 0; nodes[w]; w++) {
        PbWorkload *workload = mockup_workload(m, arena_printf(m->arena, "w%d", w), 1, 100);
        mockup_pod(m, workload, arena_printf(m->arena, "%c", nodes[w]));
        if (w > first_caller)
            mockup_edge(m, m->cluster->workloads[w - 1], workload, 100);
    }
    rig_reset(rig);
    rig_rest(rig);
    rig_pass(rig, 10);
    return rig;
}

static void restart(struct rig *rig, int w)
{
    PbWorkload *workload = rig->m.cluster->workloads[w];
    workload->revision = pb_text("2");
    rig_change(rig, NULL, workload);
}

static bool is_planned(const struct rig *rig, int w)
{
    const struct workload_state *workload =
        map_get(&rig->live->cache.workloads, rig->m.cluster->workloads[w]->id);
    return !workload->changed;
}

/* Restarts four workloads, and gives a bit for each that had its plan before the next came. */
static unsigned plans_of_slow_restart(double first_gap, double gap)
{
    struct rig *rig = running_chain("aaaa", 0);
    unsigned planned = 0;
    for (int w = 0; w < 4; w++) {
        restart(rig, w);
        rig_pass(rig, RIG_SETTLE * (w ? gap : first_gap));
        planned |= (unsigned)is_planned(rig, w) << w;
    }
    rig_destroy(rig);
    return planned;
}

TEST(workloads_that_restart_slowly_one_after_another_are_planned_together)
{
    assert_int_equal(plans_of_slow_restart(0.1, 0.6), 1U << 3);
}

/* No pod is bound, so that every plan takes a search and is counted. */
TEST(a_slow_restart_takes_one_search)
{
    struct rig *rig = rig_create(false);
    PbWorkload *workloads[3];
    mockup_node(&rig->m, "a", 3000);
    for (int w = 0; w < 3; w++)
        workloads[w] = mockup_workload(&rig->m, arena_printf(rig->m.arena, "w%d", w), 1, 1000);
    mockup_edge(&rig->m, workloads[0], workloads[1], 100);
    rig_reset(rig);
    rig_rest(rig);
    uint64_t plans = rig_status(rig)->plans;
    for (int w = 0; w < 3; w++) {
        restart(rig, w);
        rig_pass(rig, RIG_SETTLE * (w ? 0.6 : 0.1));
        assert_int_equal(rig_status(rig)->plans, plans + (w == 2));
    }
    rig_destroy(rig);
}

/* Its rate limit lets five requests a second through. */
TEST(the_workloads_that_kubectl_restarts_by_name_are_planned_together)
{
    assert_int_equal(plans_of_slow_restart(0.21, 0.21), 1U << 3);
}

TEST(only_the_first_workload_of_a_slow_restart_is_planned_alone)
{
    assert_int_equal(plans_of_slow_restart(0.6, 0.6), 1U << 0 | 1U << 3);
}

TEST(restarts_that_are_further_apart_than_settle_wait_for_no_other)
{
    assert_int_equal(plans_of_slow_restart(1.1, 1.1), 0xf);
}

/* Gives whether two of an app's workloads get their plan without the rest. */
static bool part_is_planned(const char *profile, bool gated, bool on_target)
{
    struct rig *rig = running_chain("aaa", 1);
    PbWorkload *first = rig->m.cluster->workloads[0];
    first->profile = pb_text(profile);
    first->replicas++;
    rig_change(rig, NULL, first);
    PbPod *pod = mockup_pod(&rig->m, first, NULL);
    rig_put(rig, pod);
    rig_rest(rig);
    if (gated)
        assert_true(rig_ungate(rig, pod));
    pod->node = rig_filter(rig, pod, "ab")->nodes[0];
    rig_put(rig, pod);
    rig_rest(rig);
    struct workload_state *state = map_get(&rig->live->cache.workloads, first->id);
    state->app->has_target = !on_target;
    restart(rig, 1);
    restart(rig, 2);
    rig_pass(rig, 0.15 * RIG_SETTLE);
    bool planned = is_planned(rig, 1);
    rig_destroy(rig);
    return planned;
}

TEST(gated_workloads_that_have_room_for_surge_pods_do_not_wait_for_the_rest_of_their_app)
{
    assert_true(part_is_planned("production", true, true));
    assert_false(part_is_planned("production", false, true));
    assert_false(part_is_planned("paper", true, true));
    assert_false(part_is_planned("production", true, false));
}

/* The first is planned alone: at once if it has no ties, and else after a pause. */
TEST(the_rest_of_a_restart_does_not_wait_for_a_workload_that_has_just_restarted)
{
    const struct {
        bool tied;
        double pause;
        bool planned;
    } cases[] = {{false, 0, true}, {false, 0.01, true}, {true, 0.5, true}, {true, 2, false}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rig *rig = running_chain("aaa", cases[i].tied ? 0 : 1);
        restart(rig, 0);
        if (cases[i].pause > 0)
            rig_pass(rig, cases[i].pause * RIG_SETTLE);
        restart(rig, 1);
        restart(rig, 2);
        rig_pass(rig, 0.05 * RIG_SETTLE);
        assert_int_equal(is_planned(rig, 2), cases[i].planned);
        rig_destroy(rig);
    }
}

TEST(a_workload_whose_plan_ends_after_the_next_has_restarted_still_counts)
{
    struct rig *rig = running_chain("aaa", 0);
    restart(rig, 0);
    rig->call.now += 0.5 * RIG_SETTLE;
    struct live_job *job = rig_begin(rig, JOB_PLAN);
    require(job);
    restart(rig, 1);
    rig_finish(rig, job);
    rig_pass(rig, 0.5 * RIG_SETTLE);
    assert_false(is_planned(rig, 1));
    restart(rig, 2);
    rig_pass(rig, 0.05 * RIG_SETTLE);
    assert_true(is_planned(rig, 1));
    rig_destroy(rig);
}

/* Gives whether a restart of `count` workloads is planned soon, while other apps keep arriving. */
static bool restart_is_planned_within(int count, double seconds, bool scattered)
{
    struct rig *rig = running_chain(scattered ? "ab" : "aa", 0);
    for (int w = 0; w < count; w++)
        restart(rig, w);
    rig_pass(rig, seconds / 2);
    PbWorkload *other = mockup_workload(&rig->m, "other", 1, 10);
    other->app = pb_text("other");
    rig_change(rig, NULL, other);
    rig_pass(rig, seconds / 2);
    bool planned = is_planned(rig, 0);
    rig_destroy(rig);
    return planned;
}

TEST(the_restart_of_a_well_placed_app_waits_only_for_its_own_workloads)
{
    assert_true(restart_is_planned_within(2, 0.05 * RIG_SETTLE, false));
    assert_false(restart_is_planned_within(1, 0.05 * RIG_SETTLE, false));
    assert_true(restart_is_planned_within(1, 0.25 * RIG_SETTLE, false));
    assert_false(restart_is_planned_within(2, 0.25 * RIG_SETTLE, true));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(workloads_that_restart_slowly_one_after_another_are_planned_together),
        cmocka_unit_test(a_slow_restart_takes_one_search),
        cmocka_unit_test(the_workloads_that_kubectl_restarts_by_name_are_planned_together),
        cmocka_unit_test(
            gated_workloads_that_have_room_for_surge_pods_do_not_wait_for_the_rest_of_their_app),
        cmocka_unit_test(only_the_first_workload_of_a_slow_restart_is_planned_alone),
        cmocka_unit_test(restarts_that_are_further_apart_than_settle_wait_for_no_other),
        cmocka_unit_test(
            the_rest_of_a_restart_does_not_wait_for_a_workload_that_has_just_restarted),
        cmocka_unit_test(a_workload_whose_plan_ends_after_the_next_has_restarted_still_counts),
        cmocka_unit_test(the_restart_of_a_well_placed_app_waits_only_for_its_own_workloads),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
