/* The `completion` objective: the earliest end of a graph of services that wait for each other. */
#include "solver/objective.h"

#include "solver/completion/evaluate.h"
#include "solver/completion/hmd.h"
#include "solver/completion/timeline.h"
#include "solver/search/anneal.h"
#include "solver/search/fill.h"

static int run_auto(const struct search *search, struct plan *plan, struct error *err)
{
    struct plan *rival = plan_create(search->problem);
    struct anneal_options options = {.scorer = &completion_scorer, .rival = rival};
    int result = rival ? run_hmd(search, rival, err) : error_no_memory(err);
    if (result == 0)
        result = anneal_plan_with(search, &options, plan, err);
    plan_destroy(rival);
    return result;
}

static const struct algorithm algorithms[] = {
    {"auto", run_auto},
    {"hmd", run_hmd},
    {"no-greedy", run_no_greedy},
    {"p-and-p", run_p_and_p},
    {"random", run_random},
    {"spread", run_spread},
    {0},
};

const struct objective completion_objective = {
    .name = "completion",
    .unit = "seconds",
    .validate = completion_validate,
    .evaluate = completion_evaluate,
    .scorer = &completion_scorer,
    .algorithms = algorithms,
};
