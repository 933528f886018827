#include "solver/search/anneal.h"

#include "solver/search/fill.h"

int anneal_plan(const struct search *search, const struct scorer_ops *scorer, struct plan *plan,
                struct error *err)
{
    struct arena *arena = arena_create();
    struct rng rng = rng_stream(search->seed, 0);
    struct layout *layout = layout_create(search->problem, arena);
    if (layout && search->start)
        layout_load(layout, search->start);
    bool failed = !layout || layout_score_with(layout, scorer) < 0 ||
                  fill_complete(layout, search, &rng) < 0 || layout_store(layout, plan) < 0;
    arena_destroy(arena);
    return failed ? error_no_memory(err) : 0;
}
