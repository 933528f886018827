#include "k8s/shim/controllers/routing_graph.h"

#include "util/macros.h"
#include "util/map.h"
#include "util/text.h"

#include <math.h>

#define NODE_PREFIX "/Node/"
#define DEFAULT_MAX_LOAD 1.5

static int relate(struct relation *relation, const char *left, const char *right)
{
    if (!relation->by_left)
        relation->by_left = json_object();
    if (!relation->by_right)
        relation->by_right = json_object();
    if (!right || json_object_set(object_member(relation->by_left, left), right, json_true()) < 0)
        return -1;
    return json_object_set(object_member(relation->by_right, right), left, json_true());
}

static void unrelate(struct relation *relation, const char *left)
{
    EACH_MEMBER (right, FIELD(relation->by_left, left)) {
        json_t *lefts = FIELD(relation->by_right, right.key);
        json_object_del(lefts, left);
        if (json_object_size(lefts) == 0)
            json_object_del(relation->by_right, right.key);
    }
    json_object_del(relation->by_left, left);
}

static void relation_clear(const struct relation *relation)
{
    json_decref(relation->by_left);
    json_decref(relation->by_right);
}

void routing_graph_clear(struct routing_graph *graph)
{
    relation_clear(&graph->behind);
    relation_clear(&graph->calls);
    relation_clear(&graph->part_of);
    cache_unsubscribe(&graph->subscription);
    json_decref(graph->places);
    *graph = (struct routing_graph){0};
}

static bool is_auto(const PbEdge *edge)
{
    return edge->routing == PB_ROUTING(AUTO) || edge->recommend_routing;
}

static const char *vertex_of(const PbWorkload *workload, struct arena *arena)
{
    return arena_printf(arena, "%s/%s/%s", workload->namespace_, workload->app, workload->service);
}

static int add_keys(json_t *to, json_t *from)
{
    return from ? json_object_update(to, from) : 0;
}

/* Its own Services, and those that any workload of its vertex calls. */
static int add_affected(const struct routing_graph *graph, const char *id, json_t *affected)
{
    int result = add_keys(affected, FIELD(graph->behind.by_left, id));
    EACH_MEMBER (vertex, FIELD(graph->part_of.by_left, id)) {
        EACH_MEMBER (caller, FIELD(graph->part_of.by_right, vertex.key)) {
            EACH_MEMBER (callee, FIELD(graph->calls.by_left, caller.key))
                result |= add_keys(affected, FIELD(graph->behind.by_left, callee.key));
        }
    }
    return result;
}

static int index_workload(struct routing_graph *graph, const PbWorkload *workload,
                          struct arena *arena)
{
    int result = relate(&graph->part_of, workload->id, vertex_of(workload, arena));
    for (size_t i = 0; i < workload->n_auto_services && !workload->foreign; i++)
        result |= relate(
            &graph->behind, workload->id,
            arena_printf(arena, "%s/Service/%s", workload->namespace_, workload->auto_services[i]));
    for (size_t e = 0; e < workload->n_edges; e++) {
        const PbEdge *edge = workload->edges[e];
        for (size_t i = 0; i < edge->n_workloads && is_auto(edge); i++)
            result |= relate(&graph->calls, workload->id, edge->workloads[i]);
    }
    return result;
}

static int update_workload(struct routing_graph *graph, struct cache *cache, const char *id,
                           json_t *affected, struct arena *arena)
{
    int result = add_affected(graph, id, affected);
    unrelate(&graph->behind, id);
    unrelate(&graph->calls, id);
    unrelate(&graph->part_of, id);
    const PbWorkload *workload = cache_workload(cache, id, arena);
    if (workload)
        result |= index_workload(graph, workload, arena);
    return result | add_affected(graph, id, affected);
}

/* A new reference: the node's zone and site, or `false` if there is no such node. */
static json_t *read_place(struct cache *cache, const char *name, struct arena *arena)
{
    const PbNode *node = cluster_node(cache_lock(cache), name, arena);
    cache_unlock(cache);
    if (!node)
        return json_false();
    return json_pack("{ss ss}", "zone", node->zone, "site", *node->site ? node->site : node->name);
}

