#include "solver/search/assignment.h"

#include "util/arena.h"

#include <math.h>

/* Rows join one by one, each along a shortest augmenting path, as in Jonker and Volgenant. */
struct matching {
    const double *cost;
    int columns;
    int *column_of_row;
    int *row_of_column; /* -1 while free */
    double *price;      /* by column: the dual that keeps reduced costs at 0 or more */
    double *distance;   /* by column, from the joining row */
    int *reached_from;  /* by column: a row */
    int *order;         /* the columns, the settled ones first */
};

/* Offers the open columns a path through a row, and gives the nearest one's place in `order`. */
static int relax(struct matching *m, int row, double offset, int settled)
{
    const double *cost = &m->cost[(size_t)row * m->columns];
    int nearest = settled;
    double least = INFINITY;
    for (int i = settled; i < m->columns; i++) {
        int column = m->order[i];
        double distance = offset + cost[column] - m->price[column];
        if (distance < m->distance[column]) {
            m->distance[column] = distance;
            m->reached_from[column] = row;
        }
        /* Among equals a free column ends the search, which matters when many costs tie. */
        if (m->distance[column] < least ||
            (m->distance[column] == least && m->row_of_column[column] < 0)) {
            least = m->distance[column];
            nearest = i;
        }
    }
    return nearest;
}

static void join(struct matching *m, int joining)
{
    for (int column = 0; column < m->columns; column++) {
        m->order[column] = column;
        m->distance[column] = INFINITY;
        m->reached_from[column] = joining;
    }
    int settled = 0;
    int column = 0;
    double offset = 0;
    for (int row = joining; row >= 0;) {
        int nearest = relax(m, row, offset, settled);
        column = m->order[nearest];
        m->order[nearest] = m->order[settled];
        m->order[settled++] = column;
        row = m->row_of_column[column];
        if (row >= 0)
            offset =
                m->distance[column] + m->price[column] - m->cost[(size_t)row * m->columns + column];
    }
    for (int i = 0; i < settled; i++)
        m->price[m->order[i]] += m->distance[m->order[i]] - m->distance[column];
    m->column_of_row[joining] = -1;
    while (column >= 0) {
        int row = m->reached_from[column];
        int vacated = m->column_of_row[row];
        m->row_of_column[column] = row;
        m->column_of_row[row] = column;
        column = vacated;
    }
}

int assignment_solve(const double *cost, int rows, int columns, int *column_of_row)
{
    struct arena *arena = arena_create();
    struct matching m = {
        .cost = cost,
        .columns = columns,
        .row_of_column = ARENA_NEW(arena, int, columns),
        .price = ARENA_NEW(arena, double, columns),
        .distance = ARENA_NEW(arena, double, columns),
        .reached_from = ARENA_NEW(arena, int, columns),
        .order = ARENA_NEW(arena, int, columns),
    };
    m.column_of_row = column_of_row;
    bool failed = arena_failed(arena);
    for (int column = 0; !failed && column < columns; column++)
        m.row_of_column[column] = -1;
    for (int row = 0; !failed && row < rows; row++)
        join(&m, row);
    arena_destroy(arena);
    return failed ? -1 : 0;
}
