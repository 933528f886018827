/* The rebalancer: asks the server for moves that pay, and hands them to a lane for each party. */
#include "k8s/shim/controllers/controller.h"
#include "k8s/shim/controllers/rebalance_lane.h"
#include "util/clock.h"

#include <math.h>
#include <string.h>

#define BUSY_PERIOD 0.5
#define SEARCH_SECONDS 20

static const struct metric lanes_metric = {"stowage_rebalance_active_series", METRIC_GAUGE,
                                           "Series of moves that are begun and not finished.",
                                           NULL};
static const struct metric searches_metric = {
    "stowage_rebalance_searches_total", METRIC_COUNTER,
    "Searches for moves, by whether they found some or none.", "found"};

struct rebalancer {
    struct rebalance_options options;
    struct map lanes; /* by key */
    bool busy;        /* something is to be done before the interval is over */
};

static void declare(void *state, struct flag *flags)
{
    struct rebalance_options *options = &((struct rebalancer *)state)->options;
    *options = (struct rebalance_options){.interval = 10,
                                          .cooldown = 300,
                                          .timeout = 300,
                                          .max_moves = 5,
                                          .lookahead = 100,
                                          .min_gain = 0.05};
    const struct flag own[] = {
        {"rebalance", 0, NULL, "move the pods of apps that opt in", .on = &options->on},
        {"rebalance-dry-run", 0, NULL, "only report the moves, as Events", .on = &options->dry_run},
        {"rebalance-interval", 0, "TIME", "between looks at the cluster (10s)",
         .seconds = &options->interval},
        {"rebalance-max-moves", 0, "N", "evictions in a namespace between cooldowns (5)",
         .count = &options->max_moves},
        {"rebalance-cooldown", 0, "TIME", "a namespace's rest after them (5m)",
         .seconds = &options->cooldown},
        {"rebalance-min-gain", 0, "SHARE", "what a series of moves must save (5%)",
         .number = &options->min_gain},
        {"rebalance-lookahead", 0, "N", "the longest series, made over several rounds (100)",
         .count = &options->lookahead},
        {"rebalance-timeout", 0, "TIME", "for a replacement to be ready (5m)",
         .seconds = &options->timeout},
    };
    memcpy(flags, own, sizeof own);
}

static double period(const void *state)
{
    const struct rebalancer *rebalancer = state;
    if (!rebalancer->options.on && !rebalancer->options.dry_run)
        return 0;
    return rebalancer->busy ? BUSY_PERIOD : fmax(rebalancer->options.interval, BUSY_PERIOD);
}

static void forget(void *state)
{
    struct rebalancer *rebalancer = state;
    struct map_entry *entry = NULL;
    for (size_t at = 0; (entry = map_next(&rebalancer->lanes, &at));)
        lane_destroy(entry->value);
    map_clear(&rebalancer->lanes);
    rebalancer->busy = false;
}

/* Leaves a lane for each party, and no other. */
static int renew_lanes(struct rebalancer *rebalancer, const struct tick *tick, struct error *err)
{
    struct map kept = {0};
    int result = 0;
    for (int i = 0; result == 0 && i < tick->survey.party_count; i++) {
        const struct party *party = tick->survey.parties[i];
        struct lane *lane = map_remove(&rebalancer->lanes, party->key);
        lane = lane ? lane : lane_create(party, tick);
        if (lane && map_put(&kept, lane->key, lane) == 0)
            continue;
        if (lane)
            lane_destroy(lane);
        result = error_no_memory(err);
    }
    forget(rebalancer);
    rebalancer->lanes = kept;
    return result;
}

/* One search. It covers one namespace, or all the parties that follow clients. */
struct quest {
    struct rebalancer *rebalancer;
    struct tick *tick;
    const struct party *party; /* NULL for the latter */
};

static struct lane *lane_of(const struct rebalancer *rebalancer, const struct party *party)
{
    return map_get(&rebalancer->lanes, party->key);
}

static bool is_free(const struct lane *lane, double now)
{
    return !lane->series && now >= lane->next_step;
}

