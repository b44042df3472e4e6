/* A pressure on a triangle, along its present normal.
 *
 * Its work is the pressure times the volume that the triangle sweeps. At a free rim that depends on
 * the path, and the gradient is the true force only where the path is short. So the path runs from
 * the rest shape to the points in context, and on from there. */
#include "partition/borders.h"
#include "terms/batch.h"

enum {
    CORNERS = 0,
    SWEPT = 9,
    DATA
};

typedef struct Pressure {
    double pressure;
} Pressure;

static const Parameter parameters[] = {{"pressure", FIELD(Pressure, pressure),
                                        .unit = "force/length²", RANGE(-1e30, 1e30),
                                        .required = true, .help = "along each face's normal"},
                                       {0}};

/* The mean move, times the area vector's mean over the straight path. */
INLINE Lanes sweep(const Lanes3 from[3], const Lanes3 to[3], Lanes3 slopes[3]) {
    Lanes3 move = {0}, sides[2], changes[2];
    for (int k = 0; k < 3; k++)
        move = add_scaled3(move, sub3(to[k], from[k]), splat(1.0 / 3));
    for (int k = 0; k < 2; k++) {
        sides[k] = sub3(from[k + 1], from[0]);
        changes[k] = sub3(sub3(to[k + 1], to[0]), sides[k]);
    }
    Lanes3 area = add_scaled3(scale3(cross3(add_scaled3(sides[0], changes[0], splat(0.5)),
                                            add_scaled3(sides[1], changes[1], splat(0.5))),
                                     splat(0.5)),
                              cross3(changes[0], changes[1]), splat(1.0 / 24));
    Lanes3 third = scale3(area, splat(1.0 / 3)), quarter = scale3(move, splat(0.25));
    Lanes3 first = cross3(add_scaled3(sides[1], changes[1], splat(2.0 / 3)), quarter),
           second = cross3(quarter, add_scaled3(sides[0], changes[0], splat(2.0 / 3)));
    slopes[0] = sub3(third, add3(first, second));
    slopes[1] = add3(third, first);
    slopes[2] = add3(third, second);
    return dot3(move, area);
}

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices, double *data) {
    const Vec3 *points = term->context ? term->context : rest;
    Lanes3 from[3], to[3], slopes[3];
    for (int k = 0; k < 3; k++) {
        from[k] = splat3(rest[vertices[k]]), to[k] = splat3(points[vertices[k]]);
        memcpy(&data[CORNERS + 3 * k], &points[vertices[k]], sizeof(Vec3));
    }
    data[SWEPT] = sweep(from, to, slopes)[0];
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, 3, DATA) {
        Lanes3 from[3], to[3], slopes[3];
        Lanes factor = -PARAMETERS(Pressure, slice->term)->pressure * batch.weight;
        for (int k = 0; k < 3; k++)
            from[k] = vector_data(batch, CORNERS + 3 * k), to[k] = vertex_of(batch, k, points);
        energy += factor * (batch.data[SWEPT] + sweep(from, to, slopes));
        for (int k = 0; k < 3; k++)
            push_vertex(batch, k, gradient, scale3(slopes[k], factor));
    }
    return lanes_sum(energy);
}

static const TermKind within_fixed_rims = {
    .role = LOAD, .extra_lengths = 1, .data_count = DATA, .prepare = prepare, .evaluate = evaluate};

/* Without a free rim the path does not matter, and the solve needs no rounds. */
static Status set_up(Term *term, const TermSetup *setup) {
    SCRATCH(scratch);
    Borders rims = {0};
    TRY(borders_create(&scratch, setup->domain, setup->elements, &rims));
    int64_t loose = rims.tangles.count;
    for (int64_t i = 0; i < rims.side_count; i++)
        loose += !setup->fixed[rims.sides[i][0]];
    if (total_count(setup->domain->comm, loose) == 0)
        term->kind = &within_fixed_rims;
    return ANDIAMO_OK;
}

const TermKind SIMD_NAME(pressure_term) = {.name = "pressure",
                                           .parameters = parameters,
                                           .stencil = EACH_TRIANGLE,
                                           .role = LOAD,
                                           .extra_lengths = 1,
                                           .set_up = set_up,
                                           .data_count = DATA,
                                           .lagged = true,
                                           .prepare = prepare,
                                           .evaluate = evaluate};
