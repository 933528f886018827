/* A live state on a clock that the test moves, fed from a mockup. */
#pragma once

#include "server/live/live.h"
#include "tests/unit/support/mockup.h"

/* The rig's settings, in seconds. */
enum {
    RIG_SETTLE = 1,
    RIG_MAX_WAIT = 10,
    RIG_HOLD_TIME = 60,
};

struct rig {
    struct mockup m;
    struct live *live;
    struct live_call call; /* call.now is the clock */
    struct error err;
};

struct rig *rig_create(bool advise);
void rig_destroy(struct rig *rig);

/* Replaces the live state by an empty one, as when the server restarts. */
void rig_restart(struct rig *rig, bool advise);

/* Send the mockup's whole cluster; only its definitions; one pod; one pod's end. */
void rig_reset(struct rig *rig);
void rig_define(struct rig *rig);
void rig_put(struct rig *rig, PbPod *pod);
void rig_gone(struct rig *rig, const PbPod *pod);

/* Runs a job from live_begin_plan, and installs it. */
void rig_finish_plan(struct rig *rig, struct live_job *job);

/* Moves the clock on, and makes every plan that is due. */
void rig_pass(struct rig *rig, double seconds);

PbFilterReply *rig_ask(struct rig *rig, const PbFilterRequest *request);

/* Offers the nodes whose one-letter names are in `nodes`. */
PbFilterReply *rig_filter(struct rig *rig, PbPod *pod, const char *nodes);

PbBindReply *rig_bind(struct rig *rig, const PbPod *pod, const char *node);
PbStatusReply *rig_status(struct rig *rig);
