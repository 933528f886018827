#include "k8s/client/client.h"

#include "k8s/client/connection.h"
#include "k8s/client/embargo.h"
#include "k8s/client/protobuf.h"
#include "k8s/client/throttle.h"
#include "k8s/client/token.h"
#include "k8s/client/trim.h"
#include "util/clock.h"

#include <curl/curl.h>
#include <errno.h>
#include <math.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum {
    MAX_CONNECTIONS = 40, /* beside those of watches */
    DEFAULT_SECONDS = 10,
};

struct api {
    struct api_config config;
    struct token *token;
    int cancel_fd;

    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t returned;
    struct throttle throttle;
    struct embargo embargo;
    struct connection *idle[MAX_CONNECTIONS];
    int idle_count;
    int lent;
};

struct api *api_create(const struct api_config *config, double qps, struct error *err)
{
    struct api *api = calloc(1, sizeof *api);
    if (!api || curl_global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK) {
        free(api);
        error_format(err, "cannot start libcurl");
        return NULL;
    }
    pthread_mutex_init(&api->lock, NULL);
    pthread_cond_init(&api->returned, NULL);
    api->config = *config;
    api->throttle.rate = qps;
    api->cancel_fd = eventfd(0, EFD_CLOEXEC);
    if (api->cancel_fd < 0)
        error_format(err, "eventfd: %s", strerror(errno));
    else
        api->token = token_create(config, err);
    if (!api->token) {
        api_destroy(api);
        return NULL;
    }
    return api;
}

void api_destroy(struct api *api)
{
    if (!api)
        return;
    while (api->idle_count > 0)
        connection_destroy(api->idle[--api->idle_count]);
    if (api->cancel_fd >= 0)
        close(api->cancel_fd);
    token_destroy(api->token);
    pthread_cond_destroy(&api->returned);
    pthread_mutex_destroy(&api->lock);
    free(api);
    curl_global_cleanup();
}

void api_cancel(struct api *api)
{
    eventfd_write(api->cancel_fd, 1);
}

bool api_sleep(struct api *api, double seconds)
{
    struct pollfd cancel = {.fd = api->cancel_fd, .events = POLLIN};
    return poll(&cancel, 1, (int)ceil(fmin(fmax(seconds, 0), 1e6) * 1000)) <= 0;
}

static struct connection *borrow(struct api *api, double deadline, struct error *err)
{
    pthread_mutex_lock(&api->lock);
    while (api->lent == MAX_CONNECTIONS && clock_now() < deadline)
        clock_wait_until(&api->returned, &api->lock, deadline);
    struct connection *connection = NULL;
    if (api->lent == MAX_CONNECTIONS)
        error_format(err, "every connection to the API server stayed busy");
    else if (api->idle_count > 0)
        connection = api->idle[--api->idle_count];
    else if (!(connection = connection_create(&api->config, api->cancel_fd)))
        error_no_memory(err);
    api->lent += connection != NULL;
    pthread_mutex_unlock(&api->lock);
    return connection;
}

static void give_back(struct api *api, struct connection *connection)
{
    pthread_mutex_lock(&api->lock);
    api->idle[api->idle_count++] = connection;
    api->lent--;
    pthread_cond_signal(&api->returned);
    pthread_mutex_unlock(&api->lock);
}

static int run_stream(struct api *api, struct api_transfer *transfer, double deadline,
                      struct error *err)
{
    struct connection *connection = connection_create(&api->config, api->cancel_fd);
    transfer->timeout = deadline - clock_now();
    int result = connection ? connection_run(connection, transfer, err) : error_no_memory(err);
    connection_destroy(connection);
    return result;
}

static int run_request(struct api *api, struct api_transfer *transfer, double deadline,
                       struct error *err)
{
    pthread_mutex_lock(&api->lock);
    double delay = throttle_book(&api->throttle, clock_now(), deadline);
    pthread_mutex_unlock(&api->lock);
    if (delay < 0)
        return error_set(err, "too many requests are waiting for the shim's own --api-qps");
    if (delay > 0 && !api_sleep(api, delay))
        return error_set(err, "the shim is shutting down");
    struct connection *connection = borrow(api, deadline, err);
    if (!connection)
        return -1;
    transfer->timeout = deadline - clock_now();
    int result = connection_run(connection, transfer, err);
    give_back(api, connection);
    return result;
}

/* Notes how long a busy server asks us to stay away, and tells whether there is time to retry. */
static bool back_off(struct api *api, const struct api_transfer *transfer, double deadline)
{
    if (transfer->status != 429 && (transfer->status < 500 || transfer->retry_after == 0))
        return false;
    double delay = transfer->retry_after > 0 ? transfer->retry_after : 1;
    pthread_mutex_lock(&api->lock);
    embargo_set(&api->embargo, transfer->method, transfer->path, clock_now(), delay);
    pthread_mutex_unlock(&api->lock);
    return clock_now() + delay < deadline;
}

