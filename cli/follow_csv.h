/* Splits CSV text into rows of fields, in place, as RFC 4180 and spreadsheets write them. */
#pragma once

#include "util/error.h"

#include <stdbool.h>

#define CSV_MAX_FIELDS 256

struct csv {
    char *at; /* in text whose lines end in "\n" */
    int line; /* of `at` */
    char delimiter;
};

struct csv_row {
    char *fields[CSV_MAX_FIELDS]; /* unquoted, and without the spaces around them */
    int count;                    /* up to the last one that is not empty */
    int line;
};

/* 1 for a row, which may have no fields; 0 at the end; -1 for a fault on row->line. */
int csv_next(struct csv *csv, struct csv_row *row, struct error *err);
