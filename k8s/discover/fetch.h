/* Reads a file or a URL as text. */
#pragma once

#include "k8s/manifest/text_file.h"
#include "util/arena.h"

/* The file's name leaves out a URL's password and query, and is in `arena`. */
int fetch_text(struct text_file *file, const char *location, struct arena *arena,
               struct error *err);
