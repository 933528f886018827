/*
 * Room for the surge pods of a rollout that is about to start: single replicas leave a full node.
 * The constants come from bench/rollouts.c.
 */
#include "server/live/plan/surge.h"

#include "solver/search/site_bytes.h"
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

/* Losses that differ by less than this share are equal but for the scorer's tie-breaks. */
#define SAME_LOSS 1e-6

enum {
    MAX_MOVES = 4, /* for one service */
    MAX_WORK = 500000,
};

struct pacing {
    const struct drafting *drafting; /* whose layout it changes */
    struct site_bytes *site_bytes;
    int *old;                   /* by service: its old pods that still take room */
    struct soft_amounts *taken; /* by node: what those take */
    int rolling;                /* services that have some */
    int64_t work;               /* the places that have been weighed */
};

struct pace_move {
    int from, to; /* -1 for none */
    double loss;
    double site_bytes;
    int64_t cpu_left;
};

static const PbWorkload *spec_of(const struct drafting *drafting, int service)
{
    return drafting->model->workloads[drafting->scope->workload_of[service]].spec;
}

int surge_least_pods(const struct drafting *drafting, int service)
{
    const PbWorkload *spec = spec_of(drafting, service);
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
    int lacking =
        service->replicas + MIN(surge_least_pods(pacing->drafting, s) - pacing->old[s], 0);
    for (int i = 0; i < service->fixed_count; i++)
        lacking -= service->fixed[i].count;
    for (int i = 0; i < layout->services[s].spot_count; i++)
        lacking -= startable(pacing, s, layout->services[s].spots[i].node);
    return lacking <= 0;
}

/* The replica must not wait for an old pod there, nor fill another node in turn. */
static bool may_take(const struct pacing *pacing, int service, int node)
{
    const struct drafting *drafting = pacing->drafting;
    const struct layout *layout = drafting->layout;
    const int64_t *requests = layout->problem->services[service].requests;
    for (int r = 0; r < SOFT_RESOURCE_COUNT; r++) {
        if (layout->nodes[node].room[r] - drafting->gone[node].of[r] < requests[r] ||
            drafts_final_room(drafting, node, r) - drafting->surge_room[node].of[r] < requests[r])
            return false;
    }
    return layout_room(layout, service, node) > 0;
}

/* Among equal moves, the fullest node takes the replica, which keeps whole nodes empty. */
static bool is_better(const struct pace_move *a, const struct pace_move *b)
{
    if (b->to < 0)
        return true;
    if (fabs(a->loss - b->loss) > SAME_LOSS * fabs(a->loss))
        return a->loss < b->loss;
    if (a->site_bytes != b->site_bytes)
        return a->site_bytes < b->site_bytes;
    return a->cpu_left < b->cpu_left;
}

/* Replaces `best` by a better move of one replica off a node. */
static void weigh_moves(struct pacing *pacing, int service, int from, struct pace_move *best)
{
    struct layout *layout = pacing->drafting->layout;
    struct change change = {service, from, 1};
    int64_t violations = layout->violations;
    double value = layout_value(layout);
    double bytes = site_bytes_around(pacing->site_bytes, &change, 1, &pacing->work);
    pacing->work += layout->problem->node_count;
    for (int to = 0; to < layout->problem->node_count; to++) {
        if (to == from || !may_take(pacing, service, to))
            continue;
        layout_move(layout, service, from, to, 1);
        struct pace_move move = {
            .from = from,
            .to = to,
            .loss = layout_value(layout) - value,
            .site_bytes = site_bytes_around(pacing->site_bytes, &change, 1, &pacing->work) - bytes,
            .cpu_left = drafts_final_room(pacing->drafting, to, RESOURCE_CPU),
        };
        if (layout->violations <= violations && is_better(&move, best))
            *best = move;
        layout_move(layout, service, to, from, 1);
    }
}

static struct pace_move best_move(struct pacing *pacing, int service)
{
    const struct layout *layout = pacing->drafting->layout;
    struct pace_move best = {.from = -1, .to = -1};
    for (int n = 0; n < layout->problem->node_count; n++) {
        if (layout_movable(layout, service, n) > startable(pacing, service, n))
            weigh_moves(pacing, service, n, &best);
    }
    return best;
}

/* Makes the few best moves that keep the pace, or none if they raise the value above `ceiling`.
 * Gives whether it made any. */
static bool speed_up(struct pacing *pacing, int service, double ceiling)
{
    struct layout *layout = pacing->drafting->layout;
    struct pace_move made[MAX_MOVES];
    int count = 0;
    while (layout_value(layout) <= ceiling && pacing->work <= MAX_WORK &&
           !search_expired(&pacing->drafting->search)) {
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
        .site_bytes = site_bytes_create(drafting->layout, drafting->arena),
        .old = ARENA_NEW(drafting->arena, int, problem->service_count),
        .taken = ARENA_NEW(drafting->arena, struct soft_amounts, problem->node_count),
    };
    if (!pacing->site_bytes || !pacing->old || !pacing->taken)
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
struct plan_draft draft_at_pace(struct drafting *drafting, struct plan_draft draft,
                                const struct live_snapshot *snapshot)
{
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
        if (pacing.old[s] && spec_of(drafting, s)->max_unavailable && surge_least_pods(drafting, s))
            moved |=
                speed_up(&pacing, s, fmin(layout_value(drafting->layout) + allowance, ceiling));
    }
    return moved ? draft_choose(draft_as_is(drafting), draft, INFINITY) : draft;
}
