/*
 * Gives the Services whose routing is `auto` the mode that their ready pods allow, or recommends
 * it. It needs no server, so that a mode which overloads a replica can always be taken back.
 */
#include "k8s/shim/controllers/controller.h"
#include "k8s/shim/controllers/routing_decide.h"
#include "k8s/shim/controllers/routing_graph.h"
#include "util/clock.h"
#include "util/log.h"
#include "util/macros.h"
#include "util/map.h"
#include "util/text.h"

#include <math.h>
#include <stdlib.h>

#define FIELD_MANAGER "stowage-routing"

enum {
    WRITE_SECONDS = 3,    /* for a request, and then for the informer to show its effect */
    REFUSED_SECONDS = 60, /* before a write that was refused is tried again */
};

static const char *const distributions[] = {
    [ROUTING_SAME_ZONE] = "PreferSameZone",
    [ROUTING_SAME_NODE] = "PreferSameNode",
};

static const struct metric changes_metric = {"stowage_routing_changes_total", METRIC_COUNTER,
                                             "Times that a Service's routing was written.",
                                             "change"};
static const struct metric services_metric = {"stowage_routing_services", METRIC_GAUGE,
                                              "Services whose routing is auto, by present mode.",
                                              "mode"};

/* A Service whose routing is `auto`, or that still has our mark. */
struct routed_service {
    bool automatic, marked;
    bool ours; /* the present mode is one that we set */
    struct routing_finding finding;
    double load, max_load; /* under the present mode */
    double saved;          /* the share of its calls that the best mode takes off the network */
    struct routing_history history;
    double rest_until;
    char id[];
};

struct routing_state {
    double delay;
    struct routing_graph graph;
    struct map services; /* by id; owned */
};

static json_t *service_object(struct shim *shim, const char *id)
{
    char namespace[256];
    snprintf(namespace, sizeof namespace, "%.*s", (int)strcspn(id, "/"), id);
    return cache_get(shim->cache, "Service", namespace, strrchr(id, '/') + 1);
}

static void announce(struct shim *shim, const json_t *object, const char *reason, bool warning,
                     const char *format, ...) PRINTF_LIKE(5, 6);
static void announce(struct shim *shim, const json_t *object, const char *reason, bool warning,
                     const char *format, ...)
{
    struct error message;
    va_list args;
    va_start(args, format);
    vsnprintf(message.text, sizeof message.text, format, args);
    va_end(args);
    shim_event(shim, object, &(struct event){reason, message.text, warning});
}

/* A replica is sized for its share among the replicas, which surge pods do not make smaller. */
static double load_without_surge(double load, const struct service_calls *calls)
{
    return calls->surged ? load * (calls->ready - calls->surged) / calls->ready : load;
}

static void read_service(struct routed_service *service, const json_t *object,
                         const struct service_calls *calls)
{
    const char *value = FIELD_TEXT(object, "spec", "trafficDistribution");
    const char *mark = FIELD_TEXT(object, "metadata", "annotations", ROUTING_SET_ANNOTATION);
    enum routing present = ROUTING_SPREAD;
    for (size_t mode = 0; mode < COUNT_OF(distributions); mode++) {
        if (distributions[mode] && text_equal(value, distributions[mode]))
            present = (enum routing)mode;
    }
    bool was_automatic = service->automatic;
    service->marked = *mark;
    service->ours = *value && text_equal(value, mark);
    /* The user may have set a value since the graph was read. */
    service->automatic = calls->automatic && (!*value || service->ours);
    enum routing best = routing_choose(calls->nodes, calls->count, calls->max_load);
    struct routing_figures then = routing_apply(best, calls->nodes, calls->count);
    struct routing_figures now = routing_apply(present, calls->nodes, calls->count);
    service->load = load_without_surge(now.load, calls);
    service->max_load = calls->max_load;
    service->saved = now.sent > 0 ? (now.between_nodes - then.between_nodes) / now.sent : 0;
    bool overloaded = !routing_load_holds(service->load, calls->max_load);
    if (present != service->finding.present || service->automatic != was_automatic ||
        overloaded > service->finding.overloaded)
        service->rest_until = 0;
    service->finding = (struct routing_finding){
        .present = present,
        .best = best,
        .overloaded = overloaded,
        .rolling = calls->rolling,
    };
}

