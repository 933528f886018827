#include "solver/lp/lp.h"
#include "tests/unit/support/unit.h"
#include "util/parallel.h"
#include "util/rng.h"

#define ITEMS 10

static struct lp_result solved(struct lp *lp, struct lp_request request)
{
    struct error err;
    struct lp_result result;
    assert_ok(lp_solve(lp, &request, &result, &err), &err);
    return result;
}

TEST(values_and_duals_come_in_the_callers_units)
{
    struct arena *arena = arena_create();
    struct lp *lp = lp_create(arena);
    int cheap = lp_add_column(lp, 2e6, 0, INFINITY);
    int dear = lp_add_column(lp, 5e6, 0, INFINITY);
    int need = lp_add_row(lp, 10, 10);
    int room = lp_add_row(lp, -INFINITY, 4e9);
    lp_add_term(lp, need, cheap, 1);
    lp_add_term(lp, need, dear, 1);
    lp_add_term(lp, room, cheap, 0.25e9);
    lp_add_term(lp, room, cheap, 0.75e9);
    assert_near(solved(lp, (struct lp_request){0}).value, 38e6, 1e-9);
    assert_near(lp_value(lp, cheap), 4, 1e-9);
    assert_near(lp_dual(lp, need), 5e6, 1e-9);
    assert_near(lp_dual(lp, room), -3e-3, 1e-9);

    lp_set_column_bounds(lp, dear, 0, 1);
    assert_int_equal(solved(lp, (struct lp_request){0}).status, LP_INFEASIBLE);
    lp_add_term(lp, need, lp_add_column(lp, 7e6, 0, INFINITY), 1);
    assert_near(solved(lp, (struct lp_request){0}).value, 48e6, 1e-9);
    lp_add_column(lp, -1e6, 0, INFINITY);
    assert_int_equal(solved(lp, (struct lp_request){0}).status, LP_UNBOUNDED);
    arena_destroy(arena);
}

TEST(an_empty_model_is_solved_and_a_bad_number_is_refused)
{
    struct error err;
    struct lp_result result;
    struct arena *arena = arena_create();
    struct lp *lp = lp_create(arena);
    assert_int_equal(solved(lp, (struct lp_request){0}).status, LP_OPTIMAL);
    lp_add_column(lp, NAN, 0, 1);
    assert_int_equal(lp_solve(lp, &(struct lp_request){0}, &result, &err), -1);
    assert_contains(err.text, "not a number");
    arena_destroy(arena);
}

/* Sets errors[seed] to how far GLPK's best knapsack, weighed in bytes, is from the true best. */
static void try_knapsack(void *errors, int seed)
{
    struct rng rng = rng_stream(seed, 0);
    struct arena *arena = arena_create();
    struct lp *lp = lp_create(arena);
    double worth[ITEMS];
    double bytes[ITEMS];
    int room = lp_add_row(lp, -INFINITY, 0x1p36);
    for (int i = 0; i < ITEMS; i++) {
        worth[i] = 1 + rng_below(&rng, 100);
        bytes[i] = 0x1p20 * (1 + rng_below(&rng, 30000));
        lp_add_term(lp, room, lp_add_integer(lp, -worth[i], 0, 1), bytes[i]);
    }
    double best = 0;
    for (int set = 0; set < 1 << ITEMS; set++) {
        double sum = 0;
        double weight = 0;
        for (int i = 0; i < ITEMS; i++) {
            sum += (set >> i & 1) * worth[i];
            weight += (set >> i & 1) * bytes[i];
        }
        best = weight <= 0x1p36 ? fmax(best, sum) : best;
    }
    struct error err;
    struct lp_result result;
    int outcome = lp_solve(lp, &(struct lp_request){.cuts = seed % 2}, &result, &err);
    ((double *)errors)[seed] = outcome < 0 ? INFINITY : result.value + best;
    arena_destroy(arena);
}

TEST(knapsacks_in_bytes_match_brute_force_on_several_threads)
{
    double errors[300];
    parallel_for(300, 3, try_knapsack, errors);
    for (int seed = 0; seed < 300; seed++)
        assert_near(errors[seed], 0, 1e-9);
}

static bool always(void *context)
{
    (void)context;
    return true;
}

/* Even weights cannot fill an odd room, which branching takes for ever to prove. */
TEST(limits_end_a_hard_search_with_an_answer_and_a_bound)
{
    static const double nothing[60];
    struct arena *arena = arena_create();
    struct lp *lp = lp_create(arena);
    int room = lp_add_row(lp, 0, 61);
    for (int i = 0; i < 60; i++)
        lp_add_term(lp, room, lp_add_integer(lp, -2.0001, 0, 1), 2);
    struct lp_result result = solved(lp, (struct lp_request){.max_work = 200000});
    assert_int_equal(result.status, LP_FEASIBLE);
    assert_true(result.bound < result.value && result.work < 220000);

    struct search search = {.expired = always};
    result = solved(lp, (struct lp_request){.search = &search, .start = nothing});
    assert_int_equal(result.status, LP_FEASIBLE);
    assert_near(result.value, 0, 0);
    assert_near(solved(lp, (struct lp_request){.relax = true}).value, -61.00305, 1e-9);
    arena_destroy(arena);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_and_duals_come_in_the_callers_units),
        cmocka_unit_test(an_empty_model_is_solved_and_a_bad_number_is_refused),
        cmocka_unit_test(knapsacks_in_bytes_match_brute_force_on_several_threads),
        cmocka_unit_test(limits_end_a_hard_search_with_an_answer_and_a_bound),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
