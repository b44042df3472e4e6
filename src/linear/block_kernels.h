/* The two passes of a step of conjugate gradients, over one chunk. */
#pragma once

#include "base/simd.h"
#include "energy/sliced_matrix.h"

/* The rows of a band, by axis. */
typedef struct Band {
    Float8 inverse[3][3]; /* D⁻¹, of the diagonal blocks. */
    Float8 solution[3], residual[3], direction[3], product[3];
} Band;

/* Of the residual r, the direction p and its product q with the matrix. */
typedef struct StepProducts {
    double pq, rq, qq, rr; /* The last three have D⁻¹ between them. */
} StepProducts;

/* `directions` is a copy of the bands', by the matrix's columns, and one more. */
typedef struct BlockKernels {
    /* Finds q, and all products but rr. */
    void (*multiply)(const BlockChunk *chunk, Band *bands, const Float4 *directions,
                     StepProducts *products);
    /* Goes that length along p, and makes p = D⁻¹r + turn p. Returns rr. */
    double (*advance)(const BlockChunk *chunk, Band *bands, Float4 *directions, float length,
                      float turn);
} BlockKernels;

SIMD_DECLARE(BlockKernels, block_kernels);
