/* What a solve would need, from a model, before any long work. */
#pragma once

#include "andiamo/custom.h"
#include "andiamo/solve.h"

typedef struct AndiamoPlanOptions {
    int subdivisions;             /* That the mesh has yet to undergo. Default 0. */
    const AndiamoMesh *reference; /* The surface to stay near; it may be the mesh. Default NULL. */
    int64_t sites;                /* Of a tessellation. Default 0. */
    int ranks; /* Default 0, for the mesh's. For any other count, memory sets no limit. */
    /* Of a custom problem: they are checked, and their memory counts. Their indices are the mesh's
     * own. Default NULL, for a guess. */
    const AndiamoCustomOptions *custom;
    bool keeps_design; /* It is a planarization that is not free. Default false. */
} AndiamoPlanOptions;

ANDIAMO_API AndiamoPlanOptions andiamo_default_plan_options(void);

typedef struct AndiamoPlan {
    int64_t vertices, cells; /* Estimates, after a subdivision. */
    int ranks;
    AndiamoGlobalStep global_step;
    int64_t bytes_per_rank;           /* At the peak. */
    int64_t available_bytes_per_rank; /* On the tightest node; 0 for another rank count. */
} AndiamoPlan;

ANDIAMO_API AndiamoStatus andiamo_plan(const AndiamoMesh *mesh, AndiamoProblemKind kind,
                                       const AndiamoPlanOptions *options,
                                       const AndiamoSolveOptions *solve, AndiamoPlan *plan);
