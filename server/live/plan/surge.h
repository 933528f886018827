/*
 * A rollout starts new pods, its surge pods, before it stops old ones. On full nodes it crawls, or
 * must send a pod elsewhere whatever that costs. So a plan may give up some traffic for their room.
 */
#pragma once

#include "server/live/plan/drafts.h"

#include "solver/search/site_bytes.h"

/* surge_risk.c */

/* The first new pod of a later rollout, and the traffic that is lost if it must go elsewhere. */
struct surge_pod {
    int node;
    struct soft_amounts requests;
    double loss;
};

struct surge_pods {
    struct surge_pod *items;
    int count;
};

/* Whether the layout has room for it once all old pods have gone. */
bool surge_pod_fits(const struct drafting *drafting, const struct surge_pod *pod);

/* Those of this app and of others. The layout holds `plan`. */
struct surge_pods surge_pods_without_room(const struct drafting *drafting, const struct plan *plan);

/* For plan_draft.risk. The layout holds `plan`. */
double surge_risk(const struct drafting *drafting, const struct plan *plan);

/* surge_move.c */

struct surge_mover {
    const struct drafting *drafting; /* whose layout it changes */
    struct site_bytes *site_bytes;
    int64_t work; /* the places that have been weighed */
};

struct surge_move {
    int service, from, to; /* `to` is -1 for none */
    double loss;
    double site_bytes;
    int64_t cpu_left;
};

struct surge_mover surge_mover_of(const struct drafting *drafting);

/* Replaces `best` by a better move of one replica off a node. The layout is left as it was. */
void surge_weigh_moves(struct surge_mover *mover, int service, int from, struct surge_move *best);

/* What it is worth to move one replica of a service. 0 if that would not help. */
typedef double surge_worth(const struct drafting *drafting, int service, const void *context);

/* The move off a node that loses least for its worth. */
struct surge_move surge_cheapest_move(struct surge_mover *mover, int node, surge_worth *worth,
                                      const void *context);

/* Whether it is out of work, time or memory. Ask before each move. */
bool surge_mover_is_spent(const struct surge_mover *mover);

/* surge_room.c */

/* Takes over a draft, and moves single replicas where that is worth the risk that it removes. */
struct plan_draft draft_with_less_risk(struct drafting *drafting, struct plan_draft draft);

/* As that of draft_by_search. If the search left a risk, it also tries room on every node. */
struct plan_draft draft_with_surge_room(struct drafting *drafting);

/* surge_pace.c */

/* Takes over a draft, and gives one that may be worse but replaces the old pods in few steps. */
struct plan_draft draft_at_pace(struct drafting *drafting, struct plan_draft draft);
