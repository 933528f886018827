#include "k8s/translate/rules.h"

#include "k8s/translate/nodes.h"
#include "k8s/translate/pools.h"
#include "k8s/translate/selectors.h"

#include <stdlib.h>

#define REQUIRED "requiredDuringSchedulingIgnoredDuringExecution"
#define PREFERRED "preferredDuringSchedulingIgnoredDuringExecution"

enum {
    MOST_RULES = 64,
};

static bool namespace_selected(struct translation *t, const json_t *term, const char *namespace)
{
    if (field_lists(FIELD(term, "namespaces"), namespace))
        return true;
    const json_t *selector = FIELD(term, "namespaceSelector");
    json_t *labels =
        FIELD(objects_get(t->objects, "Namespace", "", namespace), "metadata", "labels");
    if (FIELD(labels, "kubernetes.io/metadata.name") || json_object_size(selector) == 0)
        return selector_matches(selector, labels);

    /* The API server gives every namespace this label. */
    json_t *full = json_pack("{ss}", "kubernetes.io/metadata.name", namespace);
    if (!full || (json_is_object(labels) && json_object_update(full, labels) < 0))
        translation_no_memory(t);
    bool selected = selector_matches(selector, full);
    json_decref(full);
    return selected;
}

/* matchLabelKeys and mismatchLabelKeys compare with the labels of the rule's own pod. */
static bool keys_agree(const json_t *keys, bool same, const struct subject *own,
                       const struct subject *other)
{
    EACH_ITEM (key, keys) {
        const char *mine = subject_label(own, field_text(key));
        const char *theirs = subject_label(other, field_text(key));
        if (mine && (theirs && text_equal(mine, theirs)) != same)
            return false;
    }
    return true;
}

static int find_members(struct translation *t, const struct subject *subject, const json_t *term,
                        PbRule *rule)
{
    const json_t *selector = FIELD(term, "labelSelector");
    const json_t *namespaces = FIELD(term, "namespaces");
    bool by_selector = FIELD(term, "namespaceSelector") != NULL;
    struct selection selection = {by_selector ? NULL : subject->workload->namespace_,
                                  FIELD(selector, "matchLabels"),
                                  FIELD(selector, "matchExpressions"), subject};
    struct subjects found = {0};
    size_t searches = by_selector ? 1 : MAX(json_array_size(namespaces), 1);
    for (size_t i = 0; selector && i < searches; i++) {
        if (!by_selector && json_array_size(namespaces))
            selection.namespace = field_text(json_array_get(namespaces, i));
        if (selectors_find(t, &selection, &found) < 0)
            return -1;
    }
    if (translation_spend(t, subject, found.count * (selector_size(term) + 1)) < 0)
        return -1;
    size_t kept = 0;
    for (size_t i = 0; i < found.count; i++) {
        const struct subject *other = found.items[i];
        if ((!by_selector || namespace_selected(t, term, other->workload->namespace_)) &&
            keys_agree(FIELD(term, "matchLabelKeys"), true, subject, other) &&
            keys_agree(FIELD(term, "mismatchLabelKeys"), false, subject, other))
            found.items[kept++] = found.items[i];
    }
    found.count = kept;
    return subjects_export(t, &found, &rule->workloads, &rule->n_workloads);
}

/* `rule` has its kind, and anything else that the kind needs. */
static int add_rule(struct translation *t, struct subject *subject, const json_t *term,
                    const char *what, PbRule *rule)
{
    const char *key = FIELD_TEXT(term, "topologyKey");
    if (!*key)
        return translation_fail(t, subject->object, term, "%s needs a topologyKey", what);
    if (subject->workload->n_rules == MOST_RULES)
        return translation_fail(t, subject->object, term,
                                "more than the limit of %d affinity and spread terms", MOST_RULES);
    rule->topology_key = translation_text(t, key);
    rule->description = translation_printf(t, "%s on %s", what, key);
    if (find_members(t, subject, term, rule) < 0)
        return -1;
    /* A rule on no pods asks nothing of them, but these two still need the node to have the key. */
    if (rule->n_workloads == 0 && (rule->kind == PB_RULE(APART) || rule->soft))
        return 0;
    return PB_PUSH(t->arena, subject->workload, rules, rule);
}

static int add_term(struct translation *t, struct subject *subject, const json_t *term,
                    bool together, bool soft)
{
    PbRule *rule = pb_rule_new(t->arena);
    if (!rule)
        return -1;
    rule->kind = together ? PB_RULE(TOGETHER) : PB_RULE(APART);
    rule->soft = soft;
    const char *apart = soft ? "preferred pod anti-affinity" : "pod anti-affinity";
    return add_rule(t, subject, term, together ? "pod affinity" : apart, rule);
}

static int32_t read_count(const json_t *value, int least)
{
    return (int32_t)MIN(MAX(field_integer(value, least), least), TRANSLATE_MOST_REPLICAS);
}

