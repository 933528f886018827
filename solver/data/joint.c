#include "solver/data/joint.h"

#include "solver/data/latency.h"
#include "solver/search/anneal.h"

int joint_search(const struct search *search, const struct plan *rival, struct plan *plan,
                 struct error *err)
{
    struct anneal_options options = {.scorer = &data_scorer, .rival = rival, .step_scale = 4};
    return anneal_plan_with(search, &options, plan, err);
}
