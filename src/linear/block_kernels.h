/* The two passes of a step of conjugate gradients, over one chunk. */
#pragma once

#include "base/simd.h"
#include "energy/sliced_matrix.h"

/* The rows of a band, by axis. */
typedef struct Band {
    Float8 inverse[3][3]; /* D⁻¹, of the diagonal blocks. */
    Float8 solution[3], residual[3], direction[3], product[3];
    LocalIndex aggregates[BAND_ROWS]; /* Of the coarse level. */
} Band;

/* Of the residual r, the direction p and its product q with the matrix. */
typedef struct StepProducts {
    double pq, rq, qq, rr; /* The last three have the preconditioner between them. */
} StepProducts;

/* `directions` is a copy of the bands', by the matrix's columns, and one more. */
typedef struct BlockKernels {
    /* Finds q, and all products but rr, with only D⁻¹ for the preconditioner. */
    void (*multiply)(const BlockChunk *chunk, Band *bands, const Float4 *directions,
                     StepProducts *products);
    /* Goes that length along p, and makes p = z + turn p. Here z is D⁻¹r, plus the move of the
     * row's aggregate. Returns r·z. */
    double (*advance)(const BlockChunk *chunk, Band *bands, Float4 *directions, const Float4 *moves,
                      float length, float turn);
} BlockKernels;

SIMD_DECLARE(BlockKernels, block_kernels);
