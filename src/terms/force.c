/* A constant force on a vertex, from the array of Vec3 in context. Its energy is 0 at rest. */
#include "terms/batch.h"

enum {
    FORCE = 0,
    ORIGIN = 3,
    PARAMETERS = 6
};

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices,
                    double *parameters) {
    memcpy(&parameters[FORCE], (const Vec3 *)term->context + vertices[0], sizeof(Vec3));
    memcpy(&parameters[ORIGIN], &rest[vertices[0]], sizeof(Vec3));
}

static void stiffness(const Term *term, const double *parameters, double *block) {
    (void)term, (void)parameters;
    block[0] = 0;
}

static double evaluate(const Run *run, const Double4 *points, Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, run, 1, PARAMETERS) {
        Lanes3 slope = scale3(vector_parameter(batch, FORCE), -batch.weight);
        energy += dot3(slope, sub3(vertex_of(batch, 0, points), vector_parameter(batch, ORIGIN)));
        push_vertex(batch, 0, gradient, slope);
    }
    return lanes_sum(energy);
}

const ConstraintKind SIMD_NAME(force_kind) = {.parameter_count = PARAMETERS,
                                              .prepare = prepare,
                                              .stiffness = stiffness,
                                              .evaluate = evaluate};
