/* The passes of conjugate gradients over one chunk. Each returns its share of a product. */
#pragma once

#include "base/simd.h"
#include "energy/sliced_matrix.h"

/* The rows of a band, by axis. */
typedef struct Band {
    Float8 inverse[3][3]; /* Of the diagonal blocks. */
    Float8 solution[3], residual[3], smoothed[3], direction[3], product[3];
} Band;

typedef struct PassInput {
    Float4 *directions; /* A copy of the bands', by the matrix's columns, and one more. */
    float factor;
} PassInput;

typedef double BlockPass(const BlockChunk *chunk, Band *bands, PassInput input);

typedef struct BlockKernels {
    BlockPass *turn;     /* direction = smoothed + factor direction */
    BlockPass *multiply; /* product = matrix direction. Gives direction · product. */
    BlockPass *advance;  /* By the factor, along the direction. Gives residual · smoothed. */
} BlockKernels;

SIMD_DECLARE(BlockKernels, block_kernels);
