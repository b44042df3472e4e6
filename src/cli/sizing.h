/* How large a run is: subdividing, and whether the result will fit in memory. */
#pragma once

#include "cli/arguments.h"

/* Refuses a run that cannot fit, or for a dry run prints what it needs. */
AndiamoStatus plan_run(const Arguments *arguments, AndiamoProblemKind kind, const AndiamoMesh *mesh,
                       AndiamoPlanOptions options);

/* Whether a dry run can afford to subdivide the mesh and state its problem file's problem, which is
 * how it finds every mistake. */
bool is_quick_to_state(const Arguments *arguments, const AndiamoMesh *mesh);

/* As plan_run, with a problem file's terms. `refined` says whether the mesh has been subdivided.
 * The problem is stated if it fits, and in a dry run only if that is quick. */
AndiamoStatus plan_and_state(const Arguments *arguments, const AndiamoMesh *mesh, bool refined,
                             const AndiamoCustomOptions *custom, AndiamoProblem **problem);

/* Replaces the mesh, if there is one, as --subdivide and --partitioner ask. */
AndiamoStatus refine(const Arguments *arguments, AndiamoMesh **mesh);
