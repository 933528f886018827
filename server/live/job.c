/* The life of a job: which apps it takes, and what it makes of their snapshot. */
#include "server/live/job.h"

#include "planner/result.h"
#include "util/macros.h"
#include "util/text.h"

#include <math.h>

/* A review searches only for replicas that lack a place, and no pod follows what it finds. */
#define REVIEW_EFFORT 0.02

/* Pods wait for a rollout's plan, which takes several searches. It can fall back on the old pods'
 * places and on the target, which a whole search has found. At best those are the same. */
#define ROLLOUT_EFFORT 0.25
#define ON_TARGET_EFFORT 0.1

/* After a job, others of its kind that nobody waits for rest for this many times as long. */
static const double rest_factors[JOB_KINDS] = {[JOB_PLAN] = 4, [JOB_REVIEW] = 2, [JOB_TARGET] = 9};
#define LEAST_PLAN_REST 0.05
#define LONGEST_REST 2.0

/* While its pods take their places with no longer pause than this, an app is seldom reviewed. */
#define FILLING_PAUSE 2.0
#define FILLING_REVIEW_PERIOD 10.0

enum {
    MAX_PLACE_TRIALS = 512 /* a workload's replicas times its nodes */
};

struct live_job *job_create(const struct live *live, double now)
{
    struct arena *arena = arena_create();
    struct live_job *job = ARENA_NEW(arena, struct live_job, 1);
    if (!job) {
        arena_destroy(arena);
        return NULL;
    }
    job->version = live->version;
    job->began = now;
    struct live_snapshot *snapshot = &job->snapshot;
    snapshot->arena = arena;
    protobuf_c_message_init(pb_cluster_type(), &snapshot->cluster);
    snapshot->cluster.topology = live->topology ? live->topology->message : NULL;
    protobuf_c_message_init(pb_plan_options_type(), &snapshot->options);
    snapshot->options.as_written = true;
    snapshot->options.profile = pb_text(live->config.profile);
    snapshot->options.seed = live->config.seed;
    snapshot->options.effort = live->config.effort;
    snapshot->options.threads = live->config.threads;
    snapshot->options.time_limit = live->config.time_limit;
    return job;
}

void live_job_destroy(struct live_job *job)
{
    if (!job)
        return;
    planning_destroy(job->planning);
    map_clear(&job->workloads);
    map_clear(&job->nodes);
    map_clear(&job->pools);
    arena_destroy(job->snapshot.arena);
}

void job_add_app(struct live_job *job, const struct live_app *app)
{
    char *key = arena_strdup(job->snapshot.arena, app->key);
    job_check(job, key ? ARENA_PUSH(job->snapshot.arena, job->apps, job->app_count, key) : -1);
    job->snapshot.target_value = app->target_value;
    job->snapshot.gated = app->gated;
}

static struct live_job *open_job(struct live *live, struct live_job *job)
{
    job->number = ++live->cache.jobs;
    TAILQ_INSERT_TAIL(&live->jobs, job, link);
    return job;
}

void job_collect_retired(struct live *live)
{
    const struct live_job *oldest = TAILQ_FIRST(&live->jobs);
    pod_cache_collect(&live->cache, oldest ? oldest->number : UINT64_MAX);
}

struct app_totals {
    size_t present, missing;
    bool filling; /* pods wait, and the plan has places for them */
    bool leaving;
};

static struct app_totals totals_of(const struct live *live, const struct live_app *app)
{
    struct app_totals totals = {0};
    const struct workload_state *workload = NULL;
    const struct node_count *count = NULL;
    LIST_FOREACH (workload, &app->workloads, in_app) {
        totals.present += workload->present;
        totals.missing += workload_missing(live, workload);
        totals.filling |= workload_is_filling(workload);
        LIST_FOREACH (count, &workload->counts, of_workload)
            totals.leaving |= count->outgoing || count->terminating;
    }
    return totals;
}

