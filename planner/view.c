#include "planner/view.h"

#include "util/macros.h"

/* Unfixes the replicas of all services but the outside ones, and gives their room back. */
static void release_fixed(struct problem *problem)
{
    /* problem_freeze_sized made these copies, so they may be changed. */
    struct service *services = (struct service *)problem->services;
    for (int s = 0; s < problem->service_count; s++) {
        struct service *service = &services[s];
        for (; !service->outside && service->fixed_count; service->fixed_count--) {
            struct spot spot = service->fixed[service->fixed_count - 1];
            int64_t *room = (int64_t *)problem->nodes[spot.node].room;
            int64_t *assumed = (int64_t *)problem->nodes[spot.node].assumed;
            for (int r = 0; r < problem->resource_count; r++)
                room[r] += service->requests[r] * spot.count;
            for (int r = 0; r < SOFT_RESOURCE_COUNT; r++)
                assumed[r] -= service->assumed[r] * spot.count;
        }
    }
}

struct problem *view_problem(const struct problem *problem, const struct plan *plan,
                             struct arena *arena)
{
    struct problem *copy = problem_freeze_sized(problem, plan, arena);
    if (copy)
        release_fixed(copy);
    return copy;
}

struct layout *view_create(const struct problem *planned, const struct plan *plan,
                           const struct objective *objective, struct arena *arena)
{
    struct problem *problem = view_problem(planned, plan, arena);
    struct layout *view = problem ? layout_create(problem, arena) : NULL;
    if (!view)
        return NULL;
    for (int i = 0; i < plan->placement_count; i++) {
        const struct placement *placement = &plan->placements[i];
        if (!problem->services[placement->service].outside)
            layout_add(view, placement->service, placement->node, placement->replicas);
    }
    return layout_score_with(view, objective->scorer) < 0 ? NULL : view;
}

struct layout *view_of(struct planning *planning, struct group *group)
{
    if (!group->view)
        group->view = view_create(&group->scope->problem, group->plan, group->objective,
                                  planning->model.arena);
    return group->view;
}

struct prospect view_try(struct layout *view, int service, int node)
{
    struct prospect prospect = {.obstacle = layout_obstacle(view, service, node)};
    layout_add(view, service, node, 1);
    prospect.violations = view->violations;
    prospect.value = layout_value(view);
    layout_remove(view, service, node, 1);
    return prospect;
}

int prospect_compare(const struct prospect *a, const struct prospect *b)
{
    int blocked = (a->obstacle.kind != OBSTACLE_NONE) - (b->obstacle.kind != OBSTACLE_NONE);
    if (blocked)
        return blocked;
    return a->violations != b->violations ? COMPARE(a->violations, b->violations)
                                          : COMPARE(a->value, b->value);
}

int namer_init(struct namer *namer, const struct planning *planning, int workload,
               struct arena *arena)
{
    const struct model *model = &planning->model;
    *namer = (struct namer){
        .model = model,
        .workload = &model->workloads[workload],
        .problem = &planning->groups[planning->group_of[workload]].scope->problem,
        .exclusions = ARENA_NEW(arena, const char *, model->node_count),
        .arena = arena,
    };
    if (!namer->exclusions)
        return -1;
    if (namer->workload->pool)
        pool_reasons(model, namer->workload->pool, namer->exclusions);
    return 0;
}

static const char *name_edge(const struct namer *namer, const struct edge *edge, bool node_only)
{
    const char *from = namer->problem->services[edge->from].name;
    const char *to = namer->problem->services[edge->to].name;
    if (node_only)
        return arena_printf(namer->arena, "no replica of %s, whose routing is node-only", to);
    return arena_printf(namer->arena,
                        "calls from %s to %s would cross a link that is not reachable", from, to);
}

static const char *name_rule(const struct namer *namer, const struct rule *rule)
{
    const struct service *owner = &namer->problem->services[rule->owner];
    if (owner->requests == namer->workload->requests)
        return rule->name;
    return arena_printf(namer->arena, "%s of %s", rule->name, owner->name);
}

static const char *name_resource(const struct namer *namer, int resource)
{
    const char *name = namer->model->resource_names[resource];
    if (resource == RESOURCE_SLOTS)
        return "too many pods";
    if (namer->model->resource_supply[resource])
        return arena_printf(namer->arena, "%s is taken", name);
    return arena_printf(namer->arena, "too little %s", name);
}

const char *namer_name(const struct namer *namer, struct obstacle obstacle, int node)
{
    const struct workload *workload = namer->workload;
    switch (obstacle.kind) {
    case OBSTACLE_INELIGIBLE:
        return pb_text(namer->exclusions[node]);
    case OBSTACLE_PER_NODE:
        return pb_text(workload->limit_name ? workload->limit_name
                                            : arena_printf(namer->arena, "max-per-node of %d",
                                                           workload->max_per_node));
    case OBSTACLE_RESOURCE:
        return pb_text(name_resource(namer, obstacle.index));
    case OBSTACLE_RULE:
        return pb_text(name_rule(namer, &namer->problem->rules[obstacle.index]));
    case OBSTACLE_NODE_ONLY:
    case OBSTACLE_UNREACHABLE:
        return pb_text(name_edge(namer, &namer->problem->edges[obstacle.index],
                                 obstacle.kind == OBSTACLE_NODE_ONLY));
    default:
        return "";
    }
}
