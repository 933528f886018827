/* Reserve and Release: a place kept for a pod's replacement, and the end of any hold. */
#include "server/live/state.h"

#include "planner/validate.h"

#include <stdio.h>

struct reservation_key {
    char text[320];
};

/* The uid under which the pod cache keeps a pod's reservation. */
static struct reservation_key reservation_key(const char *uid)
{
    struct reservation_key key;
    snprintf(key.text, sizeof key.text, RESERVATION_PREFIX "%s", uid);
    return key;
}

void live_release(struct live *live, const char *uid)
{
    struct pod_state *pod = map_get(&live->cache.pods, uid);
    if (pod)
        live_drop_hold(live, pod);
    if ((pod = map_get(&live->cache.pods, reservation_key(uid).text)))
        live_drop_hold(live, pod);
}

static enum live_result keep_place(struct live *live, const PbReserveRequest *request,
                                   struct workload_state *workload, struct live_call *call)
{
    struct reservation_key key = reservation_key(request->uid);
    PbPod spec;
    protobuf_c_message_init(pb_pod_type(), &spec);
    spec.uid = key.text;
    spec.workload = workload->id;
    struct pod_state *kept = pod_cache_put(&live->cache, &spec);
    if (!kept)
        return live_no_memory(call);
    kept->unconfirmed = true;
    double seconds = request->seconds > 0 ? request->seconds : live->config.hold_time;
    if (pod_cache_hold(&live->cache, kept, request->node, call->now + seconds) < 0) {
        pod_cache_remove(&live->cache, kept);
        return live_no_memory(call);
    }
    live_note_placed(live, kept);
    return LIVE_OK;
}

enum live_result live_reserve(struct live *live, const PbReserveRequest *request,
                              struct live_call *call)
{
    if (validate_message(request, call->err) < 0)
        return LIVE_INVALID;
    if (!live->synced)
        return live_not_synced(call);
    const struct pod_state *pod = map_get(&live->cache.pods, request->uid);
    const struct node_state *node = map_get(&live->cache.nodes, request->node);
    node = node && node->definition ? node : NULL;
    if (!node || !pod || !pod->bound || !pod->workload || !pod->workload->spec) {
        error_set(call->err,
                  node ? "no bound replica has the uid \"%.200s\"" : "there is no node \"%.200s\"",
                  node ? request->uid : request->node);
        return LIVE_INVALID;
    }
    struct workload_state *workload =
        *request->workload ? map_get(&live->cache.workloads, request->workload) : pod->workload;
    if (!workload || !workload->spec) {
        error_set(call->err, "there is no workload \"%.200s\"", request->workload);
        return LIVE_INVALID;
    }
    live_release(live, request->uid);
    const char *resource = node_lacks(node, workload->spec);
    if (!resource)
        return keep_place(live, request, workload, call);
    error_set(call->err, "%s has too little %s", node->name, resource);
    return LIVE_NO_ROOM;
}