static void note_list_stale(struct live *live, int list)
{
    struct live_app *app = NULL;
    TAILQ_FOREACH (app, &live->lists[list], links[list])
        app_note_stale(live, app);
}

/* Only apps that still have replicas to place can gain or lose by a change of the nodes. */
static void pass_on_changes(struct live *live)
{
    if (live->room_freed || live->nodes_changed)
        note_list_stale(live, APPS_SHORT);
    if (live->nodes_changed)
        note_list_stale(live, APPS_EXPECTING);
    live->room_freed = live->nodes_changed = false;
}

/* New apps are planned together. One that has old pods or a target has its own choices to make. */
static bool plans_with_others(const struct live *live, const struct live_app *app,
                              struct app_totals totals, double now)
{
    return app->changed && app_settled_at(live, app) <= now && !totals.leaving && !app->has_target;
}

/* A cluster's first app gets the offline plan, and so does a burst, which has no time for more. */
static bool plans_as_offline(const struct live *live, const struct live_job *job,
                             struct app_totals totals)
{
    bool first = live->list_sizes[APPS_REPORTED] == live->list_sizes[APPS_GONE];
    return !totals.leaving && (first || job->app_count > 1);
}

static const char *reported_objective(const struct live_app *app)
{
    return ((const PbAppStatus *)app->status->message)->objective;
}

static void sum_up_apps(const struct live *live, const struct live_app *app,
                        struct live_snapshot *snapshot)
{
    const struct live_app *other = NULL;
    TAILQ_FOREACH (other, &live->lists[APPS_REPORTED], links[APPS_REPORTED]) {
        if (other->listed[APPS_GONE] ||
            !text_equal(reported_objective(other), reported_objective(app)))
            continue;
        snapshot->others_value += other == app ? 0 : other->value;
        snapshot->targets_value +=
            other->has_target || other->restarted ? other->target_value : other->value;
    }
}

static void take_for_plan(struct live *live, struct live_job *job, struct live_app *app,
                          struct app_totals totals)
{
    job_add_app(job, app);
    job->partial = app->changed && app_settled_at(live, app) > job->began;
    job->snapshot.afresh = app->changed && !job->partial;
    job->snapshot.disturbed = app->disturbed;
    job->snapshot.well_placed = app_is_well_placed(app);
    app->search_began = job->snapshot.afresh || app->disturbed ? job->began : 0;
    job->on_target = app->target_at != 0 && !app->has_target;
    job->snapshot.as_offline = plans_as_offline(live, job, totals);
    if (app->gated && app->status && totals.leaving)
        sum_up_apps(live, app, &job->snapshot);
    bool all = app->search_all || job->sample == SIZE_MAX;
    job->sample = all ? SIZE_MAX : MAX(job->sample, LEAST_SAMPLE) + totals.missing;
    app->urgent = app->disturbed = app->search_all = false;
    if (!job->partial)
        app_list_remove(live, app, JOB_PLAN);
}

/* Gives whether any app was due. Those that pods wait for come first. */
static bool take_due_apps(struct live *live, struct live_job *job, double now)
{
    bool any = false;
    bool open = true;
    for (int pass = 0; pass < 2; pass++) {
        struct live_app *next = TAILQ_FIRST(&live->lists[JOB_PLAN]);
        for (struct live_app *app = next; app && open; app = next) {
            next = TAILQ_NEXT(app, links[JOB_PLAN]);
            if (app_plan_due(live, app) > now || (pass == 0 && !app->urgent && !app->changed))
                continue;
            struct app_totals totals = totals_of(live, app);
            bool together = plans_with_others(live, app, totals, now);
            any = true;
            if (totals.missing == 0) {
                job_settle_app(live, app, now);
            } else if (together || job->app_count == 0) {
                take_for_plan(live, job, app, totals);
                open = together;
            }
        }
    }
    return any;
}

