/*
 * One solve is one whole life of GLPK's environment, which belongs to the calling thread: load the
 * model and its last basis, solve, read, free. That also is the only way back from a fatal error.
 */
#include "solver/lp/model.h"
#include "util/macros.h"

#include <glpk.h>
#include <setjmp.h>
#include <stdio.h>

#define PIVOTS_A_ROUND 500 /* between two looks at the limits */
#define PIVOTS_A_BRANCH 8  /* what a node of the search tree costs beside its pivots */

struct session {
    struct lp *lp;
    const struct lp_request *request;
    struct lp_result *result;
    glp_prob *glpk;

    /* GLPK calls wrong answers optimal when rows count bytes, so it sees them near 1. */
    double *row_scales;
    double cost_scale;

    /* GLPK counts from 1. */
    int *term_rows, *term_columns;
    double *term_values, *start;

    int64_t steps; /* beside GLPK's count of pivots */
    bool start_offered;
    jmp_buf escape;
    char fault[200];
};

static int keep_fault(void *context, const char *text)
{
    struct session *session = context;
    if (glp_at_error() && !session->fault[0])
        sscanf(text, "%199[^\n]", session->fault);
    return 1;
}

static void escape(void *context)
{
    longjmp(((struct session *)context)->escape, 1);
}

/* A power of two, so that scaling rounds nothing. */
static double scale_for(double size)
{
    return size > 1e-300 ? ldexp(1, -ilogb(size)) : 1;
}

static void choose_scales(struct session *session)
{
    const struct lp *lp = session->lp;
    for (int i = 0; i < lp->term_count; i++) {
        double *largest = &session->row_scales[lp->terms[i].row];
        *largest = fmax(*largest, fabs(lp->terms[i].value));
    }
    for (int r = 0; r < lp->row_count; r++)
        session->row_scales[r] = scale_for(session->row_scales[r]);

    /* By the typical cost: the largest is often a penalty that would drown the rest. */
    int64_t exponents = 0;
    int count = 0;
    for (int c = 0; c < lp->column_count; c++) {
        if (fabs(lp->columns[c].cost) > 1e-300) {
            exponents += ilogb(lp->columns[c].cost);
            count++;
        }
    }
    session->cost_scale = ldexp(1, (int)(-exponents / MAX(count, 1)));
}

static int bound_kind(double low, double high)
{
    if (isinf(low))
        return isinf(high) ? GLP_FR : GLP_UP;
    if (isinf(high))
        return GLP_LO;
    return low == high ? GLP_FX : GLP_DB;
}

static bool is_integer(const struct session *session, int column)
{
    return session->lp->columns[column].integer && !session->request->relax;
}

static void load_lines(struct session *session)
{
    const struct lp *lp = session->lp;
    glp_prob *glpk = session->glpk;
    if (lp->row_count)
        glp_add_rows(glpk, lp->row_count);
    if (lp->column_count)
        glp_add_cols(glpk, lp->column_count);
    for (int r = 0; r < lp->row_count; r++) {
        const struct lp_line *row = &lp->rows[r];
        double scale = session->row_scales[r];
        glp_set_row_bnds(glpk, r + 1, bound_kind(row->low, row->high), row->low * scale,
                         row->high * scale);
        if (row->basis)
            glp_set_row_stat(glpk, r + 1, row->basis);
    }
    for (int c = 0; c < lp->column_count; c++) {
        const struct lp_line *column = &lp->columns[c];
        bool integer = is_integer(session, c);
        double low = integer ? ceil(column->low) : column->low;
        double high = integer ? floor(column->high) : column->high;
        glp_set_col_bnds(glpk, c + 1, bound_kind(low, high), low, high);
        glp_set_col_kind(glpk, c + 1, integer ? GLP_IV : GLP_CV);
        glp_set_obj_coef(glpk, c + 1, column->cost * session->cost_scale);
        if (column->basis)
            glp_set_col_stat(glpk, c + 1, column->basis);
    }
}

static void load_terms(struct session *session)
{
    int count = 0;
    for (int i = 0; i < session->lp->term_count; i++) {
        const struct lp_term *term = &session->lp->terms[i];
        if (term->value == 0)
            continue;
        count++;
        session->term_rows[count] = term->row + 1;
        session->term_columns[count] = term->column + 1;
        session->term_values[count] = term->value * session->row_scales[term->row];
    }
    glp_load_matrix(session->glpk, count, session->term_rows, session->term_columns,
                    session->term_values);
}

static bool must_stop(struct session *session)
{
    const struct lp *lp = session->lp;
    const struct lp_request *request = session->request;
    int64_t size = lp->row_count + lp->column_count + lp->term_count / 4 + 20;
    session->result->work = (glp_get_it_cnt(session->glpk) + session->steps) * size;
    return (request->max_work && session->result->work >= request->max_work) ||
           (request->search && search_expired(request->search));
}

static enum lp_status simplex(struct session *session)
{
    glp_smcp options;
    glp_init_smcp(&options);
    options.msg_lev = GLP_MSG_OFF;
    options.meth = GLP_DUALP;
    options.it_lim = PIVOTS_A_ROUND;
    /* Far more than any model needs; it ends a solve that cycles. */
    int64_t patience = 10000 + 100LL * (session->lp->row_count + session->lp->column_count);
    for (bool restarted = false;;) {
        int code = glp_simplex(session->glpk, &options);
        int status = glp_get_status(session->glpk);
        bool stop = must_stop(session) || glp_get_it_cnt(session->glpk) > patience;
        if (code == GLP_EBOUND || (code == 0 && status == GLP_NOFEAS))
            return LP_INFEASIBLE;
        if (code == 0 && (status == GLP_OPT || status == GLP_UNBND))
            return status == GLP_OPT ? LP_OPTIMAL : LP_UNBOUNDED;
        if (stop || (code != GLP_EITLIM && restarted))
            return status == GLP_FEAS ? LP_FEASIBLE : LP_STOPPED;
        if (code != GLP_EITLIM) {
            glp_std_basis(session->glpk);
            options.meth = GLP_PRIMAL;
            restarted = true;
        }
    }
}

