#include "server/live/plan/surge_moves.h"

#include "solver/search/site_bytes.h"

#include <math.h>

/* Losses that differ by less than this share are equal but for the scorer's tie-breaks. */
#define SAME_LOSS 1e-6

enum {
    MAX_MOVES = 4, /* for one goal */
    MAX_WORK = 500000,
};

int surge_mover_init(struct surge_mover *mover, const struct drafting *drafting)
{
    *mover = (struct surge_mover){
        .drafting = drafting,
        .site_bytes = site_bytes_create(drafting->layout, drafting->arena),
        .kept = drafts_largest_requests(drafting->layout->problem),
    };
    return mover->site_bytes ? 0 : -1;
}

bool surge_mover_spent(const struct surge_mover *mover)
{
    return mover->work > MAX_WORK || search_expired(&mover->drafting->search);
}

/* The replica must not wait for an old pod there, nor fill another node in turn. */
static bool may_take(const struct surge_mover *mover, int service, int node)
{
    const struct drafting *drafting = mover->drafting;
    const struct layout *layout = drafting->layout;
    const int64_t *requests = layout->problem->services[service].requests;
    for (int r = 0; r < SOFT_RESOURCE_COUNT; r++) {
        if (layout->nodes[node].room[r] - drafting->gone[node].of[r] < requests[r] ||
            drafts_final_room(drafting, node, r) - mover->kept.of[r] < requests[r])
            return false;
    }
    return layout_room(layout, service, node) > 0;
}

/* Among equal moves, the fullest node takes the replica, which keeps whole nodes empty. */
static bool is_better(const struct surge_move *a, const struct surge_move *b)
{
    if (b->service < 0)
        return true;
    if (fabs(a->loss - b->loss) > SAME_LOSS * fabs(a->loss))
        return a->loss < b->loss;
    if (a->site_bytes != b->site_bytes)
        return a->site_bytes < b->site_bytes;
    return a->cpu_left < b->cpu_left;
}

void surge_weigh_moves(struct surge_mover *mover, struct placement replica, double weight,
                       struct surge_move *best)
{
    struct layout *layout = mover->drafting->layout;
    struct change change = {replica.service, replica.node, 1};
    int64_t violations = layout->violations;
    double value = layout_value(layout);
    double bytes = site_bytes_around(mover->site_bytes, &change, 1, &mover->work);
    mover->work += layout->problem->node_count;
    for (int to = 0; to < layout->problem->node_count; to++) {
        if (to == replica.node || !may_take(mover, replica.service, to))
            continue;
        layout_move(layout, replica.service, replica.node, to, 1);
        struct surge_move move = {
            .service = replica.service,
            .from = replica.node,
            .to = to,
            .loss = weight * (layout_value(layout) - value),
            .site_bytes = site_bytes_around(mover->site_bytes, &change, 1, &mover->work) - bytes,
            .cpu_left = drafts_final_room(mover->drafting, to, RESOURCE_CPU),
        };
        if (layout->violations <= violations && is_better(&move, best))
            *best = move;
        layout_move(layout, replica.service, to, replica.node, 1);
    }
}

bool surge_pursue(struct surge_mover *mover, surge_goal goal, const void *context, double allowance)
{
    struct layout *layout = mover->drafting->layout;
    double ceiling = layout_value(layout) + allowance;
    struct surge_move made[MAX_MOVES];
    int count = 0;
    while (layout_value(layout) <= ceiling && !surge_mover_spent(mover)) {
        struct surge_move best = {.service = -1};
        if (goal(mover, context, &best))
            return count > 0;
        if (best.service < 0 || count == MAX_MOVES)
            break;
        layout_move(layout, best.service, best.from, best.to, 1);
        made[count++] = best;
    }
    while (count-- > 0)
        layout_move(layout, made[count].service, made[count].to, made[count].from, 1);
    return false;
}