static bool choose_for_plan(struct live *live, struct live_job *job, double now)
{
    if (now >= live->rest_until[JOB_PLAN])
        pass_on_changes(live);
    bool any = take_due_apps(live, job, now);
    const struct live_app *app = NULL;
    live->plan_due = INFINITY;
    TAILQ_FOREACH (app, &live->lists[JOB_PLAN], links[JOB_PLAN])
        live->plan_due = fmin(live->plan_due, app_plan_due(live, app));
    return any;
}

/* Any app may have a better target when there are more nodes. */
static void ask_all_targets(struct live *live)
{
    struct live_app *app = NULL;
    TAILQ_FOREACH (app, &live->lists[APPS_REPORTED], links[APPS_REPORTED]) {
        if (!app->listed[APPS_GONE] && !app->listed[JOB_TARGET])
            app_list_add(live, app, JOB_TARGET);
    }
    live->nodes_gained = false;
}

/* In a burst the pods of many apps take turns, and each of them would call for a review. */
static bool can_wait_for_review(const struct live_app *app, struct app_totals totals, double now)
{
    return totals.filling && !totals.leaving && app->status &&
           now < app->progress + FILLING_PAUSE && now < app->reviewed_at + FILLING_REVIEW_PERIOD;
}

/* An app with changes to plan is passed over, since its plan will call for a review again. */
static bool choose_in_turn(struct live *live, struct live_job *job, double now)
{
    if (job->kind == JOB_TARGET && live->nodes_gained)
        ask_all_targets(live);
    while (live_due(live, job->kind) <= now) {
        struct live_app *app = TAILQ_FIRST(&live->lists[job->kind]);
        app_list_remove(live, app, job->kind);
        if (app->changed)
            continue;
        if (job->kind == JOB_TARGET && app_is_in_flux(app)) {
            app->target_at = 0; /* the review that finds it at rest asks again */
            continue;
        }
        struct app_totals totals = totals_of(live, app);
        if (job->kind == JOB_REVIEW && can_wait_for_review(app, totals, now)) {
            app_ask_review(live, app, now);
            continue;
        }
        job_add_app(job, app);
        job->sample = totals.missing ? LEAST_SAMPLE : 1;
        if (job->kind == JOB_TARGET) {
            job->sample = LEAST_SAMPLE + totals.present;
            app->target_at = now;
            app->gone_since_target = 0;
        } else {
            app->reviewed_at = now;
        }
        return true;
    }
    return false;
}

struct live_job *live_begin(struct live *live, enum job_kind kind, double now)
{
    if (live_due(live, kind) > now)
        return NULL;
    struct live_job *job = job_create(live, now);
    if (!job) {
        live->rest_until[kind] = now + LEAST_PLAN_REST;
        live->plan_due = kind == JOB_PLAN ? live->rest_until[kind] : live->plan_due;
        return NULL;
    }
    job->kind = kind;
    job->weighs_risk = kind != JOB_REVIEW;
    if (kind == JOB_PLAN ? choose_for_plan(live, job, now) : choose_in_turn(live, job, now)) {
        job->version = live->version;
        return open_job(live, job);
    }
    live_job_destroy(job);
    return NULL;
}

static bool is_asked_for(const PbPlanRequest *request, const struct live_app *app)
{
    const struct workload_state *workload = LIST_FIRST(&app->workloads);
    for (size_t i = 0; workload && i < request->n_namespaces; i++) {
        if (text_equal(request->namespaces[i], workload->spec->namespace_))
            return true;
    }
    return workload && request->n_namespaces == 0;
}

