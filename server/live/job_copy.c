/*
 * Copies a job's snapshot, a bounded part at a time. Definitions are shared and not copied. Parts
 * may be of slightly different ages; a change in between leaves its app due for another plan.
 */
#include "server/live/job.h"

#include "util/macros.h"
#include "util/text.h"

enum {
    RECORDS_PER_STEP = 4000,
    MAX_NEIGHBOUR_NODES = 64, /* a neighbour that is on more brings none into the snapshot */
    MAX_NODES_FOR_NEIGHBOURS = 512,
};

struct copying {
    struct live *live;
    struct live_job *job;
    int records; /* copied in this step */
};

static PbWorkload *add_workload(struct copying *copying, const PbWorkload *spec)
{
    struct live_job *job = copying->job;
    struct live_snapshot *snapshot = &job->snapshot;
    PbWorkload *copy = arena_copy(snapshot->arena, spec, 1, sizeof *spec);
    if (!copy || PB_PUSH(snapshot->arena, &snapshot->cluster, workloads, copy) < 0)
        return NULL;
    copying->records++;
    job_check(job, map_put(&job->workloads, copy->id, copy));
    for (size_t i = 0; i < spec->n_rules; i++)
        job_add_pool(copying->live, job, spec->rules[i]->pool);
    return copy;
}

static void arrange(struct live_job *job, struct arrangement *arrangement,
                    const struct node_count *count, int replicas)
{
    struct arranged_count item = {count->workload->spec->id, node_spec(count->node)->name,
                                  replicas};
    if (replicas)
        job_check(job,
                  ARENA_PUSH(job->snapshot.arena, arrangement->items, arrangement->count, item));
}

static int old_pods_of(const struct node_count *count)
{
    return count->outgoing + count->terminating + count->vacated;
}

static void copy_count(struct copying *copying, const struct node_count *count)
{
    struct live_job *job = copying->job;
    struct live_snapshot *snapshot = &job->snapshot;
    int leaving = old_pods_of(count);
    job_add_node(job, count->node);
    if (!job->is_query && node_count_drains(copying->live, count))
        return;
    arrange(job, &snapshot->planned, count, node_count_expected(count));
    arrange(job, &snapshot->before, count, leaving ? count->present + leaving : 0);
    arrange(job, &snapshot->target, count, count->workload->app->has_target ? count->target : 0);
}

static void copy_own(struct copying *copying, const struct workload_state *workload)
{
    const PbWorkload *spec = workload->spec;
    PbWorkload *copy =
        map_get(&copying->job->workloads, spec->id) ? NULL : add_workload(copying, spec);
    if (!copy)
        return;
    copy->replicas = MAX(spec->replicas, workload->present + workload->waiting);
    job_add_pool(copying->live, copying->job, spec->pool);
    for (size_t i = 0; i < spec->n_preferences; i++)
        job_add_pool(copying->live, copying->job, spec->preferences[i]->pool);
    job_add_old_pods(copying->job, workload);
    const struct node_count *count = NULL;
    LIST_FOREACH (count, &workload->counts, of_workload) {
        copying->records++;
        if (count->node->definition)
            copy_count(copying, count);
        else
            copy->replicas -= count->present; /* on a node that is not known, they need no place */
    }
}

static void copy_app(struct copying *copying, const char *key)
{
    const struct live_app *app = map_get(&copying->live->apps, key);
    const struct workload_state *workload = NULL;
    if (!app)
        return;
    LIST_FOREACH (workload, &app->workloads, in_app)
        copy_own(copying, workload);
}

/* A workload outside the job stays where it is and where it is planned, as a foreign one does. */
static int copy_neighbour(void *context, const char *id)
{
    struct copying *copying = context;
    struct live_job *job = copying->job;
    const struct workload_state *workload =
        map_get(&job->workloads, id) ? NULL : map_get(&copying->live->cache.workloads, id);
    PbWorkload *copy = workload && workload->spec ? add_workload(copying, workload->spec) : NULL;
    if (!copy)
        return 0;
    copy->foreign = true;
    int nodes = 0;
    const struct node_count *count = LIST_FIRST(&workload->counts);
    for (; count && nodes < MAX_NEIGHBOUR_NODES; count = LIST_NEXT(count, of_workload))
        nodes++;
    if (count || job->nodes.count > MAX_NODES_FOR_NEIGHBOURS)
        return 0;
    LIST_FOREACH (count, &workload->counts, of_workload)
        job_add_node(job, count->node);
    return 0;
}

/* The edges of another namespace do not pull a workload, but its rules may keep it away. */
static void copy_neighbours(struct copying *copying, const PbWorkload *spec)
{
    const struct workload_state *workload = map_get(&copying->live->cache.workloads, spec->id);
    workload_visit_named(spec, copy_neighbour, copying);
    copying->records++;
    if (!workload || !workload->spec)
        return;
    const struct workload_state *other = NULL;
    LIST_FOREACH (other, &workload->service->workloads, in_service)
        copy_neighbour(copying, other->id);
    const struct map_entry *entry = NULL;
    for (size_t at = 0; (entry = map_next(&workload->referrers, &at));) {
        other = entry->value;
        if (other->spec->n_rules || text_equal(other->spec->namespace_, spec->namespace_))
            copy_neighbour(copying, other->id);
    }
}

/* A pod of a workload that the snapshot lacks must state what it takes. */
static void state_requests(PbPod *pod, const PbWorkload *spec)
{
    if (pod->n_requests || !spec)
        return;
    pod->requests = spec->requests;
    pod->n_requests = spec->n_requests;
    pod->exclusive = spec->exclusive;
    pod->n_exclusive = spec->n_exclusive;
    pod->assumed_requests = spec->assumed_requests;
    pod->n_assumed_requests = spec->n_assumed_requests;
}

