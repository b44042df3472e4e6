/* Flattens a surface by the symmetric Dirichlet energy. No iterate has a flipped triangle. */
#pragma once

#include "andiamo/problems.h"

typedef struct AndiamoParameterizeOptions {
    const AndiamoMesh *initial; /* A flat shape without folds. Default NULL: Tutte's embedding. */
} AndiamoParameterizeOptions;

ANDIAMO_API AndiamoParameterizeOptions andiamo_default_parameterize_options(void);

/* Each part of the mesh must be a disc, which may have holes. The result is the surface with the
 * vertex fields "texture_u" and "texture_v". */
ANDIAMO_API AndiamoStatus andiamo_parameterize_problem(const AndiamoMesh *mesh,
                                                       const AndiamoParameterizeOptions *options,
                                                       AndiamoProblem **problem);

/* The result as a mesh in the plane z = 0. */
ANDIAMO_API AndiamoStatus andiamo_get_flat_mesh(AndiamoProblem *problem, AndiamoMesh **mesh);
