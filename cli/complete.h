/*
 * Answers the shells' completion scripts from the tables that also drive parsing and --help, so
 * the scripts name no command and no option.
 *
 * `stowage __complete WORD... LAST` prints what LAST may become, a line each, with a tab before
 * any description. The last line is ":0" if the shell should offer files and ":4" if not, which
 * is also what kubectl expects of a plugin.
 */
#pragma once

#include "util/flags.h"

#define COMPLETE_WORD "__complete"

/* Prints the candidate if it starts with `word`. The description may be NULL. */
void complete_offer(const char *word, const char *candidate, const char *description);
void complete_end(bool files);

/* The whole answer for the arguments of one command. There is at least one word. */
void complete_flags(const struct flag *flags, int count, char *const *words);
