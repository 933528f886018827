#include "solver/search/fill.h"

static int best_node(struct layout *layout, int service)
{
    int best = -1;
    double least = 0;
    for (int n = 0; n < layout->problem->node_count; n++) {
        if (layout_obstacle(layout, service, n).kind != OBSTACLE_NONE)
            continue;
        layout_add(layout, service, n, 1);
        double value = layout_value(layout);
        layout_remove(layout, service, n, 1);
        if (best < 0 || value < least) {
            best = n;
            least = value;
        }
    }
    return best;
}

int fill_complete(struct layout *layout, const struct search *search, struct rng *rng)
{
    (void)rng;
    if (layout->strain >= STRAIN_HARD)
        layout_clear(layout);
    for (int s = 0; s < search->problem->service_count; s++) {
        const struct service *service = &search->problem->services[s];
        while (!service->sized && layout->services[s].placed < service->replicas) {
            int node = best_node(layout, s);
            if (node < 0)
                break;
            layout_add(layout, s, node, 1);
        }
    }
    return 0;
}
