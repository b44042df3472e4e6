/* Keeps a vertex of a flat mesh's boundary off an edge: see barrier.h. The datum is the gap, and
 * the context is the TermSet of the pairs that are near. They are few, so lanes go one by one. */
#include "terms/barrier.h"

#include "terms/batch.h"

static LocalIndex corner_of(const Slice *slice, int i, int k) {
    return slice->indices[slice_slot(LANES, i, k, 3)];
}

static Barrier barrier_of(const Slice *slice, int i, const Double4 *points) {
    Vec2 corners[3];
    for (int k = 0; k < 3; k++)
        corners[k] = (Vec2){points[corner_of(slice, i, k)][0], points[corner_of(slice, i, k)][1]};
    return barrier_between(corners[0], corners[1], corners[2], slice->data[i]);
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    double energy = 0;
    for (int i = 0; i < slice->count; i++) {
        Barrier barrier = barrier_of(slice, i, points);
        energy += barrier.energy;
        for (int k = 0; k < 3; k++) {
            Vec2 force = barrier.normals[k] * (slice->term->weight * barrier.slope);
            gradient[corner_of(slice, i, k)] += (Double4){force[0], force[1], 0, 0};
        }
    }
    return slice->term->weight * energy;
}

/* Gauss and Newton's, which leaves out the curvature of the distance. */
static void hessian(const Slice *slice, const Double4 *points, Curvature curvature,
                    double *blocks) {
    Lanes3 slopes[3] = {0};
    Lanes factor = {0};
    for (int lane = 0; lane < SMALLER(slice->count, LANES); lane++) {
        Barrier barrier = barrier_of(slice, lane, points);
        factor[lane] = slice->term->weight * barrier.curvature;
        for (int k = 0; k < 3; k++)
            slopes[k].x[lane] = barrier.normals[k][0], slopes[k].y[lane] = barrier.normals[k][1];
    }
    add_squared_slopes(blocks, 3, slopes, factor);
}

/* No constant bounds a barrier, and the line search stands in. */
static void constant_block(const Term *term, const double *data, double *block) {
}

static Status update_set(const Term *term, const Domain *domain, const double *x, Pool *pool,
                         TermSet *set) {
    *set = *(const TermSet *)term->context;
    return ANDIAMO_OK;
}

const TermKind SIMD_NAME(barrier_term) = {.data_count = 1,
                                          .evaluate = evaluate,
                                          .constant_block = constant_block,
                                          .hessian = hessian,
                                          .reweighted = true,
                                          .update_set = update_set};
