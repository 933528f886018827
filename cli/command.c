#include "cli/command.h"

#include "cli/complete.h"
#include "util/text.h"

#include <stdlib.h>

/* Messages quote the input, which must not be able to drive the terminal. */
static void say(const char *prefix, const char *text)
{
    struct error line;
    error_format(&line, "%s", text);
    text_make_printable(line.text);
    fprintf(stderr, "%s: %s\n", prefix, line.text);
}

int command_fail(const struct error *err)
{
    say("error", err->text);
    return STATUS_FAILED;
}

void command_warn(void *context, const char *text)
{
    (void)context;
    say("warning", text);
}

static size_t count_flags(const struct flag *flags)
{
    size_t count = 0;
    while (flags && flags[count].name)
        count++;
    return count;
}

/* Both tables and --help in one, or NULL. The caller frees it. */
static struct flag *all_flags(const struct usage *usage, bool *help)
{
    size_t first = count_flags(usage->flags);
    size_t count = first + count_flags(usage->more_flags);
    struct flag *all = calloc(count + 2, sizeof *all);
    if (!all)
        return NULL;
    for (size_t i = 0; i < count; i++)
        all[i] = i < first ? usage->flags[i] : usage->more_flags[i - first];
    all[count] = (struct flag){"help", 'h', NULL, "show this help", .on = help};
    return all;
}

static void print_help(const struct usage *usage, const struct flag *flags)
{
    printf("Usage: stowage %s\n\n%s\nOptions:\n", usage->synopsis, usage->about);
    flags_print_help(flags, stdout);
    if (usage->examples)
        printf("\nExamples:\n%s", usage->examples);
}

static int take_operands(const struct usage *usage, int count, char **operands, struct error *err)
{
    struct flag_list *paths = usage->paths;
    int wanted = usage->operand != NULL;
    if (count < wanted)
        return error_set(err, "%s is missing", usage->operand);
    if (count == wanted)
        return 0;
    /* Beside a named operand, there is no telling which of the words is a path. */
    if (wanted || !paths)
        return error_set(err, "unexpected argument \"%s\"", operands[wanted]);
    const char **items = reallocarray(paths->items, paths->count + count, sizeof *items);
    if (!items)
        return error_no_memory(err);
    paths->items = items;
    for (int i = 0; i < count; i++)
        items[paths->count++] = operands[i];
    return 0;
}

bool command_parse(const struct usage *usage, int argc, char **argv, int *status)
{
    struct error err;
    bool help = false;
    bool run = false;
    struct flag *flags = all_flags(usage, &help);
    *status = STATUS_OK;
    if (flags && argc > 2 && text_equal(argv[1], COMPLETE_WORD)) {
        complete_flags(flags, argc - 2, argv + 2);
        free(flags);
        return false;
    }
    int operands = flags ? flags_parse(flags, argc, argv, &err) : error_no_memory(&err);
    if (operands >= 0 && help) {
        print_help(usage, flags);
    } else if (operands < 0 || take_operands(usage, operands, argv + 1, &err) < 0) {
        *status = command_fail(&err);
        fprintf(stderr, "See `stowage %s --help`.\n", argv[0]);
    } else {
        run = true;
    }
    free(flags);
    return run;
}
