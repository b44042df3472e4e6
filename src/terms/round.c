/* The circle and the sphere that are nearest to some points, by true distance. Each is a point on
 * it, a frame and a curvature, which stay finite as it flattens into a line or a plane. Taubin's
 * algebraic fit starts Levenberg and Marquardt's iteration. */
#include "terms/fit.h"

enum {
    TANGENT,
    INWARD,
    ACROSS
}; /* The axes. A circle lies in the first two. */
enum {
    SHIFT = 0,
    TURN = 3,
    BEND = 6,
    UNKNOWNS,
    MAX_STEPS = 100
};

typedef struct Round {
    bool is_circle;
    Vec3 origin, axes[3];
    double curvature;
} Round;

/* Signed, from the sphere, or from the cylinder that stands on the circle. */
typedef struct Distance {
    Vec3 local, normal; /* The point and the distance's gradient, in the frame. */
    double value, by_curvature;
} Distance;

static Distance distance_to(const Round *round, Vec3 point) {
    Distance d;
    for (int axis = 0; axis < 3; axis++)
        d.local.at[axis] = vec3_dot(round->axes[axis], vec3_sub(point, round->origin));
    Vec3 seen = vec3(d.local.x, d.local.y, round->is_circle ? 0 : d.local.z);
    Vec3 outward = vec3_sub(vec3_scale(seen, round->curvature), vec3(0, 1, 0));
    double squares = vec3_dot(seen, seen), length = vec3_length(outward);
    d.value = (round->curvature * squares - 2 * seen.y) / (1 + length);
    d.normal = length > 0 ? vec3_scale(outward, 1 / length) : vec3(0, -1, 0);
    d.by_curvature = length > 0 ? (squares - d.value * d.value) / (2 * length) : squares;
    return d;
}

/* The points have a mean square of 1. */
static Round fit_algebraically(bool is_circle, int count, const Vec3 *points) {
    Round round = {.is_circle = is_circle};
    Vec3 axes[3];
    int size = is_circle ? 3 : 4;
    double moments[16] = {0}, values[4], vectors[16], spread = 0, rows[MAX_CELL_SIZE][4];
    find_axes(count, points, axes);
    for (int k = 0; k < count; k++) {
        rows[k][0] = 0;
        for (int i = 1; i < size; i++) {
            rows[k][i] = vec3_dot(axes[3 - i], points[k]);
            rows[k][0] += rows[k][i] * rows[k][i];
        }
        spread += rows[k][0] / count;
    }
    for (int k = 0; k < count; k++) {
        rows[k][0] = (rows[k][0] - spread) / (2 * sqrt(spread));
        for (int i = 0; i < size * size; i++)
            moments[i] += rows[k][i / size] * rows[k][i % size];
    }
    symmetric_eigen(size, moments, values, vectors);
    Vec3 slope = vec3(0, 0, 0);
    for (int i = 1; i < size; i++)
        slope = vec3_add(slope, vec3_scale(axes[3 - i], vectors[i]));
    double steepness = vec3_length(slope);
    Vec3 inward = steepness > 1e-100 ? vec3_scale(slope, -1 / steepness) : axes[2];
    round.curvature = vectors[0] / sqrt(spread);
    round.origin = vec3_scale(inward, -round.curvature * spread / (1 + steepness));
    round.axes[INWARD] = inward;
    round.axes[ACROSS] = is_circle ? axes[0] : vec3_perpendicular(inward);
    round.axes[TANGENT] = vec3_cross(inward, round.axes[ACROSS]);
    return round;
}

typedef struct NormalEquations {
    double matrix[UNKNOWNS][UNKNOWNS], right[UNKNOWNS], squares;
} NormalEquations;

static void add_residual(NormalEquations *equations, Distance d) {
    Vec3 torque = vec3_cross(d.local, d.normal);
    double row[UNKNOWNS] = {-d.normal.x, -d.normal.y, -d.normal.z,   -torque.x,
                            -torque.y,   -torque.z,   d.by_curvature};
    for (int i = 0; i < UNKNOWNS; i++) {
        for (int j = 0; j < UNKNOWNS; j++)
            equations->matrix[i][j] += row[i] * row[j];
        equations->right[i] -= row[i] * d.value;
    }
    equations->squares += d.value * d.value;
}

