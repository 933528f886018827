/* From text in YAML or JSON to its documents, with the line of each value. */
#pragma once

#include "k8s/manifest/sources.h"
#include "k8s/manifest/text_file.h"

enum {
    DOCUMENT_MOST_DEPTH = 200,
};

/* A new array of the documents that are not empty, or NULL. */
json_t *documents_read(const struct text_file *input, struct sources *sources, struct error *err);

/* For text that is known to be YAML: appends to `documents`. */
int documents_read_yaml(const struct text_file *input, struct sources *sources, json_t *documents,
                        struct error *err);

/* What kubectl takes an unquoted scalar for, by the rules of YAML 1.1. A new reference or NULL. */
json_t *documents_plain_scalar(const char *text);
