#include "solver/traffic/repair.h"

#include "solver/search/fill.h"
#include "solver/traffic/sweep.h"
#include "util/macros.h"

enum {
    REPAIR_NODES = 12,
    REPAIR_WORK = 60000, /* for each replica that a change has touched */
    FEW_REPLICAS = 2,    /* that need no search of their own */
    FEW_DISPLACED = 8,   /* likewise */
    REACH = 6,           /* replicas that are searched for each new one */
};

/* What a replica must gain to move, as a share of a typical bond. */
#define TOLL 0.01

/* How the problem differs from the start. */
struct damage {
    bool *touched; /* by service */
    bool *seeds;   /* by node */
    int replicas;  /* that are missing, or that the start had in vain */
    bool *settled; /* by service: it stands still while the others are searched */
    int *unsettled;
    int unsettled_count;
    int new_replicas; /* of the services that are mostly new */
};

static int free_placed(const struct layout *layout, int service)
{
    return layout->services[service].placed -
           service_fixed_total(&layout->problem->services[service]);
}

static void unsettle(struct damage *damage, int service)
{
    if (damage->settled[service])
        damage->unsettled[damage->unsettled_count++] = service;
    damage->settled[service] = false;
}

static void assess(const struct layout *layout, const struct plan *start, struct damage *damage)
{
    for (int i = 0; i < start->placement_count; i++) {
        const struct placement *p = &start->placements[i];
        if (layout_count(layout, p->service, p->node) != p->replicas)
            damage->touched[p->service] = damage->seeds[p->node] = true;
    }
    for (int s = 0; s < layout->problem->service_count; s++) {
        int lacks = fill_lacks(layout, s);
        damage->touched[s] |= lacks > 0;
        damage->replicas += MAX(lacks, damage->touched[s]);
        damage->settled[s] = true;
        if (lacks > free_placed(layout, s)) {
            unsettle(damage, s);
            damage->new_replicas += lacks;
        }
    }
}

/* Making room on full nodes pushes replicas about with no regard to traffic. */
static int find_displaced(const struct layout *layout, const struct plan *start,
                          struct damage *damage)
{
    int displaced = 0;
    for (const struct placement *p = start->placements;
         p < start->placements + start->placement_count; p++) {
        int gone = p->replicas - layout_count(layout, p->service, p->node);
        if (gone > 0 && !damage->touched[p->service]) {
            unsettle(damage, p->service);
            damage->seeds[p->node] = true;
            displaced += gone;
        }
    }
    return displaced;
}

/* The neighbours of new services were placed without them. The nearest go first. */
static void unsettle_neighbours(const struct ground *ground, struct damage *damage)
{
    int64_t left = (int64_t)damage->new_replicas * (REACH - 1);
    for (int i = 0; i < damage->unsettled_count; i++) {
        const struct vertex *vertex = graph_vertex(ground->graph, damage->unsettled[i]);
        for (int a = 0; a < vertex->arc_count; a++) {
            for (int s = vertex->arcs[a].to; s >= 0; s = ground->graph->next_part[s]) {
                if (!damage->settled[s] || free_placed(ground->layout, s) > left)
                    continue;
                left -= free_placed(ground->layout, s);
                unsettle(damage, s);
            }
        }
    }
}

/* Takes the moves around the damage that pay their toll. */
static int touch_up(struct run *run, struct damage *damage)
{
    const struct layout *layout = run->ground.layout;
    for (int s = 0; s < layout->problem->service_count; s++) {
        for (int i = 0; damage->touched[s] && i < layout->services[s].spot_count; i++)
            damage->seeds[layout->services[s].spots[i].node] = true;
    }
    /* With no damage in sight the edges may have changed, so any one region is worth a look. */
    struct sweep sweep = {
        .size = REPAIR_NODES,
        .seeds = damage->seeds,
        .work = REPAIR_WORK * run->search->effort * (damage->replicas + 2),
        .toll = TOLL,
    };
    return sweep_run(&run->ground, &sweep, run->search, &run->rng);
}

int repair(struct run *run)
{
    const struct problem *problem = run->search->problem;
    struct damage damage = {
        .touched = ARENA_NEW(run->arena, bool, problem->service_count),
        .seeds = ARENA_NEW(run->arena, bool, problem->node_count),
        .settled = ARENA_NEW(run->arena, bool, problem->service_count),
        .unsettled = ARENA_NEW(run->arena, int, problem->service_count),
    };
    if (arena_failed(run->arena))
        return -1;
    assess(run->ground.layout, run->search->start, &damage);
    if (run_complete(run) < 0)
        return -1;
    unsettle_neighbours(&run->ground, &damage);
    int displaced = find_displaced(run->ground.layout, run->search->start, &damage);
    if (damage.new_replicas > FEW_REPLICAS || displaced > FEW_DISPLACED) {
        run->ground.pinned = damage.settled;
        if (run_improve(run) < 0)
            return -1;
        run->ground.pinned = NULL;
    }
    return touch_up(run, &damage);
}
