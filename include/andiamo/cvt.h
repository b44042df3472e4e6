/* Centroidal Voronoi tessellation of a planar domain. */
#pragma once

#include "andiamo/problems.h"

typedef struct AndiamoCvtOptions {
    int64_t site_count, seed;   /* Of a random start. Default 0. */
    const AndiamoMesh *initial; /* Its vertices are the sites. Default NULL, for a random start. */
    const char *density;        /* The name of a vertex field of the domain. Default NULL, for 1. */
} AndiamoCvtOptions;

ANDIAMO_API AndiamoCvtOptions andiamo_default_cvt_options(void);

/* The domain is polygons in a plane z = constant. The result is the sites, as vertices. */
ANDIAMO_API AndiamoStatus andiamo_cvt_problem(const AndiamoMesh *domain,
                                              const AndiamoCvtOptions *options,
                                              AndiamoProblem **problem);

/* The sites' cells within the domain, as convex faces with the field "site". A cell that is not
 * convex takes several. Faces share no vertices. */
ANDIAMO_API AndiamoStatus andiamo_get_voronoi_cells(AndiamoProblem *problem, AndiamoMesh **mesh);
