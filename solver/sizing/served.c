#include "solver/sizing/served.h"

#include <math.h>

#define RATE_SLACK 1e-6

static int add_up(const struct service *service, const struct placement *placement, bool whole,
                  double *served, struct error *err)
{
    for (int i = 0; i < placement->serve_count; i++) {
        struct serve serve = placement->serves[i];
        if (serve.entry < 0 || serve.entry >= service->demand_count || !(serve.rate > 0))
            return error_set(err, "%s serves a stream that it does not have", service->name);
        if (whole && served[serve.entry] > 0)
            return error_set(err, "client %d of %s is split", serve.entry, service->name);
        served[serve.entry] += serve.rate;
    }
    return 0;
}

static int check_service(const struct problem *problem, const struct plan *plan, int s, bool whole,
                         struct arena *arena, struct error *err)
{
    const struct service *service = &problem->services[s];
    int count = 0;
    const struct placement *placements = plan_placements_of(plan, s, &count);
    bool excused = service->sized ? plan_unserved(plan, s) : count == 0;
    double *served = ARENA_NEW(arena, double, service->demand_count);
    if (!served)
        return error_no_memory(err);
    for (int i = 0; i < count; i++) {
        if (add_up(service, &placements[i], whole, served, err) < 0)
            return -1;
    }
    for (int e = 0; e < service->demand_count; e++) {
        double due = excused ? 0 : service->demand[e].rate;
        if (fabs(served[e] - due) > RATE_SLACK * due)
            return error_set(err, "%s serves %g of the %g requests a second from %s", service->name,
                             served[e], due, problem->network.sites[service->demand[e].site].name);
    }
    return 0;
}

int served_check(const struct problem *problem, const struct plan *plan, bool whole,
                 struct error *err)
{
    struct arena *arena = arena_create();
    int result = 0;
    for (int s = 0; s < problem->service_count && result == 0; s++)
        result = check_service(problem, plan, s, whole, arena, err);
    arena_destroy(arena);
    return result;
}
