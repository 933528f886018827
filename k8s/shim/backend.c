#include "k8s/shim/backend.h"

enum {
    DEFAULT_PLAN_SECONDS = 60,
    PLAN_GRACE_SECONDS = 10,
};

static void *call(const struct backend *backend, struct rpc_exchange exchange, struct arena *arena,
                  struct error *err)
{
    if (exchange.timeout == 0)
        exchange.timeout = backend->timeout;
    void *reply = rpc_client_call(backend->client, &exchange, arena, err);
    if (!reply)
        error_wrap(err, "stowage-server");
    if (backend->unanswered)
        *backend->unanswered = exchange.code == GRPC_STATUS_UNAVAILABLE ||
                               exchange.code == GRPC_STATUS_DEADLINE_EXCEEDED;
    return reply;
}

static struct rpc_exchange ask(const char *method, const void *request,
                               const ProtobufCMessageDescriptor *reply_type)
{
    return (struct rpc_exchange){.method = method, .request = request, .reply_type = reply_type};
}

int backend_await(const struct backend *backend, struct error *err)
{
    PbStatusRequest request = STOWAGE__V1__STATUS_REQUEST__INIT;
    request.brief = true;
    struct rpc_exchange probe = ask(BACKEND_METHOD("Status"), &request, pb_status_reply_type());
    probe.wait_for_server = true;
    struct arena *arena = arena_create();
    bool answered = call(backend, probe, arena, err);
    arena_destroy(arena);
    return answered ? 0 : -1;
}

PbUngateReply *backend_ungate(const struct backend *backend, const PbUngateRequest *request,
                              struct arena *arena, struct error *err)
{
    PbUngateReply *reply =
        call(backend, ask(BACKEND_METHOD("Ungate"), request, pb_ungate_reply_type()), arena, err);
    for (size_t i = 0; reply && i < reply->n_positions; i++) {
        if (reply->positions[i] >= request->n_uids) {
            error_format(err, "stowage-server let a pod go that it was not asked about");
            return NULL;
        }
    }
    return reply;
}

PbFilterReply *backend_filter(const struct backend *backend, const PbFilterRequest *request,
                              struct arena *arena, struct error *err)
{
    return call(backend, ask(BACKEND_METHOD("Filter"), request, pb_filter_reply_type()), arena,
                err);
}

PbScoreReply *backend_score(const struct backend *backend, const PbScoreRequest *request,
                            struct arena *arena, struct error *err)
{
    PbScoreReply *reply =
        call(backend, ask(BACKEND_METHOD("Score"), request, pb_score_reply_type()), arena, err);
    if (reply && reply->n_scores != request->n_nodes) {
        error_format(err, "stowage-server scored %zu of %zu nodes", reply->n_scores,
                     request->n_nodes);
        return NULL;
    }
    return reply;
}

PbBindReply *backend_bind(const struct backend *backend, const char *uid, const char *node,
                          struct arena *arena, struct error *err)
{
    PbBindRequest request = STOWAGE__V1__BIND_REQUEST__INIT;
    request.uid = pb_text(uid);
    request.node = pb_text(node);
    return call(backend, ask(BACKEND_METHOD("Bind"), &request, pb_bind_reply_type()), arena, err);
}

int backend_release(const struct backend *backend, const char *uid, struct arena *arena,
                    struct error *err)
{
    PbReleaseRequest request = STOWAGE__V1__RELEASE_REQUEST__INIT;
    request.uid = pb_text(uid);
    struct rpc_exchange release = ask(BACKEND_METHOD("Release"), &request, pb_release_reply_type());
    return call(backend, release, arena, err) ? 0 : -1;
}

int backend_reserve(const struct backend *backend, const PbReserveRequest *request,
                    struct arena *arena, struct error *err)
{
    struct rpc_exchange reserve = ask(BACKEND_METHOD("Reserve"), request, pb_reserve_reply_type());
    return call(backend, reserve, arena, err) ? 0 : -1;
}

PbAppsReply *backend_apps(const struct backend *backend, const PbAppsRequest *request,
                          struct arena *arena, struct error *err)
{
    struct rpc_exchange apps = ask(BACKEND_METHOD("Apps"), request, pb_apps_reply_type());
    apps.timeout = backend->timeout + request->wait;
    return call(backend, apps, arena, err);
}

PbStatusReply *backend_status(const struct backend *backend, struct arena *arena, struct error *err)
{
    PbStatusRequest request = STOWAGE__V1__STATUS_REQUEST__INIT;
    request.brief = true;
    return call(backend, ask(BACKEND_METHOD("Status"), &request, pb_status_reply_type()), arena,
                err);
}

PbPlan *backend_plan(const struct backend *backend, const PbPlanRequest *request,
                     struct arena *arena, struct error *err)
{
    struct rpc_exchange plan = ask(BACKEND_METHOD("Plan"), request, pb_plan_type());
    double limit = request->options->time_limit;
    plan.timeout = limit > 0 ? limit : DEFAULT_PLAN_SECONDS;
    plan.timeout += PLAN_GRACE_SECONDS;
    return call(backend, plan, arena, err);
}
