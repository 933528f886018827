#include "solver/search/paths.h"

enum {
    MAX_KNOWN = 1 << 17, /* enough for all pairs of 360 sites; beyond that, pairs share places */
};

int paths_open(struct paths *paths, const struct problem *problem, struct arena *arena)
{
    /* Odd, so that the pairs of one site do not all fall on a few places. */
    uint64_t stride = (uint64_t)problem->network.site_count | 1;
    uint64_t size = 1;
    while (size < stride * stride && size < MAX_KNOWN)
        size *= 2;
    *paths = (struct paths){
        .problem = problem,
        .site_of = ARENA_NEW(arena, int, problem->node_count),
        .stride = stride,
        .mask = size - 1,
        .known = ARENA_NEW(arena, struct known_path, size),
    };
    if (!paths->site_of || !paths->known)
        return -1;
    for (int node = 0; node < problem->node_count; node++)
        paths->site_of[node] = problem->nodes[node].site;
    return 0;
}

void paths_learn(struct paths *paths, int a, int b, struct known_path *known)
{
    struct path path = network_path(&paths->problem->network, a, b);
    uint64_t pair = (uint64_t)a * paths->stride + (uint64_t)b;
    *known = (struct known_path){pair + 1, path.latency, 1 / path.bandwidth};
}
