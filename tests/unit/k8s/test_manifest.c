#include "k8s/manifest/manifest.h"

#include "tests/unit/support/scene.h"
#include "util/macros.h"

static json_t *first(const struct scene *scene)
{
    return json_array_get(objects_in_order(scene->objects), 0);
}

static void assert_json(const json_t *value, const char *expected)
{
    char *text = json_dumps(value, JSON_COMPACT | JSON_SORT_KEYS | JSON_REAL_PRECISION(15));
    assert_string_equal(text, expected);
    free(text);
}

TEST(lists_of_every_shape_give_their_items)
{
    static const char *const texts[] = {
        "items: [{kind: Node, metadata: {name: a}}]\nkind: List",
        "{\"kind\": \"NodeList\", \"items\": [{\"metadata\": {\"name\": \"a\"}}]}",
        "[{\"kind\": \"Node\", \"metadata\": {\"name\": \"a\"}}, null]",
        "{\"kind\": \"List\", \"items\": null}\n{\"kind\": \"Node\", \"metadata\": {\"name\": "
        "\"a\"}}",
        "# head\n---\n---\nkind: Node\nmetadata: {name: a, namespace: ''}\nspec:\n...\n---\n# tail",
        "\xef\xbb\xbfkind: List\r\nitems:\r\n- kind: List\r\n  items: [{kind: Node, metadata: "
        "{name: a}}]",
    };
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        const struct scene *scene = scene_offline(texts[i]);
        require(scene->cluster);
        assert_int_equal(json_array_size(objects_in_order(scene->objects)), 1);
        assert_non_null(objects_get(scene->objects, "Node", "", "a"));
    }
}

TEST(bare_scalars_have_the_types_that_kubectl_gives_them)
{
    const struct scene *scene = scene_offline("kind: X\nv: [y, No, ~, 010, 0x1f, 1_000, 1.10, 1e3, "
                                              "'1', !!str 2, 1.2.3, 2024-01-02, 1:30, -]");
    assert_json(FIELD(first(scene), "v"), "[true,false,null,8,31,1000,1.1,1000.0,\"1\",\"2\","
                                          "\"1.2.3\",\"2024-01-02\",\"1:30\",\"-\"]");
}

TEST(merge_keys_yield_to_own_keys_and_to_earlier_sources)
{
    const struct scene *scene = scene_offline(
        "kind: X\na: &a {p: 1, q: 1}\nb: &b {q: 2, r: 2, s: 2}\nv: {p: 0, <<: [*a, *b], s: 3}");
    assert_json(FIELD(first(scene), "v"), "{\"p\":0,\"q\":1,\"r\":2,\"s\":3}");
    assert_string_equal(scene->warnings, "");
}

TEST(written_yaml_reads_back_the_same)
{
    json_t *value = json_loads("{\"kind\": \"X\", \"no\": [\"y\", \"no\", \"010\", \"1.10\", \"\", "
                               "\"~\", \"1:30\", \"<<\","
                               " \"a: b\", \" x\", \"two\\nlines\\n\", \"\\u00e9\\ud83d\\ude00\", "
                               "0.25, 1e20, 7, null, true,"
                               " {}, []]}",
                               0, NULL);
    char *text = NULL;
    size_t size;
    struct error err;
    FILE *out = open_memstream(&text, &size);
    assert_ok(manifest_write_yaml(value, out, &err), &err);
    fclose(out);
    assert_contains(text, "\"no\":\n- \"y\"\n- \"no\"\n- \"010\"\n- \"1.10\"\n");
    assert_true(json_equal(first(scene_offline(text)), value));
    json_decref(value);
    free(text);
}

