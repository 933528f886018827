/* When a pod may leave its scheduling gate. */
#include "tests/unit/support/rig.h"
#include "tests/unit/support/unit.h"

/* Node a has room for one pod. Node b is full, with db and the old pod of web that sends to it. */
struct gate_scene {
    struct rig *rig;
    PbWorkload *web;
    PbPod *old, *next;
};

static struct gate_scene roll_web(int max_unavailable)
{
    struct rig *rig = rig_create(false);
    struct mockup *m = &rig->m;
    PbWorkload *db = mockup_workload(m, "db", 1, 2000);
    struct gate_scene scene = {.rig = rig, .web = mockup_workload(m, "web", 1, 1000)};
    mockup_node(m, "a", 1000);
    mockup_node(m, "b", 3000);
    mockup_edge(m, scene.web, db, 100);
    mockup_pod(m, db, "b");
    scene.old = mockup_pod(m, scene.web, "b");
    scene.web->max_surge = 1;
    scene.web->max_unavailable = max_unavailable;
    rig_reset(rig);
    rig_rest(rig);
    scene.web->revision = pb_text("2");
    scene.old->outgoing = true;
    scene.next = mockup_pod(m, scene.web, NULL);
    rig_reset(rig);
    return scene;
}

static void assert_passes(const struct gate_scene *scene, const char *offer, const char *node)
{
    const PbFilterReply *reply = rig_filter(scene->rig, scene->next, offer);
    require(reply->n_nodes == 1);
    assert_string_equal(reply->nodes[0], node);
}

TEST(a_pod_stays_gated_until_its_plan_stands_and_the_old_pod_has_left_its_place)
{
    struct gate_scene scene = roll_web(1);
    assert_false(rig_ungate(scene.rig, scene.next));
    rig_pass(scene.rig, RIG_SETTLE);
    assert_false(rig_ungate(scene.rig, scene.next));
    scene.old->terminating = true;
    rig_put(scene.rig, scene.old);
    rig_pass(scene.rig, 1);
    assert_false(rig_ungate(scene.rig, scene.next));
    assert_int_equal(rig_status(scene.rig)->holds, 0);

    rig_gone(scene.rig, scene.old);
    assert_true(rig_ungate(scene.rig, scene.next));
    assert_true(rig_ungate(scene.rig, scene.next));
    assert_int_equal(rig_status(scene.rig)->holds, 1);
    assert_passes(&scene, "ab", "b");
    rig_destroy(scene.rig);
}

TEST(a_gated_pod_does_not_wait_for_an_old_pod_that_waits_for_it)
{
    struct gate_scene scene = roll_web(0);
    rig_pass(scene.rig, RIG_SETTLE);
    assert_true(rig_ungate(scene.rig, scene.next));
    assert_passes(&scene, "a", "a");
    rig_destroy(scene.rig);
}

TEST(the_gate_and_filter_share_one_max_wait)
{
    struct gate_scene scene = roll_web(1);
    scene.old->terminating = true;
    rig_put(scene.rig, scene.old);
    assert_false(rig_ungate(scene.rig, scene.next));
    rig_pass(scene.rig, RIG_MAX_WAIT - 1);
    assert_false(rig_ungate(scene.rig, scene.next));
    rig_pass(scene.rig, 1);
    assert_true(rig_ungate(scene.rig, scene.next));
    assert_passes(&scene, "a", "a");
    rig_destroy(scene.rig);
}

TEST(the_room_of_one_old_pod_lets_one_new_pod_go)
{
    struct rig *rig = rig_create(false);
    PbWorkload *web = mockup_workload(&rig->m, "web", 2, 1000);
    mockup_node(&rig->m, "a", 2000);
    PbPod *old[] = {mockup_pod(&rig->m, web, "a"), mockup_pod(&rig->m, web, "a")};
    PbPod *next[] = {mockup_pod(&rig->m, web, NULL), mockup_pod(&rig->m, web, NULL)};
    old[0]->terminating = old[1]->terminating = true;
    rig_reset(rig);
    rig_pass(rig, RIG_SETTLE);
    for (int i = 0; i < 2; i++) {
        assert_false(rig_ungate(rig, next[1]));
        rig_gone(rig, old[i]);
        assert_true(rig_ungate(rig, next[i]));
    }
    rig_destroy(rig);
}

TEST(a_pod_without_a_place_stays_gated_until_those_that_have_one_are_bound)
{
    struct rig *rig = rig_create(false);
    PbWorkload *web = mockup_workload(&rig->m, "web", 2, 1000);
    mockup_node(&rig->m, "a", 1000);
    PbPod *pods[] = {mockup_pod(&rig->m, web, NULL), mockup_pod(&rig->m, web, NULL)};
    rig_reset(rig);
    rig_rest(rig);
    assert_true(rig_ungate(rig, pods[0]));
    assert_false(rig_ungate(rig, pods[1]));
    pods[0]->node = pb_text("a");
    rig_put(rig, pods[0]);
    assert_true(rig_ungate(rig, pods[1]));
    rig_destroy(rig);
}

