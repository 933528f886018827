/* Takes a job's result into the live state, which may have changed since the job began. */
#include "server/live/job.h"

#include "util/macros.h"

/*
 * A target is looked for again once it is this many seconds old and this share of the app's pods
 * has gone. A search costs as much as the app is large, so each pod that goes pays for a like part.
 */
#define TARGET_LIFE 60.0
#define TARGET_TURNOVER 0.2

/* The workload's index in the job's planning, or -1. */
static int index_of(const struct live_job *job, const struct workload_state *workload)
{
    return job->planning ? map_get_index(&job->planning->model.workload_index, workload->id) : -1;
}

static int *slot_of(struct node_count *count, enum job_kind kind)
{
    return kind == JOB_PLAN ? &count->planned : &count->target;
}

/*
 * Sets a workload's planned or target counts from a planning, or with -1 clears them. One that
 * finds no memory is left out, and its pods then take the best feasible node.
 */
static void set_counts(struct live *live, struct workload_state *workload, enum job_kind kind,
                       const struct planning *planning, int w)
{
    struct node_count *count = NULL;
    LIST_FOREACH (count, &workload->counts, of_workload) {
        *slot_of(count, kind) = 0;
        if (kind != JOB_PLAN)
            continue;
        if (count->vacated)
            live_note_room(live, count->node);
        count->vacated = count->place_cost_count = 0;
    }
    for (int i = 0; w >= 0 && planning->group_of[w] >= 0 && i < planning->spots[w].count; i++) {
        struct spot spot = planning->spots[w].items[i];
        struct node_state *node =
            map_get(&live->cache.nodes, planning->model.nodes[spot.node].name);
        if (node && node->definition && (count = node_count_of(workload, node)))
            *slot_of(count, kind) = spot.count;
    }
    for (struct node_count *next = LIST_FIRST(&workload->counts); (count = next);) {
        next = LIST_NEXT(count, of_workload);
        pod_cache_tidy_count(&live->cache, count);
    }
}

/* Whether pods took places of the old plan that the new one has given up. */
static bool overtaken(const struct live *live, const struct workload_state *workload)
{
    bool over = false;
    const struct node_count *count = NULL;
    LIST_FOREACH (count, &workload->counts, of_workload) {
        over |= count->present > count->planned && count->node->definition &&
                !node_count_drains(live, count);
    }
    return over && workload_free_places(workload) > 0;
}

static void set_listed(struct live *live, struct live_app *app, int list, bool listed)
{
    if (!listed)
        app_list_remove(live, app, list);
    else if (!app->listed[list])
        app_list_add(live, app, list);
}

static void list_by_places(struct live *live, struct live_app *app)
{
    bool expects = false;
    bool lacks = false;
    const struct workload_state *workload = NULL;
    LIST_FOREACH (workload, &app->workloads, in_app) {
        expects |= workload_free_places(workload) > 0;
        lacks |= workload->unplaced > 0;
    }
    set_listed(live, app, APPS_EXPECTING, expects);
    set_listed(live, app, APPS_SHORT, lacks);
}

void job_settle_app(struct live *live, struct live_app *app, double now)
{
    struct workload_state *workload = NULL;
    LIST_FOREACH (workload, &app->workloads, in_app) {
        live->room_freed |= live->list_sizes[APPS_SHORT] && workload_free_places(workload) > 0;
        set_counts(live, workload, JOB_PLAN, NULL, -1);
        workload->unplaced = 0;
    }
    app_set_error(app, NULL);
    app->planned = live->version;
    app->urgent = app->disturbed = app->needs_vacancy = false;
    app_clear_changes(app, live->version);
    app_list_remove(live, app, JOB_PLAN);
    list_by_places(live, app);
    app_ask_review(live, app, now);
}

