/* The deletion costs of a rollout's old pods. */
#include "server/live/state.h"

#include "util/macros.h"

/* Whether it has a free place that no pod can take now. */
static bool lacks_room(const struct node_count *count)
{
    return node_count_free(count) && count->node->definition &&
           node_lacks(count->node, count->workload->spec);
}

static bool is_waited_for(const struct node_state *node)
{
    const struct node_count *count = NULL;
    LIST_FOREACH (count, &node->counts, on_node) {
        if (count->workload->waiting && lacks_room(count))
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

static bool is_last_on_node(const struct pod_state *pod)
{
    return old_pods_ahead(pod) + 1 >= pod->count->outgoing + pod->count->present;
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
    return old_pods_ahead(pod) + count->terminating < node_count_free(count) &&
           !is_last_on_node(pod);
}

/* Under `survive`, the last replica on a node may be the last outside one failure domain. */
static bool blocks_a_new_pod(const struct pod_state *pod)
{
    return is_waited_for(pod->node) && !(pod->workload->survives && is_last_on_node(pod));
}

/* A new pod runs beside it, so its node would lose no replica. */
static bool is_replaced(const struct pod_state *pod)
{
    const struct node_count *count = pod->count;
    int surplus = MIN(count->present, count->present + count->outgoing - count->planned);
    return old_pods_ahead(pod) < surplus;
}

static bool stalls_nothing(const struct pod_state *pod)
{
    return !stalls_its_rollout(pod);
}

static bool has_no_reason_to_go(const struct pod_state *pod)
{
    return !stalls_its_rollout(pod) && !is_replaced(pod) && !blocks_a_new_pod(pod);
}

int costs_compare_old_pods(const struct pod_state *a, const struct pod_state *b)
{
    if (!a || !b)
        return COMPARE(!a, !b);
    if (a->cost != b->cost)
        return COMPARE(a->cost, b->cost);
    return COMPARE(b->count->outgoing + b->count->present, a->count->outgoing + a->count->present);
}

typedef bool old_pod_test(const struct pod_state *pod);

/* Of some old pods: the first to go, and the first on any other node than that one's. */
struct first_to_go {
    struct pod_state *overall, *elsewhere;
};

static struct first_to_go first_among(const struct workload_state *workload, old_pod_test *test)
{
    struct first_to_go first = {0};
    struct pod_state *pod = NULL;
    LIST_FOREACH (pod, &workload->pods, of_workload) {
        if (!pod_is_outgoing(pod) || !test(pod))
            continue;
        bool beside = first.overall && first.overall->node == pod->node;
        if (costs_compare_old_pods(pod, first.overall) < 0)
            first = (struct first_to_go){pod, beside ? first.elsewhere : first.overall};
        else if (!beside && costs_compare_old_pods(pod, first.elsewhere) < 0)
            first.elsewhere = pod;
    }
    return first;
}

/* Pods on one node are alike, so their order is not worth a write. */
static void go_before(struct pod_state *pod, struct first_to_go first)
{
    bool beside = first.overall && first.overall->node == pod->node;
    const struct pod_state *other = beside ? first.elsewhere : first.overall;
    if (other && costs_compare_old_pods(pod, other) >= 0)
        pod->cost = other->cost - 1;
}

static void order_before(struct workload_state *workload, old_pod_test *sooner, old_pod_test *later)
{
    struct first_to_go first = first_among(workload, later);
    struct pod_state *pod = NULL;
    LIST_FOREACH (pod, &workload->pods, of_workload) {
        if (pod_is_outgoing(pod) && sooner(pod))
            go_before(pod, first);
    }
}

/*
 * Each new cost is a write, which slows the very controllers that roll the pods. So only one of the
 * pods that block others is moved up at a time, and a replaced pod only far enough to keep every
 * node's last replica. A later rule overrides an earlier one.
 */
void costs_order_old_pods(struct workload_state *workload)
{
    struct pod_state *blocker = first_among(workload, blocks_a_new_pod).overall;
    if (blocker)
        go_before(blocker, first_among(workload, has_no_reason_to_go));
    order_before(workload, is_replaced, is_last_on_node);
    order_before(workload, stalls_its_rollout, stalls_nothing);
}
