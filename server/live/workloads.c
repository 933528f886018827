/* Workloads as they are defined: their app, their service, and the others that they name. */
#include "server/live/state.h"

#include "planner/names.h"
#include "util/macros.h"
#include "util/text.h"

static int visit_edges(PbEdge *const *edges, size_t count,
                       int (*visit)(void *context, const char *id), void *context)
{
    for (size_t e = 0; e < count; e++) {
        for (size_t i = 0; i < edges[e]->n_workloads; i++) {
            if (visit(context, edges[e]->workloads[i]) < 0)
                return -1;
        }
    }
    return 0;
}

int workload_visit_named(const PbWorkload *spec, int (*visit)(void *context, const char *id),
                         void *context)
{
    for (size_t r = 0; r < spec->n_rules; r++) {
        for (size_t i = 0; i < spec->rules[r]->n_workloads; i++) {
            if (visit(context, spec->rules[r]->workloads[i]) < 0)
                return -1;
        }
    }
    if (visit_edges(spec->edges, spec->n_edges, visit, context) < 0)
        return -1;
    return visit_edges(spec->reads, spec->n_reads, visit, context);
}

struct referral {
    struct live *live;
    struct workload_state *from;
};

static int refer(void *context, const char *id)
{
    const struct referral *referral = context;
    struct pod_cache *cache = &referral->live->cache;
    struct workload_state *named = pod_cache_workload(cache, id);
    if (named == referral->from ||
        (named && map_put(&named->referrers, referral->from->id, referral->from) == 0))
        return 0;
    pod_cache_tidy_workload(cache, named);
    return -1;
}

static int stop_referring(void *context, const char *id)
{
    const struct referral *referral = context;
    struct workload_state *named = map_get(&referral->live->cache.workloads, id);
    if (named && map_remove(&named->referrers, referral->from->id))
        pod_cache_tidy_workload(&referral->live->cache, named);
    return 0;
}

static int alert(void *context, const char *id)
{
    const struct referral *referral = context;
    const struct workload_state *other = map_get(&referral->live->cache.workloads, id);
    struct live_app *app = other ? other->app : NULL;
    if (app && app != referral->from->app &&
        (app->listed[APPS_EXPECTING] || app->listed[APPS_SHORT])) {
        app->disturbed = true;
        app_note_stale(referral->live, app);
    }
    return 0;
}

void workload_alert_neighbours(struct live *live, const struct workload_state *workload)
{
    struct referral referral = {live, (struct workload_state *)workload};
    struct map_entry *entry = NULL;
    if (workload->spec)
        workload_visit_named(workload->spec, alert, &referral);
    for (size_t at = 0; (entry = map_next(&workload->referrers, &at));)
        alert(&referral, entry->key);
}

static void tidy_service(struct live *live, struct live_service *service)
{
    if (service && LIST_EMPTY(&service->workloads))
        free(map_remove(&live->services, service->key));
}

static void drop_places(struct live *live, struct workload_state *workload)
{
    for (struct node_count *count = LIST_FIRST(&workload->counts), *next; count; count = next) {
        next = LIST_NEXT(count, of_workload);
        count->vacated = count->planned = count->target = 0;
        pod_cache_tidy_count(&live->cache, count);
    }
}

/* Either may be NULL. */
static void move_to(struct live *live, struct workload_state *workload, struct live_app *app,
                    struct live_service *service)
{
    struct live_app *old_app = workload->app;
    struct live_service *old_service = workload->service;
    if (old_service)
        LIST_REMOVE(workload, in_service);
    if ((workload->service = service))
        LIST_INSERT_HEAD(&service->workloads, workload, in_service);
    tidy_service(live, old_service);
    if (app == old_app)
        return;
    if (old_app) {
        LIST_REMOVE(workload, in_app);
        app_clear_change(workload);
        old_app->size--;
        old_app->target_at = 0;
        live->room_freed |= workload_free_places(workload) > 0;
        drop_places(live, workload);
        app_note_stale(live, old_app);
        app_tidy(live, old_app);
    }
    if (!(workload->app = app))
        return;
    LIST_INSERT_HEAD(&app->workloads, workload, in_app);
    app->size++;
    if (app->listed[APPS_GONE]) {
        app_list_remove(live, app, APPS_GONE);
        status_publish(live, app);
    }
}

/* Puts a workload in the app and service of its new definition. A failure changes nothing. */
static int join(struct live *live, struct workload_state *workload, const PbWorkload *spec)
{
    struct arena *arena = arena_create();
    const char *app_key = names_app_key(spec, arena);
    const char *service_key = names_service_key(spec, arena);
    struct live_app *app =
        app_key && !spec->foreign ? RECORD_FOR(&live->apps, app_key, struct live_app, key) : NULL;
    struct live_service *service =
        service_key ? RECORD_FOR(&live->services, service_key, struct live_service, key) : NULL;
    arena_destroy(arena);
    if (service && (app || spec->foreign)) {
        move_to(live, workload, app, service);
        return 0;
    }
    app_tidy(live, app);
    tidy_service(live, service);
    return -1;
}

static bool any_unresolved(PbEdge *const *edges, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (edges[i]->n_workloads == 0)
            return true;
    }
    return false;
}

/* A workload with no ties that joins a running app, as most Jobs do, is no sign of more to come. */
static bool stands_alone(const struct workload_state *workload)
{
    const PbWorkload *spec = workload->spec;
    return workload->app->planned && workload->app->first_arrival == 0 && spec->n_edges == 0 &&
           spec->n_reads == 0 && workload->referrers.count == 0;
}