/* Gives the first new pod. The old ones are on node a. */
static PbPod *roll_one_at_a_time(struct mockup *m, const char *name, int replicas)
{
    PbWorkload *workload = mockup_workload(m, name, replicas, 1000);
    workload->max_surge = 1;
    for (int i = 0; i < replicas; i++)
        mockup_pod(m, workload, "a")->outgoing = true;
    return mockup_pod(m, workload, NULL);
}

TEST(scarce_room_goes_to_the_rollout_with_most_steps_left_and_then_to_the_oldest_pod)
{
    const struct {
        int replicas[2];
        uint32_t served;
    } cases[] = {{{1, 3}, 1}, {{3, 1}, 0}, {{2, 2}, 0}};
    for (int i = 0; i < 3; i++) {
        struct rig *rig = rig_create(false);
        mockup_node(&rig->m, "a", 5000);
        char *uids[2];
        uids[0] = roll_one_at_a_time(&rig->m, "web", cases[i].replicas[0])->uid;
        uids[1] = roll_one_at_a_time(&rig->m, "api", cases[i].replicas[1])->uid;
        rig_reset(rig);
        rig_rest(rig);
        PbUngateReply reply = rig_ungate_among(rig, uids, 2);
        require(reply.n_positions == 1);
        assert_int_equal(reply.positions[0], cases[i].served);
        rig_destroy(rig);
    }
}

/* With two pods placed, `web` has as many steps left as `api`, whose pod has waited longer. */
TEST(a_rollout_is_served_first_only_until_it_has_caught_up)
{
    struct rig *rig = rig_create(false);
    struct mockup *m = &rig->m;
    mockup_node(m, "a", 12000);
    char *uids[5];
    uids[0] = roll_one_at_a_time(m, "api", 1)->uid;
    uids[1] = roll_one_at_a_time(m, "db", 1)->uid;
    PbWorkload *web = mockup_workload(m, "web", 7, 1000);
    web->max_surge = 5;
    for (int i = 0; i < web->replicas; i++)
        mockup_pod(m, web, "a")->outgoing = true;
    for (int i = 2; i < 5; i++)
        uids[i] = mockup_pod(m, web, NULL)->uid;
    rig_reset(rig);
    rig_rest(rig);
    PbUngateReply reply = rig_ungate_among(rig, uids, 5);
    require(reply.n_positions == 3);
    const uint32_t served[] = {0, 2, 3};
    assert_memory_equal(reply.positions, served, sizeof served);
    rig_destroy(rig);
}

/* Only the scheduler can report these pods, preempt for them, or call for a new node. */
TEST(a_pod_with_nothing_to_wait_for_is_let_go_without_a_hold)
{
    struct rig *rig = rig_create(false);
    PbWorkload *large = mockup_workload(&rig->m, "large", 1, 2000);
    PbWorkload *faulty = mockup_workload(&rig->m, "faulty", 1, 100);
    faulty->app = pb_text("other");
    faulty->error = pb_text("an annotation is wrong");
    mockup_node(&rig->m, "a", 1000);
    PbPod *pods[] = {mockup_pod(&rig->m, large, NULL), mockup_pod(&rig->m, faulty, NULL), NULL};
    rig_reset(rig);
    rig_rest(rig);
    pods[2] = mockup_pod(&rig->m, large, NULL); /* of which the server has not heard */
    for (int i = 0; i < 3; i++)
        assert_true(rig_ungate(rig, pods[i]));
    assert_int_equal(rig_status(rig)->holds, 0);
    rig_destroy(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(
            a_pod_stays_gated_until_its_plan_stands_and_the_old_pod_has_left_its_place),
        cmocka_unit_test(a_gated_pod_does_not_wait_for_an_old_pod_that_waits_for_it),
        cmocka_unit_test(the_gate_and_filter_share_one_max_wait),
        cmocka_unit_test(the_room_of_one_old_pod_lets_one_new_pod_go),
        cmocka_unit_test(a_pod_without_a_place_stays_gated_until_those_that_have_one_are_bound),
        cmocka_unit_test(
            scarce_room_goes_to_the_rollout_with_most_steps_left_and_then_to_the_oldest_pod),
        cmocka_unit_test(a_rollout_is_served_first_only_until_it_has_caught_up),
        cmocka_unit_test(a_pod_with_nothing_to_wait_for_is_let_go_without_a_hold),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
