/* A vertex against a point, from the Anchors in context: inertia, and pins by penalty. */
#include "energy/contexts.h"
#include "terms/batch.h"

enum {
    WEIGHT,
    TARGET,
    PARAMETERS = TARGET + 3
};

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices,
                    double *parameters) {
    (void)rest;
    const Anchors *anchors = term->context;
    int64_t at = anchors->listed ? find_sorted(anchors->listed, anchors->listed_count, vertices[0])
                                 : vertices[0];
    parameters[WEIGHT] = anchors->weights ? anchors->weights[at] : 1;
    memcpy(&parameters[TARGET], &anchors->targets[at], sizeof(Vec3));
}

static void stiffness(const Term *term, const double *parameters, double *block) {
    (void)term;
    block[0] = parameters[WEIGHT];
}

static double evaluate(const Run *run, const Double4 *points, Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, run, 1, PARAMETERS) {
        Lanes3 offset = sub3(vertex_of(batch, 0, points), vector_parameter(batch, TARGET));
        Lanes3 force = scale3(offset, batch.weight * batch.parameters[WEIGHT]);
        energy += dot3(force, offset);
        push_vertex(batch, 0, gradient, force);
    }
    return lanes_sum(energy) / 2;
}

const ConstraintKind SIMD_NAME(anchor_kind) = {.parameter_count = PARAMETERS,
                                               .prepare = prepare,
                                               .stiffness = stiffness,
                                               .evaluate = evaluate};