/* A node seldom changes its place or goes, so then every Service is looked at again. */
static int update_node(struct routing_graph *graph, struct cache *cache, const char *name,
                       json_t *affected, struct arena *arena)
{
    const json_t *known = FIELD(graph->places, name);
    json_t *place = known ? read_place(cache, name, arena) : NULL;
    bool moved = known && !json_equal(known, place);
    json_decref(place);
    if (!moved)
        return 0;
    json_object_clear(graph->places);
    return add_keys(affected, graph->behind.by_right);
}

static bool names_service(const char *id)
{
    return text_starts_with(id + strcspn(id, "/"), "/Service/");
}

static bool has_auto_services(const PbWorkload *workload)
{
    return workload->n_auto_services > 0;
}

static json_t *poll_changes(struct routing_graph *graph, struct cache *cache, struct error *err)
{
    if (!graph->in_use) {
        json_t *changed = cache_poll(cache, &graph->subscription, has_auto_services, err);
        if (!changed || json_object_size(graph->subscription.selected) == 0)
            return changed;
        json_decref(changed);
        cache_unsubscribe(&graph->subscription);
        graph->in_use = true;
    }
    return cache_poll(cache, &graph->subscription, NULL, err);
}

int routing_graph_update(struct routing_graph *graph, struct shim *shim, json_t *affected,
                         struct error *err)
{
    json_t *changed = poll_changes(graph, shim->cache, err);
    if (!changed)
        return -1;
    int result = 0;
    EACH_MEMBER (id, changed) {
        struct arena *arena = arena_create();
        if (text_starts_with(id.key, NODE_PREFIX))
            result |=
                update_node(graph, shim->cache, id.key + strlen(NODE_PREFIX), affected, arena);
        else if (names_service(id.key))
            result |= json_object_set(affected, id.key, json_true());
        else if (graph->in_use)
            result |= update_workload(graph, shim->cache, id.key, affected, arena);
        result |= arena_failed(arena) ? -1 : 0;
        arena_destroy(arena);
    }
    json_decref(changed);
    return result < 0 ? error_no_memory(err) : 0;
}

/* Gathers the calls to one Service. */
struct call_gatherer {
    struct routing_graph *graph;
    struct shim *shim;
    struct arena *arena;
    const json_t *callees; /* its keys are ids */
    struct service_calls *calls;
    struct map numbers; /* for the names of nodes, zones and sites */
    struct map counted; /* by caller's vertex and edge's name */
};

/* From 1 on, and 0 for "". */
static int number_of(struct call_gatherer *gatherer, const char *name)
{
    int number = *name ? map_get_index(&gatherer->numbers, name) : 0;
    if (number >= 0)
        return number;
    number = (int)gatherer->numbers.count + 1;
    const char *key = arena_strdup(gatherer->arena, name);
    return key && map_put_index(&gatherer->numbers, key, number) == 0 ? number : -1;
}

static int add_pod(struct call_gatherer *gatherer, const PbPod *pod, bool callee)
{
    struct routing_graph *graph = gatherer->graph;
    if (!graph->places)
        graph->places = json_object();
    if (!FIELD(graph->places, pod->node) &&
        json_object_set_new(graph->places, pod->node,
                            read_place(gatherer->shim->cache, pod->node, gatherer->arena)) < 0)
        return -1;
    const json_t *place = FIELD(graph->places, pod->node);
    /* A pod outlives its Node by a minute, and is no endpoint then. But we may see only a pool. */
    if (json_is_false(place) && !gatherer->shim->pooled)
        return 0;
    struct routing_node node = {
        .node = number_of(gatherer, pod->node),
        .site = number_of(gatherer, FIELD_TEXT(place, "site")),
        .zone = number_of(gatherer, FIELD_TEXT(place, "zone")),
        .replicas = callee,
    };
    if (node.node < 0 || node.site < 0 || node.zone < 0)
        return -1;
    return ARENA_PUSH(gatherer->arena, gatherer->calls->nodes, gatherer->calls->count, node);
}

