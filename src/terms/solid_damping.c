/* Damping of a tetrahedron, with the density (μ |ΔE|² + λ/2 ΔJ²) / tau for the changes of Green's
 * strain E and of the volume ratio J since the step's origin. The trace of ΔE in place of ΔJ would
 * make rubber far too viscous at large strain. */
#include "terms/deformation.h"
#include "terms/elasticity.h"

enum {
    METRIC = TETRAHEDRON_DATA, /* FᵀF at the origin, by pair_index. */
    VOLUME = METRIC + 6,
    DATA
};

static void find_strains(const Vec3 points[4], const double *data, double *strains) {
    Vec3 f[3] = {0};
    for (int i = 0; i < 3; i++) {
        for (int k = 0; k < 3; k++)
            f[i] =
                vec3_add(f[i], vec3_scale(vec3_sub(points[k + 1], points[0]), data[1 + 3 * k + i]));
        for (int j = 0; j <= i; j++)
            strains[METRIC + pair_index(i, j)] = vec3_dot(f[i], f[j]);
    }
    strains[VOLUME] = vec3_dot(f[0], vec3_cross(f[1], f[2]));
}

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices, double *data) {
    History history = history_of(term, vertices);
    double last[DATA], before[DATA];
    simplex_prepare(term, rest, vertices, data);
    find_strains(history.last, data, last);
    find_strains(history.before, data, before);
    for (int k = METRIC; k < DATA; k++)
        data[k] = at_origin(&history, last[k], before[k]);
}

static void constant_block(const Term *term, const double *data, double *block) {
    Lame lame = lame_of(term, 3);
    tetrahedron_block(term, data, block);
    for (int i = 0; i < 16; i++)
        block[i] *= (2 * lame.mu + 3 * lame.lambda) * rate_factor(term);
}

typedef struct Flow {
    Lanes3 f[3], cofactors[3];
    Lanes3 stress[3]; /* 2μ ΔE */
    Lanes tension;    /* λ ΔJ */
    Lanes density;
} Flow;

INLINE Flow find_flow(Batch batch, Lame lame, const Double4 *points) {
    Flow flow = {0};
    deformation_gradient(batch, 3, points, flow.f);
    for (int i = 0; i < 3; i++) {
        Lanes row[3];
        for (int j = 0; j < 3; j++)
            row[j] = (dot3(flow.f[i], flow.f[j]) - batch.data[METRIC + pair_index(i, j)]) / 2;
        Lanes3 change = {row[0], row[1], row[2]};
        flow.stress[i] = scale3(change, splat(2 * lame.mu));
        flow.density += lame.mu * dot3(change, change);
        flow.cofactors[i] = cross3(flow.f[(i + 1) % 3], flow.f[(i + 2) % 3]);
    }
    Lanes swelling = dot3(flow.f[0], flow.cofactors[0]) - batch.data[VOLUME];
    flow.tension = lame.lambda * swelling;
    flow.density += flow.tension * swelling / 2;
    return flow;
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    Lame lame = lame_of(slice->term, 3);
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, 4, DATA) {
        Flow flow = find_flow(batch, lame, points);
        Lanes3 stress[3];
        for (int k = 0; k < 3; k++)
            stress[k] =
                add_scaled3(combine3(flow.f, flow.stress[k]), flow.cofactors[k], flow.tension);
        batch.weight *= rate_factor(slice->term);
        push_simplex(batch, 3, stress, gradient);
        energy += batch.weight * rest_measure(batch) * flow.density;
    }
    return lanes_sum(energy);
}

/* The projected one is Gauss-Newton's. */
static void hessian(const Slice *slice, const Double4 *points, Curvature curvature,
                    double *blocks) {
    Lame lame = lame_of(slice->term, 3);
    Batch batch = batch_at(slice, 0, 4, DATA);
    Flow flow = find_flow(batch, lame, points);
    Lanes weight = batch.weight * rest_measure(batch) * rate_factor(slice->term);
    Lanes3 hats[4] = {0}, images[4], normals[4], spread[3] = {0};
    for (int k = 0; k < 3; k++) {
        hats[k + 1] = vector_data(batch, 1 + 3 * k);
        hats[0] = sub3(hats[0], hats[k + 1]);
        add_dyad(spread, flow.f[k], flow.f[k]);
    }
    for (int a = 0; a < 4; a++) {
        images[a] = combine3(flow.f, hats[a]);
        normals[a] = combine3(flow.cofactors, hats[a]);
        for (int b = 0; b <= a; b++) {
            Lanes3 *rows = batch_hessian(blocks, a, b);
            for (int i = 0; i < 3; i++)
                rows[i] = scale3(spread[i], weight * lame.mu * dot3(hats[a], hats[b]));
            add_dyad(rows, scale3(images[a], weight * lame.mu), images[b]);
            add_dyad(rows, scale3(normals[b], weight * lame.lambda), normals[a]);
            if (curvature != EXACT_CURVATURE)
                continue;
            add_identity(rows, weight * dot3(hats[a], combine3(flow.stress, hats[b])));
            Lanes3 axis = scale3(combine3(flow.f, cross3(hats[a], hats[b])), weight * flow.tension);
            rows[0].y += axis.z, rows[1].z += axis.x, rows[2].x += axis.y;
            rows[1].x -= axis.z, rows[2].y -= axis.x, rows[0].z -= axis.y;
        }
    }
}

const TermKind SIMD_NAME(solid_damping_term) = {.data_count = DATA,
                                                .prepare = prepare,
                                                .constant_block = constant_block,
                                                .evaluate = evaluate,
                                                .hessian = hessian};