static bool takes_part(const struct quest *quest, const struct party *party)
{
    if (quest->party)
        return party == quest->party;
    return party->follows && is_free(lane_of(quest->rebalancer, party), quest->tick->now);
}

/* Changes with all that a search depends on, but for the room that other namespaces take. 0 when no
 * pod could move. */
static uint64_t prospects_hash(const struct lane *lane, const struct party *party, double now)
{
    uint64_t sum = 0;
    for (int u = 0; u < party->unit_count; u++) {
        const struct unit *unit = party->units[u];
        for (int i = lane_holds_back(lane, unit, now) ? 0 : unit->pod_count; i-- > 0;)
            sum += *unit->pods[i].spec->immovable ? 0
                                                  : pb_hash(party->fingerprint, unit->pods[i].spec);
    }
    return sum;
}

static bool is_due(const struct lane *lane, const struct party *party, double now)
{
    uint64_t hash = is_free(lane, now) ? prospects_hash(lane, party, now) : 0;
    return hash && (now >= lane->next_look || hash != lane->looked_at);
}

static PbPlan *search(const struct quest *quest, int max_moves, struct error *err)
{
    struct tick *tick = quest->tick;
    PbPlanOptions *options = pb_plan_options_new(tick->arena);
    PbMoveOptions *moves = pb_move_options_new(tick->arena);
    for (int p = 0; moves && p < tick->survey.party_count; p++) {
        const struct party *party = tick->survey.parties[p];
        for (int u = 0; u < party->unit_count; u++) {
            const struct unit *unit = party->units[u];
            bool stays = !takes_part(quest, party) ||
                         lane_holds_back(lane_of(quest->rebalancer, party), unit, tick->now);
            for (int i = 0; stays && i < unit->pod_count; i++)
                (void)PB_PUSH(tick->arena, moves, staying, unit->pods[i].spec->uid);
        }
    }
    if (!options || !moves || arena_failed(tick->arena)) {
        error_no_memory(err);
        return NULL;
    }
    moves->max_moves = max_moves;
    moves->min_gain = tick->options->min_gain;
    moves->opted_in_only = true;
    options->moves = moves;
    options->time_limit = SEARCH_SECONDS;
    options->threads = 1; /* scheduling comes first */
    PbPlan *plan = backend_plan(tick->shim->backend, NULL, options, tick->arena, err);
    if (plan)
        metrics_record(tick->shim->metrics, &searches_metric, plan->n_moves ? "some" : "none", 1);
    return plan;
}

static void rehearse(const struct tick *tick, const PbPlan *plan)
{
    for (size_t i = 0; i < plan->n_moves; i++) {
        const PbMove *move = plan->moves[i];
        const struct unit *unit = survey_unit(&tick->survey, move->workload_id, false);
        if (!unit || move->group < 0 || (size_t)move->group >= plan->n_groups)
            continue;
        const PbGroup *group = plan->groups[move->group];
        unit_announce(unit, tick, "WouldMove", false,
                      "Dry run: pod %s would move from %s to %s, in a series of %zu that lowers "
                      "the %s objective by %.4g %s",
                      move->pod, move->from, move->to, plan->n_moves, group->objective,
                      group->value - group->value_after_moves, group->unit);
    }
}

static int hand_out(const struct quest *quest, const PbPlan *plan, bool exhaustive,
                    struct error *err)
{
    struct tick *tick = quest->tick;
    if (tick->options->dry_run)
        rehearse(tick, plan);
    for (int p = 0; p < tick->survey.party_count; p++) {
        const struct party *party = tick->survey.parties[p];
        struct lane *lane = lane_of(quest->rebalancer, party);
        if (!takes_part(quest, party))
            continue;
        lane->looked_at = prospects_hash(lane, party, tick->now);
        lane->next_look =
            exhaustive || tick->options->dry_run ? tick->now + tick->options->cooldown : 0;
        if (!tick->options->dry_run && plan->n_moves &&
            lane_adopt(lane, party, plan, tick, err) < 0)
            return -1;
        quest->rebalancer->busy |= lane->series != NULL;
    }
    return 0;
}

