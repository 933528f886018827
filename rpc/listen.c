#include "rpc/listen.h"

#include "rpc/wire.h"
#include "util/text.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/file.h>

static bool is_loopback(const char *address)
{
    char host[INET_ADDRSTRLEN];
    struct in_addr parsed;
    snprintf(host, sizeof host, "%.*s", (int)strcspn(address, ":"), address);
    if (inet_pton(AF_INET, host, &parsed) == 1)
        return ntohl(parsed.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    return text_starts_with(address, "localhost:") || text_starts_with(address, "[::1]:");
}

/* gRPC would replace the socket of a server that still runs. */
static int lock_socket(const char *path, int *lock, struct error *err)
{
    char name[PATH_MAX];
    snprintf(name, sizeof name, "%s.lock", path);
    *lock = open(name, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
    if (*lock < 0)
        return error_set(err, "%s: %s", name, strerror(errno));
    if (flock(*lock, LOCK_EX | LOCK_NB) < 0)
        return error_set(err, "another server listens on %s", path);
    return 0;
}

static grpc_server_credentials *credentials_for(const struct rpc_server_options *options,
                                                bool local, struct error *err)
{
    if (options->tls_cert || options->tls_key || options->tls_ca) {
        grpc_tls_credentials_options *tls =
            wire_tls_options(options->tls_cert, options->tls_key, options->tls_ca, err);
        if (!tls)
            return NULL;
        grpc_tls_credentials_options_set_cert_request_type(
            tls, GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
        return grpc_tls_server_credentials_create(tls);
    }
    if (local || options->insecure)
        return grpc_insecure_server_credentials_create();
    error_set(err,
              "%s is not loopback or a unix socket: give --tls-cert, --tls-key and --tls-ca, or "
              "--insecure",
              options->address);
    return NULL;
}

int rpc_listen(grpc_server *server, const struct rpc_server_options *options, int *lock,
               struct error *err)
{
    const char *address = options->address;
    bool is_socket = text_starts_with(address, "unix:");
    if (is_socket && lock_socket(address + strlen("unix:"), lock, err) < 0)
        return -1;
    grpc_server_credentials *credentials =
        credentials_for(options, is_socket || is_loopback(address), err);
    if (!credentials)
        return -1;
    int port = grpc_server_add_http2_port(server, address, credentials);
    grpc_server_credentials_release(credentials);
    return port > 0 ? port : error_set(err, "cannot listen on %s", address);
}
