#include "k8s/shim/controllers/rebalance_flight.h"

#include "k8s/manifest/fields.h"
#include "util/log.h"
#include "util/text.h"

#define DOUBT_SECONDS 30.0 /* for an eviction to show in the watch */

static const struct metric moves_metric = {
    "stowage_rebalance_moves_total", METRIC_COUNTER,
    "Moves by result: evicted, moved, failed, or blocked by a disruption budget.", "result"};

void unit_announce(const struct unit *unit, const struct tick *tick, const char *reason,
                   bool warning, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    struct event event = {reason, arena_vprintf(tick->arena, format, args), warning};
    va_end(args);
    if (event.message)
        shim_event(tick->shim, unit->spec->kind, unit->spec->namespace_, unit->spec->name, &event);
}

void tick_count(const struct tick *tick, const PbMove *move, const char *result)
{
    metrics_record(tick->shim->metrics, &moves_metric, result, 1);
    log_info("move of %s/%s from %s to %s: %s", move->namespace_, move->pod, move->from, move->to,
             result);
}

static int evict(const struct tick *tick, const PbMove *move, bool trial, struct error *err)
{
    struct api_request request = {
        .method = "POST",
        .path = api_path(tick->arena, "/api/v1/namespaces/%s/pods/%s/eviction", move->namespace_,
                         move->pod),
        .once = true,
    };
    json_t *body = json_pack("{ss ss s{ssss} s{s{ss} so}}", "apiVersion", "policy/v1", "kind",
                             "Eviction", "metadata", "namespace", move->namespace_, "name",
                             move->pod, "deleteOptions", "preconditions", "uid", move->uid,
                             "dryRun", trial ? json_pack("[s]", "All") : json_array());
    api_write(tick->shim->api, &request, body, err);
    return request.status;
}

int flight_rehearse(const struct tick *tick, const PbMove *move, struct error *err)
{
    return evict(tick, move, true, err);
}

static void release(const struct tick *tick, const PbMove *move)
{
    struct error err;
    if (backend_release(tick->shim->backend, move->uid, tick->arena, &err) < 0)
        log_debug("a reservation is left to its timer: %s", err.text);
}

/* The workload of a pod that is like this one but for its own client-location, or NULL. */
static char *heir_workload(const struct tick *tick, const PbMove *move, struct error *err)
{
    const struct objects *objects = tick->survey.objects;
    struct translate_options options = {.scheduler_name = tick->shim->scheduler_name};
    json_t *heir = json_deep_copy(objects_get(objects, "Pod", move->namespace_, move->pod));
    if (!heir) {
        error_no_memory(err);
        return NULL;
    }
    json_object_del(FIELD(heir, "metadata", "annotations"), CLIENT_LOCATION);
    const PbPod *pod = translate_pod(objects, heir, &options, tick->arena, err);
    json_decref(heir);
    return pod ? pod->workload : NULL;
}

static int reserve(const struct tick *tick, const struct flight *flight, struct error *err)
{
    PbReserveRequest *request = pb_reserve_request_new(tick->arena);
    if (!request)
        return error_no_memory(err);
    request->uid = flight->move->uid;
    request->node = flight->move->to;
    request->seconds = tick->options->timeout;
    if (flight->own_location && !(request->workload = heir_workload(tick, flight->move, err)))
        return -1;
    return backend_reserve(tick->shim->backend, request, tick->arena, err);
}

static struct flight *prepare(const struct unit *unit, const PbMove *move, struct arena *arena)
{
    struct flight *flight = ARENA_NEW(arena, struct flight, 1);
    const char *own_location = unit_pod(unit, move->uid)->own_location;
    if (!flight)
        return NULL;
    flight->move = move;
    flight->own_location = own_location ? arena_strdup(arena, own_location) : NULL;
    for (int u = 0; u < unit->party->unit_count; u++) {
        const struct unit *part = unit->party->units[u];
        for (int i = 0; part->whole == unit->whole && i < part->pod_count; i++)
            (void)ARENA_PUSH(arena, flight->earlier, flight->earlier_count,
                             arena_strdup(arena, part->pods[i].spec->uid));
    }
    return arena_failed(arena) ? NULL : flight;
}

