/* Room for the surge pods of later rollouts. */
#include "server/live/plan/surge.h"

#include "solver/solve.h"
#include "util/macros.h"

#include <math.h>
#include <stdlib.h>

enum {
    MAX_MOVES = 3, /* for one surge pod */
    MAX_TRIED = 6, /* surge pods, for one draft */
};

/* The share of what is lacking that one replica of a service would give, up to 1. */
static double share_freed(const struct drafting *drafting, int service, const void *lacking)
{
    const int64_t *requests = drafting->layout->problem->services[service].requests;
    const struct soft_amounts *amounts = lacking;
    double share = 1;
    for (int r = 0; r < SOFT_RESOURCE_COUNT; r++) {
        if (amounts->of[r] > 0)
            share = fmin(share, (double)requests[r] / (double)amounts->of[r]);
    }
    return share;
}

static struct surge_move cheapest_move(struct surge_mover *mover, const struct surge_pod *pod)
{
    struct soft_amounts lacking = pod->requests;
    for (int r = 0; r < SOFT_RESOURCE_COUNT; r++)
        lacking.of[r] -= drafts_final_room(mover->drafting, pod->node, r);
    return surge_cheapest_move(mover, pod->node, share_freed, &lacking);
}

/* Changes the layout until the pod fits. False if that takes more than a few moves. */
static bool make_room(struct surge_mover *mover, const struct surge_pod *pod)
{
    for (int i = 0; i < MAX_MOVES && !surge_mover_is_spent(mover); i++) {
        struct surge_move move = cheapest_move(mover, pod);
        if (move.to < 0)
            break;
        layout_move(mover->drafting->layout, move.service, move.from, move.to, 1);
        if (surge_pod_fits(mover->drafting, pod))
            return true;
    }
    return false;
}

static int by_falling_loss(const void *left, const void *right)
{
    const struct surge_pod *a = left;
    const struct surge_pod *b = right;
    return a->loss != b->loss ? COMPARE(b->loss, a->loss) : COMPARE(a->node, b->node);
}

struct plan_draft draft_with_less_risk(struct drafting *drafting, struct plan_draft draft)
{
    if (!draft.plan || draft.risk <= 0)
        return draft;
    struct surge_mover mover = surge_mover_of(drafting);
    drafts_load_plan(drafting, draft.plan);
    struct surge_pods pods = surge_pods_without_room(drafting, draft.plan);
    if (pods.count)
        qsort(pods.items, pods.count, sizeof *pods.items, by_falling_loss);
    for (int i = 0; i < MIN(pods.count, MAX_TRIED); i++) {
        if (!surge_pod_fits(drafting, &pods.items[i]) && make_room(&mover, &pods.items[i]))
            draft = draft_choose(draft, draft_as_is(drafting), 0);
        drafts_load_plan(drafting, draft.plan);
    }
    return draft;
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
    bool risky = full.risk > 0;
    full = draft_with_less_risk(drafting, full);
    struct search search = drafting->search;
    struct error ignored;
    if (!risky || !(search.problem = narrowed(drafting)))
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
