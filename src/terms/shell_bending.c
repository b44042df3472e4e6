/* Bending of a triangle of cloth, on a patch of mesh/shape_operator.h. Its strains are linear in
 * the changes θ of the hinge angles since the rest shape, or for damping since the step's origin.
 *
 * An angle jumps from π to -π where cloth folds through itself. The energy ½ Σ Kᵢⱼ θᵢ θⱼ must not,
 * so in the terms with i ≠ j each angle fades out near there: by 0.4% at a right angle. */
#include "mesh/shape_operator.h"
#include "terms/arctangent.h"
#include "terms/batch.h"
#include "terms/elasticity.h"

/* For each vertex. The first two are of the hinge whose far tip it is. */
enum {
    REST_ANGLE,
    PATCH_AREA = REST_ANGLE, /* At the first vertex, which is no tip. */
    BY_ANGLE,
    BY_DEFLECTION = BY_ANGLE + 3,
    VERTEX_DATA = BY_DEFLECTION + 3
};

/* A hinge as it is now. Index 0 is of the near triangle, and 1 of the far one. */
typedef struct Fold {
    Lanes3 side;
    Lanes length;
    Lanes3 normals[2];        /* Twice as long as the area. */
    Lanes inverse_squares[2]; /* Of the normals. */
    Lanes feet[2];            /* Of the tips, as a share of the side. */
    Lanes angle;
} Fold;

INLINE Lanes inverse_square(Lanes3 vector) {
    Lanes square = dot3(vector, vector);
    return choose(square > 1e-200, 1 / square, splat(0));
}

INLINE void find_folds(int arity, const Lanes3 *x, Fold *folds) {
    Lanes3 middle = cross3(sub3(x[1], x[0]), sub3(x[2], x[0]));
    Lanes middle_inverse = inverse_square(middle);
#pragma GCC unroll 9
    for (int j = 0; j < arity - 3; j++) {
        Hinge hinge = patch_hinge(j);
        Fold *fold = &folds[j];
        Lanes3 side = sub3(x[hinge.to], x[hinge.from]), far = sub3(x[hinge.far], x[hinge.from]);
        Lanes inverse = inverse_square(side);
        fold->side = side, fold->length = length3(side);
        fold->normals[0] = j < 3 ? middle : folds[parent_hinge(j)].normals[1];
        fold->normals[1] = cross3(far, side);
        fold->inverse_squares[0] =
            j < 3 ? middle_inverse : folds[parent_hinge(j)].inverse_squares[1];
        fold->inverse_squares[1] = inverse_square(fold->normals[1]);
        fold->feet[0] = dot3(sub3(x[hinge.near], x[hinge.from]), side) * inverse;
        fold->feet[1] = dot3(far, side) * inverse;
        fold->angle = lanes_atan2(fold->length * dot3(fold->normals[0], far),
                                  dot3(fold->normals[0], fold->normals[1]));
    }
}

/* Adds a multiple of the angle's gradient. */
INLINE void add_angle_gradient(Hinge hinge, const Fold *fold, Lanes factor, Lanes3 *sums) {
    for (int k = 0; k < 2; k++) {
        int tip = k ? hinge.far : hinge.near;
        Lanes3 lift = scale3(fold->normals[k], factor * fold->length * fold->inverse_squares[k]);
        sums[tip] = add3(sums[tip], lift);
        sums[hinge.from] = add_scaled3(sums[hinge.from], lift, fold->feet[k] - 1);
        sums[hinge.to] = add_scaled3(sums[hinge.to], lift, -fold->feet[k]);
    }
}

/* Into the range from -π to π. */
INLINE Lanes wrap(Lanes angle) {
    return angle -
           choose(angle > M_PI, splat(2 * M_PI), choose(angle < -M_PI, splat(-2 * M_PI), splat(0)));
}

static void find_angles(int arity, const Vec3 *points, double *angles) {
    Lanes3 x[MAX_PATCH_SIZE] = {0};
    Fold folds[MAX_PATCH_HINGES];
    for (int k = 0; k < arity; k++)
        x[k] = splat3(points[k]);
    find_folds(arity, x, folds);
    for (int j = 0; j < arity - 3; j++)
        angles[j] = folds[j].angle[0];
}

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices, double *data) {
    const Elasticity *elasticity = PARAMETERS(Elasticity, term);
    int arity = term->arity;
    double nu = elasticity->poisson, angles[MAX_PATCH_HINGES] = {0};
    if (term->context) {
        History history = history_of(term, vertices);
        double before[MAX_PATCH_HINGES] = {0};
        find_angles(arity, history.last, angles);
        find_angles(arity, history.before, before);
        for (int j = 0; j < arity - 3; j++)
            angles[j] = wrap(angles[j] + history.lead * wrap(splat(angles[j] - before[j])))[0];
    } else {
        Vec3 points[MAX_PATCH_SIZE];
        for (int k = 0; k < arity; k++)
            points[k] = rest[vertices[k]];
        find_angles(arity, points, angles);
    }
    ShapeOperator shape =
        find_shape_operator((Patch){rest, elasticity->clamped, vertices, arity}, nu);
    for (int k = 0; k < arity; k++, data += VERTEX_DATA) {
        data[REST_ANGLE] = k < 3 ? shape.area : angles[k - 3];
        for (int i = 0; i < 3; i++) {
            data[BY_ANGLE + i] = k < 3 ? 0 : shape.by_angle[k - 3].at[i] / sqrt(1 - nu * nu);
            data[BY_DEFLECTION + i] = shape.by_deflection[k].at[i] / sqrt(1 - nu * nu);
        }
    }
}