/*
 * Until its rollout has been planned, an app has the first claim to its own room, unless it is
 * badly placed and enough of it restarts to move elsewhere. The informers may show the end of its
 * first old pods before they show the rollout.
 */
static bool keeps_its_room(const struct workload_state *workload)
{
    const struct live_app *app = workload->app;
    return workload_awaits_plan(workload) &&
           (2 * app->arrivals < app->size || app_is_well_placed(app));
}

/* An earlier plan may have given the workload places in that room, which then stand for it. */
static bool keeps_room_beyond_places(const struct pod_state *pod)
{
    return keeps_its_room(pod->workload) &&
           (!pod->count || node_count_free(pod->count) < old_pods_of(pod->count));
}

/*
 * Apps that roll at the same time share nodes. If each took the others' old pods to stay, beside
 * the places for their new ones, the last to be planned would not even find the room that it has.
 * A review would find nodes above max-fill, and change its ranks with every pod that goes.
 */
static bool leaves_meanwhile(const struct live_job *job, const struct pod_state *pod)
{
    const struct workload_state *workload = pod->workload;
    bool looks_ahead = job->snapshot.before.count || job->kind == JOB_REVIEW;
    return looks_ahead && !job->is_query && workload && pod_is_leaving(pod) &&
           workload_makes_progress(workload, job->began) && !keeps_room_beyond_places(pod);
}

static void add_leaving(struct live_snapshot *snapshot, PbPod *pod, bool own)
{
    if (PB_PUSH(snapshot->arena, snapshot, leaving, pod) < 0 || !own)
        return;
    snapshot->leaving[snapshot->n_leaving - 1] = snapshot->leaving[snapshot->own_leaving];
    snapshot->leaving[snapshot->own_leaving++] = pod;
}

static void copy_pod(struct copying *copying, const struct pod_state *pod, char *node)
{
    struct live_job *job = copying->job;
    struct live_snapshot *snapshot = &job->snapshot;
    PbPod *copy = arena_copy(snapshot->arena, pod_spec(pod), 1, sizeof *copy);
    if (!copy)
        return;
    copy->node = node;
    const PbWorkload *owner = pod->workload ? map_get(&job->workloads, pod->workload->id) : NULL;
    bool own = owner && !owner->foreign;
    bool leaves = own ? !job->is_query &&
                            (pod_is_leaving(pod) || node_count_drains(copying->live, pod->count))
                      : leaves_meanwhile(job, pod);
    if (!owner || leaves) {
        copy->workload = pb_text("");
        state_requests(copy, pod->workload ? pod->workload->spec : NULL);
    } else if (own) {
        copy->uid = pb_text(arena_strdup(snapshot->arena, pod->uid));
        copy->name = pb_text(arena_strdup(snapshot->arena, pod->name));
        copy->immovable = pod->bound ? copy->immovable : pb_text("it is not bound yet");
    }
    if (leaves && pod_is_leaving(pod) && (!own || owner->replicas))
        add_leaving(snapshot, copy, own);
    else
        (void)PB_PUSH(snapshot->arena, &snapshot->cluster, pods, copy);
}

static int places_kept(const struct node_count *count)
{
    return MAX(node_count_free(count),
               count->vacated && keeps_its_room(count->workload) ? count->vacated : 0);
}

/* The places that other apps keep take room as pods do. */
static void copy_places(struct live_job *job, const struct node_count *count, char *node)
{
    const PbWorkload *spec = count->workload->spec;
    const PbWorkload *owner = map_get(&job->workloads, spec->id);
    PbPod *place = owner && !owner->foreign ? NULL : pb_pod_new(job->snapshot.arena);
    if (!place)
        return;
    place->node = node;
    place->workload = spec->id;
    state_requests(place, spec);
    for (int i = 0; i < places_kept(count); i++)
        (void)PB_PUSH(job->snapshot.arena, &job->snapshot.cluster, pods, place);
}

static void copy_node(struct copying *copying, char *name)
{
    const struct node_state *node = map_get(&copying->live->cache.nodes, name);
    copying->records++;
    if (!node)
        return;
    const struct pod_state *pod = NULL;
    LIST_FOREACH (pod, &node->pods, on_node) {
        copy_pod(copying, pod, name);
        copying->records++;
    }
    const struct node_count *count = NULL;
    LIST_FOREACH (count, &node->counts, on_node) {
        if (places_kept(count))
            copy_places(copying->job, count, name);
        job_add_tied(copying->job, count);
    }
}

/* False when the stage has no item left. */
static bool copy_item(struct copying *copying, size_t i)
{
    const struct live_job *job = copying->job;
    const PbCluster *cluster = &job->snapshot.cluster;
    if (job->stage == COPY_APPS && i < (size_t)job->app_count)
        copy_app(copying, job->apps[i]);
    else if (job->stage == COPY_NEIGHBOURS && i < cluster->n_workloads &&
             !cluster->workloads[i]->foreign)
        copy_neighbours(copying, cluster->workloads[i]);
    else if (job->stage == COPY_NODES && i < cluster->n_nodes)
        copy_node(copying, cluster->nodes[i]->name);
    else
        return false;
    return true;
}

bool live_job_copy(struct live *live, struct live_job *job)
{
    struct copying copying = {live, job, 0};
    while (job->stage != COPY_DONE && copying.records < RECORDS_PER_STEP) {
        if (copy_item(&copying, job->next++))
            continue;
        job->next = 0;
        if (++job->stage == COPY_NODES && job->app_count + job->is_query > 0)
            job_sample_nodes(live, job);
    }
    job->failed |= arena_failed(job->snapshot.arena);
    return job->stage == COPY_DONE;
}
