/* The caller's own projection, from the AndiamoConstraint in context. */
#include "terms/fit.h"

typedef struct Projection {
    bool relative;
    const GlobalIndex *file_indices;
} Projection;

static const Parameter parameters[] = {
    {"relative", FIELD(Projection, relative), .help = "it gets the points less their mean"}, {0}};

static Status set_up(Term *term, const TermSetup *setup) {
    PARAMETERS(Projection, term)->file_indices = setup->domain->file_indices;
    term->context = setup->constraint;
    term->anchors = !PARAMETERS(Projection, term)->relative;
    return ANDIAMO_OK;
}

static void prepare(const Term *term, const Vec3 *rest, const LocalIndex *vertices, double *data) {
    for (int k = 0; k < term->arity; k++)
        data[k] = (double)PARAMETERS(Projection, term)->file_indices[vertices[k]];
}

static void constant_block(const Term *term, const double *data, double *block) {
    (PARAMETERS(Projection, term)->relative ? centring_block : identity_block)(term, data, block);
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    const AndiamoConstraint *user = slice->term->context;
    bool relative = PARAMETERS(Projection, slice->term)->relative;
    Vec3 own[MAX_CELL_SIZE], projected[MAX_CELL_SIZE];
    int64_t vertices[MAX_CELL_SIZE];
    int arity = slice->term->arity;
    double energy = 0;
    own[0] = vec3(0, 0, 0);
    for (int i = 0; i < slice->count; i++) {
        gather(slice, i, points, own);
        if (relative)
            centre(arity, own);
        for (int k = 0; k < arity; k++) {
            vertices[k] = (int64_t)slice->data[slice_slot(simd_lanes(), i, k, arity)];
            projected[k] = own[k];
        }
        user->projection(arity, vertices, (double *)projected, user->projection_context);
        for (int k = 0; k < arity; k++)
            own[k] = vec3_sub(own[k], projected[k]);
        if (relative)
            centre(arity, own);
        energy += scatter(slice, i, own, gradient);
    }
    return energy;
}

const TermKind SIMD_NAME(user_term) = {.name = "projection",
                                       .parameters = parameters,
                                       .calls_user = true,
                                       .set_up = set_up,
                                       .data_per_vertex = 1,
                                       .prepare = prepare,
                                       .evaluate = evaluate,
                                       .constant_block = constant_block};
