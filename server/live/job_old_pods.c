/* The old pods that a rollout keeps until its first new pods are ready. */
#include "server/live/job.h"

#include "util/macros.h"

static int compare_by_turn(const void *left, const void *right)
{
    return costs_compare_old_pods(*(const struct pod_state *const *)left,
                                  *(const struct pod_state *const *)right);
}

/*
 * The controller stops up to maxUnavailable pods at once, but a plan may come just before that.
 * Their room helps the rollout only on a node where it has places, so they count as gone already.
 */
void job_add_old_pods(struct live_job *job, const struct workload_state *workload)
{
    struct live_snapshot *snapshot = &job->snapshot;
    const struct pod_state **old = NULL;
    const struct pod_state *pod = NULL;
    int count = 0;
    if (!snapshot->gated || !workload->outgoing)
        return;
    LIST_FOREACH (pod, &workload->pods, of_workload) {
        if (pod_is_outgoing(pod) && pod->node->definition)
            job_check(job, ARENA_PUSH(snapshot->arena, old, count, pod));
    }
    if (count == 0)
        return;
    qsort(old, count, sizeof *old, compare_by_turn);
    int kept = workload->spec->replicas - MAX(workload->spec->max_unavailable, 0);
    for (int i = MAX(count - kept, 0); i < count; i++) {
        struct arranged_count item = {workload->spec->id, node_spec(old[i]->node)->name, 1};
        job_check(job, ARENA_PUSH(snapshot->arena, snapshot->old.items, snapshot->old.count, item));
    }
}
