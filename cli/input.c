#include "cli/input.h"

#include "cli/command.h"
#include "k8s/manifest/manifest.h"
#include "k8s/translate/translate.h"
#include "util/text.h"

#include <stdlib.h>

struct flag input_filename_flag(struct input *input)
{
    return (struct flag){"filename", 'f', "PATH", "a file, a folder, or - for stdin; repeatable",
                         .list = &input->paths};
}

struct flag input_namespace_flag(struct input *input)
{
    return (struct flag){"namespace", 'n', "NAME", "for objects that name none (\"default\")",
                         .text = &input->namespace};
}

static bool is_repeat(const struct flag_list *paths, size_t index)
{
    for (size_t i = 0; i < index; i++) {
        if (text_equal(paths->items[i], paths->items[index]))
            return true;
    }
    return false;
}

int input_load(struct input *input, struct error *err)
{
    if (input->paths.count == 0)
        return error_set(err, "no input: name a file or a folder with -f PATH, or stdin with -f -");
    if (!input->namespace || !*input->namespace)
        input->namespace = "default";
    input->objects = objects_create();
    input->arena = arena_create();
    if (!input->objects || !input->arena)
        return error_no_memory(err);
    for (size_t i = 0; i < input->paths.count; i++) {
        if (!is_repeat(&input->paths, i) &&
            manifest_load(input->objects, input->paths.items[i], input->namespace, err) < 0)
            return -1;
    }
    return 0;
}

PbCluster *input_cluster(const struct input *input, struct error *err)
{
    const struct translate_options options = {.warn = command_warn};
    PbCluster *cluster = translate_cluster(input->objects, &options, input->arena, err);
    if (!cluster || cluster->n_nodes)
        return cluster;
    if (json_array_size(objects_in_order(input->objects)) == 0)
        error_format(err, "the input holds no Kubernetes objects");
    else
        error_format(err, "the input holds no Node: save a cluster's with `kubectl get nodes -o "
                          "yaml > nodes.yaml`, and add `-f nodes.yaml`");
    return NULL;
}

void input_clear(struct input *input)
{
    free(input->paths.items);
    objects_destroy(input->objects);
    arena_destroy(input->arena);
    *input = (struct input){0};
}
