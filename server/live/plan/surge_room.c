/* Room for the surge pods of later rollouts. */
#include "server/live/plan/surge.h"

#include "solver/solve.h"
#include "util/macros.h"

#include <math.h>

/* The share of a later rollout's loss that a plan pays to avoid it. From bench/rollouts.c. */
#define RISK_SHARE 0.3

enum {
    MAX_TRIALS = 100000 /* places times nodes; one pod matters little in an app that has more */
};

static bool lacks_surge_room(const struct drafting *drafting, const struct placement *replica)
{
    const int64_t *requests = drafting->layout->problem->services[replica->service].requests;
    for (int r = 0; r < SOFT_RESOURCE_COUNT; r++) {
        if (requests[r] > drafts_final_room(drafting, replica->node, r))
            return surge_least_pods(drafting, replica->service) > 0;
    }
    return false;
}

/* What is lost if a replica's successor takes the best other node; 0 if there is none. */
static double loss_elsewhere(struct layout *view, const struct placement *replica)
{
    double value = layout_value(view);
    double least = INFINITY;
    layout_remove(view, replica->service, replica->node, 1);
    for (int n = 0; n < view->problem->node_count; n++) {
        if (n != replica->node && layout_room(view, replica->service, n))
            least = fmin(least, view_try(view, replica->service, n).value - value);
    }
    layout_add(view, replica->service, replica->node, 1);
    return isinf(least) ? 0 : least;
}

static bool is_large(const struct problem *problem)
{
    int64_t places = 0;
    for (int s = 0; s < problem->service_count; s++)
        places += MIN(problem->services[s].replicas, problem->node_count);
    return places * problem->node_count > MAX_TRIALS;
}

/* Services that roll together lend each other room, so the worst case is one that rolls alone. */
double surge_risk(const struct drafting *drafting, const struct plan *plan)
{
    const struct problem *problem = drafting->layout->problem;
    const struct objective *objective = drafting->group->objective;
    if (!objective->counts_traffic || drafting->layout->missing || is_large(problem))
        return 0;
    struct layout *view = NULL;
    double worst = 0;
    for (int i = 0; i < plan->placement_count; i++) {
        const struct placement *replica = &plan->placements[i];
        if (!lacks_surge_room(drafting, replica))
            continue;
        if (!view && !(view = view_create(problem, plan, objective, drafting->arena)))
            break;
        if (layout_movable(view, replica->service, replica->node))
            worst = fmax(worst, loss_elsewhere(view, replica));
    }
    return RISK_SHARE * worst;
}

/* Old pods that stay for now may use the room that is kept. NULL when memory runs out. */
static struct problem *narrowed(const struct drafting *drafting)
{
    struct arena *arena = drafting->arena;
    struct problem *problem = arena_copy(arena, drafting->search.problem, 1, sizeof *problem);
    struct node *nodes =
        problem ? arena_copy(arena, problem->nodes, problem->node_count, sizeof *nodes) : NULL;
    if (!nodes)
        return NULL;
    for (int n = 0; n < problem->node_count; n++) {
        int64_t *room = arena_copy(arena, nodes[n].room, problem->resource_count, sizeof *room);
        if (!room)
            return NULL;
        for (int r = 0; r < SOFT_RESOURCE_COUNT; r++) {
            int64_t kept = drafting->surge_room[n].of[r] - drafting->staying[n].of[r];
            int64_t taken = MIN(MAX(kept, 0), room[r]);
            room[r] -= taken;
            nodes[n].reserve[r] = MAX(nodes[n].reserve[r] - taken, 0);
        }
        nodes[n].room = room;
    }
    problem->nodes = nodes;
    return problem;
}

struct plan_draft draft_with_surge_room(struct drafting *drafting)
{
    struct plan_draft full = draft_by_search(drafting);
    struct search search = drafting->search;
    struct error ignored;
    if (full.risk <= 0 || !(search.problem = narrowed(drafting)))
        return full;
    struct plan *plan =
        solve(drafting->group->objective, drafting->group->algorithm, &search, &ignored);
    if (!plan)
        return full;
    drafts_load_plan(drafting, plan);
    plan_destroy(plan);
    struct plan_draft best = draft_choose(full, draft_as_is(drafting), 0);
    drafts_load_plan(drafting, best.plan);
    return best;
}
