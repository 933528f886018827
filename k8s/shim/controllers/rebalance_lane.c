#include "k8s/shim/controllers/rebalance_lane.h"

#include "util/log.h"
#include "util/text.h"

#include <math.h>
#include <stdlib.h>
#include <time.h>

#define RETRY_SECONDS 2.0
#define LEAST_BAR_SECONDS 10.0

struct bar {
    struct bar *next;
    double until;
    int failures;         /* in a row; from the second on, the bar lasts until the unit changes */
    uint64_t fingerprint; /* of the unit then */
    char id[];
};

struct series {
    struct arena *arena;
    uint64_t fingerprint; /* of the party that it was planned for */
    PbMove **moves;
    int count, next;
    int evictions;               /* since the last cooldown */
    double first_try;            /* of the next move, or 0 */
    const struct flight *flight; /* of the next move, once its pod is evicted */
};

struct lane *lane_create(const struct party *party, const struct tick *tick)
{
    struct lane *lane = calloc(1, sizeof *lane);
    if (!lane || !(lane->key = strdup(party->key))) {
        free(lane);
        return NULL;
    }
    struct tm created = {0};
    if (!party->follows && !tick->options->dry_run &&
        strptime(party->youngest, "%Y-%m-%dT%H:%M:%SZ", &created))
        lane->next_step =
            tick->now + tick->options->cooldown - fmax(difftime(time(NULL), timegm(&created)), 0);
    return lane;
}

static void drop_series(struct lane *lane)
{
    if (lane->series)
        arena_destroy(lane->series->arena);
    lane->series = NULL;
}

void lane_destroy(struct lane *lane)
{
    drop_series(lane);
    while (lane->bars) {
        struct bar *bar = lane->bars;
        lane->bars = bar->next;
        free(bar);
    }
    free(lane->key);
    free(lane);
}

static struct bar *find_bar(const struct lane *lane, const struct unit *unit)
{
    struct bar *bar = lane->bars;
    while (bar && !text_equal(bar->id, unit->whole->spec->id))
        bar = bar->next;
    return bar;
}

static uint64_t circumstances(const struct unit *unit)
{
    return unit->party->follows ? unit->party->fingerprint : unit->whole->fingerprint;
}

static int raise_bar(struct lane *lane, const struct unit *unit, const struct tick *tick,
                     bool failure, struct error *err)
{
    struct bar *bar = find_bar(lane, unit);
    if (!bar) {
        size_t size = strlen(unit->whole->spec->id) + 1;
        if (!(bar = calloc(1, sizeof *bar + size)))
            return error_no_memory(err);
        memcpy(bar->id, unit->whole->spec->id, size);
        bar->next = lane->bars;
        lane->bars = bar;
    }
    bar->until = tick->now + fmax(tick->options->cooldown, LEAST_BAR_SECONDS);
    if (failure) {
        bar->failures++;
        bar->fingerprint = circumstances(unit);
    }
    return 0;
}

bool lane_holds_back(const struct lane *lane, const struct unit *unit, double now)
{
    const struct bar *bar = find_bar(lane, unit);
    return unit->refusal || unit->unready ||
           (bar &&
            (now < bar->until || (bar->failures > 1 && bar->fingerprint == circumstances(unit))));
}

/* A series that stopped halfway would be undone by the next, and so on without end. */
static int try_evictions(struct lane *lane, struct tick *tick, struct error *err)
{
    const struct series *series = lane->series;
    bool allowed = true;
    for (int i = 0; i < series->count; i++) {
        const PbMove *move = series->moves[i];
        const struct unit *unit = survey_unit(&tick->survey, move->workload_id, false);
        bool tried = false;
        for (int j = 0; j < i; j++)
            tried |= text_equal(series->moves[j]->workload_id, move->workload_id);
        int status = tried ? 200 : flight_rehearse(tick, move, err);
        if (status / 100 == 2)
            continue;
        if (status == 0)
            return -1;
        allowed = false;
        tick_count(tick, move, "blocked");
        unit_announce(unit, tick, "MoveBlocked", true,
                      "Its pods stay, since one may not be evicted: %s", err->text);
        if (raise_bar(lane, unit, tick, false, err) < 0)
            return -1;
    }
    if (!allowed)
        drop_series(lane);
    return 0;
}

int lane_adopt(struct lane *lane, const struct party *party, const PbPlan *plan, struct tick *tick,
               struct error *err)
{
    struct arena *arena = arena_create();
    struct series *series = lane->series = ARENA_NEW(arena, struct series, 1);
    if (!series) {
        arena_destroy(arena);
        return error_no_memory(err);
    }
    *series = (struct series){.arena = arena, .fingerprint = party->fingerprint};
    for (size_t i = 0; i < plan->n_moves; i++) {
        const struct unit *unit = survey_unit(&tick->survey, plan->moves[i]->workload_id, false);
        if (unit && unit->party == party)
            (void)ARENA_PUSH(arena, series->moves, series->count, pb_clone(arena, plan->moves[i]));
    }
    int result = arena_failed(arena) ? error_no_memory(err) : try_evictions(lane, tick, err);
    if (result < 0 || (lane->series && series->count == 0))
        drop_series(lane);
    return lane->series ? lane_advance(lane, party, tick, err) : result;
}

