/* With F = U diag(σ) Vᵀ, the Hessian's eigenvectors are known (Smith, de Goes and Kim 2019): one
 * scaling uᵢvᵢᵀ for each axis, and for each pair a twist and a flip, uᵢvⱼᵀ ∓ uⱼvᵢᵀ. */
#include "energy/material.h"

#include "base/eigen.h"

#define UNROLLED static inline __attribute__((always_inline))

/* Against the flip. With none, a part that is free to turn would make the matrix singular. */
static const double least_twist = 1e-8;

/* The last stretch has the sign of det F. */
typedef struct Stretches {
    Vec3 u[3], v[3];
    double values[3];
} Stretches;

/* F is a multiple of a rotation plus a multiple of a reflection. */
static inline Stretches decompose_2d(const Vec3 f[3]) {
    Vec3 turn = vec3(f[0].x + f[1].y, f[0].y - f[1].x, 0),
         mirror = vec3(f[0].x - f[1].y, f[0].y + f[1].x, 0);
    double turn_size = vec3_length(turn), mirror_size = vec3_length(mirror);
    turn = turn_size > 0 ? vec3_scale(turn, 1 / turn_size) : vec3(1, 0, 0);
    mirror = mirror_size > 0 ? vec3_scale(mirror, 1 / mirror_size) : turn;
    Vec3 u = vec3_dot(turn, mirror) > 0 ? vec3_add(turn, mirror)
                                        : vec3(mirror.y - turn.y, turn.x - mirror.x, 0);
    u = vec3_scale(u, 1 / vec3_length(u)); /* It halves the angle between them. */
    Vec3 v = vec3(vec3_dot(u, turn), turn.x * u.y - turn.y * u.x, 0);
    double largest = (turn_size + mirror_size) / 2, determinant = vec3_cross(f[0], f[1]).z;
    return (Stretches){{u, vec3(-u.y, u.x, 0)},
                       {v, vec3(-v.y, v.x, 0)},
                       {largest, largest > 0 ? determinant / largest : 0}};
}

static Vec3 times(const Vec3 f[3], Vec3 v) {
    return vec3_add(vec3_add(vec3_scale(f[0], v.x), vec3_scale(f[1], v.y)), vec3_scale(f[2], v.z));
}

static Stretches decompose_3d(const Vec3 f[3]) {
    double squares[9], values[3], vectors[9];
    for (int k = 0; k < 9; k++)
        squares[k] = vec3_dot(f[k / 3], f[k % 3]);
    symmetric_eigen(3, squares, values, vectors);
    Stretches s = {.v = {vec3_of(&vectors[6]), vec3_of(&vectors[3])}};
    s.v[2] = vec3_cross(s.v[0], s.v[1]);
    Vec3 first = times(f, s.v[0]);
    s.u[0] = values[2] > 1e-200 ? vec3_scale(first, 1 / vec3_length(first)) : vec3(1, 0, 0);
    Vec3 normal = vec3_cross(s.u[0], times(f, s.v[1]));
    s.u[2] = vec3_length(normal) > 1e-12 * vec3_length(first) + 1e-100
                 ? vec3_scale(normal, 1 / vec3_length(normal))
                 : vec3_perpendicular(s.u[0]);
    s.u[1] = vec3_cross(s.u[2], s.u[0]);
    for (int i = 0; i < 3; i++)
        s.values[i] = vec3_dot(s.u[i], times(f, s.v[i]));
    return s;
}

/* The second derivative by entry (i, j) of UᵀFV twice, and by it and entry (j, i). */
typedef struct Modulus {
    double same, crossed;
} Modulus;

static inline Modulus from_eigenvalues(Curvature curvature, double flip, double twist) {
    if (curvature == PROJECTED_CURVATURE)
        twist = LARGER(twist, least_twist * flip);
    return (Modulus){(flip + twist) / 2, (flip - twist) / 2};
}

static inline Modulus rigid_modulus(Curvature curvature, double a, double b, bool scaling) {
    if (scaling || curvature <= LAPLACIAN_CURVATURE)
        return (Modulus){1, 0};
    return from_eigenvalues(curvature, 1, 1 - 2 / LARGER(a + b, 1e-100));
}

