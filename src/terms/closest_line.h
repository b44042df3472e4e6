/* What the kernels of contact share. The data begin with the four weights. */
#pragma once

#include "terms/batch.h"
#include "terms/contact_data.h"

INLINE Lanes3 closest_line(Batch batch, const Double4 *points) {
    Lanes3 line = {0};
    for (int k = 0; k < 4; k++)
        line = add_scaled3(line, vertex_of(batch, k, points), batch.data[k]);
    return line;
}

/* Both take derivatives by the line. */
INLINE void push_line(Batch batch, Double4 *gradient, Lanes3 force) {
    for (int k = 0; k < 4; k++)
        push_vertex(batch, k, gradient, scale3(force, batch.data[k]));
}

INLINE void spread_hessian(Batch batch, const Lanes3 matrix[3], double *blocks) {
    for (int a = 0; a < 4; a++)
        for (int b = 0; b <= a; b++)
            for (int row = 0; row < 3; row++)
                batch_hessian(blocks, a, b)[row] =
                    scale3(matrix[row], batch.data[a] * batch.data[b]);
}

/* The context of both terms is a TermSet, which the model keeps up to date. */
static inline Status set_in_context(const Term *term, const Domain *domain, const double *x,
                                    Pool *pool, TermSet *set) {

    *set = *(const TermSet *)term->context;
    return ANDIAMO_OK;
}
