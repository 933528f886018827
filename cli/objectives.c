#include "cli/objectives.h"

#include "cli/command.h"
#include "solver/objective.h"

#include <string.h>

#define ROW "%-12s%-18s"

enum {
    WIDTH = 80,
};

static void print_objective(const struct objective *objective)
{
    int margin = printf(ROW, objective->name, objective->unit);
    int column = margin;
    for (const struct algorithm *one = objective->algorithms; one->name; one++) {
        if (column > margin && column + (int)strlen(one->name) + 2 > WIDTH)
            column = printf("\n%*s", margin, "") - 1;
        column += printf("%s%s%s", column > margin ? " " : "", one->name, one[1].name ? "," : "");
    }
    putchar('\n');
}

int objectives_main(int argc, char **argv)
{
    const struct flag flags[] = {{0}};
    const struct usage usage = {
        .synopsis = "objectives",
        .about =
            "Lists the objectives in the order in which they take capacity, each with the\n"
            "unit of its value and the names that --algorithm takes. Lower values are better.\n",
        .flags = flags};
    int status = STATUS_OK;
    if (!command_parse(&usage, argc, argv, &status))
        return status;
    printf(ROW "ALGORITHMS\n", "OBJECTIVE", "UNIT");
    for (const struct objective *const *objective = objectives; *objective; objective++)
        print_objective(*objective);
    return STATUS_OK;
}
