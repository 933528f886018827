#include "server/live/offer.h"

#include "util/text.h"

struct standing standing_of(const struct live *live, const struct roster *roster)
{
    const struct planning *planning = live->plan ? live->plan->planning : NULL;
    if (!planning)
        return (struct standing){.error = live->plan ? live->plan->failure.text : NULL};
    struct standing standing = {.model = &planning->model};
    int w = standing.workload = map_get_index(&planning->model.workload_index, roster->id);
    if (w < 0)
        return standing;
    standing.error = planning->model.apps[planning->model.workloads[w].app].error;
    if (planning->group_of[w] >= 0) {
        standing.group = &planning->groups[planning->group_of[w]];
        standing.service = standing.group->scope->service_of[w];
    }
    return standing;
}

static int limit_of(const struct roster *roster)
{
    int limit = 0;
    const struct roster *peer = roster;
    do {
        int stated = peer->spec->max_per_node;
        limit = stated && (!limit || stated < limit) ? stated : limit;
    } while ((peer = peer->peer) != roster);
    return limit;
}

/* No other scheduler knows max-per-node, so it is enforced here, from the counts as they are. */
static int apply_limit(struct offer *offer, struct arena *arena)
{
    int *present = ARENA_NEW(arena, int, offer->count);
    if (!present)
        return -1;
    const struct roster *peer = offer->roster;
    do {
        for (int i = 0; i < peer->seat_count; i++) {
            int at = map_get_index(&offer->index, peer->seats[i].node);
            if (at >= 0 && (present[at] += peer->seats[i].present) >= offer->limit) {
                offer->allowed[at] = false;
                map_remove(&offer->index, peer->seats[i].node);
            }
        }
    } while ((peer = peer->peer) != offer->roster);
    return 0;
}

int offer_init(struct offer *offer, const struct live *live, struct roster *roster,
               char *const *nodes, size_t count, struct arena *arena)
{
    *offer = (struct offer){roster,           standing_of(live, roster),     nodes, count,
                            limit_of(roster), ARENA_NEW(arena, bool, count), {0}};
    if (!offer->allowed)
        return -1;
    for (size_t i = 0; i < count; i++) {
        offer->allowed[i] = map_get_index(&offer->index, nodes[i]) < 0;
        if (offer->allowed[i] && map_put_index(&offer->index, nodes[i], (int)i) < 0)
            return -1;
    }
    return offer->limit ? apply_limit(offer, arena) : 0;
}

void offer_clear(struct offer *offer)
{
    map_clear(&offer->index);
}

/* The seat with the most free places goes first, so that a part of a rollout is spread too. */
int offer_planned(const struct offer *offer, const char *preferred)
{
    int best = -1;
    int most = 0;
    for (int i = 0; i < offer->roster->seat_count; i++) {
        const struct seat *seat = &offer->roster->seats[i];
        int places = seat->target - seat->present;
        int at = places > 0 ? map_get_index(&offer->index, seat->node) : -1;
        if (at >= 0 && preferred && text_equal(seat->node, preferred))
            return at;
        if (at >= 0 && places > most) {
            best = at;
            most = places;
        }
    }
    return best;
}

bool offer_awaits_vacancy(const struct offer *offer)
{
    for (int i = 0; i < offer->roster->seat_count; i++) {
        const struct seat *seat = &offer->roster->seats[i];
        if (seat->target > seat->present && seat->leaving)
            return true;
    }
    return false;
}

static int node_index(const struct offer *offer, const char *name)
{
    return map_get_index(&offer->standing.model->node_index, name);
}

/* A seat whose free place stands for the pod in the view, or NULL. */
static struct seat *spare_seat(const struct offer *offer)
{
    const struct standing *standing = &offer->standing;
    for (int i = 0; i < offer->roster->seat_count; i++) {
        struct seat *seat = &offer->roster->seats[i];
        int node = seat->target > seat->present ? node_index(offer, seat->node) : -1;
        if (node >= 0 && layout_movable(standing->group->view, standing->service, node))
            return seat;
    }
    return NULL;
}

struct prospect *offer_prospects(const struct offer *offer, struct arena *arena)
{
    if (!offer->standing.group)
        return NULL;
    struct layout *view = offer->standing.group->view;
    int service = offer->standing.service;
    const struct seat *spare = spare_seat(offer);
    bool missing = view->services[service].placed < view->problem->services[service].replicas;
    struct prospect *prospects =
        spare || missing ? ARENA_NEW(arena, struct prospect, offer->count) : NULL;
    if (!prospects)
        return NULL;
    if (spare)
        layout_remove(view, service, node_index(offer, spare->node), 1);
    for (size_t i = 0; i < offer->count; i++) {
        int node = offer->allowed[i] ? node_index(offer, offer->nodes[i]) : -1;
        prospects[i] = node >= 0 ? view_try(view, service, node)
                                 : (struct prospect){{OBSTACLE_INELIGIBLE, 0}, INT64_MAX, 0};
    }
    if (spare)
        layout_add(view, service, node_index(offer, spare->node), 1);
    return prospects;
}

void offer_divert(const struct offer *offer, int position)
{
    struct layout *view = offer->standing.group->view;
    int node = node_index(offer, offer->nodes[position]);
    struct seat *seat = node >= 0 ? roster_seat(offer->roster, offer->nodes[position]) : NULL;
    struct seat *spare = spare_seat(offer);
    if (!seat)
        return;
    if (spare) {
        spare->target--;
        layout_remove(view, offer->standing.service, node_index(offer, spare->node), 1);
    }
    seat->target++;
    layout_add(view, offer->standing.service, node, 1);
}
