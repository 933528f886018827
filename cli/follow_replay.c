#include "cli/follow_replay.h"

#include "util/macros.h"

#include <math.h>
#include <stdlib.h>

/* A client that is silent for a minute, and for ten times the usual interval, has left. */
#define GAP_SECONDS 60.0
#define GAP_INTERVALS 10

static int visit_compare(const void *left, const void *right)
{
    const struct visit *a = left;
    const struct visit *b = right;
    return a->first != b->first ? COMPARE(a->first, b->first) : COMPARE(a->track, b->track);
}

int replay_prepare(struct replay *replay, const struct trace *trace, double slot,
                   struct arena *arena)
{
    double gap = fmax(GAP_SECONDS, GAP_INTERVALS * trace->interval);
    *replay = (struct replay){0};
    for (int t = 0; t < trace->track_count; t++) {
        const struct fix *fixes = trace->tracks[t].fixes;
        for (int first = 0, last = 0; last < trace->tracks[t].count; last++) {
            if (last + 1 < trace->tracks[t].count && fixes[last + 1].time - fixes[last].time <= gap)
                continue;
            struct visit visit = {t, &fixes[first], last - first + 1,
                                  llround(fixes[first].time / slot),
                                  llround(fixes[last].time / slot)};
            if (ARENA_PUSH(arena, replay->visits, replay->visit_count, visit) < 0)
                return -1;
            replay->client_slots += (double)(visit.last - visit.first + 1);
            first = last + 1;
        }
    }
    if (replay->visits)
        qsort(replay->visits, replay->visit_count, sizeof *replay->visits, visit_compare);
    return 0;
}

/* One of the engine's client numbers, which visits take in turn. */
struct seat {
    const struct visit *visit; /* NULL while it is free */
    int fix;                   /* the last one that is not in the future */
};

struct stage {
    struct follow_engine *engine;
    struct seat *seats;
    int seat_count; /* up to the last that is taken */
    int present;
};

static struct location position_at(struct seat *seat, double time)
{
    const struct visit *visit = seat->visit;
    while (seat->fix + 1 < visit->count && visit->fixes[seat->fix + 1].time <= time)
        seat->fix++;
    const struct fix *from = &visit->fixes[seat->fix];
    if (seat->fix + 1 == visit->count || time <= from->time)
        return from->location;
    const struct fix *to = from + 1;
    double share = (time - from->time) / (to->time - from->time);
    return (struct location){
        from->location.lat + share * (to->location.lat - from->location.lat),
        from->location.lon + share * remainder(to->location.lon - from->location.lon, 360),
    };
}

static int play_slot(struct stage *stage, const struct follow_demand *demand, int64_t slot,
                     double seconds)
{
    const struct follow_event *events = NULL;
    for (int i = 0; i < stage->seat_count; i++) {
        struct seat *seat = &stage->seats[i];
        if (!seat->visit)
            continue;
        if (follow_locate(stage->engine, i, position_at(seat, (double)slot * seconds)) < 0)
            return -1;
        follow_draw_request(stage->engine, demand, i, slot == seat->visit->first);
    }
    follow_step(stage->engine, &events);
    for (int i = 0; i < stage->seat_count; i++) {
        if (stage->seats[i].visit && stage->seats[i].visit->last == slot) {
            follow_forget(stage->engine, i);
            stage->seats[i].visit = NULL;
            stage->present--;
        }
    }
    while (stage->seat_count && !stage->seats[stage->seat_count - 1].visit)
        stage->seat_count--;
    return 0;
}

int replay_run(const struct replay *replay, const struct follow_setup *setup,
               const struct follow_demand *demand, struct follow_totals *totals)
{
    struct stage stage = {.engine = follow_create(setup),
                          .seats = calloc(replay->visit_count + 1, sizeof *stage.seats)};
    int result = stage.engine && stage.seats ? 0 : -1;
    int next = 0;
    for (int64_t slot = 0; result == 0 && (stage.present || next < replay->visit_count); slot++) {
        if (stage.present == 0)
            slot = replay->visits[next].first;
        for (int i = 0; next < replay->visit_count && replay->visits[next].first == slot; i++) {
            if (stage.seats[i].visit)
                continue;
            stage.seats[i] = (struct seat){.visit = &replay->visits[next++]};
            stage.seat_count = MAX(stage.seat_count, i + 1);
            stage.present++;
        }
        result = play_slot(&stage, demand, slot, setup->slot);
    }
    if (result == 0)
        *totals = follow_totals(stage.engine);
    follow_destroy(stage.engine);
    free(stage.seats);
    return result;
}
