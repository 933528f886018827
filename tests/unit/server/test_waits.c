/* How long a pod waits behind its gate for an old pod that is slow to go. */
#include "tests/unit/support/rig.h"
#include "tests/unit/support/unit.h"

enum {
    OTHERS = 20, /* pods of `slow` on the other node */
    NEVER = 1000,
};

/* The pods of `web` belong on node a, beside db. An old pod of `slow` takes their room. */
struct wait_scene {
    struct rig *rig;
    PbWorkload *web, *slow;
    PbPod *blocker, *others[OTHERS];
};

static PbPod *old_pod(struct rig *rig, const PbWorkload *workload, const char *node)
{
    PbPod *pod = mockup_pod(&rig->m, workload, node);
    pod->outgoing = true;
    return pod;
}

/* Both roll. `web` has 4 replicas, may do without 1, and has `serving` old pods on node b. */
static struct wait_scene roll_both(int serving)
{
    struct rig *rig = rig_create(false);
    struct mockup *m = &rig->m;
    mockup_node(m, "a", 5000);
    mockup_node(m, "b", 200000);
    PbWorkload *db = mockup_workload(m, "db", 1, 1000);
    struct wait_scene scene = {.rig = rig,
                               .web = mockup_workload(m, "web", 4, 1000),
                               .slow = mockup_workload(m, "slow", 1 + OTHERS, 4000)};
    scene.web->max_surge = scene.web->max_unavailable = 1;
    scene.slow->max_unavailable = scene.slow->replicas;
    mockup_edge(m, scene.web, db, 100);
    mockup_pod(m, db, "a");
    scene.blocker = old_pod(rig, scene.slow, "a");
    for (int i = 0; i < OTHERS; i++)
        scene.others[i] = old_pod(rig, scene.slow, "b");
    for (int i = 0; i < serving; i++)
        old_pod(rig, scene.web, "b");
    rig_reset(rig);
    scene.web->revision = scene.slow->revision = pb_text("2");
    rig_define(rig);
    return scene;
}

typedef void wait_event(struct wait_scene *scene, int turn);

/* The seconds for which a new pod of `web` stays gated. `event` comes every `period` of them. */
static int wait_of_next(struct wait_scene *scene, wait_event *event, int period)
{
    PbPod *pod = mockup_pod(&scene->rig->m, scene->web, NULL);
    rig_put(scene->rig, pod);
    int waited = 0;
    for (; waited < NEVER && !rig_ungate(scene->rig, pod); waited++) {
        if (event && waited && waited % period == 0)
            event(scene, waited / period);
        rig_pass(scene->rig, 1);
    }
    return waited;
}

static int wait_with(int serving, wait_event *event, int period)
{
    struct wait_scene scene = roll_both(serving);
    int waited = wait_of_next(&scene, event, period);
    rig_destroy(scene.rig);
    return waited;
}

static void terminate_blocker(struct wait_scene *scene, int turn)
{
    (void)turn;
    scene->blocker->terminating = true;
    rig_put(scene->rig, scene->blocker);
}

static void remove_other(struct wait_scene *scene, int turn)
{
    rig_gone(scene->rig, scene->others[turn]);
}

static void add_job(struct wait_scene *scene, int turn)
{
    struct mockup *m = &scene->rig->m;
    PbWorkload *job = mockup_workload(m, arena_printf(m->arena, "job%d", turn), 0, 100);
    mockup_edge(m, job, scene->web, 1);
    rig_change(scene->rig, NULL, job);
}

TEST(a_pod_waits_until_the_rollout_of_the_old_pod_has_stood_still_for_the_deadline)
{
    assert_int_equal(wait_with(3, NULL, 0), RIG_PROGRESS_DEADLINE);
    assert_int_equal(wait_with(3, terminate_blocker, 50), 50 + RIG_PROGRESS_DEADLINE);
}

TEST(a_workload_that_lacks_the_pods_that_its_strategy_promises_waits_only_for_max_wait)
{
    assert_int_equal(wait_with(2, NULL, 0), RIG_MAX_WAIT);
}

TEST(a_long_rollout_is_waited_for_only_five_deadlines)
{
    assert_int_equal(wait_with(3, remove_other, 50), 5 * RIG_PROGRESS_DEADLINE);
}

TEST(new_workloads_of_its_app_do_not_hide_that_a_rollout_is_stuck)
{
    assert_int_equal(wait_with(3, add_job, 25), RIG_PROGRESS_DEADLINE);
}

TEST(a_rollout_whose_pods_take_longer_than_the_deadline_to_stop_is_waited_for_once)
{
    struct wait_scene scene = roll_both(3);
    scene.others[0]->terminating = true;
    rig_put(scene.rig, scene.others[0]);
    assert_int_equal(wait_of_next(&scene, remove_other, 25), RIG_PROGRESS_DEADLINE);
    terminate_blocker(&scene, 0);
    assert_int_equal(wait_of_next(&scene, NULL, 0), RIG_MAX_WAIT);
    rig_destroy(scene.rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(
            a_pod_waits_until_the_rollout_of_the_old_pod_has_stood_still_for_the_deadline),
        cmocka_unit_test(
            a_workload_that_lacks_the_pods_that_its_strategy_promises_waits_only_for_max_wait),
        cmocka_unit_test(a_long_rollout_is_waited_for_only_five_deadlines),
        cmocka_unit_test(new_workloads_of_its_app_do_not_hide_that_a_rollout_is_stuck),
        cmocka_unit_test(
            a_rollout_whose_pods_take_longer_than_the_deadline_to_stop_is_waited_for_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
