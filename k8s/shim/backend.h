/* Calls to stowage-server. Replies are in `arena`, and a failure is NULL or -1 with a message. */
#pragma once

#include "rpc/client.h"

#define BACKEND_METHOD(name) "/stowage.v1.Scheduler/" name

struct backend {
    struct rpc_client *client;
    double timeout;   /* seconds, for every call but Plan */
    bool *unanswered; /* optional: whether the last call found no server, or timed out */
};

/* Waits, within the timeout, for a server that is not up yet. The other calls fail at once. */
int backend_await(const struct backend *backend, struct error *err);

PbUngateReply *backend_ungate(const struct backend *backend, const PbUngateRequest *request,
                              struct arena *arena, struct error *err);
PbFilterReply *backend_filter(const struct backend *backend, const PbFilterRequest *request,
                              struct arena *arena, struct error *err);
PbScoreReply *backend_score(const struct backend *backend, const PbScoreRequest *request,
                            struct arena *arena, struct error *err);
PbBindReply *backend_bind(const struct backend *backend, const char *uid, const char *node,
                          struct arena *arena, struct error *err);
int backend_release(const struct backend *backend, const char *uid, struct arena *arena,
                    struct error *err);
int backend_reserve(const struct backend *backend, const PbReserveRequest *request,
                    struct arena *arena, struct error *err);
PbAppsReply *backend_apps(const struct backend *backend, const PbAppsRequest *request,
                          struct arena *arena, struct error *err);
PbStatusReply *backend_status(const struct backend *backend, struct arena *arena,
                              struct error *err);

/* Waits a little past request->options->time_limit. */
PbPlan *backend_plan(const struct backend *backend, const PbPlanRequest *request,
                     struct arena *arena, struct error *err);