static struct routed_service *track(struct routing_state *state, const char *id)
{
    struct routed_service *service = map_get(&state->services, id);
    size_t size = strlen(id) + 1;
    if (service || !(service = calloc(1, sizeof *service + size)))
        return service;
    memcpy(service->id, id, size);
    if (map_put(&state->services, service->id, service) == 0)
        return service;
    free(service);
    return NULL;
}

static int examine(struct routing_state *state, struct shim *shim, const char *id)
{
    struct service_calls calls;
    struct arena *arena = arena_create();
    json_t *object = service_object(shim, id);
    int result = routing_graph_calls(&state->graph, shim, id, &calls, arena);
    bool wanted = object && (calls.automatic ||
                             FIELD(object, "metadata", "annotations", ROUTING_SET_ANNOTATION));
    struct routed_service *service = result == 0 && wanted ? track(state, id) : NULL;
    if (service)
        read_service(service, object, &calls);
    else if (!wanted)
        free(map_remove(&state->services, id));
    json_decref(object);
    arena_destroy(arena);
    return wanted && !service ? -1 : result;
}

/*
 * A server-side apply that is not forced changes or removes only what no other manager has set.
 * The uid keeps it from making the Service anew. Gives the HTTP status, or 0 if no answer came.
 */
static int apply(struct shim *shim, const json_t *object, const char *value, struct arena *arena,
                 struct error *err)
{
    const char *namespace = object_namespace(object), *name = object_name(object);
    struct api_request request = {
        .method = "PATCH",
        .path = api_path(arena, "/api/v1/namespaces/%s/services/%s?fieldManager=" FIELD_MANAGER,
                         namespace, name),
        .content_type = API_APPLY_PATCH,
        .timeout = WRITE_SECONDS,
        .want_reply = true,
    };
    json_t *body = json_pack(
        "{ss ss s{ss ss ss so*} so*}", "apiVersion", "v1", "kind", "Service", "metadata",
        "namespace", namespace, "name", name, "uid", FIELD_TEXT(object, "metadata", "uid"),
        "annotations", value ? json_pack("{ss}", ROUTING_SET_ANNOTATION, value) : NULL, "spec",
        value ? json_pack("{ss}", "trafficDistribution", value) : NULL);
    bool written = api_write(shim->api, &request, body, err) == 0;
    bool kept = written && !value &&
                FIELD(request.reply, "metadata", "annotations", ROUTING_SET_ANNOTATION);
    json_decref(request.reply);
    if (kept)
        error_format(err, "another field manager has set it too, as by applying a manifest");
    return kept ? 409 : request.status;
}

static void announce_change(struct shim *shim, const struct routed_service *service,
                            const json_t *object, enum routing mode)
{
    const char *was = distributions[service->finding.present];
    if (mode == ROUTING_SPREAD && !service->ours)
        return; /* only the mark went */
    log_info("the routing of %s is now %s", service->id, routing_name(mode));
    metrics_record(shim->metrics, &changes_metric, mode == ROUTING_SPREAD ? "taken_back" : "set",
                   1);
    if (mode != ROUTING_SPREAD)
        announce(shim, object, "RoutingSet", false,
                 "Set trafficDistribution: %s, which keeps %.0f%% more of its calls on their node",
                 distributions[mode], 100 * service->saved);
    else if (service->automatic && service->finding.overloaded)
        announce(shim, object, "RoutingTakenBack", false,
                 "Removed trafficDistribution: %s, since a ready replica took %.2f times its share "
                 "of the calls, and max-load is %g",
                 was, service->load, service->max_load);
    else
        announce(shim, object, "RoutingTakenBack", false, "Removed trafficDistribution, since %s",
                 service->automatic ? "it no longer saves anything"
                                    : "its routing is no longer left to Stowage");
}

static int write_mode(struct shim *shim, struct routed_service *service, const json_t *object,
                      enum routing mode, struct arena *arena, struct error *err)
{
    int status = apply(shim, object, distributions[mode], arena, err);
    bool refused = status / 100 == 4 && status != 429;
    if (status / 100 != 2 && !refused)
        return error_wrap(err, "%s", service->id);
    service->rest_until = clock_now() + (refused ? REFUSED_SECONDS : WRITE_SECONDS);
    if (status == 409 && !service->automatic)
        service->rest_until = INFINITY; /* the user applied our mark too, so the value is theirs */
    else if (refused)
        announce(shim, object, "RoutingFailed", true, "Cannot change its routing to %s: %s",
                 routing_name(mode), err->text);
    else
        announce_change(shim, service, object, mode);
    return 0;
}

