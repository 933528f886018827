/* Command-line options, declared once in a table that drives both parsing and --help. */
#pragma once

#include "util/error.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

/* The arguments of a flag that may be repeated. They point into argv; free `items`. */
struct flag_list {
    const char **items;
    size_t count;
};

/* One option. Exactly one target is set, and what it holds beforehand is the default. */
struct flag {
    const char *name;     /* without the dashes; NULL ends a table */
    char letter;          /* the short form, or 0 */
    const char *argument; /* its name in the help, such as "PATH"; NULL for `on` */
    const char *help;

    bool *on; /* --name, --name=true, --name=false */
    const char **text;
    struct flag_list *list;
    int *count; /* 0 or more */
    uint64_t *seed;
    double *number;  /* 0 or more; "5%" is 0.05 */
    double *seconds; /* "250ms", "2s", "5m", "1h" */
    int *choice;     /* an index into `choices`, which ends in NULL */
    const char *const *choices;
};

/*
 * Reads argv[1..] into the table's targets, and moves the operands to argv[1..]. Gives their
 * number, or -1. Options and operands may mix. Not for use once threads have started.
 */
int flags_parse(const struct flag *flags, int argc, char **argv, struct error *err);

void flags_print_help(const struct flag *flags, FILE *out);
