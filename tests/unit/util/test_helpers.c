#include "tests/unit/support/unit.h"
#include "util/arena.h"
#include "util/flags.h"
#include "util/map.h"
#include "util/parallel.h"
#include "util/rng.h"
#include "util/text.h"

TEST(a_map_agrees_with_an_array_through_puts_and_removals)
{
    enum {
        KEYS = 300
    };
    char keys[KEYS][12];
    bool present[KEYS] = {0};
    struct map map = {0};
    struct rng rng = {1};
    for (int k = 0; k < KEYS; k++)
        snprintf(keys[k], sizeof keys[k], "%d", k);
    for (int step = 0; step < 20000; step++) {
        int k = rng_below(&rng, KEYS);
        assert_ptr_equal(map_get(&map, keys[k]), present[k] ? keys[k] : NULL);
        present[k] = rng_below(&rng, 2);
        if (present[k])
            assert_int_equal(map_put(&map, keys[k], keys[k]), 0);
        else
            map_remove(&map, keys[k]);
    }
    size_t listed = 0;
    for (size_t at = 0; map_next(&map, &at);)
        listed++;
    assert_int_equal(listed, map.count);
    map_clear(&map);
}

TEST(an_arena_keeps_what_is_pushed_and_remembers_a_failure)
{
    struct arena *arena = arena_create();
    int *items = NULL;
    int count = 0;
    for (int i = 0; i < 5000; i++)
        require(ARENA_PUSH(arena, items, count, i) == 0);
    for (int i = 0; i < count; i++)
        assert_int_equal(items[i], i);
    assert_false(arena_failed(arena));
    assert_null(ARENA_NEW(arena, double, SIZE_MAX / 2));
    assert_true(arena_failed(arena));
    arena_destroy(arena);
}

TEST(text_cannot_drive_a_terminal)
{
    char text[] = "caf\xc3\xa9\n\x1b[2J\xc2\x9b \xe2\x82";
    text_make_printable(text);
    assert_string_equal(text, "caf\xc3\xa9?"
                              "?[2J?? ??");
}

TEST(only_a_near_miss_is_suggested)
{
    struct suggestion near = {.word = "Sends-ot"};
    suggestion_offer(&near, "service");
    assert_string_equal(suggestion_phrase(&near).text, "");
    suggestion_offer(&near, "sends-to");
    assert_string_equal(suggestion_phrase(&near).text, " (did you mean \"sends-to\"?)");
}

TEST(amounts_have_three_digits)
{
    assert_string_equal(format_bytes(999).text, "999 B");
    assert_string_equal(format_bytes(999.9e3).text, "1 MB");
    assert_string_equal(format_bytes(1254e6).text, "1.25 GB");
    assert_string_equal(format_seconds(0.04).text, "40 ms");
    assert_string_equal(format_seconds(7200).text, "7200 s");
}

TEST(flags_mix_with_operands_and_refuse_bad_values)
{
    const char *output = NULL;
    double limit = 0;
    int count = 0;
    bool on = true;
    struct error err;
    const struct flag flags[] = {
        {"output", 'o', "FORMAT", "", .text = &output},
        {"time-limit", 0, "TIME", "", .seconds = &limit},
        {"count", 0, "N", "", .count = &count},
        {"on", 0, NULL, "", .on = &on},
        {0},
    };
    char *good[] = {"program", "web", "-o=json", "--time-limit", "250ms", "--on=false"};
    assert_int_equal(flags_parse(flags, 6, good, &err), 1);
    assert_string_equal(good[1], "web");
    assert_string_equal(output, "json");
    assert_near(limit, 0.25, 0);
    assert_false(on);
    char *bad[][2] = {{"--count=-1", "whole number"},
                      {"--count", "needs a value"},
                      {"--time-limit=nan", "not a time"},
                      {"--ouptut=x", "did you mean \"output\""}};
    for (int i = 0; i < 4; i++) {
        assert_int_equal(flags_parse(flags, 2, (char *[]){"program", bad[i][0], NULL}, &err), -1);
        assert_contains(err.text, bad[i][1]);
    }
}

static void mark(void *context, int index)
{
    ((int *)context)[index]++;
}

TEST(each_parallel_task_runs_once)
{
    int runs[100] = {0};
    parallel_for(100, 4, mark, runs);
    for (int i = 0; i < 100; i++)
        assert_int_equal(runs[i], 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_map_agrees_with_an_array_through_puts_and_removals),
        cmocka_unit_test(an_arena_keeps_what_is_pushed_and_remembers_a_failure),
        cmocka_unit_test(text_cannot_drive_a_terminal),
        cmocka_unit_test(only_a_near_miss_is_suggested),
        cmocka_unit_test(amounts_have_three_digits),
        cmocka_unit_test(flags_mix_with_operands_and_refuse_bad_values),
        cmocka_unit_test(each_parallel_task_runs_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
