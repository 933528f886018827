/* Sorting of indices by a number, with ties by index so that every machine agrees. */
#pragma once

/* Puts `items` in the order of rising keys[item]. */
void order_by(int *items, int count, const double *keys);

/* The same for the items 0 to count - 1, which it writes first. */
void order_all_by(int *items, int count, const double *keys);
