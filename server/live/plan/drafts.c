#include "server/live/plan/drafts.h"

#include "server/live/definition.h"
#include "server/live/plan/surge.h"
#include "solver/solve.h"
#include "util/macros.h"

#include <math.h>

/* Of an app's bytes. Good plans under `production` send about this share between nodes. */
#define FLOOR_SHARE 0.04

struct drafter_call {
    drafter draft;
    void *context;
    const struct live_snapshot *snapshot;
    size_t staying; /* the first of its old pods, which take room */
};

/* By node. NULL when memory runs out. */
static struct soft_amounts *sum_requests(PbPod *const *pods, size_t first, size_t end,
                                         const struct model *model, const struct problem *problem)
{
    struct soft_amounts *sums = ARENA_NEW(model->arena, struct soft_amounts, problem->node_count);
    for (size_t i = first; sums && i < end; i++) {
        const PbPod *pod = pods[i];
        int n = map_get_index(&model->node_index, pod->node);
        for (int r = 0; n >= 0 && r < SOFT_RESOURCE_COUNT; r++)
            sums[n].of[r] +=
                amount_named(pod->requests, pod->n_requests, problem->resource_names[r]);
    }
    return sums;
}

static struct soft_amounts largest_requests(const struct problem *problem)
{
    struct soft_amounts largest = {0};
    for (int s = 0; s < problem->service_count; s++) {
        for (int r = 0; r < SOFT_RESOURCE_COUNT; r++)
            largest.of[r] = MAX(largest.of[r], problem->services[s].requests[r]);
    }
    return largest;
}

/* Another app's pod counts only if the node has room for one more like it. */
static struct soft_amounts *surge_rooms(const struct live_snapshot *snapshot,
                                        const struct model *model, const struct problem *problem,
                                        const struct soft_amounts *staying)
{
    struct soft_amounts *rooms = ARENA_NEW(model->arena, struct soft_amounts, problem->node_count);
    struct soft_amounts own = largest_requests(problem);
    for (int n = 0; rooms && n < problem->node_count; n++)
        rooms[n] = own;
    for (size_t i = 0; rooms && i < snapshot->cluster.n_pods; i++) {
        const PbPod *pod = snapshot->cluster.pods[i];
        int n = map_get_index(&model->node_index, pod->node);
        for (int r = 0; n >= 0 && r < SOFT_RESOURCE_COUNT; r++) {
            int64_t request =
                amount_named(pod->requests, pod->n_requests, problem->resource_names[r]);
            if (request <= problem->nodes[n].room[r] + staying[n].of[r])
                rooms[n].of[r] = MAX(rooms[n].of[r], request);
        }
    }
    return rooms;
}

/* max-fill is about where a rollout ends, so for as long as old pods stay, they use the reserve. */
static int lend_reserve(const struct soft_amounts *staying, struct problem *problem,
                        struct arena *arena)
{
    struct node *nodes = arena_copy(arena, problem->nodes, problem->node_count, sizeof *nodes);
    if (!nodes)
        return -1;
    for (int n = 0; n < problem->node_count; n++) {
        for (int r = 0; r < SOFT_RESOURCE_COUNT; r++)
            nodes[n].reserve[r] = MAX(nodes[n].reserve[r] - staying[n].of[r], 0);
    }
    problem->nodes = nodes;
    return 0;
}

static struct plan *solve_group(void *context, struct planning *planning, const struct group *group,
                                struct scope *scope, struct error *err)
{
    const struct drafter_call *call = context;
    struct arena *arena = arena_create();
    struct problem *problem = &scope->problem;
    const struct model *model = &planning->model;
    PbPod *const *old = call->snapshot->leaving;
    const struct soft_amounts *staying = sum_requests(old, 0, call->staying, model, problem);
    const struct soft_amounts *gone =
        sum_requests(old, call->staying, call->snapshot->n_leaving, model, problem);
    const struct soft_amounts *surge_room =
        staying ? surge_rooms(call->snapshot, model, problem, staying) : NULL;
    bool ready = surge_room && gone &&
                 (call->staying == 0 || lend_reserve(staying, problem, model->arena) == 0);
    struct drafting drafting = {
        .snapshot = call->snapshot,
        .model = model,
        .group = group,
        .scope = scope,
        .search = planning_search(planning, problem),
        .staying = staying,
        .gone = gone,
        .surge_room = surge_room,
        .arena = arena,
        .err = err,
    };
    struct plan *plan = NULL;
    drafting.layout = ready ? layout_create(problem, arena) : NULL;
    if (drafting.layout && layout_score_with(drafting.layout, group->objective->scorer) == 0)
        plan = call->draft(&drafting, call->context).plan;
    else
        error_no_memory(err);
    arena_destroy(arena);
    return plan;
}

