#include "cli/objectives.h"

#include "cli/command.h"
#include "solver/objective.h"

#define ROW "%-12s%-18s"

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
    for (const struct objective *const *objective = objectives; *objective; objective++) {
        const struct algorithm *first = (*objective)->algorithms;
        printf(ROW, (*objective)->name, (*objective)->unit);
        for (const struct algorithm *one = first; one && one->name; one++)
            printf("%s%s", one == first ? "" : ", ", one->name);
        putchar('\n');
    }
    return STATUS_OK;
}
