/* Lowers the distortion of one chart on one rank, with no flip and no overlap. It is the library's
 * own iteration, on the projected Hessian. */
#pragma once

#include "atlas/block_matrix.h"
#include "atlas/element.h"
#include "atlas/outline.h"

/* Pulls a vertex to a place. */
typedef struct Spring {
    LocalIndex vertex;
    Vec2 target;
} Spring;

/* While it lives, the mesh's slots hold its own numbers of the vertices, the free ones first. */
typedef struct Descent {
    Pool memory;
    Halfedges *mesh;
    LocalIndex free_count;
    List vertices; /* The mesh's. */
    List elements;
    Vec2 *x;
    Outline outline;
    double area, energy;

    List springs; /* On its own numbers. */
    double spring_weight;

    BlockMatrix matrix;
    List near, touching; /* The pairs that the matrix has room for, and those that push. */
} Descent;

/* The vertices include the chart's whole boundary. The first `held` stay where they are, as do all
 * that are not listed. Something must hold the chart, if only a spring. */
Status descent_create(Halfedges *mesh, const LocalIndex *vertices, LocalIndex count,
                      LocalIndex held, Descent *descent);
void descent_release(Descent *descent);

/* Goes on until a step promises less than the share `tolerance` of the energy over an isometry's.
 * Then updates the mesh. */
Status descent_run(Descent *descent, double tolerance);

/* At x. The gradient has the free vertices. */
Status descent_evaluate(Descent *descent, double *energy, Vec2 *gradient);

/* Factors the Hessian at x: see element_modes. */
Status descent_factor(Descent *descent, bool prestressed);

/* The share of the way from x to the trial, which has all vertices, that is safe to go. */
double descent_limit_step(const Descent *descent, const Vec2 *trial);

/* For a whole chart. */
Status relax_chart(Halfedges *mesh, const Chart *chart, double tolerance);
