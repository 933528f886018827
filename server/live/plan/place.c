/* Finds places for an app's missing replicas: those of a new app, a rollout, or one lost pod. */
#include "server/live/plan/surge.h"

#include "solver/search/fill.h"

#include <math.h>

/* A step toward the target may give up this share of what the target would then still win. */
#define STEERING_STAKE 0.25

/*
 * Each pod that waits for room draws a Warning and a back-off. So a plan in the room that is free
 * now may be worse by this margin. A larger one would keep a scattered app scattered: see
 * bench/rollouts.c.
 */
#define QUIET_MARGIN 0.15

/* A well-placed app has no such need, and behind the gate its wait holds up other rollouts. */
#define WELL_PLACED_MARGIN 0.25

enum {
    MAX_WEIGHED_STEPS = 16 /* more replicas than this take the target's places in any order */
};

struct placing {
    const struct live_snapshot *snapshot;
    bool beside_old_pods;  /* some of them take room */
    struct plan_draft sum; /* of the groups; its `plan` only tells that there is one */
    double value_floor;
    int replicas, unbound;
    bool searched;
    bool has_max_fill;
};

static void load(struct drafting *drafting, struct arrangement arrangement)
{
    drafts_load(drafting->layout, drafting->model, drafting->scope, arrangement);
}

/* Adds one replica at the best of the target's open places. False if there is none. */
static bool step_toward(struct drafting *drafting, struct arrangement target)
{
    struct layout *layout = drafting->layout;
    struct placement best = {.service = -1};
    struct prospect least = {0};
    for (int i = 0; i < target.count; i++) {
        struct placement at;
        if (!drafts_locate(drafting->model, drafting->scope, &target.items[i], &at) ||
            (best.service >= 0 && at.service != best.service) || !fill_lacks(layout, at.service) ||
            layout_count(layout, at.service, at.node) >= at.replicas ||
            layout_room(layout, at.service, at.node) == 0)
            continue;
        struct prospect prospect = view_try(layout, at.service, at.node);
        if (best.service < 0 || prospect_compare(&prospect, &least) < 0) {
            best = at;
            least = prospect;
        }
    }
    if (best.service >= 0)
        layout_add(layout, best.service, best.node, 1);
    return best.service >= 0;
}

/* The best place for one pod alone would leave a scattered app scattered for ever. */
static struct plan_draft steer(struct drafting *drafting, struct plan_draft best)
{
    const struct live_snapshot *snapshot = drafting->snapshot;
    layout_clear(drafting->layout);
    if (drafting->layout->missing > MAX_WEIGHED_STEPS)
        load(drafting, snapshot->target);
    while (step_toward(drafting, snapshot->target))
        continue;
    if (!best.plan || drafting->layout->missing == problem_free_replicas(drafting->search.problem))
        return best;
    double gap = fmax(best.plan->value - snapshot->target_value, 0);
    return draft_choose(draft_completed(drafting), best, STEERING_STAKE * gap);
}

/* Takes over `best`. `second` places what `first` leaves out. */
static struct plan_draft as_arranged(struct drafting *drafting, struct arrangement first,
                                     struct arrangement second, struct plan_draft best)
{
    layout_clear(drafting->layout);
    load(drafting, first);
    load(drafting, second);
    if (drafting->layout->missing > 0)
        return best;
    return draft_choose(draft_as_is(drafting), best, 0);
}

/*
 * A rollout has known arrangements to fall back on: its latest plan, and the pods that it replaces.
 * For workloads that were rolling already, those pods no longer tell where all replicas were.
 */
static struct plan_draft as_before(struct drafting *drafting, struct plan_draft best)
{
    const struct live_snapshot *snapshot = drafting->snapshot;
    best = as_arranged(drafting, snapshot->planned, snapshot->before, best);
    if (snapshot->afresh)
        best = as_arranged(drafting, snapshot->before, snapshot->planned, best);
    return best;
}

/*
 * Whether the old pods leave too little room for a simple fill, which the layout then holds. A
 * search would take long to pack the gaps, for a plan that is seldom better than a wait behind the
 * gate.
 */
static bool is_cramped(struct drafting *drafting, const struct placing *placing)
{
    if (!placing->beside_old_pods || !placing->snapshot->gated)
        return false;
    layout_clear(drafting->layout);
    return fill_spread(drafting->layout) == 0 && drafting->layout->missing > 0;
}

static struct plan_draft draft_searched(struct drafting *drafting, const struct placing *placing)
{
    const struct live_snapshot *snapshot = placing->snapshot;
    if (is_cramped(drafting, placing))
        return draft_as_is(drafting);
    layout_clear(drafting->layout);
    if (!snapshot->afresh)
        load(drafting, snapshot->planned);
    bool rolls = snapshot->before.count > 0;
    struct plan_draft best =
        snapshot->afresh ? draft_with_surge_room(drafting) : draft_by_search(drafting);
    best = draft_consolidated(drafting, best, rolls);
    if (rolls)
        best = as_before(drafting, best);
    if (snapshot->target.count)
        best = steer(drafting, best);
    best = draft_with_less_risk(drafting, best);
    /* Without the gate, back-offs set a rollout's pace whatever the plan gives up. */
    return rolls && snapshot->gated ? draft_at_pace(drafting, best) : best;
}

