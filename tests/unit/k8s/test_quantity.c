#include "k8s/translate/quantity.h"

#include "tests/unit/support/unit.h"
#include "util/macros.h"

static int read_text(const char *text, const char *resource, int64_t *amount, struct error *err)
{
    json_t *value = json_string(text);
    int result = quantity_read(value, resource, amount, err);
    json_decref(value);
    return result;
}

TEST(every_spelling_of_a_quantity_is_exact_and_rounds_up)
{
    static const struct {
        const char *text;
        const char *resource;
        int64_t amount;
    } cases[] = {
        {"1", "cpu", 1000},
        {"0.1", "cpu", 100},
        {".5", "cpu", 500},
        {"1.", "cpu", 1000},
        {"+250m", "cpu", 250},
        {"1n", "cpu", 1},
        {"1500u", "cpu", 2},
        {"4.001", "cpu", 4001},
        {"-0", "cpu", 0},
        {"1e-3", "cpu", 1},
        {"1E3", "memory", 1000},
        {"129e6", "memory", 129000000},
        {"1k", "memory", 1000},
        {"1.5Ki", "memory", 1536},
        {"0.1Gi", "memory", 107374183},
        {"1500m", "memory", 2},
        {"0e999999", "memory", 0},
        {"1e-999999", "memory", 1},
        {"1P", "memory", QUANTITY_MOST},
        {"0.0001E", "memory", 100000000000000},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error err;
        int64_t amount;
        assert_ok(read_text(cases[i].text, cases[i].resource, &amount, &err), &err);
        assert_int_equal(amount, cases[i].amount);
    }
}

TEST(what_kubernetes_refuses_is_refused)
{
    static const char *const texts[] = {"",   "1K",  "1KB", "1mi", "1 Gi", "Gi",   ".",
                                        "1e", "1,5", "-1",  "0x1", "NaN",  "1e3m", "1.2.3"};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        struct error err;
        int64_t amount;
        assert_int_equal(read_text(texts[i], "memory", &amount, &err), -1);
        assert_int_equal(amount, 0);
    }
}

TEST(a_huge_quantity_fails_at_the_limit_and_does_not_wrap)
{
    static const char *const texts[] = {"8Ei", "1E", "18446744073709551617", "1e99999999999"};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        struct error err;
        int64_t amount;
        assert_int_equal(read_text(texts[i], "cpu", &amount, &err), -1);
        assert_int_equal(amount, QUANTITY_MOST);
    }
}

TEST(a_bare_number_is_taken_as_it_was_written)
{
    struct error err;
    int64_t amount;
    json_t *value = json_real(4.001);
    assert_ok(quantity_read(value, "cpu", &amount, &err), &err);
    assert_int_equal(amount, 4001);
    json_decref(value);
}

TEST(measures_take_any_letter_case_that_leaves_no_doubt)
{
    static const struct {
        const char *text;
        enum measure measure;
        double value; /* -1: refused */
    } cases[] = {
        {"2MB", MEASURE_BYTES, 2e6},         {" 2 mb ", MEASURE_BYTES, 2e6},
        {"1kB", MEASURE_BYTES, 1e3},         {"1KIB", MEASURE_BYTES, 1024},
        {"3Mi", MEASURE_BYTES, 3145728},     {"1e3", MEASURE_BYTES, 1000},
        {"2Mb", MEASURE_BYTES, -1},          {"2m", MEASURE_BYTES, -1},
        {"1e99", MEASURE_BYTES, -1},         {"inf", MEASURE_BYTES, -1},
        {"30MS", MEASURE_SECONDS, .03},      {"0", MEASURE_SECONDS, 0},
        {"30", MEASURE_SECONDS, -1},         {"-1s", MEASURE_SECONDS, -1},
        {"120 / min", MEASURE_RATE, 2},      {"200mbps", MEASURE_BANDWIDTH, 25e6},
        {"25MB/s", MEASURE_BANDWIDTH, 25e6}, {"8Mb/s", MEASURE_BANDWIDTH, 1e6},
        {"25mb/s", MEASURE_BANDWIDTH, -1},   {"25MBps", MEASURE_BANDWIDTH, -1},
        {"100", MEASURE_BANDWIDTH, -1},      {"1.5km", MEASURE_METRES, 1500},
        {"5%", MEASURE_SHARE, .05},          {"1,5", MEASURE_NUMBER, -1},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error err;
        double value = -1;
        int result = measure_read(cases[i].text, cases[i].measure, &value, &err);
        assert_near(value, cases[i].value, 1e-12);
        assert_int_equal(result, cases[i].value < 0 ? -1 : 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_spelling_of_a_quantity_is_exact_and_rounds_up),
        cmocka_unit_test(what_kubernetes_refuses_is_refused),
        cmocka_unit_test(a_huge_quantity_fails_at_the_limit_and_does_not_wrap),
        cmocka_unit_test(a_bare_number_is_taken_as_it_was_written),
        cmocka_unit_test(measures_take_any_letter_case_that_leaves_no_doubt),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
