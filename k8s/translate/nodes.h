/* Nodes and the Topology. */
#pragma once

#include "k8s/translate/translation.h"

int nodes_translate(struct translation *t);

/* Comes after the nodes, whose sites it checks its own names against. */
int topology_translate(struct translation *t);

/* A label's value, or NULL. */
const char *node_label(const struct translation *t, const json_t *node, const char *key);

/* Fails unless the degrees are a point on the earth. */
int location_make(struct translation *t, double lat, double lon, PbLocation **location);

/* Gives the site's name as the nodes or the Topology spell it, and warns of one that they lack. */
char *site_resolve(struct translation *t, const json_t *object, const json_t *value,
                   const char *name);
