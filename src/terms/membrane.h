/* The strain of a triangle or a quad in its surface, for any law of stress.
 *
 * A triangle has two axes, its sides. A bilinear quad x = c + a ξ + b η + h ξη has three: a, b, and
 * the part of h that no affine map explains. Its strain is Green's, averaged over the quad, which
 * prefers no diagonal and does not lock as the quad twists. Two more strains, h·a and h·b, resist
 * bending in the plane; for a rectangle their energy is exact. */
#pragma once

#include "terms/batch.h"
#include "terms/elasticity.h"

enum {
    AREA,
    HATS, /* For each of the first two axes, the gradient of its coordinate. */
    TRIANGLE_DATA = HATS + 4,
    TAPER = TRIANGLE_DATA,       /* How much of a and of b is in h at rest. */
    INVERSE_SQUARES = TAPER + 2, /* Of a and b at rest. */
    QUAD_DATA = INVERSE_SQUARES + 2,
    STRAINS = 5 /* xx, yy and twice xy; then a quad's two bendings. */
};

/* A law's answer to the first three strains. Its second derivative is a sum of dyads. */
typedef struct Response {
    Lanes density;
    Lanes3 stress;
    Lanes3 modes[3];
    Lanes moduli[3];
} Response;

typedef Response MembraneLaw(const Term *term, Lanes3 strain);

INLINE int shape_data(int arity) {
    return arity == 3 ? TRIANGLE_DATA : QUAD_DATA;
}

/* How much of a vertex is in an axis. */
INLINE Lanes axis_share(int arity, const Lanes *data, int axis, int vertex) {
    static const double quad[3][4] = {
        {-0.25, 0.25, 0.25, -0.25}, {-0.25, -0.25, 0.25, 0.25}, {0.25, -0.25, 0.25, -0.25}};
    if (arity == 3)
        return splat((vertex == axis + 1) - (vertex == 0));
    if (axis < 2)
        return splat(quad[axis][vertex]);
    return quad[2][vertex] - data[TAPER] * quad[0][vertex] - data[TAPER + 1] * quad[1][vertex];
}

INLINE void find_axes(int arity, const Lanes *data, const Lanes3 *corners, Lanes3 axes[3]) {
    axes[0] = sub3(corners[1], corners[0]), axes[1] = sub3(corners[2], corners[0]);
    if (arity == 3)
        return;
    Lanes3 near = axes[0], far = sub3(corners[2], corners[3]);
    axes[0] = scale3(add3(near, far), splat(0.25));
    axes[1] = scale3(add3(axes[1], sub3(corners[3], corners[1])), splat(0.25));
    axes[2] = sub3(scale3(sub3(far, near), splat(0.25)),
                   add_scaled3(scale3(axes[0], data[TAPER]), axes[1], data[TAPER + 1]));
}

INLINE void find_strains(int arity, const Lanes *data, const Lanes3 axes[3], Lanes *strains) {
    const Lanes *a = &data[HATS], *b = &data[HATS + 2];
    Lanes3 f[2];
    for (int k = 0; k < 2; k++)
        f[k] = add_scaled3(scale3(axes[0], a[k]), axes[1], b[k]);
    strains[0] = (dot3(f[0], f[0]) - 1) / 2;
    strains[1] = (dot3(f[1], f[1]) - 1) / 2;
    strains[2] = dot3(f[0], f[1]);
    strains[3] = strains[4] = splat(0);
    if (arity == 3)
        return;
    Lanes warp = dot3(axes[2], axes[2]) / 3;
    strains[2] += warp * (a[0] * a[1] + b[0] * b[1]);
    for (int k = 0; k < 2; k++) {
        strains[k] += warp * (a[k] * a[k] + b[k] * b[k]) / 2;
        strains[3 + k] = dot3(axes[k], axes[2]) * data[INVERSE_SQUARES + k];
    }
}

/* The strains are quadratic in the axes. This is the second derivative of their work against some
 * stresses, which is alike for x, y and z. */
typedef struct Work {
    Lanes by[3][3];
} Work;

