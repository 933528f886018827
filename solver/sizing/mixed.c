/*
 * The two kinds of service take room in turn. Which should go first depends on the problem, so
 * both orders are tried.
 */
#include "solver/sizing/mixed.h"

#include "solver/search/anneal.h"
#include "solver/sizing/router.h"
#include "solver/solve.h"
#include "util/macros.h"

#include <string.h>

struct mix {
    const struct objective *objective;
    const struct sizing_method *method;
    const struct search *search;
    struct arena *arena;
};

/*
 * A service with no demand to size by is placed like any other, as one instance. It would
 * otherwise vanish from the plan.
 */
static bool is_quiet(const struct service *service)
{
    for (int e = 0; e < service->demand_count; e++) {
        if (service->demand[e].rate > 0)
            return false;
    }
    return service->sized && service->fixed_count == 0;
}

static struct problem *with_quiet_unsized(const struct problem *problem, struct arena *arena)
{
    struct problem *copy = arena_copy(arena, problem, 1, sizeof *copy);
    struct service *services =
        arena_copy(arena, problem->services, problem->service_count, sizeof *services);
    if (!copy || !services)
        return NULL;
    for (int s = 0; s < problem->service_count; s++) {
        if (is_quiet(&services[s])) {
            services[s].sized = false;
            services[s].replicas = 1;
        }
    }
    copy->services = services;
    return copy;
}

/* Adds the placements of the services that are not sized, around the instances in `sized`. */
static int place_others(const struct mix *mix, struct plan *sized, struct plan *plan,
                        struct error *err)
{
    const struct problem *problem = mix->search->problem;
    struct search rest = *mix->search;
    plan_sort(sized);
    struct problem *frozen = problem_freeze_sized(problem, sized, mix->arena);
    struct plan *placed = plan_create(problem);
    int result = frozen && placed ? 0 : error_no_memory(err);
    if (result == 0) {
        /* The instances are ours, so their nodes count as in use. The copy is ours too. */
        for (int s = 0; s < problem->service_count; s++)
            ((struct service *)frozen->services)[s].outside = problem->services[s].outside;
        rest.problem = frozen;
        rest.effort *= router_effort(frozen);
        result = mix->method->place ? mix->method->place(&rest, placed, err)
                                    : anneal_plan(&rest, mix->objective->scorer, placed, err);
    }
    for (int i = 0; result == 0 && i < placed->placement_count; i++) {
        if (!problem->services[placed->placements[i].service].sized &&
            plan_add(plan, placed->placements[i]) < 0)
            result = error_no_memory(err);
    }
    plan_destroy(placed);
    return result;
}

/* The problem in which the services that are not sized are fixed where the plan has them. */
static struct problem *freeze_others(const struct mix *mix, struct plan *plan)
{
    const struct problem *problem = mix->search->problem;
    struct problem *frozen = with_quiet_unsized(problem, mix->arena);
    struct node *nodes = arena_copy(mix->arena, problem->nodes, problem->node_count, sizeof *nodes);
    struct spot *spots = ARENA_NEW(mix->arena, struct spot, plan->placement_count);
    for (int n = 0; nodes && n < problem->node_count; n++)
        nodes[n].room =
            arena_copy(mix->arena, nodes[n].room, problem->resource_count, sizeof(int64_t));
    if (!frozen || !nodes || !spots || arena_failed(mix->arena))
        return NULL;
    plan_sort(plan);
    for (int i = 0; i < plan->placement_count; i++) {
        const struct placement *p = &plan->placements[i];
        const struct service *before = &problem->services[p->service];
        struct service *service = (struct service *)&frozen->services[p->service];
        if (i == 0 || p[-1].service != p->service) {
            service->fixed = &spots[i];
            service->fixed_count = 0;
        }
        spots[i] = (struct spot){p->node, p->replicas};
        service->fixed_count++;
        int added = p->replicas - service_fixed_on(before, p->node);
        for (int r = 0; r < problem->resource_count; r++)
            ((int64_t *)nodes[p->node].room)[r] -= before->requests[r] * added;
    }
    frozen->nodes = nodes;
    return frozen;
}

static int sized_first(const struct mix *mix, struct plan *plan, struct error *err)
{
    if (admit_sized(mix->search, mix->method, plan, err) < 0)
        return -1;
    return place_others(mix, plan, plan, err);
}

static int others_first(const struct mix *mix, struct plan *plan, struct error *err)
{
    const struct problem *problem = mix->search->problem;
    struct plan *running = plan_create(problem);
    int result = running ? 0 : error_no_memory(err);
    for (int s = 0; s < problem->service_count && result == 0; s++) {
        const struct service *service = &problem->services[s];
        struct placement instance = {.service = s, .replicas = 1};
        instance.cpu = service->requests[RESOURCE_CPU];
        instance.memory = service->requests[RESOURCE_MEMORY];
        for (int i = 0; service->sized && i < service->fixed_count && result == 0; i++) {
            instance.node = service->fixed[i].node;
            result = plan_add(running, instance) < 0 ? error_no_memory(err) : 0;
        }
    }
    result = result == 0 ? place_others(mix, running, plan, err) : -1;
    plan_destroy(running);
    struct search rest = *mix->search;
    if (result < 0)
        return -1;
    if (!(rest.problem = freeze_others(mix, plan)))
        return error_no_memory(err);
    return admit_sized(&rest, mix->method, plan, err);
}

