#include "planner/group.h"

#include "planner/compare.h"
#include "planner/saturation.h"
#include "solver/solve.h"
#include "util/clock.h"

/* One try at a group. */
struct attempt {
    struct scope *scope;
    int64_t *room; /* what the scope was cut from */
    struct plan *plan;
};

static bool has_app(const struct group *group, const struct app *app)
{
    return app->objective == group->objective && app->profile == group->profile;
}

bool group_takes(const struct model *model, const struct group *group, int w)
{
    const struct workload *workload = &model->workloads[w];
    return workload->replicas && model_plans(model, workload) &&
           has_app(group, &model->apps[workload->app]);
}

static bool wants_sizing(const struct planning *planning, const struct group *group, int w)
{
    const struct workload *workload = &planning->model.workloads[w];
    bool as_written = planning->options->as_written || planning->options->moves;
    return group->objective->sizes && workload->spec->n_demand && (!as_written || workload->resize);
}

static enum role role_of(const struct planning *planning, const struct group *group, int w)
{
    const struct workload *workload = &planning->model.workloads[w];
    if (!group_takes(&planning->model, group, w))
        return ROLE_NONE;
    bool sized = wants_sizing(planning, group, w) && !workload->ruled && !planning->unserved[w];
    return sized ? ROLE_SIZE : ROLE_PLACE;
}

/* One pod a node becomes an instance whose size is open. Any others just take their room. */
static int reopen_instances(const struct model *model, const struct workload *workload,
                            struct spots *instances, int64_t *room)
{
    *instances = (struct spots){0};
    for (int i = 0; i < workload->pod_count; i++) {
        const struct bound_pod *pod = &workload->pods[i];
        if (i && pod[-1].node == pod->node)
            continue;
        model_charge(model, room, pod->node, pod->requests, -1);
        if (spots_add(instances, pod->node, 1, model->arena) < 0)
            return -1;
    }
    return 0;
}

static int cut_scope(const struct planning *planning, const struct group *group,
                     struct attempt *attempt)
{
    const struct model *model = &planning->model;
    size_t cells = (size_t)model->node_count * model->resource_count;
    enum role *roles = ARENA_NEW(model->arena, enum role, model->workload_count);
    struct spots *fixed =
        arena_copy(model->arena, planning->spots, model->workload_count, sizeof *fixed);
    int64_t *room = arena_copy(model->arena, planning->room, cells, sizeof *room);
    if (!roles || !fixed || !room)
        return -1;
    for (int w = 0; w < model->workload_count; w++) {
        const struct workload *workload = &model->workloads[w];
        roles[w] = role_of(planning, group, w);
        if (roles[w] == ROLE_SIZE && reopen_instances(model, workload, &fixed[w], room) < 0)
            return -1;
    }
    attempt->room = room;
    struct scope_request request = {roles, fixed, room, planning->routing, group->profile};
    attempt->scope = scope_create(model, &request, model->arena);
    return attempt->scope ? 0 : -1;
}

/* Cuts a problem that the objective accepts. Live, it leaves out the apps that are to blame. */
static int cut_valid_scope(struct planning *planning, const struct group *group,
                           struct attempt *attempt, struct error *err)
{
    struct model *model = &planning->model;
    for (;;) {
        int culprit = 0;
        if (cut_scope(planning, group, attempt) < 0)
            return error_no_memory(err);
        const struct problem *problem = &attempt->scope->problem;
        if (!group->objective->validate ||
            group->objective->validate(problem, &culprit, err) == 0) {
            int relaxed = saturation_relax(planning, group, attempt->scope);
            bool failed = relaxed < 0 || (relaxed && cut_scope(planning, group, attempt) < 0);
            return failed ? error_no_memory(err) : 0;
        }
        const struct workload *workload = &model->workloads[attempt->scope->workload_of[culprit]];
        error_wrap(err, "%s", workload_origin(workload));
        if (!model->live || model->apps[workload->app].error)
            return -1;
        model_fail_app(model, workload->app, "%s", err->text);
    }
}

struct scope *group_scope(struct planning *planning, int w, const struct objective **objective,
                          struct error *err)
{
    const struct app *app = &planning->model.apps[planning->model.workloads[w].app];
    struct group group = {.objective = app->objective, .profile = app->profile};
    struct attempt attempt = {0};
    *objective = app->objective;
    if (cut_valid_scope(planning, &group, &attempt, err) < 0)
        return NULL;
    if (group_takes(&planning->model, &group, w))
        return attempt.scope;
    error_format(err, "%s", app->error ? app->error : "it has no replica to plan");
    return NULL;
}

