#include "solver/check.h"
#include "tests/unit/support/sketch.h"
#include "tests/unit/support/unit.h"
#include "util/macros.h"

enum {
    WEB,
    DB,
};

/* web: 3 replicas of 400m, 2 a node at most, not on n2. db: fixed on n1. Nodes have 1000m. */
static struct sketch *shop(void)
{
    struct sketch *sketch = sketch_create();
    for (int n = 0; n < 4; n++)
        sketch_node(sketch, n == 3 ? 9000 : 1000, 1000);
    sketch_service(sketch, 3, 400, 1);
    sketch_service(sketch, 1, 400, 1);
    sketch->services[WEB].max_per_node = 2;
    sketch_exclude(sketch, WEB, 2);
    sketch_fix(sketch, DB, 1, 1);
    return sketch;
}

/* Gives the checker's complaint, or "", for web's replicas by node and db's node. */
static struct error complaint(const struct sketch *sketch, const int web[4], int db)
{
    struct error err = {""};
    struct plan *plan = plan_create(&sketch->problem);
    require(plan &&
            plan_add(plan, (struct placement){.service = DB, .node = db, .replicas = 1}) == 0);
    for (int n = 0; n < 4; n++)
        require(plan_add(plan, (struct placement){.service = WEB, .node = n, .replicas = web[n]}) ==
                0);
    plan_sort(plan);
    int result = check_plan(&sketch->problem, plan, &err);
    assert_int_equal(result < 0, *err.text != 0);
    plan_destroy(plan);
    return err;
}

TEST(each_kind_of_fault_is_named)
{
    static const struct {
        int web[4], db;
        const char *complaint;
    } cases[] = {
        {{2, 1, 0, 0}, 1, ""},
        {{1, 0, 0, 0}, 1, ""},
        {{1, 2, 0, 0}, 1, "n1 is over its cpu"},
        {{2, 0, 1, 0}, 1, "s0 may not run on n2"},
        {{0, 0, 0, 3}, 1, "s0 is over its limit of 2 on n3"},
        {{2, 0, 0, 2}, 1, "s0 has too many replicas"},
        {{2, 0, 0, 1}, 3, "a fixed replica of s1 has moved"},
        {{2, 0, 0, 1}, 4, "placement 2 is out of range"},
    };
    struct sketch *sketch = shop();
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error err = complaint(sketch, cases[i].web, cases[i].db);
        assert_string_equal(err.text, cases[i].complaint);
    }
    sketch_destroy(sketch);
}

TEST(hard_rules_are_checked_and_soft_ones_are_not)
{
    static const struct {
        enum rule_kind kind;
        int owner, member;
        int keeps[4], breaks[4];
    } cases[] = {
        {RULE_APART, WEB, DB, {2, 0, 0, 1}, {2, 1, 0, 0}},
        {RULE_APART, DB, WEB, {2, 0, 0, 1}, {2, 1, 0, 0}},
        {RULE_APART, WEB, WEB, {1, 1, 0, 1}, {2, 1, 0, 0}},
        {RULE_TOGETHER, WEB, DB, {0, 1, 0, 0}, {1, 1, 0, 0}},
        {RULE_TOGETHER, WEB, WEB, {2, 0, 0, 0}, {2, 1, 0, 0}},
        {RULE_SPREAD, WEB, WEB, {1, 1, 0, 1}, {2, 1, 0, 0}},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct sketch *sketch = shop();
        sketch_rule(sketch, cases[i].kind, cases[i].owner, cases[i].member);
        struct error kept = complaint(sketch, cases[i].keeps, 1);
        struct error broken = complaint(sketch, cases[i].breaks, 1);
        sketch->rules[0].soft = true;
        struct error soft = complaint(sketch, cases[i].breaks, 1);
        assert_string_equal(kept.text, "");
        assert_contains(broken.text, "breaks its rule");
        assert_string_equal(soft.text, "");
        sketch_destroy(sketch);
    }
}

TEST(transfer_time_comes_from_the_link_then_the_distance_then_the_default)
{
    struct sketch *sketch = shop();
    const struct problem *problem = &sketch->problem;
    for (int n = 0; n < 3; n++) {
        sketch->sites[n].located = true;
        sketch->sites[n].location = (struct location){0, n};
    }
    sketch_link(sketch, 1, 0, 0.004, 1e6);
    assert_near(problem_transfer(problem, 0, 0, 1e6), 0, 0);
    assert_near(problem_transfer(problem, 1, 0, 1e6), 1.004, 1e-12);
    assert_near(problem_transfer(problem, 1, 2, 0), 111.195 / 200e3, 1e-9);
    assert_near(problem_transfer(problem, 1, 3, 125e6), 1.001, 1e-12);
    sketch->nodes[3].site = 1;
    assert_near(problem_transfer(problem, 1, 3, 0), 0.0002, 1e-12);
    assert_near(problem_site_transfer(problem, 1, 3, 1e9), 0, 0);
    sketch_destroy(sketch);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_kind_of_fault_is_named),
        cmocka_unit_test(hard_rules_are_checked_and_soft_ones_are_not),
        cmocka_unit_test(transfer_time_comes_from_the_link_then_the_distance_then_the_default),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
