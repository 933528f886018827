/* How a model is stored. Private to this folder. */
#pragma once

#include "solver/lp/lp.h"

/* A row or a column. */
struct lp_line {
    double low, high;
    double cost;   /* columns only */
    bool integer;  /* columns only */
    int basis;     /* GLPK's status after the last solve; 0 before the first */
    double answer; /* a column's value, or a row's dual */
};

struct lp_term {
    int row, column;
    double value;
};

struct lp {
    struct arena *arena;
    struct lp_line *rows, *columns;
    int row_count, column_count;
    struct lp_term *terms;
    int term_count;
    int tidy_count; /* the terms that were there at the last lp_tidy */
    bool failed;
};

/* Merges repeated terms, on which GLPK would abort, and refuses what it cannot take. */
int lp_tidy(struct lp *lp, struct error *err);
