/* Gives each bound replica its rank for a scale-down. */
#include "planner/ranks.h"
#include "planner/result.h"

/* Sets `ends` to the position after each spot's last pod. Both have room for every pod. */
static void group_by_node(const struct workload *workload, struct spots *spots, int *ends)
{
    for (int i = 0; i < workload->pod_count; i++) {
        if (i == 0 || workload->pods[i].node != workload->pods[i - 1].node)
            spots->items[spots->count++].node = workload->pods[i].node;
        spots->items[spots->count - 1].count++;
        ends[spots->count - 1] = i + 1;
    }
}

static int add_workload(struct ranker *ranker, int w, PbPlan *result)
{
    struct arena *arena = ranker->planning->model.arena;
    const struct workload *workload = &ranker->planning->model.workloads[w];
    struct spots spots = {ARENA_NEW(arena, struct spot, workload->pod_count), 0};
    int *ends = ARENA_NEW(arena, int, workload->pod_count);
    struct ranking ranking;
    if (!spots.items || !ends)
        return -1;
    group_by_node(workload, &spots, ends);
    if (ranker_rank(ranker, w, spots, &ranking) < 0)
        return -1;
    for (int i = 0; i < ranking.count; i++) {
        PbPodRank *out = pb_pod_rank_new(arena);
        if (!out || PB_PUSH(arena, result, ranks, out) < 0)
            return -1;
        out->uid = workload->pods[--ends[ranking.items[i].spot]].spec->uid;
        out->rank = ranking.items[i].rank;
    }
    return 0;
}

int result_add_ranks(struct planning *planning, PbPlan *result)
{
    struct ranker ranker = {.planning = planning};
    for (int w = 0; w < planning->model.workload_count; w++) {
        if (planning->model.workloads[w].pod_count > 1 && add_workload(&ranker, w, result) < 0)
            return -1;
    }
    return 0;
}
