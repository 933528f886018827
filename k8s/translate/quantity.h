/* Numbers with units: Kubernetes' Quantity, and the sizes, times and rates of our annotations. */
#pragma once

#include "util/error.h"

#include <jansson.h>
#include <stdint.h>

/* No amount or measure is larger, so that sums and products of them cannot overflow. */
#define QUANTITY_MOST INT64_C(1000000000000000)

/*
 * The amount of a resource, rounded up: millicores for "cpu", else whole units. `value` is a
 * string or a number. After a failure `amount` is QUANTITY_MOST if it was too large, else 0.
 */
int quantity_read(const json_t *value, const char *resource, int64_t *amount, struct error *err);

enum measure {
    MEASURE_NUMBER,
    MEASURE_BYTES,
    MEASURE_SECONDS,
    MEASURE_RATE,      /* a second */
    MEASURE_BANDWIDTH, /* bytes a second */
    MEASURE_METRES,
    MEASURE_SHARE,   /* "5%" is 0.05 */
    MEASURE_DEGREES, /* the only one that may be negative */
};

/* Reads "2 MB" or "30ms", in any letter case that leaves no doubt. Sets `value` on success. */
int measure_read(const char *text, enum measure measure, double *value, struct error *err);
