/* Bind: one write that sets the node and records the decision, and is safe to repeat. */
#include "k8s/shim/extender/hooks.h"

#include "k8s/shim/controllers/controllers.h"
#include "k8s/shim/controllers/deletion_cost.h"
#include "util/clock.h"
#include "util/log.h"
#include "util/macros.h"
#include "util/text.h"

#include <inttypes.h>

/* With the server's timeout, these stay under the 10 s that kube-scheduler is told to wait. */
enum {
    BINDING_SECONDS = 6,
    CHECK_SECONDS = 2,
};

static const double check_pause = 0.25;

static const struct metric decisions_metric = {"stowage_decisions_total", METRIC_COUNTER,
                                               "Pods bound, by how the node was chosen.",
                                               "decision"};
static const struct metric failures_metric = {"stowage_bind_failures_total", METRIC_COUNTER,
                                              "Bindings that failed.", NULL};

static const struct wording {
    const char *annotation;
    const char *event;
} wordings[] = {
    [PB_VERDICT(ORDINARY)] = {"ordinary", "Fallback"},
    [PB_VERDICT(PLANNED)] = {"planned", "Planned"},
    [PB_VERDICT(REPAIRED)] = {"repaired", "Repaired"},
    [PB_VERDICT(ADVISED)] = {"advised", "Advised"},
};

struct bind_decision {
    PbVerdict verdict; /* indexes `wordings` */
    struct error reason;
    uint64_t plan;
    int deletion_cost;
    const char *refusal; /* why the pod must not be bound there, or NULL */
};

static void find_decision(const struct hooks *hooks, const struct binding *binding,
                          struct bind_decision *decision, struct arena *arena)
{
    struct error err;
    bool unanswered = false;
    struct backend backend = hooks_backend(hooks, &unanswered);
    const PbBindReply *reply = NULL;
    if (sync_state(hooks->shim->sync).up &&
        !(reply = backend_bind(&backend, binding->pod.uid, binding->node, arena, &err)))
        hooks_server_failed(hooks, "bind", unanswered, &err);
    const char *reason = fallback_pods_take(hooks->fallback_pods, binding->pod.uid);
    *decision = (struct bind_decision){.verdict = PB_VERDICT(ORDINARY)};
    if (reply && *reply->refusal)
        decision->refusal = reply->refusal;
    if (!reason && reply && (size_t)reply->verdict < COUNT_OF(wordings)) {
        decision->verdict = reply->verdict;
        decision->plan = reply->plan;
        decision->deletion_cost = reply->deletion_cost;
        reason = reply->reason;
    }
    error_format(&decision->reason, "%s",
                 reason ? reason : "stowage-server was not there to give its decision");
    text_make_printable(decision->reason.text);
}

/* Written with the Binding, the first cost needs no request of its own. */
static void add_deletion_cost(struct shim *shim, const struct pod_id *id, int cost,
                              json_t *annotations)
{
    if (cost == 0 || !controllers_is_on(shim->controllers, &deletion_cost_controller))
        return;
    json_t *pod = cache_get(shim->cache, "Pod", id->namespace, id->name);
    deletion_cost_annotate(annotations, pod, cost);
    json_decref(pod);
}

static json_t *binding_body(struct shim *shim, const struct binding *binding,
                            const struct bind_decision *decision)
{
    char plan[24];
    snprintf(plan, sizeof plan, "%" PRIu64, decision->plan);
    json_t *annotations =
        json_pack("{ss ss ss*}", "stowage.dev/decision", wordings[decision->verdict].annotation,
                  "stowage.dev/reason", decision->reason.text, "stowage.dev/plan",
                  decision->plan ? plan : NULL);
    add_deletion_cost(shim, &binding->pod, decision->deletion_cost, annotations);
    return json_pack("{ss ss s{ss ss so} s{ss ss}}", "apiVersion", "v1", "kind", "Binding",
                     "metadata", "name", binding->pod.name, "uid", binding->pod.uid, "annotations",
                     annotations, "target", "kind", "Node", "name", binding->node);
}

