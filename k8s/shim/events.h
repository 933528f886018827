/* Kubernetes Events, written by a thread of their own so that no caller waits for them. */
#pragma once

#include "k8s/client/client.h"
#include "k8s/shim/status/metrics.h"

struct event {
    const char *reason; /* one CamelCase word */
    const char *message;
    bool warning;
};

/* The object that an Event is about. */
struct event_subject {
    const char *api_version;
    const char *kind;
    const char *namespace;
    const char *name;
    const char *uid;
};

struct events;

struct events *events_create(struct api *api, struct metrics *metrics, const char *instance,
                             struct error *err);

/* Cancel the API client first. */
void events_destroy(struct events *events);

/*
 * Copies and queues an Event. It is dropped if the queue is full, or if the same one was posted in
 * the last half hour, so a controller may post what it finds in every round.
 */
void events_post(struct events *events, const struct event_subject *subject,
                 const struct event *event);

/* Slows the writer for a moment, so that pods that wait have the API server first. */
void events_give_way(struct events *events);

/* Waits until the queue is empty, for `seconds` at most. */
void events_flush(struct events *events, double seconds);
