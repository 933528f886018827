#include "cli/complete.h"

#include "util/text.h"

void complete_offer(const char *word, const char *candidate, const char *description)
{
    if (text_starts_with(candidate, word))
        printf("%s%s%s\n", candidate, description ? "\t" : "", description ? description : "");
}

void complete_end(bool files)
{
    puts(files ? ":0" : ":4");
}

static struct phrase long_form(const struct flag *flag)
{
    struct phrase form;
    snprintf(form.text, sizeof form.text, "--%s", flag->name);
    return form;
}

/* The flag that takes a value and that `word` names, up to any "=". */
static const struct flag *find_valued(const struct flag *flags, const char *word)
{
    struct phrase name;
    snprintf(name.text, sizeof name.text, "%.*s", (int)strcspn(word, "="), word);
    for (; flags->name; flags++) {
        const char short_form[] = {'-', flags->letter, '\0'};
        if (flags->argument && (text_equal(name.text, long_form(flags).text) ||
                                (flags->letter && text_equal(name.text, short_form))))
            return flags;
    }
    return NULL;
}

static void complete_value(const struct flag *flag, const char *word)
{
    for (const char *const *choice = flag->choices; choice && *choice; choice++)
        complete_offer(word, *choice, NULL);
    complete_end(strstr(flag->argument, "PATH") || strstr(flag->argument, "FILE"));
}

void complete_flags(const struct flag *flags, int count, char *const *words)
{
    const char *word = words[count - 1];
    const char *before = count > 1 ? words[count - 2] : "";
    const char *equals = strchr(word, '=');
    const struct flag *flag = strchr(before, '=') ? NULL : find_valued(flags, before);
    if (flag) {
        complete_value(flag, word);
    } else if (equals && (flag = find_valued(flags, word))) {
        complete_value(flag, equals + 1);
    } else {
        for (; flags->name; flags++)
            complete_offer(word, long_form(flags).text, flags->help);
        complete_end(*word && *word != '-');
    }
}