/* Releases `pod`. */
static bool shows_bound(json_t *pod, const struct binding *binding)
{
    bool bound = text_equal(FIELD_TEXT(pod, "metadata", "uid"), binding->pod.uid) &&
                 text_equal(FIELD_TEXT(pod, "spec", "nodeName"), binding->node);
    json_decref(pod);
    return bound;
}

/* 1 or 0, and -1 if the API server does not say. */
static int check_bound(struct shim *shim, const struct binding *binding, struct arena *arena)
{
    const struct pod_id *pod = &binding->pod;
    if (shows_bound(cache_get(shim->cache, "Pod", pod->namespace, pod->name), binding))
        return 1;
    struct error ignored;
    struct api_request request = {
        .path = api_path(arena, "/api/v1/namespaces/%s/pods/%s", pod->namespace, pod->name),
        .timeout = CHECK_SECONDS,
        .want_reply = true,
    };
    bool answered = api_send(shim->api, &request, &ignored) == 0 || request.status == 404;
    return shows_bound(request.reply, binding) ? 1 : answered ? 0 : -1;
}

/* kube-scheduler gives a failed pod's room to the next, so this waits for the API server. */
static bool is_bound(struct shim *shim, const struct binding *binding, double deadline,
                     struct arena *arena)
{
    int bound = check_bound(shim, binding, arena);
    while (bound < 0 && clock_now() + check_pause < deadline && api_sleep(shim->api, check_pause))
        bound = check_bound(shim, binding, arena);
    return bound > 0;
}

static int create_binding(struct shim *shim, const struct binding *binding,
                          const struct bind_decision *decision, struct arena *arena,
                          struct error *err)
{
    struct api_request request = {
        .method = "POST",
        .path = api_path(arena, "/api/v1/namespaces/%s/pods/%s/binding", binding->pod.namespace,
                         binding->pod.name),
        .timeout = BINDING_SECONDS,
    };
    double deadline = clock_now() + BINDING_SECONDS;
    if (api_write(shim->api, &request, binding_body(shim, binding, decision), err) == 0)
        return 0;
    /* The reply may have been lost, now or on an earlier try. Only the pod can tell. */
    bool unsure = request.status == 0 || request.status == 409 || request.status >= 500;
    return unsure && is_bound(shim, binding, deadline, arena) ? 0 : -1;
}

static void announce(const struct hooks *hooks, const struct binding *binding,
                     const struct bind_decision *decision)
{
    struct shim *shim = hooks->shim;
    const struct pod_id *pod = &binding->pod;
    bool ordinary = decision->verdict == PB_VERDICT(ORDINARY);
    struct error message;
    error_format(&message, "Placed on %s%s: %s", binding->node, ordinary ? " the ordinary way" : "",
                 decision->reason.text);
    log_debug("%s/%s: %s", pod->namespace, pod->name, message.text);
    metrics_record(shim->metrics, &decisions_metric, wordings[decision->verdict].annotation, 1);
    if (ordinary || hooks->pod_events)
        events_post(shim->events,
                    &(struct event_subject){"v1", "Pod", pod->namespace, pod->name, pod->uid},
                    &(struct event){wordings[decision->verdict].event, message.text, ordinary});
}

json_t *hooks_bind(const struct hooks *hooks, const struct binding *binding, struct arena *arena)
{
    struct shim *shim = hooks->shim;
    struct bind_decision decision;
    struct error err, ignored;
    events_give_way(shim->events);
    find_decision(hooks, binding, &decision, arena);
    int result = decision.refusal ? error_set(&err, "%s", decision.refusal)
                                  : create_binding(shim, binding, &decision, arena, &err);
    if (result == 0) {
        announce(hooks, binding, &decision);
        return protocol_error("");
    }
    log_warn("cannot bind %s/%s to %s: %s", binding->pod.namespace, binding->pod.name,
             binding->node, err.text);
    metrics_record(shim->metrics, &failures_metric, NULL, 1);
    /* Should this fail, the hold still ends with the pod's next filter, or on its timer. */
    if (sync_state(shim->sync).up)
        backend_release(shim->backend, binding->pod.uid, arena, &ignored);
    return protocol_error(err.text);
}
