/* Results that remember how they came about, and a page that shows them. */
#pragma once

#include "andiamo/solve.h"

/* Writes what andiamo_get_result has made, unless that is NULL. A native file also gets the start,
 * the history, if it was kept, and a summary in JSON, unless that is NULL. If path names the
 * problem's time series, that keeps its frames and gets only the last two. */
ANDIAMO_API AndiamoStatus andiamo_write_result(AndiamoProblem *problem, const AndiamoMesh *result,
                                               const char *path, const AndiamoWriteOptions *options,
                                               const char *summary);

/* One HTML page, which works offline, of native results. */
ANDIAMO_API AndiamoStatus andiamo_write_report(MPI_Comm comm, int count, const char *const *results,
                                               const char *path);
