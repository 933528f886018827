/* Placements through the life of simulated Deployments, on a cluster that is two thirds full. */
#include "tests/unit/support/lifecycle.h"
#include "tests/unit/support/unit.h"

enum {
    SEEDS = 2,
    APPS = 3,
};

static struct lifecycle *create(uint64_t seed, bool production)
{
    return lifecycle_create((struct lifecycle_options){.nodes = 16,
                                                       .apps = APPS,
                                                       .seed = seed,
                                                       .production = production,
                                                       .start = 0.2,
                                                       .stop = 0.1,
                                                       .effort = 0.05});
}

static void arrive(struct lifecycle *lifecycle)
{
    for (int app = 0; app < lifecycle->options.apps; app++) {
        lifecycle_add_app(lifecycle);
        lifecycle_settle(lifecycle);
    }
}

TEST(apps_arrive_quietly_and_a_quick_scale_down_undoes_a_scale_up)
{
    for (int i = 0; i < 2 * SEEDS; i++) {
        struct lifecycle *lifecycle = create(i / 2, i % 2);
        arrive(lifecycle);
        double before = lifecycle_value(lifecycle);
        for (int by = 2; by >= -2; by -= 4) {
            for (int w = 0; w < lifecycle->arrived; w += 3)
                lifecycle_scale(lifecycle, w, by);
            lifecycle_run(lifecycle);
        }
        assert_near(lifecycle_value(lifecycle), before, 1e-6 * before);
        assert_int_equal(lifecycle->counts.warned, 0);
        lifecycle_destroy(lifecycle);
    }
}

TEST(a_restart_of_one_service_keeps_its_slices_and_survives_at_every_step)
{
    for (int seed = 0; seed < SEEDS; seed++) {
        struct lifecycle *lifecycle = create(seed, true);
        arrive(lifecycle);
        double before = lifecycle_value(lifecycle);
        for (int w = 0; w < LIFECYCLE_SERVICES; w++) {
            lifecycle_restart(lifecycle, w, 1);
            lifecycle_settle(lifecycle);
        }
        assert_true(lifecycle_value(lifecycle) <= 1.2 * before);
        assert_int_equal(lifecycle->counts.exposed, 0);
        lifecycle_destroy(lifecycle);
    }
}

TEST(restarts_gather_the_apps_that_another_scheduler_scattered)
{
    for (int seed = 0; seed < SEEDS; seed++) {
        struct lifecycle *lifecycle = create(seed, false);
        lifecycle->stock = true;
        arrive(lifecycle);
        lifecycle->stock = false;
        double fresh = lifecycle_fresh_value(lifecycle);
        assert_true(lifecycle_value(lifecycle) > 2 * fresh);
        for (int i = 0; i < 2 * APPS; i++) {
            lifecycle_restart(lifecycle, i % APPS * LIFECYCLE_SERVICES, LIFECYCLE_SERVICES);
            lifecycle_settle(lifecycle);
        }
        assert_true(lifecycle_value(lifecycle) <= 1.5 * fresh);
        lifecycle_destroy(lifecycle);
    }
}

TEST(apps_that_restart_together_count_on_each_others_room_and_wait_quietly_if_gated)
{
    for (int i = 0; i < 2 * SEEDS; i++) {
        bool gated = i % 2;
        struct lifecycle *lifecycle =
            lifecycle_create((struct lifecycle_options){.nodes = 27,
                                                        .apps = 6,
                                                        .seed = i / 2,
                                                        .production = true,
                                                        .gated = gated,
                                                        .start = 0.2,
                                                        .effort = 0.05});
        arrive(lifecycle);
        lifecycle->counts = (struct lifecycle_counts){0};
        lifecycle_restart(lifecycle, 0, lifecycle->arrived);
        lifecycle_settle(lifecycle);
        assert_true(lifecycle_value(lifecycle) <= 1.2 * lifecycle_fresh_value(lifecycle));
        assert_true(!gated || 20 * lifecycle->counts.warned <= lifecycle->counts.created);
        lifecycle_destroy(lifecycle);
    }
}

TEST(under_max_fill_a_gated_restart_gives_up_nothing_of_a_good_placement)
{
    for (int seed = 0; seed < SEEDS; seed++) {
        struct lifecycle *lifecycle = create(seed, true);
        lifecycle->options.gated = true;
        arrive(lifecycle);
        double before = lifecycle_value(lifecycle);
        for (int i = 0; i < 2 * APPS; i++) {
            lifecycle_restart(lifecycle, i % APPS * LIFECYCLE_SERVICES, LIFECYCLE_SERVICES);
            lifecycle_settle(lifecycle);
            assert_true(lifecycle_value(lifecycle) <= 1.01 * before);
        }
        lifecycle_destroy(lifecycle);
    }
}

/* Gives the value after a gated restart of each app in turn, as a multiple of that before. */
static double drift_of_restarts(uint64_t seed, double start, double stop, double gap)
{
    struct lifecycle *lifecycle = create(seed, true);
    lifecycle->options.gated = true;
    arrive(lifecycle);
    double before = lifecycle_value(lifecycle);
    lifecycle->options.start = start;
    lifecycle->options.stop = stop;
    for (int w = 0; w < lifecycle->arrived; w++) {
        lifecycle_restart(lifecycle, w, 1);
        lifecycle_pass(lifecycle, gap);
        if ((w + 1) % LIFECYCLE_SERVICES == 0)
            lifecycle_settle(lifecycle);
    }
    double drift = lifecycle_value(lifecycle) / before;
    lifecycle_destroy(lifecycle);
    return drift;
}

TEST(pods_that_take_longer_than_max_wait_to_start_or_to_stop_keep_their_placement)
{
    assert_true(drift_of_restarts(0, 2 * RIG_MAX_WAIT, 0.1, 0) <= 1.01);
    assert_true(drift_of_restarts(1, 1, 3 * RIG_MAX_WAIT, 0) <= 1.01);
}

TEST(a_workload_that_restarts_while_others_of_its_app_roll_leaves_them_their_places)
{
    for (int seed = 0; seed < SEEDS; seed++)
        assert_true(drift_of_restarts(seed, 8, 0.1, 1.5 * RIG_SETTLE) <= 1.01);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(apps_arrive_quietly_and_a_quick_scale_down_undoes_a_scale_up),
        cmocka_unit_test(a_restart_of_one_service_keeps_its_slices_and_survives_at_every_step),
        cmocka_unit_test(restarts_gather_the_apps_that_another_scheduler_scattered),
        cmocka_unit_test(
            apps_that_restart_together_count_on_each_others_room_and_wait_quietly_if_gated),
        cmocka_unit_test(under_max_fill_a_gated_restart_gives_up_nothing_of_a_good_placement),
        cmocka_unit_test(
            pods_that_take_longer_than_max_wait_to_start_or_to_stop_keep_their_placement),
        cmocka_unit_test(
            a_workload_that_restarts_while_others_of_its_app_roll_leaves_them_their_places),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
