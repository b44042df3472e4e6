/* A symmetric tensor in the plane is a Vec3 here: xx, yy and √2 xy. */
#include "mesh/shape_operator.h"

/* A side is wide if its normal errs by this much, in curvatures times the mean height. The energy
 * errs by the square. */
static const double least_correction = 0.05;

/* Keeps the fit bounded where five hinges hardly tell a curvature. */
static const double regularization = 1e-3;

/* A hinge of the patch, unfolded into the plane. */
typedef struct FlatHinge {
    bool is_free;
    Vec3 across;        /* The dyad of the side's normal. */
    double height;      /* Of the near triangle. */
    double mean_height; /* A clamped triangle's counts as 0. */
    Vec3 reading;       /* Dotted with a curvature, the angle over the mean height. */
    Vec3 error;         /* Likewise, what the near triangle's share of the angle lacks. */
    double slopes[4];   /* Of the angle, by the deflections of from, to, near and far. */
} FlatHinge;

static Vec3 dyad(Vec3 a, Vec3 b) {
    return vec3(a.x * b.x, a.y * b.y, (a.x * b.y + a.y * b.x) * M_SQRT1_2);
}

static Vec3 add_scaled(Vec3 a, Vec3 b, double factor) {
    return vec3_add(a, vec3_scale(b, factor));
}

static Vec3 scale_parts(Vec3 tensor, double isotropic, double deviatoric) {
    double mean = (tensor.x + tensor.y) / 2;
    return add_scaled(vec3_scale(tensor, deviatoric), vec3(mean, mean, 0), isotropic - deviatoric);
}

/* A tip's place against a side: x along it from its start, and y the height. */
static Vec3 locate(Patch patch, Hinge hinge, int tip) {
    Vec3 start = patch.points[patch.vertices[hinge.from]];
    Vec3 side = vec3_sub(patch.points[patch.vertices[hinge.to]], start),
         offset = vec3_sub(patch.points[patch.vertices[tip]], start);
    return vec3_scale(vec3(vec3_dot(side, offset), vec3_length(vec3_cross(side, offset)), 0),
                      1 / vec3_length(side));
}

static bool is_clamped(Patch patch, Hinge hinge, int tip) {
    return patch.clamped && patch.clamped[patch.vertices[hinge.from]] &&
           patch.clamped[patch.vertices[hinge.to]] && patch.clamped[patch.vertices[tip]];
}

/* Also places the far tip. */
static FlatHinge unfold_hinge(Patch patch, Hinge hinge, Vec3 *flat) {
    Vec3 side = vec3_sub(flat[hinge.to], flat[hinge.from]);
    double length = vec3_length(side), heights[2];
    Vec3 along = vec3_scale(side, 1 / length), inward = vec3(-along.y, along.x, 0), leans[2];
    FlatHinge result = {.is_free = patch.vertices[hinge.far] == patch.vertices[hinge.near],
                        .across = dyad(inward, inward)};
    for (int k = 0; k < 2; k++) {
        int tip = k ? hinge.far : hinge.near;
        Vec3 place = locate(patch, hinge, tip);
        if (k)
            flat[tip] = add_scaled(add_scaled(flat[hinge.from], along, place.x), inward, -place.y);
        result.slopes[0] -= (1 - place.x / length) / place.y;
        result.slopes[1] -= place.x / length / place.y;
        result.slopes[2 + k] = 1 / place.y;

        /* The slope of the triangle, less that of a quadratic surface at the side's middle. */
        Vec3 lean = vec3_scale(result.across, place.y / 2);
        lean = add_scaled(lean, dyad(along, along), place.x * (place.x - length) / (2 * place.y));
        lean = add_scaled(lean, dyad(along, inward), (k ? -1 : 1) * (place.x - length / 2));
        bool bends = !k || !is_clamped(patch, hinge, tip);
        heights[k] = bends * place.y, leans[k] = vec3_scale(lean, bends);
    }
    result.height = heights[0];
    result.mean_height = (heights[0] + heights[1]) / 2;
    result.reading = vec3_scale(vec3_add(leans[0], leans[1]), 1 / result.mean_height);
    result.error = add_scaled(leans[0], result.reading, -result.height / 2);
    return result;
}

