/* What must hold of any translation, whatever the input. */
#pragma once

#include "k8s/translate/quantity.h"
#include "k8s/translate/translate.h"
#include "tests/fuzz/fuzz.h"

static inline void must_be_measure(double value)
{
    MUST(value >= 0 && value <= (double)QUANTITY_MOST);
}

static inline void must_be_sound_workload(const PbWorkload *workload)
{
    MUST(workload->replicas >= 0 && workload->replicas <= TRANSLATE_MOST_REPLICAS);
    MUST(workload->miss_rate >= 0 && workload->miss_rate < 1 && workload->max_per_node >= 0);
    const double measures[] = {workload->work,       workload->holds,
                               workload->deadline,   workload->request_size,
                               workload->state_size, (double)workload->memory_per_client};
    for (size_t i = 0; i < sizeof measures / sizeof *measures; i++)
        must_be_measure(measures[i]);
    for (size_t i = 0; i < workload->n_requests; i++)
        must_be_measure((double)workload->requests[i]->value);
    for (size_t i = 0; i < workload->n_edges; i++)
        must_be_measure(workload->edges[i]->bytes);
    for (size_t i = 0; i < workload->n_demand; i++)
        must_be_measure(workload->demand[i]->rate);
}

/* Files may be refused. A live cluster may not. */
static inline void must_translate_soundly(const struct objects *objects, const char *scheduler)
{
    const struct translate_options options = {.scheduler_name = scheduler};
    struct arena *arena = arena_create();
    struct error err;
    const PbCluster *cluster = translate_cluster(objects, &options, arena, &err);
    MUST(cluster || !scheduler);
    for (size_t i = 0; cluster && i < cluster->n_workloads; i++)
        must_be_sound_workload(cluster->workloads[i]);
    MUST(!cluster || pb_clone(arena, cluster));
    arena_destroy(arena);
}
