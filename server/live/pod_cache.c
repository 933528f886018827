#include "server/live/pod_cache.h"

#include "util/text.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

void pod_cache_init(struct pod_cache *cache)
{
    *cache = (struct pod_cache){0};
    STAILQ_INIT(&cache->retired);
}

void pod_cache_retire(struct pod_cache *cache, struct definition *definition)
{
    if (!definition)
        return;
    definition->retired = cache->jobs;
    STAILQ_INSERT_TAIL(&cache->retired, definition, link);
}

void pod_cache_collect(struct pod_cache *cache, uint64_t oldest_job)
{
    struct definition *first = NULL;
    while ((first = STAILQ_FIRST(&cache->retired)) && first->retired < oldest_job) {
        STAILQ_REMOVE_HEAD(&cache->retired, link);
        definition_destroy(first);
    }
}

static void pod_destroy(struct pod_state *pod)
{
    free(pod->name);
    free(pod->reason);
    free(pod);
}

static void count_destroy(struct node_count *count)
{
    free(count->place_costs);
    free(count);
}

void pod_cache_clear(struct pod_cache *cache)
{
    struct map_entry *entry = NULL;
    for (size_t at = 0; (entry = map_next(&cache->pods, &at));)
        pod_destroy(entry->value);
    for (size_t at = 0; (entry = map_next(&cache->templates, &at));) {
        pod_cache_retire(cache, ((struct pod_template *)entry->value)->definition);
        free(entry->value);
    }
    for (size_t at = 0; (entry = map_next(&cache->workloads, &at));) {
        struct workload_state *workload = entry->value;
        for (struct node_count *count = LIST_FIRST(&workload->counts), *next; count; count = next) {
            next = LIST_NEXT(count, of_workload);
            count_destroy(count);
        }
        pod_cache_retire(cache, workload->definition);
        map_clear(&workload->referrers);
        free(workload);
    }
    for (size_t at = 0; (entry = map_next(&cache->nodes, &at));) {
        pod_cache_retire(cache, ((struct node_state *)entry->value)->definition);
        free(entry->value);
    }
    pod_cache_collect(cache, UINT64_MAX);
    map_clear(&cache->pods);
    map_clear(&cache->templates);
    map_clear(&cache->workloads);
    map_clear(&cache->nodes);
}

struct workload_state *pod_cache_workload(struct pod_cache *cache, const char *id)
{
    return RECORD_FOR(&cache->workloads, id, struct workload_state, id);
}

struct node_state *pod_cache_node(struct pod_cache *cache, const char *name)
{
    return RECORD_FOR(&cache->nodes, name, struct node_state, name);
}

/* Either list can be long, but not both, so they are walked side by side. */
struct node_count *node_count_find(const struct workload_state *workload,
                                   const struct node_state *node)
{
    struct node_count *here = node ? LIST_FIRST(&node->counts) : NULL;
    struct node_count *own = LIST_FIRST(&workload->counts);
    for (; here && own; here = LIST_NEXT(here, on_node), own = LIST_NEXT(own, of_workload)) {
        if (here->workload == workload)
            return here;
        if (own->node == node)
            return own;
    }
    return NULL;
}

struct node_count *node_count_of(struct workload_state *workload, struct node_state *node)
{
    struct node_count *count = node_count_find(workload, node);
    if (count || !(count = calloc(1, sizeof *count)))
        return count;
    count->workload = workload;
    count->node = node;
    LIST_INSERT_HEAD(&workload->counts, count, of_workload);
    LIST_INSERT_HEAD(&node->counts, count, on_node);
    return count;
}

static int64_t requested(const struct pod_state *pod, const char *resource)
{
    const PbPod *spec = pod_spec(pod);
    const PbWorkload *owner = spec->n_requests == 0 && pod->workload ? pod->workload->spec : NULL;
    return owner ? amount_named(owner->requests, owner->n_requests, resource)
                 : amount_named(spec->requests, spec->n_requests, resource);
}

const char *node_lacks(const struct node_state *node, const PbWorkload *wanted)
{
    const PbNode *spec = node_spec(node);
    for (size_t r = 0; r < wanted->n_requests; r++) {
        const PbAmount *request = wanted->requests[r];
        int64_t left = amount_named(spec->capacity, spec->n_capacity, request->name);
        for (const struct pod_state *pod = LIST_FIRST(&node->pods); pod && left >= request->value;
             pod = LIST_NEXT(pod, on_node))
            left -= requested(pod, request->name);
        if (request->value && left < request->value)
            return request->name;
    }
    return NULL;
}

void pod_cache_tidy_node(struct pod_cache *cache, struct node_state *node)
{
    if (node && !node->definition && LIST_EMPTY(&node->pods) && LIST_EMPTY(&node->counts))
        free(map_remove(&cache->nodes, node->name));
}

void pod_cache_tidy_count(struct pod_cache *cache, struct node_count *count)
{
    if (!count || count->present || count->outgoing || count->terminating || count->vacated ||
        count->planned || count->target)
        return;
    LIST_REMOVE(count, on_node);
    LIST_REMOVE(count, of_workload);
    pod_cache_tidy_node(cache, count->node);
    count_destroy(count);
}

void pod_cache_tidy_workload(struct pod_cache *cache, struct workload_state *workload)
{
    if (!workload || workload->definition || workload->referrers.count ||
        !LIST_EMPTY(&workload->pods) || !LIST_EMPTY(&workload->counts))
        return;
    map_clear(&workload->referrers);
    free(map_remove(&cache->workloads, workload->id));
}

static void tidy_template(struct pod_cache *cache, struct pod_template *template)
{
    if (!template || template->users)
        return;
    pod_cache_retire(cache, template->definition);
    free(map_remove(&cache->templates, template->key));
}

