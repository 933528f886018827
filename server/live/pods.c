/* What the coming and going of pods means for the plans. It touches only the apps concerned. */
#include "server/live/state.h"

#include "util/macros.h"
#include "util/text.h"

static struct live_app *app_of(const struct pod_state *pod)
{
    return pod->workload ? pod->workload->app : NULL;
}

/* A name that finds no memory is left out, and the node may still come up in a sample. */
void live_note_room(struct live *live, const struct node_state *node)
{
    if (live->list_sizes[APPS_SHORT] == 0)
        return;
    live->room_freed = true;
    for (int i = 0; i < ROOMY_NODES; i++) {
        if (live->roomy[i] && text_equal(live->roomy[i], node->name))
            return;
    }
    char **slot = &live->roomy[live->next_roomy];
    live->next_roomy = (live->next_roomy + 1) % ROOMY_NODES;
    free(*slot);
    *slot = strdup(node->name);
}

/* The free places on a node may no longer fit. */
static void note_room_taken(struct live *live, const struct node_state *node)
{
    const struct node_count *count = NULL;
    LIST_FOREACH (count, &node->counts, on_node) {
        if (node_count_free(count))
            app_note_stale(live, count->workload->app);
    }
}

void live_note_placed(struct live *live, const struct pod_state *pod)
{
    bool replica = pod->count && !pod_is_leaving(pod);
    if (replica && pod->count->present <= pod->count->planned)
        return;
    note_room_taken(live, pod->node);
    app_note_stale(live, app_of(pod));
    if (replica && app_of(pod))
        app_of(pod)->disturbed = true;
    if (replica)
        workload_alert_neighbours(live, pod->workload);
}

/* Every replica that goes is a free move, so its place is not kept: the next plan chooses anew. */
static void note_replica_gone(struct live *live, const struct pod_state *pod)
{
    struct node_count *count = pod->count;
    costs_note_gone(pod);
    if (app_of(pod))
        app_of(pod)->gone_since_target++;
    count->planned = MAX(count->planned - 1, 0);
    app_note_stale(live, count->workload->app);
    count->workload->lost_replica = live->version;
}

/* Call before a pod that has a node takes on `next`, or with NULL goes. */
static void note_leaving(struct live *live, const struct pod_state *pod, const PbPod *next,
                         double now)
{
    bool stays = next && (!*next->node || text_equal(next->node, pod->node->name));
    if (!stays)
        live_note_room(live, pod->node);
    if (!pod->count || !pod->bound)
        return;
    const PbPod *spec = pod_spec(pod);
    if (!stays || next->terminating > spec->terminating || next->outgoing > spec->outgoing)
        workload_extend_deadline(live, pod->workload, now);
    if (pod_is_leaving(pod))
        return;
    if (!stays || next->terminating || next->outgoing ||
        !text_equal(next->workload, pod->workload->id))
        note_replica_gone(live, pod);
    if (next && next->outgoing && app_of(pod) && !app_of(pod)->listed[APPS_EXPECTING]) {
        app_note_restart(app_of(pod));
        app_note_changed(live, pod->workload);
    }
}

int live_put_pod(struct live *live, const PbPod *spec, double now)
{
    struct pod_state *pod = map_get(&live->cache.pods, spec->uid);
    bool placed = pod && pod->node;
    bool stays = placed && (!*spec->node || text_equal(pod->node->name, spec->node));
    bool was_bound = pod && pod->bound;
    bool was_leaving = pod && pod_is_leaving(pod);
    uint64_t digest = pod ? pod->template->definition->digest : 0;
    if (placed)
        note_leaving(live, pod, spec, now);
    if (!(pod = pod_cache_put(&live->cache, spec)))
        return -1;
    pod->listing = live->listing;
    if (spec->terminating && pod->terminating_since == 0)
        pod->terminating_since = now;
    bool altered = pod->template->definition->digest != digest;
    if (pod->node && !stays) {
        live_note_placed(live, pod);
    } else if (pod->node && altered && was_leaving >= pod_is_leaving(pod) && !spec->terminating) {
        /* It has been resized, or adopted. */
        live_note_room(live, pod->node);
        note_room_taken(live, pod->node);
        app_note_stale(live, app_of(pod));
    }
    if (pod->bound && (altered || !was_bound) && app_of(pod))
        app_ask_review(live, app_of(pod), now);
    return 0;
}

void live_remove_pod(struct live *live, struct pod_state *pod, double now)
{
    if (pod->node)
        note_leaving(live, pod, NULL, now);
    if (pod->node && app_of(pod) && pod_is_leaving(pod))
        pod->node->vacated_at = now;
    if (pod->bound && pod->count && workload_awaits_plan(pod->workload))
        pod->count->vacated++;
    if (!pod_is_leaving(pod))
        app_note_stale(live, app_of(pod));
    pod_cache_remove(&live->cache, pod);
}

void live_drop_hold(struct live *live, struct pod_state *pod)
{
    if (pod->unconfirmed) {
        app_note_stale(live, app_of(pod));
        pod_cache_remove(&live->cache, pod);
    } else if (pod_is_held(pod)) {
        pod_cache_hold(&live->cache, pod, NULL, 0);
    }
}
