#include "k8s/manifest/objects.h"

#include "util/text.h"

#include <stdlib.h>

struct objects {
    json_t *by_kind;
    json_t *by_owner;
    json_t *in_order;
    struct sources sources;
    struct packed_cache *cache;
    objects_key_visitor *visit; /* of a view */
    void *context;
};

enum {
    LONGEST_NAME = 253,
};

struct object_key {
    char text[3 * (LONGEST_NAME + 1)];
};

/* Joins two or three names with slashes. */
static const char *join(struct object_key *key, const char *a, const char *b, const char *c)
{
    const char *parts[] = {a, b, c};
    char *end = key->text;
    for (int i = 0; i < 3 && parts[i]; i++) {
        end = mempcpy(end, parts[i], strnlen(parts[i], LONGEST_NAME));
        *end++ = '/';
    }
    end[-1] = '\0';
    return key->text;
}

struct objects *objects_create(void)
{
    struct objects *objects = calloc(1, sizeof *objects);
    if (!objects)
        return NULL;
    objects->by_kind = json_object();
    objects->by_owner = json_object();
    objects->in_order = json_array();
    objects->cache = calloc(1, sizeof *objects->cache);
    if (objects->by_kind && objects->by_owner && objects->in_order && objects->cache)
        return objects;
    objects_destroy(objects);
    return NULL;
}

void objects_destroy(struct objects *objects)
{
    if (!objects)
        return;
    json_decref(objects->by_kind);
    json_decref(objects->by_owner);
    json_decref(objects->in_order);
    sources_clear(&objects->sources);
    if (objects->cache)
        packed_clear(objects->cache);
    free(objects->cache);
    free(objects);
}

struct objects *objects_view(const struct objects *objects, objects_key_visitor *visit,
                             void *context)
{
    struct objects *view = malloc(sizeof *view);
    if (view) {
        *view = *objects;
        view->visit = visit;
        view->context = context;
    }
    return view;
}

static int copy_index(json_t *to, const json_t *from)
{
    EACH_MEMBER (group, from) {
        if (json_object_set_new_nocheck(to, group.key, json_copy(group.value)) < 0)
            return -1;
    }
    return 0;
}

struct objects *objects_copy(const struct objects *objects)
{
    struct objects *copy = objects_create();
    if (copy && copy_index(copy->by_kind, objects->by_kind) == 0 &&
        copy_index(copy->by_owner, objects->by_owner) == 0)
        return copy;
    objects_destroy(copy);
    return NULL;
}

struct packed_cache *objects_cache(const struct objects *objects)
{
    return objects->cache;
}

/* The key of the object's controller in `by_owner`, or NULL. */
static const char *owner_key(struct object_key *key, const json_t *object)
{
    if (text_equal(object_kind(object), "LimitRange"))
        return join(key, "Namespace", "", object_namespace(object));
    const json_t *claim = FIELD(object, "spec", "claimRef");
    if (claim)
        return join(key, "PersistentVolumeClaim", FIELD_TEXT(claim, "namespace"),
                    FIELD_TEXT(claim, "name"));
    const json_t *owner = object_controller(object);
    if (!owner)
        return NULL;
    return join(key, FIELD_TEXT(owner, "kind"), object_namespace(object),
                FIELD_TEXT(owner, "name"));
}

static const char *sibling_key(struct object_key *key, const json_t *object)
{
    snprintf(key->text, sizeof key->text, "%.100s/%.100s/%.253s/%lld", object_kind(object),
             FIELD_TEXT(object, "metadata", "creationTimestamp"), object_name(object),
             strtoll(object_revision(object), NULL, 10));
    return key->text;
}

static void disown(struct objects *objects, const json_t *object)
{
    struct object_key owner;
    struct object_key key;
    if (!owner_key(&owner, object))
        return;
    json_t *siblings = json_object_get(objects->by_owner, owner.text);
    json_object_del(siblings, sibling_key(&key, object));
    if (json_object_size(siblings) == 0)
        json_object_del(objects->by_owner, owner.text);
}

static int put_under(json_t *index, const char *group, const char *key, json_t *object)
{
    json_t *members = json_object_get(index, group);
    if (!members) {
        members = json_object();
        if (json_object_set_new_nocheck(index, group, members) < 0)
            return -1;
    }
    return json_object_set_nocheck(members, key, object);
}

const char *object_scope(const json_t *object)
{
    const struct kind *kind = kind_find(object_kind(object), "");
    return kind && !kind->namespaced ? "" : object_namespace(object);
}

/* One object has the key "Kind/namespace/name", and those that it owns have that with a slash. */
static void tell(objects_key_visitor *visit, void *context, const char *key, bool owned)
{
    char text[sizeof(struct object_key) + 1];
    stpcpy(stpcpy(text, key), owned ? "/" : "");
    visit(context, text);
}

void objects_each_key(const json_t *object, objects_key_visitor *visit, void *context)
{
    struct object_key key;
    const char *kind = object_kind(object);
    visit(context, kind);
    visit(context, join(&key, kind, object_scope(object), object_name(object)));
    if (owner_key(&key, object))
        tell(visit, context, key.text, true);
}

