/* The linear assignment problem, by the Hungarian method. */
#pragma once

/*
 * Gives each row a column of its own at the least total cost; rows <= columns. `cost` is finite
 * and row-major. -1 when memory runs out.
 */
int assignment_solve(const double *cost, int rows, int columns, int *column_of_row);
