/* An app's target: the best placement in the room that others leave, with the fewest pods to move.
 */
#include "server/live/plan/surge.h"

#include "util/macros.h"

#include <math.h>

enum {
    ALIGNMENT_PASSES = 2
};

/* The replicas on node `from` of one layout that the other has on node `to`. */
static int overlap(const struct layout *layout, int from, const struct layout *present, int to)
{
    const struct node_view *node = &layout->nodes[from];
    int sum = 0;
    for (int i = 0; i < node->resident_count; i++) {
        int there = layout_count(present, node->residents[i].service, to);
        sum += MIN(node->residents[i].count, there);
    }
    return sum;
}

static bool may_take(const struct layout *layout, int from, int to)
{
    const struct node_view *node = &layout->nodes[from];
    for (int i = 0; i < node->resident_count; i++) {
        if (!service_may_use(&layout->problem->services[node->residents[i].service], to))
            return false;
    }
    return true;
}

/* `scratch` has room for every service. */
static void exchange_nodes(struct layout *layout, int a, int b, struct resident *scratch)
{
    const struct node_view *first = &layout->nodes[a];
    const struct node_view *second = &layout->nodes[b];
    int count = 0;
    while (first->resident_count) {
        struct resident resident = scratch[count++] = first->residents[0];
        layout_remove(layout, resident.service, a, resident.count);
    }
    while (second->resident_count)
        layout_move(layout, second->residents[0].service, b, a, second->residents[0].count);
    for (int i = 0; i < count; i++)
        layout_add(layout, scratch[i].service, b, scratch[i].count);
}

static void try_exchange(struct layout *layout, const struct layout *present, int a, int b,
                         struct resident *scratch)
{
    if (overlap(layout, a, present, b) + overlap(layout, b, present, a) <=
            overlap(layout, a, present, a) + overlap(layout, b, present, b) ||
        !may_take(layout, a, b) || !may_take(layout, b, a))
        return;
    int64_t violations = layout->violations;
    double value = layout_value(layout);
    exchange_nodes(layout, a, b, scratch);
    if (layout_overfull(layout, a) || layout_overfull(layout, b) ||
        layout->violations > violations || layout_value(layout) > value + 1e-6 * fabs(value))
        exchange_nodes(layout, a, b, scratch);
}

/* A search takes any of several equal nodes. This gives each node's replicas the one where most of
 * them already are. */
static void align(const struct drafting *drafting, const struct layout *present)
{
    struct layout *layout = drafting->layout;
    int nodes = layout->problem->node_count;
    struct resident *scratch =
        ARENA_NEW(drafting->arena, struct resident, layout->problem->service_count);
    for (int i = 0; scratch && i < ALIGNMENT_PASSES * nodes; i++) {
        int a = i % nodes;
        if (search_expired(&drafting->search))
            return;
        for (int b = 0; b < nodes && layout->nodes[a].resident_count; b++) {
            if (present->nodes[b].resident_count && b != a)
                try_exchange(layout, present, a, b, scratch);
        }
    }
}

static void start_from(struct drafting *drafting, struct arrangement arrangement)
{
    layout_clear(drafting->layout);
    drafts_load(drafting->layout, drafting->model, drafting->scope, arrangement);
}

static struct plan_draft draft_afresh(struct drafting *drafting, struct arrangement planned)
{
    struct layout *present = layout_create(drafting->search.problem, drafting->arena);
    layout_clear(drafting->layout);
    struct plan_draft found = draft_with_surge_room(drafting);
    if (!found.plan || !present)
        return found;
    drafts_load(present, drafting->model, drafting->scope, planned);
    align(drafting, present);
    return draft_choose(draft_as_is(drafting), found, LEAST_GAIN * fabs(found.value));
}

/*
 * From the furthest to the nearest: a new search, a repair, the last target, and no change. A
 * target leaves the surge room that rollouts do, or they could never reach it. But that room alone
 * is no reason to move a pod.
 */
static struct plan_draft draft_target(struct drafting *drafting, void *context)
{
    struct live_snapshot *snapshot = context;
    drafting->weighs_risk = true;
    struct plan_draft best = draft_afresh(drafting, snapshot->planned);
    snapshot->value_floor =
        drafts_value_floor(drafting->group->objective, drafting->search.problem);
    double allowance = value_margin(LEAST_GAIN, best.value, snapshot->value_floor);
    start_from(drafting, snapshot->planned);
    best = draft_choose(draft_by_search(drafting), best, allowance);
    start_from(drafting, snapshot->target);
    if (drafting->layout->missing == 0)
        best = draft_choose(draft_as_is(drafting), best, allowance);
    drafting->weighs_risk = false;
    best.risk = 0;
    start_from(drafting, snapshot->planned);
    return draft_choose(draft_as_is(drafting), best, allowance);
}

struct planning *snapshot_target(struct live_snapshot *snapshot, struct error *err)
{
    for (size_t i = 0; i < snapshot->cluster.n_workloads; i++) {
        if (PB_PUSH(snapshot->arena, &snapshot->options, afresh,
                    snapshot->cluster.workloads[i]->id) < 0) {
            error_no_memory(err);
            return NULL;
        }
    }
    return drafts_plan(snapshot, 0, draft_target, snapshot, err);
}
