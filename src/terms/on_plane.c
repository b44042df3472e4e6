/* A vertex against a given plane. */
#include "terms/batch.h"

typedef struct OnPlane {
    double plane[6];
} OnPlane;

static const Parameter parameters[] = {{"plane", FIELD(OnPlane, plane), .unit = "length",
                                        .required = true, .help = "a point and a normal"},
                                       {0}};

static Status set_up(Term *term, const TermSetup *setup) {
    return vec3_length(vec3_of(&PARAMETERS(OnPlane, term)->plane[3])) > 0
               ? ANDIAMO_OK
               : BAD_INPUT("the plane's normal has no length");
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    const double *plane = PARAMETERS(OnPlane, slice->term)->plane;
    Lanes3 origin = splat3(vec3_of(plane)), normal = splat3(vec3_of(plane + 3));
    Lanes energy = {0};
    normal = scale3(normal, 1 / length3(normal));
    FOR_EACH_BATCH(batch, slice, 1, 0) {
        Lanes height = dot3(sub3(vertex_of(batch, 0, points), origin), normal);
        energy += batch.weight * height * height;
        push_vertex(batch, 0, gradient, scale3(normal, batch.weight * height));
    }
    return lanes_sum(energy) / 2;
}

const TermKind SIMD_NAME(on_plane_term) = {.name = "on_plane",
                                           .parameters = parameters,
                                           .stencil = EACH_VERTEX,
                                           .anchors = true,
                                           .set_up = set_up,
                                           .evaluate = evaluate,
                                           .constant_block = identity_block};