static inline Modulus dirichlet_modulus(Curvature curvature, double a, double b, bool scaling) {
    if (curvature == LAPLACIAN_CURVATURE)
        return (Modulus){8, 0};     /* As at an isometry. */
    if (curvature == OWN_CURVATURE) /* SLIM's weight: the derivative over σ - 1. */
        return (Modulus){2 * (a + 1) * (a * a + 1) / (a * a * a), 0};
    if (scaling)
        return (Modulus){2 + 6 / (a * a * a * a), 0};
    double factor = 2 / (a * b * a * b * a * b);
    return from_eigenvalues(curvature, 2 + factor * (a * a + a * b + b * b),
                            2 - factor * (a * a - a * b + b * b));
}

/* a and b are the gradients of two hat functions, in V's frame. */
UNROLLED void find_block(int dimension, const Stretches *s, Modulus moduli[3][3], Vec3 a, Vec3 b,
                         double block[3][3]) {
    Vec3 rows[3]; /* Of the block in U's frame, times Uᵀ. */
    for (int i = 0; i < dimension; i++) {
        double diagonal = 0;
        for (int j = 0; j < dimension; j++)
            diagonal += moduli[i][j].same * a.at[j] * b.at[j];
        rows[i] = vec3_scale(s->u[i], diagonal);
        for (int j = 0; j < dimension; j++)
            rows[i] =
                vec3_add(rows[i], vec3_scale(s->u[j], moduli[i][j].crossed * a.at[j] * b.at[i]));
    }
    for (int i = 0; i < dimension; i++)
        for (int j = 0; j < dimension; j++) {
            block[i][j] = 0;
            for (int k = 0; k < dimension; k++)
                block[i][j] += s->u[k].at[i] * rows[k].at[j];
        }
}

UNROLLED void find_blocks(int dimension, const Material *material, Curvature curvature,
                          const Simplex *simplex, const Vec3 f[3], CellHessian hessian) {
    Stretches s = dimension == 2 ? decompose_2d(f) : decompose_3d(f);
    Modulus moduli[3][3];
    Vec3 gradients[4] = {0};
    for (int i = 0; i < dimension; i++)
        for (int j = 0; j < dimension; j++) {
            Modulus own = (material->law == RIGID ? rigid_modulus : dirichlet_modulus)(
                curvature, s.values[i], s.values[j], i == j);
            moduli[i][j] =
                (Modulus){simplex->measure * (material->weight * own.same + material->plain_weight),
                          simplex->measure * material->weight * own.crossed};
            gradients[i + 1].at[j] = vec3_dot(simplex->gradients[i], s.v[j]);
            gradients[0].at[j] -= gradients[i + 1].at[j];
        }
    for (int a = 0; a <= dimension; a++)
        for (int b = 0; b <= a; b++) {
            find_block(dimension, &s, moduli, gradients[a], gradients[b], hessian[a][b]);
            for (int k = 0; b < a && k < dimension * dimension; k++)
                hessian[b][a][k / dimension][k % dimension] =
                    hessian[a][b][k % dimension][k / dimension];
        }
}

bool find_cell_hessian(const Material *material, Curvature curvature, const Vec3 *rest,
                       const double *x, const LocalIndex *vertices, CellHessian hessian) {
    int dimension = material->dimension;
    Simplex simplex = material->law == RIGID
                          ? simplex_of(rest, vertices, dimension)
                          : surface_simplex_of(rest, vertices, material->mean_edge_length);
    if (simplex.measure == 0)
        return false;
    Vec3 f[3] = {0};
    for (int k = 0; k < dimension; k++) {
        Vec3 side = vec3(0, 0, 0);
        for (int i = 0; i < dimension; i++)
            side.at[i] = x[(int64_t)vertices[k + 1] * dimension + i] -
                         x[(int64_t)vertices[0] * dimension + i];
        for (int j = 0; j < dimension; j++)
            f[j] = vec3_add(f[j], vec3_scale(side, simplex.gradients[k].at[j]));
    }
    if (dimension == 2)
        find_blocks(2, material, curvature, &simplex, f, hessian);
    else
        find_blocks(3, material, curvature, &simplex, f, hessian);
    return true;
}
