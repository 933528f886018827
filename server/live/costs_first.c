/* The deletion cost that a pod gets with its Binding, which takes no write of its own. */
#include "server/live/state.h"

#include "util/macros.h"

/* The places that a scale-up has added so far make the value worse, and so must not decide it. */
static bool was_well_placed(const struct live_app *app)
{
    const struct workload_state *workload = NULL;
    LIST_FOREACH (workload, &app->workloads, in_app) {
        if (workload->undoes_scale_up)
            return true;
    }
    return app_is_well_placed(app);
}

void costs_note_scale_up(struct workload_state *workload)
{
    workload->undoes_scale_up = was_well_placed(workload->app);
}

/* The pods on a node that have their cost keep the best of its ranks. */
void costs_set_places(struct live *live, struct workload_state *workload, const struct model *model,
                      struct spots spots, struct ranking ranking)
{
    for (int i = 0; i < ranking.count; i++) {
        struct spot spot = spots.items[ranking.items[i].spot];
        struct node_count *count =
            node_count_find(workload, map_get(&live->cache.nodes, model->nodes[spot.node].name));
        if (!count || count->place_cost_count == node_count_free(count))
            continue;
        if (count->place_cost_count == 0) {
            free(count->place_costs);
            count->place_costs = calloc(node_count_free(count), sizeof *count->place_costs);
        }
        if (count->place_costs)
            count->place_costs[count->place_cost_count++] =
                ranking.items[i].rank - ranking.items[ranking.count - 1].rank;
    }
}

static bool is_scale_up(const struct workload_state *workload)
{
    return workload->ranked && !workload->outgoing &&
           MIN(workload->present, workload->spec->replicas) > workload->ranked;
}

/* Until a review has ranked it, the pod of a scale-up goes first: that undoes the scale-up. */
static int scale_up_cost(struct pod_state *pod)
{
    struct workload_state *workload = pod->workload;
    if (workload->undoes_scale_up)
        pod->added_to = workload->ranked;
    /* Below any rank, since costs reach the API server late and in no order. */
    return workload->lowest_cost = MIN(workload->lowest_cost, -workload->spec->replicas) - 1;
}

int costs_first(struct pod_state *pod)
{
    struct node_count *count = pod->count;
    if (pod->cost != 0 || !pod_is_replica(pod) || !pod->workload->app)
        return pod->cost;
    if (is_scale_up(pod->workload))
        pod->cost = scale_up_cost(pod);
    else if (count->place_cost_count)
        pod->cost = count->place_costs[--count->place_cost_count];
    return pod->cost;
}

void costs_note_gone(const struct pod_state *gone)
{
    struct workload_state *workload = gone->workload;
    if (gone->added_to || !workload->undoes_scale_up)
        return;
    struct pod_state *pod = NULL;
    LIST_FOREACH (pod, &workload->pods, of_workload)
        pod->added_to = 0;
    workload->undoes_scale_up = false;
}
