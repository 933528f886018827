#include "server/live/feasible.h"

#include "server/live/job.h"
#include "util/text.h"

enum {
    SEARCHES_BEFORE_INDEX = 8,
    MAX_WEIGHED = 128, /* feasible nodes, beside those that the app is on */
};

void feasible_clear(struct feasible_set *feasible)
{
    map_clear(&feasible->index);
}

int feasible_position(struct feasible_set *feasible, const char *node)
{
    bool index_now = ++feasible->searches == SEARCHES_BEFORE_INDEX;
    for (size_t i = feasible->count; index_now && i > 0; i--) {
        if (!(index_now = map_put_index(&feasible->index, feasible->nodes[i - 1], (int)i - 1) == 0))
            map_clear(&feasible->index);
    }
    if (feasible->index.count)
        return map_get_index(&feasible->index, node);
    for (size_t i = 0; i < feasible->count; i++) {
        if (text_equal(feasible->nodes[i], node))
            return (int)i;
    }
    return -1;
}

static int limit_of(const struct workload_state *workload)
{
    int limit = 0;
    const struct workload_state *peer = NULL;
    LIST_FOREACH (peer, &workload->service->workloads, in_service) {
        int stated = peer->spec->max_per_node;
        limit = stated && (!limit || stated < limit) ? stated : limit;
    }
    return limit;
}

static bool is_at_limit(const struct workload_state *workload, const struct node_state *node)
{
    int limit = node ? limit_of(workload) : 0;
    int present = 0;
    for (const struct node_count *count = limit ? LIST_FIRST(&node->counts) : NULL; count;
         count = LIST_NEXT(count, on_node)) {
        if (count->workload->service == workload->service)
            present += count->present;
    }
    return limit && present >= limit;
}

/* A planned replica counts only if its pod is on the way: a drain may never come. */
static bool serves_on(const struct workload_state *callee, const struct node_state *node)
{
    const struct node_count *count = node_count_find(callee, node);
    bool coming = callee->waiting || callee->present < callee->spec->replicas;
    return count && (count->present || (callee->app ? count->planned && coming : count->outgoing));
}

static bool would_be_dropped(const struct live *live, const struct workload_state *caller,
                             const PbEdge *edge, const struct node_state *node)
{
    bool runs = false;
    for (size_t i = 0; edge->routing == PB_ROUTING(NODE_ONLY) && i < edge->n_workloads; i++) {
        const struct workload_state *callee = map_get(&live->cache.workloads, edge->workloads[i]);
        if (!callee || !callee->spec)
            continue;
        if (callee->service == caller->service || serves_on(callee, node))
            return false;
        runs |= callee->present || (callee->app && !callee->app->error && callee->spec->replicas);
    }
    return runs;
}

enum refusal workload_refuses(const struct live *live, const struct workload_state *workload,
                              const char *name)
{
    const struct node_state *node = map_get(&live->cache.nodes, name);
    if (is_at_limit(workload, node))
        return REFUSAL_MAX_PER_NODE;
    for (size_t e = 0; e < workload->spec->n_edges; e++) {
        if (would_be_dropped(live, workload, workload->spec->edges[e], node))
            return REFUSAL_NODE_ONLY;
    }
    return REFUSAL_NONE;
}

bool workload_is_confined(const struct workload_state *workload)
{
    for (size_t e = 0; e < workload->spec->n_edges; e++) {
        if (workload->spec->edges[e]->routing == PB_ROUTING(NODE_ONLY))
            return true;
    }
    return limit_of(workload);
}

static bool refuses(const struct feasible_set *feasible, const char *node)
{
    return workload_refuses(feasible->live, feasible->workload, node) != REFUSAL_NONE;
}

int feasible_first(const struct feasible_set *feasible)
{
    for (size_t i = 0; i < feasible->count; i++) {
        if (!refuses(feasible, feasible->nodes[i]))
            return (int)i;
    }
    return -1;
}

/* How much a free place needs the next pod. */
struct place_need {
    int gap;                     /* the replicas that its node lacks, with old ones counted */
    const struct pod_state *old; /* the first old pod there to go, or NULL */
};

static struct place_need need_of(const struct node_count *count)
{
    struct place_need need = {count->planned - count->present - count->outgoing, NULL};
    for (const struct pod_state *pod = count->outgoing ? LIST_FIRST(&count->node->pods) : NULL; pod;
         pod = LIST_NEXT(pod, on_node)) {
        if (pod->count == count && pod_is_outgoing(pod) &&
            costs_compare_old_pods(pod, need.old) < 0)
            need.old = pod;
    }
    return need;
}

/*
 * The node that lacks most goes first, and then the one whose old pod will go next. So at every
 * step of a rollout, each node has about the replicas that it should end with.
 */
int feasible_planned(struct feasible_set *feasible, const char *preferred)
{
    int best = -1;
    struct place_need most = {0};
    const struct node_count *count = NULL;
    LIST_FOREACH (count, &feasible->workload->counts, of_workload) {
        if (!node_count_free(count))
            continue;
        const char *node = count->node->name;
        struct place_need need = need_of(count);
        bool again = preferred && text_equal(node, preferred);
        bool better = best < 0 || need.gap > most.gap ||
                      (need.gap == most.gap && costs_compare_old_pods(need.old, most.old) < 0);
        int at =
            (again || better) && !refuses(feasible, node) ? feasible_position(feasible, node) : -1;
        if (at >= 0 && again)
            return at;
        if (at >= 0) {
            best = at;
            most = need;
        }
    }
    return best;
}

/* The nodes that are not refused, by position. The job gets an even sample of them. */
static char **choose_nodes(const struct feasible_set *feasible, struct live_job *job)
{
    char **allowed = ARENA_NEW(job->snapshot.arena, char *, feasible->count);
    bool confined = workload_is_confined(feasible->workload);
    size_t count = 0;
    for (size_t i = 0; allowed && i < feasible->count; i++) {
        if (!confined || !refuses(feasible, feasible->nodes[i])) {
            allowed[i] = feasible->nodes[i];
            count++;
        }
    }
    size_t stride = 1 + count / (MAX_WEIGHED + 1);
    for (size_t i = 0, skip = 0; allowed && i < feasible->count; i++) {
        if (allowed[i] && skip-- == 0) {
            skip = stride - 1;
            job_add_node(job, map_get(&feasible->live->cache.nodes, allowed[i]));
        }
    }
    return allowed;
}

/* It weighs the pod's app alone on a bounded number of nodes, so it can run under the lock. */
int feasible_prospects(const struct feasible_set *feasible, struct prospects *prospects,
                       struct live_call *call)
{
    const struct workload_state *workload = feasible->workload;
    struct live_job *job = job_create(feasible->live, call->now);
    if (!job)
        return -1;
    job_add_app(job, workload->app);
    char **allowed = choose_nodes(feasible, job);
    while (!live_job_copy(feasible->live, job))
        continue;
    job_cut_pools(job);
    PbWorkload *spec = map_get(&job->workloads, workload->id);
    if (spec && workload_missing(feasible->live, workload) == 0)
        spec->replicas++; /* for a pod of an old revision, which no plan counts */
    prospects->by_position = ARENA_NEW(call->arena, struct prospect, feasible->count);
    int result =
        job->failed || !allowed || !prospects->by_position
            ? -1
            : snapshot_prospects(&job->snapshot, workload->id, allowed, feasible->count, prospects);
    live_job_destroy(job);
    return result;
}
