/* Text in aligned columns. */
#pragma once

#include "report/view.h"

/* Start as {.view = view, .columns = N}. Cells go in row by row, the heading first. */
struct grid {
    struct view *view;
    size_t columns;
    const char **cells;
    size_t count;
};

/* Borrows the cells, which must be printable: see view_text. */
void grid_add(struct grid *grid, const char *const *cells);
#define GRID_ROW(grid, ...) grid_add(grid, (const char *const[]){__VA_ARGS__})

/* Leaves out columns that are empty below the heading. The last one wraps at the report's width. */
void grid_print(const struct grid *grid, int indent);
