/* A vertex against its closest point on the Surface in context. Its violation is the distance. */
#include "mesh/surface.h"
#include "terms/batch.h"

/* Of the weight. A surface of flat triangles shows none of the curvature that resists sliding. */
static const double sliding_share = 0.03;

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    Double4 offsets[MAX_QUERIES], squares = {0};
    double weight = slice->term->weight;
    for (int first = 0; first < slice->count; first += MAX_QUERIES) {
        int count = SMALLER(MAX_QUERIES, slice->count - first);
        SIMD_NAME(surface_kernels)
            .find_offsets(slice->term->context, points, slice->indices + first, count,
                          (SurfaceMemo *)slice->memos + first, offsets, NULL);
        for (int i = 0; i < count; i++) {
            gradient[slice->indices[first + i]] += weight * offsets[i];
            squares += offsets[i] * offsets[i];
        }
    }
    return weight * (squares[0] + squares[1] + squares[2]) / 2;
}

/* A vertex that lies on the surface has no offset to give the normal, and is held all round. */
static void hessian(const Slice *slice, const Double4 *points, Curvature curvature,
                    double *blocks) {
    Double4 offsets[LANES] = {0};
    Lanes3 offset = {0}, *block = batch_hessian(blocks, 0, 0);
    Lanes weight = splat(slice->term->weight);
    SIMD_NAME(surface_kernels)
        .find_offsets(slice->term->context, points, slice->indices, slice->count, slice->memos,
                      offsets, NULL);
    for (int lane = 0; lane < LANES; lane++)
        set_lane3(&offset, lane, VEC3_OF(offsets[lane]));
    Lanes squares = dot3(offset, offset);
    add_dyad(block, offset,
             scale3(offset, choose(squares > 0, (1 - sliding_share) * weight / squares, splat(0))));
    add_identity(block, choose(squares > 0, sliding_share * weight, weight));
}

const TermKind SIMD_NAME(reference_term) = {.name = "reference",
                                            .stencil = EACH_VERTEX,
                                            .uses_reference = true,
                                            .anchors = true,
                                            .memo_size = sizeof(SurfaceMemo),
                                            .constant_block = identity_block,
                                            .evaluate = evaluate,
                                            .hessian = hessian};