static struct plan *solve_scope(struct planning *planning, const struct group *group,
                                struct scope *scope, struct error *err)
{
    const struct live_hooks *live = planning->request.live;
    if (live && live->solve && !problem_has_sized(&scope->problem))
        return live->solve(live->context, planning, group, scope, err);
    struct search search = planning_search(planning, &scope->problem);
    return solve(group->objective, group->algorithm, &search, err);
}

/* Notes the demand that cannot be served. True if some of it has bound pods, whose room the plan
 * may have given away, so that the group must be planned again with those as written. */
static bool note_unserved(struct planning *planning, const struct attempt *attempt)
{
    bool again = false;
    for (int i = 0; i < attempt->plan->remark_count; i++) {
        const struct remark *remark = &attempt->plan->remarks[i];
        const struct service *service = &attempt->scope->problem.services[remark->service];
        int w = attempt->scope->workload_of[remark->service];
        if (remark->unserved && service->sized && !planning->unserved[w]) {
            planning->unserved[w] = pb_text(arena_strdup(planning->model.arena, remark->text));
            again |= service->fixed_count > 0;
        }
    }
    return again;
}

static int find_plan(struct planning *planning, const struct group *group, struct attempt *attempt,
                     struct error *err)
{
    do {
        plan_destroy(attempt->plan);
        attempt->plan = NULL;
        if (cut_valid_scope(planning, group, attempt, err) < 0)
            return -1;
        if (attempt->scope->problem.service_count == 0)
            return 0;
        if (!(attempt->plan = solve_scope(planning, group, attempt->scope, err)))
            return -1;
    } while (note_unserved(planning, attempt));
    return 0;
}

static int charge_plan(struct planning *planning, const struct group *group)
{
    const struct model *model = &planning->model;
    const struct problem *problem = &group->scope->problem;
    for (int s = 0; s < problem->service_count && !problem->services[s].outside; s++) {
        planning->group_of[group->scope->workload_of[s]] = planning->group_count - 1;
        planning->spots[group->scope->workload_of[s]] = (struct spots){0};
        planning->routing[group->scope->workload_of[s]] = group->plan->routing[s];
    }
    for (int i = 0; i < group->plan->placement_count; i++) {
        const struct placement *placement = &group->plan->placements[i];
        const struct service *service = &problem->services[placement->service];
        struct spots *spots = &planning->spots[group->scope->workload_of[placement->service]];
        if (service->outside)
            continue;
        int added =
            placement->replicas - (service->sized ? 0 : service_fixed_on(service, placement->node));
        int64_t *room = &planning->room[(size_t)placement->node * model->resource_count];
        for (int r = 0; r < model->resource_count; r++)
            room[r] -= placement_request(problem, placement, r) * added;
        struct spot spot = {placement->node, placement->replicas};
        if (ARENA_PUSH(model->arena, spots->items, spots->count, spot) < 0)
            return -1;
    }
    return 0;
}

static void warn_of_unsized(struct planning *planning, const struct group *group)
{
    struct model *model = &planning->model;
    for (int w = 0; w < model->workload_count; w++) {
        const struct workload *workload = &model->workloads[w];
        if (workload->ruled && group_takes(model, group, w) && wants_sizing(planning, group, w))
            model_warn(model, workload,
                       "%s: replicas and requests stay as written, because a required affinity or "
                       "spread rule, or a node-only edge, involves it",
                       workload_origin(workload));
    }
}

static int fail_group(struct planning *planning, const struct group *group, const struct error *err)
{
    struct model *model = &planning->model;
    for (int a = 0; a < model->app_count && model->live; a++) {
        if (has_app(group, &model->apps[a]))
            model_fail_app(model, a, "%s", err->text);
    }
    return model->live ? 0 : -1;
}

int group_run(struct planning *planning, struct group group, struct error *err)
{
    group.algorithm = objective_algorithm(group.objective, planning->options->algorithm, err);
    group.algorithm = group.algorithm ? group.algorithm : group.objective->algorithms;
    struct attempt attempt = {0};
    double start = clock_now();
    if (find_plan(planning, &group, &attempt, err) < 0) {
        plan_destroy(attempt.plan);
        return fail_group(planning, &group, err);
    }
    if (!attempt.plan)
        return 0;
    group.scope = attempt.scope;
    group.plan = attempt.plan;
    group.seconds = clock_now() - start;
    group.cut_short = planning->expired;
    compare_with_sharing(&group);
    if (planning->options->details)
        compare_with_spread(planning, &group);
    warn_of_unsized(planning, &group);
    if (ARENA_PUSH(planning->model.arena, planning->groups, planning->group_count, group) < 0) {
        plan_destroy(group.plan);
        return error_no_memory(err);
    }
    planning->room = attempt.room;
    return charge_plan(planning, &group) < 0 ? error_no_memory(err) : 0;
}
