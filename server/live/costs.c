/*
 * Deletion costs, which choose the pods that a ReplicaSet gives up. The best placed keep the
 * default of 0 and the rest get less, so replicas that are placed equally well cost no write.
 */
#include "server/live/state.h"

#include "util/macros.h"

static bool is_called_node_only(const struct workload_state *workload)
{
    const struct map_entry *entry = NULL;
    for (size_t at = 0; (entry = map_next(&workload->referrers, &at));) {
        const PbWorkload *caller = ((const struct workload_state *)entry->value)->spec;
        for (size_t e = 0; e < caller->n_edges; e++) {
            if (caller->edges[e]->routing == PB_ROUTING(NODE_ONLY))
                return true;
        }
    }
    return false;
}

struct ranked_pod {
    struct pod_state *pod;
    int rank;
};

static int compare_by_rank(const void *left, const void *right)
{
    const struct ranked_pod *a = left;
    const struct ranked_pod *b = right;
    int order = strcmp(a->pod->node->name, b->pod->node->name);
    return order ? order : COMPARE(a->rank, b->rank);
}

static int compare_by_cost(const void *left, const void *right)
{
    const struct ranked_pod *a = left;
    const struct ranked_pod *b = right;
    if (a->pod->node == b->pod->node && a->pod->cost != b->pod->cost)
        return COMPARE(a->pod->cost, b->pod->cost);
    return compare_by_rank(left, right);
}

/* Replicas on one node are alike, so they share out their ranks in the order that they have. */
static void keep_order_on_nodes(const struct workload_state *workload, struct map *ranks)
{
    struct ranked_pod *by_rank = calloc(2 * (size_t)workload->present + 1, sizeof *by_rank);
    size_t count = 0;
    struct pod_state *pod = NULL;
    if (!by_rank)
        return;
    LIST_FOREACH (pod, &workload->pods, of_workload) {
        int rank = map_get_index(ranks, pod->uid);
        if (rank >= 0 && pod_is_replica(pod))
            by_rank[count++] = (struct ranked_pod){pod, rank};
    }
    struct ranked_pod *by_cost = memcpy(by_rank + count, by_rank, count * sizeof *by_rank);
    qsort(by_rank, count, sizeof *by_rank, compare_by_rank);
    qsort(by_cost, count, sizeof *by_cost, compare_by_cost);
    for (size_t i = 0; i < count; i++)
        (void)map_put_index(ranks, by_cost[i].pod->uid, by_rank[i].rank);
    free(by_rank);
}

/*
 * Ranks judge one workload with all others as they are, but autoscalers shrink several at once.
 * Undoing a scale-up brings back a placement that is known to be good, so its pods go before the
 * older ones. Only ranks know which replicas a node-only caller needs.
 */
static void order_replicas(const struct live *live, struct workload_state *workload,
                           const struct map *ranks)
{
    int best = -1;
    struct pod_state *pod = NULL;
    LIST_FOREACH (pod, &workload->pods, of_workload)
        best = MAX(best, map_get_index(ranks, pod->uid));
    /* A replica that is only missing for now must not return as a scale-up. */
    workload->ranked = MAX(workload->present, MIN(workload->ranked, workload->spec->replicas));
    workload->lowest_cost = 0;
    int64_t step = is_called_node_only(workload) ? 0 : best + 1;
    LIST_FOREACH (pod, &workload->pods, of_workload) {
        int rank = map_get_index(ranks, pod->uid);
        if (!pod_is_replica(pod) || node_count_drains(live, pod->count))
            continue;
        if (rank >= 0 || best < 0) /* or else it came after the ranking */
            pod->cost = (int)MAX(rank - best - step * pod->added_to, INT32_MIN / 2);
        workload->lowest_cost = MIN(workload->lowest_cost, pod->cost);
    }
    LIST_FOREACH (pod, &workload->pods, of_workload) {
        if (pod_is_replica(pod) && node_count_drains(live, pod->count))
            pod->cost = workload->lowest_cost - 1;
    }
}

/*
 * Pods that are still to come get the costs of their places. A rank for one that is not bound yet
 * would also hide from costs_first that a scale-up added it.
 */
static bool is_arriving(const struct workload_state *workload)
{
    const struct pod_state *pod = NULL;
    LIST_FOREACH (pod, &workload->pods, of_workload) {
        if (pod_is_replica(pod) && pod_is_held(pod))
            return true;
    }
    return (workload_is_filling(workload) || workload->outgoing) && workload_free_places(workload);
}

bool costs_update(struct live *live, struct live_app *app, const PbPlan *plan)
{
    struct map ranks = {0};
    bool ranked = plan;
    for (size_t i = 0; ranked && i < plan->n_ranks; i++)
        ranked = map_put_index(&ranks, plan->ranks[i]->uid, plan->ranks[i]->rank) == 0;
    uint64_t digest = 0;
    struct workload_state *workload = NULL;
    LIST_FOREACH (workload, &app->workloads, in_app) {
        if (ranked && !is_arriving(workload)) {
            keep_order_on_nodes(workload, &ranks);
            order_replicas(live, workload, &ranks);
        }
        if (workload->outgoing)
            costs_order_old_pods(workload);
        const struct pod_state *pod = NULL;
        LIST_FOREACH (pod, &workload->pods, of_workload) {
            if (pod_has_cost(pod))
                digest += hash_bytes(HASH_START + (uint64_t)pod->cost, pod->uid, strlen(pod->uid));
        }
    }
    map_clear(&ranks);
    bool changed = digest != app->costs_digest;
    app->costs_digest = digest;
    return changed;
}
