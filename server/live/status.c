/* Apps and Status: what the server already knows, for whoever asks. */
#include "server/live/job.h"

#include "planner/names.h"
#include "util/macros.h"
#include "util/text.h"

#include <math.h>

enum {
    RECORDS_PER_REPLY = 4000
};

/* Marks the version of a reply that was cut: its caller is not behind, only not through yet. */
#define VERSION_CUT (UINT64_C(1) << 62)

void status_publish(struct live *live, struct live_app *app)
{
    app->status_version = ++live->status_version;
    app_list_add(live, app, APPS_REPORTED);
}

/* The warnings of the app's neighbours are their own to tell. */
static void take_warnings(const struct live_job *job, PbAppStatus *status)
{
    for (size_t i = 0; i < job->result->n_warnings; i++) {
        PbWarning *warning = job->result->warnings[i];
        const PbWorkload *about = map_get(&job->workloads, warning->workload_id);
        if (!about || !about->foreign)
            (void)PB_PUSH(job->snapshot.arena, status, warnings, warning);
    }
}

static void describe_review(const struct live_job *job, const struct workload_state *workload,
                            PbAppStatus *status)
{
    const struct model *model = &job->planning->model;
    int w = map_get_index(&model->workload_index, workload->id);
    if (w < 0)
        return;
    const struct app *app = &model->apps[model->workloads[w].app];
    status->error = pb_text(app->error);
    status->objective = pb_text(app->objective->name);
    status->profile = pb_text(app->profile->name);
    status->unit = pb_text(app->objective->unit);
    status->follows_clients = app->objective->follows_clients;
    status->value = job_value(job);
    status->routing = job->result->routing;
    status->n_routing = job->result->n_routing;
    status->unplaced = job->result->unplaced;
    status->n_unplaced = job->result->n_unplaced;
    take_warnings(job, status);
}

void status_update(struct live *live, struct live_app *app, const struct live_job *job)
{
    const struct workload_state *workload = LIST_FIRST(&app->workloads);
    PbAppStatus status = STOWAGE__V1__APP_STATUS__INIT;
    if (app->changed > job->version)
        return;
    status.namespace_ = workload->spec->namespace_;
    status.name = pb_text(names_app(workload->spec));
    if (job->result)
        describe_review(job, workload, &status);
    else
        status.error = pb_text(job->failure.text);
    app->value = status.value;
    uint64_t digest = pb_hash(HASH_START, &status);
    struct definition *next =
        app->status && app->status->digest == digest ? NULL : definition_create(&status, digest);
    if (next) {
        definition_destroy(app->status);
        app->status = next;
    }
    bool costs_changed = costs_update(live, app, job->result);
    if (next || (costs_changed && app->status))
        status_publish(live, app);
}

static void add_costs(const struct workload_state *workload, PbAppStatus *status,
                      struct arena *arena)
{
    const struct pod_state *pod = NULL;
    LIST_FOREACH (pod, &workload->pods, of_workload) {
        PbDeletionCost *cost = pod_has_cost(pod) ? pb_deletion_cost_new(arena) : NULL;
        if (!cost)
            continue;
        cost->uid = arena_strdup(arena, pod->uid);
        cost->name = arena_strdup(arena, pod->name);
        cost->cost = pod->cost;
        (void)PB_PUSH(arena, status, deletion_costs, cost);
    }
}

static PbAppStatus *status_of(const struct live_app *app, bool costs, struct arena *arena)
{
    PbAppStatus *status = pb_clone(arena, app->status->message);
    if (status && app->listed[APPS_GONE]) {
        PbAppStatus gone = STOWAGE__V1__APP_STATUS__INIT;
        gone.namespace_ = status->namespace_;
        gone.name = status->name;
        gone.gone = true;
        *status = gone;
    } else if (status) {
        status->off_target = app_off_target(app);
        status->target_value = status->off_target ? app->target_value : status->value;
        const struct workload_state *workload = NULL;
        for (workload = LIST_FIRST(&app->workloads); costs && workload;
             workload = LIST_NEXT(workload, in_app))
            add_costs(workload, status, arena);
    }
    return status;
}

