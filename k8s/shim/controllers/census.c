#include "k8s/shim/controllers/census.h"

#include "k8s/translate/annotations.h"
#include "util/map.h"

#include <stdlib.h>

#define EFFORT 0.25
#define TIME_LIMIT 20

static bool any_states_demand(const struct objects *objects, const char *kind)
{
    EACH_MEMBER (object, objects_of_kind(objects, kind)) {
        if (annotation_of(object.value, "demand") ||
            annotation_of(FIELD(object.value, "spec", "template"), "demand"))
            return true;
    }
    return false;
}

static bool is_wanted(struct shim *shim)
{
    const struct objects *objects = mirror_lock(shim->mirror);
    bool found = false;
    for (const struct kind *kind = kinds; kind->name && !found; kind++)
        found = (kind->makes_pods || text_equal(kind->name, "Pod")) &&
                any_states_demand(objects, kind->name);
    mirror_unlock(shim->mirror);
    return found;
}

static int pod_compare(const void *left, const void *right)
{
    const PbPod *a = *(const PbPod *const *)left;
    const PbPod *b = *(const PbPod *const *)right;
    int order = strcmp(a->node, b->node);
    return order ? order : strcmp(a->uid, b->uid);
}

static int index_by_id(const struct census *census, struct map *by_id)
{
    for (struct demander *d = census->demanders; d && d < census->demanders + census->count; d++) {
        if (map_put(by_id, d->workload->id, d) < 0)
            return -1;
    }
    return 0;
}

int census_index(struct census *census, const PbCluster *cluster)
{
    census->cluster = cluster;
    for (size_t i = 0; i < cluster->n_workloads; i++) {
        struct demander demander = {.workload = cluster->workloads[i]};
        if (demander.workload->n_demand && !demander.workload->foreign &&
            ARENA_PUSH(census->arena, census->demanders, census->count, demander) < 0)
            return -1;
    }
    struct map by_id = {0};
    int result = index_by_id(census, &by_id);
    for (size_t i = 0; i < cluster->n_pods && result == 0; i++) {
        const PbPod *pod = cluster->pods[i];
        struct demander *demander = map_get(&by_id, pod->workload);
        if (!demander || !*pod->node || pod->terminating)
            continue;
        demander->rolling |= pod->outgoing;
        result = ARENA_PUSH(census->arena, demander->pods, demander->pod_count, pod);
    }
    map_clear(&by_id);
    for (int i = 0; i < census->count; i++) {
        if (census->demanders[i].pod_count)
            qsort(census->demanders[i].pods, census->demanders[i].pod_count, sizeof(PbPod *),
                  pod_compare);
    }
    return result;
}

void census_clear(struct census *census)
{
    arena_destroy(census->arena);
    *census = (struct census){0};
}

int census_take(struct census *census, struct shim *shim, struct error *err)
{
    uint64_t definitions = feed_state(shim->feed).definitions;
    bool wanted = definitions == census->definitions ? census->wanted : is_wanted(shim);
    census_clear(census);
    census->definitions = definitions;
    census->wanted = wanted;
    if (!wanted)
        return 0;
    if (!(census->arena = arena_create()))
        return error_no_memory(err);
    const PbCluster *cluster = shim_cluster(shim, census->arena, err);
    if (!cluster)
        return -1;
    return census_index(census, cluster) < 0 ? error_no_memory(err) : 0;
}

int census_adopt(struct census *census, const PbPlan *plan)
{
    for (int i = 0; i < census->count; i++) {
        census->demanders[i].placements = NULL;
        census->demanders[i].placement_count = 0;
        census->demanders[i].unserved = NULL;
    }
    struct map by_id = {0};
    int result = index_by_id(census, &by_id);
    for (size_t i = 0; i < plan->n_placements && result == 0; i++) {
        struct demander *demander = map_get(&by_id, plan->placements[i]->workload_id);
        if (demander)
            result = ARENA_PUSH(census->arena, demander->placements, demander->placement_count,
                                plan->placements[i]);
    }
    for (size_t i = 0; i < plan->n_unplaced; i++) {
        struct demander *demander = map_get(&by_id, plan->unplaced[i]->workload_id);
        if (demander)
            demander->unserved = plan->unplaced[i]->reason;
    }
    map_clear(&by_id);
    return result;
}

int census_plan(struct census *census, struct shim *shim, enum census_question question,
                const bool *chosen, struct error *err)
{
    PbPlanOptions options = shim_quick_plan();
    for (int i = 0; i < census->count; i++) {
        if (chosen[i] &&
            PB_PUSH(census->arena, &options, resize, census->demanders[i].workload->id) < 0)
            return error_no_memory(err);
    }
    if (question == CENSUS_AFRESH) {
        options.afresh = options.resize;
        options.n_afresh = options.n_resize;
    }
    if (options.n_resize) {
        options.effort = EFFORT;
        options.time_limit = TIME_LIMIT;
    }
    const PbPlan *plan = backend_plan(shim->backend, NULL, &options, census->arena, err);
    if (!plan)
        return -1;
    return census_adopt(census, plan) < 0 ? error_no_memory(err) : 0;
}

int demander_pod_on(const struct demander *demander, const char *node)
{
    for (int i = 0; i < demander->pod_count; i++) {
        if (text_equal(demander->pods[i]->node, node))
            return i;
    }
    return -1;
}

void demander_event(struct shim *shim, const struct demander *demander, const char *reason,
                    bool warning, const char *format, ...)
{
    const PbWorkload *workload = demander->workload;
    char message[1000];
    va_list args;
    va_start(args, format);
    vsnprintf(message, sizeof message, format, args);
    va_end(args);
    shim_event(shim, workload->kind, workload->namespace_, workload->name,
               &(struct event){reason, message, warning});
}
