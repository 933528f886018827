/* What only files need: the checks that an API server would make, and a word on what is ignored. */
#pragma once

#include "k8s/translate/translation.h"

/* Fails for a field of the wrong type, which translation would take for an absent one. */
int lint_objects(struct translation *t);

/* Warns of the rules that a plan does not model. It never fails. */
int lint_unmodelled(struct translation *t, struct subject *subject);
