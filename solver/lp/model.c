#include "solver/lp/model.h"

#include "util/macros.h"

#include <stdlib.h>

struct lp *lp_create(struct arena *arena)
{
    struct lp *lp = ARENA_NEW(arena, struct lp, 1);
    if (lp)
        lp->arena = arena;
    return lp;
}

static int add_line(struct lp *lp, struct lp_line **lines, int *count, struct lp_line line)
{
    if (!lp->failed && ARENA_PUSH(lp->arena, *lines, *count, line) < 0)
        lp->failed = true;
    return lp->failed ? 0 : *count - 1;
}

int lp_add_column(struct lp *lp, double cost, double low, double high)
{
    struct lp_line column = {.low = low, .high = high, .cost = cost};
    return add_line(lp, &lp->columns, &lp->column_count, column);
}

int lp_add_integer(struct lp *lp, double cost, double low, double high)
{
    struct lp_line column = {.low = low, .high = high, .cost = cost, .integer = true};
    return add_line(lp, &lp->columns, &lp->column_count, column);
}

int lp_add_row(struct lp *lp, double low, double high)
{
    return add_line(lp, &lp->rows, &lp->row_count, (struct lp_line){.low = low, .high = high});
}

void lp_add_term(struct lp *lp, int row, int column, double value)
{
    struct lp_term term = {row, column, value};
    if (!lp->failed && value != 0 && ARENA_PUSH(lp->arena, lp->terms, lp->term_count, term) < 0)
        lp->failed = true;
}

void lp_set_cost(struct lp *lp, int column, double cost)
{
    if (!lp->failed)
        lp->columns[column].cost = cost;
}

void lp_set_column_bounds(struct lp *lp, int column, double low, double high)
{
    if (lp->failed)
        return;
    lp->columns[column].low = low;
    lp->columns[column].high = high;
}

void lp_set_row_bounds(struct lp *lp, int row, double low, double high)
{
    if (lp->failed)
        return;
    lp->rows[row].low = low;
    lp->rows[row].high = high;
}

double lp_value(const struct lp *lp, int column)
{
    return lp->columns[column].answer;
}

double lp_dual(const struct lp *lp, int row)
{
    return lp->rows[row].answer;
}

static int term_compare(const void *left, const void *right)
{
    const struct lp_term *a = left;
    const struct lp_term *b = right;
    if (a->column != b->column)
        return COMPARE(a->column, b->column);
    return a->row != b->row ? COMPARE(a->row, b->row) : COMPARE(a->value, b->value);
}

/* The sum goes to the last of the repeats, and the others become 0. */
static void merge_terms(struct lp *lp)
{
    qsort(lp->terms, lp->term_count, sizeof *lp->terms, term_compare);
    for (int i = 1; i < lp->term_count; i++) {
        struct lp_term *term = &lp->terms[i];
        if (term->row == term[-1].row && term->column == term[-1].column) {
            term->value += term[-1].value;
            term[-1].value = 0;
        }
    }
}

static bool lines_sound(const struct lp_line *lines, int count)
{
    for (int i = 0; i < count; i++) {
        if (!isfinite(lines[i].cost) || !(lines[i].low < INFINITY) || !(lines[i].high > -INFINITY))
            return false;
    }
    return true;
}

int lp_tidy(struct lp *lp, struct error *err)
{
    if (lp->failed)
        return error_no_memory(err);
    if (!lines_sound(lp->rows, lp->row_count) || !lines_sound(lp->columns, lp->column_count))
        return error_set(err, "a linear program has a cost or a bound that is not a number");
    if (lp->tidy_count == lp->term_count)
        return 0;
    for (int i = 0; i < lp->term_count; i++) {
        const struct lp_term *term = &lp->terms[i];
        if (term->row < 0 || term->row >= lp->row_count || term->column < 0 ||
            term->column >= lp->column_count || !isfinite(term->value))
            return error_set(err, "a linear program has a bad term in row %d, column %d", term->row,
                             term->column);
    }
    merge_terms(lp);
    lp->tidy_count = lp->term_count;
    return 0;
}