/* Returns the area of the middle triangle. */
static double unfold(Patch patch, FlatHinge *hinges) {
    double base =
        vec3_length(vec3_sub(patch.points[patch.vertices[1]], patch.points[patch.vertices[0]]));
    Vec3 flat[MAX_PATCH_SIZE] = {vec3(0, 0, 0), vec3(base, 0, 0), locate(patch, patch_hinge(2), 2)};
    for (int j = 0; j < patch.size - 3; j++)
        hinges[j] = unfold_hinge(patch, patch_hinge(j), flat);
    return base * flat[2].y / 2;
}

unsigned find_wide_sides(Patch patch) {
    FlatHinge hinges[MAX_PATCH_HINGES] = {0};
    unsigned sides = 0;
    patch.size = 6;
    unfold(patch, hinges);
    for (int j = 0; j < 3; j++)
        if (!hinges[j].is_free &&
            vec3_length(hinges[j].error) > least_correction * hinges[j].mean_height)
            sides |= 1U << j;
    return sides;
}

/* Of a symmetric positive definite matrix, by Gauss's elimination. */
static Vec3 solve(Vec3 rows[3], Vec3 right) {
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++) {
            double factor = j == i ? 0 : -rows[j].at[i] / rows[i].at[i];
            rows[j] = add_scaled(rows[j], rows[i], factor);
            right.at[j] += factor * right.at[i];
        }
    return vec3(right.x / rows[0].x, right.y / rows[1].y, right.z / rows[2].z);
}

/* By least squares. A free edge reads the moment about it, which is 0. */
static void correct_side(const FlatHinge *hinges, int side, double poisson, Vec3 *by_angle) {
    const int members[] = {0, 1, 2, 3 + 2 * side, 4 + 2 * side};
    Vec3 rows[3] = {vec3(regularization, 0, 0), vec3(0, regularization, 0),
                    vec3(0, 0, regularization)};
    for (int k = 0; k < COUNT_OF(members); k++) {
        const FlatHinge *hinge = &hinges[members[k]];
        Vec3 reading =
            hinge->is_free ? scale_parts(hinge->across, 1 + poisson, 1 - poisson) : hinge->reading;
        for (int i = 0; i < 3; i++)
            rows[i] = add_scaled(rows[i], reading, reading.at[i]);
    }
    Vec3 weights = solve(rows, vec3_scale(hinges[side].error, 2 / hinges[side].height));
    for (int k = 0; k < COUNT_OF(members); k++) {
        const FlatHinge *hinge = &hinges[members[k]];
        if (!hinge->is_free)
            by_angle[members[k]] =
                add_scaled(by_angle[members[k]], hinges[side].across,
                           vec3_dot(weights, hinge->reading) / hinge->mean_height);
    }
}

static Vec3 reject(Vec3 vector, const Vec3 *units, int count) {
    for (int k = 0; k < count; k++)
        vector = add_scaled(vector, units[k], -vec3_dot(vector, units[k]));
    return vector;
}

ShapeOperator find_shape_operator(Patch patch, double poisson) {
    ShapeOperator result = {0};
    FlatHinge hinges[MAX_PATCH_HINGES] = {0};
    double area = result.area = unfold(patch, hinges);
    double isotropic = sqrt(area * (1 + poisson)), deviatoric = sqrt(area * (1 - poisson));

    /* The normal at a free edge takes the lean of least energy, which removes one strain. */
    Vec3 relaxed[3];
    int relaxed_count = 0;
    for (int side = 0; side < 3; side++) {
        const FlatHinge *hinge = &hinges[side];
        if (hinge->is_free) {
            Vec3 strain =
                reject(scale_parts(hinge->across, isotropic, deviatoric), relaxed, relaxed_count);
            relaxed[relaxed_count++] = vec3_scale(strain, 1 / (vec3_length(strain) + 1e-300));
            continue;
        }
        result.by_angle[side] =
            add_scaled(result.by_angle[side], hinge->across, 1 / hinge->mean_height);
        if (patch.size > 6 + 2 * side)
            correct_side(hinges, side, poisson, result.by_angle);
    }
    for (int j = 0; j < patch.size - 3; j++) {
        Hinge hinge = patch_hinge(j);
        const int places[] = {hinge.from, hinge.to, hinge.near, hinge.far};
        result.by_angle[j] =
            reject(scale_parts(result.by_angle[j], isotropic, deviatoric), relaxed, relaxed_count);
        for (int k = 0; k < 4; k++)
            result.by_deflection[places[k]] = add_scaled(result.by_deflection[places[k]],
                                                         result.by_angle[j], hinges[j].slopes[k]);
    }
    return result;
}
