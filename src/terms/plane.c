/* A face, centred on its mean, against its best plane. Its violation is the distance of the
 * farthest vertex. */
#include "terms/best_plane.h"

/* The heights sum to zero, so centring them once more, as Aᵀ would, changes nothing. */
INLINE double evaluate_faces(const Slice *slice, int arity, const Double4 *points,
                             Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, arity, 0) {
        Lanes3 origin = vertex_of(batch, 0, points);
        Plane plane = best_plane(batch, arity, points, origin);
        for (int k = 0; k < arity; k++) {
            Lanes height = height_of(batch, k, points, origin, plane);
            energy += batch.weight * height * height;
            push_vertex(batch, k, gradient, scale3(plane.normal, batch.weight * height));
        }
    }
    return lanes_sum(energy) / 2;
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    return slice->term->arity == 4 ? evaluate_faces(slice, 4, points, gradient)
                                   : evaluate_faces(slice, slice->term->arity, points, gradient);
}

static void measure(const Slice *slice, const Double4 *points, Violation *violations) {
    int arity = slice->term->arity;
    FOR_EACH_BATCH(batch, slice, arity, 0) {
        Lanes3 origin = vertex_of(batch, 0, points);
        Plane plane = best_plane(batch, arity, points, origin);
        Lanes farthest = {0};
        for (int k = 0; k < arity; k++)
            farthest = lanes_max(farthest, lanes_abs(height_of(batch, k, points, origin, plane)));
        report_violations(batch, violations, farthest);
    }
}

const TermKind SIMD_NAME(plane_term) = {.name = "plane",
                                        .least = 4,
                                        .constant_block = centring_block,
                                        .evaluate = evaluate,
                                        .measure = measure};