static NormalEquations linearize(const Round *round, int count, const Vec3 *points) {
    NormalEquations equations = {0};
    for (int k = 0; k < count; k++) {
        Distance d = distance_to(round, points[k]);
        add_residual(&equations, d);
        if (round->is_circle)
            add_residual(&equations, (Distance){d.local, vec3(0, 0, 1), d.local.z, 0});
    }
    return equations;
}

/* Damping also fixes the motions that map the shape to itself. Returns the promised decrease. */
static double solve_damped(NormalEquations equations, double damping, double step[UNKNOWNS]) {
    double(*matrix)[UNKNOWNS] = equations.matrix, *right = equations.right, decrease = 0;
    for (int i = 0; i < UNKNOWNS; i++) {
        matrix[i][i] += damping;
        decrease += right[i] * right[i] / matrix[i][i];
        for (int row = i + 1; row < UNKNOWNS; row++) {
            double factor = matrix[i][row] / matrix[i][i];
            for (int j = row; j < UNKNOWNS; j++)
                matrix[row][j] -= factor * matrix[i][j];
            right[row] -= factor * right[i];
        }
    }
    for (int i = UNKNOWNS - 1; i >= 0; i--) {
        for (int j = i + 1; j < UNKNOWNS; j++)
            right[i] -= matrix[i][j] * step[j];
        step[i] = right[i] / matrix[i][i];
    }
    return decrease;
}

static Vec3 from_frame(const Round *round, Vec3 local) {
    return vec3_add(
        vec3_add(vec3_scale(round->axes[0], local.x), vec3_scale(round->axes[1], local.y)),
        vec3_scale(round->axes[2], local.z));
}

/* Cayley's transform keeps the frame orthonormal. */
static Round moved(const Round *round, const double step[UNKNOWNS]) {
    Round next = *round;
    Vec3 half = vec3_scale(from_frame(round, vec3_of(&step[TURN])), 0.5);
    for (int axis = 0; axis < 3; axis++) {
        Vec3 swing = vec3_cross(half, round->axes[axis]);
        swing = vec3_add(swing, vec3_cross(half, swing));
        next.axes[axis] =
            vec3_add(round->axes[axis], vec3_scale(swing, 2 / (1 + vec3_dot(half, half))));
    }
    next.origin = vec3_add(round->origin, from_frame(round, vec3_of(&step[SHIFT])));
    next.curvature += step[BEND];
    return next;
}

static Round refine(Round round, int count, const Vec3 *points) {
    NormalEquations equations = linearize(&round, count, points);
    double least_damping = 1e-9 * count, damping = least_damping, step[UNKNOWNS];
    for (int i = 0; i < MAX_STEPS &&
                    solve_damped(equations, damping, step) > 1e-15 * equations.squares + 1e-28;
         i++) {
        Round trial = moved(&round, step);
        NormalEquations there = linearize(&trial, count, points);
        bool better = there.squares < equations.squares;
        damping = better ? fmax(damping / 4, least_damping) : fmax(10 * damping, 1e-4 * count);
        if (better)
            round = trial, equations = there;
    }
    return round;
}

static void fit(const Slice *slice, int i, int count, Vec3 *points) {
    bool is_circle = slice->term->kind == &SIMD_NAME(circle_term);
    double size = 0;
    for (int k = 0; k < count; k++)
        size += vec3_dot(points[k], points[k]) / count;
    size = sqrt(size);
    if (!(size > 0))
        return;
    for (int k = 0; k < count; k++)
        points[k] = vec3_scale(points[k], 1 / size);
    Round round = refine(fit_algebraically(is_circle, count, points), count, points);
    for (int k = 0; k < count; k++) {
        Distance d = distance_to(&round, points[k]);
        Vec3 offset =
            vec3_add(vec3_scale(d.normal, d.value), vec3(0, 0, is_circle ? d.local.z : 0));
        points[k] = vec3_scale(from_frame(&round, offset), size);
    }
}

const TermKind SIMD_NAME(circle_term) = {.name = "circle",
                                         .least = 4,
                                         .constant_block = centring_block,
                                         .evaluate = evaluate_fits,
                                         .fit = fit};

const TermKind SIMD_NAME(sphere_term) = {.name = "sphere",
                                         .least = 5,
                                         .constant_block = centring_block,
                                         .evaluate = evaluate_fits,
                                         .fit = fit};
