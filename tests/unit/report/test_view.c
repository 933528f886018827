/* Figures as people read them, and plans that only a server's other clients would send. */
#include "report/view.h"
#include "tests/unit/support/unit.h"
#include "util/macros.h"

TEST(a_saving_is_never_rounded_to_all_or_nothing)
{
    static const struct {
        double before, after;
        const char *text;
    } cases[] = {
        {100, 14, "86% saved"},     {100, 0, "100% saved"},
        {1e6, 1, "99.9% saved"},    {1e6, 1e6 - 1, "under 0.1% saved"},
        {100, 102.5, "2.5% worse"}, {0.3, 0.1 + 0.2, "no change"},
        {0, 0, "no change"},        {0, 5, "worse"},
        {-10, -15, "50% saved"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_string_equal(format_saving(cases[i].before, cases[i].after).text, cases[i].text);
}

TEST(memory_is_written_as_in_a_manifest)
{
    assert_string_equal(format_memory(0).text, "0");
    assert_string_equal(format_memory(384 << 20).text, "384Mi");
    assert_string_equal(format_memory(3LL << 29).text, "1.5Gi");
    assert_string_equal(format_memory(INT64_MAX).text, "8192Pi");
}

static void add_part(PbPlan *plan, const char *node, double cpu, struct arena *arena)
{
    PbPlacement *part = pb_placement_new(arena);
    PbServe *serve = pb_serve_new(arena);
    require(part && serve && PB_PUSH(arena, plan, placements, part) == 0 &&
            PB_PUSH(arena, part, serves, serve) == 0);
    serve->site = pb_text("mall");
    serve->rate = 1.5;
    part->workload = pb_text("db");
    part->node = pb_text(node);
    part->replicas = 1;
    part->cpu = cpu;
}

static int check_merged(struct view *view)
{
    require(view->placement_count == 3);
    assert_int_equal(view->placements[0].replicas, 2);
    assert_string_equal(view_routes(view, &view->placements[0]), "mall 3/s");
    assert_int_equal(view->plan->placements[0]->n_serves, 1);
    return 0;
}

TEST(parts_merge_where_they_share_a_node_and_a_size)
{
    struct error err;
    struct arena *arena = arena_create();
    PbPlan *plan = pb_plan_new(arena);
    require(plan);
    add_part(plan, "a", 1, arena);
    add_part(plan, "a", 1, arena);
    add_part(plan, "a", 2, arena);
    add_part(plan, "b", 2, arena);
    assert_ok(view_write(&(struct report){.plan = plan}, check_merged, stdout, &err), &err);
    arena_destroy(arena);
}

TEST(json_stays_json_with_broken_text_and_numbers)
{
    struct error err;
    struct arena *arena = arena_create();
    PbPlan *plan = pb_plan_new(arena);
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    require(plan && out);
    add_part(plan, "caf\xe9", INFINITY, arena);
    assert_ok(report_json(&(struct report){.plan = plan}, out, &err), &err);
    fclose(out);
    assert_contains(text, "\"node\": \"caf?\", \"replicas\": 1, \"cpu\": null");
    free(text);
    arena_destroy(arena);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_saving_is_never_rounded_to_all_or_nothing),
        cmocka_unit_test(memory_is_written_as_in_a_manifest),
        cmocka_unit_test(parts_merge_where_they_share_a_node_and_a_size),
        cmocka_unit_test(json_stays_json_with_broken_text_and_numbers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
