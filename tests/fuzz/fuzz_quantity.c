/* Any text as a Quantity and as each kind of measure. */
#include "tests/fuzz/sound.h"

#include <math.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    json_t *value = json_stringn_nocheck((const char *)data, size);
    const char *text = json_string_value(value);
    struct error err;
    int64_t units;
    int64_t thousandths;
    bool as_units = quantity_read(value, "memory", &units, &err) == 0;
    if (quantity_read(value, "cpu", &thousandths, &err) == 0)
        MUST(as_units && units == (thousandths + 999) / 1000);
    must_be_measure((double)units);

    /* A second opinion, for the spellings that C knows too. */
    char *end;
    double plain = strtod(text, &end);
    if (as_units && !*end)
        MUST(fabs((double)units - plain) <= 1);

    for (enum measure measure = MEASURE_NUMBER; measure <= MEASURE_DEGREES; measure++) {
        double number = 0;
        measure_read(text, measure, &number, &err);
        must_be_measure(measure == MEASURE_DEGREES ? fabs(number) : number);
    }
    json_decref(value);
    return 0;
}