static int take_off(const struct tick *tick, struct flight *flight, struct error *err)
{
    if (reserve(tick, flight, err) < 0)
        return -1;
    int result = shim_active(tick->shim) ? 0 : error_set(err, "this replica no longer leads");
    /* With no clear answer the pod may be gone, so its place stays reserved. */
    if (result < 0 || evict(tick, flight->move, false, err) / 100 == 4) {
        release(tick, flight->move);
        return -1;
    }
    flight->launched = tick->now;
    return 0;
}

struct flight *flight_launch(const struct tick *tick, const struct unit *unit, const PbMove *move,
                             struct arena *arena, struct error *err)
{
    if (unit->unready) {
        error_set(err, "the pods of %s are not all ready", unit->unready);
        return NULL;
    }
    struct flight *flight = prepare(unit, move, arena);
    int result = flight ? take_off(tick, flight, err) : error_no_memory(err);
    return result == 0 ? flight : NULL;
}

/* How the workload's pods stand since the eviction. */
struct sighting {
    const struct replica *old;
    const struct replica *newcomer; /* one on the target, if there is one */
    bool on_target;
    bool settled;
};

static bool is_new(const struct flight *flight, const struct replica *pod)
{
    for (int i = 0; i < flight->earlier_count; i++) {
        if (text_equal(flight->earlier[i], pod->spec->uid))
            return false;
    }
    return true;
}

static struct sighting look(const struct unit *unit, const struct flight *flight)
{
    struct sighting seen = {.settled = true};
    for (int u = 0; u < unit->party->unit_count; u++) {
        const struct unit *part = unit->party->units[u];
        if (part->whole != unit->whole)
            continue;
        seen.settled &= part->ready;
        for (int i = 0; i < part->pod_count; i++) {
            const struct replica *pod = &part->pods[i];
            if (text_equal(pod->spec->uid, flight->move->uid))
                seen.old = pod;
            if (!seen.on_target && !pod->spec->terminating && is_new(flight, pod)) {
                seen.newcomer = pod;
                seen.on_target = text_equal(pod->spec->node, flight->move->to);
            }
        }
    }
    return seen;
}

/* Or the new pod would have its template's location, and be moved back there. */
static int pass_on_location(const struct tick *tick, const struct flight *flight, const PbPod *heir,
                            struct error *err)
{
    struct api_request request = {
        .method = "PATCH",
        .path =
            api_path(tick->arena, "/api/v1/namespaces/%s/pods/%s", heir->namespace_, heir->name),
        .content_type = API_MERGE_PATCH,
    };
    json_t *patch = json_pack("{s{ss s{ss}}}", "metadata", "uid", heir->uid, "annotations",
                              CLIENT_LOCATION, flight->own_location);
    return api_write(tick->shim->api, &request, patch, err);
}

static int judge(const struct tick *tick, const struct flight *flight, struct sighting seen,
                 struct error *err)
{
    double waited = tick->now - flight->launched;
    bool late = waited > tick->options->timeout;
    if (flight->own_location && seen.newcomer && *seen.newcomer->spec->node &&
        !seen.newcomer->own_location && !late) {
        /* The move ends only once the watch shows the annotation. */
        if (pass_on_location(tick, flight, seen.newcomer->spec, err) < 0)
            log_warn("rebalance: %s", err->text);
        return 0;
    }
    if (!seen.old && seen.newcomer && seen.on_target && seen.newcomer->ready)
        return 1;
    if (!seen.old && seen.settled)
        return error_set(err, seen.newcomer ? "its replacement went to another node"
                                            : "it was not replaced");
    if (seen.old && !seen.old->spec->terminating && waited > DOUBT_SECONDS)
        return error_set(err, "the eviction did not take effect");
    if (late)
        return error_set(err, seen.old ? "it has not ended in time"
                                       : "its replacement was not ready in time");
    return 0;
}

int flight_check(const struct tick *tick, const struct unit *unit, const struct flight *flight,
                 const PbPod **replacement, struct error *err)
{
    struct sighting seen = look(unit, flight);
    int outcome = judge(tick, flight, seen, err);
    *replacement = seen.newcomer ? seen.newcomer->spec : NULL;
    if (outcome != 0)
        release(tick, flight->move);
    return outcome;
}
