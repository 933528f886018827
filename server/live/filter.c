/* Filter: decides whether a pod waits, goes the ordinary way, or takes a node, and holds that. */
#include "server/live/feasible.h"

#include "planner/validate.h"
#include "util/macros.h"
#include "util/text.h"

#include <math.h>

/* A pod does not wait for its planned place when another is within this margin. */
#define NOT_WORTH_A_WAIT 0.02

struct filtering {
    struct live *live;
    struct live_call *call;
    const PbFilterRequest *request;
    struct pod_state *pod;
    const char *held_before;
    struct feasible_set feasible;
};

struct filter_decision {
    PbVerdict verdict;
    const char *reason;
    int position; /* of the node to hold, or -1 */
    bool by_plan;
};

static struct filter_decision ordinary(const char *reason)
{
    return (struct filter_decision){PB_VERDICT(ORDINARY), reason, -1, false};
}

static struct filter_decision planned(const char *reason, int position)
{
    return (struct filter_decision){PB_VERDICT(PLANNED), reason, position, true};
}

static bool waits_alone(const struct live *live, const struct live_app *app)
{
    int others = live->cache.waiting;
    const struct workload_state *workload = NULL;
    LIST_FOREACH (workload, &app->workloads, in_app)
        others -= workload->waiting;
    return others == 0;
}

/* A scheduler counts reasons by their text, so these name no pod or node. */
static struct filter_decision wait_until(const struct filtering *filtering, double ready_at,
                                         const char *reason)
{
    filtering->call->ready_at = ready_at;
    filtering->call->alone = waits_alone(filtering->live, filtering->pod->workload->app);
    return (struct filter_decision){PB_VERDICT(WAIT), reason, -1, false};
}

static bool patient(const struct filtering *filtering, double since)
{
    return !filtering->request->nominated &&
           pod_is_patient(filtering->live, filtering->pod, since, filtering->call->now);
}

static bool awaits_repair(const struct filtering *filtering)
{
    return patient(filtering, filtering->pod->first_asked) &&
           pod_awaits_repair(filtering->live, filtering->pod);
}

/* Uses up a place that was kept for this workload's next pod, and gives its position, or -1. */
static int take_reservation(struct filtering *filtering)
{
    const struct workload_state *workload = filtering->pod->workload;
    for (struct pod_state *kept = workload->reservations ? LIST_FIRST(&workload->pods) : NULL; kept;
         kept = LIST_NEXT(kept, of_workload)) {
        int at = kept->reservation && kept->node
                     ? feasible_position(&filtering->feasible, kept->node->name)
                     : -1;
        if (at >= 0) {
            live_drop_hold(filtering->live, kept);
            return at;
        }
    }
    return -1;
}

/* Without a plan the scheduler chooses, unless that could break one of our own hard rules. */
static struct filter_decision unplanned(const struct filtering *filtering, const char *reason)
{
    if (!workload_is_confined(filtering->pod->workload) || filtering->live->config.advise)
        return ordinary(reason);
    return (struct filter_decision){PB_VERDICT(REPAIRED), reason,
                                    feasible_first(&filtering->feasible), false};
}

static bool is_worth_a_wait(const struct prospects *prospects, const struct prospect *best)
{
    const struct prospect *as_planned = &prospects->as_planned;
    if (as_planned->violations == INT64_MAX || best->obstacle.kind != OBSTACLE_NONE ||
        best->violations > as_planned->violations)
        return true;
    return best->value > as_planned->value + value_margin(NOT_WORTH_A_WAIT, as_planned->value,
                                                          prospects->value_floor);
}

/* The pod goes elsewhere, so the place that it was weighed against is given up. */
static void give_up_place(struct live *live, const struct workload_state *workload,
                          const char *node)
{
    struct node_count *count =
        node ? node_count_find(workload, map_get(&live->cache.nodes, node)) : NULL;
    if (count && node_count_free(count)) {
        count->planned--;
        pod_cache_tidy_count(&live->cache, count);
    }
}

/* In an app that does not fit whole, a pod without a place lets those that have one go first. */
static bool would_displace(const struct workload_state *workload, const struct prospect *best)
{
    const struct workload_state *other = NULL;
    if (!workload->unplaced || best->obstacle.kind != OBSTACLE_RESOURCE)
        return false;
    LIST_FOREACH (other, &workload->app->workloads, in_app) {
        if (other != workload && workload_free_places(other))
            return true;
    }
    return false;
}

static struct filter_decision best_feasible(struct filtering *filtering)
{
    const struct pod_state *pod = filtering->pod;
    const struct workload_state *workload = pod->workload;
    struct prospects prospects;
    int best = -1;
    if (feasible_prospects(&filtering->feasible, &prospects, filtering->call) == 0) {
        const struct prospect *all = prospects.by_position;
        for (int i = 0; i < (int)filtering->feasible.count; i++) {
            if (all[i].violations != INT64_MAX &&
                (best < 0 || prospect_compare(&all[i], &all[best]) < 0))
                best = i;
        }
    }
    if (workload_awaits_vacancy(workload, filtering->call->now) &&
        patient(filtering, fmax(pod->first_asked, workload->progress)) &&
        (best < 0 || is_worth_a_wait(&prospects, &prospects.by_position[best])))
        return wait_until(filtering, INFINITY, "waiting for an old pod to leave its planned place");
    if (best < 0)
        return unplanned(filtering, "the plan has no place for it");
    if (would_displace(workload, &prospects.by_position[best]) &&
        patient(filtering, pod->first_asked))
        return wait_until(filtering, INFINITY,
                          "waiting for the pods that its app's plan has room for");
    if (!pod_is_leaving(pod))
        give_up_place(filtering->live, workload, prospects.place);
    return (struct filter_decision){PB_VERDICT(REPAIRED), "no planned node was on offer", best,
                                    true};
}

