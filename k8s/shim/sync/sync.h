/* Keeps the server's copy of the cluster current, by sending what changes, on its own thread. */
#pragma once

#include "k8s/cache/cache.h"
#include "k8s/shim/backend.h"
#include "k8s/shim/status/metrics.h"

struct sync;

/* Start it before anything changes the cache. It sends nothing until the cache is complete. */
struct sync *sync_start(struct cache *cache, const struct backend *backend, struct metrics *metrics,
                        struct error *err);

/* Ends the thread and every wait. Cancel the backend's client first. */
void sync_stop(struct sync *sync);
void sync_destroy(struct sync *sync);

struct sync_state {
    bool up;              /* the server answers, and has the cluster */
    uint64_t changes;     /* counts the messages that changed anything */
    uint64_t definitions; /* counts those that changed more than pods */
    uint64_t nodes;       /* counts those that changed nodes or the network */
};

struct sync_state sync_state(struct sync *sync);

/* A call went unanswered: the server counts as down until it confirms a later message. */
void sync_doubt(struct sync *sync);

struct pod_id {
    const char *namespace;
    const char *name;
    const char *uid;
};

enum sync_answer {
    SYNC_READY,     /* the server has the pod and its workload as they are now */
    SYNC_STARTING,  /* the cluster is still being read */
    SYNC_UNSEEN,    /* the watch has not shown the pod */
    SYNC_OWNERLESS, /* the watch has not shown its owner */
    SYNC_UNSENT,    /* the server did not get the pod in time */
    SYNC_DOWN,
};

/*
 * Waits a moment for the informers to show a pod, and then up to `patience` seconds for the server
 * to have it. With SYNC_READY, sets `pod`.
 */
enum sync_answer sync_await(struct sync *sync, const struct pod_id *id, double patience,
                            struct arena *arena, PbPod **pod);

/* Waits up to `patience` seconds until the server has all that the cache has now. */
bool sync_flush(struct sync *sync, double patience);
