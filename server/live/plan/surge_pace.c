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

/* What it may give up so that services which roll together need not queue for one node's room. */
#define QUEUE_MARGIN 0.3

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

/* The steps of a rollout that never lacks room. 0 if it starts no pod before it stops one. */
static double strategy_steps(const PbWorkload *spec)
{
    if (spec->max_surge <= 0 || spec->max_unavailable < 0 || spec->replicas <= 0)
        return 0;
    return ceil(spec->replicas / workload_step_size(spec));
}

/* The fewest pods beyond its replicas with which a workload's rollout keeps a good pace. */
static int least_surge_pods(const PbWorkload *spec)
{
    double steps = floor(LONGEST_ROLLOUT * strategy_steps(spec));
    return steps > 0 ? (int)fmax(ceil(spec->replicas / steps) - spec->max_unavailable, 0) : 0;
}

/* Other apps' old pods are left out, since the places of their successors are counted. */
static int64_t room_beside_old_pods(const struct pacing *pacing, int node, int resource)
{
    const struct drafting *drafting = pacing->drafting;
    return drafting->layout->problem->nodes[node].room[resource] -
           MIN(drafting->gone[node].of[resource], pacing->taken[node].of[resource]);
}

/* The new pods that a node has a place for, and room beside the app's old pods. */
static int startable(const struct pacing *pacing, int service, int node)
{
    const struct drafting *drafting = pacing->drafting;
    const struct problem *problem = drafting->layout->problem;
    int64_t most = layout_movable(drafting->layout, service, node);
    for (int r = 0; r < SOFT_RESOURCE_COUNT; r++) {
        int64_t request = problem->services[service].requests[r];
        int64_t room = room_beside_old_pods(pacing, node, r);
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

static int new_pods_on(const struct pacing *pacing, int service, int node)
{
    return pacing->old[service] ? layout_movable(pacing->drafting->layout, service, node) : 0;
}

/* The steps that a node's new pods take if they share the room beside its old pods. */
static double node_steps(const struct pacing *pacing, int node)
{
    const struct problem *problem = pacing->drafting->layout->problem;
    double steps = 0;
    for (int r = 0; r < SOFT_RESOURCE_COUNT; r++) {
        double wanted = 0, pods = 0;
        for (int s = 0; s < problem->service_count; s++) {
            double count = new_pods_on(pacing, s, node);
            pods += count;
            wanted += count * (double)problem->services[s].requests[r];
        }
        if (wanted > 0)
            steps = fmax(
                steps, fmin(wanted / fmax((double)room_beside_old_pods(pacing, node, r), 1), pods));
    }
    return steps;
}

static double new_pod_size(const struct drafting *drafting, int service, const void *context)
{
    const struct pacing *pacing = context;
    int64_t cpu = drafting->layout->problem->services[service].requests[RESOURCE_CPU];
    return pacing->old[service] ? (double)MAX(cpu, 1) : 0;
}

/* Moves the new pod that loses least for its size off a node, unless that passes `ceiling`. */
static bool shorten_queue(struct pacing *pacing, int node, double ceiling)
{
    struct layout *layout = pacing->drafting->layout;
    const struct service *services = layout->problem->services;
    struct surge_move best = surge_cheapest_move(&pacing->mover, node, new_pod_size, pacing);
    if (best.to < 0 || layout_value(layout) + best.loss > ceiling)
        return false;
    layout_move(layout, best.service, node, best.to, 1);
    /* It starts at once, so an old pod soon goes. That is taken to be one on this node. */
    for (int r = 0; r < SOFT_RESOURCE_COUNT; r++)
        pacing->taken[node].of[r] -=
            MIN(services[best.service].requests[r], pacing->taken[node].of[r]);
    return true;
}

/* Works on the longest queue first, until none outlasts the slowest strategy. max-fill keeps that
 * room already, and its plans have less to give. Gives whether it made any move. */
static bool shorten_queues(struct pacing *pacing, double ceiling)
{
    const struct drafting *drafting = pacing->drafting;
    const struct problem *problem = drafting->layout->problem;
    double *steps = ARENA_NEW(drafting->arena, double, problem->node_count);
    double allowed = 0;
    for (int s = 0; s < problem->service_count; s++)
        allowed = fmax(allowed, pacing->old[s] ? strategy_steps(drafts_spec(drafting, s)) : 0);
    for (int n = 0; steps && n < problem->node_count; n++) {
        bool used = drafting->layout->nodes[n].resident_count > 0;
        steps[n] = used && !drafts_has_max_fill(problem, n) ? node_steps(pacing, n) : 0;
    }
    bool moved = false;
    while (steps && allowed > 0 && !surge_mover_is_spent(&pacing->mover)) {
        int longest = 0;
        for (int n = 1; n < problem->node_count; n++)
            longest = steps[n] > steps[longest] ? n : longest;
        if (steps[longest] <= allowed)
            break;
        bool shortened = shorten_queue(pacing, longest, ceiling);
        steps[longest] = shortened ? node_steps(pacing, longest) : 0;
        moved |= shortened;
    }
    return moved;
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

/* What the cluster's drift, with that of this app at `value`, leaves for this app to lose. */
static double drift_left(const struct live_snapshot *snapshot, double value, double value_floor)
{
    double drift = snapshot->others_value + value - snapshot->targets_value;
    return value_margin(MOST_DRIFT, snapshot->targets_value, value_floor) - drift;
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
    double stake = value_margin(QUEUE_MARGIN, draft.value, value_floor);
    if (pacing.rolling > 1)
        moved |= shorten_queues(&pacing, fmin(layout_value(drafting->layout) + stake, ceiling));
    return moved ? draft_choose(draft_as_is(drafting), draft, INFINITY) : draft;
}