static void constant_block(const Term *term, const double *data, double *block) {
    for (int i = 0; i < 3; i++) {
        double row[MAX_PATCH_SIZE];
        for (int k = 0; k < term->arity; k++)
            row[k] = data[k * VERTEX_DATA + BY_DEFLECTION + i];
        add_outer_product(block, term->arity, row, rate_factor(term));
    }
}

/* A hinge's part in the energy. */
typedef struct Bend {
    Lanes3 by_angle;
    Lanes stiffness;   /* Kⱼⱼ */
    Lanes angle, fade; /* The faded angle is angle (1 - fade). */
    Lanes coupling;    /* The moment from the other hinges. */
    Lanes moment;
} Bend;

/* Returns the energy, without the weight. */
INLINE Lanes find_bends(Batch batch, int arity, const Double4 *points, Fold *folds, Bend *bends) {
    Lanes3 x[MAX_PATCH_SIZE], strain = {0};
    Lanes faded_out = {0};
    for (int k = 0; k < arity; k++)
        x[k] = vertex_of(batch, k, points);
    find_folds(arity, x, folds);
    for (int j = 0; j < arity - 3; j++) {
        Bend *bend = &bends[j];
        bend->by_angle = vector_data(batch, (3 + j) * VERTEX_DATA + BY_ANGLE);
        bend->stiffness = dot3(bend->by_angle, bend->by_angle);
        bend->angle = wrap(folds[j].angle - batch.data[(3 + j) * VERTEX_DATA + REST_ANGLE]);
        Lanes square = bend->angle * bend->angle, share = square * (M_1_PI * M_1_PI);
        bend->fade = (share * share) * (share * share);
        strain = add_scaled3(strain, bend->by_angle, bend->angle * (1 - bend->fade));
        faded_out += bend->stiffness * square * bend->fade * (2 - bend->fade);
    }
    for (Bend *bend = bends; bend < bends + arity - 3; bend++) {
        Lanes own = bend->stiffness * bend->angle;
        bend->coupling = dot3(bend->by_angle, strain) - own * (1 - bend->fade);
        bend->moment = own + bend->coupling * (1 - 9 * bend->fade);
    }
    return (dot3(strain, strain) + faded_out) / 2;
}

INLINE double evaluate_patches(const Slice *slice, int arity, const Double4 *points,
                               Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, arity, VERTEX_DATA * arity) {
        Fold folds[MAX_PATCH_HINGES];
        Bend bends[MAX_PATCH_HINGES];
        Lanes3 forces[MAX_PATCH_SIZE];
        Lanes weight = batch.weight * rate_factor(slice->term);
        energy += weight * find_bends(batch, arity, points, folds, bends);
        for (int k = 0; k < arity; k++)
            forces[k] = splat3(vec3(0, 0, 0));
#pragma GCC unroll 9
        for (int j = 0; j < arity - 3; j++)
            add_angle_gradient(patch_hinge(j), &folds[j], weight * bends[j].moment, forces);
        for (int k = 0; k < arity; k++)
            push_vertex(batch, k, gradient, forces[k]);
    }
    return lanes_sum(energy);
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    int arity = slice->term->arity;
    return arity == 6    ? evaluate_patches(slice, 6, points, gradient)
           : arity == 8  ? evaluate_patches(slice, 8, points, gradient)
           : arity == 10 ? evaluate_patches(slice, 10, points, gradient)
                         : evaluate_patches(slice, 12, points, gradient);
}

/* Adds a multiple of the angle's second derivative (Tamstorf and Grinspun 2013). */
static void add_angle_hessian(Hinge hinge, const Fold *fold, Lanes factor, double *blocks) {
    Lanes inverse_length = fold->length * inverse_square(fold->side);
    Lanes3 along = scale3(fold->side, inverse_length);
    for (int k = 0; k < 2; k++) {
        const int places[3] = {hinge.from, hinge.to, k ? hinge.far : hinge.near};
        Lanes inverse = lanes_sqrt(fold->inverse_squares[k]), steepness = fold->length * inverse;
        Lanes3 normal = scale3(fold->normals[k], inverse), pulled = scale3(normal, -factor);
        Lanes3 inward = k ? cross3(along, normal) : cross3(normal, along);
        /* How a vertex's move along the normal rolls the triangle about the side, and pitches it.
         */
        Lanes rolls[3] = {(fold->feet[k] - 1) * steepness, -fold->feet[k] * steepness, steepness};
        Lanes pitches[3] = {-inverse_length, inverse_length, splat(0)};
        for (int a = 0; a < 3; a++)
            for (int b = 0; b < 3; b++) {
                if (places[b] > places[a])
                    continue;
                Lanes3 *rows = batch_hessian(blocks, places[a], places[b]);
                Lanes3 both = scale3(inward, rolls[a] * rolls[b] + pitches[a] * pitches[b] / 2);
                add_dyad(rows, pulled, add_scaled3(both, along, rolls[a] * pitches[b]));
                add_dyad(rows, add_scaled3(both, along, pitches[a] * rolls[b]), pulled);
            }
    }
}

