/* A live state on a clock that the test moves, fed from a mockup. */
#pragma once

#include "server/live/live.h"
#include "tests/unit/support/mockup.h"

/* The rig's settings, in seconds. */
enum {
    RIG_SETTLE = 1,
    RIG_MAX_WAIT = 10,
    RIG_PROGRESS_DEADLINE = 60,
    RIG_HOLD_TIME = 60,
};

struct rig {
    struct mockup m;
    struct live *live;     /* it searches with the effort of the mockup's options */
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

/* Send any change; a delta of a node and a workload, either of which may be NULL. */
void rig_apply(struct rig *rig, const PbClusterChange *change);
void rig_change(struct rig *rig, PbNode *node, PbWorkload *workload);

/* A job with its snapshot copied, or NULL if none is due; and the rest of its life. */
struct live_job *rig_begin(struct rig *rig, enum job_kind kind);
void rig_finish(struct rig *rig, struct live_job *job);

/* Moves the clock on, and does every job that is due. */
void rig_pass(struct rig *rig, double seconds);

/* Lets time pass until every change is planned and reviewed. */
void rig_rest(struct rig *rig);

/* Which of the pods' gates may be removed, and whether that of one pod may. */
PbUngateReply rig_ungate_among(struct rig *rig, char **uids, size_t count);
bool rig_ungate(struct rig *rig, PbPod *pod);

PbFilterReply *rig_ask(struct rig *rig, const PbFilterRequest *request);

/* Offers the nodes whose one-letter names are in `nodes`. */
PbFilterReply *rig_filter(struct rig *rig, PbPod *pod, const char *nodes);

PbBindReply *rig_bind(struct rig *rig, const PbPod *pod, const char *node);
PbAppsReply *rig_apps(struct rig *rig, uint64_t since);
PbStatusReply *rig_status(struct rig *rig);