static void note_callee(struct service_calls *calls, const PbWorkload *callee, int ready,
                        int outgoing)
{
    calls->max_load =
        fmin(calls->max_load, callee->max_load > 0 ? callee->max_load : DEFAULT_MAX_LOAD);
    calls->ready += ready;
    calls->surged += MIN(outgoing, MAX(ready - callee->replicas, 0));
}

/* Adds an entry for each ready pod of a workload. */
static int add_ready_pods(struct call_gatherer *gatherer, const char *id, bool callee)
{
    struct service_calls *calls = gatherer->calls;
    const PbCluster *copy = cache_copy_workload(gatherer->shim->cache, id, gatherer->arena);
    if (!copy || copy->n_workloads == 0)
        return 0;
    int result = 0, ready = 0, outgoing = 0;
    for (size_t i = 0; i < copy->n_pods && result == 0; i++) {
        const PbPod *pod = copy->pods[i];
        calls->rolling |= pod->outgoing && !pod->terminating;
        if (!*pod->node || !cache_pod_is_ready(gatherer->shim->cache, pod))
            continue;
        int before = calls->count;
        result = add_pod(gatherer, pod, callee);
        ready += calls->count - before;
        outgoing += pod->outgoing && calls->count > before;
    }
    if (callee)
        note_callee(calls, copy->workloads[0], ready, outgoing);
    return result;
}

static bool reaches(const PbEdge *edge, const json_t *callees)
{
    for (size_t i = 0; i < edge->n_workloads; i++) {
        if (FIELD(callees, edge->workloads[i]))
            return true;
    }
    return false;
}

/* The ready pods of the whole vertex share the bytes. */
static int add_edge(struct call_gatherer *gatherer, const char *vertex, const PbEdge *edge)
{
    struct service_calls *calls = gatherer->calls;
    char *key = arena_printf(gatherer->arena, "%s %s", vertex, edge->name);
    if (key && map_get(&gatherer->counted, key))
        return 0;
    int result = key ? map_put(&gatherer->counted, key, key) : -1;
    int first = calls->count;
    EACH_MEMBER (sender, FIELD(gatherer->graph->part_of.by_right, vertex))
        result |= add_ready_pods(gatherer, sender.key, false);
    for (int i = first; i < calls->count; i++)
        calls->nodes[i].sent = edge->bytes / (calls->count - first);
    return result;
}

static int add_caller(struct call_gatherer *gatherer, const char *id)
{
    const PbWorkload *caller = cache_workload(gatherer->shim->cache, id, gatherer->arena);
    const char *vertex = caller ? vertex_of(caller, gatherer->arena) : NULL;
    int result = 0;
    for (size_t i = 0; vertex && i < caller->n_edges; i++) {
        if (is_auto(caller->edges[i]) && reaches(caller->edges[i], gatherer->callees))
            result |= add_edge(gatherer, vertex, caller->edges[i]);
    }
    return result;
}

int routing_graph_calls(struct routing_graph *graph, struct shim *shim, const char *service,
                        struct service_calls *calls, struct arena *arena)
{
    const json_t *callees = FIELD(graph->behind.by_right, service);
    *calls = (struct service_calls){0};
    if (!callees)
        return 0;
    *calls = (struct service_calls){.automatic = true, .max_load = INFINITY};
    struct call_gatherer gatherer = {graph, shim, arena, callees, calls, {0}, {0}};
    int result = 0;
    EACH_MEMBER (callee, callees) {
        result |= add_ready_pods(&gatherer, callee.key, true);
        EACH_MEMBER (caller, FIELD(graph->calls.by_right, callee.key))
            result |= add_caller(&gatherer, caller.key);
    }
    map_clear(&gatherer.numbers);
    map_clear(&gatherer.counted);
    calls->count = routing_merge(calls->nodes, calls->count);
    return arena_failed(arena) ? -1 : result;
}
