/* The lists of apps that wait for work, and when each app is due. */
#include "server/live/state.h"

#include "server/live/plan/snapshot.h"
#include "util/macros.h"

#include <math.h>

/*
 * The pause in arrivals after which an app counts as whole, as a share of --settle. By default it
 * just outlasts the 0.2 s for which kubectl's rate limit holds back each of many named workloads.
 */
#define PAUSE_SHARE 0.22

/* An app that restarts in place only waits to save searches, while a burst of changes goes on. */
#define IN_PLACE_PAUSE_SHARE 0.1

/* Once all its workloads have restarted, only the rest of that change may still be on its way. */
#define LAST_PAUSE_SHARE 0.02

/* A review waits for a pause in the app's changes, but not for ever. In seconds. */
#define REVIEW_PAUSE 0.1
#define REVIEW_PATIENCE 1.0

/* Likewise, the search for targets leaves the processor to new pods. */
#define TARGET_PAUSE 1.0
#define TARGET_PATIENCE 30.0

/* An app counts as well placed while its value is within this margin of its target's. */
#define NEAR_TARGET 0.5

enum {
    MAX_GONE_APPS = 1024
};

void app_list_remove(struct live *live, struct live_app *app, int list)
{
    if (!app->listed[list])
        return;
    TAILQ_REMOVE(&live->lists[list], app, links[list]);
    app->listed[list] = false;
    live->list_sizes[list]--;
}

void app_list_add(struct live *live, struct live_app *app, int list)
{
    app_list_remove(live, app, list);
    TAILQ_INSERT_TAIL(&live->lists[list], app, links[list]);
    app->listed[list] = true;
    live->list_sizes[list]++;
}

/* It has nowhere better to go, and its surge pods have room or wait for it behind the gate. */
static bool restarts_in_place(const struct live_app *app)
{
    return !app->has_target && app->has_max_fill && app->gated;
}

/* The pause after the app's last arrival that its plan waits for, in seconds. */
static double pause_wanted(const struct live *live, const struct live_app *app)
{
    double settle = live->config.settle;
    bool whole = app->arrivals >= app->size;
    bool keeps_room = !app->grows && app_is_well_placed(app);
    if (keeps_room && whole)
        return LAST_PAUSE_SHARE * settle;
    if (keeps_room && restarts_in_place(app))
        return IN_PLACE_PAUSE_SHARE * settle;
    if (app->arrivals > 1 && !whole)
        return settle; /* the others are likely to restart too */
    if (keeps_room)
        return PAUSE_SHARE * settle;
    return fmin(live->last_arrival - app->last_arrival + PAUSE_SHARE * settle, settle);
}

/*
 * Apps that arrive together are planned together, so an app waits for a pause in the whole
 * cluster's arrivals, but no longer than `settle` after its own. A well-placed app that only
 * restarts keeps its room, and needs nothing of the others. If it restarts in place, its workloads
 * need nothing of each other either. Half of max_wait is left to search.
 */
double app_settled_at(const struct live *live, const struct live_app *app)
{
    if (app->first_arrival == 0)
        return 0;
    double latest = app->first_arrival + live->config.max_wait / 2;
    return app->unresolved ? latest : fmin(app->last_arrival + pause_wanted(live, app), latest);
}

double app_plan_due(const struct live *live, const struct live_app *app)
{
    if (app->urgent)
        return 0;
    return app->changed ? app_settled_at(live, app) : live->rest_until[JOB_PLAN];
}

static void ask_plan(struct live *live, struct live_app *app)
{
    app->stale = ++live->version;
    if (!app->listed[JOB_PLAN])
        app_list_add(live, app, JOB_PLAN);
    live->plan_due = fmin(live->plan_due, app_plan_due(live, app));
}

void app_note_stale(struct live *live, struct live_app *app)
{
    if (app)
        ask_plan(live, app);
}

void app_note_urgent(struct live *live, struct live_app *app)
{
    app->urgent = true;
    ask_plan(live, app);
}

void app_note_changed(struct live *live, struct workload_state *workload)
{
    struct live_app *app = workload->app;
    app->changed = workload->changed = ++live->version;
    app->searched_all = false;
    ask_plan(live, app);
}

static void set_arrived(struct workload_state *workload, bool arrived)
{
    workload->app->arrivals += arrived - workload->arrived;
    workload->arrived = arrived;
}

/* The first workloads of the app's restart may have been planned by themselves. */
static void begin_arrivals(const struct live *live, struct live_app *app, double now)
{
    struct workload_state *workload = NULL;
    app->first_arrival = now;
    LIST_FOREACH (workload, &app->workloads, in_app) {
        set_arrived(workload, workload->restarted_at != 0 &&
                                  workload->restarted_at >= now - live->config.settle);
    }
}