/* `kept` is the object, or its packed form. */
static int put(struct objects *objects, const json_t *object, json_t *kept, struct error *err)
{
    const char *kind = object_kind(object);
    const char *namespace = object_scope(object);
    const char *name = object_name(object);
    if (!*kind || !*name)
        return error_set(err, "the object has no %s", *kind ? "metadata.name" : "kind");
    if (strlen(name) > LONGEST_NAME || strlen(namespace) > LONGEST_NAME)
        return error_set(err, "a name may have at most %d characters", LONGEST_NAME);

    struct object_key key;
    struct object_key owner;
    disown(objects, objects_get(objects, kind, namespace, name));
    if (put_under(objects->by_kind, kind, join(&key, namespace, name, NULL), kept) < 0 ||
        (owner_key(&owner, object) &&
         put_under(objects->by_owner, owner.text, sibling_key(&key, object), kept) < 0))
        return error_no_memory(err);
    return 0;
}

int objects_put(struct objects *objects, json_t *object, struct error *err)
{
    return put(objects, object, object, err);
}

int objects_put_packed(struct objects *objects, const json_t *object, struct error *err)
{
    json_t *packed = packed_create(object);
    int result = packed ? put(objects, object, packed, err) : error_no_memory(err);
    json_decref(packed);
    return result;
}

int objects_append(struct objects *objects, json_t *object, struct error *err)
{
    if (json_array_append(objects->in_order, object) < 0)
        return error_no_memory(err);
    const char *kind = object_kind(object);
    bool namesake = kind_find(kind, "") && !object_row(object) &&
                    !(kind_find(kind, "")->makes_pods && object_makes_pods(object));
    if (namesake || (!*object_name(object) && !kind_find(kind, "")))
        return 0;

    const json_t *earlier = objects_get(objects, kind, object_scope(object), object_name(object));
    if (earlier && kind_find(kind, "") && !json_equal(earlier, object) &&
        sources_warn(&objects->sources, sources_find(&objects->sources, object).line,
                     "this replaces %s", objects_origin(objects, earlier, NULL).text) < 0)
        return error_no_memory(err);
    return objects_put(objects, object, err);
}

void objects_remove(struct objects *objects, const char *kind, const char *namespace,
                    const char *name)
{
    struct object_key key;
    disown(objects, objects_get(objects, kind, namespace, name));
    json_object_del(json_object_get(objects->by_kind, kind), join(&key, namespace, name, NULL));
}

json_t *objects_get(const struct objects *objects, const char *kind, const char *namespace,
                    const char *name)
{
    struct object_key key;
    if (objects->visit)
        objects->visit(objects->context, join(&key, kind, namespace, name));
    const json_t *all = json_object_get(objects->by_kind, kind);
    return packed_open(objects->cache, json_object_get(all, join(&key, namespace, name, NULL)));
}

json_t *objects_of_kind(const struct objects *objects, const char *kind)
{
    if (objects->visit)
        objects->visit(objects->context, kind);
    return packed_open_members(objects->cache, json_object_get(objects->by_kind, kind));
}

json_t *objects_by_kind(const struct objects *objects)
{
    return objects->by_kind;
}

json_t *objects_in_order(const struct objects *objects)
{
    return objects->in_order;
}

json_t *objects_owned_packed(const struct objects *objects, const char *kind, const char *namespace,
                             const char *name)
{
    struct object_key key;
    join(&key, kind, namespace, name);
    if (objects->visit)
        tell(objects->visit, objects->context, key.text, true);
    return json_object_get(objects->by_owner, key.text);
}

json_t *objects_owned_by(const struct objects *objects, const char *kind, const char *namespace,
                         const char *name)
{
    return packed_open_members(objects->cache,
                               objects_owned_packed(objects, kind, namespace, name));
}

struct sources *objects_sources(const struct objects *objects)
{
    return (struct sources *)&objects->sources;
}

bool objects_filled_in(const struct objects *objects, const json_t *object, const char *key)
{
    struct source_place place = sources_find(&objects->sources, FIELD(object, "metadata", key));
    return place.file && place.line == 0;
}

json_t *objects_as_written(const struct objects *objects, const json_t *object)
{
    static const char *const keys[] = {"namespace", "name"};
    json_t *copy = json_deep_copy(object);
    for (int i = 0; i < 2; i++) {
        if (objects_filled_in(objects, object, keys[i]))
            json_object_del(FIELD(copy, "metadata"), keys[i]);
    }
    return copy;
}

struct origin objects_origin(const struct objects *objects, const json_t *object,
                             const json_t *value)
{
    struct source_place place = sources_find(&objects->sources, value);
    if (!place.line)
        place = sources_find(&objects->sources, object);
    struct origin origin;
    int length = 0;
    if (place.line)
        length = snprintf(origin.text, sizeof origin.text, "%.256s:%d: ", place.file, place.line);
    const char *name = object_name(object);
    const char *namespace = object_scope(object);
    snprintf(origin.text + length, sizeof origin.text - (size_t)length, "%s%s%s%s%s",
             object_kind(object), *name ? " " : "", *name ? namespace : "",
             *name && *namespace ? "/" : "", name);
    text_make_printable(origin.text);
    return origin;
}
