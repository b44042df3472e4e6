/* A face, centred on its mean, against its best plane; for flatness_term, against the nearest face
 * whose flatness is at most parameters[0].
 *
 * That set has no simple projection, but the faces whose distances from their best plane have a
 * bounded 2-norm do: the distances shrink alike (Eckart and Young). The flatness is nearly in
 * proportion to that norm, so the bound comes from their ratio on the points in context. The two
 * sets agree once those points are the solution. */
#include "base/eigen.h"
#include "mesh/face.h"
#include "terms/batch.h"

enum {
    BOUND,
    DATA,
    MAX_NEWTON_STEPS = 12
};

/* Below this product of the gaps to the other eigenvalues, in units of the trace, cofactors lose
 * too many digits: the face is nearly a line, or as thick as it is wide. */
static const double least_separation = 1e-4;

typedef struct Plane {
    Lanes3 centre, normal;
} Plane;

static __attribute__((noinline)) void redo_by_rotations(const Lanes3 scatter[3], unsigned lanes,
                                                        Lanes3 *normal) {
    for (; lanes; lanes &= lanes - 1) {
        int lane = __builtin_ctz(lanes);
        double matrix[9], values[3], vectors[9];
        for (int row = 0; row < 3; row++)
            memcpy(&matrix[3 * row], get_lane3(scatter[row], lane).at, sizeof(Vec3));
        symmetric_eigen(3, matrix, values, vectors);
        set_lane3(normal, lane, vec3(vectors[0], vectors[1], vectors[2]));
    }
}

/* The eigenvector of the least eigenvalue. Newton's method climbs from 0 to the least root of the
 * characteristic polynomial; the cofactors of the shifted matrix then all lie along the vector. */
INLINE Lanes3 least_direction(const Lanes3 scatter[3]) {
    Lanes unit = 1 / (scatter[0].x + scatter[1].y + scatter[2].z);
    Lanes xx = scatter[0].x * unit, xy = scatter[0].y * unit, xz = scatter[0].z * unit;
    Lanes yy = scatter[1].y * unit, yz = scatter[1].z * unit, zz = scatter[2].z * unit;
    Lanes minors = xx * yy - xy * xy + xx * zz - xz * xz + yy * zz - yz * yz;
    Lanes determinant =
        xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz);
    Lanes root = {0}, slope = minors, step = determinant / minors;
    Mask unsettled = {0};
    for (int i = 0; i < MAX_NEWTON_STEPS; i++) {
        root += step;
        unsettled = lanes_abs(step) > 1e-7 * slope;
        if (!mask_bits(unsettled & (slope > least_separation)))
            break;
        slope = minors + root * (3 * root - 2);
        step = (determinant - root * (minors + root * (root - 1))) / slope;
    }
    xx -= root, yy -= root, zz -= root;
    Lanes3 first = {yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy};
    Lanes3 second = {first.y, xx * zz - xz * xz, xy * xz - xx * yz};
    Lanes3 third = {first.z, second.z, xx * yy - xy * xy};
    Lanes3 best = choose3(first.x > second.y, first, second);
    best = choose3(lanes_max(first.x, second.y) > third.z, best, third);
    Lanes3 normal = scale3(best, 1 / lanes_sqrt(dot3(best, best)));
    unsigned doubtful = mask_bits(unsettled | ~(slope > least_separation));
    if (doubtful)
        redo_by_rotations(scatter, doubtful, &normal);
    return normal;
}

/* Positions are relative to the first vertex, which keeps their digits far from the origin. */
INLINE Plane best_plane(Batch batch, int arity, const Double4 *points, Lanes3 origin) {
    Lanes3 sum = {0}, scatter[3] = {0};
    for (int k = 1; k < arity; k++) {
        Lanes3 point = sub3(vertex_of(batch, k, points), origin);
        sum = add3(sum, point);
        scatter[0] = add_scaled3(scatter[0], point, point.x);
        scatter[1] = add_scaled3(scatter[1], point, point.y);
        scatter[2] = add_scaled3(scatter[2], point, point.z);
    }
    Lanes3 centre = scale3(sum, splat(1.0 / arity));
    scatter[0] = add_scaled3(scatter[0], sum, -centre.x);
    scatter[1] = add_scaled3(scatter[1], sum, -centre.y);
    scatter[2] = add_scaled3(scatter[2], sum, -centre.z);
    scatter[1].x = scatter[0].y, scatter[2].x = scatter[0].z, scatter[2].y = scatter[1].z;
    return (Plane){centre, least_direction(scatter)};
}

INLINE Lanes height_of(Batch batch, int k, const Double4 *points, Lanes3 origin, Plane plane) {
    return dot3(sub3(sub3(vertex_of(batch, k, points), origin), plane.centre), plane.normal);
}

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