static void advise(struct shim *shim, const struct routed_service *service, const json_t *object,
                   enum routing mode)
{
    if (mode == ROUTING_SPREAD) {
        announce(shim, object, "RoutingFailed", true,
                 "Remove its trafficDistribution: a replica takes more than max-load, and Stowage "
                 "may not write to Services (the chart's routing.apply)");
        return;
    }
    announce(shim, object, "RoutingRecommended", false,
             "trafficDistribution: %s would keep %.0f%% more of its calls on their node, within "
             "max-load while its pods stay as they are. Stowage sets it and takes it back with the "
             "chart's routing.apply, on Kubernetes 1.%d or later",
             distributions[mode], 100 * service->saved, ROUTING_LEAST_MINOR);
}

static int act(struct routing_state *state, struct shim *shim, struct routed_service *service,
               bool may_set, struct arena *arena, struct error *err)
{
    double now = clock_now();
    enum routing mode = service->automatic
                            ? routing_decide(&service->history, service->finding, state->delay, now)
                            : ROUTING_SPREAD;
    bool stale_mark = service->marked && (!service->ours || !service->automatic);
    bool due = stale_mark || (service->automatic && mode != service->finding.present);
    bool writes = mode == ROUTING_SPREAD ? shim->set_routing : may_set;
    bool advises = !writes && (service->finding.overloaded || mode != ROUTING_SPREAD);
    if (!due || now < service->rest_until || !(writes ? shim_active(shim) : advises))
        return 0;
    json_t *object = service_object(shim, service->id);
    int result = object && writes ? write_mode(shim, service, object, mode, arena, err) : 0;
    if (advises) {
        advise(shim, service, object, mode);
        service->rest_until = now + REFUSED_SECONDS;
    }
    json_decref(object);
    return result;
}

/* Overloads come first, since a slow API server makes the others wait. */
static int act_on_all(struct routing_state *state, struct shim *shim, struct arena *arena,
                      struct error *err)
{
    bool may_set = !cache_options(shim->cache).recommend_routing;
    int counts[COUNT_OF(distributions)] = {0};
    int result = 0;
    for (int urgent = 1; urgent >= 0; urgent--) {
        size_t at = 0;
        for (const struct map_entry *entry; (entry = map_next(&state->services, &at));) {
            struct routed_service *service = entry->value;
            if (service->finding.overloaded != urgent)
                continue;
            counts[service->finding.present] += service->automatic;
            result |= act(state, shim, service, may_set, arena, err);
        }
    }
    for (size_t mode = 0; mode < COUNT_OF(distributions); mode++) {
        if (mode == ROUTING_SPREAD || distributions[mode])
            metrics_record(shim->metrics, &services_metric, routing_name(mode), counts[mode]);
    }
    return result;
}

static void forget(void *context)
{
    struct routing_state *state = context;
    size_t at = 0;
    for (const struct map_entry *entry; (entry = map_next(&state->services, &at));)
        free(entry->value);
    map_clear(&state->services);
    routing_graph_clear(&state->graph);
}

static int run(void *context, struct shim *shim, struct arena *arena, struct error *err)
{
    struct routing_state *state = context;
    json_t *affected = json_object();
    int result = routing_graph_update(&state->graph, shim, affected, err);
    EACH_MEMBER (service, affected) {
        if (result == 0 && examine(state, shim, service.key) < 0)
            result = error_no_memory(err);
    }
    json_decref(affected);
    if (result == 0)
        return act_on_all(state, shim, arena, err);
    forget(state); /* changes were missed */
    return -1;
}

static void declare(void *context, struct flag *flags)
{
    struct routing_state *state = context;
    state->delay = 10;
    flags[0] = (struct flag){"routing-delay", .argument = "TIME", .seconds = &state->delay,
                             .help = "how long a mode must be right before it is set (10s)"};
}

static double period(const void *context)
{
    (void)context;
    return 0.5;
}

const struct controller routing_controller = {
    .name = "routing",
    .scope = CONTROLLER_LEADER,
    .state_size = sizeof(struct routing_state),
    .declare = declare,
    .period = period,
    .run = run,
    .forget = forget,
};
