#include "k8s/manifest/fields.h"

#include "util/map.h"
#include "util/text.h"

#include <stdio.h>
#include <stdlib.h>

json_t *field_at(const json_t *value, const char *const *path)
{
    for (; value && *path; path++)
        value = json_object_get(value, *path);
    return json_is_null(value) ? NULL : (json_t *)value;
}

const char *field_text(const json_t *value)
{
    const char *text = json_string_value(value);
    return text ? text : "";
}

int64_t field_integer(const json_t *value, int64_t fallback)
{
    if (json_is_real(value) && json_real_value(value) > -1e18 && json_real_value(value) < 1e18)
        return (int64_t)json_real_value(value);
    return json_is_integer(value) ? json_integer_value(value) : fallback;
}

bool field_lists(const json_t *array, const char *text)
{
    EACH_ITEM (item, array) {
        if (text_equal(field_text(item), text))
            return true;
    }
    return false;
}

json_t *field_find(const json_t *array, const char *key, const char *text)
{
    EACH_ITEM (item, array) {
        if (text_equal(FIELD_TEXT(item, key), text))
            return item;
    }
    return NULL;
}

const char *field_spelling(const json_t *object, const char *key)
{
    EACH_MEMBER (member, object) {
        if (strcasecmp(member.key, key) == 0)
            return member.key;
    }
    return key;
}

json_t *object_member(json_t *object, const char *key)
{
    if (!json_is_object(json_object_get(object, key)))
        json_object_set_new(object, key, json_object());
    return json_object_get(object, key);
}

const char *field_scalar(const json_t *value, struct scalar_buffer *buffer)
{
    if (json_is_boolean(value))
        return json_is_true(value) ? "true" : "false";
    if (!json_is_number(value))
        return json_string_value(value);
    if (json_is_integer(value)) {
        snprintf(buffer->text, sizeof buffer->text, "%lld", json_integer_value(value));
        return buffer->text;
    }
    /* The fewest digits that give the number back, so that 0.1 stays 0.1. */
    for (int digits = 15; digits <= 17; digits++) {
        snprintf(buffer->text, sizeof buffer->text, "%.*g", digits, json_real_value(value));
        if (strtod(buffer->text, NULL) == json_real_value(value))
            break;
    }
    return buffer->text;
}

static uint64_t mix(uint64_t hash)
{
    hash = (hash ^ hash >> 32) * UINT64_C(0x9e3779b97f4a7c15);
    return hash ^ hash >> 29;
}

uint64_t field_hash(const json_t *value)
{
    uint64_t hash = HASH_START + (value ? json_typeof(value) : JSON_NULL);
    if (json_is_string(value))
        return hash_bytes(hash, json_string_value(value), json_string_length(value));
    EACH_ITEM (item, value)
        hash = mix(hash + field_hash(item));
    EACH_MEMBER (member, value)
        hash += mix(hash_bytes(field_hash(member.value), member.key, strlen(member.key)));
    return mix(hash + (uint64_t)field_integer(value, 0));
}

const char *object_kind(const json_t *object)
{
    return FIELD_TEXT(object, "kind");
}

const char *object_name(const json_t *object)
{
    return FIELD_TEXT(object, "metadata", "name");
}

const char *object_namespace(const json_t *object)
{
    return FIELD_TEXT(object, "metadata", "namespace");
}

int64_t object_creation(const json_t *object)
{
    int64_t number = 0;
    const char *at = FIELD_TEXT(object, "metadata", "creationTimestamp");
    for (int digits = 0; *at && digits < 14; at++) {
        if (*at >= '0' && *at <= '9') {
            number = number * 10 + (*at - '0');
            digits++;
        }
    }
    return number;
}

json_t *object_controller(const json_t *object)
{
    EACH_ITEM (reference, FIELD(object, "metadata", "ownerReferences")) {
        if (json_is_true(FIELD(reference, "controller")))
            return reference;
    }
    return NULL;
}

static struct member member_at(json_t *object, void *iterator)
{
    return (struct member){
        json_object_iter_key(iterator), json_object_iter_value(iterator), {object, 0, iterator}};
}

/* Each controller numbers its ReplicaSets in an annotation "ITS-DOMAIN/revision". */
const char *object_revision(const json_t *object)
{
    const json_t *notes = FIELD(object, "metadata", "annotations");
    const json_t *note = FIELD(notes, "rollout.argoproj.io/revision");
    note = note ? note : FIELD(notes, "deployment.kubernetes.io/revision");
    struct member first = {0};
    EACH_MEMBER (member, note ? NULL : notes) {
        if (text_equal(member.key + strcspn(member.key, "/"), "/revision") &&
            (!first.key || strcmp(member.key, first.key) < 0))
            first = member;
    }
    return field_text(note ? note : first.value);
}

bool pod_is_ready(const json_t *pod)
{
    const json_t *ready = field_find(FIELD(pod, "status", "conditions"), "type", "Ready");
    return text_equal(FIELD_TEXT(ready, "status"), "True") &&
           !FIELD(pod, "metadata", "deletionTimestamp");
}

struct member member_first(const json_t *object)
{
    return member_at((json_t *)object, json_object_iter((json_t *)object));
}

void member_next(struct member *member)
{
    json_t *object = member->at.container;
    *member = member_at(object, json_object_iter_next(object, member->at.iterator));
}
