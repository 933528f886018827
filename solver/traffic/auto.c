#include "solver/traffic/auto.h"

#include "solver/search/fill.h"
#include "solver/traffic/ldag.h"
#include "solver/traffic/start.h"
#include "solver/traffic/sweep.h"
#include "util/macros.h"

#include <math.h>

enum {
    WIDE_NODES = 100,
    NARROW_NODES = 7,
    NARROW_SWEEPS = 20,
    REPAIR_NODES = 12,
    REPAIR_WORK = 60000,  /* for each replica that a change has touched */
    DLSMD_REPLICAS = 128, /* above this, dlsmd is far behind and not worth its time */
};

#define WIDE_SHARE 0.6 /* of the work */
#define NARROW_HEAT 0.8

/* What a replica must gain to move in a repair, as a share of a typical bond. */
#define REPAIR_TOLL 0.01

struct run {
    const struct search *search;
    struct ground ground;
    struct rng rng;
    struct arena *arena;
};

/* A layout, set aside. */
struct mark {
    struct plan plan;
    int missing;
    int64_t strain;
    double value;
};

static int mark_set(struct run *run, struct mark *mark)
{
    const struct layout *layout = run->ground.layout;
    *mark =
        (struct mark){{.arena = run->arena}, layout->missing, layout->strain, layout_value(layout)};
    return layout_store(layout, &mark->plan);
}

static void mark_return(struct run *run, const struct mark *mark)
{
    layout_clear(run->ground.layout);
    layout_load(run->ground.layout, &mark->plan);
}

/* Compares all but the traffic. Above 0 when the layout is worse than the mark. */
static int compare_validity(const struct layout *layout, const struct mark *mark)
{
    if ((layout->strain >= STRAIN_HARD) != (mark->strain >= STRAIN_HARD) ||
        layout->missing == mark->missing)
        return COMPARE(layout->strain, mark->strain);
    return COMPARE(layout->missing, mark->missing);
}

static void keep_better(struct run *run, const struct mark *mark)
{
    int order = compare_validity(run->ground.layout, mark);
    if (order > 0 || (order == 0 && layout_value(run->ground.layout) >= mark->value))
        mark_return(run, mark);
}

/* The quick placements first, and the thorough one for what they leave. */
static int complete(struct run *run)
{
    if (start_linked(&run->ground, run->arena) < 0 || start_loners(&run->ground, run->arena) < 0)
        return -1;
    return fill_complete(run->ground.layout, run->search, &run->rng);
}

/* Placing for traffic first can block a packing that exists. */
static int complete_or_repack(struct run *run)
{
    struct layout *layout = run->ground.layout;
    struct mark first;
    if (complete(run) < 0)
        return -1;
    if (layout->missing == 0 && layout->strain == 0)
        return 0;
    if (mark_set(run, &first) < 0)
        return -1;
    layout_clear(layout);
    if (fill_complete(layout, run->search, &run->rng) < 0)
        return -1;
    keep_better(run, &first);
    return 0;
}

/*
 * In the unit of trial.work, of which a core does some 400 million a second. A tiny problem needs
 * little. A large one has many independent parts whose luck evens out, so it needs less a replica.
 */
static double work_for(double replicas)
{
    double each = fmin(5e3 * replicas, 1.1e7 / sqrt(replicas));
    return replicas * fmin(fmax(each, 6e4), 5e5);
}

/* Anneals wide regions from the melt, then again and again small ones, where luck can be kept. */
static int anneal(struct run *run, double effort)
{
    const struct ground *ground = &run->ground;
    const struct problem *problem = run->search->problem;
    int replicas = 0;
    for (int s = 0; s < problem->service_count; s++) {
        if (ground_can_move(ground, s))
            replicas +=
                ground->layout->services[s].placed - service_fixed_total(&problem->services[s]);
    }
    if (replicas == 0)
        return 0;
    double work = work_for(replicas) * run->search->effort * effort;
    struct sweep wide = {.size = WIDE_NODES, .work = work * WIDE_SHARE, .heat = 1};
    struct sweep narrow = {
        .size = NARROW_NODES, .work = (work - wide.work) / NARROW_SWEEPS, .heat = NARROW_HEAT};
    for (int i = 0;
         i <= NARROW_SWEEPS && layout_value(ground->layout) > 0 && !search_expired(run->search);
         i++) {
        if (sweep_run(ground, i ? &narrow : &wide, run->search, &run->rng) < 0)
            return -1;
    }
    return 0;
}

static void lift_loners(struct run *run)
{
    struct layout *layout = run->ground.layout;
    for (int s = 0; s < layout->problem->service_count; s++) {
        if (!ground_is_loner(&run->ground, s) || run->ground.ruled[s] ||
            ground_is_pinned(&run->ground, s))
            continue;
        const struct service_view *view = &layout->services[s];
        for (int i = view->spot_count - 1; i >= 0; i--)
            layout_remove(layout, s, view->spots[i].node,
                          layout_movable(layout, s, view->spots[i].node));
    }
}

