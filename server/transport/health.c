#include "server/transport/health.h"

#include "grpc/health/v1/health.pb-c.h"
#include "rpc/client.h"
#include "server/live/engine.h"
#include "util/text.h"

#define PROBE_TIMEOUT 3.0
#define SERVING_STATUS(name) GRPC__HEALTH__V1__HEALTH_CHECK_RESPONSE__SERVING_STATUS__##name

/* It takes the engine's lock, so that a server that is stuck fails the check. */
static grpc_status_code handle_check(struct rpc_request *request)
{
    const char *service = ((const Grpc__Health__V1__HealthCheckRequest *)request->message)->service;
    bool needs_cluster = text_equal(service, "stowage.v1.Scheduler");
    if (*service && !needs_cluster && !text_equal(service, "stowage.v1.Follower")) {
        error_set(&request->err, "no such service");
        return GRPC_STATUS_NOT_FOUND;
    }
    struct live_call call = {0};
    bool synced = live_is_synced(engine_enter(request->context, &call));
    engine_leave(request->context);
    Grpc__Health__V1__HealthCheckResponse *reply =
        pb_new(request->arena, &grpc__health__v1__health_check_response__descriptor);
    if (!reply)
        return GRPC_STATUS_INTERNAL;
    reply->status =
        synced || !needs_cluster ? SERVING_STATUS(SERVING) : SERVING_STATUS(NOT_SERVING);
    request->reply = reply;
    return GRPC_STATUS_OK;
}

const struct rpc_method health_method = {
    .path = "/grpc.health.v1.Health/Check",
    .request_type = &grpc__health__v1__health_check_request__descriptor,
    .handle = handle_check,
};

int health_probe(const struct rpc_server_options *options, struct error *err)
{
    struct rpc_client_tls tls = {options->tls_cert, options->tls_key, options->tls_ca};
    struct rpc_client *client = rpc_client_create(options->address, &tls, err);
    if (!client)
        return -1;
    struct arena *arena = arena_create();
    Grpc__Health__V1__HealthCheckRequest request = GRPC__HEALTH__V1__HEALTH_CHECK_REQUEST__INIT;
    struct rpc_exchange exchange = {
        .method = health_method.path,
        .request = &request,
        .reply_type = &grpc__health__v1__health_check_response__descriptor,
        .timeout = PROBE_TIMEOUT,
    };
    bool answered = rpc_client_call(client, &exchange, arena, err);
    arena_destroy(arena);
    rpc_client_destroy(client);
    return answered ? 0 : error_wrap(err, "%s", options->address);
}
