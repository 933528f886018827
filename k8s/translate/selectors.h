/* Label and node selectors, and an index that finds the workloads which a selector matches. */
#pragma once

#include "k8s/translate/translation.h"

/* A NodeSelector: an object with `nodeSelectorTerms`. */
bool selector_admits_node(const struct translation *t, const json_t *selector, const json_t *node);

/* A LabelSelector against a map of labels. An empty selector matches all, and NULL nothing. */
bool selector_matches(const json_t *selector, const json_t *labels);

/* The number of values in a selector, as a measure of the time that one test takes. */
size_t selector_size(const json_t *selector);

/* The value of a label that all of a subject's pods have, or NULL. */
const char *subject_label(const struct subject *subject, const char *key);

/* Whether replicas of one workload differ in this label. */
bool label_is_per_pod(const char *key);

int selectors_index(struct translation *t);

struct selection {
    const char *namespace;       /* NULL for all */
    const json_t *labels;        /* as matchLabels, or a Service's selector */
    const json_t *expressions;   /* as matchExpressions */
    const struct subject *payer; /* whose namespace the search counts against */
};

/* Appends the subjects that match, in scratch memory. */
int selectors_find(struct translation *t, const struct selection *selection,
                   struct subjects *found);

/* By id. */
void subjects_sort(struct subjects *subjects);

/* Sorts the subjects, and gives their ids without repeats in the result's arena. */
int subjects_export(struct translation *t, struct subjects *subjects, char ***ids, size_t *count);