void app_note_arrival(struct live *live, struct workload_state *workload, double now)
{
    struct live_app *app = workload->app;
    if (app->first_arrival == 0)
        begin_arrivals(live, app, now);
    app->last_arrival = live->last_arrival = now;
    set_arrived(workload, true);
    app_note_changed(live, workload);
}

void app_note_restart(struct live_app *app)
{
    if (app->has_target || !app->status)
        app->target_at = 0;
    else if (!app->restarted)
        app->target_value = ((const PbAppStatus *)app->status->message)->value;
    app->restarted = true;
}

static void clear_pending(struct workload_state *workload)
{
    workload->app->unresolved -= workload->unresolved;
    workload->unresolved = false;
    workload->changed = 0;
}

void app_clear_change(struct workload_state *workload)
{
    clear_pending(workload);
    set_arrived(workload, false);
}

/* Workloads count as arrived until the plan has those that came during its search too. */
void app_clear_changes(struct live_app *app, uint64_t version)
{
    struct workload_state *workload = NULL;
    bool has_all = app->changed <= version;
    LIST_FOREACH (workload, &app->workloads, in_app) {
        if (has_all)
            app_clear_change(workload);
        else if (workload->changed <= version)
            clear_pending(workload);
    }
    if (has_all) {
        app->changed = 0;
        app->first_arrival = 0;
        app->grows = false;
    }
}

/* The list stays in the order of `review_last`. */
void app_ask_review(struct live *live, struct live_app *app, double now)
{
    if (!app->listed[JOB_REVIEW])
        app->review_first = now;
    else if (now > app->review_first + REVIEW_PATIENCE)
        return;
    app->review_last = now;
    app_list_add(live, app, JOB_REVIEW);
}

void live_defer_targets(struct live *live, double now)
{
    double *rest = &live->rest_until[JOB_TARGET];
    if (TAILQ_EMPTY(&live->lists[JOB_TARGET]) && !live->nodes_gained)
        live->targets_current_at = now;
    *rest = fmax(*rest, fmin(now + TARGET_PAUSE, live->targets_current_at + TARGET_PATIENCE));
}

double live_due(const struct live *live, enum job_kind kind)
{
    const struct live_app *first = TAILQ_FIRST(&live->lists[kind]);
    double rest = live->rest_until[kind];
    if (!live->synced || live->resetting)
        return INFINITY;
    if (kind == JOB_PLAN)
        return live->room_freed || live->nodes_changed ? fmin(live->plan_due, rest)
                                                       : live->plan_due;
    if (kind == JOB_REVIEW)
        return first ? fmax(first->review_last + REVIEW_PAUSE, rest) : INFINITY;
    return first || live->nodes_gained ? rest : INFINITY;
}

int app_off_target(const struct live_app *app)
{
    int pods = 0;
    const struct node_count *count = NULL;
    for (const struct workload_state *workload = LIST_FIRST(&app->workloads);
         workload && app->has_target; workload = LIST_NEXT(workload, in_app)) {
        int over = 0;
        int under = 0;
        LIST_FOREACH (count, &workload->counts, of_workload) {
            over += MAX(count->present - count->target, 0);
            under += MAX(count->target - count->present, 0);
        }
        pods += MIN(over, under);
    }
    return pods;
}

bool app_is_in_flux(const struct live_app *app)
{
    const struct workload_state *workload = NULL;
    LIST_FOREACH (workload, &app->workloads, in_app) {
        if (workload->outgoing || workload_is_filling(workload))
            return true;
    }
    return false;
}

bool app_is_well_placed(const struct live_app *app)
{
    const PbAppStatus *status = app->status ? app->status->message : NULL;
    double margin = value_margin(NEAR_TARGET, app->target_value, app->value_floor);
    return status && (!app->has_target || status->value <= app->target_value + margin);
}

void app_set_error(struct live_app *app, const char *error)
{
    free(app->error);
    app->error = error ? strdup(error) : NULL;
}

void app_destroy(struct live_app *app)
{
    definition_destroy(app->status);
    free(app->error);
    free(app);
}

static void forget_app(struct live *live, struct live_app *app)
{
    for (int list = 0; list < APP_LISTS; list++)
        app_list_remove(live, app, list);
    app_destroy(map_remove(&live->apps, app->key));
}

void app_tidy(struct live *live, struct live_app *app)
{
    if (!app || !LIST_EMPTY(&app->workloads) || app->listed[APPS_GONE])
        return;
    if (!app->status) {
        forget_app(live, app);
        return;
    }
    for (int list = 0; list < APPS_REPORTED; list++)
        app_list_remove(live, app, list);
    app_clear_changes(app, live->version);
    app->urgent = app->has_target = false;
    app_list_add(live, app, APPS_GONE);
    status_publish(live, app);
    if (live->list_sizes[APPS_GONE] > MAX_GONE_APPS) {
        struct live_app *oldest = TAILQ_FIRST(&live->lists[APPS_GONE]);
        live->oldest_status = oldest->status_version;
        forget_app(live, oldest);
    }
}