/* Unserved services and replicas with no node. */
static int shortage(const struct problem *problem, const struct plan *plan)
{
    int missing = 0;
    for (int s = 0; s < problem->service_count; s++)
        missing += problem->services[s].sized ? 0 : problem->services[s].replicas;
    for (int i = 0; i < plan->placement_count; i++) {
        if (!problem->services[plan->placements[i].service].sized)
            missing -= plan->placements[i].replicas;
    }
    for (int i = 0; i < plan->remark_count; i++)
        missing += plan->remarks[i].unserved;
    return missing;
}

/* Leaves out what solve() adds again: the routes and remarks of services that are not sized. */
static int copy_choices(const struct problem *problem, const struct plan *from, struct plan *to)
{
    for (int i = 0; i < from->placement_count; i++) {
        struct placement placement = from->placements[i];
        placement.serve_count *= problem->services[placement.service].sized;
        if (plan_add(to, placement) < 0)
            return -1;
    }
    for (const struct remark *r = from->remarks; r && r < from->remarks + from->remark_count; r++) {
        if (r->unserved && plan_remark(to, r->service, true, "%s", r->text) < 0)
            return -1;
    }
    return 0;
}

/* Remarks on a finished plan are of unserved services and missed deadlines. */
static bool is_better(const struct problem *problem, const struct plan *a, const struct plan *b)
{
    int order = COMPARE(shortage(problem, a), shortage(problem, b));
    order = order ? order : COMPARE(a->remark_count, b->remark_count);
    return order ? order < 0 : a->value < b->value;
}

static int run_both_orders(const struct mix *mix, struct plan *plan, struct error *err)
{
    const struct problem *problem = mix->search->problem;
    struct plan *first = plan_create(problem);
    struct plan *second = plan_create(problem);
    int result = first && second ? 0 : error_no_memory(err);
    if (result == 0 && (sized_first(mix, first, err) < 0 || others_first(mix, second, err) < 0 ||
                        solve_finish(mix->objective, problem, first, err) < 0 ||
                        solve_finish(mix->objective, problem, second, err) < 0))
        result = -1;
    if (result == 0 &&
        copy_choices(problem, is_better(problem, second, first) ? second : first, plan) < 0)
        result = error_no_memory(err);
    plan_destroy(first);
    plan_destroy(second);
    return result;
}

/* Gives the quiet services their size, or their remark. */
static int finish_quiet(const struct problem *problem, struct plan *plan)
{
    plan_sort(plan);
    for (int s = 0; s < problem->service_count; s++) {
        const struct service *service = &problem->services[s];
        int count = 0;
        struct placement *placement = plan_placements_of(plan, s, &count);
        if (is_quiet(service) && count) {
            placement->cpu = service->requests[RESOURCE_CPU];
            placement->memory = service->requests[RESOURCE_MEMORY];
        } else if (is_quiet(service) &&
                   plan_remark(plan, s, true, "no node has room for its one instance") < 0) {
            return -1;
        }
    }
    return 0;
}

static int remark_on_assumptions(const struct problem *problem, struct plan *plan)
{
    for (int s = 0; s < problem->service_count; s++) {
        const struct service *service = &problem->services[s];
        const char *text = NULL;
        if (service->work == 0 && service->typed_work_count == 0)
            text = "it states demand but no work, so its CPU stays as written";
        else if (service->deadline == 0)
            text = "it states demand but no deadline, so its CPU is sized to be 80% busy";
        if (service->sized && text && plan_remark(plan, s, false, "%s", text) < 0)
            return -1;
    }
    return 0;
}

static int run(const struct mix *mix, struct plan *plan, struct error *err)
{
    const struct problem *problem = mix->search->problem;
    bool both = problem_has_sized(problem) && problem_free_replicas(problem) > 0;
    if ((both ? run_both_orders(mix, plan, err) : sized_first(mix, plan, err)) < 0)
        return -1;
    if (shortage(problem, plan) > 0)
        plan->bound = 0;
    else if (mix->method->bound)
        return admit_bound(mix->search, mix->method, plan, err);
    return 0;
}

int mixed_run(const struct objective *objective, const struct sizing_method *method,
              const struct search *search, struct plan *plan, struct error *err)
{
    struct search own = *search;
    struct mix mix = {objective, method, &own, arena_create()};
    own.problem = with_quiet_unsized(search->problem, mix.arena);
    int result = own.problem ? run(&mix, plan, err) : error_no_memory(err);
    if (result == 0 &&
        (finish_quiet(search->problem, plan) < 0 || remark_on_assumptions(own.problem, plan) < 0))
        result = error_no_memory(err);
    arena_destroy(mix.arena);
    return result;
}
