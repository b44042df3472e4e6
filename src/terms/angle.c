/* All corners of a face: each one's two edge vectors against the nearest pair whose angle lies
 * within a range. Violations are in degrees.
 * corner_term is only the corner at the first of three vertices. */
#include "terms/batch.h"

typedef struct Angles {
    double range[2];
} Angles;

static const Parameter parameters[] = {{"range", FIELD(Angles, range), .unit = "degrees",
                                        .defaults = {45, 135}, RANGE(0, 180),
                                        .help = "the least and greatest angle"},
                                       {0}};

static double limit_of(const Term *term, int end) {
    return PARAMETERS(Angles, term)->range[end] * M_PI / 180;
}

typedef struct Range {
    Lanes cos_low, sin_low, cos_high, sin_high;
    Lanes low_bound, high_bound; /* cos |cos|, which orders angles without a square root. */
} Range;

/* Each side of a face belongs to two corners, and a lone corner has two of the three sides. */
static void constant_block(const Term *term, const double *data, double *block) {
    for (int k = 0; k < term->arity; k++)
        add_difference(block, term->arity, k, (k + 1) % term->arity,
                       term->kind == &SIMD_NAME(corner_term) ? k != 1 : 2);
}

/* The unit normal of the plane of two unit vectors. Parallel ones get any plane through them. */
INLINE Lanes3 normal_of_corner(Lanes3 u, Lanes3 v, Lanes *sine) {
    Lanes3 normal = cross3(u, v);
    *sine = lanes_sqrt(dot3(normal, normal));
    normal = choose3(*sine < 1e-12, any_perpendicular3(u), normal);
    return scale3(normal, 1 / lanes_sqrt(dot3(normal, normal)));
}

/* The angle must change by t. Turning a by f and b by t - f, and dropping each onto its new
 * direction, costs |a|² sin² f + |b|² sin²(t - f), which is least where
 * tan 2f = |b|² sin 2t / (|a|² + |b|² cos 2t). Only the doubled angles are needed. */
static void corner_residuals(const Range *range, Lanes3 a, Lanes3 b, Mask narrow, Mask wide,
                             Lanes3 residuals[2]) {
    Lanes a2 = dot3(a, a), b2 = dot3(b, b), sine;
    Lanes3 u = scale3(a, 1 / lanes_sqrt(a2)), v = scale3(b, 1 / lanes_sqrt(b2));
    Lanes3 normal = normal_of_corner(u, v, &sine);
    Lanes cosine = dot3(u, v);
    Lanes cos_target = choose(narrow, range->cos_low, range->cos_high);
    Lanes sin_target = choose(narrow, range->sin_low, range->sin_high);
    Lanes cos_turn = cos_target * cosine + sin_target * sine;
    Lanes sin_turn = sin_target * cosine - cos_target * sine;
    Lanes cos_double = 2 * cos_turn * cos_turn - 1, sin_double = 2 * sin_turn * cos_turn;
    Lanes along_a = a2 + b2 * cos_double, across_a = b2 * sin_double;
    Lanes inverse = 1 / lanes_sqrt(along_a * along_a + across_a * across_a);
    /* From a right angle on, it is cheapest to shrink the shorter vector to nothing. */
    Mask shrink = cos_turn < 1e-9;
    Lanes3 zero = {splat(0), splat(0), splat(0)};
    Lanes3 of_a = add_scaled3(scale3(a, (1 - along_a * inverse) / 2), cross3(normal, a),
                              across_a * inverse / 2);
    Lanes3 of_b = add_scaled3(scale3(b, (1 - (b2 + a2 * cos_double) * inverse) / 2),
                              cross3(b, normal), a2 * sin_double * inverse / 2);
    residuals[0] = choose3(narrow | wide, choose3(shrink, choose3(a2 < b2, a, zero), of_a), zero);
    residuals[1] = choose3(narrow | wide, choose3(shrink, choose3(a2 < b2, zero, b), of_b), zero);
}

