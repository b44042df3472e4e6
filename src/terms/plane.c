/* A face, centred on its mean, against its best plane; for flatness_term, against the nearest face
 * whose flatness is at most parameters[0].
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

/* The heights sum to zero, so centring them once more, as Aᵀ would, changes nothing. */
INLINE double evaluate_faces(const Slice *slice, int arity, bool bounded, const Double4 *points,
                             Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, arity, bounded ? DATA : 0) {
        Lanes3 origin = vertex_of(batch, 0, points);
        Plane plane = best_plane(batch, arity, points, origin);
        Lanes squares = {0}, share = splat(1);
        for (int k = 0; bounded && k < arity; k++) {
            Lanes height = height_of(batch, k, points, origin, plane);
            squares += height * height;
        }
        if (bounded)
            share =
                choose(squares > 0,
                       lanes_max(1 - batch.data[BOUND] / lanes_sqrt(squares), splat(0)), splat(0));
        for (int k = 0; (!bounded || mask_bits(share > 0)) && k < arity; k++) {
            Lanes height = share * height_of(batch, k, points, origin, plane);
            energy += batch.weight * height * height;
            push_vertex(batch, k, gradient, scale3(plane.normal, batch.weight * height));
        }
    }
    return lanes_sum(energy) / 2;
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    int arity = slice->term->arity;
    bool bounded = slice->term->kind->data_count > 0;
    return arity != 4 ? evaluate_faces(slice, arity, bounded, points, gradient)
           : bounded  ? evaluate_faces(slice, 4, true, points, gradient)
                      : evaluate_faces(slice, 4, false, points, gradient);
}

const TermKind SIMD_NAME(plane_term) = {
    .name = "plane", .least = 4, .constant_block = centring_block, .evaluate = evaluate};

const TermKind SIMD_NAME(flatness_term) = {.data_count = DATA,
                                           .lagged = true,
                                           .prepare = prepare,
                                           .constant_block = centring_block,
                                           .evaluate = evaluate};
