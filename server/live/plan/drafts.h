/* Drafts of one group's plan, from arrangements and searches, and which of two is better. */
#pragma once

#include "server/live/plan/snapshot.h"

/* Values that differ by less than this share are equal but for rounding. */
#define ROUNDING 1e-9

struct soft_amounts {
    int64_t of[SOFT_RESOURCE_COUNT];
};

struct drafting {
    const struct live_snapshot *snapshot;
    const struct model *model;
    const struct group *group;
    const struct scope *scope;
    struct search search;
    struct layout *layout; /* scored; what the next draft is made from */
    /* By node, the requests of the old pods that take room in this plan, and of the others. */
    const struct soft_amounts *staying, *gone;
    const struct soft_amounts *surge_room; /* by node: for one more of its largest pod or ours */
    bool weighs_risk;                      /* or else every draft's is 0 */
    struct arena *arena;
    struct error *err;
};

/* A checked plan, and how good it is. */
struct plan_draft {
    struct plan *plan; /* NULL for none, which is worse than any */
    int missing;
    int64_t violations;
    double value; /* the scorer's */
    double risk;  /* counts like value: what it would be worth to have room for surge pods */
};

/* What live_hooks.solve does, given a drafting whose layout holds only the bound pods. */
typedef struct plan_draft (*drafter)(struct drafting *drafting, void *context);

/* Plans the snapshot with `draft` in place of the search. The first `leaving` of its old pods take
 * room, and the others are gone. */
struct planning *drafts_plan(const struct live_snapshot *snapshot, size_t leaving, drafter draft,
                             void *context, struct error *err);

/* Those of all edges. */
double drafts_bytes(const struct problem *problem);

/* What value_margin adds to a value. An app that keeps nearly all its bytes on their nodes has a
 * value near 0, and a share of that alone would make any difference look large. */
double drafts_value_floor(const struct objective *objective, const struct problem *problem);

bool drafts_has_max_fill(const struct problem *problem, int node);

const PbWorkload *drafts_spec(const struct drafting *drafting, int service);

/* What the layout leaves on a node once all old pods have gone. */
int64_t drafts_final_room(const struct drafting *drafting, int node, int resource);

/* False if the problem lacks the workload or the node. */
bool drafts_locate(const struct model *model, const struct scope *scope,
                   const struct arranged_count *item, struct placement *placement);

/* Adds to a layout as much of an arrangement as has room. */
void drafts_load(struct layout *layout, const struct model *model, const struct scope *scope,
                 struct arrangement arrangement);

/* Replaces the layout's free replicas by those of a plan. */
void drafts_load_plan(const struct drafting *drafting, const struct plan *plan);

/* What the layout holds. None if that is not a valid plan. */
struct plan_draft draft_as_is(struct drafting *drafting);

/* The result of a search, which repairs what the layout holds. The layout then holds the result. */
struct plan_draft draft_by_search(struct drafting *drafting);

/* What the layout holds if that is whole and valid, and else its repair. */
struct plan_draft draft_completed(struct drafting *drafting);

/* Takes over the draft that the layout holds, and gives an equal one that may empty more nodes. */
struct plan_draft draft_consolidated(struct drafting *drafting, struct plan_draft draft,
                                     bool rolls);

/* Whether `a` is no worse than `b`, though its value may be higher by `allowance`. */
bool draft_rivals(struct plan_draft a, struct plan_draft b, double allowance);

/* Gives `preferred` if it rivals `other`, and else `other`. Destroys the one that it does not give.
 */
struct plan_draft draft_choose(struct plan_draft preferred, struct plan_draft other,
                               double allowance);
