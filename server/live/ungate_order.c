#include "server/live/ungate_order.h"

#include "server/live/plan/snapshot.h"
#include "util/macros.h"

static bool is_in_rollout(const struct pod_state *pod)
{
    return pod_may_stay_gated(pod) && pod->workload->outgoing &&
           workload_step_size(pod->workload->spec) > 0;
}

static int by_workload(const void *left, const void *right)
{
    const struct asked_pod *a = left;
    const struct asked_pod *b = right;
    int order = COMPARE((uintptr_t)a->pod->workload, (uintptr_t)b->pod->workload);
    return order ? order : COMPARE(a->position, b->position);
}

static int by_steps_left(const void *left, const void *right)
{
    const struct asked_pod *a = left;
    const struct asked_pod *b = right;
    int order = COMPARE(b->steps_left, a->steps_left);
    return order ? order : COMPARE(a->position, b->position);
}

/* Rollouts that share room end soonest if the one with most steps left is served first. */
static void sort_rollout_pods(struct asked_pod *pods, size_t count)
{
    qsort(pods, count, sizeof *pods, by_workload);
    for (size_t i = 0, first = 0; i < count; i++) {
        const struct workload_state *workload = pods[i].pod->workload;
        first = pods[first].pod->workload == workload ? first : i;
        double missing = (double)workload->spec->replicas - workload->present - (double)(i - first);
        pods[i].steps_left = missing / workload_step_size(workload->spec);
    }
    qsort(pods, count, sizeof *pods, by_steps_left);
}

struct asked_pod *ungate_order(const struct live *live, const PbUngateRequest *request,
                               struct arena *arena)
{
    struct asked_pod *pods = ARENA_NEW(arena, struct asked_pod, request->n_uids);
    struct asked_pod *others = ARENA_NEW(arena, struct asked_pod, request->n_uids);
    size_t rolling = 0;
    if (!pods || !others)
        return NULL;
    for (uint32_t i = 0; i < request->n_uids; i++) {
        struct asked_pod asked = {map_get(&live->cache.pods, request->uids[i]), i, 0};
        if (is_in_rollout(asked.pod))
            pods[rolling++] = asked;
        else
            others[i - rolling] = asked;
    }
    sort_rollout_pods(pods, rolling);
    memcpy(pods + rolling, others, (request->n_uids - rolling) * sizeof *pods);
    return pods;
}
