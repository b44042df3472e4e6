/* A vertex against its closest point on the Surface in context. Its violation is the distance. */
#include "mesh/surface.h"
#include "terms/batch.h"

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

const TermKind SIMD_NAME(reference_term) = {.name = "reference",
                                            .stencil = EACH_VERTEX,
                                            .uses_reference = true,
                                            .anchors = true,
                                            .memo_size = sizeof(SurfaceMemo),
                                            .constant_block = identity_block,
                                            .evaluate = evaluate};
