#include "solver/check.h"

#include "util/macros.h"

#include <limits.h>

static int check_indices(const struct problem *problem, const struct plan *plan, struct error *err)
{
    for (int i = 0; i < plan->placement_count; i++) {
        const struct placement *p = &plan->placements[i];
        if (p->service < 0 || p->service >= problem->service_count || p->node < 0 ||
            p->node >= problem->node_count || p->replicas < 1)
            return error_set(err, "placement %d is out of range", i);
        if (i &&
            (p[-1].service > p->service || (p[-1].service == p->service && p[-1].node >= p->node)))
            return error_set(err, "placement %d is repeated or out of order", i);
    }
    return 0;
}

static int check_service(const struct problem *problem, const struct plan *plan, int s,
                         struct error *err)
{
    const struct service *service = &problem->services[s];
    int count = 0;
    const struct placement *placements = plan_placements_of(plan, s, &count);
    int limit = service->sized ? 1 : service->max_per_node;
    int64_t total = 0;
    int fixed_seen = 0;
    for (int i = 0; i < count; i++) {
        const struct placement *p = &placements[i];
        const char *node = problem->nodes[p->node].name;
        int fixed = service_fixed_on(service, p->node);
        total += p->replicas;
        fixed_seen += MIN(fixed, p->replicas);
        if (service->sized && (p->cpu < 0 || p->memory < 0))
            return error_set(err, "%s has a negative size on %s", service->name, node);
        if (p->replicas > fixed && !service_may_use(service, p->node))
            return error_set(err, "%s may not run on %s", service->name, node);
        if (p->replicas > fixed && limit && p->replicas > limit)
            return error_set(err, "%s is over its limit of %d on %s", service->name, limit, node);
    }
    if (fixed_seen != service_fixed_total(service))
        return error_set(err, "a fixed replica of %s has moved", service->name);
    if (!service->sized && total > service->replicas)
        return error_set(err, "%s has too many replicas", service->name);
    return 0;
}

/* The replicas of a placement that node.room has not been charged for. */
static int uncharged(const struct problem *problem, const struct plan *plan,
                     const struct placement *placement)
{
    const struct service *service = &problem->services[placement->service];
    if (service->sized && !plan_unserved(plan, placement->service))
        return placement->replicas;
    return placement->replicas - service_fixed_on(service, placement->node);
}

static int check_resources(const struct problem *problem, const struct plan *plan,
                           struct arena *arena, struct error *err)
{
    int resources = problem->resource_count;
    int64_t *used = ARENA_NEW(arena, int64_t, (size_t)problem->node_count * resources);
    if (!used)
        return error_no_memory(err);
    for (int i = 0; i < plan->placement_count; i++) {
        const struct placement *p = &plan->placements[i];
        const struct node *node = &problem->nodes[p->node];
        int replicas = uncharged(problem, plan, p);
        for (int r = 0; r < resources; r++) {
            int64_t *sum = &used[(size_t)p->node * resources + r];
            int64_t more = 0;
            if (__builtin_mul_overflow(placement_request(problem, p, r), replicas, &more) ||
                __builtin_add_overflow(*sum, more, sum) || *sum > node->room[r])
                return error_set(err, "%s is over its %s", node->name, problem->resource_names[r]);
        }
    }
    return 0;
}

/* Replicas in one domain of a rule. */
struct census {
    int fixed, added;
};

/* Adds a service's replicas by domain. Those in no domain go to the last, extra entry. */
static void count_service(const struct problem *problem, const struct plan *plan,
                          const struct rule *rule, int service, struct census *domains)
{
    int count = 0;
    const struct placement *placements = plan_placements_of(plan, service, &count);
    for (int i = 0; i < count; i++) {
        int domain = rule->domain[placements[i].node];
        struct census *census = &domains[domain < 0 ? rule->domain_count : domain];
        int fixed = service_fixed_on(&problem->services[service], placements[i].node);
        census->fixed += fixed;
        census->added += placements[i].replicas - fixed;
    }
}

/* A rule's replicas by domain. `others` are the members apart from the owner. */
struct survey {
    const struct rule *rule;
    bool self; /* the owner is a member */
    struct census *owners, *others;
};

/* The members in a domain that were there before the owner's new replicas. */
static int earlier_members(const struct survey *survey, int d)
{
    return survey->others[d].fixed + survey->others[d].added +
           (survey->self ? survey->owners[d].fixed : 0);
}

static int all_members(const struct survey *survey, int d)
{
    return earlier_members(survey, d) + (survey->self ? survey->owners[d].added : 0);
}

static bool apart_holds(const struct survey *survey)
{
    for (int d = 0; d < survey->rule->domain_count; d++) {
        if (survey->owners[d].added && all_members(survey, d) > (survey->self ? 1 : 0))
            return false;
        if (survey->owners[d].fixed && survey->others[d].added)
            return false;
    }
    return true;
}

static bool together_holds(const struct survey *survey)
{
    int lonely = 0;
    int earlier = 0;
    for (int d = 0; d < survey->rule->domain_count; d++) {
        lonely += survey->owners[d].added && !earlier_members(survey, d);
        earlier += earlier_members(survey, d);
    }
    return lonely <= (survey->self && !earlier ? 1 : 0);
}

static bool spread_holds(const struct survey *survey)
{
    const struct rule *rule = survey->rule;
    int fewest = rule->domain_count < rule->min_domains ? 0 : INT_MAX;
    for (int d = 0; d < rule->domain_count; d++)
        fewest = MIN(fewest, all_members(survey, d));
    for (int d = 0; d < rule->domain_count; d++) {
        if (survey->owners[d].added && all_members(survey, d) - fewest > rule->max_skew)
            return false;
    }
    return true;
}

static bool rule_holds(const struct problem *problem, const struct plan *plan,
                       struct survey *survey)
{
    const struct rule *rule = survey->rule;
    count_service(problem, plan, rule, rule->owner, survey->owners);
    for (int i = 0; i < rule->member_count; i++) {
        if (rule->members[i] == rule->owner)
            survey->self = true;
        else
            count_service(problem, plan, rule, rule->members[i], survey->others);
    }
    if (rule->kind == RULE_APART)
        return apart_holds(survey);
    if (survey->owners[rule->domain_count].added)
        return false;
    return rule->kind == RULE_TOGETHER ? together_holds(survey) : spread_holds(survey);
}

static int check_rules(const struct problem *problem, const struct plan *plan, struct arena *arena,
                       struct error *err)
{
    for (int r = 0; r < problem->rule_count; r++) {
        const struct rule *rule = &problem->rules[r];
        if (rule->soft)
            continue;
        struct survey survey = {
            .rule = rule,
            .owners = ARENA_NEW(arena, struct census, rule->domain_count + 1),
            .others = ARENA_NEW(arena, struct census, rule->domain_count + 1),
        };
        if (!survey.owners || !survey.others)
            return error_no_memory(err);
        if (!rule_holds(problem, plan, &survey))
            return error_set(err, "%s breaks its %s", problem->services[rule->owner].name,
                             rule->name);
    }
    return 0;
}

int check_plan(const struct problem *problem, const struct plan *plan, struct error *err)
{
    if (check_indices(problem, plan, err) < 0)
        return -1;
    for (int s = 0; s < problem->service_count; s++) {
        if (check_service(problem, plan, s, err) < 0)
            return -1;
    }
    struct arena *arena = arena_create();
    int result = check_resources(problem, plan, arena, err);
    if (result == 0)
        result = check_rules(problem, plan, arena, err);
    arena_destroy(arena);
    return result;
}