/* The search pushes loners wherever there is room, which can pile them up. */
static int anneal_with_loners(struct run *run, double effort)
{
    struct mark annealed;
    if (anneal(run, effort) < 0 || mark_set(run, &annealed) < 0)
        return -1;
    lift_loners(run);
    if (start_loners(&run->ground, run->arena) < 0)
        return -1;
    if (compare_validity(run->ground.layout, &annealed) > 0)
        mark_return(run, &annealed);
    return 0;
}

/* Loners are only in the search's way, and mostly fit into the room that it leaves. */
static int improve(struct run *run)
{
    struct layout *layout = run->ground.layout;
    struct mark before;
    if (layout->missing > 0)
        return anneal_with_loners(run, 1);
    if (mark_set(run, &before) < 0)
        return -1;
    lift_loners(run);
    if (anneal(run, 1) < 0 || start_loners(&run->ground, run->arena) < 0)
        return -1;
    if (layout->missing == 0)
        return 0;
    if (fill_complete(layout, run->search, &run->rng) < 0)
        return -1;
    keep_better(run, &before);
    return anneal_with_loners(run, 0.5);
}

/* The same run as that of the algorithm `dlsmd`, so `auto` cannot lose to it by bad luck. */
static int challenge_with_dlsmd(struct run *run)
{
    struct plan theirs = {.arena = run->arena};
    struct mark ours;
    struct error err;
    if (mark_set(run, &ours) < 0 || ldag_plan(ldag_dlsmd, run->search, &theirs, &err) < 0)
        return -1;
    layout_clear(run->ground.layout);
    layout_load(run->ground.layout, &theirs);
    keep_better(run, &ours);
    return 0;
}

static int plan_afresh(struct run *run)
{
    if (complete_or_repack(run) < 0 || improve(run) < 0)
        return -1;
    /* The search may have gathered room for what was left out. */
    if (run->ground.layout->missing > 0 && complete(run) < 0)
        return -1;
    bool small = problem_free_replicas(run->search->problem) <= DLSMD_REPLICAS;
    return small ? challenge_with_dlsmd(run) : 0;
}

/* How the problem differs from the plan that a repair starts from. */
struct damage {
    bool *touched; /* by service */
    bool *settled; /* by service: most of it has a place */
    bool *seeds;   /* by node */
    int replicas;  /* that are missing, or that the start had in vain */
    bool has_unsettled;
};

static void assess(const struct layout *layout, const struct plan *start, struct damage *damage)
{
    const struct problem *problem = layout->problem;
    for (int i = 0; i < start->placement_count; i++) {
        const struct placement *p = &start->placements[i];
        if (layout_count(layout, p->service, p->node) != p->replicas)
            damage->touched[p->service] = damage->seeds[p->node] = true;
    }
    for (int s = 0; s < problem->service_count; s++) {
        int lacks = fill_lacks(layout, s);
        damage->touched[s] |= lacks > 0;
        damage->settled[s] =
            lacks <= layout->services[s].placed - service_fixed_total(&problem->services[s]);
        damage->has_unsettled |= !damage->settled[s];
        damage->replicas += MAX(lacks, damage->touched[s]);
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
        .toll = REPAIR_TOLL,
    };
    return sweep_run(&run->ground, &sweep, run->search, &run->rng);
}

/* Services that are mostly new get a whole search, while the others stand still. */
static int repair(struct run *run)
{
    const struct problem *problem = run->search->problem;
    struct damage damage = {
        .touched = ARENA_NEW(run->arena, bool, problem->service_count),
        .settled = ARENA_NEW(run->arena, bool, problem->service_count),
        .seeds = ARENA_NEW(run->arena, bool, problem->node_count),
    };
    if (arena_failed(run->arena))
        return -1;
    assess(run->ground.layout, run->search->start, &damage);
    if (complete(run) < 0)
        return -1;
    run->ground.pinned = damage.settled;
    if (damage.has_unsettled && improve(run) < 0)
        return -1;
    run->ground.pinned = NULL;
    return touch_up(run, &damage);
}

int traffic_auto(const struct search *search, struct plan *plan, struct error *err)
{
    struct run run = {
        .search = search, .rng = rng_stream(search->seed, 0), .arena = arena_create()};
    int result = ground_init(&run.ground, search->problem, search->start, run.arena);
    if (result == 0) {
        bool kept_any = run.ground.layout->missing < problem_free_replicas(search->problem);
        result = kept_any ? repair(&run) : plan_afresh(&run);
    }
    if (result == 0)
        result = layout_store(run.ground.layout, plan);
    arena_destroy(run.arena);
    return result < 0 ? error_no_memory(err) : 0;
}
