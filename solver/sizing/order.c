#include "solver/sizing/order.h"

#include "util/macros.h"

#include <stdlib.h>

#define SHORT_LIST 24 /* searches sort such lists millions of times, and qsort is slow on them */

static int by_key(const void *left, const void *right, void *context)
{
    const double *keys = context;
    int a = *(const int *)left;
    int b = *(const int *)right;
    return keys[a] != keys[b] ? COMPARE(keys[a], keys[b]) : COMPARE(a, b);
}

void order_by(int *items, int count, const double *keys)
{
    if (count > SHORT_LIST) {
        qsort_r(items, count, sizeof *items, by_key, (void *)keys);
        return;
    }
    for (int i = 1; i < count; i++) {
        int item = items[i];
        int at = i;
        for (; at > 0 && by_key(&items[at - 1], &item, (void *)keys) > 0; at--)
            items[at] = items[at - 1];
        items[at] = item;
    }
}

void order_all_by(int *items, int count, const double *keys)
{
    for (int i = 0; i < count; i++)
        items[i] = i;
    order_by(items, count, keys);
}
