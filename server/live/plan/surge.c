/*
 * Room for surge pods. A rollout starts new pods before it stops old ones. On full nodes it crawls,
 * or must send a pod elsewhere whatever that costs. So a plan may give up a little for that room.
 * The constants come from bench/rollouts.c.
 */
#include "server/live/plan/surge_moves.h"

#include "util/macros.h"

#include <math.h>

/* A rollout should take at most this many times the steps that its strategy allows for. */
#define LONGEST_ROLLOUT 1.5

/* What a plan may give up for that, as a margin of its value, if one service rolls alone. Several
 * lend each other room, and each gets this over the square of their number. */
#define PACE_MARGIN 3.0

/* A plan may give up this share of what a later rollout would lose on a full node, if that loss is
 * above this margin of its value. */
#define ROOM_STAKE 0.5
#define LEAST_STAKE 0.3

/* That rollout may never come, so all such room costs at most this margin of the value. */
#define ROOM_MARGIN 3.0

struct rollout {
    int service;
    int old;                          /* its old pods that still take room */
    const struct soft_amounts *taken; /* by node: what those of its app take */
};

static const PbWorkload *spec_of(const struct drafting *drafting, int service)
{
    return drafting->model->workloads[drafting->scope->workload_of[service]].spec;
}

/* The fewest pods beyond its replicas with which a rollout keeps to LONGEST_ROLLOUT. */
static int least_surge(const PbWorkload *spec)
{
    if (spec->max_surge <= 0 || spec->max_unavailable < 0 || spec->replicas <= 0)
        return 0;
    double replicas = spec->replicas;
    double steps = ceil(replicas / ((double)spec->max_surge + spec->max_unavailable));
    return (int)fmax(ceil(replicas / floor(LONGEST_ROLLOUT * steps)) - spec->max_unavailable, 0);
}

/*
 * The new pods that a node has a place for, and room beside the app's old pods. Those of other apps
 * are left out, since the places of their successors are counted.
 */
static int startable(const struct drafting *drafting, const struct rollout *rollout, int node)
{
    int service = rollout->service;
    const struct problem *problem = drafting->layout->problem;
    int64_t most = layout_movable(drafting->layout, service, node);
    for (int r = 0; r < SOFT_RESOURCE_COUNT; r++) {
        int64_t request = problem->services[service].requests[r];
        int64_t room = problem->nodes[node].room[r] -
                       MIN(drafting->gone[node].of[r], rollout->taken[node].of[r]);
        most = request ? MIN(most, MAX(room, 0) / request) : most;
    }
    return (int)most;
}

static bool keeps_pace(struct surge_mover *mover, const void *context, struct surge_move *best)
{
    const struct rollout *rollout = context;
    const struct drafting *drafting = mover->drafting;
    const struct layout *layout = drafting->layout;
    int s = rollout->service;
    const struct service *service = &layout->problem->services[s];
    int lacking = service->replicas + MIN(least_surge(spec_of(drafting, s)) - rollout->old, 0);
    for (int i = 0; i < service->fixed_count; i++)
        lacking -= service->fixed[i].count;
    for (int i = 0; i < layout->services[s].spot_count; i++)
        lacking -= startable(drafting, rollout, layout->services[s].spots[i].node);
    for (int n = 0; lacking > 0 && n < layout->problem->node_count; n++) {
        if (layout_movable(layout, s, n) > startable(drafting, rollout, n))
            surge_weigh_moves(mover, (struct placement){.service = s, .node = n}, 1, best);
    }
    return lacking <= 0;
}

