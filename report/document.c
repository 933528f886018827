#include "report/document.h"

#include "k8s/manifest/manifest.h"

#include <math.h>
#include <stdlib.h>

json_t *document_number(double number)
{
    if (!isfinite(number))
        return json_null();
    /* The last two digits of a double only show how it was summed: 0.30000000000000004. */
    char digits[32];
    snprintf(digits, sizeof digits, "%.15g", number);
    number = strtod(digits, NULL);
    bool whole = fabs(number) < 0x1p53 && number == floor(number);
    return whole ? json_integer((json_int_t)number) : json_real(number);
}

json_t *document_text(struct view *view, const char *text)
{
    json_t *string = json_string(text);
    return string ? string : json_string(view_text(view, "%s", text));
}

json_t *document_set(json_t *row, const char *key, json_t *value)
{
    if (json_object_set_new_nocheck(row, key, value) == 0)
        return row;
    json_decref(row);
    return NULL;
}

json_t *document_append(json_t *list, json_t *value)
{
    if (json_array_append_new(list, value) == 0)
        return list;
    json_decref(list);
    return NULL;
}

static json_t *app_values(struct view *view, const PbGroup *group)
{
    json_t *list = json_array();
    for (size_t i = 0; i < group->n_apps; i++) {
        const PbApp *app = group->apps[i];
        list = document_append(
            list, json_pack("{so so so}", "namespace", document_text(view, app->namespace_), "app",
                            document_text(view, app->name), "value", document_number(app->value)));
    }
    return list;
}

static json_t *group_row(struct view *view, size_t index)
{
    const PbGroup *group = view->plan->groups[index];
    json_t *apps = json_array();
    for (size_t i = 0; i < group->n_apps; i++)
        apps = document_append(apps, document_text(view, group->apps[i]->name));
    json_t *row =
        json_pack("{ss ss so so ss}", "objective", group->objective, "algorithm", group->algorithm,
                  "apps", apps, "value", document_number(group->value), "unit", group->unit);
    if (group->bound != 0)
        row = document_set(row, "bound", document_number(group->bound));
    if (group->compared)
        row = document_set(row, "spreadValue", document_number(group->spread_value));
    if (view->plan->n_moves)
        row = document_set(row, "valueAfterMoves", document_number(group->value_after_moves));
    if (group->cut_short)
        row = document_set(row, "cutShort", json_true());
    if (view->report->timings)
        row = document_set(row, "seconds", document_number(group->seconds));
    if (view->plan->n_nodes)
        row = document_set(row, "appValues", app_values(view, group));
    return row;
}

static json_t *workload_row(struct view *view, const char *namespace, const char *workload)
{
    return json_pack("{so so}", "namespace", document_text(view, namespace), "workload",
                     document_text(view, workload));
}

static json_t *serves(struct view *view, const PbPlacement *placement)
{
    json_t *list = json_array();
    for (size_t i = 0; i < placement->n_serves; i++) {
        const PbServe *serve = placement->serves[i];
        list = document_append(list, json_pack("{si so so}", "entry", serve->entry, "site",
                                               document_text(view, serve->site), "rate",
                                               document_number(serve->rate)));
    }
    return list;
}

static json_t *placement_row(struct view *view, size_t index)
{
    const PbPlacement *placement = &view->placements[index];
    const PbGroup *group = view_group(view, placement->group);
    json_t *row = workload_row(view, placement->namespace_, placement->workload);
    row = document_set(row, "node", document_text(view, placement->node));
    row = document_set(row, "replicas", json_integer(placement->replicas));
    row = document_set(row, "cpu", document_number(placement->cpu));
    row = document_set(row, "memory", json_integer(placement->memory));
    if (placement->bound)
        row = document_set(row, "bound", json_integer(placement->bound));
    if (view->plan->n_groups > 1)
        row = document_set(row, "group", json_integer(placement->group));
    if (group_routes_requests(group))
        row = document_set(row, "serves", serves(view, placement));
    if (text_equal(group->objective, "completion")) {
        row = document_set(row, "start", document_number(placement->start));
        row = document_set(row, "end", document_number(placement->end));
    }
    return row;
}

static json_t *unplaced_row(struct view *view, size_t index)
{
    const PbUnplaced *unplaced = &view->unplaced[index];
    json_t *row = workload_row(view, unplaced->namespace_, unplaced->workload);
    row = document_set(row, "replicas", json_integer(unplaced->replicas));
    return document_set(row, "reason", document_text(view, unplaced->reason));
}

static json_t *move_row(struct view *view, size_t index)
{
    const PbMove *move = view->plan->moves[index];
    json_t *row = workload_row(view, move->namespace_, move->workload);
    row = document_set(row, "pod", document_text(view, move->pod));
    row = document_set(row, "from", document_text(view, move->from));
    row = document_set(row, "to", document_text(view, move->to));
    if (view->plan->n_groups > 1)
        row = document_set(row, "group", json_integer(move->group));
    return document_set(row, "value", document_number(move->value));
}

