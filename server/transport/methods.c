#include "server/transport/methods.h"

#include "server/live/engine.h"
#include "server/transport/follow.h"
#include "server/transport/health.h"

#include <stdlib.h>

static grpc_status_code status_of(enum live_result result)
{
    static const grpc_status_code codes[] = {
        [LIVE_OK] = GRPC_STATUS_OK,
        [LIVE_INVALID] = GRPC_STATUS_INVALID_ARGUMENT,
        [LIVE_NOT_SYNCED] = GRPC_STATUS_FAILED_PRECONDITION,
        [LIVE_SUPERSEDED] = GRPC_STATUS_ABORTED,
        [LIVE_NO_ROOM] = GRPC_STATUS_RESOURCE_EXHAUSTED,
        [LIVE_NO_MEMORY] = GRPC_STATUS_INTERNAL,
    };
    return codes[result];
}

/* Gives the request an empty reply. False when memory runs out. */
static bool begin(struct rpc_request *request, const ProtobufCMessageDescriptor *reply_type,
                  struct live_call *call)
{
    *call = (struct live_call){.arena = request->arena, .err = &request->err};
    request->reply = pb_new(request->arena, reply_type);
    if (!request->reply)
        error_no_memory(&request->err);
    return request->reply;
}

static grpc_status_code leave(struct rpc_request *request, enum live_result result)
{
    engine_leave(request->context);
    return status_of(result);
}

static grpc_status_code handle_sync(struct rpc_request *request)
{
    struct live_call call;
    if (!request->stream)
        request->stream = calloc(1, sizeof(uint64_t));
    if (!begin(request, pb_sync_reply_type(), &call) || !request->stream)
        return GRPC_STATUS_INTERNAL;
    return status_of(engine_apply(request->context, request->message, request->stream, &call));
}

static grpc_status_code handle_ungate(struct rpc_request *request)
{
    struct live_call call;
    if (!begin(request, pb_ungate_reply_type(), &call))
        return GRPC_STATUS_INTERNAL;
    struct live *live = engine_enter(request->context, &call);
    return leave(request, live_ungate(live, request->message, request->reply, &call));
}

static grpc_status_code handle_filter(struct rpc_request *request)
{
    struct live_call call;
    if (!begin(request, pb_filter_reply_type(), &call))
        return GRPC_STATUS_INTERNAL;
    return status_of(engine_filter(request->context, request->message, request->reply, &call));
}

static grpc_status_code handle_score(struct rpc_request *request)
{
    struct live_call call;
    if (!begin(request, pb_score_reply_type(), &call))
        return GRPC_STATUS_INTERNAL;
    struct live *live = engine_enter(request->context, &call);
    return leave(request, live_score(live, request->message, request->reply, &call));
}

static grpc_status_code handle_bind(struct rpc_request *request)
{
    struct live_call call;
    if (!begin(request, pb_bind_reply_type(), &call))
        return GRPC_STATUS_INTERNAL;
    struct live *live = engine_enter(request->context, &call);
    return leave(request, live_bind(live, request->message, request->reply, &call));
}

static grpc_status_code handle_release(struct rpc_request *request)
{
    struct live_call call;
    const PbReleaseRequest *release = request->message;
    if (!begin(request, pb_release_reply_type(), &call))
        return GRPC_STATUS_INTERNAL;
    live_release(engine_enter(request->context, &call), release->uid);
    return leave(request, LIVE_OK);
}

static grpc_status_code handle_reserve(struct rpc_request *request)
{
    struct live_call call;
    if (!begin(request, pb_reserve_reply_type(), &call))
        return GRPC_STATUS_INTERNAL;
    struct live *live = engine_enter(request->context, &call);
    return leave(request, live_reserve(live, request->message, &call));
}

static grpc_status_code handle_apps(struct rpc_request *request)
{
    struct live_call call;
    if (!begin(request, pb_apps_reply_type(), &call))
        return GRPC_STATUS_INTERNAL;
    return status_of(engine_apps(request->context, request->message, request->reply, &call));
}

static grpc_status_code handle_status(struct rpc_request *request)
{
    struct live_call call;
    if (!begin(request, pb_status_reply_type(), &call))
        return GRPC_STATUS_INTERNAL;
    struct live *live = engine_enter(request->context, &call);
    return leave(request, live_status(live, request->message, request->reply, &call));
}

static grpc_status_code handle_plan(struct rpc_request *request)
{
    struct live_call call = {.arena = request->arena, .err = &request->err};
    PbPlan *plan = NULL;
    enum live_result result = engine_plan(request->context, request->message, &plan, &call);
    request->reply = plan;
    return status_of(result);
}

#define METHOD(name, type, ...)                                                                    \
    &(const struct rpc_method)                                                                     \
    {                                                                                              \
        .path = "/stowage.v1.Scheduler/" name, .request_type = &stowage__v1__##type##__descriptor, \
        __VA_ARGS__                                                                                \
    }

const struct rpc_method *const server_methods[] = {
    METHOD("Ungate", ungate_request, .handle = handle_ungate),
    METHOD("Filter", filter_request, .handle = handle_filter),
    METHOD("Score", score_request, .handle = handle_score),
    METHOD("Bind", bind_request, .handle = handle_bind),
    METHOD("Release", release_request, .handle = handle_release),
    METHOD("Reserve", reserve_request, .handle = handle_reserve),
    METHOD("Status", status_request, .handle = handle_status),
    METHOD("Apps", apps_request, .handle = handle_apps, .max_calls = 6),
    METHOD("Plan", plan_request, .handle = handle_plan, .max_calls = 4),
    METHOD("Sync", cluster_change, .handle = handle_sync, .streams = true, .end_stream = free,
           .max_calls = 3),
    &follow_method,
    &health_method,
    NULL,
};