TEST(bad_input_is_refused_with_its_line)
{
    static const char *const cases[][2] = {
        {"kind: X\na:\n\tb: 1", "t.yaml:3: invalid YAML"},
        {"kind: X\na:\n\tb: 1", "not tabs"},
        {"kind:\xc2\xa0X\na: 1", "a no-break space"},
        {"```yaml\nkind: X\n```", "Markdown fence"},
        {"{\"kind\": \"X\",\n \"a\": [1, 2}", "t.yaml:2: invalid JSON"},
        {"kind: X\na: caf\xe9\n", "t.yaml:2: byte 0xE9 is not valid UTF-8"},
        {"kind: X\na: &a [*a]", "t.yaml:2: the alias *a"},
        {"kind: X\na: {{ .Values.a }}", "t.yaml:2: a key must be plain text"},
        {"kind: X\nmetadata: {name: a}\nkind: X", "t.yaml:3: a second \"kind\""},
        {"---\n\nmetadata: {name: a}", "t.yaml:3: not a Kubernetes object"},
        {"kind: Pod\nspec: {}", "t.yaml:1: Pod: the object has no metadata.name"},
        {"kind: Deploymnet\nmetadata: {name: a}", "did you mean \"Deployment\""},
        {"kind: Job\nmetadata: {name: a}\nspec: {}", "t.yaml:3: Job ns/a: spec.template: missing"},
        {OWNER("Deployment", "a", "", "\nreplicas: '3'", ONE_CONTAINER),
         "t.yaml:3: Deployment ns/a: spec.replicas"},
        {DEPLOYMENT("a", "", "nodeSelector: {rack: 010}"), "nodeSelector.rack: must be text"},
        {DEPLOYMENT("a", "", "tolerations: {key: a}"), "spec.tolerations: expected a list"},
        {DEPLOYMENT("a", "", "tolerations: [{operator: exists}]"), "must be written \"Exists\""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct scene *scene = scene_offline(cases[i][0]);
        assert_null(scene->cluster);
        assert_contains(scene->err.text, cases[i][1]);
    }
}

TEST(json_values_know_their_lines)
{
    const struct scene *scene = scene_offline(
        "{\"kind\": \"List\", \"note\": \"a \\\" ] } \\\\\", \"n\": [1, -2.5e3, true, {}],\n"
        " \"items\": [\n"
        "  {\"kind\": \"Pod\", \"spec\": {\"containers\": []},\n"
        "   \"metadata\": {\"name\": \"p\", \"annotations\": {\n"
        "     \"stowage.dev/work\": \"soon\"}}}]}");
    assert_contains(scene->err.text,
                    "t.yaml:5: Pod ns/p: stowage.dev/work: \"soon\" is not a time");
}

TEST(nothing_is_dropped_without_a_warning)
{
    static const char *const cases[][2] = {
        {"kind: X\na: 1\na: 2", "t.yaml:3: \"a\" is given twice"},
        {DEPLOYMENT("a", "", "") DEPLOYMENT("a", "", "hostNetwork: true"),
         "t.yaml:4: this replaces t.yaml:2"},
        {DEPLOYMENT("a", "", "nodeSelecter: {a: b}"), "did you mean \"nodeSelector\""},
        {OWNER("Deployment", "a", "", "tolerations: []", ONE_CONTAINER), "does not belong here"},
        {DEPLOYMENT("a", "stowage.io/work: 1s", ""), "did you mean \"stowage.dev/\""},
        {DEPLOYMENT("a", "stowage.dev/max-per-node: 1", ""), "put the value in quotes"},
        {DEPLOYMENT("a", "", "resourceClaims: [{name: gpu}]"), "allocation is not modelled"},
        {DEPLOYMENT("a", "", "schedulingGates: [{name: stowage.dev/plan}, {name: a.b/quota}]"),
         "a scheduling gate is not modelled"},
        {DEPLOYMENT("a", "", "volumes: [{persistentVolumeClaim: {claimName: c}}]"),
         "claim \"c\" is not in the input"},
        {"{kind: CronJob, metadata: {name: a}, spec: {jobTemplate: {}}}", "are not planned"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct scene *scene = scene_offline(cases[i][0]);
        assert_non_null(scene->cluster);
        assert_contains(scene->warnings, cases[i][1]);
    }
}

TEST(our_own_scheduling_gate_draws_no_warning)
{
    const struct scene *scene =
        scene_offline(DEPLOYMENT("a", "", "schedulingGates: [{name: stowage.dev/plan}]"));
    assert_non_null(scene->cluster);
    assert_null(strstr(scene->warnings, "gate"));
}

TEST(depth_and_alias_growth_have_limits)
{
    static char deep[40001];
    memset(deep, '[', sizeof deep - 1);
    assert_contains(scene_offline(deep)->err.text, "nested deeper than the limit");

    char bomb[4096] = "kind: X\na0: &a0 [x, x, x, x]\n";
    for (int i = 1; i < 40; i++)
        snprintf(bomb + strlen(bomb), 64, "a%d: &a%d [*a%d, *a%d]\n", i, i, i - 1, i - 1);
    assert_contains(scene_offline(bomb)->err.text, "aliases expand to more than the limit");
}

TEST(another_projects_kind_of_the_same_name_is_not_ours)
{
    const struct scene *scene = scene_offline("{apiVersion: kueue.x-k8s.io/v1beta1, kind: "
                                              "Topology, metadata: {name: a}, spec: {levels: []}}");
    require(scene->cluster);
    assert_null(scene->cluster->topology);
}

TEST(an_object_is_given_back_without_the_names_that_loading_added)
{
    const struct scene *scene = scene_offline("{kind: X, metadata: {generateName: a-}}");
    assert_string_equal(object_namespace(first(scene)), "ns");
    json_t *written = objects_as_written(scene->objects, first(scene));
    assert_json(written, "{\"kind\":\"X\",\"metadata\":{\"generateName\":\"a-\"}}");
    json_decref(written);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lists_of_every_shape_give_their_items),
        cmocka_unit_test(bare_scalars_have_the_types_that_kubectl_gives_them),
        cmocka_unit_test(merge_keys_yield_to_own_keys_and_to_earlier_sources),
        cmocka_unit_test(written_yaml_reads_back_the_same),
        cmocka_unit_test(bad_input_is_refused_with_its_line),
        cmocka_unit_test(json_values_know_their_lines),
        cmocka_unit_test(nothing_is_dropped_without_a_warning),
        cmocka_unit_test(our_own_scheduling_gate_draws_no_warning),
        cmocka_unit_test(depth_and_alias_growth_have_limits),
        cmocka_unit_test(another_projects_kind_of_the_same_name_is_not_ours),
        cmocka_unit_test(an_object_is_given_back_without_the_names_that_loading_added),
    };
    return cmocka_run_group_tests(tests, NULL, scenes_clear);
}
