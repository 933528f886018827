/* "KEY VALUE" as an annotation of a pod and of a node. */
#include "tests/fuzz/sound.h"

#include <string.h>

static void put(struct objects *objects, const char *kind, const char *name, json_t *annotations)
{
    struct error err;
    json_t *object =
        json_pack("{sss{sssssO}s{ss}}", "kind", kind, "metadata", "name", name, "namespace", "shop",
                  "annotations", annotations, "spec", "schedulerName", "stowage");
    MUST(objects_put(objects, object, &err) == 0);
    json_decref(object);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const uint8_t *space = memchr(data, ' ', size);
    if (!space)
        return 0;
    char key[64];
    int length = (int)(space - data);
    snprintf(key, sizeof key, "stowage.dev/%.*s", length, (const char *)data);
    json_t *annotations = json_object();
    json_t *none = json_object();
    json_object_set_new(annotations, key, json_stringn((const char *)space + 1, size - length - 1));

    struct objects *objects = objects_create();
    put(objects, "Pod", "web", annotations);
    put(objects, "Pod", "cart", none);
    must_translate_soundly(objects, NULL);
    put(objects, "Node", "mall", annotations);
    must_translate_soundly(objects, "stowage");
    objects_destroy(objects);
    json_decref(annotations);
    json_decref(none);
    return 0;
}