INLINE Work find_work(int arity, const Lanes *data, Lanes3 stress, const Lanes bendings[2]) {
    Work work = {0};
    for (int i = 0; i < 2; i++) {
        const Lanes *a = &data[HATS + 2 * i];
        for (int j = 0; j <= i; j++) {
            const Lanes *b = &data[HATS + 2 * j];
            work.by[i][j] = work.by[j][i] = (stress.x * a[0] + stress.z * a[1]) * b[0] +
                                            (stress.z * a[0] + stress.y * a[1]) * b[1];
        }
        if (arity == 4 && bendings)
            work.by[i][2] = work.by[2][i] = bendings[i] * data[INVERSE_SQUARES + i];
    }
    work.by[2][2] = (work.by[0][0] + work.by[1][1]) / 3;
    return work;
}

INLINE Lanes work_by_vertices(int arity, const Lanes *data, const Work *work, int a, int b) {
    Lanes sum = {0};
    for (int i = 0; i < arity - 1; i++)
        for (int j = 0; j < arity - 1; j++)
            sum += axis_share(arity, data, i, a) * work->by[i][j] * axis_share(arity, data, j, b);
    return sum;
}

INLINE void find_forces(int arity, const Lanes *data, const Lanes3 axes[3], Work work,
                        Lanes3 *forces) {
    Lanes3 pulls[3];
    for (int i = 0; i < arity - 1; i++) {
        pulls[i] = scale3(axes[0], work.by[i][0]);
        for (int j = 1; j < arity - 1; j++)
            pulls[i] = add_scaled3(pulls[i], axes[j], work.by[i][j]);
    }
    for (int k = 0; k < arity; k++)
        if (arity == 4)
            forces[k] =
                combine3(pulls, (Lanes3){axis_share(4, data, 0, k), axis_share(4, data, 1, k),
                                         axis_share(4, data, 2, k)});
        else
            forces[k] = k ? pulls[k - 1] : negate3(add3(pulls[0], pulls[1]));
}

static inline void prepare_membrane(const Term *term, const Vec3 *rest, const LocalIndex *vertices,
                                    double *data) {
    Lanes3 corners[4] = {0}, axes[3] = {0};
    for (int k = 0; k < term->arity; k++)
        corners[k] = splat3(rest[vertices[k]]);
    find_axes(term->arity, (Lanes[QUAD_DATA]){0}, corners, axes);
    Vec3 a = get_lane3(axes[0], 0), b = get_lane3(axes[1], 0), h = get_lane3(axes[2], 0);
    Vec3 normal = vec3_cross(a, b);
    double aa = vec3_dot(a, a), bb = vec3_dot(b, b), nn = vec3_dot(normal, normal);
    double warp = vec3_dot(h, normal) * vec3_dot(h, normal) / (3 * nn);

    /* A frame in which the mean metric at rest is the identity. */
    double base = sqrt(aa + warp), height = sqrt(nn + warp * (aa + bb + warp)) / base;
    data[AREA] = sqrt(nn) * (term->arity == 3 ? 0.5 : 4);
    data[HATS] = 1 / base, data[HATS + 1] = -vec3_dot(a, b) / (base * base * height);
    data[HATS + 2] = 0, data[HATS + 3] = 1 / height;
    if (term->arity == 3)
        return;
    data[TAPER] = vec3_dot(vec3_cross(h, b), normal) / nn;
    data[TAPER + 1] = vec3_dot(vec3_cross(a, h), normal) / nn;
    data[INVERSE_SQUARES] = 1 / aa, data[INVERSE_SQUARES + 1] = 1 / bb;
}

static inline void splat_shape(int arity, const double *data, Lanes shape[QUAD_DATA]) {
    for (int k = 0; k < QUAD_DATA; k++)
        shape[k] = splat(k < shape_data(arity) ? data[k] : 0);
}

static inline void membrane_block(const Term *term, const double *data, double *block) {
    int arity = term->arity == 3 ? 3 : 4;
    Lame lame = lame_of(term, 2);
    Lanes shape[QUAD_DATA],
        bound = splat(2 * (lame.mu + lame.lambda) * data[AREA] * rate_factor(term));
    splat_shape(arity, data, shape);
    Work work = find_work(arity, shape, (Lanes3){bound, bound, splat(0)}, NULL);
    for (int a = 0; a < arity; a++)
        for (int b = 0; b <= a; b++)
            block[a * arity + b] = block[b * arity + a] =
                work_by_vertices(arity, shape, &work, a, b)[0];
}