static struct pod_template *template_for(struct pod_cache *cache, const PbPod *spec)
{
    PbPod shared = *spec;
    shared.uid = shared.name = shared.node = pb_text("");
    uint64_t digest = pb_hash(HASH_START, &shared);
    char key[17];
    snprintf(key, sizeof key, "%" PRIx64, digest);
    struct pod_template *template = RECORD_FOR(&cache->templates, key, struct pod_template, key);
    if (!template || template->definition ||
        (template->definition = definition_create(&shared, digest)))
        return template;
    tidy_template(cache, template);
    return NULL;
}

/* Enters the pod in every sum, or with -1 takes it out. */
static void tally(struct pod_cache *cache, const struct pod_state *pod, int delta)
{
    const PbPod *spec = pod_spec(pod);
    pod->template->users += delta;
    if (pod->workload && pod->reservation)
        pod->workload->reservations += delta;
    cache->holds += pod_is_held(pod) ? delta : 0;
    if (pod->workload && !pod->reservation && pod_is_held(pod))
        pod->workload->held += delta;
    if (pod->node)
        pod->node->cpu_requested +=
            delta * (double)amount_named(spec->requests, spec->n_requests, "cpu");
    if (!pod->count) {
        if (pod->workload && !pod_is_leaving(pod)) {
            pod->workload->waiting += delta;
            cache->waiting += delta;
        }
    } else if (spec->terminating) {
        pod->count->terminating += delta;
    } else if (spec->outgoing) {
        pod->count->outgoing += delta;
        pod->count->workload->outgoing += delta;
    } else {
        pod->count->present += delta;
        pod->count->workload->present += delta;
    }
}

/* What a pod points to. */
struct pod_links {
    struct pod_template *template; /* NULL for a pod that is not entered */
    struct workload_state *workload;
    struct node_state *node;
    struct node_count *count;
    bool bound;
};

static void tidy_links(struct pod_cache *cache, struct pod_links links)
{
    if (links.count)
        pod_cache_tidy_count(cache, links.count);
    else
        pod_cache_tidy_node(cache, links.node);
    pod_cache_tidy_workload(cache, links.workload);
    tidy_template(cache, links.template);
}

/* The one place where a pod's counts change. */
static void relink(struct pod_cache *cache, struct pod_state *pod, struct pod_links next)
{
    struct pod_links before = {pod->template, pod->workload, pod->node, pod->count, pod->bound};
    if (pod->template)
        tally(cache, pod, -1);
    if (pod->node)
        LIST_REMOVE(pod, on_node);
    if (pod->workload)
        LIST_REMOVE(pod, of_workload);
    pod->template = next.template;
    pod->workload = next.workload;
    pod->node = next.node;
    pod->count = next.count;
    pod->bound = next.bound;
    if (pod->node)
        LIST_INSERT_HEAD(&pod->node->pods, pod, on_node);
    if (pod->workload)
        LIST_INSERT_HEAD(&pod->workload->pods, pod, of_workload);
    if (pod->template)
        tally(cache, pod, 1);
    tidy_links(cache, before);
}

/* False when memory runs out. */
static bool link_node(struct pod_cache *cache, struct pod_links *links, const char *node)
{
    if (!node)
        return true;
    links->node = pod_cache_node(cache, node);
    if (!links->node || !links->workload)
        return links->node;
    return (links->count = node_count_of(links->workload, links->node));
}

static void set_timer(struct pod_cache *cache, struct pod_state *pod, double expires)
{
    if (pod->expires != 0)
        LIST_REMOVE(pod, timed);
    pod->expires = expires;
    if (expires != 0)
        LIST_INSERT_HEAD(&cache->timed, pod, timed);
}

static struct pod_state *find_or_add(struct pod_cache *cache, const PbPod *spec)
{
    struct pod_state *pod = RECORD_FOR(&cache->pods, spec->uid, struct pod_state, uid);
    if (pod)
        pod->reservation = text_starts_with(spec->uid, RESERVATION_PREFIX);
    if (!pod || pod->name || (pod->name = strdup(spec->name)))
        return pod;
    free(map_remove(&cache->pods, spec->uid));
    return NULL;
}

struct pod_state *pod_cache_put(struct pod_cache *cache, const PbPod *spec)
{
    struct pod_state *pod = map_get(&cache->pods, spec->uid);
    const char *hold = pod && pod_is_held(pod) && !spec->terminating ? pod->node->name : NULL;
    struct pod_links next = {.template = template_for(cache, spec), .bound = *spec->node};
    bool ready = next.template &&
                 (!*spec->workload || (next.workload = pod_cache_workload(cache, spec->workload)));
    if (!ready || !link_node(cache, &next, next.bound ? spec->node : hold) ||
        !(pod = find_or_add(cache, spec))) {
        tidy_links(cache, next);
        return NULL;
    }
    relink(cache, pod, next);
    pod->unconfirmed = false;
    if (!pod_is_held(pod))
        set_timer(cache, pod, 0);
    return pod;
}

void pod_cache_remove(struct pod_cache *cache, struct pod_state *pod)
{
    set_timer(cache, pod, 0);
    relink(cache, pod, (struct pod_links){0});
    pod_destroy(map_remove(&cache->pods, pod->uid));
}

int pod_cache_hold(struct pod_cache *cache, struct pod_state *pod, const char *node, double expires)
{
    struct pod_links next = {.template = pod->template, .workload = pod->workload};
    if (!link_node(cache, &next, node)) {
        tidy_links(cache, next);
        return -1;
    }
    relink(cache, pod, next);
    set_timer(cache, pod, node || pod->unconfirmed ? expires : 0);
    return 0;
}
