/* Lines, parallelograms and rectangles, and the caller's own projection. */
#include "terms/shapes/shape.h"

#include "base/eigen.h"
#include "energy/contexts.h"

static void gather(const Run *run, int i, const Double4 *points, Vec3 *own) {
    for (int k = 0; k < run->term->arity; k++)
        own[k] = vec3_of(
            (const double *)&points[run->indices[run_slot(simd_lanes(), i, k, run->term->arity)]]);
}

/* Returns the energy. */
static double scatter(const Run *run, int i, const Vec3 *offsets, Double4 *gradient) {
    double squares = 0, weight = run->term->weight;
    for (int k = 0; k < run->term->arity; k++) {
        gradient[run->indices[run_slot(simd_lanes(), i, k, run->term->arity)]] +=
            weight * (Double4){offsets[k].x, offsets[k].y, offsets[k].z, 0};
        squares += vec3_dot(offsets[k], offsets[k]);
    }
    return weight * squares / 2;
}

static void centre(int count, Vec3 *points) {
    Vec3 origin = points[0], sum = vec3(0, 0, 0);
    for (int k = 0; k < count; k++)
        sum = vec3_add(sum, points[k] = vec3_sub(points[k], origin));
    for (int k = 0; k < count; k++)
        points[k] = vec3_sub(points[k], vec3_scale(sum, 1.0 / count));
}

double evaluate_fits(const Run *run, const Double4 *points, Double4 *gradient, ShapeFit *fit) {
    Vec3 own[MAX_CELL_SIZE];
    double energy = 0;
    own[0] = vec3(0, 0, 0);
    for (int i = 0; i < run->count; i++) {
        gather(run, i, points, own);
        centre(run->term->arity, own);
        fit(run->term->arity, own);
        energy += scatter(run, i, own, gradient);
    }
    return energy;
}

void find_axes(int count, const Vec3 *points, Vec3 axes[3]) {
    double moments[9] = {0}, values[3];
    for (int k = 0; k < count; k++)
        for (int i = 0; i < 9; i++)
            moments[i] += points[k].at[i / 3] * points[k].at[i % 3];
    symmetric_eigen(3, moments, values, (double *)axes);
}

static void fit_line(int count, Vec3 *points) {
    Vec3 axes[3];
    find_axes(count, points, axes);
    for (int k = 0; k < count; k++)
        points[k] = vec3_sub(points[k], vec3_scale(axes[2], vec3_dot(axes[2], points[k])));
}

/* Its diagonals halve each other. */
static void fit_parallelogram(int count, Vec3 *points) {
    (void)count;
    for (int k = 0; k < 2; k++)
        points[k] = points[k + 2] = vec3_scale(vec3_add(points[k], points[k + 2]), 0.5);
}

/* A parallelogram whose diagonals are equally long. */
static void fit_rectangle(int count, Vec3 *points) {
    Vec3 diagonals[2] = {vec3_sub(points[0], points[2]), vec3_sub(points[1], points[3])};
    double lengths[2] = {vec3_length(diagonals[0]), vec3_length(diagonals[1])};
    fit_parallelogram(count, points);
    for (int k = 0; k < 2; k++) {
        Vec3 along = lengths[k] > 0 ? vec3_scale(diagonals[k], 1 / lengths[k]) : vec3(1, 0, 0);
        Vec3 excess = vec3_scale(along, (lengths[k] - lengths[1 - k]) / 4);
        points[k] = vec3_add(points[k], excess);
        points[k + 2] = vec3_sub(points[k + 2], excess);
    }
}

static double evaluate_lines(const Run *run, const Double4 *points, Double4 *gradient) {
    return evaluate_fits(run, points, gradient, fit_line);
}

static double evaluate_parallelograms(const Run *run, const Double4 *points, Double4 *gradient) {
    return evaluate_fits(run, points, gradient, fit_parallelogram);
}

static double evaluate_rectangles(const Run *run, const Double4 *points, Double4 *gradient) {
    return evaluate_fits(run, points, gradient, fit_rectangle);
}

static void prepare_user(const Term *term, const Vec3 *rest, const LocalIndex *vertices,
                         double *parameters) {
    (void)rest;
    for (int k = 0; k < term->arity; k++)
        parameters[k] = (double)((const UserProjection *)term->context)->file_indices[vertices[k]];
}

static void user_stiffness(const Term *term, const double *parameters, double *block) {
    for (int k = 0; k < term->arity; k++)
        block[k * term->arity + k] = 1;
    if (((const UserProjection *)term->context)->relative)
        centring_stiffness(term, parameters, block);
}

static double evaluate_user(const Run *run, const Double4 *points, Double4 *gradient) {
    const UserProjection *user = run->term->context;
    Vec3 own[MAX_CELL_SIZE], projected[MAX_CELL_SIZE];
    int64_t vertices[MAX_CELL_SIZE];
    int arity = run->term->arity;
    double energy = 0;
    own[0] = vec3(0, 0, 0);
    for (int i = 0; i < run->count; i++) {
        gather(run, i, points, own);
        if (user->relative)
            centre(arity, own);
        for (int k = 0; k < arity; k++) {
            vertices[k] = (int64_t)run->parameters[run_slot(simd_lanes(), i, k, arity)];
            projected[k] = own[k];
        }
        user->project(arity, vertices, (double *)projected, user->context);
        for (int k = 0; k < arity; k++)
            own[k] = vec3_sub(own[k], projected[k]);
        if (user->relative)
            centre(arity, own);
        energy += scatter(run, i, own, gradient);
    }
    return energy;
}

const ConstraintKind line_kind = {.stiffness = centring_stiffness, .evaluate = evaluate_lines};

const ConstraintKind parallelogram_kind = {.stiffness = centring_stiffness,
                                           .evaluate = evaluate_parallelograms};

const ConstraintKind rectangle_kind = {.stiffness = centring_stiffness,
                                       .evaluate = evaluate_rectangles};

const ConstraintKind user_kind = {.parameters_per_vertex = 1,
                                  .prepare = prepare_user,
                                  .stiffness = user_stiffness,
                                  .evaluate = evaluate_user};
