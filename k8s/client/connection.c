#include "k8s/client/connection.h"

#include "k8s/client/proxy.h"
#include "util/macros.h"
#include "version.h"

#include <curl/curl.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_REPLY_BYTES = 256 << 20,
    CONNECT_SECONDS = 5,
    KEEPALIVE_SECONDS = 5, /* with the kernel's nine probes, a dead peer shows within a minute */
};

static const char accept_json[] = "Accept: application/json";
static const char accept_either[] = "Accept: application/vnd.kubernetes.protobuf, application/json";

struct connection {
    const struct api_config *config;
    int cancel_fd;
    CURL *easy;
    CURLM *multi; /* only so that a transfer can wait on `cancel_fd` too */
    char *server; /* the URL to ask for */
    struct curl_slist *route;
    char detail[CURL_ERROR_SIZE];

    struct api_transfer *transfer;
    struct error *err;
    bool refused; /* the receiver ended the transfer, and `err` says why */
};

static int status_of(struct connection *connection)
{
    long status = 0;
    curl_easy_getinfo(connection->easy, CURLINFO_RESPONSE_CODE, &status);
    return (int)status;
}

static size_t on_bytes(char *bytes, size_t one, size_t size, void *context)
{
    (void)one;
    struct connection *connection = context;
    struct api_transfer *transfer = connection->transfer;
    int result =
        transfer->receive && status_of(connection) / 100 == 2
            ? transfer->receive(transfer->context, bytes, size, connection->err)
            : buffer_append(&transfer->reply, bytes, size, MAX_REPLY_BYTES, connection->err);
    connection->refused = result < 0;
    return connection->refused ? 0 : size;
}

static void set_pem(CURL *easy, const struct api_pem *pem, CURLoption by_path, CURLoption by_text)
{
    if (pem->path)
        curl_easy_setopt(easy, by_path, pem->path);
    if (pem->text) {
        struct curl_blob blob = {(void *)pem->text, strlen(pem->text), CURL_BLOB_COPY};
        curl_easy_setopt(easy, by_text, &blob);
    }
}

static void set_security(CURL *easy, const struct api_config *config)
{
    curl_easy_setopt(easy, CURLOPT_SSL_VERIFYPEER, 1L);
    curl_easy_setopt(easy, CURLOPT_SSL_VERIFYHOST, 2L);
    curl_easy_setopt(easy, CURLOPT_SSLVERSION, (long)CURL_SSLVERSION_TLSv1_2);
    if (config->ca.path || config->ca.text) {
        /* The cluster's CA replaces the system's, and does not join them. */
        curl_easy_setopt(easy, CURLOPT_CAINFO, NULL);
        curl_easy_setopt(easy, CURLOPT_CAPATH, NULL);
    }
    set_pem(easy, &config->ca, CURLOPT_CAINFO, CURLOPT_CAINFO_BLOB);
    set_pem(easy, &config->cert, CURLOPT_SSLCERT, CURLOPT_SSLCERT_BLOB);
    set_pem(easy, &config->key, CURLOPT_SSLKEY, CURLOPT_SSLKEY_BLOB);
}

/* curl verifies the URL's host, so ask for the certificate's name and route it to the real host. */
static bool rename_server(struct connection *connection)
{
    char *host = NULL, *url = NULL, route[512];
    CURLU *parts = curl_url();
    if (parts && !curl_url_set(parts, CURLUPART_URL, connection->config->server, 0) &&
        !curl_url_get(parts, CURLUPART_HOST, &host, 0) &&
        !curl_url_set(parts, CURLUPART_HOST, connection->config->server_name, 0) &&
        !curl_url_get(parts, CURLUPART_URL, &url, 0)) {
        size_t length = strlen(url);
        snprintf(route, sizeof route, "::%s:", host);
        connection->route = curl_slist_append(NULL, route);
        connection->server = strndup(url, length - (url[length - 1] == '/'));
        curl_easy_setopt(connection->easy, CURLOPT_CONNECT_TO, connection->route);
    }
    curl_free(host);
    curl_free(url);
    curl_url_cleanup(parts);
    return connection->route && connection->server;
}

