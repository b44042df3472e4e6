/* The caller's own projection. */
#include "terms/fit.h"

typedef struct Projection {
    bool relative;
    const GlobalIndex *file_indices;
} Projection;

static const Parameter parameters[] = {
    {"relative", FIELD(Projection, relative), .help = "it gets the points less their mean"}, {0}};

static Status set_up(Term *term, const TermSetup *setup) {
    PARAMETERS(Projection, term)->file_indices = setup->domain->file_indices;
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

static void fit(const Slice *slice, int i, int count, Vec3 *points) {
    const AndiamoConstraint *user = slice->term->constraint;
    Vec3 projected[MAX_CELL_SIZE];
    int64_t vertices[MAX_CELL_SIZE];
    vertices[0] = 0;
    for (int k = 0; k < count; k++)
        projected[k] = points[k], vertices[k] = (int64_t)slice->data[vertex_slot(slice, i, k)];
    user->projection(count, vertices, (double *)projected, user->projection_context);
    for (int k = 0; k < count; k++)
        points[k] = vec3_sub(points[k], projected[k]);
    if (!slice->term->anchors)
        centre(count, points);
}

const TermKind SIMD_NAME(user_term) = {.name = "projection",
                                       .parameters = parameters,
                                       .calls_user = true,
                                       .set_up = set_up,
                                       .data_per_vertex = 1,
                                       .prepare = prepare,
                                       .evaluate = evaluate_fits,
                                       .fit = fit,
                                       .constant_block = constant_block};