/* What the first reset brings has had its time to settle. */
static void note_defined(struct live *live, struct workload_state *workload,
                         const PbWorkload *before, bool restarts, double now)
{
    const PbWorkload *spec = workload->spec;
    bool added = !before || before->foreign;
    bool arrives = live->synced && (added || !text_equal(spec->revision, before->revision));
    bool unresolved =
        live->synced && (added || workload->unresolved) &&
        (any_unresolved(spec->edges, spec->n_edges) || any_unresolved(spec->reads, spec->n_reads));
    workload->app->unresolved += unresolved - workload->unresolved;
    workload->unresolved = unresolved;
    workload->app->grows |= added;
    if (arrives)
        workload_extend_deadline(live, workload, now);
    if (arrives && !added)
        workload->restarted_at = now;
    if (!added && spec->replicas > before->replicas)
        costs_note_scale_up(workload);
    if (restarts)
        app_note_restart(workload->app);
    else
        workload->app->target_at = 0;
    if (arrives && !stands_alone(workload))
        app_note_arrival(live, workload, now);
    else
        app_note_changed(live, workload);
}

/*
 * Leaves out the revision, and the fields of edges that are only reported. Routing is taken back in
 * the midst of rollouts, and a new plan would then hold up the very pods that bring it back. 0 on
 * failure.
 */
static uint64_t search_digest(const PbWorkload *spec)
{
    struct arena *arena = arena_create();
    PbWorkload *copy = pb_clone(arena, spec);
    for (size_t e = 0; copy && e < copy->n_edges; e++) {
        copy->edges[e]->applied_routing = 0;
        copy->edges[e]->measured_at = 0;
    }
    if (copy)
        copy->revision = pb_text("");
    uint64_t digest = copy ? pb_hash(HASH_START, copy) : 0;
    arena_destroy(arena);
    return digest;
}

int workload_define(struct live *live, const PbWorkload *spec, double now)
{
    struct workload_state *workload = pod_cache_workload(&live->cache, spec->id);
    uint64_t digest = pb_hash(HASH_START, spec);
    if (!workload)
        return -1;
    if (workload->definition && workload->definition->digest == digest) {
        workload->definition->listing = live->listing;
        return 0;
    }
    struct definition *next = definition_create(spec, digest);
    if (!next || join(live, workload, spec) < 0) {
        definition_destroy(next);
        pod_cache_tidy_workload(&live->cache, workload);
        return -1;
    }
    struct referral referral = {live, workload};
    const PbWorkload *before = workload->spec;
    if (before)
        workload_visit_named(before, stop_referring, &referral);
    pod_cache_retire(&live->cache, workload->definition);
    next->listing = live->listing;
    workload->definition = next;
    workload->spec = next->message;
    uint64_t searched = workload->search_digest;
    workload->search_digest = search_digest(spec);
    bool same_problem = before && searched && searched == workload->search_digest;
    bool same_search = same_problem && text_equal(spec->revision, before->revision);
    if (workload->app && same_search)
        app_ask_review(live, workload->app, now);
    else if (workload->app)
        note_defined(live, workload, before, same_problem, now);
    if (workload_visit_named(spec, refer, &referral) < 0) {
        next->digest = 0; /* so that the same message is not passed over when it comes again */
        return -1;
    }
    if (!same_search)
        workload_alert_neighbours(live, workload);
    return 0;
}

void workload_undefine(struct live *live, struct workload_state *workload)
{
    if (!workload || !workload->definition)
        return;
    workload_alert_neighbours(live, workload);
    workload_visit_named(workload->spec, stop_referring, &(struct referral){live, workload});
    move_to(live, workload, NULL, NULL);
    pod_cache_retire(&live->cache, workload->definition);
    workload->definition = NULL;
    workload->spec = NULL;
    pod_cache_tidy_workload(&live->cache, workload);
}

bool node_count_drains(const struct live *live, const struct node_count *count)
{
    const PbNode *node = node_spec(count->node);
    return node && node->cordoned && count->workload->app &&
           definition_exclusion(map_get(&live->pools, count->workload->spec->pool), node->name);
}

int workload_missing(const struct live *live, const struct workload_state *workload)
{
    int missing = MAX(workload->spec->replicas - workload->present, workload->waiting);
    const struct node_count *count = NULL;
    LIST_FOREACH (count, &workload->counts, of_workload) {
        if (node_count_drains(live, count))
            missing += MIN(count->present, INT32_MAX - missing);
    }
    return missing;
}

int workload_free_places(const struct workload_state *workload)
{
    int places = 0;
    const struct node_count *count = NULL;
    LIST_FOREACH (count, &workload->counts, of_workload)
        places += node_count_free(count);
    return places;
}

bool workload_awaits_plan(const struct workload_state *workload)
{
    return workload->app && (workload->changed || workload->lost_replica > workload->app->planned);
}

/* A Deployment ends old pods for as long as enough pods of any revision stay available. */
bool workload_will_vacate(const struct workload_state *workload)
{
    const PbWorkload *spec = workload->spec;
    return spec && workload->outgoing &&
           workload->outgoing + workload->present > spec->replicas - spec->max_unavailable;
}

void workload_extend_deadline(const struct live *live, struct workload_state *workload, double now)
{
    workload->progress_deadline = now + live->config.progress_deadline;
}

void workload_note_progress(const struct live *live, struct workload_state *workload, double now)
{
    workload->progress = workload->app->progress = now;
    workload_extend_deadline(live, workload, now);
}

bool workload_makes_progress(const struct workload_state *workload, double now)
{
    return workload->app && now < workload->progress_deadline;
}
