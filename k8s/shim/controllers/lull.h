/* Lets a controller act once after a run of changes has ended. A zeroed lull has seen nothing. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    LULL_PATIENCE_SECONDS = 30
};

struct lull {
    uint64_t seen; /* the count of changes in the last round */
    uint64_t done; /* the count that was last acted on; the controller sets it to `seen` */
    double since;  /* when there was last nothing to do */
};

/* Whether there are changes to act on, and they have paused or gone on for too long. */
static inline bool lull_due(struct lull *lull, uint64_t changes, double now)
{
    bool paused = changes == lull->seen;
    if (lull->seen == lull->done)
        lull->since = now;
    lull->seen = changes;
    return changes != lull->done && (paused || now > lull->since + LULL_PATIENCE_SECONDS);
}
