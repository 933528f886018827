/* A line on the terminal that counts the seconds of a long job. */
#pragma once

struct progress;

/* Shows nothing in the first second. NULL, which is no error, when stderr is not a terminal. */
struct progress *progress_start(const char *job);

/* Erases the line. Accepts NULL. */
void progress_stop(struct progress *progress);
