/* The deletion costs of a rollout's old pods. */
#include "server/live/state.h"

#include "util/macros.h"

/* What a pod has to offer by going soon. */
enum haste {
    HASTE_NONE,
    HASTE_BLOCKS,   /* a new pod of its app waits for its room */
    HASTE_REPLACED, /* a new pod runs beside it, so its node would lose no replica */
    HASTE_STALLS,   /* its own successor has no room until it has gone */
    HASTE_LEVELS,
};

/* Whether it has a free place that no pod can take now. */
static bool lacks_room(const struct node_count *count)
{
    return node_count_free(count) && count->node->definition &&
           node_lacks(count->node, count->workload->spec);
}

static bool is_waited_for(const struct live_app *app, const struct node_state *node)
{
    const struct node_count *count = NULL;
    LIST_FOREACH (count, &node->counts, on_node) {
        if (count->workload->app == app && count->workload->waiting && lacks_room(count))
            return true;
    }
    return false;
}

/* The old pods on its node that would go before it. */
static int old_pods_ahead(const struct pod_state *pod)
{
    int ahead = 0;
    const struct pod_state *other = NULL;
    LIST_FOREACH (other, &pod->node->pods, on_node) {
        if (other->count == pod->count && pod_is_outgoing(other))
            ahead += other->cost != pod->cost ? other->cost < pod->cost
                                              : strcmp(other->uid, pod->uid) < 0;
    }
    return ahead;
}

/*
 * Never at the cost of `survive`, nor the last replica on a node, which callers there may need. A
 * pod whose room no successor needs would take the turn of one on another node.
 */
static bool stalls_its_rollout(const struct pod_state *pod)
{
    const struct workload_state *workload = pod->workload;
    const struct node_count *count = pod->count;
    if (!workload->app->needs_vacancy || workload->survives || !lacks_room(count))
        return false;
    int ahead = old_pods_ahead(pod);
    return ahead + count->terminating < node_count_free(count) &&
           ahead + 1 < count->outgoing + count->present;
}

static enum haste haste_of(const struct pod_state *pod)
{
    const struct node_count *count = pod->count;
    const struct live_app *app = pod->workload->app;
    if (stalls_its_rollout(pod))
        return HASTE_STALLS;
    int surplus = MIN(count->present, count->present + count->outgoing - count->planned);
    if (old_pods_ahead(pod) < surplus)
        return HASTE_REPLACED;
    return app->needs_vacancy && is_waited_for(app, pod->node) ? HASTE_BLOCKS : HASTE_NONE;
}

void costs_order_old_pods(struct workload_state *workload)
{
    int ceiling = INT32_MAX;
    for (enum haste haste = HASTE_NONE; haste < HASTE_LEVELS; haste++) {
        int lowest = ceiling;
        struct pod_state *pod = NULL;
        LIST_FOREACH (pod, &workload->pods, of_workload) {
            if (!pod_is_outgoing(pod) || haste_of(pod) != haste)
                continue;
            pod->cost = MIN(pod->cost, ceiling);
            lowest = MIN(lowest, pod->cost - 1);
        }
        ceiling = lowest;
    }
}
