/* stowage-server: reads its flags, serves gRPC, and stops on SIGTERM or SIGINT. */
#include "server/live/engine.h"
#include "server/transport/health.h"
#include "server/transport/methods.h"
#include "util/flags.h"
#include "util/heap.h"
#include "util/log.h"
#include "util/text.h"
#include "version.h"

#include <pthread.h>
#include <signal.h>

enum {
    EXIT_FAILED = 1,
    EXIT_USAGE = 2,
};

struct settings {
    struct rpc_server_options rpc;
    struct live_config live;
    int mode;
    int profile;
    int log_level;
    bool probe, help, version;
};

static const char *const modes[] = {"enforce", "advise", NULL};
static const char *const profiles[] = {"paper", "production", NULL};

static int fail(const struct error *err, int code)
{
    log_error("%s", err->text);
    return code;
}

static int read_flags(int argc, char **argv, struct settings *s, struct error *err)
{
    const struct flag flags[] = {
        {"listen", 0, "ADDRESS", "unix:PATH or HOST:PORT (127.0.0.1:7421)",
         .text = &s->rpc.address},
        {"tls-cert", 0, "FILE", "the server's certificate, for mutual TLS",
         .text = &s->rpc.tls_cert},
        {"tls-key", 0, "FILE", "its key", .text = &s->rpc.tls_key},
        {"tls-ca", 0, "FILE", "the CA that signs the clients", .text = &s->rpc.tls_ca},
        {"insecure", 0, NULL, "allow plain text beyond loopback", .on = &s->rpc.insecure},
        {"mode", 0, "MODE", "enforce or advise (enforce)", .choice = &s->mode, .choices = modes},
        {"profile", 0, "PROFILE", "paper or production, for apps that state none (paper)",
         .choice = &s->profile, .choices = profiles},
        {"seed", 0, "N", "the seed of every search (0)", .seed = &s->live.seed},
        {"effort", 0, "N", "scales the work of every search (1)", .number = &s->live.effort},
        {"threads", 0, "N", "the threads of a search (one a core)", .count = &s->live.threads},
        {"time-limit", 0, "TIME", "the longest search (10s)", .seconds = &s->live.time_limit},
        {"settle", 0, "TIME", "the quiet before a new workload is planned (1s)",
         .seconds = &s->live.settle},
        {"max-wait", 0, "TIME", "the longest that a pod waits for its plan (10s)",
         .seconds = &s->live.max_wait},
        {"progress-deadline", 0, "TIME",
         "how long a rollout may stand still and be waited for (60s)",
         .seconds = &s->live.progress_deadline},
        {"hold-time", 0, "TIME", "how long a place is held for a pod (60s)",
         .seconds = &s->live.hold_time},
        {"log-level", 0, "LEVEL", "error, warn, info or debug (info)", .choice = &s->log_level,
         .choices = log_level_names},
        {"probe", 0, NULL, "check the health of the server at --listen", .on = &s->probe},
        {"version", 0, NULL, "print the version", .on = &s->version},
        {"help", 'h', NULL, "print this help", .on = &s->help},
        {0},
    };
    int operands = flags_parse(flags, argc, argv, err);
    if (operands != 0)
        return operands < 0 ? -1 : error_set(err, "unexpected argument \"%s\"", argv[1]);
    if (s->help) {
        puts("Usage: stowage-server [OPTION]...\nPlans a cluster and answers for its pods over "
             "gRPC.\n");
        flags_print_help(flags, stdout);
    } else if (s->version) {
        puts("stowage-server " STOWAGE_VERSION);
    }
    s->live.advise = text_equal(modes[s->mode], "advise");
    s->live.profile = profiles[s->profile];
    return 0;
}

static int serve(struct settings *settings, struct error *err)
{
    /* Blocked before any thread starts, so that only sigwait sees them. */
    sigset_t stop;
    sigemptyset(&stop);
    sigaddset(&stop, SIGTERM);
    sigaddset(&stop, SIGINT);
    pthread_sigmask(SIG_BLOCK, &stop, NULL);
    signal(SIGPIPE, SIG_IGN);

    struct engine *engine = engine_start(&settings->live, err);
    settings->rpc.context = engine;
    struct rpc_server *server = engine ? rpc_server_start(&settings->rpc, err) : NULL;
    bool started = server;
    if (started) {
        int received = 0;
        log_info("stowage-server %s listens on %s in %s mode", STOWAGE_VERSION,
                 settings->rpc.address, modes[settings->mode]);
        sigwait(&stop, &received);
        log_info("stopping");
        engine_cancel(engine);
        rpc_server_stop(server);
    }
    engine_destroy(engine);
    return started ? 0 : -1;
}

int main(int argc, char **argv)
{
    struct error err;
    struct settings settings = {
        .rpc = {.address = "127.0.0.1:7421", .methods = server_methods},
        .live = {.time_limit = 10,
                 .settle = 1,
                 .max_wait = 10,
                 .progress_deadline = 60,
                 .hold_time = 60},
        .log_level = LOG_INFO,
    };
    if (read_flags(argc, argv, &settings, &err) < 0)
        return fail(&err, EXIT_USAGE);
    if (settings.help || settings.version)
        return 0;
    log_set_level((enum log_level)settings.log_level);
    heap_keep_small(2);
    int result = settings.probe ? health_probe(&settings.rpc, &err) : serve(&settings, &err);
    return result < 0 ? fail(&err, EXIT_FAILED) : 0;
}
