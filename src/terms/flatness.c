/* A face against the nearest one whose flatness is at most parameters[0].
 *
 * That set has no simple projection, but the faces whose distances from their best plane have a
 * bounded 2-norm do: the distances shrink alike (Eckart and Young). The flatness is nearly in
 * proportion to that norm, so the bound comes from their ratio on the points in context. The two
 * sets agree once those points are the solution. */
#include "mesh/face.h"
#include "terms/best_plane.h"

enum {
    BOUND,
    DATA
};

/* Under this share of the limit, the ratio may be mostly rounding. */
static const double negligible_flatness = 1e-3;

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices, double *data) {
    double limit = term->parameters[0];
    double flatness = face_flatness(term->context, vertices, term->arity);
    FaceFit fit = face_fit_plane(term->context, vertices, term->arity);
    /* A square's ratio is twice its radius. */
    data[BOUND] =
        limit * (flatness > negligible_flatness * limit ? fit.residual / flatness : 2 * fit.radius);
}

INLINE double evaluate_faces(const Slice *slice, int arity, const Double4 *points,
                             Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, arity, DATA) {
        Lanes3 origin = vertex_of(batch, 0, points);
        Plane plane = best_plane(batch, arity, points, origin);
        Lanes squares = {0};
        for (int k = 0; k < arity; k++) {
            Lanes height = height_of(batch, k, points, origin, plane);
            squares += height * height;
        }
        Lanes norm = lanes_sqrt(squares), excess = norm - batch.data[BOUND];
        Mask over = excess > 0;
        if (!mask_bits(over))
            continue;
        Lanes share = choose(over, batch.weight * excess / norm, splat(0));
        energy += share * excess * norm;
        for (int k = 0; k < arity; k++)
            push_vertex(batch, k, gradient,
                        scale3(plane.normal, share * height_of(batch, k, points, origin, plane)));
    }
    return lanes_sum(energy) / 2;
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    return slice->term->arity == 4 ? evaluate_faces(slice, 4, points, gradient)
                                   : evaluate_faces(slice, slice->term->arity, points, gradient);
}

const TermKind SIMD_NAME(flatness_term) = {.data_count = DATA,
                                           .lagged = true,
                                           .prepare = prepare,
                                           .constant_block = centring_block,
                                           .evaluate = evaluate};
