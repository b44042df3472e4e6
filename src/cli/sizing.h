/* How large a run is: subdividing, and whether the result will fit in memory. */
#pragma once

#include "cli/arguments.h"

/* Refuses a run that cannot fit, or for a dry run prints what it needs. */
AndiamoStatus plan_run(const Arguments *arguments, const AndiamoMesh *mesh,
                       AndiamoPlanOptions options);

/* What touches is not known before a run, so a dry run can only give the rates. */
void print_memory_of_contact(void);

/* Whether a dry run can afford to create a problem file's problem, which finds every mistake. */
bool fits_a_dry_run(const AndiamoMesh *mesh, AndiamoPlanOptions options);

/* Replaces the mesh, if there is one, as --subdivide and --partitioner ask. */
AndiamoStatus refine(const Arguments *arguments, AndiamoMesh **mesh);