/* Gives whether the plan started from no pod of the workload. */
static bool take_places(struct live *live, const struct live_job *job,
                        struct workload_state *workload)
{
    struct live_app *app = workload->app;
    int w = index_of(job, workload);
    set_counts(live, workload, JOB_PLAN, job->planning, w);
    workload->unplaced = 0;
    if (w < 0)
        return false;
    const struct planning *planning = job->planning;
    if (job->rankings)
        costs_set_places(live, workload, &planning->model, planning->spots[w], job->rankings[w]);
    const struct workload *planned = &planning->model.workloads[w];
    const struct app *owner = &planning->model.apps[planned->app];
    if (owner->error && !app->error)
        app_set_error(app, owner->error);
    workload->survives = planning->model.vertices[planned->vertex].survive != SURVIVE_NONE;
    app->objective = owner->objective->name;
    app->has_max_fill = owner->profile->max_fill < 1;
    if (planning->group_of[w] >= 0)
        workload->unplaced = planned->replicas - spots_total(planning->spots[w]);
    if (overtaken(live, workload)) {
        app->disturbed = true;
        app_note_stale(live, app);
    }
    return planned->pod_count == 0;
}

double job_value(const struct live_job *job)
{
    return job->result && job->result->n_groups ? job->result->groups[0]->apps[0]->value : 0;
}

static void take_plan(struct live *live, const struct live_job *job, struct live_app *app,
                      double now)
{
    bool from_nothing = job->snapshot.afresh && job->snapshot.before.count == 0;
    struct workload_state *workload = NULL;
    app_set_error(app, job->planning ? NULL : job->failure.text);
    LIST_FOREACH (workload, &app->workloads, in_app)
        from_nothing &= take_places(live, job, workload);
    app->planned = job->version;
    app->search_began = 0;
    app->needs_vacancy = job->snapshot.needs_vacancy;
    if (job->snapshot.before.count && job->app_count == 1)
        app->value = job_value(job);
    if (!job->partial)
        app_clear_changes(app, job->version);
    if (from_nothing && !app->changed && !app->has_target)
        app->target_at = now; /* a search for the target would only repeat this one */
    else if (job->snapshot.disturbed)
        app->target_at = 0;
    list_by_places(live, app);
    if (app->listed[APPS_SHORT] && !job->has_all_nodes && !app->searched_all) {
        app->search_all = app->searched_all = true;
        app_note_urgent(live, app);
    }
    app_ask_review(live, app, now);
}

static bool is_target_outdated(const struct live_app *app, double now)
{
    int replicas = 0;
    const struct workload_state *workload = NULL;
    LIST_FOREACH (workload, &app->workloads, in_app)
        replicas += workload->present;
    return app->target_at == 0 || (now > app->target_at + TARGET_LIFE &&
                                   app->gone_since_target >= TARGET_TURNOVER * replicas);
}

/* An app that was on its target, and that a restart has left no worse, needs no new one. */
static void end_restart(struct live_app *app)
{
    const PbAppStatus *status = app->status ? app->status->message : NULL;
    double margin = value_margin(LEAST_GAIN, app->target_value, app->value_floor);
    if (app->restarted && (!status || status->value > app->target_value + margin))
        app->target_at = 0;
    app->restarted = false;
}

static void take_review(struct live *live, const struct live_job *job, struct live_app *app,
                        double now)
{
    app->has_target = app_off_target(app) > 0;
    list_by_places(live, app);
    status_update(live, app, job);
    if (app_is_in_flux(app) || app->changed)
        return;
    end_restart(app);
    if (is_target_outdated(app, now))
        set_listed(live, app, JOB_TARGET, true);
}

static void take_target(struct live *live, const struct live_job *job, struct live_app *app)
{
    bool found = job->result && job->result->n_groups;
    bool had_target = app->has_target;
    struct workload_state *workload = NULL;
    LIST_FOREACH (workload, &app->workloads, in_app)
        set_counts(live, workload, JOB_TARGET, job->planning, index_of(job, workload));
    app->has_target = found;
    app->has_target = app_off_target(app) > 0;
    app->target_value = job_value(job);
    app->value_floor = job->snapshot.value_floor;
    if (app->status && (had_target || app->has_target))
        status_publish(live, app);
}

void job_take_result(struct live *live, const struct live_job *job, double now)
{
    for (int i = 0; i < job->app_count; i++) {
        struct live_app *app = map_get(&live->apps, job->apps[i]);
        if (!app || app->listed[APPS_GONE])
            continue;
        if (job->kind == JOB_PLAN)
            take_plan(live, job, app, now);
        else if (job->kind == JOB_REVIEW)
            take_review(live, job, app, now);
        else
            take_target(live, job, app);
    }
}
