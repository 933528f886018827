/*
 * Ungate: a pod behind a scheduling gate waits for its plan and its place with no Event, no
 * back-off, and no other pod held up. Filter still has the last word.
 */
#include "server/live/feasible.h"

#include "server/live/ungate_order.h"
#include "util/macros.h"

enum {
    MAX_UNGATED = 64 /* by one call, so that no hold runs out before the caller gets to its pod */
};

/*
 * The node of the free place that should be taken next, among those that have room now, or NULL.
 * With `gave_way`, places that give way are left out, and it tells whether there were any.
 */
static const char *place_with_room(struct live *live, const struct workload_state *workload,
                                   bool *gave_way, const struct live_call *call)
{
    char **nodes = NULL;
    size_t count = 0;
    const struct node_count *place = NULL;
    LIST_FOREACH (place, &workload->counts, of_workload) {
        if (!node_count_free(place) || !place->node->definition ||
            node_lacks(place->node, workload->spec))
            continue;
        if (gave_way && place_gives_way(place, call->now))
            *gave_way = true;
        else
            (void)ARENA_PUSH(call->arena, nodes, count, place->node->name);
    }
    if (count == 0)
        return NULL;
    struct feasible_set feasible = {
        .live = live, .workload = workload, .nodes = nodes, .count = count};
    int at = feasible_planned(&feasible, NULL);
    feasible_clear(&feasible);
    return at < 0 ? NULL : nodes[at];
}

/* kube-scheduler knows of no hold, so a pod without a place could take that of one behind it. */
static bool would_overtake(const struct workload_state *workload)
{
    const struct workload_state *other = NULL;
    if (!workload->unplaced)
        return false;
    LIST_FOREACH (other, &workload->app->workloads, in_app) {
        if (other->held || (other != workload && other->waiting && workload_free_places(other)))
            return true;
    }
    return false;
}

/* The search may move the app to other nodes, and would leave a pod that went now behind. */
static bool awaits_search(const struct live *live, const struct pod_state *pod, double now)
{
    double began = pod->workload->app->search_began;
    return began != 0 && pod_is_patient(live, pod, began, now);
}

static bool stays_gated(struct live *live, struct pod_state *pod, const struct live_call *call)
{
    struct workload_state *workload = pod->workload;
    double now = call->now;
    pod_note_asked(live, pod, true, now);
    bool patient = pod_is_patient(live, pod, pod->first_asked, now);
    if ((workload->changed && patient) || awaits_search(live, pod, now))
        return true;
    bool may_await = pod_may_await_vacancy(live, pod, now);
    bool gave_way = false;
    const char *node = place_with_room(live, workload, may_await ? &gave_way : NULL, call);
    if (node) {
        /* Without memory for the hold, Filter finds the place again. */
        (void)pod_cache_hold(&live->cache, pod, node, now + live->config.hold_time);
        workload_note_progress(live, workload, now);
        return false;
    }
    if (gave_way)
        return true;
    if (workload->app->error && !workload->app->changed)
        return false;
    if (patient && (pod_awaits_repair(live, pod) || would_overtake(workload)))
        return true;
    return may_await && workload_awaits_vacancy(workload, now);
}

static int by_position(const void *left, const void *right)
{
    return COMPARE(*(const uint32_t *)left, *(const uint32_t *)right);
}

enum live_result live_ungate(struct live *live, const PbUngateRequest *request,
                             PbUngateReply *reply, struct live_call *call)
{
    if (!live->synced)
        return live_not_synced(call);
    const struct asked_pod *asked = ungate_order(live, request, call->arena);
    if (!asked)
        return live_no_memory(call);
    for (size_t i = 0; i < request->n_uids && reply->n_positions < MAX_UNGATED; i++) {
        if (pod_may_stay_gated(asked[i].pod) && stays_gated(live, asked[i].pod, call))
            continue;
        if (PB_PUSH(call->arena, reply, positions, asked[i].position) < 0)
            return live_no_memory(call);
    }
    if (reply->n_positions)
        qsort(reply->positions, reply->n_positions, sizeof *reply->positions, by_position);
    return LIVE_OK;
}
