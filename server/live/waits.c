/* What a pod may wait for, behind its gate or in Filter. */
#include "server/live/state.h"

/*
 * For this many seconds after an old pod has left a node, a wait for that node may still pay. The
 * scheduler's cache may lag, and the pod that took the room may let another old pod go.
 */
#define VACANCY_AGE 2.0

const char *pod_why_not_ours(const struct pod_state *pod)
{
    if (pod->bound)
        return "it is bound already";
    if (!pod->workload || !pod->workload->spec)
        return "its workload is not known";
    if (!pod->workload->app)
        return "its workload belongs to another scheduler";
    return *pod->workload->spec->error ? pod->workload->spec->error : NULL;
}

bool pod_is_patient(const struct live *live, const struct pod_state *pod, double since, double now)
{
    return !pod_is_leaving(pod) && now < since + live->config.max_wait;
}

/* Whether a new plan could say more about the pod than the latest does. */
static bool plan_is_behind(const struct live *live, const struct workload_state *workload)
{
    const struct live_app *app = workload->app;
    if (app->stale > app->planned || live->nodes_changed)
        return true;
    if (workload->unplaced)
        return live->room_freed;
    return !app->error && workload_free_places(workload) == 0;
}

bool pod_awaits_repair(struct live *live, struct pod_state *pod)
{
    struct live_app *app = pod->workload->app;
    if (!pod->awaited && plan_is_behind(live, pod->workload)) {
        app_note_urgent(live, app);
        pod->awaited = app->stale;
    }
    return pod->awaited > app->planned;
}

static bool counts_on(const struct live_app *app, const struct workload_state *old, double now)
{
    return old->app == app || (app->needs_vacancy && workload_makes_progress(old, now));
}

bool workload_awaits_vacancy(const struct workload_state *workload, double now)
{
    const struct node_count *place = NULL;
    const struct node_count *count = NULL;
    LIST_FOREACH (place, &workload->counts, of_workload) {
        if (!node_count_free(place))
            continue;
        if (now < place->node->vacated_at + VACANCY_AGE)
            return true;
        LIST_FOREACH (count, &place->node->counts, on_node) {
            if (counts_on(workload->app, count->workload, now) &&
                (count->terminating || (count->outgoing && workload_will_vacate(count->workload))))
                return true;
        }
    }
    return false;
}