static int add_spread(struct translation *t, struct subject *subject, const json_t *constraint)
{
    unsigned counted = 0;
    if (!text_equal(FIELD_TEXT(constraint, "nodeAffinityPolicy"), "Ignore"))
        counted |= POOL_SELECTORS;
    if (text_equal(FIELD_TEXT(constraint, "nodeTaintsPolicy"), "Honor"))
        counted |= POOL_TAINTS;
    const PbPool *pool;
    PbRule *rule = pb_rule_new(t->arena);
    if (!rule || pools_find(t, subject, counted, &pool) < 0)
        return -1;
    rule->kind = PB_RULE(SPREAD);
    rule->soft = text_equal(FIELD_TEXT(constraint, "whenUnsatisfiable"), "ScheduleAnyway");
    rule->max_skew = read_count(FIELD(constraint, "maxSkew"), 1);
    rule->min_domains = read_count(FIELD(constraint, "minDomains"), 0);
    rule->pool = pb_text(pool ? pool->id : "");
    return add_rule(t, subject, constraint,
                    rule->soft ? "preferred topology spread" : "topology spread", rule);
}

int rules_translate(struct translation *t, struct subject *subject)
{
    const json_t *spec = subject_spec(subject);
    const json_t *apart = FIELD(spec, "affinity", "podAntiAffinity");
    EACH_ITEM (term, FIELD(apart, REQUIRED)) {
        if (add_term(t, subject, term, false, false) < 0)
            return -1;
    }
    /* Of another scheduler's rules, only that one keeps our pods away from its pods. */
    if (subject->workload->foreign)
        return 0;
    EACH_ITEM (term, FIELD(spec, "affinity", "podAffinity", REQUIRED)) {
        if (add_term(t, subject, term, true, false) < 0)
            return -1;
    }
    EACH_ITEM (weighted, FIELD(apart, PREFERRED)) {
        const json_t *term = FIELD(weighted, "podAffinityTerm");
        if (add_term(t, subject, term ? term : weighted, false, true) < 0)
            return -1;
    }
    EACH_ITEM (constraint, FIELD(spec, "topologySpreadConstraints")) {
        if (add_spread(t, subject, constraint) < 0)
            return -1;
    }
    return 0;
}

/* Whether each node has a host name of its own, as is usual: that key then needs no labels. */
static bool hostnames_unique(struct translation *t)
{
    struct map seen = {0};
    for (size_t i = 0; i < t->nodes.count; i++) {
        const char *hostname = node_label(t, t->nodes.items[i], HOSTNAME_LABEL);
        if (hostname && map_put_index(&seen, hostname, 0) < 0)
            translation_no_memory(t);
    }
    bool unique = seen.count == t->nodes.count;
    map_clear(&seen);
    return unique;
}

static int compare_labels(const void *a, const void *b)
{
    return strcmp((*(PbLabel *const *)a)->key, (*(PbLabel *const *)b)->key);
}

static int add_label(struct translation *t, PbNode *node, char *key, const char *value)
{
    if (!key)
        return 0;
    PbLabel *label = pb_label_new(t->arena);
    if (!label)
        return -1;
    label->key = key;
    label->value = translation_text(t, value);
    return PB_PUSH(t->arena, node, labels, label);
}

static int label_node(struct translation *t, const struct map *keys, const json_t *object,
                      PbNode *node)
{
    EACH_MEMBER (member, FIELD(object, "metadata", "labels")) {
        if (!text_equal(member.key, HOSTNAME_LABEL) &&
            add_label(t, node, map_get(keys, member.key), field_text(member.value)) < 0)
            return -1;
    }
    const char *hostname = node_label(t, object, HOSTNAME_LABEL);
    if (hostname && add_label(t, node, map_get(keys, HOSTNAME_LABEL), hostname) < 0)
        return -1;
    if (node->n_labels > 1)
        qsort(node->labels, node->n_labels, sizeof *node->labels, compare_labels);
    return 0;
}

int rules_label_nodes(struct translation *t)
{
    bool unique = hostnames_unique(t);
    struct map keys = {0};
    int result = 0;
    for (size_t w = 0; w < t->cluster->n_workloads; w++) {
        const PbWorkload *workload = t->cluster->workloads[w];
        for (size_t r = 0; r < workload->n_rules; r++) {
            char **key = &workload->rules[r]->topology_key;
            if (unique && text_equal(*key, HOSTNAME_LABEL))
                *key = pb_text("");
            else if (map_put(&keys, *key, *key) < 0)
                result = translation_no_memory(t);
        }
    }
    for (size_t i = 0; result == 0 && keys.count && i < t->nodes.count; i++)
        result = label_node(t, &keys, t->nodes.items[i], t->cluster->nodes[i]);
    map_clear(&keys);
    return result;
}
