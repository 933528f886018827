/* Rebalances spread placements of random apps until they rest, and prints the figures as JSON. */
#include "tests/unit/support/rounds.h"
#include "util/flags.h"

#include <time.h>

struct trial {
    const char *objective;
    int nodes, services, replicas;
    int max_moves, lookahead, max_rounds;
    double min_gain;
    uint64_t seed;
};

static void run(const struct trial *trial)
{
    struct rng rng = rng_stream(trial->seed, 0);
    struct sketch *sketch = sketch_random(&rng, trial->nodes, trial->services, trial->replicas);
    struct plan *fresh = sketch_solve(sketch, trial->objective, "auto");
    struct plan *plan = rounds_spread(sketch, trial->objective);
    double spread = plan->value;
    int searches = 0;
    int moves = 0;
    clock_t started = clock();
    for (int count = 1, round = 0; count && round < trial->max_rounds; round++) {
        count =
            rounds_step(sketch, trial->objective, plan, trial->max_moves, trial->min_gain).count;
        searches++;
        if (count == 0 && trial->lookahead) {
            count = rounds_step(sketch, trial->objective, plan, trial->lookahead, trial->min_gain)
                        .count;
            searches++;
        }
        moves += count;
    }
    printf("{\"replicas\": %d, \"spread\": %.9g, \"fresh\": %.9g, \"rest\": %.9g, \"moves\": %d, "
           "\"seconds\": %.4f}\n",
           problem_free_replicas(&sketch->problem), spread, fresh->value, plan->value, moves,
           (double)(clock() - started) / CLOCKS_PER_SEC / searches);
    plan_destroy(fresh);
    plan_destroy(plan);
    sketch_destroy(sketch);
}

int main(int argc, char **argv)
{
    struct trial trial = {.objective = "traffic",
                          .nodes = 6,
                          .services = 10,
                          .replicas = 3,
                          .max_moves = 5,
                          .max_rounds = 1000,
                          .min_gain = 0.05,
                          .seed = 1};
    const struct flag flags[] = {
        {"objective", 0, "NAME", "what to improve", .text = &trial.objective},
        {"nodes", 0, "N", "in the cluster", .count = &trial.nodes},
        {"services", 0, "N", "in the app", .count = &trial.services},
        {"replicas", 0, "N", "the most of one service", .count = &trial.replicas},
        {"max-moves", 0, "N", "of one round", .count = &trial.max_moves},
        {"lookahead", 0, "N", "of a second search, when the first finds none",
         .count = &trial.lookahead},
        {"max-rounds", 0, "N", "after which to stop", .count = &trial.max_rounds},
        {"min-gain", 0, "SHARE", "of one round", .number = &trial.min_gain},
        {"seed", 0, "N", "fixes the app", .seed = &trial.seed},
        {0},
    };
    struct error err;
    if (flags_parse(flags, argc, argv, &err) < 0) {
        fprintf(stderr, "%s\n", err.text);
        flags_print_help(flags, stderr);
        return 2;
    }
    run(&trial);
    return 0;
}
