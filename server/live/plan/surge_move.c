/* The cheapest move of one replica off a full node. */
#include "server/live/plan/surge.h"

#include <math.h>

/* Losses that differ by less than this share are equal but for the scorer's tie-breaks. */
#define SAME_LOSS 1e-6

enum {
    MAX_WORK = 500000
};

struct surge_mover surge_mover_of(const struct drafting *drafting)
{
    return (struct surge_mover){drafting, site_bytes_create(drafting->layout, drafting->arena), 0};
}

/* The replica must not wait for an old pod there, nor fill another node in turn. */
static bool may_take(const struct drafting *drafting, int service, int node)
{
    const struct layout *layout = drafting->layout;
    const int64_t *requests = layout->problem->services[service].requests;
    for (int r = 0; r < SOFT_RESOURCE_COUNT; r++) {
        if (layout->nodes[node].room[r] - drafting->gone[node].of[r] < requests[r] ||
            drafts_final_room(drafting, node, r) - drafting->surge_room[node].of[r] < requests[r])
            return false;
    }
    return layout_room(layout, service, node) > 0;
}

/* Among equal moves, the fullest node takes the replica, which keeps whole nodes empty. */
static bool is_better(const struct surge_move *a, const struct surge_move *b)
{
    if (b->to < 0)
        return true;
    if (fabs(a->loss - b->loss) > SAME_LOSS * fabs(a->loss))
        return a->loss < b->loss;
    if (a->site_bytes != b->site_bytes)
        return a->site_bytes < b->site_bytes;
    return a->cpu_left < b->cpu_left;
}

void surge_weigh_moves(struct surge_mover *mover, int service, int from, struct surge_move *best)
{
    struct layout *layout = mover->drafting->layout;
    struct change change = {service, from, 1};
    int64_t violations = layout->violations;
    double value = layout_value(layout);
    double bytes = site_bytes_around(mover->site_bytes, &change, 1, &mover->work);
    mover->work += layout->problem->node_count;
    for (int to = 0; to < layout->problem->node_count; to++) {
        if (to == from || !may_take(mover->drafting, service, to))
            continue;
        layout_move(layout, service, from, to, 1);
        struct surge_move move = {
            .service = service,
            .from = from,
            .to = to,
            .loss = layout_value(layout) - value,
            .site_bytes = site_bytes_around(mover->site_bytes, &change, 1, &mover->work) - bytes,
            .cpu_left = drafts_final_room(mover->drafting, to, RESOURCE_CPU),
        };
        if (layout->violations <= violations && is_better(&move, best))
            *best = move;
        layout_move(layout, service, to, from, 1);
    }
}

struct surge_move surge_cheapest_move(struct surge_mover *mover, int node, surge_worth *worth,
                                      const void *context)
{
    const struct layout *layout = mover->drafting->layout;
    struct surge_move best = {.to = -1};
    double least = INFINITY;
    for (int s = 0; s < layout->problem->service_count; s++) {
        struct surge_move move = {.to = -1};
        double gain = layout_movable(layout, s, node) ? worth(mover->drafting, s, context) : 0;
        if (gain > 0)
            surge_weigh_moves(mover, s, node, &move);
        if (move.to >= 0 && move.loss / gain < least) {
            least = move.loss / gain;
            best = move;
        }
    }
    return best;
}

bool surge_mover_is_spent(const struct surge_mover *mover)
{
    return !mover->site_bytes || mover->work > MAX_WORK || search_expired(&mover->drafting->search);
}
