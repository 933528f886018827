#include "k8s/translate/translation.h"

#include <ctype.h>
#include <stdlib.h>

enum {
    /* A step is about one test of a label or a node: this many take some tenths of a second. */
    MOST_STEPS_PER_NAMESPACE = 10 * 1000 * 1000,
};

PRINTF_LIKE(4, 0)
static struct error describe(const struct translation *t, const json_t *object, const json_t *value,
                             const char *format, va_list args)
{
    struct error message;
    vsnprintf(message.text, sizeof message.text, format, args);
    error_format_before(&message, "%s", objects_origin(t->objects, object, value).text);
    text_make_printable(message.text);
    return message;
}

void translation_format_failure(struct translation *t, const json_t *object, const json_t *value,
                                const char *format, ...)
{
    va_list args;
    va_start(args, format);
    struct error message = describe(t, object, value, format, args);
    va_end(args);
    *t->err = message;
    t->blamed = object;
}

/* The parts of one object would each say the same. */
static void warn_once(struct translation *t, const json_t *object, const char *text)
{
    const struct translate_options *options = t->options;
    if ((!options->warn && !options->warn_about) || map_get(&t->warned, text))
        return;
    char *kept = arena_strdup(t->scratch, text);
    if (kept && map_put(&t->warned, kept, kept) < 0)
        translation_no_memory(t);
    if (options->warn)
        options->warn(options->context, text);
    if (options->warn_about)
        options->warn_about(options->context, object, text);
}

void translation_warn(struct translation *t, const json_t *object, const json_t *value,
                      const char *format, ...)
{
    va_list args;
    va_start(args, format);
    struct error message = describe(t, object, value, format, args);
    va_end(args);
    warn_once(t, object, message.text);
}

int translation_tolerate(struct translation *t, int result)
{
    if (result == 0 || !t->live || translation_exhausted(t))
        return result;
    warn_once(t, t->blamed, t->err->text);
    return 0;
}

int translation_no_memory(struct translation *t)
{
    t->out_of_memory = true;
    return error_no_memory(t->err);
}

bool translation_exhausted(const struct translation *t)
{
    return t->out_of_memory || arena_failed(t->arena) || arena_failed(t->scratch);
}

int translation_spend(struct translation *t, const struct subject *subject, size_t steps)
{
    if (!t->live)
        return 0;
    const char *namespace = subject->workload->namespace_;
    size_t spent = (size_t)MAX(map_get_index(&t->effort, namespace), 0) + steps;
    if (map_put_index(&t->effort, namespace, (int)MIN(spent, MOST_STEPS_PER_NAMESPACE)) < 0)
        return translation_no_memory(t);
    if (spent < MOST_STEPS_PER_NAMESPACE)
        return 0;
    return translation_fail(
        t, subject->object, NULL,
        "the annotations and selectors of its namespace take more than the limit "
        "of %d steps to read",
        MOST_STEPS_PER_NAMESPACE);
}

char *translation_text(struct translation *t, const char *text)
{
    return pb_text(*text ? arena_strdup(t->arena, text) : "");
}

char *translation_printf(struct translation *t, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *text = arena_vprintf(t->arena, format, args);
    va_end(args);
    if (text)
        text_make_printable(text);
    return pb_text(text);
}

static char *new_key(struct translation *t, const char *a, const char *b, const char *c)
{
    char *key = arena_alloc(t->scratch, strlen(a) + strlen(b) + strlen(c) + 3, 1);
    if (key)
        stpcpy(stpcpy(stpcpy(stpcpy(stpcpy(key, a), "\n"), b), "\n"), c);
    return key;
}

const char *translation_key(struct translation *t, const char *a, const char *b, const char *c)
{
    return pb_text(new_key(t, a, b, c));
}

int translation_index(struct translation *t, struct map *map, const char *key,
                      struct subject *subject)
{
    struct subjects *list = map_get(map, key);
    if (!list) {
        list = ARENA_NEW(t->scratch, struct subjects, 1);
        if (!list || map_put(map, key, list) < 0)
            return translation_no_memory(t);
    }
    if (list->count && list->items[list->count - 1] == subject)
        return 0;
    return ARENA_PUSH(t->scratch, list->items, list->count, subject);
}

static const char *folded_key(struct translation *t, const char *sort, const char *name)
{
    char *key = new_key(t, sort, "any case", name);
    for (char *at = key; at && *at; at++)
        *at = (char)tolower((unsigned char)*at);
    return pb_text(key);
}

int translation_learn(struct translation *t, const char *sort, const char *name)
{
    if (map_put(&t->spellings, translation_key(t, sort, "", name), (void *)name) < 0 ||
        map_put(&t->spellings, folded_key(t, sort, name), (void *)name) < 0)
        return translation_no_memory(t);
    return 0;
}

const char *translation_recall(struct translation *t, const char *sort, const char *text)
{
    const char *name = map_get(&t->spellings, translation_key(t, sort, "", text));
    return name ? name : map_get(&t->spellings, folded_key(t, sort, text));
}

static int compare_members(const void *a, const void *b)
{
    return strcmp(((const struct member *)a)->key, ((const struct member *)b)->key);
}

int translation_list(struct translation *t, const char *kind, struct object_list *list)
{
    const json_t *all = objects_of_kind(t->objects, kind);
    struct member *members = ARENA_NEW(t->scratch, struct member, json_object_size(all));
    *list = (struct object_list){ARENA_NEW(t->scratch, const json_t *, json_object_size(all)), 0};
    if (!members || !list->items)
        return translation_no_memory(t);
    EACH_MEMBER (member, all)
        members[list->count++] = member;
    qsort(members, list->count, sizeof *members, compare_members);
    for (size_t i = 0; i < list->count; i++)
        list->items[i] = members[i].value;
    return 0;
}