static void end_series(struct lane *lane, const struct party *party, const struct tick *tick)
{
    if (lane->series->evictions && !party->follows)
        lane->next_step = tick->now + tick->options->cooldown;
    lane->next_look = 0;
    drop_series(lane);
}

static int fail_move(struct lane *lane, const struct unit *unit, struct tick *tick,
                     const char *cause, struct error *err)
{
    const PbMove *move = lane->series->moves[lane->series->next];
    tick_count(tick, move, "failed");
    unit_announce(unit, tick, "MoveFailed", true, "Pod %s did not move to %s: %s", move->pod,
                  move->to, cause);
    end_series(lane, unit->party, tick);
    return raise_bar(lane, unit, tick, true, err);
}

static int land(struct lane *lane, const struct unit *unit, const PbPod *replacement,
                struct tick *tick, struct error *err)
{
    struct series *series = lane->series;
    const PbMove *move = series->moves[series->next++];
    tick_count(tick, move, "moved");
    unit_announce(unit, tick, "Moved", false, "Pod %s is ready on %s, in place of %s on %s",
                  replacement->name, move->to, move->pod, move->from);
    for (int i = series->next; i < series->count; i++) {
        if (text_equal(series->moves[i]->uid, move->uid)) {
            series->moves[i]->uid = arena_strdup(series->arena, replacement->uid);
            series->moves[i]->pod = arena_strdup(series->arena, replacement->name);
        }
    }
    series->flight = NULL;
    series->first_try = 0;

    bool lost = arena_failed(series->arena);
    if (series->next == series->count || lost) {
        /* Only a whole series clears the record, or one that always fails late would never rest. */
        for (int i = 0; i < series->count; i++) {
            const struct unit *moved =
                survey_unit(&tick->survey, series->moves[i]->workload_id, true);
            struct bar *bar = moved ? find_bar(lane, moved) : NULL;
            if (bar)
                bar->failures = 0;
        }
        end_series(lane, unit->party, tick);
    } else if (series->evictions >= tick->options->max_moves && !unit->party->follows) {
        series->evictions = 0;
        lane->next_step = tick->now + tick->options->cooldown;
    }
    return lost ? error_no_memory(err) : 0;
}

/* Whether what the remaining moves were planned for still holds. */
static bool is_current(const struct series *series, const struct party *party,
                       const struct tick *tick)
{
    if (series->fingerprint != party->fingerprint)
        return false;
    for (int i = series->next; i < series->count; i++) {
        const PbMove *move = series->moves[i];
        const struct unit *unit = survey_unit(&tick->survey, move->workload_id, false);
        const struct replica *pod = unit ? unit_pod(unit, move->uid) : NULL;
        if (!pod || *pod->spec->immovable || unit->refusal ||
            (i == series->next && !text_equal(pod->spec->node, move->from)))
            return false;
    }
    return true;
}

int lane_advance(struct lane *lane, const struct party *party, struct tick *tick, struct error *err)
{
    struct series *series = lane->series;
    const PbMove *move = series->moves[series->next];
    const struct unit *unit = survey_unit(&tick->survey, move->workload_id, true);
    struct error cause;
    if (series->flight && unit) {
        const PbPod *replacement = NULL;
        int outcome = flight_check(tick, unit, series->flight, &replacement, &cause);
        if (outcome < 0)
            return fail_move(lane, unit, tick, cause.text, err);
        return outcome ? land(lane, unit, replacement, tick, err) : 0;
    }
    if (!unit || !is_current(series, party, tick)) {
        end_series(lane, party, tick);
        return 0;
    }
    if (tick->now < lane->next_step)
        return 0;
    if (series->first_try == 0)
        series->first_try = tick->now;
    series->flight = flight_launch(tick, unit, move, series->arena, &cause);
    if (series->flight) {
        series->evictions++;
        tick_count(tick, move, "evicted");
        unit_announce(unit, tick, "Moving", false,
                      "Evicted pod %s from %s, with a place kept on %s (move %d of %d)", move->pod,
                      move->from, move->to, series->next + 1, series->count);
        return 0;
    }
    log_debug("a move of %s waits: %s", unit->spec->id, cause.text);
    lane->next_step = tick->now + RETRY_SECONDS;
    if (tick->now - series->first_try > tick->options->timeout)
        return fail_move(lane, unit, tick, cause.text, err);
    return 0;
}