typedef struct Membrane {
    Lanes3 axes[3];
    Lanes weight, bendings[2]; /* The stresses of a quad's last two strains. */
    Response response;
} Membrane;

/* With `offsets`, that many strains follow the shape in the data, and are taken off. */
INLINE Membrane find_membrane(const Term *term, Batch batch, int arity, int offsets,
                              MembraneLaw *law, const Double4 *points) {
    Membrane membrane = {.weight = batch.weight * batch.data[AREA] * rate_factor(term)};
    Lanes3 corners[4];
    Lanes strains[STRAINS];
    for (int k = 0; k < arity; k++)
        corners[k] = vertex_of(batch, k, points);
    find_axes(arity, batch.data, corners, membrane.axes);
    find_strains(arity, batch.data, membrane.axes, strains);
    for (int k = 0; k < offsets; k++)
        strains[k] -= batch.data[shape_data(arity) + k];
    membrane.response = law(term, (Lanes3){strains[0], strains[1], strains[2]});
    for (int k = 0; k < 2 && arity == 4; k++) {
        membrane.bendings[k] = membrane.weight * strains[3 + k] / 3;
        membrane.response.density += strains[3 + k] * strains[3 + k] / 6;
    }
    return membrane;
}

INLINE double evaluate_membranes(const Slice *slice, int arity, int offsets, MembraneLaw *law,
                                 const Double4 *points, Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, arity, shape_data(arity) + offsets) {
        Membrane membrane = find_membrane(slice->term, batch, arity, offsets, law, points);
        Lanes3 forces[4], stress = scale3(membrane.response.stress, membrane.weight);
        find_forces(arity, batch.data, membrane.axes,
                    find_work(arity, batch.data, stress, membrane.bendings), forces);
        for (int k = 0; k < arity; k++)
            push_vertex(batch, k, gradient, forces[k]);
        energy += membrane.weight * membrane.response.density;
    }
    return lanes_sum(energy);
}

/* The stress without its negative principal values. */
INLINE Lanes3 tensile_part(Lanes3 stress) {
    Lanes mean = (stress.x + stress.y) / 2, half = (stress.x - stress.y) / 2;
    Lanes radius = lanes_sqrt(half * half + stress.z * stress.z) + 1e-300;
    Lanes high = lanes_max(mean + radius, splat(0)), low = lanes_max(mean - radius, splat(0));
    Lanes ratio = (high - low) / (2 * radius);
    return (Lanes3){(high + low) / 2 + ratio * half, (high + low) / 2 - ratio * half,
                    ratio * stress.z};
}

INLINE void add_membrane_hessian(const Slice *slice, int arity, int offsets, MembraneLaw *law,
                                 const Double4 *points, Curvature curvature, double *blocks) {
    Batch batch = batch_at(slice, 0, arity, shape_data(arity) + offsets);
    Membrane membrane = find_membrane(slice->term, batch, arity, offsets, law, points);
    const Response *response = &membrane.response;
    bool exact = curvature == EXACT_CURVATURE;
    for (int mode = 0; mode < (arity == 3 ? 3 : STRAINS); mode++) {
        Lanes3 slopes[4];
        Lanes bendings[2] = {splat(mode == 3), splat(mode == 4)};
        Lanes modulus = mode < 3 ? (Lanes)response->moduli[mode] : (Lanes)splat(1.0 / 3);
        find_forces(
            arity, batch.data, membrane.axes,
            find_work(arity, batch.data, mode < 3 ? response->modes[mode] : (Lanes3){0}, bendings),
            slopes);
        add_squared_slopes(blocks, arity, slopes,
                           membrane.weight * (exact ? modulus : lanes_max(modulus, splat(0))));
    }
    Lanes3 stress = exact ? response->stress : tensile_part(response->stress);
    Work work = find_work(arity, batch.data, scale3(stress, membrane.weight),
                          exact ? membrane.bendings : NULL);
    for (int a = 0; a < arity; a++)
        for (int b = 0; b <= a; b++)
            add_identity(batch_hessian(blocks, a, b),
                         work_by_vertices(arity, batch.data, &work, a, b));
}
