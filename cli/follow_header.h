/* Finds the header of a trace, and which column is which. */
#pragma once

#include "cli/follow_csv.h"

enum column {
    COLUMN_TIME,
    COLUMN_CLIENT,
    COLUMN_LAT,
    COLUMN_LON,
    COLUMN_COUNT,
};

struct header {
    int columns[COLUMN_COUNT]; /* -1 when it is missing */
    int found;
    int repeated; /* a column that stands twice, or -1 */
    int width;
    bool milliseconds;
    bool dated; /* it has a column "date" too */
};

const char *column_name(enum column column);

struct header header_match(const struct csv_row *row);

/* Passes the first line that names all columns, and sets the delimiter. `line` is 0 without one. */
int header_find(struct csv *csv, struct header *header, int *line, struct error *err);
