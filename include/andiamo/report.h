/* Results that remember how they came about, and a page that shows them. */
#pragma once

#include "andiamo/solve.h"

/* Writes what andiamo_get_result has made. A native file also gets the start, the history, if it
 * was kept, and a summary in JSON, unless that is NULL. With NULL for the result, it adds the last
 * two to a simulation's time series, if that is what path names. */
ANDIAMO_API AndiamoStatus andiamo_write_result(AndiamoProblem *problem, const AndiamoMesh *result,
                                               const char *path, const AndiamoWriteOptions *options,
                                               const char *summary);

/* One HTML page, which works offline, of native results. */
ANDIAMO_API AndiamoStatus andiamo_write_report(MPI_Comm comm, int count, const char *const *results,
                                               const char *path);
