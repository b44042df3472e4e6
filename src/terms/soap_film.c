/* A triangle's area.
 *
 * Area hardly changes as vertices slide along a surface, so at its exact minimum triangles often
 * collapse. A small share of |F - s R|² / 2 for each rest area is therefore added, where R is the
 * nearest rotation and s the film's mean stretch. It vanishes for a scaled copy of the rest shape.
 * That s minimizes the energy, so the gradient may take it as a constant. */
#include "terms/deformation.h"

enum {
    DATA = SIMPLEX_DATA(2),
    STRETCH = 0, /* The sums, both weighted by rest area. */
    REST_AREA,
    SUMS
};

typedef struct SoapFilm {
    double regularity;
} SoapFilm;

static const Parameter parameters[] = {
    {"regularity", FIELD(SoapFilm, regularity), .defaults = {0.01}, RANGE(0, 1),
     .help = "how firmly triangles keep their shapes and relative sizes"},
    {0}};

static Status set_up(Term *term, const TermSetup *setup) {
    term->sum_count = SUMS;
    return ANDIAMO_OK;
}

/* Of F's two singular values. */
INLINE Lanes sum_of_stretches(const Lanes3 f[3], Lanes area) {
    return lanes_sqrt(dot3(f[0], f[0]) + dot3(f[1], f[1]) + 2 * area);
}

static void add_sums(const Slice *slice, const Double4 *points, double *sums) {
    Lanes stretch = {0}, rest_area = {0};
    FOR_EACH_BATCH(batch, slice, 3, DATA) {
        Lanes3 f[3];
        Lanes share = choose(is_element(slice, batch), rest_measure(batch), splat(0));
        deformation_gradient(batch, 2, points, f);
        stretch += share * sum_of_stretches(f, length3(cross3(f[0], f[1]))) / 2;
        rest_area += share;
    }
    sums[STRETCH] += lanes_sum(stretch);
    sums[REST_AREA] += lanes_sum(rest_area);
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    double regularity = PARAMETERS(SoapFilm, slice->term)->regularity;
    double mean = slice->term->sums[STRETCH] / slice->term->sums[REST_AREA];
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, 3, DATA) {
        Lanes3 f[3], stress[3];
        deformation_gradient(batch, 2, points, f);
        Lanes3 normal = cross3(f[0], f[1]);
        Lanes area = length3(normal), stretches = sum_of_stretches(f, area), density = area;
        normal = scale3(normal, choose(area > 0, 1 / area, splat(0)));
        Lanes3 cofactors[2] = {cross3(f[1], normal), cross3(normal, f[0])};
        Lanes factor = choose(stretches > 0, mean / stretches, splat(0));
        for (int k = 0; k < 2; k++) { /* R is F plus its cofactors, over the sum of stretches. */
            Lanes3 distortion = add_scaled3(f[k], add3(f[k], cofactors[k]), -factor);
            stress[k] = add_scaled3(cofactors[k], distortion, splat(regularity));
            density += regularity / 2 * dot3(distortion, distortion);
        }
        push_simplex(batch, 2, stress, gradient);
        energy += batch.weight * rest_measure(batch) * density;
    }
    return lanes_sum(energy);
}

const TermKind SIMD_NAME(soap_film_term) = {.name = "soap_film",
                                            .parameters = parameters,
                                            .role = POTENTIAL,
                                            .prestressed = true,
                                            TRIANGLE_ELEMENTS,
                                            .set_up = set_up,
                                            .add_sums = add_sums,
                                            .evaluate = evaluate};