/* A rollout that may stop no pod first is left alone: if it must, Filter sends a pod elsewhere. */
static bool keep_pace(struct surge_mover *mover, struct arrangement old_pods, double allowance)
{
    const struct drafting *drafting = mover->drafting;
    const struct problem *problem = drafting->layout->problem;
    int *old = ARENA_NEW(drafting->arena, int, problem->service_count);
    struct soft_amounts *taken =
        ARENA_NEW(drafting->arena, struct soft_amounts, problem->node_count);
    if (!old || !taken)
        return false;
    double rolling = 0;
    for (int i = 0; i < old_pods.count; i++) {
        struct placement at;
        if (!drafts_locate(drafting->model, drafting->scope, &old_pods.items[i], &at))
            continue;
        rolling += old[at.service] == 0;
        old[at.service] += at.replicas;
        for (int r = 0; r < SOFT_RESOURCE_COUNT; r++)
            taken[at.node].of[r] += at.replicas * problem->services[at.service].requests[r];
    }
    bool moved = false;
    for (int s = 0; s < problem->service_count; s++) {
        const PbWorkload *spec = spec_of(drafting, s);
        if (old[s] && spec->max_unavailable && least_surge(spec))
            moved |= surge_pursue(mover, keeps_pace, &(struct rollout){s, old[s], taken},
                                  allowance / (rolling * rolling));
    }
    return moved;
}

/* What a node lacks for one more of a replica, or less than 1. */
static int64_t shortage(const struct drafting *drafting, const struct placement *replica, int r)
{
    return drafting->layout->problem->services[replica->service].requests[r] -
           drafts_final_room(drafting, replica->node, r);
}

static bool is_short(const struct drafting *drafting, const struct placement *replica)
{
    return shortage(drafting, replica, RESOURCE_CPU) > 0 ||
           shortage(drafting, replica, RESOURCE_MEMORY) > 0;
}

/* A move counts for the share of the shortage that it mends. */
static bool has_room(struct surge_mover *mover, const void *context, struct surge_move *best)
{
    const struct placement *replica = context;
    const struct layout *layout = mover->drafting->layout;
    if (!is_short(mover->drafting, replica))
        return true;
    for (int s = 0; s < layout->problem->service_count; s++) {
        double share = layout_movable(layout, s, replica->node) > 0;
        for (int r = 0; r < SOFT_RESOURCE_COUNT; r++) {
            double lacking = (double)shortage(mover->drafting, replica, r);
            if (lacking > 0)
                share = fmin(share, (double)layout->problem->services[s].requests[r] / lacking);
        }
        if (share > 0)
            surge_weigh_moves(mover, (struct placement){.service = s, .node = replica->node},
                              1 / share, best);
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

static bool keep_room(struct surge_mover *mover, struct plan_draft draft, double value_floor)
{
    const struct plan *plan = draft.plan;
    double ceiling = draft.value + value_margin(ROOM_MARGIN, draft.value, value_floor);
    const struct drafting *drafting = mover->drafting;
    struct layout *view = NULL;
    bool moved = false;
    for (int i = 0; i < plan->placement_count && !surge_mover_spent(mover); i++) {
        const struct placement *replica = &plan->placements[i];
        if (!least_surge(spec_of(drafting, replica->service)) || !is_short(drafting, replica) ||
            !layout_count(drafting->layout, replica->service, replica->node))
            continue;
        if (!view)
            view = view_create(drafting->layout->problem, plan, drafting->group->objective,
                               drafting->arena);
        if (!view)
            break;
        if (!layout_movable(view, replica->service, replica->node))
            continue;
        double stake = loss_elsewhere(view, replica);
        mover->work += view->problem->node_count;
        if (stake > value_margin(LEAST_STAKE, draft.value, value_floor))
            moved |=
                surge_pursue(mover, has_room, replica,
                             fmin(ROOM_STAKE * stake, ceiling - layout_value(drafting->layout)));
    }
    return moved;
}

struct plan_draft draft_with_surge_room(struct drafting *drafting, struct plan_draft draft,
                                        struct arrangement old_pods)
{
    struct surge_mover mover;
    if (!draft.plan || draft.missing || !drafting->group->objective->counts_traffic ||
        surge_mover_init(&mover, drafting) < 0)
        return draft;
    layout_clear(drafting->layout);
    layout_load(drafting->layout, draft.plan);
    double value_floor = drafts_value_floor(drafting->group->objective, drafting->layout->problem);
    bool moved = keep_room(&mover, draft, value_floor);
    moved |= keep_pace(&mover, old_pods, value_margin(PACE_MARGIN, draft.value, value_floor));
    return moved ? draft_choose(draft_as_is(drafting), draft, INFINITY) : draft;
}