/* The app whose status changed first after a version, or NULL. */
static const struct live_app *first_after(const struct live *live, uint64_t version)
{
    const struct app_queue *reported = &live->lists[APPS_REPORTED];
    const struct live_app *first = TAILQ_FIRST(reported);
    if (!first || first->status_version > version)
        return first;
    first = NULL;
    for (const struct live_app *app = TAILQ_LAST(reported, app_queue);
         app->status_version > version; app = TAILQ_PREV(app, app_queue, links[APPS_REPORTED]))
        first = app;
    return first;
}

enum live_result live_apps(struct live *live, const PbAppsRequest *request, PbAppsReply *reply,
                           struct live_call *call)
{
    if (!live->synced)
        return live_not_synced(call);
    uint64_t since = request->since & ~VERSION_CUT;
    uint64_t oldest =
        request->since & VERSION_CUT ? live->config.first_version + 1 : live->oldest_status;
    reply->reset = since < oldest || since > live->status_version;
    reply->version = live->status_version;
    const struct live_app *app = first_after(live, reply->reset ? 0 : since);
    for (size_t records = 0; app; app = TAILQ_NEXT(app, links[APPS_REPORTED])) {
        if ((reply->more = records > RECORDS_PER_REPLY)) {
            reply->version = (app->status_version - 1) | VERSION_CUT;
            break;
        }
        PbAppStatus *status = status_of(app, request->deletion_costs, call->arena);
        if (!status || PB_PUSH(call->arena, reply, apps, status) < 0)
            return live_no_memory(call);
        records += 4 + status->n_deletion_costs + status->n_warnings + status->n_routing;
    }
    return arena_failed(call->arena) ? live_no_memory(call) : LIVE_OK;
}

static PbGroup *group_for(const PbAppStatus *status, PbStatusReply *reply, struct arena *arena)
{
    for (size_t g = 0; g < reply->n_groups; g++) {
        if (text_equal(reply->groups[g]->objective, status->objective) &&
            text_equal(reply->groups[g]->profile, status->profile))
            return reply->groups[g];
    }
    PbGroup *group = pb_group_new(arena);
    if (!group || PB_PUSH(arena, reply, groups, group) < 0)
        return NULL;
    group->objective = pb_text(arena_strdup(arena, status->objective));
    group->profile = pb_text(arena_strdup(arena, status->profile));
    group->unit = pb_text(arena_strdup(arena, status->unit));
    group->algorithm = pb_text("auto");
    return group;
}

static void add_to_group(const PbAppStatus *status, PbStatusReply *reply, struct arena *arena)
{
    PbGroup *group = group_for(status, reply, arena);
    PbApp *app = pb_app_new(arena);
    if (!group || !app || PB_PUSH(arena, group, apps, app) < 0)
        return;
    app->namespace_ = arena_strdup(arena, status->namespace_);
    app->name = arena_strdup(arena, status->name);
    app->value = status->value;
    group->value_after_moves = group->value += status->value;
}

static bool is_settled(const struct live *live)
{
    const struct live_job *job = NULL;
    TAILQ_FOREACH (job, &live->jobs, link) {
        if (!job->is_query && job->kind != JOB_TARGET)
            return false;
    }
    return live->synced && !live->resetting && isinf(live_due(live, JOB_PLAN)) &&
           isinf(live_due(live, JOB_REVIEW));
}

enum live_result live_status(struct live *live, const PbStatusRequest *request,
                             PbStatusReply *reply, struct live_call *call)
{
    live_expire(live, call->now);
    reply->synced = live->synced;
    reply->holds = live->cache.holds;
    reply->pods = (int)live->cache.pods.count;
    reply->plans = live->plans;
    reply->plan_seconds = live->plan_seconds;
    reply->expired_holds = live->expired_holds;
    reply->settled = is_settled(live);
    for (const struct live_app *app = TAILQ_FIRST(&live->lists[APPS_REPORTED]);
         app && !request->brief; app = TAILQ_NEXT(app, links[APPS_REPORTED])) {
        const PbAppStatus *status = app->status->message;
        if (!app->listed[APPS_GONE] && !*status->error)
            add_to_group(status, reply, call->arena);
    }
    return arena_failed(call->arena) ? live_no_memory(call) : LIVE_OK;
}
