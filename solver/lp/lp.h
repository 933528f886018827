/*
 * Linear programs, and small mixed-integer ones, to minimise. This is the only door to GLPK: it
 * scales the model, turns GLPK's aborts into errors, and keeps it quiet. A model holds nothing of
 * GLPK's between solves, so it may pass from thread to thread.
 *
 * Answers are good to about 1e-7 of a row's largest term. Recheck capacities in integers.
 */
#pragma once

#include "solver/objective.h"

#include <math.h>

struct lp;

/* It lives as long as the arena. NULL when memory runs out. */
struct lp *lp_create(struct arena *arena);

/*
 * Each gives the new index. A bound may be -INFINITY or INFINITY. When memory runs out, later
 * changes are dropped and lp_solve reports it, so building a model needs no checks.
 */
int lp_add_column(struct lp *lp, double cost, double low, double high);
int lp_add_integer(struct lp *lp, double cost, double low, double high);
int lp_add_row(struct lp *lp, double low, double high);

/* Adds to a coefficient, which starts as 0. */
void lp_add_term(struct lp *lp, int row, int column, double value);

/* These, and new rows and columns, keep the last basis: the next solve starts from it. */
void lp_set_cost(struct lp *lp, int column, double cost);
void lp_set_column_bounds(struct lp *lp, int column, double low, double high);
void lp_set_row_bounds(struct lp *lp, int row, double low, double high);

/* A zeroed request solves to the end. */
struct lp_request {
    const struct search *search; /* only asked whether it has expired; may be NULL */
    int64_t max_work;            /* in lp_result.work's unit; 0 for no limit */
    bool relax;                  /* treat integer columns as any other */
    bool cuts;                   /* add cutting planes, which pays for weak relaxations */
    const double *start;         /* by column: a feasible answer to beat; may be NULL */
};

enum lp_status {
    LP_OPTIMAL,
    LP_FEASIBLE, /* stopped by a limit, with an answer */
    LP_STOPPED,  /* by a limit or by numerical trouble, with none */
    LP_INFEASIBLE,
    LP_UNBOUNDED,
};

struct lp_result {
    enum lp_status status;
    double value; /* of the answer */
    double bound; /* no answer is lower; -INFINITY when unknown */
    int64_t work; /* steps times the model's size: some tens of millions a second */
};

/* -1 for no memory, a number that is not finite, or a fault inside GLPK. */
int lp_solve(struct lp *lp, const struct lp_request *request, struct lp_result *result,
             struct error *err);

/* In the last answer; exactly whole for an integer column, unless relaxed. */
double lp_value(const struct lp *lp, int column);

/* The rise in the optimum per unit rise of a row's bound, in the last optimal relaxation. */
double lp_dual(const struct lp *lp, int row);
