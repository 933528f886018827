/*
 * A rollout starts new pods, its surge pods, before it stops old ones. On full nodes it crawls, or
 * must send a pod elsewhere whatever that costs. So a plan may give up some traffic for their room.
 */
#pragma once

#include "server/live/plan/drafts.h"

/* The fewest pods beyond its replicas with which a service's rollout keeps a good pace. */
int surge_least_pods(const struct drafting *drafting, int service);

/* For plan_draft.risk. The layout holds `plan`. */
double surge_risk(const struct drafting *drafting, const struct plan *plan);

/* As draft_by_search. If that draft has a risk, it also tries one that keeps room on every node. */
struct plan_draft draft_with_surge_room(struct drafting *drafting);

/* Takes over a draft, and gives one that may be worse but replaces the old pods in few steps. */
struct plan_draft draft_at_pace(struct drafting *drafting, struct plan_draft draft,
                                const struct live_snapshot *snapshot);
