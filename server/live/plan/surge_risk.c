/* What later rollouts would lose where a plan leaves no room for their surge pods. */
#include "server/live/plan/surge.h"

#include "server/live/definition.h"
#include "util/macros.h"

#include <math.h>
#include <string.h>

/*
 * What a plan pays to avoid a later rollout's loss, as a share of that loss. It starts at 0, since
 * to pay for every small loss would cost more than they do, and reaches MOST_RISK_SHARE at a loss
 * of LARGE_LOSS of the app's bytes. From bench/rollouts.c.
 */
#define MOST_RISK_SHARE 0.3
#define LARGE_LOSS 0.2

enum {
    MAX_TRIALS = 100000 /* places times nodes; one pod matters little in an app that has more */
};

bool surge_pod_fits(const struct drafting *drafting, const struct surge_pod *pod)
{
    for (int r = 0; r < SOFT_RESOURCE_COUNT; r++) {
        if (pod->requests.of[r] > drafts_final_room(drafting, pod->node, r))
            return false;
    }
    return true;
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

static void add_pod(const struct drafting *drafting, struct surge_pods *pods, struct surge_pod pod)
{
    if (pod.loss > 0)
        (void)ARENA_PUSH(drafting->arena, pods->items, pods->count, pod);
}

static void add_own(const struct drafting *drafting, const struct plan *plan,
                    struct surge_pods *pods)
{
    const struct problem *problem = drafting->layout->problem;
    struct layout *view = NULL;
    for (int i = 0; i < plan->placement_count; i++) {
        const struct placement *replica = &plan->placements[i];
        struct surge_pod pod = {.node = replica->node};
        memcpy(pod.requests.of, problem->services[replica->service].requests,
               sizeof pod.requests.of);
        if (surge_pod_fits(drafting, &pod) ||
            !workload_must_surge(drafts_spec(drafting, replica->service)))
            continue;
        if (!view &&
            !(view = view_create(problem, plan, drafting->group->objective, drafting->arena)))
            return;
        if (layout_movable(view, replica->service, replica->node))
            pod.loss = loss_elsewhere(view, replica);
        add_pod(drafting, pods, pod);
    }
}

/* Only those that would fit but for this plan. */
static void add_others(const struct drafting *drafting, struct surge_pods *pods)
{
    const struct problem *problem = drafting->layout->problem;
    for (int i = 0; i < drafting->snapshot->tied_count; i++) {
        const struct tied_replica *replica = &drafting->snapshot->tied[i];
        struct surge_pod pod = {.node = map_get_index(&drafting->model->node_index, replica->node),
                                .loss = replica->bytes};
        bool fitted = pod.node >= 0;
        for (int r = 0; fitted && r < SOFT_RESOURCE_COUNT; r++) {
            pod.requests.of[r] = amount_named(replica->spec->requests, replica->spec->n_requests,
                                              problem->resource_names[r]);
            fitted = pod.requests.of[r] <=
                     problem->nodes[pod.node].room[r] + drafting->staying[pod.node].of[r];
        }
        if (fitted && !surge_pod_fits(drafting, &pod))
            add_pod(drafting, pods, pod);
    }
}

struct surge_pods surge_pods_without_room(const struct drafting *drafting, const struct plan *plan)
{
    struct surge_pods pods = {0};
    if (!drafting->group->objective->counts_traffic || drafting->layout->missing ||
        is_large(drafting->layout->problem))
        return pods;
    add_own(drafting, plan, &pods);
    add_others(drafting, &pods);
    return pods;
}

/* Services that roll together lend each other room, so only the worst loss on each node counts. */
double surge_risk(const struct drafting *drafting, const struct plan *plan)
{
    const struct problem *problem = drafting->layout->problem;
    struct surge_pods pods = surge_pods_without_room(drafting, plan);
    double *worst = pods.count ? ARENA_NEW(drafting->arena, double, problem->node_count) : NULL;
    if (!worst)
        return 0;
    for (const struct surge_pod *pod = pods.items; pod < pods.items + pods.count; pod++)
        worst[pod->node] = fmax(worst[pod->node], pod->loss);
    double large = LARGE_LOSS * drafts_bytes(problem);
    double risk = 0;
    for (int n = 0; n < problem->node_count; n++)
        risk += MOST_RISK_SHARE * worst[n] * (worst[n] < large ? worst[n] / large : 1);
    return risk;
}
