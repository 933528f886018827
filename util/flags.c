#include "util/flags.h"

#include "util/macros.h"
#include "util/text.h"

#include <ctype.h>
#include <errno.h>
#include <getopt.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <strings.h>

enum {
    MAX_FLAGS = 64,
    FIRST_LONG = 256, /* getopt's code for flags[0], past every letter */
    HELP_COLUMN = 30,
};

struct unit {
    const char *suffix;
    double factor;
};

static const struct unit plain_units[] = {{"", 1}, {"%", 0.01}, {0}};
static const struct unit time_units[] = {{"ms", 1e-3}, {"s", 1},  {"m", 60},
                                         {"h", 3600},  {"", 1.0}, {0}};

static bool parse_scaled(const char *text, const struct unit *units, double *out)
{
    char *end = NULL;
    double value = strtod(text, &end);
    if (end == text || !isfinite(value) || value < 0)
        return false;
    for (; units->suffix; units++) {
        if (text_equal(end, units->suffix)) {
            *out = value * units->factor;
            return true;
        }
    }
    return false;
}

static int set_whole(const struct flag *flag, const char *text, struct error *err)
{
    char *end = NULL;
    unsigned long long most = flag->count ? INT_MAX : UINT64_MAX;
    errno = 0;
    unsigned long long value = strtoull(text, &end, 10);
    if (!isdigit((unsigned char)*text) || *end || errno || value > most)
        return error_set(err, "\"%s\" is not a whole number from 0 to %llu", text, most);
    if (flag->count)
        *flag->count = (int)value;
    else
        *flag->seed = value;
    return 0;
}

static int set_choice(const struct flag *flag, const char *text, struct error *err)
{
    struct suggestion near = {.word = text};
    char all[256] = "";
    for (int i = 0; flag->choices[i]; i++) {
        if (strcasecmp(text, flag->choices[i]) == 0) {
            *flag->choice = i;
            return 0;
        }
        suggestion_offer(&near, flag->choices[i]);
        size_t used = strlen(all);
        snprintf(all + used, sizeof all - used, "%s%s", i ? ", " : "", flag->choices[i]);
    }
    return error_set(err, "\"%s\" is not one of %s%s", text, all, suggestion_phrase(&near).text);
}

static int append(struct flag_list *list, const char *text, struct error *err)
{
    const char **items = reallocarray(list->items, list->count + 1, sizeof *items);
    if (!items)
        return error_no_memory(err);
    items[list->count++] = text;
    list->items = items;
    return 0;
}

static int set_flag(const struct flag *flag, const char *text, struct error *err)
{
    if (flag->list)
        return append(flag->list, text, err);
    if (flag->choice)
        return set_choice(flag, text, err);
    if (flag->count || flag->seed)
        return set_whole(flag, text, err);
    if (flag->number && !parse_scaled(text, plain_units, flag->number))
        return error_set(err, "\"%s\" is not a number of 0 or more", text);
    if (flag->seconds && !parse_scaled(text, time_units, flag->seconds))
        return error_set(err, "\"%s\" is not a time such as 500ms, 2s or 5m", text);
    if (flag->on && !text_equal(text, "true") && !text_equal(text, "false"))
        return error_set(err, "\"%s\" is neither true nor false", text);
    if (flag->on)
        *flag->on = text_equal(text, "true");
    if (flag->text)
        *flag->text = text;
    return 0;
}

static const struct flag *find_flag(const struct flag *flags, int code)
{
    for (int i = 0; flags[i].name; i++) {
        if (code == FIRST_LONG + i || code == flags[i].letter)
            return &flags[i];
    }
    return NULL;
}

static int refuse(const struct flag *flags, int code, const char *word, struct error *err)
{
    if (code == ':')
        return error_set(err, "%s needs a value", word);
    if (optopt > 0 && optopt < FIRST_LONG)
        return error_set(err, "unknown option -%c", optopt);
    struct phrase name;
    word += strspn(word, "-");
    snprintf(name.text, sizeof name.text, "%.*s", (int)strcspn(word, "="), word);
    struct suggestion near = {.word = name.text};
    for (; flags->name; flags++)
        suggestion_offer(&near, flags->name);
    return error_set(err, "unknown option --%s%s", name.text, suggestion_phrase(&near).text);
}

int flags_parse(const struct flag *flags, int argc, char **argv, struct error *err)
{
    struct option options[MAX_FLAGS + 1] = {{0}};
    char letters[2 * MAX_FLAGS + 2] = ":";
    for (int i = 0, used = 1; i < MAX_FLAGS && flags[i].name; i++) {
        int takes = flags[i].on ? optional_argument : required_argument;
        options[i] = (struct option){flags[i].name, takes, NULL, FIRST_LONG + i};
        if (flags[i].letter)
            letters[used++] = flags[i].letter;
        if (flags[i].letter && !flags[i].on)
            letters[used++] = ':';
    }
    optind = 0;
    for (int code; (code = getopt_long(argc, argv, letters, options, NULL)) != -1;) {
        const struct flag *flag = find_flag(flags, code);
        if (!flag)
            return refuse(flags, code, argv[optind - 1], err);
        const char *text = optarg ? optarg : "true";
        text += code < FIRST_LONG && *text == '='; /* -o=json, as kubectl takes it */
        if (set_flag(flag, text, err) < 0)
            return error_wrap(err, "--%s", flag->name);
    }
    memmove(argv + 1, argv + optind, (size_t)(argc - optind) * sizeof *argv);
    return argc - optind;
}

void flags_print_help(const struct flag *flags, FILE *out)
{
    for (; flags->name; flags++) {
        int width = flags->letter ? fprintf(out, "  -%c, ", flags->letter) : fprintf(out, "      ");
        width += fprintf(out, "--%s %s", flags->name, flags->argument ? flags->argument : "");
        fprintf(out, "%*s%s\n", MAX(HELP_COLUMN - width, 1), "", flags->help);
    }
}
