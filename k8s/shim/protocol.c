#include "k8s/shim/protocol.h"

#include "k8s/manifest/fields.h"
#include "util/text.h"

enum {
    MAX_NAME_BYTES = 253
};

static json_t *parse(const char *body, size_t size, struct error *err)
{
    json_error_t problem;
    json_t *document = json_loadb(body, size, JSON_ALLOW_NUL, &problem);
    if (!document)
        error_format(err, "the request is not JSON: %s", problem.text);
    return document;
}

/* A name or uid, copied. NULL if it is none. */
static char *read_name(const json_t *value, const char *what, struct arena *arena,
                       struct error *err)
{
    const char *text = json_string_value(value);
    size_t length = json_string_length(value);
    if (!text || length == 0 || length > MAX_NAME_BYTES || strlen(text) != length) {
        error_format(err, "%s is not a name of 1 to %d bytes", what, MAX_NAME_BYTES);
        return NULL;
    }
    char *copy = arena_copy(arena, text, length + 1, 1);
    if (!copy)
        error_no_memory(err);
    return copy;
}

/* `keys` are those of the namespace, the name and the uid. */
static int read_pod(const json_t *object, const char *const keys[3], struct pod_id *pod,
                    struct arena *arena, struct error *err)
{
    const char **fields[] = {&pod->namespace, &pod->name, &pod->uid};
    for (int i = 0; i < 3; i++) {
        *fields[i] = read_name(json_object_get(object, keys[i]), keys[i], arena, err);
        if (!*fields[i])
            return -1;
    }
    return 0;
}

static int read_offer(const json_t *document, struct offer *offer, struct arena *arena,
                      struct error *err)
{
    static const char *const keys[] = {"namespace", "name", "uid"};
    const json_t *pod = json_object_get(document, "Pod");
    const json_t *names = json_object_get(document, "NodeNames");
    if (read_pod(json_object_get(pod, "metadata"), keys, &offer->pod, arena, err) < 0)
        return error_wrap(err, "Pod.metadata");
    if (!json_is_array(names))
        return error_set(err, "NodeNames is no list: the extender needs nodeCacheCapable: true");
    const char *nominee = FIELD_TEXT(pod, "status", "nominatedNodeName");
    offer->count = json_array_size(names);
    offer->nodes = ARENA_NEW(arena, char *, offer->count);
    if (!offer->nodes)
        return error_no_memory(err);
    for (size_t i = 0; i < offer->count; i++) {
        offer->nodes[i] = read_name(json_array_get(names, i), "an item of NodeNames", arena, err);
        if (!offer->nodes[i])
            return -1;
        offer->nominated = offer->nominated || text_equal(offer->nodes[i], nominee);
    }
    return 0;
}

int protocol_read_offer(const char *body, size_t size, struct offer *offer, struct arena *arena,
                        struct error *err)
{
    *offer = (struct offer){0};
    json_t *document = parse(body, size, err);
    int result = document ? read_offer(document, offer, arena, err) : -1;
    json_decref(document);
    return result;
}

int protocol_read_binding(const char *body, size_t size, struct binding *binding,
                          struct arena *arena, struct error *err)
{
    static const char *const keys[] = {"PodNamespace", "PodName", "PodUID"};
    *binding = (struct binding){0};
    json_t *document = parse(body, size, err);
    if (document && read_pod(document, keys, &binding->pod, arena, err) == 0)
        binding->node = read_name(json_object_get(document, "Node"), "Node", arena, err);
    json_decref(document);
    return binding->node ? 0 : -1;
}

json_t *protocol_error(const char *message)
{
    struct error printable;
    error_format(&printable, "%s", message);
    text_make_printable(printable.text);
    return json_pack("{ss}", "Error", printable.text);
}

/* Takes `item`. Gives the array, or NULL, having released it, when memory runs out. */
static json_t *append(json_t *array, json_t *item)
{
    if (json_array_append_new(array, item) == 0)
        return array;
    json_decref(array);
    return NULL;
}

json_t *protocol_pass(char *const *nodes, size_t count)
{
    json_t *names = json_array();
    for (size_t i = 0; i < count; i++)
        names = append(names, json_string(nodes[i]));
    return json_pack("{so}", "NodeNames", names);
}

json_t *protocol_reject(const struct offer *offer, const char *reason)
{
    json_t *reasons = json_object();
    for (size_t i = 0; i < offer->count; i++)
        json_object_set_new(reasons, offer->nodes[i], json_string(reason));
    return json_pack("{s[] so}", "NodeNames", "FailedAndUnresolvableNodes", reasons);
}

json_t *protocol_scores(const struct offer *offer, const int32_t *scores)
{
    json_t *list = json_array();
    for (size_t i = 0; scores && i < offer->count; i++) {
        if (scores[i] > 0) /* a node that is left out gets 0 */
            list = append(list, json_pack("{ss si}", "Host", offer->nodes[i], "Score", scores[i]));
    }
    return list;
}
