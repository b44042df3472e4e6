/* A tetrahedron of the fixed corotated material (Stomakhin et al. 2012), with the density
 *
 *     μ |F - R|² + λ/2 (J - 1)².
 *
 * It is linear elasticity at small strain. Its derivative by a singular value that is not positive
 * is negative, so no flat or inverted shape is at rest. */
#include "terms/elasticity.h"
#include "terms/isotropic.h"

static void constant_block(const Term *term, const double *data, double *block) {
    Lame lame = lame_of(term, 3);
    tetrahedron_block(term, data, block);
    for (int i = 0; i < 16; i++)
        block[i] *= 2 * lame.mu + 3 * lame.lambda;
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    Lame lame = lame_of(slice->term, 3);
    Lanes energy = {0};
    Polar polars[GROUP];
    for (int first = 0; first < slice->count; first += GROUP * LANES)
        for (int i = 0, count = solve_group(slice, first, points, polars); i < count; i++) {
            Batch batch = batch_at(slice, first + i * LANES, 4, TETRAHEDRON_DATA);
            Lanes3 stress[3];
            finish_polar(&polars[i], stress);
            Lanes swelling = polars[i].determinant - 1,
                  density = lame.lambda / 2 * swelling * swelling;
            for (int k = 0; k < 3; k++) {
                density += lame.mu * dot3(stress[k], stress[k]);
                stress[k] = add_scaled3(scale3(stress[k], splat(2 * lame.mu)),
                                        polars[i].cofactors[k], lame.lambda * swelling);
            }
            push_simplex(batch, 3, stress, gradient);
            energy += batch.weight * rest_measure(batch) * density;
        }
    return lanes_sum(energy);
}

/* Of a symmetric matrix. */
static void drop_negative_eigenvalues(Lanes3 matrix[3]) {
    Lanes zero = splat(0), one = splat(1), values[3];
    Lanes3 vectors[3];
    diagonalize(matrix, (Lanes3[]){{one, zero, zero}, {zero, one, zero}, {zero, zero, one}}, values,
                vectors);
    for (int k = 0; k < 3; k++)
        add_dyad(matrix, scale3(vectors[k], lanes_max(-values[k], zero)), vectors[k]);
}

static void hessian(const Slice *slice, const Double4 *points, Curvature curvature,
                    double *blocks) {
    Lame lame = lame_of(slice->term, 3);
    Batch batch = batch_at(slice, 0, 4, TETRAHEDRON_DATA);
    Lanes3 f[3];
    deformation_gradient(batch, 3, points, f);
    Stretches stretches = decompose_spatial(f);
    const Lanes *s = stretches.values;
    Lanes tension = lame.lambda * (s[0] * s[1] * s[2] - 1), shear = splat(2 * lame.mu);

    /* The second derivatives by the singular values. */
    Lanes3 scaling[3] = {{shear, tension * s[2], tension * s[1]},
                         {tension * s[2], shear, tension * s[0]},
                         {tension * s[1], tension * s[0], shear}};
    Lanes3 areas = {s[1] * s[2], s[2] * s[0], s[0] * s[1]};
    add_dyad(scaling, scale3(areas, splat(lame.lambda)), areas);
    if (curvature == PROJECTED_CURVATURE)
        drop_negative_eigenvalues(scaling);

    Modulus moduli[3][3];
    for (int k = 0; k < 3; k++) {
        int i = (k + 1) % 3, j = (k + 2) % 3;
        Lanes flip = shear - tension * s[k],
              twist = shear * (1 - 2 / lanes_max(s[i] + s[j], splat(1e-6))) + tension * s[k];
        if (curvature == PROJECTED_CURVATURE)
            flip = lanes_max(flip, splat(0)), twist = lanes_max(twist, splat(0));
        const Lanes row[3] = {scaling[i].x, scaling[i].y, scaling[i].z};
        moduli[i][i] = (Modulus){.same = row[i]};
        moduli[i][j] = moduli[j][i] = (Modulus){(flip + twist) / 2, (flip - twist) / 2, row[j]};
    }
    add_moduli(batch, 3, &stretches, moduli, blocks);
}

const TermKind SIMD_NAME(solid_term) = {.data_count = TETRAHEDRON_DATA,
                                        .prepare = simplex_prepare,
                                        .constant_block = constant_block,
                                        .evaluate = evaluate,
                                        .hessian = hessian};
