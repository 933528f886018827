/* The replicas of other apps that lose traffic if a plan takes the room for their surge pods. */
#include "server/live/job.h"

#include "util/macros.h"
#include "util/text.h"

static double bytes_sent(const PbWorkload *from, const PbWorkload *to)
{
    double bytes = 0;
    for (size_t e = 0; e < from->n_edges; e++) {
        const PbEdge *edge = from->edges[e];
        for (size_t i = 0; i < edge->n_workloads; i++) {
            if (text_equal(edge->workloads[i], to->id))
                bytes += edge->bytes / (double)edge->n_workloads;
        }
    }
    return bytes;
}

/* What one replica exchanges with its app's others on its node, if calls are spread evenly. */
static double bytes_on_node(const struct node_count *count)
{
    const PbWorkload *spec = count->workload->spec;
    double bytes = 0;
    const struct node_count *other = NULL;
    LIST_FOREACH (other, &count->node->counts, on_node) {
        const PbWorkload *partner = other->workload->spec;
        if (other != count && other->workload->app == count->workload->app)
            bytes += (bytes_sent(spec, partner) + bytes_sent(partner, spec)) *
                     node_count_expected(other) / MAX(partner->replicas, 1);
    }
    return bytes / MAX(spec->replicas, 1);
}

void job_add_tied(struct live_job *job, const struct node_count *count)
{
    struct live_snapshot *snapshot = &job->snapshot;
    const PbWorkload *spec = count->workload->spec;
    if (!job->weighs_risk || !count->workload->app || !count->node->definition ||
        !node_count_expected(count) || !workload_must_surge(spec))
        return;
    const PbWorkload *owner = map_get(&job->workloads, spec->id);
    if (owner && !owner->foreign)
        return;
    struct tied_replica tied = {node_spec(count->node)->name, spec, bytes_on_node(count)};
    if (tied.bytes > 0)
        job_check(job, ARENA_PUSH(snapshot->arena, snapshot->tied, snapshot->tied_count, tied));
}
