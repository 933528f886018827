/* JSON goes to jansson, since libyaml refuses some of its escapes. The rest goes to libyaml. */
#include "k8s/manifest/documents.h"

#include "k8s/manifest/fields.h"

#include <string.h>

/* Follows text that jansson has accepted, to learn the lines that it does not report. */
struct follower {
    const char *at;
    int line;
    struct sources *sources;
};

static void skip_any(struct follower *follower, const char *characters)
{
    const char *end = follower->at + strspn(follower->at, characters);
    for (; follower->at < end; follower->at++)
        follower->line += *follower->at == '\n';
}

/* Steps over the next key, scalar or opening bracket. */
static void skip_token(struct follower *follower)
{
    skip_any(follower, " \t\n,:]}");
    const char *at = follower->at;
    if (*at == '"') {
        for (at++; *at != '"'; at++)
            at += *at == '\\';
        at++;
    } else {
        at += *at == '{' || *at == '[' ? 1 : strcspn(at, " \t\n,]}");
    }
    follower->at = at;
}

static int follow(struct follower *follower, const json_t *value, int depth, struct error *err)
{
    skip_token(follower);
    if (depth > DOCUMENT_MOST_DEPTH)
        return error_set(err, "nested deeper than the limit of %d", DOCUMENT_MOST_DEPTH);
    /* The marks of a one-line file would all be the same, and it may be large. */
    bool telling = follower->line > 1 || depth <= 2;
    if (telling && sources_mark(follower->sources, value, follower->line) < 0)
        return error_no_memory(err);
    EACH_ITEM (item, value) {
        if (follow(follower, item, depth + 1, err) < 0)
            return -1;
    }
    EACH_MEMBER (member, value) {
        skip_token(follower);
        if (follow(follower, member.value, depth + 1, err) < 0)
            return -1;
    }
    return 0;
}

/* Any number of values, one after another, as jq prints them. */
static int read_json(const struct text_file *input, struct sources *sources, json_t *documents,
                     struct error *err)
{
    struct follower follower = {input->text, 1, sources};
    for (skip_any(&follower, " \t\n"); *follower.at; skip_any(&follower, " \t\n")) {
        const char *start = follower.at;
        json_error_t problem;
        json_t *document =
            json_loadb(start, input->size - (size_t)(start - input->text),
                       JSON_DISABLE_EOF_CHECK | JSON_REJECT_DUPLICATES | JSON_ALLOW_NUL, &problem);
        if (!document)
            return error_set(err, "%s:%d: invalid JSON at column %d: %s", input->name,
                             follower.line + problem.line - 1, problem.column, problem.text);
        if (json_array_append_new(documents, document) < 0)
            return error_no_memory(err);
        if (follow(&follower, document, 0, err) < 0)
            return error_wrap(err, "%s:%d", input->name, follower.line);
        for (; follower.at < start + problem.position; follower.at++)
            follower.line += *follower.at == '\n';
    }
    return 0;
}

json_t *documents_read(const struct text_file *input, struct sources *sources, struct error *err)
{
    json_t *documents = json_array();
    if (!documents || sources_begin_file(sources, input->name) < 0) {
        json_decref(documents);
        error_format(err, "out of memory");
        return NULL;
    }
    const char *start = input->text + strspn(input->text, " \t\n");
    bool bracket = *start == '{' || *start == '[';
    if (bracket && read_json(input, sources, documents, err) == 0)
        return documents;

    /* YAML can begin with a bracket too. If it fails as well, quoted keys tell what was meant. */
    bool meant_json = bracket && start[strspn(start, " \t\n{[")] == '"' && !strstr(start, "\n---");
    struct error unused;
    json_array_clear(documents);
    if (documents_read_yaml(input, sources, documents, meant_json ? &unused : err) == 0)
        return documents;
    json_decref(documents);
    return NULL;
}
