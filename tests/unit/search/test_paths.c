#include "solver/search/paths.h"
#include "tests/unit/support/sketch.h"
#include "tests/unit/support/unit.h"

TEST(remembered_paths_are_true_also_when_pairs_share_places)
{
    struct rng rng = {1};
    for (int nodes = 5; nodes <= 500; nodes *= 10) {
        struct sketch *sketch = sketch_random(&rng, nodes, 1, 1);
        for (int n = 0; n < nodes; n++) {
            sketch->sites[n].located = n % 4;
            sketch->sites[n].location = (struct location){rng_unit(&rng), rng_unit(&rng)};
        }
        sketch->nodes[1].site = 0;
        struct paths paths;
        require(paths_open(&paths, &sketch->problem, sketch->arena) == 0);
        for (int i = 0; i < 200 * nodes; i++) {
            int from = rng_below(&rng, nodes);
            int to = rng_below(&rng, nodes);
            assert_near(paths_transfer(&paths, from, to, 1e6),
                        problem_transfer(&sketch->problem, from, to, 1e6), 1e-14);
        }
        sketch_destroy(sketch);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(remembered_paths_are_true_also_when_pairs_share_places),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