static json_t *warning_row(struct view *view, size_t index)
{
    return document_text(view, view->plan->warnings[index]->text);
}

static json_t *node_row(struct view *view, size_t index)
{
    const PbNodeLoad *load = view->plan->nodes[index];
    json_t *row = json_pack("{so so}", "node", document_text(view, load->node), "site",
                            document_text(view, load->site));
    row = document_set(row, "cpu", document_number(load->cpu));
    row = document_set(row, "cpuCapacity", document_number(load->cpu_capacity));
    row = document_set(row, "memory", json_integer(load->memory));
    row = document_set(row, "memoryCapacity", json_integer(load->memory_capacity));
    row = document_set(row, "pods", json_integer(load->pods));
    return document_set(row, "podsCapacity", json_integer(load->pods_capacity));
}

static json_t *flow_of(struct view *view, const PbFlow *flow)
{
    return json_pack("{so so so}", "from", document_text(view, flow->from), "to",
                     document_text(view, flow->to), "bytes", document_number(flow->bytes));
}

static json_t *edge_row(struct view *view, size_t index)
{
    const PbFlow *edge = view->plan->edges[index];
    return document_set(flow_of(view, edge), "remoteBytes", document_number(edge->remote_bytes));
}

static json_t *flow_row(struct view *view, size_t index)
{
    return flow_of(view, view->plan->flows[index]);
}

static json_t *explanation_row(struct view *view, size_t index)
{
    const PbExplanation *explanation = view->plan->explanations[index];
    const PbPlacement *placement = view->plan->placements[explanation->placement];
    json_t *list = json_array();
    for (size_t i = 0; i < explanation->n_alternatives; i++) {
        const PbAlternative *other = explanation->alternatives[i];
        json_t *item = json_pack("{so}", "node", document_text(view, other->node));
        item = *other->obstacle
                   ? document_set(item, "obstacle", document_text(view, other->obstacle))
                   : document_set(item, "change", document_number(other->change));
        list = document_append(list, item);
    }
    json_t *row = workload_row(view, placement->namespace_, placement->workload);
    row = document_set(row, "node", document_text(view, placement->node));
    row = document_set(row, "replicas", json_integer(placement->replicas));
    return document_set(row, "alternatives", list);
}

void document_add(struct document *document, struct section section)
{
    if (document->count < MAX_SECTIONS)
        document->sections[document->count++] = section;
}

struct document document_of_plan(const struct view *view)
{
    const PbPlan *plan = view->plan;
    struct document document = {0};
    document_add(&document, (struct section){"groups", plan->n_groups, group_row});
    document_add(&document, (struct section){"placements", view->placement_count, placement_row});
    document_add(&document, (struct section){"unplaced", view->unplaced_count, unplaced_row});
    document_add(&document, (struct section){"moves", plan->n_moves, move_row});
    document_add(&document, (struct section){"warnings", plan->n_warnings, warning_row});
    if (plan->n_nodes) {
        document_add(&document, (struct section){"nodes", plan->n_nodes, node_row});
        document_add(&document, (struct section){"edges", plan->n_edges, edge_row});
        document_add(&document, (struct section){"flows", plan->n_flows, flow_row});
    }
    if (plan->n_explanations)
        document_add(&document,
                     (struct section){"explanations", plan->n_explanations, explanation_row});
    return document;
}

int document_write_json(const struct document *document, struct view *view, FILE *out)
{
    const char *opening = "{\n";
    for (const struct section *section = document->sections; section->name; section++) {
        fprintf(out, "%s  \"%s\": [", opening, section->name);
        opening = ",\n";
        for (size_t i = 0; i < section->count; i++) {
            json_t *row = section->row(view, i);
            fputs(i ? ",\n    " : "\n    ", out);
            int result = json_dumpf(row, out, JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
            json_decref(row);
            if (result < 0)
                return -1;
        }
        fputs(section->count ? "\n  ]" : "]", out);
    }
    fputs("\n}\n", out);
    return 0;
}

static int write_json(struct view *view)
{
    struct document document = document_of_plan(view);
    return document_write_json(&document, view, view->out);
}

/* YAML lets a list stand at the margin of its key, so lists of one row add up to the whole. */
static int write_yaml(struct view *view)
{
    struct document document = document_of_plan(view);
    for (const struct section *section = document.sections; section->name; section++) {
        fprintf(view->out, "%s:%s\n", section->name, section->count ? "" : " []");
        for (size_t i = 0; i < section->count; i++) {
            struct error unused;
            json_t *list = document_append(json_array(), section->row(view, i));
            int result = list ? manifest_write_yaml(list, view->out, &unused) : -1;
            json_decref(list);
            if (result < 0)
                return -1;
        }
    }
    return 0;
}

int report_json(const struct report *report, FILE *out, struct error *err)
{
    return view_write(report, write_json, out, err);
}

int report_yaml(const struct report *report, FILE *out, struct error *err)
{
    return view_write(report, write_yaml, out, err);
}
