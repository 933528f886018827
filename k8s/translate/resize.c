#include "k8s/translate/resize.h"

#include "k8s/translate/quantity.h"
#include "k8s/translate/requests.h"
#include "util/macros.h"

#include <math.h>
#include <stdio.h>

struct pod_size pod_size_planned(const PbPlacement *placement)
{
    return (struct pod_size){llround(placement->cpu * 1000), placement->memory};
}

static void note(struct pod_size *size, const char *resource, int64_t amount)
{
    if (text_equal(resource, "cpu"))
        size->cpu = amount;
    if (text_equal(resource, "memory"))
        size->memory = amount;
}

struct pod_size pod_size_listed(PbAmount *const *amounts, size_t count)
{
    struct pod_size size = {0};
    for (size_t i = 0; i < count; i++)
        note(&size, amounts[i]->name, amounts[i]->value);
    return size;
}

struct pod_size pod_size_of(const struct objects *objects, const char *namespace, const json_t *pod)
{
    struct request_query query = {.objects = objects, .namespace = namespace, .pod = pod};
    struct amounts amounts;
    struct error ignored;
    struct pod_size size = {0};
    query.admitted = FIELD(pod, "metadata", "uid") != NULL;
    requests_compute(&query, &amounts, &ignored);
    for (int i = 0; i < amounts.count; i++)
        note(&size, amounts.items[i].name, amounts.items[i].value);
    return size;
}

struct phrase pod_quantity(const char *resource, int64_t amount)
{
    static const struct {
        int64_t size;
        const char *suffix;
    } bytes[] = {{1 << 30, "Gi"}, {1000000000, "G"}, {1 << 20, "Mi"}, {1000000, "M"},
                 {1 << 10, "Ki"}, {1000, "k"},       {1, ""}},
      millicores[] = {{1000, ""}, {1, "m"}};
    bool cpu = text_equal(resource, "cpu");
    int i = 0;
    while (amount % (cpu ? millicores[i].size : bytes[i].size))
        i++;
    struct phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%lld%s",
             (long long)(amount / (cpu ? millicores[i].size : bytes[i].size)),
             amount == 0 ? ""
             : cpu       ? millicores[i].suffix
                         : bytes[i].suffix);
    return phrase;
}

/* -1 when it is not stated. */
static int64_t stated(const json_t *holder, const char *list, const char *resource)
{
    struct error ignored;
    int64_t amount = 0;
    const json_t *value = FIELD(holder, "resources", list, resource);
    return value && quantity_read(value, resource, &amount, &ignored) == 0 ? amount : -1;
}

static int64_t request_of(const json_t *holder, const char *resource)
{
    int64_t request = stated(holder, "requests", resource);
    return request >= 0 ? request : stated(holder, "limits", resource);
}

static int put(json_t *holder, const char *list, const char *resource, int64_t amount)
{
    return json_object_set_new(object_member(object_member(holder, "resources"), list), resource,
                               json_string(pod_quantity(resource, amount).text));
}

/* `holder` is a container, or a pod's spec. */
static int set_request(json_t *holder, const char *resource, int64_t amount)
{
    int64_t before = request_of(holder, resource);
    int64_t limit = stated(holder, "limits", resource);
    if (limit >= 0 && (limit == before || limit <= amount) &&
        put(holder, "limits", resource, amount + limit - before) < 0)
        return -1;
    return put(holder, "requests", resource, amount);
}

static size_t main_container(const json_t *pod)
{
    const json_t *containers = FIELD(pod, "spec", "containers");
    size_t best = 0;
    for (size_t i = 1; i < json_array_size(containers); i++) {
        if (request_of(json_array_get(containers, i), "cpu") >
            request_of(json_array_get(containers, best), "cpu"))
            best = i;
    }
    return best;
}

/* A copy with only what runs beside one of its containers. */
static json_t *pod_without(const json_t *pod, size_t container)
{
    json_t *rest = json_deep_copy(pod);
    json_t *inits = FIELD(rest, "spec", "initContainers");
    json_array_remove(FIELD(rest, "spec", "containers"), container);
    json_object_del(FIELD(rest, "spec"), "resources");
    for (size_t i = json_array_size(inits); i-- > 0;) {
        if (!text_equal(FIELD_TEXT(json_array_get(inits, i), "restartPolicy"), "Always"))
            json_array_remove(inits, i);
    }
    return rest;
}

static int resize_one(json_t *spec, json_t *container, const char *resource, int64_t whole,
                      int64_t others)
{
    if (request_of(spec, resource) >= 0 && set_request(spec, resource, MAX(whole, others + 1)) < 0)
        return -1;
    return set_request(container, resource, MAX(whole - others, 1));
}

json_t *pod_resize(const struct objects *objects, const char *namespace, json_t *pod,
                   struct pod_size size)
{
    size_t index = main_container(pod);
    json_t *spec = FIELD(pod, "spec");
    json_t *container = json_array_get(FIELD(spec, "containers"), index);
    json_t *rest = pod_without(pod, index);
    struct pod_size now = pod_size_of(objects, namespace, pod);
    struct pod_size others = pod_size_of(objects, namespace, rest);
    bool failed =
        !rest ||
        (size.cpu != now.cpu && resize_one(spec, container, "cpu", size.cpu, others.cpu) < 0) ||
        (size.memory != now.memory &&
         resize_one(spec, container, "memory", size.memory, others.memory) < 0);
    json_decref(rest);
    return failed ? NULL : container;
}
