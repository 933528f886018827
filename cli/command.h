/* What every command of `stowage` shares: its arguments, its help, its messages and its status. */
#pragma once

#include "util/flags.h"

enum status {
    STATUS_OK = 0,
    STATUS_UNPLACED = 1, /* something does not fit */
    STATUS_FAILED = 2,   /* bad input, bad usage, or a failed write */
};

struct usage {
    const char *synopsis; /* after "stowage": "plan -f PATH... [OPTION]..." */
    const char *about;    /* whole lines of at most 80 columns */
    const char *examples; /* whole lines, indented by two spaces; may be NULL */
    const char *operand;  /* the name of the one operand, or NULL if there is none */
    const struct flag *flags;
    const struct flag *more_flags; /* a second table; may be NULL */

    /* May be NULL. The list that takes stray operands, so that `-f *.yaml` works. */
    struct flag_list *paths;
};

/*
 * Reads the arguments of the command argv[0], and leaves its operand in argv[1]. Gives true when
 * the command should run. Otherwise help, completions or an error have been printed, and the
 * command returns `status`. A text flag may list `choices`, which only completion uses.
 */
bool command_parse(const struct usage *usage, int argc, char **argv, int *status);

/* Prints the error and gives STATUS_FAILED. */
int command_fail(const struct error *err);

/* Prints a warning. `context` is unused: it fits translate_options.warn. */
void command_warn(void *context, const char *text);