/* Where no short series pays, a longer one may: whole services trading nodes, for example. */
static int improve_namespace(const struct quest *quest, struct error *err)
{
    const struct rebalance_options *options = quest->tick->options;
    const PbPlan *plan = search(quest, options->max_moves, err);
    if (plan && plan->n_moves == 0 && options->lookahead > options->max_moves)
        plan = search(quest, options->lookahead, err);
    return plan ? hand_out(quest, plan, true, err) : -1;
}

static int follow_clients(const struct quest *quest, int max_moves, struct error *err)
{
    const PbPlan *plan = search(quest, max_moves, err);
    return plan ? hand_out(quest, plan, plan->n_moves < (size_t)max_moves, err) : -1;
}

/* Of the namespaces only one gets a search, so that moves in flight are soon looked at again. */
static int look_for_moves(struct rebalancer *rebalancer, struct tick *tick, struct error *err)
{
    const struct party *next = NULL;
    bool followers_due = false;
    int follower_moves = tick->options->max_moves;
    for (int p = 0; p < tick->survey.party_count; p++) {
        const struct party *party = tick->survey.parties[p];
        const struct lane *lane = lane_of(rebalancer, party);
        follower_moves -= party->follows && lane->series;
        if (!is_due(lane, party, tick->now))
            continue;
        followers_due |= party->follows;
        rebalancer->busy |= !party->follows && next;
        if (!party->follows && (!next || lane->next_look < lane_of(rebalancer, next)->next_look))
            next = party;
    }
    if (followers_due && follower_moves > 0 &&
        follow_clients(&(struct quest){rebalancer, tick, NULL}, follower_moves, err) < 0)
        return -1;
    if (!next || tick->options->max_moves == 0)
        return 0;
    /* Also after a failure, the others go first. */
    lane_of(rebalancer, next)->next_look = tick->now;
    return improve_namespace(&(struct quest){rebalancer, tick, next}, err);
}

static int work(struct rebalancer *rebalancer, struct tick *tick, struct error *err)
{
    int active = 0;
    if (renew_lanes(rebalancer, tick, err) < 0)
        return -1;
    for (int p = 0; p < tick->survey.party_count; p++) {
        const struct party *party = tick->survey.parties[p];
        struct lane *lane = lane_of(rebalancer, party);
        for (int u = 0; u < party->unit_count; u++) {
            if (party->units[u]->refusal)
                unit_announce(party->units[u], tick, "NotRebalanced", true,
                              "Its pods are not moved: %s", party->units[u]->refusal);
        }
        if (lane->series && lane_advance(lane, party, tick, err) < 0)
            return -1;
        active += lane->series != NULL;
        rebalancer->busy |= lane->series && lane->next_step < tick->now + tick->options->interval;
    }
    metrics_record(tick->shim->metrics, &lanes_metric, NULL, active);
    return look_for_moves(rebalancer, tick, err);
}

static int run(void *state, struct shim *shim, struct arena *arena, struct error *err)
{
    struct rebalancer *rebalancer = state;
    bool needed = survey_is_needed(mirror_lock(shim->mirror));
    mirror_unlock(shim->mirror);
    if (!needed) {
        metrics_record(shim->metrics, &lanes_metric, NULL, 0);
        forget(rebalancer);
        return 0;
    }
    struct tick tick = {
        .options = &rebalancer->options, .shim = shim, .arena = arena, .now = clock_now()};
    struct objects *objects = mirror_snapshot(shim->mirror, err);
    int result =
        objects ? survey_take(&tick.survey, objects, shim->scheduler_name, arena, err) : -1;
    if (result == 0)
        result = work(rebalancer, &tick, err);
    rebalancer->busy &= result == 0;
    survey_clear(&tick.survey);
    objects_destroy(objects);
    return result;
}

const struct controller rebalance_controller = {
    .name = "rebalance",
    .state_size = sizeof(struct rebalancer),
    .declare = declare,
    .period = period,
    .run = run,
    .forget = forget,
};
