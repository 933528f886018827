/* What the names in `sends-to` and `reads` stand for, and how traffic to them is routed. */
#pragma once

#include "k8s/translate/translation.h"

struct edge_index {
    struct map names; /* struct subjects */
    size_t comparisons;
};

/* After every workload's annotations are read. Clear `names` when done. */
int edges_index(struct translation *t, struct edge_index *index);
int edges_resolve(struct translation *t, struct edge_index *index, struct subject *subject);