enum live_result live_begin_query(struct live *live, const PbPlanRequest *request,
                                  struct live_job **query, struct live_call *call)
{
    static const PbPlanOptions defaults = STOWAGE__V1__PLAN_OPTIONS__INIT;
    if (!live->synced)
        return live_not_synced(call);
    struct live_job *job = job_create(live, call->now);
    if (!job)
        return live_no_memory(call);
    job->is_query = true;
    job->sample = request->n_namespaces ? LEAST_SAMPLE : SIZE_MAX;
    const struct map_entry *entry = NULL;
    for (size_t at = 0; (entry = map_next(&live->apps, &at));) {
        if (!is_asked_for(request, entry->value))
            continue;
        job_add_app(job, entry->value);
        if (request->n_namespaces) {
            struct app_totals totals = totals_of(live, entry->value);
            job->sample += totals.present + totals.missing;
        }
    }
    PbPlanOptions *options = &job->snapshot.options;
    *options = request->options ? *request->options : defaults;
    options->threads = options->threads ? options->threads : live->config.threads;
    options->profile = *options->profile ? options->profile : pb_text(live->config.profile);
    *query = open_job(live, job);
    return LIVE_OK;
}

static struct planning *plan_snapshot(struct live_job *job)
{
    struct live_snapshot *snapshot = &job->snapshot;
    if (job->is_query)
        return snapshot_as_planned(snapshot, &job->failure);
    if (job->kind == JOB_PLAN && snapshot->afresh && snapshot->before.count)
        snapshot->options.effort = (job->on_target ? ON_TARGET_EFFORT : ROLLOUT_EFFORT) *
                                   (snapshot->options.effort > 0 ? snapshot->options.effort : 1);
    if (job->kind == JOB_PLAN)
        return snapshot_place(snapshot, &job->failure);
    if (job->kind == JOB_TARGET)
        return snapshot_target(snapshot, &job->failure);
    snapshot->options.rank_pods = true;
    snapshot->options.effort = REVIEW_EFFORT;
    return snapshot_as_planned(snapshot, &job->failure);
}

/* Pods wait for this, so a large workload gets its costs from a review, as all do without memory.
 */
static struct ranking *rank_places(struct planning *planning)
{
    const struct model *model = &planning->model;
    struct ranker ranker = {.planning = planning};
    struct ranking *rankings = ARENA_NEW(model->arena, struct ranking, model->workload_count);
    for (int w = 0; rankings && w < model->workload_count; w++) {
        struct spots spots = planning->spots[w];
        int64_t replicas = spots_total(spots);
        if (replicas > model->workloads[w].pod_count &&
            replicas * spots.count <= MAX_PLACE_TRIALS &&
            ranker_rank(&ranker, w, spots, &rankings[w]) < 0)
            return NULL;
    }
    return rankings;
}

static PbPlan *describe_plan(struct live_job *job)
{
    if (job->is_query || job->kind == JOB_REVIEW)
        return result_create(job->planning, &job->failure);
    if (job->kind == JOB_PLAN)
        job->rankings = rank_places(job->planning);
    PbPlan *result = pb_plan_new(job->snapshot.arena);
    if (result && result_add_groups(job->planning, result) == 0)
        return result;
    error_no_memory(&job->failure);
    return NULL;
}

PbPlan *live_job_run(struct live_job *job, const atomic_bool *cancelled, struct error *err)
{
    job->snapshot.cancelled = cancelled;
    job_cut_pools(job);
    if (job->failed)
        error_no_memory(&job->failure);
    else
        job->planning = plan_snapshot(job);
    job->result = job->planning ? describe_plan(job) : NULL;
    if (!job->result) {
        planning_destroy(job->planning);
        job->planning = NULL;
        *err = job->failure;
    }
    return job->result;
}

void live_job_end(struct live *live, struct live_job *job, double now)
{
    if (!job->is_query) {
        double seconds = now - job->began;
        double least = job->kind == JOB_PLAN ? LEAST_PLAN_REST : 0;
        live->rest_until[job->kind] =
            now + fmin(fmax(rest_factors[job->kind] * seconds, least), LONGEST_REST);
        live->plans += job->kind == JOB_PLAN;
        live->plan_seconds += job->kind == JOB_PLAN ? seconds : 0;
        job_take_result(live, job, now);
    }
    TAILQ_REMOVE(&live->jobs, job, link);
    job_collect_retired(live);
}