static struct filter_decision await_plan(const struct filtering *filtering)
{
    const struct live_app *app = filtering->pod->workload->app;
    double now = filtering->call->now;
    double due = app_settled_at(filtering->live, app);
    if (due <= now)
        return wait_until(filtering, now, "waiting for its plan");
    /* While its workloads are still arriving, the one that completes it may be the next. */
    bool arriving = now < app->last_arrival + filtering->live->config.settle;
    return wait_until(filtering, arriving ? now : due,
                      app->unresolved ? "waiting for the services that its app names"
                                      : "waiting for the rest of its app");
}

static struct filter_decision refuse_all(const struct filtering *filtering)
{
    const PbFilterRequest *request = filtering->request;
    if (filtering->live->config.advise || request->n_nodes == 0)
        return ordinary("no node on offer is within max-per-node, or has the services it calls");
    bool full = workload_refuses(filtering->live, filtering->pod->workload, request->nodes[0]) ==
                REFUSAL_MAX_PER_NODE;
    if (!full && awaits_repair(filtering))
        return wait_until(filtering, 0, "waiting for its plan");
    return wait_until(filtering, INFINITY,
                      full ? "every node on offer has as many replicas as max-per-node allows"
                           : "no node on offer has the node-only service that it calls");
}

static struct filter_decision decide(struct filtering *filtering)
{
    const struct pod_state *pod = filtering->pod;
    struct workload_state *workload = pod->workload;
    const struct live_app *app = workload->app;
    int at = take_reservation(filtering);
    if (at >= 0)
        return planned("a place was kept for it", at);
    if (workload->changed && patient(filtering, pod->first_asked))
        return await_plan(filtering);
    if (feasible_first(&filtering->feasible) < 0)
        return refuse_all(filtering);
    at = pod_is_leaving(pod) ? -1 : feasible_planned(&filtering->feasible, filtering->held_before);
    if (at >= 0) {
        workload_note_progress(filtering->live, workload, filtering->call->now);
        return planned("the plan has a place for it", at);
    }
    if (app->error && !app->changed)
        return unplanned(filtering, app->error);
    if (awaits_repair(filtering))
        return wait_until(filtering, 0, "waiting for its plan");
    if (workload->changed && workload->present + workload->outgoing == 0)
        return unplanned(filtering, "its plan was not ready in time");
    return best_feasible(filtering);
}

/* The pod's record, without a hold. What the watch has told of it outranks the request. */
static struct pod_state *admit(struct filtering *filtering)
{
    struct pod_cache *cache = &filtering->live->cache;
    struct live_call *call = filtering->call;
    struct pod_state *pod = map_get(&cache->pods, filtering->request->pod->uid);
    if (!pod || pod->unconfirmed || (!pod->bound && !pod->workload)) {
        bool unconfirmed = !pod || pod->unconfirmed;
        PbPod spec = *filtering->request->pod;
        spec.node = pb_text("");
        if (!(pod = pod_cache_put(cache, &spec)))
            return NULL;
        pod->unconfirmed = unconfirmed;
    }
    if (pod->bound)
        return pod;
    pod_note_asked(filtering->live, pod, false, call->now);
    filtering->held_before = pod->node ? arena_strdup(call->arena, pod->node->name) : NULL;
    pod_cache_hold(cache, pod, NULL, call->now + filtering->live->config.hold_time);
    return pod;
}

static int answer(const struct filtering *filtering, struct filter_decision decision,
                  PbFilterReply *reply)
{
    struct live *live = filtering->live;
    struct pod_state *pod = filtering->pod;
    const PbFilterRequest *request = filtering->request;
    reply->verdict = decision.verdict;
    reply->reason = arena_strdup(filtering->call->arena, decision.reason);
    if (decision.position >= 0) {
        double seconds = fmax(live->config.hold_time, request->bind_seconds);
        reply->nodes = &request->nodes[decision.position];
        reply->n_nodes = 1;
        if (pod_cache_hold(&live->cache, pod, reply->nodes[0], filtering->call->now + seconds) < 0)
            return -1;
        live_note_placed(live, pod);
        pod->awaited = 0;
    }
    if (decision.position >= 0 && live->config.advise) {
        reply->verdict = PB_VERDICT(ADVISED);
        reply->nodes = request->nodes;
        reply->n_nodes = request->n_nodes;
    }
    free(pod->reason);
    pod->reason = decision.by_plan ? NULL : strdup(decision.reason);
    pod->verdict = reply->verdict;
    return reply->reason ? 0 : -1;
}

enum live_result live_filter(struct live *live, const PbFilterRequest *request,
                             PbFilterReply *reply, struct live_call *call)
{
    PbFilterRequest figures = *request;
    figures.n_nodes = 0;
    if (validate_pod(request->pod, call->err) < 0 || validate_message(&figures, call->err) < 0)
        return LIVE_INVALID;
    if (!live->synced)
        return live_not_synced(call);
    struct filtering filtering = {.live = live, .call = call, .request = request};
    if (!(filtering.pod = admit(&filtering)))
        return live_no_memory(call);
    filtering.feasible = (struct feasible_set){.live = live,
                                               .workload = filtering.pod->workload,
                                               .nodes = request->nodes,
                                               .count = request->n_nodes};
    const char *reason = pod_why_not_ours(filtering.pod);
    int result = answer(&filtering, reason ? ordinary(reason) : decide(&filtering), reply);
    feasible_clear(&filtering.feasible);
    return result == 0 ? LIVE_OK : live_no_memory(call);
}