INLINE double evaluate_faces(const Slice *slice, const Range *range, int arity, int corners,
                             const Double4 *points, Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, arity, 0) {
        Lanes3 corner = vertex_of(batch, 0, points);
        Lanes3 b = sub3(vertex_of(batch, arity - 1, points), corner);
        Lanes b2 = dot3(b, b);
        for (int k = 0; k < corners; k++) {
            int next = k + 1 < arity ? k + 1 : 0;
            Lanes3 ahead = vertex_of(batch, next, points), a = sub3(ahead, corner);
            Lanes a2 = dot3(a, a), product = dot3(a, b);
            Lanes order = product * lanes_abs(product);
            Mask narrow = order > range->low_bound * (a2 * b2);
            Mask wide = order < range->high_bound * (a2 * b2);
            if (mask_bits(narrow | wide)) { /* Most corners are within the range. */
                Lanes3 residuals[2];
                corner_residuals(range, a, b, narrow, wide, residuals);
                energy += batch.weight *
                          (dot3(residuals[0], residuals[0]) + dot3(residuals[1], residuals[1]));
                push_vertex(batch, next, gradient, scale3(residuals[0], batch.weight));
                push_vertex(batch, k > 0 ? k - 1 : arity - 1, gradient,
                            scale3(residuals[1], batch.weight));
                push_vertex(batch, k, gradient,
                            scale3(add3(residuals[0], residuals[1]), -batch.weight));
            }
            corner = ahead, b = negate3(a), b2 = a2;
        }
    }
    return lanes_sum(energy) / 2;
}

INLINE Range range_of(const Term *term) {
    double low = limit_of(term, 0), high = limit_of(term, 1);
    return (Range){splat(cos(low)),
                   splat(sin(low)),
                   splat(cos(high)),
                   splat(sin(high)),
                   splat(cos(low) * fabs(cos(low))),
                   splat(cos(high) * fabs(cos(high)))};
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    Range range = range_of(slice->term);
    int arity = slice->term->arity;
    if (slice->term->kind == &SIMD_NAME(corner_term))
        return evaluate_faces(slice, &range, 3, 1, points, gradient);
    return arity == 4 ? evaluate_faces(slice, &range, 4, 4, points, gradient)
                      : evaluate_faces(slice, &range, arity, arity, points, gradient);
}

static void measure(const Slice *slice, const Double4 *points, Violation *violations) {
    int arity = slice->term->arity;
    double low = limit_of(slice->term, 0), high = limit_of(slice->term, 1);
    double cos_low = cos(low), cos_high = cos(high);
    FOR_EACH_BATCH(batch, slice, arity, 0) {
        report_violations(batch, violations, splat(0));
        for (int k = 0; k < arity; k++) {
            Lanes3 corner = vertex_of(batch, k, points);
            Lanes3 a = sub3(vertex_of(batch, (k + 1) % arity, points), corner);
            Lanes3 b = sub3(vertex_of(batch, (k + arity - 1) % arity, points), corner);
            Lanes cosine = dot3(a, b) / lanes_sqrt(dot3(a, a) * dot3(b, b));
            for (unsigned off = mask_bits((cosine > cos_low) | (cosine < cos_high)); off;
                 off &= off - 1) {
                int lane = __builtin_ctz(off);
                double angle = acos(fmax(-1, fmin(cosine[lane], 1)));
                double degrees = fmax(0, fmax(low - angle, angle - high)) * 180 / M_PI;
                Violation *violation = &violations[batch.first + lane];
                violation->worst = fmax(violation->worst, degrees);
                violation->mean += degrees / arity;
            }
        }
    }
}

const TermKind SIMD_NAME(face_angles_term) = {
    .constant_block = constant_block, .evaluate = evaluate, .measure = measure};

const TermKind SIMD_NAME(corner_term) = {.name = "angle",
                                         .parameters = parameters,
                                         .stencil = EACH_CORNER,
                                         .constant_block = constant_block,
                                         .evaluate = evaluate};
