/* The `data` objective: blocks and their readers, placed for the least time in all. */
#include "solver/objective.h"

#include "solver/data/evaluate.h"
#include "solver/data/joint.h"
#include "solver/data/stages.h"
#include "solver/search/fill.h"

/* Every first stage goes with every second, each with and without RW-DAS. */
#define EACH_SECOND_STAGE(apply, first)                                                            \
    apply(first, ha) apply(first, random) apply(first, size) apply(first, fifo)
#define EACH_PAIR(apply)                                                                           \
    EACH_SECOND_STAGE(apply, pdps)                                                                 \
    EACH_SECOND_STAGE(apply, random) EACH_SECOND_STAGE(apply, size) EACH_SECOND_STAGE(apply, fifo)

#define DEFINE_RUN(name, ...)                                                                      \
    static int name(const struct search *search, struct plan *plan, struct error *err)             \
    {                                                                                              \
        return stages_run((stage *const[]){__VA_ARGS__, NULL}, search, plan, err);                 \
    }
#define DEFINE_PAIR(first, second)                                                                 \
    DEFINE_RUN(run_##first##_##second, blocks_by_##first, services_by_##second)                    \
    DEFINE_RUN(run_##first##_##second##_rw, blocks_by_##first, services_by_##second,               \
               adjust_by_response_weight)
#define LIST_PAIR(first, second)                                                                   \
    {#first "-" #second "-rw", run_##first##_##second##_rw},                                       \
        {#first "-" #second, run_##first##_##second},

EACH_PAIR(DEFINE_PAIR)

static int run_auto(const struct search *search, struct plan *plan, struct error *err)
{
    struct plan *rival = plan_create(search->problem);
    int result = rival ? run_pdps_ha_rw(search, rival, err) : error_no_memory(err);
    if (result == 0)
        result = joint_search(search, rival, plan, err);
    plan_destroy(rival);
    return result;
}

static const struct algorithm algorithms[] = {
    {"auto", run_auto},
    {"random", run_random},
    {"spread", run_spread},
    EACH_PAIR(LIST_PAIR){0},
};

const struct objective data_objective = {
    .name = "data",
    .unit = "seconds",
    .evaluate = data_evaluate,
    .scorer = &data_scorer,
    .algorithms = algorithms,
};
