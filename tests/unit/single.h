/* One constraint on its own, for testing a kind. */
#pragma once

#include "energy/energy.h"
#include "support.h"

enum {
    MOST_VERTICES = 12,
    MOST_DATA = MOST_FIXED_DATA + MOST_VERTEX_DATA * MOST_VERTICES
};

typedef struct Outcome {
    double energy;
    Vec3 gradient[MOST_VERTICES];
} Outcome;

typedef struct Single {
    _Alignas(64) double data[MOST_DATA * MAX_LANES];
    Double4 points[MOST_VERTICES];
    LocalIndex indices[MOST_VERTICES * MAX_LANES];
    _Alignas(8) char memo[64 * MAX_LANES];
} Single;

/* rest may be NULL for a kind without data. */
static inline Slice slice_single(Single *single, const Term *term, const Vec3 *rest,
                                 const Vec3 *points) {
    int lanes = simd_lanes();
    double own[MOST_DATA] = {0};
    LocalIndex vertices[MOST_VERTICES] = {0};
    memset(single, 0, sizeof *single);
    for (int k = 0; k < term->arity; k++) {
        vertices[k] = k;
        single->points[k] = (Double4){points[k].x, points[k].y, points[k].z, 0};
    }
    if (term->kind->prepare)
        term->kind->prepare(term, rest, vertices, own);
    for (int i = 0; i < term->arity * lanes; i++)
        single->indices[i] = i / lanes;
    for (int i = 0; i < MOST_DATA * lanes; i++)
        single->data[i] = own[i / lanes];
    return (Slice){.term = term,
                   .count = 1,
                   .indices = single->indices,
                   .data = single->data,
                   .memos = single->memo};
}

static inline Outcome evaluate_single(Term term, const Vec3 *rest, const Vec3 *points) {
    Single single;
    Double4 gradient[MOST_VERTICES] = {0};
    Slice slice = slice_single(&single, &term, rest, points);
    Outcome outcome = {.energy = term.kind->evaluate(&slice, single.points, gradient)};
    for (int k = 0; k < term.arity; k++)
        outcome.gradient[k] = vec3(gradient[k][0], gradient[k][1], gradient[k][2]);
    return outcome;
}

/* As a whole matrix, with a row for each coordinate. */
static inline void find_single_hessian(Term term, const Vec3 *rest, const Vec3 *points,
                                       Curvature curvature, double *matrix) {
    Single single;
    _Alignas(64) double blocks[MOST_VERTICES * MOST_VERTICES * 9 * MAX_LANES] = {0};
    Slice slice = slice_single(&single, &term, rest, points);
    term.kind->hessian(&slice, single.points, curvature, blocks);
    for (int i = 0, size = 3 * term.arity; i < size; i++)
        for (int j = 0; j < size; j++) {
            int entry = j / 3 <= i / 3 ? 3 * (i % 3) + j % 3 : 3 * (j % 3) + i % 3;
            matrix[i * size + j] = blocks[(9 * pair_index(i / 3, j / 3) + entry) * simd_lanes()];
        }
}

/* A random right-handed orthonormal frame. */
static inline void random_frame(Vec3 frame[3]) {
    Vec3 first = random_vec3(), second = vec3_cross(first, random_vec3());
    frame[0] = vec3_scale(first, 1 / vec3_length(first));
    frame[1] = vec3_scale(second, 1 / vec3_length(second));
    frame[2] = vec3_cross(frame[0], frame[1]);
}

static inline Vec3 in_frame(const Vec3 frame[3], Vec3 coordinates) {
    return vec3_add(
        vec3_add(vec3_scale(frame[0], coordinates.x), vec3_scale(frame[1], coordinates.y)),
        vec3_scale(frame[2], coordinates.z));
}

/* The tetrahedron that U diag(values) Vᵀ makes of the unit corner; rotation gets the columns of
 * UVᵀ. */
static inline void stretch_corner(Vec3 values, Vec3 points[4], Vec3 rotation[3]) {
    Vec3 u[3], v[3];
    random_frame(u);
    random_frame(v);
    points[0] = vec3(0, 0, 0);
    for (int k = 0; k < 3; k++) {
        Vec3 row = vec3(v[0].at[k], v[1].at[k], v[2].at[k]);
        points[k + 1] = in_frame(u, vec3(row.x * values.x, row.y * values.y, row.z * values.z));
        rotation[k] = in_frame(u, row);
    }
}

static const Vec3 unit_corner[4] = {
    {.at = {0, 0, 0}}, {.at = {1, 0, 0}}, {.at = {0, 1, 0}}, {.at = {0, 0, 1}}};
