/* Writes JSON as block-style YAML through libyaml's emitter. */
#include "k8s/manifest/documents.h"
#include "k8s/manifest/manifest.h"

#include <errno.h>
#include <string.h>
#include <yaml.h>

/* Whether some reader would take the bare text for a number, a date, a boolean or a merge key. */
static bool needs_quotes(const char *text)
{
    json_t *read_back = documents_plain_scalar(text);
    bool other_type = !json_is_string(read_back);
    json_decref(read_back);
    bool digit_first = text[strspn(text, "+-.")] >= '0' && text[strspn(text, "+-.")] <= '9';
    bool numeric = digit_first && !text[strspn(text, "0123456789+-.:_eE TtZ")];
    bool based =
        digit_first && strstr(text, "0x") && !text[strspn(text, "+-_x0123456789abcdefABCDEF")];
    const char *word = text + strspn(text, "+-");
    return other_type || numeric || based || !strcasecmp(word, ".inf") ||
           !strcasecmp(word, ".nan") || !strcmp(text, "<<") || !strcmp(text, "=");
}

static bool emit_scalar(yaml_emitter_t *emitter, const char *text, size_t length,
                        yaml_scalar_style_t style)
{
    yaml_event_t event;
    return yaml_scalar_event_initialize(&event, NULL, NULL, (const yaml_char_t *)text, (int)length,
                                        true, true, style) &&
           yaml_emitter_emit(emitter, &event);
}

static bool emit_string(yaml_emitter_t *emitter, const char *text, size_t length)
{
    yaml_scalar_style_t style = YAML_ANY_SCALAR_STYLE;
    if (needs_quotes(text))
        style = YAML_DOUBLE_QUOTED_SCALAR_STYLE;
    else if (strchr(text, '\n'))
        style = YAML_LITERAL_SCALAR_STYLE;
    return emit_scalar(emitter, text, length, style);
}

static bool emit_bare(yaml_emitter_t *emitter, const json_t *value)
{
    struct scalar_buffer buffer;
    char dotted[sizeof buffer.text + 2];
    const char *text = json_is_null(value) ? "null" : field_scalar(value, &buffer);
    /* YAML 1.1 takes 1e+20 for a string unless it has a point. */
    const char *exponent = json_is_real(value) && !strchr(text, '.') ? strchr(text, 'e') : NULL;
    if (exponent) {
        snprintf(dotted, sizeof dotted, "%.*s.0%s", (int)(exponent - text), text, exponent);
        text = dotted;
    }
    return emit_scalar(emitter, text, strlen(text), YAML_PLAIN_SCALAR_STYLE);
}

static bool emit_value(yaml_emitter_t *emitter, const json_t *value)
{
    yaml_event_t event;
    bool ok;
    if (json_is_array(value)) {
        ok = yaml_sequence_start_event_initialize(&event, NULL, NULL, true,
                                                  YAML_BLOCK_SEQUENCE_STYLE) &&
             yaml_emitter_emit(emitter, &event);
        EACH_ITEM (item, value)
            ok = ok && emit_value(emitter, item);
        return ok && yaml_sequence_end_event_initialize(&event) &&
               yaml_emitter_emit(emitter, &event);
    }
    if (json_is_object(value)) {
        ok = yaml_mapping_start_event_initialize(&event, NULL, NULL, true,
                                                 YAML_BLOCK_MAPPING_STYLE) &&
             yaml_emitter_emit(emitter, &event);
        EACH_MEMBER (member, value)
            ok = ok && emit_string(emitter, member.key, strlen(member.key)) &&
                 emit_value(emitter, member.value);
        return ok && yaml_mapping_end_event_initialize(&event) &&
               yaml_emitter_emit(emitter, &event);
    }
    if (json_is_string(value))
        return emit_string(emitter, json_string_value(value), json_string_length(value));
    return emit_bare(emitter, value);
}

int manifest_write_yaml(const json_t *value, FILE *out, struct error *err)
{
    yaml_emitter_t emitter;
    yaml_event_t event;
    if (!value || !yaml_emitter_initialize(&emitter))
        return error_no_memory(err);
    yaml_emitter_set_output_file(&emitter, out);
    yaml_emitter_set_unicode(&emitter, true);
    yaml_emitter_set_width(&emitter, -1);
    bool ok = yaml_stream_start_event_initialize(&event, YAML_UTF8_ENCODING) &&
              yaml_emitter_emit(&emitter, &event) &&
              yaml_document_start_event_initialize(&event, NULL, NULL, NULL, true) &&
              yaml_emitter_emit(&emitter, &event) && emit_value(&emitter, value) &&
              yaml_document_end_event_initialize(&event, true) &&
              yaml_emitter_emit(&emitter, &event) && yaml_emitter_flush(&emitter);
    if (!ok)
        error_format(err, "cannot write YAML: %s",
                     emitter.error == YAML_EMITTER_ERROR ? emitter.problem : strerror(errno));
    yaml_emitter_delete(&emitter);
    return ok ? 0 : -1;
}
