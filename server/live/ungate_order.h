/* The order in which gated pods get the room that they share. */
#pragma once

#include "server/live/state.h"

struct asked_pod {
    struct pod_state *pod; /* NULL if it is not known */
    uint32_t position;     /* in the request */
    double steps_left;     /* of its rollout, once its siblings that are ahead of it have places */
};

/* The pods of rollouts come first, and the others as they were asked about. NULL without memory. */
struct asked_pod *ungate_order(const struct live *live, const PbUngateRequest *request,
                               struct arena *arena);
