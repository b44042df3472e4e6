/* A face against the nearest one whose flatness is at most settings[0].
 *
 * That set has no simple projection, but the faces whose distances from their best plane have a
 * bounded 2-norm do: the distances shrink alike (Eckart and Young). The flatness is nearly in
 * proportion to that norm, so the bound comes from their ratio on the points in context. The two
 * sets agree once those points are the solution. */
#include "mesh/face.h"
#include "terms/best_plane.h"

enum {
    BOUND,
    PARAMETERS
};

/* Under this share of the limit, the ratio may be mostly rounding. */
static const double negligible_flatness = 1e-3;

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices,
                    double *parameters) {
    (void)rest;
    double limit = term->settings[0];
    double flatness = face_flatness(term->context, vertices, term->arity);
    FaceFit fit = face_fit_plane(term->context, vertices, term->arity);
    /* A square's ratio is twice its radius. */
    parameters[BOUND] =
        limit * (flatness > negligible_flatness * limit ? fit.residual / flatness : 2 * fit.radius);
}

INLINE double evaluate_faces(const Run *run, int arity, const Double4 *points, Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, run, arity, PARAMETERS) {
        Lanes3 origin = vertex_of(batch, 0, points);
        Plane plane = best_plane(batch, arity, points, origin);
        Lanes squares = {0};
        for (int k = 0; k < arity; k++) {
            Lanes height = height_of(batch, k, points, origin, plane);
            squares += height * height;
        }
        Lanes norm = lanes_sqrt(squares), excess = norm - batch.parameters[BOUND];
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

static double evaluate(const Run *run, const Double4 *points, Double4 *gradient) {
    return run->term->arity == 4 ? evaluate_faces(run, 4, points, gradient)
                                 : evaluate_faces(run, run->term->arity, points, gradient);
}

const ConstraintKind SIMD_NAME(flatness_kind) = {.parameter_count = PARAMETERS,
                                                 .lagged = true,
                                                 .prepare = prepare,
                                                 .stiffness = centring_stiffness,
                                                 .evaluate = evaluate};
