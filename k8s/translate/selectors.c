#include "k8s/translate/selectors.h"

#include "k8s/translate/nodes.h"

#include <errno.h>
#include <stdlib.h>

static bool read_integer(const char *text, long long *number)
{
    char *end;
    errno = 0;
    *number = strtoll(text, &end, 10);
    return *text && !*end && !errno;
}

/* `value` is NULL when there is no such label. */
static bool requirement_holds(const json_t *requirement, const char *value)
{
    const char *test = FIELD_TEXT(requirement, "operator");
    const json_t *values = FIELD(requirement, "values");
    if (text_equal(test, "In") || text_equal(test, "NotIn"))
        return (value && field_lists(values, value)) == text_equal(test, "In");
    if (text_equal(test, "Exists") || text_equal(test, "DoesNotExist"))
        return (value != NULL) == text_equal(test, "Exists");
    long long have;
    long long bound;
    if (!value || !read_integer(value, &have) ||
        !read_integer(field_text(json_array_get(values, 0)), &bound))
        return false;
    return text_equal(test, "Gt") ? have > bound : text_equal(test, "Lt") && have < bound;
}

static bool term_admits(const struct translation *t, const json_t *term, const json_t *node)
{
    const json_t *expressions = FIELD(term, "matchExpressions");
    const json_t *fields = FIELD(term, "matchFields");
    EACH_ITEM (requirement, expressions) {
        if (!requirement_holds(requirement, node_label(t, node, FIELD_TEXT(requirement, "key"))))
            return false;
    }
    EACH_ITEM (requirement, fields) {
        bool by_name = text_equal(FIELD_TEXT(requirement, "key"), "metadata.name");
        if (!requirement_holds(requirement, by_name ? object_name(node) : NULL))
            return false;
    }
    return json_array_size(expressions) + json_array_size(fields) > 0;
}

bool selector_admits_node(const struct translation *t, const json_t *selector, const json_t *node)
{
    EACH_ITEM (term, FIELD(selector, "nodeSelectorTerms")) {
        if (term_admits(t, term, node))
            return true;
    }
    return false;
}

typedef const char *label_getter(const void *holder, const char *key);

static bool all_hold(const json_t *labels, const json_t *expressions, label_getter *get,
                     const void *holder)
{
    EACH_MEMBER (wanted, labels) {
        const char *value = get(holder, wanted.key);
        if (!value || !text_equal(value, field_text(wanted.value)))
            return false;
    }
    EACH_ITEM (requirement, expressions) {
        if (!requirement_holds(requirement, get(holder, FIELD_TEXT(requirement, "key"))))
            return false;
    }
    return true;
}

static const char *label_of_map(const void *labels, const char *key)
{
    return json_string_value(json_object_get(labels, key));
}

bool selector_matches(const json_t *selector, const json_t *labels)
{
    return selector && all_hold(FIELD(selector, "matchLabels"), FIELD(selector, "matchExpressions"),
                                label_of_map, labels);
}

size_t selector_size(const json_t *selector)
{
    size_t size = json_is_string(selector);
    EACH_ITEM (item, selector)
        size += selector_size(item);
    EACH_MEMBER (member, selector)
        size += selector_size(member.value);
    return size;
}

bool label_is_per_pod(const char *key)
{
    static const char *const keys[] = {
        "statefulset.kubernetes.io/pod-name", "apps.kubernetes.io/pod-index",
        "batch.kubernetes.io/job-completion-index", ZONE_LABEL, "topology.kubernetes.io/region"};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        if (text_equal(key, keys[i]))
            return true;
    }
    return false;
}

static const json_t *subject_labels(const struct subject *subject)
{
    return FIELD(subject->pod ? subject->pod : subject->template, "metadata", "labels");
}

const char *subject_label(const struct subject *subject, const char *key)
{
    const char *value = label_of_map(subject_labels(subject), key);
    if (value && !subject->part && label_is_per_pod(key))
        return label_of_map(FIELD(subject->template, "metadata", "labels"), key);
    return value;
}

static const char *label_of_subject(const void *subject, const char *key)
{
    return subject_label(subject, key);
}

/* Lists stand under (namespace, key, value), and under (namespace, "", "") for a whole one. */
int selectors_index(struct translation *t)
{
    for (size_t i = 0; i < t->subjects.count; i++) {
        struct subject *subject = t->subjects.items[i];
        const char *namespace = subject->workload->namespace_;
        if (translation_index(t, &t->by_label, translation_key(t, namespace, "", ""), subject) < 0)
            return -1;
        EACH_MEMBER (label, subject_labels(subject)) {
            const char *value = subject_label(subject, label.key);
            if (value &&
                translation_index(t, &t->by_label, translation_key(t, namespace, label.key, value),
                                  subject) < 0)
                return -1;
        }
    }
    return 0;
}

static const struct subjects *having(struct translation *t, const char *namespace, const char *key,
                                     const char *value)
{
    static const struct subjects none;
    const struct subjects *list = map_get(&t->by_label, translation_key(t, namespace, key, value));
    return list ? list : &none;
}

static int sift(struct translation *t, const struct selection *selection,
                const struct subjects *candidates, size_t cost, struct subjects *found)
{
    if (translation_spend(t, selection->payer, (candidates->count + 1) * cost) < 0)
        return -1;
    for (size_t i = 0; i < candidates->count; i++) {
        struct subject *subject = candidates->items[i];
        if (all_hold(selection->labels, selection->expressions, label_of_subject, subject) &&
            ARENA_PUSH(t->scratch, found->items, found->count, subject) < 0)
            return -1;
    }
    return 0;
}

int selectors_find(struct translation *t, const struct selection *selection, struct subjects *found)
{
    const char *namespace = selection->namespace;
    size_t cost = 1 + selector_size(selection->labels) + selector_size(selection->expressions);
    if (!namespace)
        return sift(t, selection, &t->subjects, cost, found);

    /* Only those with the rarest label, or else with one of the values of an "In", are tested. */
    const struct subjects *fewest = having(t, namespace, "", "");
    EACH_MEMBER (label, selection->labels) {
        const struct subjects *list = having(t, namespace, label.key, field_text(label.value));
        fewest = list->count < fewest->count ? list : fewest;
    }
    const json_t *among = field_find(selection->expressions, "operator", "In");
    if (!among || json_array_size(FIELD(among, "values")) >= fewest->count)
        return sift(t, selection, fewest, cost, found);
    EACH_ITEM (value, FIELD(among, "values")) {
        if (sift(t, selection, having(t, namespace, FIELD_TEXT(among, "key"), field_text(value)),
                 cost, found) < 0)
            return -1;
    }
    return 0;
}

static int compare_subjects(const void *a, const void *b)
{
    return strcmp((*(struct subject *const *)a)->workload->id,
                  (*(struct subject *const *)b)->workload->id);
}

void subjects_sort(struct subjects *subjects)
{
    if (subjects->count > 1)
        qsort(subjects->items, subjects->count, sizeof *subjects->items, compare_subjects);
}

int subjects_export(struct translation *t, struct subjects *subjects, char ***ids, size_t *count)
{
    *count = 0;
    if (subjects->count == 0)
        return 0;
    *ids = ARENA_NEW(t->arena, char *, subjects->count);
    if (!*ids)
        return -1;
    subjects_sort(subjects);
    for (size_t i = 0; i < subjects->count; i++) {
        if (i == 0 || subjects->items[i] != subjects->items[i - 1])
            (*ids)[(*count)++] = subjects->items[i]->workload->id;
    }
    return 0;
}
