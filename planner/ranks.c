#include "planner/ranks.h"

#include "planner/view.h"
#include "util/macros.h"

#include <math.h>

/* Trial removals for one workload. Past that, replicas are ranked several at a time. */
enum {
    TRIALS = 20000,
};

/* What it means to remove one replica from a node, the weightiest first. */
struct removal {
    int index;
    int64_t dropped; /* the rise in node-only callers without a callee */
    int relieves; /* its node and site, as far as they would hold too many of the smaller service */
    int64_t violations;
    double value;
};

/* Adds `sign` times the replicas of all parts of a service, and gives their number. */
static int count_domains(const struct layout *view, int service, struct domain_counts counts,
                         int sign)
{
    const struct service *spec = &view->problem->services[service];
    int total = 0;
    for (int p = 0; p < MAX(spec->part_count, 1); p++) {
        const struct service_view *part = &view->services[spec->parts ? spec->parts[p] : service];
        for (const struct spot *spot = part->spots; spot < part->spots + part->spot_count; spot++) {
            counts.nodes[spot->node] += sign * spot->count;
            counts.sites[view->problem->nodes[spot->node].site] += sign * spot->count;
        }
        total += part->placed;
    }
    return total;
}

static int removal_compare(const struct removal *a, const struct removal *b, double noise)
{
    if (a->dropped != b->dropped)
        return COMPARE(a->dropped, b->dropped);
    if (a->relieves != b->relieves)
        return COMPARE(b->relieves, a->relieves);
    if (a->violations != b->violations)
        return COMPARE(a->violations, b->violations);
    return fabs(a->value - b->value) > noise ? COMPARE(a->value, b->value) : 0;
}

static int64_t dropped_callers(const struct layout *view)
{
    return view->breaches.node_only + view->breaches.dropped;
}

/* The layout judges `survive` by the replicas wanted now, but a scale-down lowers that number. */
static struct removal least_loss(struct layout *view, int service, struct spots left,
                                 struct domain_counts counts, double noise)
{
    enum survive survive = view->problem->services[service].survive;
    int limit = count_domains(view, service, counts, 1) / 2;
    struct removal before = {0, dropped_callers(view), 0, view->violations, layout_value(view)};
    struct removal best = {.index = -1};
    for (int i = 0; i < left.count; i++) {
        if (left.items[i].count == 0)
            continue;
        int node = left.items[i].node;
        layout_remove(view, service, node, 1);
        struct removal loss = {
            .index = i,
            .dropped = dropped_callers(view) - before.dropped,
            .relieves = (survive != SURVIVE_NONE && counts.nodes[node] > MAX(limit, 1)) +
                        (survive == SURVIVE_SITE &&
                         counts.sites[view->problem->nodes[node].site] > MAX(limit, 1)),
            .violations = view->violations - before.violations,
            .value = layout_value(view) - before.value,
        };
        layout_add(view, service, node, 1);
        if (best.index < 0 || removal_compare(&loss, &best, noise) < 0)
            best = loss;
    }
    count_domains(view, service, counts, -1);
    return best;
}

/* Takes every replica of `left` out of it, and out of the view. */
static void remove_in_order(struct layout *view, int service, struct spots left,
                            struct domain_counts counts, struct ranking *ranking)
{
    int batch = 1 + (int)((int64_t)spots_total(left) * left.count / TRIALS);
    double noise = 1e-9 * fabs(layout_value(view));
    struct removal last = {.index = -1};
    int rank = 0;
    for (struct removal loss; (loss = least_loss(view, service, left, counts, noise)).index >= 0;
         last = loss) {
        struct spot *spot = &left.items[loss.index];
        rank += last.index >= 0 && removal_compare(&loss, &last, noise) != 0;
        for (int i = 0; i < batch && spot->count; i++, spot->count--) {
            ranking->items[ranking->count++] = (struct ranked_replica){loss.index, rank};
            layout_remove(view, service, spot->node, 1);
        }
    }
}

int ranker_rank(struct ranker *ranker, int w, struct spots spots, struct ranking *ranking)
{
    struct planning *planning = ranker->planning;
    const struct model *model = &planning->model;
    *ranking = (struct ranking){0};
    if (planning->group_of[w] < 0 || spots.count < 2 || planning_sizes(planning, w))
        return 0;
    if (!ranker->counts.nodes)
        ranker->counts =
            (struct domain_counts){ARENA_NEW(model->arena, int, model->node_count),
                                   ARENA_NEW(model->arena, int, model->network.site_count)};
    struct group *group = &planning->groups[planning->group_of[w]];
    struct layout *view = view_of(planning, group);
    struct spots left = {arena_copy(model->arena, spots.items, spots.count, sizeof *spots.items),
                         spots.count};
    ranking->items = ARENA_NEW(model->arena, struct ranked_replica, spots_total(spots));
    if (!ranker->counts.nodes || !ranker->counts.sites || !view || !left.items || !ranking->items)
        return -1;
    int service = group->scope->service_of[w];
    remove_in_order(view, service, left, ranker->counts, ranking);
    for (int i = 0; i < spots.count; i++)
        layout_add(view, service, spots.items[i].node, spots.items[i].count);
    return 0;
}
