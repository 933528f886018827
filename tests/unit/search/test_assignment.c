#include "solver/search/assignment.h"
#include "tests/unit/support/unit.h"
#include "util/rng.h"

#include <stdbool.h>

enum {
    MOST = 7,
};

static double least_by_trying_all(const double *cost, int rows, int columns, unsigned taken)
{
    double least = rows ? INFINITY : 0;
    for (int column = 0; rows && column < columns; column++) {
        if (!(taken >> column & 1))
            least = fmin(least, cost[column] + least_by_trying_all(cost + columns, rows - 1,
                                                                   columns, taken | 1U << column));
    }
    return least;
}

TEST(it_finds_the_least_cost_with_ties_and_negative_costs)
{
    struct rng rng = {1};
    for (int round = 0; round < 2000; round++) {
        int columns = rng_below(&rng, MOST + 1);
        int rows = rng_below(&rng, columns + 1);
        double cost[MOST * MOST] = {0};
        for (int i = 0; i < rows * columns; i++)
            cost[i] = round % 2 ? rng_below(&rng, 4) : 100 * rng_unit(&rng) - 50;
        int column_of_row[MOST];
        assert_int_equal(assignment_solve(cost, rows, columns, column_of_row), 0);
        bool taken[MOST] = {false};
        double total = 0;
        for (int row = 0; row < rows; row++) {
            int column = column_of_row[row];
            require(column >= 0 && column < columns && !taken[column]);
            taken[column] = true;
            total += cost[row * columns + column];
        }
        assert_near(total, least_by_trying_all(cost, rows, columns, 0), 1e-12);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_finds_the_least_cost_with_ties_and_negative_costs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
