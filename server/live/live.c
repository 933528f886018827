/* The live state's life, its timers and its counters. */
#include "server/live/state.h"

#include <math.h>
#include <stdlib.h>

struct live *live_create(const struct live_config *config)
{
    struct live *live = calloc(1, sizeof *live);
    if (live) {
        live->config = *config;
        live->news_due = INFINITY;
    }
    return live;
}

void live_destroy(struct live *live)
{
    if (!live)
        return;
    live_job_destroy(live->plan);
    book_clear(&live->book);
    definitions_release(live->definitions);
    free(live);
}

bool live_is_synced(const struct live *live)
{
    return live->definitions;
}

enum live_result live_no_memory(struct live_call *call)
{
    error_no_memory(call->err);
    return LIVE_NO_MEMORY;
}

enum live_result live_not_synced(struct live_call *call)
{
    error_set(call->err, "the server has not been sent the cluster yet");
    return LIVE_NOT_SYNCED;
}

void live_note_arrival(struct live *live, const struct pod *pod)
{
    const struct roster *roster = pod->roster;
    const struct seat *seat = roster && !pod->leaving ? roster_find_seat(roster, pod->node) : NULL;
    live->placements++;
    if (seat && seat->present <= seat->target)
        return;
    live->version++;
    live->disturbed |= seat && roster->spec && !roster->spec->foreign;
}

void live_note_waiting(struct live *live, struct pod *pod)
{
    const struct roster *roster = pod->roster;
    if (pod->version || !roster || !roster->spec || roster->spec->foreign)
        return;
    live->version += roster->waiting > roster_free_places(roster);
    pod->version = live->version;
}

void live_drop_hold(struct live *live, struct pod *pod)
{
    if (pod->unconfirmed) {
        book_remove(&live->book, pod);
        live->version++;
    } else if (pod_is_held(pod)) {
        book_hold(&live->book, pod, NULL, 0);
    }
}

void live_expire(struct live *live, double now)
{
    for (struct pod *pod = LIST_FIRST(&live->book.timed), *next = NULL; pod; pod = next) {
        next = LIST_NEXT(pod, timed);
        if (pod->expires <= now) {
            live->expired_holds += pod_is_held(pod);
            live_drop_hold(live, pod);
        }
    }
}

enum live_result live_status(struct live *live, PbStatusReply *reply, struct live_call *call)
{
    live_expire(live, call->now);
    for (struct pod *pod = LIST_FIRST(&live->book.timed); pod; pod = LIST_NEXT(pod, timed))
        reply->holds += pod_is_held(pod);
    reply->synced = live_is_synced(live);
    reply->pods = (int)live->book.pods.count;
    reply->plans = live->plans;
    reply->plan_seconds = live->plan_seconds;
    reply->expired_holds = live->expired_holds;
    reply->settled = reply->synced && isinf(live_plan_due(live));
    if (!live->plan || !live->plan->result)
        return LIVE_OK;
    const PbPlan *copy = pb_clone(call->arena, live->plan->result);
    if (!copy)
        return live_no_memory(call);
    reply->groups = copy->groups;
    reply->n_groups = copy->n_groups;
    return LIVE_OK;
}