/* Adds a multiple of the dyad of the angle's gradient. */
static void add_angle_square(Hinge hinge, const Fold *fold, Lanes factor, double *blocks) {
    const int places[4] = {hinge.from, hinge.to, hinge.near, hinge.far};
    Lanes3 slopes[4] = {0};
    add_angle_gradient((Hinge){0, 1, 2, 3}, fold, splat(1), slopes);
    for (int a = 0; a < 4; a++)
        for (int b = 0; b < 4; b++)
            if (places[b] <= places[a])
                add_dyad(batch_hessian(blocks, places[a], places[b]), scale3(slopes[b], factor),
                         slopes[a]);
}

/* The projected one is Gauss-Newton's. */
static void hessian(const Slice *slice, const Double4 *points, Curvature curvature,
                    double *blocks) {
    int arity = SMALLER(slice->term->arity, MAX_PATCH_SIZE);
    Batch batch = batch_at(slice, 0, arity, VERTEX_DATA * arity);
    Lanes weight = batch.weight * rate_factor(slice->term);
    Fold folds[MAX_PATCH_HINGES];
    Bend bends[MAX_PATCH_HINGES];
    Lanes3 slopes[3][MAX_PATCH_SIZE] = {0};
    find_bends(batch, arity, points, folds, bends);
    for (int j = 0; j < arity - 3; j++) {
        const Bend *bend = &bends[j];
        Lanes slope = 1 - 9 * bend->fade, own = {0}; /* Of the faded angle. */
        if (curvature == EXACT_CURVATURE) {
            own = choose(bend->fade > 0, -72 * bend->coupling * bend->fade / bend->angle, own);
            add_angle_hessian(patch_hinge(j), &folds[j], weight * bend->moment, blocks);
        } else {
            slope = lanes_max(slope, splat(0));
        }
        own += bend->stiffness * (1 - slope * slope);
        add_angle_square(patch_hinge(j), &folds[j], weight * own, blocks);
        add_angle_gradient(patch_hinge(j), &folds[j], slope * bend->by_angle.x, slopes[0]);
        add_angle_gradient(patch_hinge(j), &folds[j], slope * bend->by_angle.y, slopes[1]);
        add_angle_gradient(patch_hinge(j), &folds[j], slope * bend->by_angle.z, slopes[2]);
    }
    for (int i = 0; i < 3; i++)
        add_squared_slopes(blocks, arity, slopes[i], weight);
}

/* Von Mises's stress of the bending alone, at the faces of the sheet. */
static void measure(const Slice *slice, const Double4 *points, Violation *violations) {
    const Elasticity *elasticity = PARAMETERS(Elasticity, slice->term);
    int arity = SMALLER(slice->term->arity, MAX_PATCH_SIZE);
    double nu = elasticity->poisson;
    FOR_EACH_BATCH(batch, slice, arity, VERTEX_DATA * arity) {
        Fold folds[MAX_PATCH_HINGES];
        Bend bends[MAX_PATCH_HINGES];
        Lanes3 strain = {0};
        find_bends(batch, arity, points, folds, bends);
        for (int j = 0; j < arity - 3; j++)
            strain = add_scaled3(strain, bends[j].by_angle, bends[j].angle);
        Lanes sum = strain.x + strain.y, difference = strain.x - strain.y;
        Lanes square = sum * sum / (4 * (1 - nu)) +
                       3 * (difference * difference / 4 + strain.z * strain.z / 2) / (1 + nu);
        report_violations(batch, violations,
                          elasticity->surface_modulus *
                              lanes_sqrt(square / batch.data[PATCH_AREA]));
    }
}

const TermKind SIMD_NAME(shell_bending_term) = {.data_per_vertex = VERTEX_DATA,
                                                .prepare = prepare,
                                                .constant_block = constant_block,
                                                .evaluate = evaluate,
                                                .hessian = hessian,
                                                .measure = measure};

const TermKind SIMD_NAME(shell_damping_term) = {.data_per_vertex = VERTEX_DATA,
                                                .prepare = prepare,
                                                .constant_block = constant_block,
                                                .evaluate = evaluate,
                                                .hessian = hessian};
