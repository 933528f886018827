/* What a pod may wait for, behind its gate or in Filter. */
#include "server/live/state.h"

#include "util/macros.h"

#include <math.h>

/*
 * For this many seconds after an old pod has left a node, a wait for that node may still pay. The
 * scheduler's cache may lag, and the pod that took the room may let another old pod go.
 */
#define VACANCY_AGE 2.0

/*
 * The longest wait for another rollout, as a multiple of --progress-deadline. By default, that is
 * half of the time after which a Deployment reports that it has failed.
 */
#define LONGEST_WAIT 5.0

enum {
    MAX_LOOKAHEAD = 16 /* old pods whose own wait is looked into, for one pod */
};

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

bool pod_may_stay_gated(const struct pod_state *pod)
{
    return pod && !pod->node && !pod_why_not_ours(pod) && !pod_is_leaving(pod) &&
           !pod->workload->reservations;
}

void pod_note_asked(struct live *live, struct pod_state *pod, bool gated, double now)
{
    if (pod->first_asked != 0)
        return;
    pod->first_asked = now;
    live_defer_targets(live, now);
    if (pod->workload && pod->workload->app)
        pod->workload->app->gated = gated;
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

static bool counts_on(const struct workload_state *workload, const struct workload_state *other,
                      double now)
{
    return other->app == workload->app || workload_makes_progress(other, now);
}

/* Whether some old pod on one of the workload's free places is one that `goes` expects to go. */
static bool any_blocker(const struct workload_state *workload, double now,
                        bool (*goes)(const struct node_count *old, void *context), void *context)
{
    const struct node_count *place = NULL;
    const struct node_count *old = NULL;
    LIST_FOREACH (place, &workload->counts, of_workload) {
        if (!node_count_free(place))
            continue;
        if (now < place->node->vacated_at + VACANCY_AGE)
            return true;
        LIST_FOREACH (old, &place->node->counts, on_node) {
            if ((old->outgoing || old->terminating) && counts_on(workload, old->workload, now) &&
                goes(old, context))
                return true;
        }
    }
    return false;
}

static bool goes_unaided(const struct node_count *old, void *context)
{
    (void)context;
    return old->terminating || workload_will_vacate(old->workload);
}

struct lookahead {
    const struct workload_state *waiting;
    double now;
    int left;
};

/* Its own successor is about to get a plan, or the room of a pod that goes unaided. */
static bool goes_later(const struct node_count *old, void *context)
{
    struct lookahead *ahead = context;
    const struct workload_state *workload = old->workload;
    return workload != ahead->waiting && ahead->left-- > 0 &&
           (workload->changed || any_blocker(workload, ahead->now, goes_unaided, NULL));
}

bool workload_awaits_vacancy(const struct workload_state *workload, double now)
{
    return any_blocker(workload, now, goes_unaided, NULL) ||
           any_blocker(workload, now, goes_later,
                       &(struct lookahead){workload, now, MAX_LOOKAHEAD});
}

/* Its other old pods would outlast the deadline too, and each would be waited for in vain. */
static bool has_pod_terminating_since(const struct workload_state *workload, double time)
{
    const struct pod_state *pod = NULL;
    LIST_FOREACH (pod, &workload->pods, of_workload) {
        if (pod->terminating_since != 0 && pod->terminating_since <= time)
            return true;
    }
    return false;
}

struct patience {
    double now, progress_deadline;
};

static bool rollout_goes_on(const struct node_count *old, void *context)
{
    const struct patience *patience = context;
    return workload_makes_progress(old->workload, patience->now) &&
           !has_pod_terminating_since(old->workload, patience->now - patience->progress_deadline);
}

/* Whether it has as many pods on nodes as its strategy promises for a rollout, and at least one. */
static bool has_minimum_pods(const struct workload_state *workload)
{
    const PbWorkload *spec = workload->spec;
    return workload->outgoing + workload->present >= MAX(spec->replicas - spec->max_unavailable, 1);
}

/*
 * Many pods take longer than max_wait to get ready or to stop, and an old pod goes only then. A pod
 * that gave up would take another's place for good. So it waits on while that costs only time.
 */
bool pod_may_await_vacancy(const struct live *live, const struct pod_state *pod, double now)
{
    const struct workload_state *workload = pod->workload;
    struct patience patience = {now, live->config.progress_deadline};
    double since = fmax(pod->first_asked, workload->progress);
    if (pod_is_patient(live, pod, since, now))
        return true;
    return now < since + LONGEST_WAIT * patience.progress_deadline && has_minimum_pods(workload) &&
           any_blocker(workload, now, rollout_goes_on, &patience);
}

bool place_gives_way(const struct node_count *place, double now)
{
    const struct node_count *other = NULL;
    if (place->outgoing)
        return false;
    LIST_FOREACH (other, &place->node->counts, on_node) {
        const struct workload_state *workload = other->workload;
        if (other->outgoing && node_count_free(other) && workload->waiting && !workload->changed &&
            !workload_will_vacate(workload) && counts_on(place->workload, workload, now))
            return true;
    }
    return false;
}