static struct plan_draft draft_places(struct drafting *drafting, void *context)
{
    struct placing *placing = context;
    const struct live_snapshot *snapshot = placing->snapshot;
    struct plan_draft best = {0};
    drafting->weighs_risk = !snapshot->as_offline;
    if (!snapshot->afresh)
        load(drafting, snapshot->planned);
    if (!snapshot->disturbed && drafting->layout->missing == 0)
        best = draft_as_is(drafting);
    if (!best.plan) {
        placing->searched = true;
        best = draft_searched(drafting, placing);
    }
    const struct problem *problem = drafting->search.problem;
    placing->value_floor += drafts_value_floor(drafting->group->objective, problem);
    for (int s = 0; s < problem->service_count; s++)
        placing->replicas += problem->services[s].outside ? 0 : problem->services[s].replicas;
    placing->unbound += problem_free_replicas(problem);
    for (int n = 0; n < problem->node_count; n++)
        placing->has_max_fill |= drafts_has_max_fill(problem, n);
    placing->sum = (struct plan_draft){
        best.plan, placing->sum.missing + best.missing, placing->sum.violations + best.violations,
        placing->sum.value + best.value, placing->sum.risk + best.risk};
    return best;
}

/*
 * Behind the gate a wait costs only time, and surge room saves that. A few services get theirs from
 * the plan, and max-fill leaves some to an app that stays on its nodes.
 */
static bool waits_for_free(const struct placing *placing)
{
    const struct live_snapshot *snapshot = placing->snapshot;
    return snapshot->gated && (2 * placing->unbound < placing->replicas ||
                               (placing->has_max_fill && snapshot->well_placed));
}

/*
 * The fewer of an app's pods could wait, the less it is worth. A rollout's first plan gets at least
 * half. Its repairs get only their share, or each would give up as much again.
 */
static double worth_of_quiet(const struct placing *placing)
{
    const struct live_snapshot *snapshot = placing->snapshot;
    double share = placing->replicas ? (double)placing->unbound / placing->replicas : 0;
    double margin = snapshot->gated && snapshot->well_placed ? WELL_PLACED_MARGIN : QUIET_MARGIN;
    return value_margin(margin, placing->sum.value, placing->value_floor) *
           (snapshot->afresh ? (1 + share) / 2 : share);
}

/*
 * A plan that needs only some old pods to go has places where the first new pods can start. Those
 * of other apps go without waiting for this one. If there are none, it counts on half of its own,
 * which are in the order of their nodes. Takes over `patient`.
 */
static struct planning *with_less_vacancy(const struct live_snapshot *snapshot,
                                          struct planning *patient, const struct placing *later)
{
    struct error ignored;
    struct placing sooner = {.snapshot = snapshot, .beside_old_pods = true};
    size_t own = snapshot->own_leaving;
    size_t staying = own < snapshot->n_leaving ? own : own / 2;
    struct planning *planning =
        staying ? drafts_plan(snapshot, staying, draft_places, &sooner, &ignored) : NULL;
    bool enough = planning && draft_rivals(sooner.sum, later->sum, worth_of_quiet(later));
    planning_destroy(enough ? patient : planning);
    return enough ? planning : patient;
}

/*
 * Old pods hold the very places that their replacements should take. Those are worth a wait only
 * if the room that is free now, on whichever nodes, gives a clearly worse plan.
 */
struct planning *snapshot_place(struct live_snapshot *snapshot, struct error *err)
{
    struct placing now = {.snapshot = snapshot, .beside_old_pods = snapshot->n_leaving > 0};
    struct placing later = {.snapshot = snapshot};
    struct planning *quiet = drafts_plan(snapshot, snapshot->n_leaving, draft_places, &now, err);
    snapshot->needs_vacancy = false;
    if (!quiet || snapshot->n_leaving == 0 || !now.searched)
        return quiet;
    struct planning *patient = drafts_plan(snapshot, 0, draft_places, &later, err);
    double allowance = waits_for_free(&later) ? 0 : worth_of_quiet(&later);
    snapshot->needs_vacancy =
        patient && later.sum.plan && !draft_rivals(now.sum, later.sum, allowance);
    planning_destroy(snapshot->needs_vacancy ? quiet : patient);
    if (!snapshot->needs_vacancy)
        return quiet;
    return waits_for_free(&later) ? patient : with_less_vacancy(snapshot, patient, &later);
}

static struct plan_draft draft_planned(struct drafting *drafting, void *planned)
{
    load(drafting, *(const struct arrangement *)planned);
    return draft_completed(drafting);
}

struct planning *snapshot_as_planned(const struct live_snapshot *snapshot, struct error *err)
{
    struct arrangement planned =
        snapshot->options.n_afresh ? (struct arrangement){0} : snapshot->planned;
    return drafts_plan(snapshot, 0, draft_planned, &planned, err);
}