static int wait_out_embargo(struct api *api, const struct api_transfer *transfer, double deadline,
                            struct error *err)
{
    pthread_mutex_lock(&api->lock);
    double end = embargo_end(&api->embargo, transfer->method, transfer->path);
    pthread_mutex_unlock(&api->lock);
    double delay = end - clock_now();
    if (end >= deadline)
        return error_set(err, "the API server is busy, and asked us to wait another %.0f s",
                         ceil(delay));
    return delay <= 0 || api_sleep(api, delay) ? 0 : error_set(err, "the shim is shutting down");
}

static int run_with_retries(struct api *api, const struct api_request *request,
                            struct api_transfer *transfer, struct error *err)
{
    double deadline = clock_now() + (request->timeout > 0 ? request->timeout : DEFAULT_SECONDS);
    for (;;) {
        if (wait_out_embargo(api, transfer, deadline, err) < 0)
            return -1;
        char *token = token_copy(api->token);
        transfer->token = token;
        int result = (request->receive ? run_stream : run_request)(api, transfer, deadline, err);
        bool renewed = result == 0 && transfer->status == 401 && token_renew(api->token, token);
        transfer->token = NULL;
        free(token);
        if (result < 0 || !(renewed || (!request->once && back_off(api, transfer, deadline))))
            return result;
    }
}

/* A new reference, or NULL. */
static json_t *read_reply(struct buffer *body, struct error *problem)
{
    if (protobuf_is_object(body->bytes, body->size)) {
        struct arena *arena = arena_create();
        json_t *reply =
            json_deep_copy(protobuf_read_object(arena, body->bytes, body->size, problem));
        arena_destroy(arena);
        return reply;
    }
    json_error_t detail = {.text = "it is empty"};
    size_t size = body->size ? trim_managed_fields(body->bytes, body->size) : 0;
    json_t *reply = size ? json_loadb(body->bytes, size, JSON_ALLOW_NUL, &detail) : NULL;
    if (!reply)
        error_format(problem, "the API server's reply is not JSON: %s", detail.text);
    return reply;
}

static int judge(struct api_request *request, struct buffer *body, struct error *err)
{
    bool good = request->status / 100 == 2;
    if (good && !request->want_reply)
        return 0;
    struct error problem = {"out of memory"};
    json_t *reply = read_reply(body, &problem);
    const char *message = FIELD_TEXT(reply, "message");
    int result = 0;
    if (!good)
        result = error_set(err, "the API server answered %d%s%s", request->status,
                           *message ? ": " : "", message);
    else if (!reply)
        result = error_set(err, "%s", problem.text);
    if (request->want_reply)
        request->reply = reply;
    else
        json_decref(reply);
    return result;
}

int api_send(struct api *api, struct api_request *request, struct error *err)
{
    request->status = 0;
    request->reply = NULL;
    char *body = request->body ? json_dumps(request->body, JSON_COMPACT) : NULL;
    struct api_transfer transfer = {
        .method = request->method ? request->method : "GET",
        .path = request->path,
        .body = body,
        .content_type = request->content_type ? request->content_type : "application/json",
        /* A reply that nobody reads should be cheap to make. */
        .accepts_protobuf = request->receive ? request->receives_protobuf : !request->want_reply,
        .receive = request->receive,
        .context = request->context,
    };
    int result = request->path && (body || !request->body)
                     ? run_with_retries(api, request, &transfer, err)
                     : error_no_memory(err);
    if (result == 0) {
        request->status = transfer.status;
        result = judge(request, &transfer.reply, err);
    }
    buffer_clear(&transfer.reply);
    free(body);
    return result;
}

int api_write(struct api *api, struct api_request *request, json_t *body, struct error *err)
{
    request->body = body;
    int result = body ? api_send(api, request, err) : error_no_memory(err);
    request->body = NULL;
    json_decref(body);
    return result;
}

json_t *api_get(struct api *api, const char *path, struct error *err)
{
    struct api_request request = {.path = path, .want_reply = true};
    if (api_send(api, &request, err) == 0)
        return request.reply;
    json_decref(request.reply);
    return NULL;
}

char *api_path(struct arena *arena, const char *pattern, ...)
{
    const char *path = "";
    va_list args;
    va_start(args, pattern);
    for (const char *mark; path && (mark = strstr(pattern, "%s")); pattern = mark + 2) {
        char *part = curl_easy_escape(NULL, va_arg(args, const char *), 0);
        int before = (int)(mark - pattern);
        path = part ? arena_printf(arena, "%s%.*s%s", path, before, pattern, part) : NULL;
        curl_free(part);
    }
    va_end(args);
    return path ? arena_printf(arena, "%s%s", path, pattern) : NULL;
}
