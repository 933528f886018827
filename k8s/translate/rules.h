/* Pod affinity, anti-affinity and topology spread. */
#pragma once

#include "k8s/translate/translation.h"

int rules_translate(struct translation *t, struct subject *subject);

/* Gives each node the labels that the rules of all workloads name. */
int rules_label_nodes(struct translation *t);
