/*
 * A search takes the roomiest of several equal nodes, and so leaves a little on every node. Drains
 * and rollouts need whole nodes, so the small parts of an app go beside other apps' pods instead.
 */
#include "server/live/plan/drafts.h"

#include "solver/search/site_bytes.h"

#include <math.h>

struct consolidation {
    const struct drafting *drafting;
    struct layout *layout;
    bool rolls;
    struct site_bytes *site_bytes;
    struct change *changes; /* the free replicas of one node, which move together */
    int count;
};

static int64_t free_cpu(const struct layout *layout, int node)
{
    return layout->nodes[node].room[RESOURCE_CPU];
}

static void shift(const struct consolidation *state, int from, int to)
{
    for (const struct change *at = state->changes; at < state->changes + state->count; at++)
        layout_move(state->layout, at->service, from, to, at->delta);
}

static double bytes_between_sites(const struct consolidation *state)
{
    int64_t work = 0;
    return site_bytes_around(state->site_bytes, state->changes, state->count, &work);
}

static bool may_take(const struct consolidation *state, int node)
{
    const struct layout *layout = state->layout;
    for (const struct change *at = state->changes; at < state->changes + state->count; at++) {
        if (layout_count(layout, at->service, node) ||
            layout_room(layout, at->service, node) < at->delta)
            return false;
    }
    return layout->nodes[node].resident_count == 0;
}

/* Under max-fill the violations see to that. */
static bool leaves_surge_room(const struct consolidation *state, int node)
{
    for (int r = 0; r < SOFT_RESOURCE_COUNT && !drafts_has_max_fill(state->layout->problem, node);
         r++) {
        if (drafts_final_room(state->drafting, node, r) < state->drafting->surge_room[node].of[r])
            return false;
    }
    return true;
}

/*
 * The fullest node that takes the changes at no loss, or -1. Replicas that take a node's surge room
 * leave it even for an emptier one, since another app may have paid for that room. Otherwise a new
 * app without max-fill keeps the places that its search gave it.
 */
static int fullest_node(const struct consolidation *state, int from)
{
    struct layout *layout = state->layout;
    int64_t violations = layout->violations;
    double value = layout_value(layout);
    double bytes = bytes_between_sites(state);
    const struct drafting *drafting = state->drafting;
    bool must_leave = drafting->weighs_risk && drafting->group->objective->counts_traffic &&
                      !leaves_surge_room(state, from);
    int64_t least = must_leave ? INT64_MAX : free_cpu(layout, from);
    int best = -1;
    for (int to = 0; to < layout->problem->node_count; to++) {
        bool may_move = must_leave || state->rolls || drafts_has_max_fill(layout->problem, to);
        if (!may_move || !may_take(state, to))
            continue;
        shift(state, from, to);
        if (free_cpu(layout, to) < least && !layout_overfull(layout, to) &&
            leaves_surge_room(state, to) && layout->violations <= violations &&
            layout_value(layout) <= value + ROUNDING * fabs(value) &&
            bytes_between_sites(state) <= bytes * (1 + ROUNDING)) {
            least = free_cpu(layout, to);
            best = to;
        }
        shift(state, to, from);
    }
    return best;
}

struct plan_draft draft_consolidated(struct drafting *drafting, struct plan_draft draft, bool rolls)
{
    struct layout *layout = drafting->layout;
    struct consolidation state = {
        .drafting = drafting,
        .layout = layout,
        .rolls = rolls,
        .site_bytes = site_bytes_create(layout, drafting->arena),
        .changes = ARENA_NEW(drafting->arena, struct change, layout->problem->service_count),
    };
    if (!draft.plan || !state.site_bytes || !state.changes)
        return draft;
    bool moved = false;
    for (int from = 0; from < layout->problem->node_count; from++) {
        const struct node_view *node = &layout->nodes[from];
        for (state.count = 0; state.count < node->resident_count; state.count++) {
            struct resident resident = node->residents[state.count];
            state.changes[state.count] = (struct change){resident.service, from, resident.count};
        }
        int to = state.count ? fullest_node(&state, from) : -1;
        if (to >= 0)
            shift(&state, from, to);
        moved |= to >= 0;
    }
    return moved ? draft_choose(draft_as_is(drafting), draft, 0) : draft;
}
