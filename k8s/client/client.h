/* Requests to the Kubernetes API server. Any number of threads may share a client. */
#pragma once

#include "k8s/client/config.h"
#include "k8s/manifest/fields.h"

struct api;

/* Borrows the texts of `config`. A `qps` of 0 is no limit. Create it before any thread starts. */
struct api *api_create(const struct api_config *config, double qps, struct error *err);
void api_destroy(struct api *api);

/* Ends every request, watch and sleep in progress, and fails all later ones. */
void api_cancel(struct api *api);

/* False, and at once, when the client is cancelled. */
bool api_sleep(struct api *api, double seconds);

/*
 * The pattern with each "%s" replaced by the next argument, escaped for a URL:
 * api_path(arena, "/api/v1/namespaces/%s/pods/%s/eviction", namespace, name). NULL without memory.
 */
char *api_path(struct arena *arena, const char *pattern, ...) PRINTF_LIKE(2, 3);

#define API_MERGE_PATCH "application/merge-patch+json"
#define API_STRATEGIC_PATCH "application/strategic-merge-patch+json"
#define API_APPLY_PATCH "application/apply-patch+yaml"

struct api_request {
    const char *method;       /* NULL: GET */
    const char *path;         /* from api_path; NULL fails as out of memory */
    const json_t *body;       /* borrowed; needed by POST, PUT and PATCH */
    const char *content_type; /* NULL: application/json */
    double timeout;           /* seconds for everything, retries included; 0 stands for 10 */
    bool once;                /* do not wait and retry after a 429, as for an eviction */
    bool want_reply;

    /* For a watch: takes a 2xx reply as it comes, on a connection of its own. -1 ends it. */
    int (*receive)(void *context, const char *bytes, size_t size, struct error *err);
    void *context;
    bool receives_protobuf; /* as well as JSON */

    int status;    /* the HTTP status, or 0 when no answer came */
    json_t *reply; /* with `want_reply`: a new reference or NULL, also after a failure */
};

/* 0 for a 2xx status. Otherwise -1, with the API server's own message. */
int api_send(struct api *api, struct api_request *request, struct error *err);

/* Writes `body`, and gives up the caller's reference to it. NULL fails as out of memory. */
int api_write(struct api *api, struct api_request *request, json_t *body, struct error *err);

/* A new reference, or NULL. */
json_t *api_get(struct api *api, const char *path, struct error *err);
