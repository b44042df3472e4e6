/* The deformation gradient F of a simplex, for the kinds that constrain it. A matrix is its three
 * columns; that of a triangle has two. Such a kind is weighted by the rest area or volume. */
#pragma once

#include "mesh/simplex.h"
#include "terms/batch.h"

/* The data: the measure, then the gradients of the hat functions of vertices 1 and up. */
#define SIMPLEX_DATA(dimension) (1 + (dimension) * (dimension))
#define TETRAHEDRON_DATA SIMPLEX_DATA(3)

static inline void store_simplex(Simplex simplex, int dimension, double *data) {
    *data++ = simplex.measure;
    for (int k = 0; k < dimension; k++)
        for (int axis = 0; axis < dimension; axis++)
            *data++ = simplex.gradients[k].at[axis];
}

/* No cell may shrink to nothing: there the nearest one is not defined. */
static inline Status keep_range_positive(Term *term, const TermSetup *setup) {
    for (int end = 0; end < 2; end++)
        term->parameters[end] = fmax(term->parameters[end], 1e-9);
    return ANDIAMO_OK;
}

static inline void simplex_prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices,
                                   double *data) {
    store_simplex(simplex_of(rest, vertices, term->arity - 1), term->arity - 1, data);
}

static inline void flattened_simplex_prepare(const Term *term, const Vec3 *rest,
                                             const LocalIndex *vertices, double *data) {
    store_simplex(flattened_simplex_of(rest, vertices), 2, data);
}

static inline void surface_simplex_prepare(const Term *term, const Vec3 *rest,
                                           const LocalIndex *vertices, double *data) {
    store_simplex(surface_simplex_of(rest, vertices, term->parameters[0]), 2, data);
}

INLINE void simplex_block(int dimension, const double *data, double *block) {
    for (int axis = 0; axis < dimension; axis++) {
        double row[4] = {0};
        for (int k = 0; k < dimension; k++) {
            row[k + 1] = data[1 + k * dimension + axis];
            row[0] -= row[k + 1];
        }
        add_outer_product(block, dimension + 1, row, data[0]);
    }
}

static inline void triangle_block(const Term *term, const double *data, double *block) {
    simplex_block(2, data, block);
}

static inline void tetrahedron_block(const Term *term, const double *data, double *block) {
    simplex_block(3, data, block);
}

/* What the descriptors of kinds on tetrahedra, and on triangles in space, have in common. */
#define TETRAHEDRON_ELEMENTS                                                                       \
    .stencil = EACH_TETRAHEDRON, .extra_lengths = 1, .data_count = TETRAHEDRON_DATA,               \
    .prepare = simplex_prepare, .constant_block = tetrahedron_block
#define TRIANGLE_ELEMENTS                                                                          \
    .stencil = EACH_TRIANGLE, .data_count = SIMPLEX_DATA(2), .prepare = flattened_simplex_prepare, \
    .constant_block = triangle_block

INLINE Lanes rest_measure(Batch batch) {
    return batch.data[0];
}

INLINE void deformation_gradient(Batch batch, int dimension, const Double4 *points,
                                 Lanes3 columns[3]) {
    Lanes3 origin = vertex_of(batch, 0, points);
    for (int k = 0; k < dimension; k++) {
        Lanes3 side = sub3(vertex_of(batch, k + 1, points), origin);
        for (int axis = 0; axis < dimension; axis++) {
            Lanes3 part = scale3(side, batch.data[1 + k * dimension + axis]);
            columns[axis] = k == 0 ? part : add3(columns[axis], part);
        }
    }
}

/* Pushes the vertices for a residual F - P, and returns twice the energy. */
INLINE Lanes push_simplex(Batch batch, int dimension, const Lanes3 residual[3], Double4 *gradient) {
    Lanes weight = batch.weight * rest_measure(batch), squares = {0};
    Lanes3 stress[3], reaction = {0};
    for (int axis = 0; axis < dimension; axis++) {
        stress[axis] = scale3(residual[axis], weight);
        squares += dot3(stress[axis], residual[axis]);
    }
    for (int k = 0; k < dimension; k++) {
        Lanes3 force = scale3(stress[0], batch.data[1 + k * dimension]);
        for (int axis = 1; axis < dimension; axis++)
            force = add_scaled3(force, stress[axis], batch.data[1 + k * dimension + axis]);
        push_vertex(batch, k + 1, gradient, force);
        reaction = sub3(reaction, force);
    }
    push_vertex(batch, 0, gradient, reaction);
    return squares;
}

/* The Frobenius norm of the residual; 0 for a cell that is degenerate at rest. */
INLINE Lanes residual_norm(Batch batch, int dimension, const Lanes3 residual[3]) {
    Lanes squares = {0};
    for (int axis = 0; axis < dimension; axis++)
        squares += dot3(residual[axis], residual[axis]);
    return choose(rest_measure(batch) > 0, lanes_sqrt(squares), splat(0));
}