struct planning *drafts_plan(const struct live_snapshot *snapshot, size_t leaving, drafter draft,
                             void *context, struct error *err)
{
    PbCluster *cluster = arena_copy(snapshot->arena, &snapshot->cluster, 1, sizeof *cluster);
    size_t staying = snapshot->cluster.n_pods;
    PbPod **pods = ARENA_NEW(snapshot->arena, PbPod *, staying + leaving);
    if (!cluster || !pods) {
        error_no_memory(err);
        return NULL;
    }
    for (size_t i = 0; i < staying + leaving; i++)
        pods[i] = i < staying ? cluster->pods[i] : snapshot->leaving[i - staying];
    cluster->pods = pods;
    cluster->n_pods = staying + leaving;
    struct drafter_call call = {draft, context, snapshot, leaving};
    struct live_hooks hooks = {.solve = solve_group, .context = &call};
    struct planning_request request = {cluster, &snapshot->options, &hooks, snapshot->cancelled};
    return planning_run(&request, snapshot->arena, err);
}

double drafts_bytes(const struct problem *problem)
{
    double bytes = 0;
    for (int e = 0; e < problem->edge_count; e++)
        bytes += problem->edges[e].bytes;
    return bytes;
}

double drafts_value_floor(const struct objective *objective, const struct problem *problem)
{
    return objective->counts_traffic ? FLOOR_SHARE * drafts_bytes(problem) : 0;
}

bool drafts_has_max_fill(const struct problem *problem, int node)
{
    return problem->nodes[node].reserve[RESOURCE_CPU] > 0;
}

const PbWorkload *drafts_spec(const struct drafting *drafting, int service)
{
    return drafting->model->workloads[drafting->scope->workload_of[service]].spec;
}

int64_t drafts_final_room(const struct drafting *drafting, int node, int resource)
{
    return drafting->layout->nodes[node].room[resource] + drafting->staying[node].of[resource];
}

bool drafts_locate(const struct model *model, const struct scope *scope,
                   const struct arranged_count *item, struct placement *placement)
{
    int w = map_get_index(&model->workload_index, item->workload);
    *placement = (struct placement){
        .service = w < 0 ? -1 : scope->service_of[w],
        .node = map_get_index(&model->node_index, item->node),
        .replicas = item->replicas,
    };
    return placement->service >= 0 && placement->node >= 0;
}

void drafts_load(struct layout *layout, const struct model *model, const struct scope *scope,
                 struct arrangement arrangement)
{
    for (int i = 0; i < arrangement.count; i++) {
        struct placement placement;
        if (drafts_locate(model, scope, &arrangement.items[i], &placement))
            layout_load(layout, &(struct plan){.placements = &placement, .placement_count = 1});
    }
}

void drafts_load_plan(const struct drafting *drafting, const struct plan *plan)
{
    layout_clear(drafting->layout);
    layout_load(drafting->layout, plan);
}

static struct plan *stored(const struct drafting *drafting)
{
    struct plan *plan = plan_create(&drafting->scope->problem);
    if (!plan || layout_store(drafting->layout, plan) < 0) {
        plan_destroy(plan);
        error_no_memory(drafting->err);
        return NULL;
    }
    plan_sort(plan);
    return plan;
}

static struct plan_draft graded(const struct drafting *drafting, struct plan *plan)
{
    const struct layout *layout = drafting->layout;
    return (struct plan_draft){plan, layout->missing, layout->violations, layout_value(layout),
                               drafting->weighs_risk ? surge_risk(drafting, plan) : 0};
}

struct plan_draft draft_as_is(struct drafting *drafting)
{
    struct plan *plan = stored(drafting);
    if (plan && solve_finish(drafting->group->objective, &drafting->scope->problem, plan,
                             drafting->err) == 0)
        return graded(drafting, plan);
    plan_destroy(plan);
    return (struct plan_draft){0};
}

/* With nothing to keep, this is the very search that an offline plan makes. */
struct plan_draft draft_by_search(struct drafting *drafting)
{
    struct search search = drafting->search;
    struct plan *start = NULL;
    if (drafting->layout->missing < problem_free_replicas(search.problem) &&
        !(search.start = start = stored(drafting)))
        return (struct plan_draft){0};
    struct plan *plan =
        solve(drafting->group->objective, drafting->group->algorithm, &search, drafting->err);
    plan_destroy(start);
    if (!plan)
        return (struct plan_draft){0};
    drafts_load_plan(drafting, plan);
    return graded(drafting, plan);
}

struct plan_draft draft_completed(struct drafting *drafting)
{
    struct plan_draft draft = {0};
    if (drafting->layout->missing == 0)
        draft = draft_as_is(drafting);
    return draft.plan ? draft : draft_by_search(drafting);
}

bool draft_rivals(struct plan_draft a, struct plan_draft b, double allowance)
{
    if (!a.plan || !b.plan)
        return a.plan;
    if (a.missing != b.missing)
        return a.missing < b.missing;
    if (a.violations != b.violations)
        return a.violations < b.violations;
    return a.value + a.risk <= b.value + b.risk + allowance + ROUNDING * fabs(b.value);
}

struct plan_draft draft_choose(struct plan_draft preferred, struct plan_draft other,
                               double allowance)
{
    bool rivals = draft_rivals(preferred, other, allowance);
    plan_destroy(rivals ? other.plan : preferred.plan);
    return rivals ? preferred : other;
}
