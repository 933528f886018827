/*
 * Room for the surge pods of a rollout that is about to start: single replicas leave a full node.
 * The constants come from bench/rollouts.c.
 */
#include "server/live/plan/surge.h"

#include "util/macros.h"

#include <math.h>

/* A rollout should take at most this many times the steps that its strategy allows for. */
#define LONGEST_ROLLOUT 1.5

/* What a plan may give up for that, as a margin of its value, if one service rolls alone. Several
 * lend each other room, and each gets this over the square of their number. */
#define PACE_MARGIN 3.0

/* A slow rollout ends, and its traffic stays. So all apps together may be only this much worse than
 * their targets for the sake of pace. */
#define MOST_DRIFT 0.2

enum {
    MAX_MOVES = 4, /* for one service */
};

struct pacing {
    const struct drafting *drafting; /* whose layout it changes */
    struct surge_mover mover;
    int *old;                   /* by service: its old pods that wait for a new one */
    struct soft_amounts *taken; /* by node: what those take */
    int rolling;                /* services that have some */
};

/* The fewest pods beyond its replicas with which a workload's rollout keeps a good pace. */
static int least_surge_pods(const PbWorkload *spec)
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
static int startable(const struct pacing *pacing, int service, int node)
{
    const struct drafting *drafting = pacing->drafting;
    const struct problem *problem = drafting->layout->problem;
    int64_t most = layout_movable(drafting->layout, service, node);
    for (int r = 0; r < SOFT_RESOURCE_COUNT; r++) {
        int64_t request = problem->services[service].requests[r];
        int64_t room = problem->nodes[node].room[r] -
                       MIN(drafting->gone[node].of[r], pacing->taken[node].of[r]);
        most = request ? MIN(most, MAX(room, 0) / request) : most;
    }
    return (int)most;
}

static bool keeps_pace(const struct pacing *pacing, int s)
{
    const struct layout *layout = pacing->drafting->layout;
    const struct service *service = &layout->problem->services[s];
    int lacking = service->replicas +
                  MIN(least_surge_pods(drafts_spec(pacing->drafting, s)) - pacing->old[s], 0);
    for (int i = 0; i < service->fixed_count; i++)
        lacking -= service->fixed[i].count;
    for (int i = 0; i < layout->services[s].spot_count; i++)
        lacking -= startable(pacing, s, layout->services[s].spots[i].node);
    return lacking <= 0;
}

static struct surge_move best_move(struct pacing *pacing, int service)
{
    const struct layout *layout = pacing->drafting->layout;
    struct surge_move best = {.from = -1, .to = -1};
    for (int n = 0; n < layout->problem->node_count; n++) {
        if (layout_movable(layout, service, n) > startable(pacing, service, n))
            surge_weigh_moves(&pacing->mover, service, n, &best);
    }
    return best;
}

/* Makes the few best moves that keep the pace, or none if they raise the value above `ceiling`.
 * Gives whether it made any. */
static bool speed_up(struct pacing *pacing, int service, double ceiling)
{
    struct layout *layout = pacing->drafting->layout;
    struct surge_move made[MAX_MOVES];
    int count = 0;
    while (layout_value(layout) <= ceiling && !surge_mover_is_spent(&pacing->mover)) {
        if (keeps_pace(pacing, service))
            return count > 0;
        if (count == MAX_MOVES || (made[count] = best_move(pacing, service)).to < 0)
            break;
        layout_move(layout, service, made[count].from, made[count].to, 1);
        count++;
    }
    while (count-- > 0)
        layout_move(layout, service, made[count].to, made[count].from, 1);
    return false;
}

static int pacing_init(struct pacing *pacing, const struct drafting *drafting,
                       struct arrangement old_pods)
{
    const struct problem *problem = drafting->layout->problem;
    *pacing = (struct pacing){
        .drafting = drafting,
        .mover = surge_mover_of(drafting),
        .old = ARENA_NEW(drafting->arena, int, problem->service_count),
        .taken = ARENA_NEW(drafting->arena, struct soft_amounts, problem->node_count),
    };
    if (!pacing->old || !pacing->taken)
        return -1;
    for (int i = 0; i < old_pods.count; i++) {
        struct placement at;
        if (!drafts_locate(drafting->model, drafting->scope, &old_pods.items[i], &at))
            continue;
        pacing->rolling += pacing->old[at.service] == 0;
        pacing->old[at.service] += at.replicas;
        for (int r = 0; r < SOFT_RESOURCE_COUNT; r++)
            pacing->taken[at.node].of[r] += at.replicas * problem->services[at.service].requests[r];
    }
    return 0;
}

/* What the cluster's drift leaves for this app to lose. */
static double drift_left(const struct live_snapshot *snapshot, double value, double value_floor)
{
    double drift = snapshot->others_value - snapshot->others_target_value;
    return value_margin(MOST_DRIFT, value + snapshot->others_target_value, value_floor) - drift;
}

/* A rollout that may stop no pod first is left alone: if it must, Filter sends a pod elsewhere. */
struct plan_draft draft_at_pace(struct drafting *drafting, struct plan_draft draft)
{
    const struct live_snapshot *snapshot = drafting->snapshot;
    struct pacing pacing;
    const struct objective *objective = drafting->group->objective;
    const struct problem *problem = drafting->layout->problem;
    if (!draft.plan || draft.missing || !objective->counts_traffic ||
        pacing_init(&pacing, drafting, snapshot->old) < 0)
        return draft;
    drafts_load_plan(drafting, draft.plan);
    double value_floor = drafts_value_floor(objective, problem);
    double allowance = value_margin(PACE_MARGIN, draft.value, value_floor) / pow(pacing.rolling, 2);
    double ceiling =
        layout_value(drafting->layout) + fmax(drift_left(snapshot, draft.value, value_floor), 0);
    bool moved = false;
    for (int s = 0; s < problem->service_count; s++) {
        const PbWorkload *spec = drafts_spec(drafting, s);
        if (pacing.old[s] && spec->max_unavailable && least_surge_pods(spec))
            moved |=
                speed_up(&pacing, s, fmin(layout_value(drafting->layout) + allowance, ceiling));
    }
    return moved ? draft_choose(draft_as_is(drafting), draft, INFINITY) : draft;
}
