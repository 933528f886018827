/* The `traffic` objective: the fewest bytes between nodes. */
#include "solver/objective.h"

#include "solver/search/fill.h"
#include "solver/traffic/evaluate.h"
#include "solver/traffic/scorer.h"

static int run_auto(const struct search *search, struct plan *plan, struct error *err)
{
    struct arena *arena = arena_create();
    struct layout *layout = layout_create(search->problem, arena);
    struct rng rng = rng_stream(search->seed, 0);
    if (layout && search->start)
        layout_load(layout, search->start);
    bool done = layout && layout_score_with(layout, &traffic_scorer) == 0 &&
                fill_complete(layout, search, &rng) == 0 && layout_store(layout, plan) == 0;
    arena_destroy(arena);
    return done ? 0 : error_no_memory(err);
}

static const struct algorithm algorithms[] = {
    {"auto", run_auto},
    {0},
};

const struct objective traffic_objective = {
    .name = "traffic",
    .unit = "bytes",
    .evaluate = traffic_evaluate,
    .scorer = &traffic_scorer,
    .algorithms = algorithms,
};
