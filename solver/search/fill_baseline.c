/* The two fills that ignore the objective: at random, and spread as a stock scheduler does. */
#include "solver/search/fill.h"

#include <math.h>
#include <stdlib.h>

enum {
    BLIND_DRAWS = 16, /* misses in a row before the nodes with room are listed */
};

static void scatter(struct layout *layout, int service, int *open, struct rng *rng)
{
    int nodes = layout->problem->node_count;
    for (int misses = 0; nodes && misses < BLIND_DRAWS && fill_lacks(layout, service);) {
        int node = rng_below(rng, nodes);
        misses = layout_room(layout, service, node) ? 0 : misses + 1;
        if (misses == 0)
            layout_add(layout, service, node, 1);
    }
    int left = fill_lacks(layout, service);
    int count = 0;
    for (int node = 0; left && node < nodes; node++) {
        if (layout_room(layout, service, node))
            open[count++] = node;
    }
    for (; left && count; left--) {
        int at = rng_below(rng, count);
        layout_add(layout, service, open[at], 1);
        if (!layout_room(layout, service, open[at]))
            open[at] = open[--count];
    }
}

int fill_random(struct layout *layout, struct rng *rng)
{
    int *open = calloc(layout->problem->node_count + 1, sizeof *open);
    if (!open)
        return -1;
    for (int s = 0; s < layout->problem->service_count; s++)
        scatter(layout, s, open, rng);
    free(open);
    return 0;
}

struct ranked_node {
    double rank;
    int node;
};

/* A binary heap with the lowest rank on top, and the lowest node among equals. */
struct node_heap {
    struct ranked_node *items;
    int count;
};

static bool before(struct ranked_node a, struct ranked_node b)
{
    return a.rank != b.rank ? a.rank < b.rank : a.node < b.node;
}

static void heap_push(struct node_heap *heap, int node, double rank)
{
    struct ranked_node item = {rank, node};
    int at = heap->count++;
    for (; at > 0 && before(item, heap->items[(at - 1) / 2]); at = (at - 1) / 2)
        heap->items[at] = heap->items[(at - 1) / 2];
    heap->items[at] = item;
}

static int heap_pop(struct node_heap *heap)
{
    int top = heap->items[0].node;
    struct ranked_node last = heap->items[--heap->count];
    int at = 0;
    for (int child = 1; child < heap->count; at = child, child = 2 * at + 1) {
        child += child + 1 < heap->count && before(heap->items[child + 1], heap->items[child]);
        if (!before(heap->items[child], last))
            break;
        heap->items[at] = heap->items[child];
    }
    heap->items[at] = last;
    return top;
}

/* The mean used share of CPU and memory, with slots to tell apart replicas that ask for neither. */
static double fullness(const struct layout *layout, int node)
{
    static const double weights[RESOURCE_STANDARD_COUNT] = {
        [RESOURCE_CPU] = 0.45, [RESOURCE_MEMORY] = 0.45, [RESOURCE_SLOTS] = 1e-6};
    const int64_t *capacity = layout->problem->nodes[node].capacity;
    double sum = 0;
    for (int r = 0; r < RESOURCE_STANDARD_COUNT; r++) {
        double free_share = (double)layout->nodes[node].room[r] / fmax((double)capacity[r], 1);
        sum += weights[r] * (1 - fmin(fmax(free_share, 0), 1));
    }
    return sum;
}

struct spreader {
    struct layout *layout;
    struct node_heap emptiest; /* all nodes, kept from service to service */
    struct node_heap fewest;   /* the nodes that have the service and room for more of it */
    int *taken;                /* off `emptiest` */
};

static void offer_again(struct spreader *spreader, int service, int node)
{
    const struct layout *layout = spreader->layout;
    if (layout_room(layout, service, node))
        heap_push(&spreader->fewest, node,
                  layout_count(layout, service, node) + fullness(layout, node));
}

static void spread(struct spreader *spreader, int service)
{
    struct layout *layout = spreader->layout;
    int left = fill_lacks(layout, service);
    int taken = 0;
    spreader->fewest.count = 0;
    while (left && spreader->emptiest.count) {
        int node = spreader->taken[taken++] = heap_pop(&spreader->emptiest);
        if (layout_room(layout, service, node) && !layout_count(layout, service, node)) {
            layout_add(layout, service, node, 1);
            left--;
        }
        offer_again(spreader, service, node);
    }
    for (; left && spreader->fewest.count; left--) {
        int node = heap_pop(&spreader->fewest);
        layout_add(layout, service, node, 1);
        offer_again(spreader, service, node);
    }
    for (int i = 0; i < taken; i++) {
        int node = spreader->taken[i];
        if (layout->nodes[node].room[RESOURCE_SLOTS] > 0)
            heap_push(&spreader->emptiest, node, fullness(layout, node));
    }
}

int fill_spread(struct layout *layout)
{
    int nodes = layout->problem->node_count;
    struct arena *arena = arena_create();
    struct spreader spreader = {
        .layout = layout,
        .emptiest.items = ARENA_NEW(arena, struct ranked_node, nodes),
        .fewest.items = ARENA_NEW(arena, struct ranked_node, nodes),
        .taken = ARENA_NEW(arena, int, nodes),
    };
    bool failed = arena_failed(arena);
    for (int node = 0; !failed && node < nodes; node++)
        heap_push(&spreader.emptiest, node, fullness(layout, node));
    for (int s = 0; !failed && s < layout->problem->service_count; s++)
        spread(&spreader, s);
    arena_destroy(arena);
    return failed ? -1 : 0;
}

/* At random with a generator, else spread. */
static int run_fill(const struct search *search, struct rng *rng, struct plan *plan,
                    struct error *err)
{
    struct arena *arena = arena_create();
    struct layout *layout = layout_create(search->problem, arena);
    bool failed = !layout || (rng ? fill_random(layout, rng) : fill_spread(layout)) < 0 ||
                  layout_store(layout, plan) < 0;
    arena_destroy(arena);
    return failed ? error_no_memory(err) : 0;
}

int run_random(const struct search *search, struct plan *plan, struct error *err)
{
    struct rng rng = rng_stream(search->seed, 0);
    return run_fill(search, &rng, plan, err);
}

int run_spread(const struct search *search, struct plan *plan, struct error *err)
{
    return run_fill(search, NULL, plan, err);
}