static void read_relaxation(struct session *session)
{
    struct lp *lp = session->lp;
    for (int r = 0; r < lp->row_count; r++) {
        lp->rows[r].basis = glp_get_row_stat(session->glpk, r + 1);
        lp->rows[r].answer =
            glp_get_row_dual(session->glpk, r + 1) * session->row_scales[r] / session->cost_scale;
    }
    for (int c = 0; c < lp->column_count; c++) {
        lp->columns[c].basis = glp_get_col_stat(session->glpk, c + 1);
        lp->columns[c].answer = glp_get_col_prim(session->glpk, c + 1);
    }
}

static void visit(glp_tree *tree, void *context)
{
    struct session *session = context;
    int reason = glp_ios_reason(tree);
    if (reason == GLP_IHEUR && session->request->start && !session->start_offered) {
        for (int c = 0; c < session->lp->column_count; c++)
            session->start[c + 1] = session->request->start[c];
        glp_ios_heur_sol(tree, session->start);
        session->start_offered = true;
    }
    if (reason == GLP_ISELECT) {
        double bound = glp_ios_node_bound(tree, glp_ios_best_node(tree)) / session->cost_scale;
        session->result->bound = fmax(session->result->bound, bound);
        session->steps += PIVOTS_A_BRANCH;
    }
    if (must_stop(session))
        glp_ios_terminate(tree);
}

static enum lp_status branch(struct session *session)
{
    glp_iocp options;
    glp_init_iocp(&options);
    options.msg_lev = GLP_MSG_OFF;
    options.tol_int = 1e-7;
    options.br_tech = GLP_BR_PCH;
    options.mir_cuts = options.cov_cuts = session->request->cuts ? GLP_ON : GLP_OFF;
    options.cb_func = visit;
    options.cb_info = session;
    glp_intopt(session->glpk, &options);
    must_stop(session);
    int status = glp_mip_status(session->glpk);
    if (status != GLP_OPT && status != GLP_FEAS)
        return status == GLP_NOFEAS ? LP_INFEASIBLE : LP_STOPPED;
    for (int c = 0; c < session->lp->column_count; c++) {
        double value = glp_mip_col_val(session->glpk, c + 1);
        session->lp->columns[c].answer = is_integer(session, c) ? round(value) : value;
    }
    return status == GLP_OPT ? LP_OPTIMAL : LP_FEASIBLE;
}

static void run(struct session *session)
{
    struct lp *lp = session->lp;
    struct lp_result *result = session->result;
    session->glpk = glp_create_prob();
    load_lines(session);
    load_terms(session);
    result->status = simplex(session);
    read_relaxation(session);
    if (glp_get_num_int(session->glpk) > 0 && result->status == LP_OPTIMAL) {
        result->bound = glp_get_obj_val(session->glpk) / session->cost_scale;
        result->status = branch(session);
    } else if (glp_get_num_int(session->glpk) > 0 && result->status == LP_FEASIBLE) {
        result->status = LP_STOPPED;
    }
    const double *start = session->request->start;
    if (start && result->status == LP_STOPPED) {
        for (int c = 0; c < lp->column_count; c++)
            lp->columns[c].answer = start[c];
        result->status = LP_FEASIBLE;
    }
    for (int c = 0; c < lp->column_count; c++)
        result->value += lp->columns[c].cost * lp->columns[c].answer;
    if (result->status == LP_OPTIMAL)
        result->bound = result->value;
}

static int run_guarded(struct session *session, struct error *err)
{
    if (glp_init_env() > 1)
        return error_no_memory(err);
    glp_term_hook(keep_fault, session);
    glp_error_hook(escape, session);
    if (setjmp(session->escape)) {
        glp_free_env();
        return error_set(err, "GLPK failed: %s", session->fault);
    }
    run(session);
    glp_delete_prob(session->glpk);
    glp_free_env();
    return 0;
}

int lp_solve(struct lp *lp, const struct lp_request *request, struct lp_result *result,
             struct error *err)
{
    *result = (struct lp_result){.status = LP_STOPPED, .bound = -INFINITY};
    if (lp_tidy(lp, err) < 0)
        return -1;
    struct arena *arena = arena_create();
    struct session session = {
        .lp = lp,
        .request = request,
        .result = result,
        .row_scales = ARENA_NEW(arena, double, lp->row_count),
        .term_rows = ARENA_NEW(arena, int, lp->term_count + 1),
        .term_columns = ARENA_NEW(arena, int, lp->term_count + 1),
        .term_values = ARENA_NEW(arena, double, lp->term_count + 1),
        .start = ARENA_NEW(arena, double, lp->column_count + 1),
        .steps = 20, /* loading and factorising */
    };
    int outcome = arena_failed(arena) ? error_no_memory(err) : 0;
    if (outcome == 0) {
        choose_scales(&session);
        outcome = run_guarded(&session, err);
    }
    arena_destroy(arena);
    return outcome;
}