struct connection *connection_create(const struct api_config *config, int cancel_fd)
{
    struct connection *connection = calloc(1, sizeof *connection);
    if (!connection)
        return NULL;
    CURL *easy = connection->easy = curl_easy_init();
    connection->multi = curl_multi_init();
    connection->config = config;
    connection->cancel_fd = cancel_fd;
    if (!easy || !connection->multi || (config->server_name && !rename_server(connection))) {
        connection_destroy(connection);
        return NULL;
    }
    set_security(easy, config);
    curl_easy_setopt(easy, CURLOPT_PROXY, proxy_choose(config));
    curl_easy_setopt(easy, CURLOPT_NOPROXY, "");
    curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(easy, CURLOPT_PATH_AS_IS, 1L);
    curl_easy_setopt(easy, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
    curl_easy_setopt(easy, CURLOPT_USERAGENT, "stowage-shim/" STOWAGE_VERSION);
    curl_easy_setopt(easy, CURLOPT_CONNECTTIMEOUT, (long)CONNECT_SECONDS);
    curl_easy_setopt(easy, CURLOPT_TCP_KEEPALIVE, 1L);
    curl_easy_setopt(easy, CURLOPT_TCP_KEEPIDLE, (long)KEEPALIVE_SECONDS);
    curl_easy_setopt(easy, CURLOPT_TCP_KEEPINTVL, (long)KEEPALIVE_SECONDS);
    curl_easy_setopt(easy, CURLOPT_ERRORBUFFER, connection->detail);
    curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, on_bytes);
    curl_easy_setopt(easy, CURLOPT_WRITEDATA, connection);
    return connection;
}

void connection_destroy(struct connection *connection)
{
    if (!connection)
        return;
    curl_easy_cleanup(connection->easy);
    curl_multi_cleanup(connection->multi);
    curl_slist_free_all(connection->route);
    free(connection->server);
    free(connection);
}

static bool add_header(struct curl_slist **headers, const char *line)
{
    struct curl_slist *longer = line ? curl_slist_append(*headers, line) : NULL;
    if (longer)
        *headers = longer;
    return longer;
}

static bool prepare(struct connection *connection, const struct api_transfer *transfer,
                    struct curl_slist **headers)
{
    CURL *easy = connection->easy;
    struct arena *arena = arena_create();
    const char *server = connection->server ? connection->server : connection->config->server;
    const char *url = arena_printf(arena, "%s%s", server, transfer->path);
    bool ready = url && !curl_easy_setopt(easy, CURLOPT_URL, url) &&
                 !curl_easy_setopt(easy, CURLOPT_CUSTOMREQUEST, transfer->method) &&
                 add_header(headers, transfer->accepts_protobuf ? accept_either : accept_json);
    if (ready && transfer->token)
        ready =
            add_header(headers, arena_printf(arena, "Authorization: Bearer %s", transfer->token));
    if (ready && transfer->body)
        ready =
            add_header(headers, "Expect:") &&
            add_header(headers, arena_printf(arena, "Content-Type: %s", transfer->content_type));
    arena_destroy(arena);
    if (transfer->body)
        curl_easy_setopt(easy, CURLOPT_POSTFIELDS, transfer->body);
    else
        curl_easy_setopt(easy, CURLOPT_HTTPGET, 1L);
    curl_easy_setopt(easy, CURLOPT_HTTPHEADER, *headers);
    curl_easy_setopt(easy, CURLOPT_TIMEOUT_MS, (long)MAX(transfer->timeout * 1000, 1));
    return ready;
}

static int drive(struct connection *connection, struct error *err)
{
    struct curl_waitfd cancel = {connection->cancel_fd, CURL_WAIT_POLLIN, 0};
    for (int running = 1; running;) {
        CURLMcode code = curl_multi_perform(connection->multi, &running);
        if (code == CURLM_OK && running)
            code = curl_multi_poll(connection->multi, &cancel, 1, 10000, NULL);
        if (code != CURLM_OK)
            return error_set(err, "%s", curl_multi_strerror(code));
        if (cancel.revents)
            return error_set(err, "the shim is shutting down");
    }
    int left = 0;
    CURLMsg *done = curl_multi_info_read(connection->multi, &left);
    CURLcode code = done ? done->data.result : CURLE_FAILED_INIT;
    if (connection->refused)
        return -1;
    if (code != CURLE_OK)
        return error_set(err, "%s: %s", connection->config->server,
                         *connection->detail ? connection->detail : curl_easy_strerror(code));
    return 0;
}

int connection_run(struct connection *connection, struct api_transfer *transfer, struct error *err)
{
    struct curl_slist *headers = NULL;
    connection->transfer = transfer;
    connection->err = err;
    connection->refused = false;
    transfer->status = 0;
    transfer->reply.size = 0;
    if (!prepare(connection, transfer, &headers) ||
        curl_multi_add_handle(connection->multi, connection->easy) != CURLM_OK) {
        curl_slist_free_all(headers);
        return error_no_memory(err);
    }
    int result = drive(connection, err);
    curl_off_t retry_after = 0;
    curl_easy_getinfo(connection->easy, CURLINFO_RETRY_AFTER, &retry_after);
    transfer->retry_after = (double)MAX(retry_after, 0);
    transfer->status = status_of(connection);
    curl_multi_remove_handle(connection->multi, connection->easy);
    curl_slist_free_all(headers);
    return result;
}
