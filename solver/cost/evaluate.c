#include "solver/cost/evaluate.h"

#include "solver/sizing/queue.h"
#include "solver/sizing/served.h"

static int check_instance(const struct problem *problem, const struct placement *instance,
                          struct error *err)
{
    const struct service *service = &problem->services[instance->service];
    const char *node = problem->nodes[instance->node].name;
    double work = problem_work(problem, instance->service, instance->node);
    double rate = 0;
    for (int i = 0; i < instance->serve_count; i++)
        rate += instance->serves[i].rate;
    double speed = work > 0 ? ((double)instance->cpu + SERVED_CPU_SLACK) / 1000 / work : INFINITY;
    if (instance->memory < service->requests[RESOURCE_MEMORY])
        return error_set(err, "%s has too little memory on %s", service->name, node);
    if (service->deadline == 0 && rate > speed * UTILISATION_WITHOUT_DEADLINE)
        return error_set(err, "%s is too busy on %s", service->name, node);
    for (int i = 0; i < instance->serve_count && service->deadline > 0; i++) {
        int site = service->demand[instance->serves[i].entry].site;
        double way = problem_site_transfer(problem, site, instance->node, service->request_size);
        if (speed <= rate || way + 1 / (speed - rate) > service->deadline * (1 + 1e-12))
            return error_set(err, "%s on %s misses its deadline for site %s", service->name, node,
                             problem->network.sites[site].name);
    }
    return 0;
}

int cost_evaluate(const struct problem *problem, struct plan *plan, struct error *err)
{
    if (served_check(problem, plan, false, err) < 0)
        return -1;
    plan->value = 0;
    for (int i = 0; i < plan->placement_count; i++) {
        const struct placement *p = &plan->placements[i];
        const struct service *service = &problem->services[p->service];
        const struct node *node = &problem->nodes[p->node];
        if (service->outside)
            continue;
        if (service->sized && check_instance(problem, p, err) < 0)
            return -1;
        double cores = (double)placement_request(problem, p, RESOURCE_CPU) / 1000;
        double gibibytes = (double)service->requests[RESOURCE_STORAGE] / 0x1p30;
        double money = p->replicas * (cores * node->cpu_price + gibibytes * node->storage_price);
        plan->value += money;
        plan->app_values[service->app] += money;
    }
    return 0;
}
