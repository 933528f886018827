#include "solver/problem.h"

int service_fixed_on(const struct service *service, int node)
{
    for (int i = 0; i < service->fixed_count; i++) {
        if (service->fixed[i].node == node)
            return service->fixed[i].count;
    }
    return 0;
}

int service_fixed_total(const struct service *service)
{
    int total = 0;
    for (int i = 0; i < service->fixed_count; i++)
        total += service->fixed[i].count;
    return total;
}

int problem_free_replicas(const struct problem *problem)
{
    int total = 0;
    for (int s = 0; s < problem->service_count; s++) {
        const struct service *service = &problem->services[s];
        if (!service->sized)
            total += service->replicas - service_fixed_total(service);
    }
    return total;
}

bool problem_has_sized(const struct problem *problem)
{
    for (int s = 0; s < problem->service_count; s++) {
        if (problem->services[s].sized)
            return true;
    }
    return false;
}

double problem_work(const struct problem *problem, int service, int node)
{
    const struct service *worker = &problem->services[service];
    for (int i = 0; i < worker->typed_work_count; i++) {
        if (worker->typed_work[i].type == problem->nodes[node].type)
            return worker->typed_work[i].seconds;
    }
    return worker->work / problem->nodes[node].speed;
}

double problem_transfer(const struct problem *problem, int from, int to, double bytes)
{
    if (from == to)
        return 0;
    const struct node *nodes = problem->nodes;
    return path_transfer(network_path(&problem->network, nodes[from].site, nodes[to].site), bytes);
}

double problem_site_transfer(const struct problem *problem, int site, int node, double bytes)
{
    int home = problem->nodes[node].site;
    return site == home ? 0 : path_transfer(network_path(&problem->network, site, home), bytes);
}
