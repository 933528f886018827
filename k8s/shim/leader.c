#include "k8s/shim/leader.h"

#include "util/clock.h"
#include "util/log.h"
#include "util/text.h"

#include <stdatomic.h>
#include <stdlib.h>

enum {
    FRESH_SECONDS = 2
};

struct leader {
    struct api *api;
    struct arena *arena;
    const char *path;   /* NULL with no Lease */
    const char *prefix; /* kube-scheduler holds the Lease as HOSTNAME_UUID */
    atomic_bool leading;

    pthread_mutex_t lock; /* guards the rest */
    double fresh_until;
    bool unreadable;
};

struct leader *leader_create(struct api *api, const char *lease, const char *identity,
                             struct error *err)
{
    const char *slash = lease ? strchr(lease, '/') : NULL;
    if (lease && (!slash || slash == lease || !slash[1] || strchr(slash + 1, '/'))) {
        error_format(err, "--lease: \"%s\" is not NAMESPACE/NAME", lease);
        return NULL;
    }
    struct arena *arena = arena_create();
    struct leader *leader = ARENA_NEW(arena, struct leader, 1);
    const char *prefix = arena_printf(arena, "%s_", identity);
    const char *namespace = slash ? arena_strndup(arena, lease, (size_t)(slash - lease)) : NULL;
    const char *pattern = "/apis/coordination.k8s.io/v1/namespaces/%s/leases/%s";
    const char *path = namespace ? api_path(arena, pattern, namespace, slash + 1) : NULL;
    if (!leader || !prefix || (lease && !path)) {
        arena_destroy(arena);
        error_no_memory(err);
        return NULL;
    }
    *leader = (struct leader){.api = api, .arena = arena, .path = path, .prefix = prefix};
    atomic_init(&leader->leading, !lease);
    pthread_mutex_init(&leader->lock, NULL);
    return leader;
}

void leader_destroy(struct leader *leader)
{
    if (!leader)
        return;
    pthread_mutex_destroy(&leader->lock);
    arena_destroy(leader->arena);
}

static void read_lease(struct leader *leader)
{
    struct error err;
    struct api_request request = {.path = leader->path, .timeout = 5, .want_reply = true};
    bool unreadable = api_send(leader->api, &request, &err) < 0 && request.status != 404;
    bool leading =
        text_starts_with(FIELD_TEXT(request.reply, "spec", "holderIdentity"), leader->prefix);
    json_decref(request.reply);
    if (unreadable && !leader->unreadable && api_sleep(leader->api, 0))
        log_warn("cannot read the Lease: %s", err.text);
    if (atomic_exchange(&leader->leading, leading) != leading)
        log_info(leading ? "this replica leads" : "this replica no longer leads");
    leader->unreadable = unreadable;
    leader->fresh_until = clock_now() + FRESH_SECONDS;
}

bool leader_check(struct leader *leader)
{
    pthread_mutex_lock(&leader->lock);
    if (leader->path && clock_now() >= leader->fresh_until)
        read_lease(leader);
    pthread_mutex_unlock(&leader->lock);
    return leader_known(leader);
}

bool leader_known(struct leader *leader)
{
    return atomic_load(&leader->leading);
}
