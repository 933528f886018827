/* The deletion costs of a rollout's old pods. */
#include "server/live/state.h"

#include "util/macros.h"

/* What a pod has to offer by going soon. */
enum haste {
    HASTE_NONE,
    HASTE_BLOCKS,   /* the plan counts on its room */
    HASTE_REPLACED, /* a new pod runs beside it, so its node would lose no replica */
    HASTE_LEVELS,
};

static bool is_outgoing(const struct pod_state *pod)
{
    return pod->count && pod_spec(pod)->outgoing && !pod_spec(pod)->terminating;
}

static bool has_free_place(const struct live_app *app, const struct node_state *node)
{
    const struct node_count *count = NULL;
    LIST_FOREACH (count, &node->counts, on_node) {
        if (count->workload->app == app && node_count_free(count))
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
        if (other->count == pod->count && is_outgoing(other))
            ahead += other->cost != pod->cost ? other->cost < pod->cost
                                              : strcmp(other->uid, pod->uid) < 0;
    }
    return ahead;
}

static enum haste haste_of(const struct pod_state *pod)
{
    const struct node_count *count = pod->count;
    const struct live_app *app = pod->workload->app;
    int surplus = MIN(count->present, count->present + count->outgoing - count->planned);
    if (old_pods_ahead(pod) < surplus)
        return HASTE_REPLACED;
    return app->needs_vacancy && has_free_place(app, pod->node) ? HASTE_BLOCKS : HASTE_NONE;
}

void costs_order_old_pods(struct workload_state *workload)
{
    int ceiling = INT32_MAX;
    for (enum haste haste = HASTE_NONE; haste < HASTE_LEVELS; haste++) {
        int lowest = ceiling;
        struct pod_state *pod = NULL;
        LIST_FOREACH (pod, &workload->pods, of_workload) {
            if (!is_outgoing(pod) || haste_of(pod) != haste)
                continue;
            pod->cost = MIN(pod->cost, ceiling);
            lowest = MIN(lowest, pod->cost - 1);
        }
        ceiling = lowest;
    }
}
