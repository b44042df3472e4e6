/* Second derivatives of energies that depend only on a simplex's stretches. */
#pragma once

#include "base/curvature.h"
#include "mesh/simplex.h"

typedef struct Material {
    enum {
        RIGID,
        SYMMETRIC_DIRICHLET
    } law;
    int dimension;
    double weight;
    double plain_weight;     /* Of terms on the same cells that keep their constant matrix. */
    double mean_edge_length; /* For surface_simplex_of. */
} Material;

/* [a][b][i][j] is the derivative by coordinate i of vertex a and coordinate j of vertex b. */
typedef double CellHessian[4][4][3][3];

/* x has `dimension` values for each vertex. False for a cell that has no energy. */
bool find_cell_hessian(const Material *material, Curvature curvature, const Vec3 *rest,
                       const double *x, const LocalIndex *vertices, CellHessian hessian);
