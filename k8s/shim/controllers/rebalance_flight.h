/* One move on a real cluster: keep a place, evict the pod, and watch for its replacement. */
#pragma once

#include "k8s/shim/controllers/rebalance_survey.h"
#include "k8s/shim/shim.h"

struct rebalance_options {
    bool on, dry_run;
    double interval, cooldown, timeout;
    int max_moves, lookahead;
    double min_gain;
};

/* What one call of the controller works with. */
struct tick {
    const struct rebalance_options *options;
    struct shim *shim;
    struct survey survey;
    struct arena *arena;
    double now;
};

struct flight {
    const PbMove *move;
    double launched;
    const char **earlier; /* the uids of the workload's pods at that time */
    int earlier_count;
    const char *own_location; /* of the evicted pod, for its replacement; may be NULL */
};

/* Asks for the eviction without making it. Gives the HTTP status, or 0 when no answer came. */
int flight_rehearse(const struct tick *tick, const PbMove *move, struct error *err);

/* In `arena`. NULL, with the reason, when the pod is sure to be still there. */
struct flight *flight_launch(const struct tick *tick, const struct unit *unit, const PbMove *move,
                             struct arena *arena, struct error *err);

/* 1 once the replacement is ready on the target, 0 while it may yet be, or -1 with the reason. */
int flight_check(const struct tick *tick, const struct unit *unit, const struct flight *flight,
                 const PbPod **replacement, struct error *err);

/* Counts and logs a stage of a move: "evicted", "moved", "failed" or "blocked". */
void tick_count(const struct tick *tick, const PbMove *move, const char *result);

/* Posts an Event on the unit's workload. */
void unit_announce(const struct unit *unit, const struct tick *tick, const char *reason,
                   bool warning, const char *format, ...) PRINTF_LIKE(5, 6);
