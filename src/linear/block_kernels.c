#include "linear/block_kernels.h"

#include "linear/strips.h"

enum {
    PARTS = BAND_ROWS / STRIP_ROWS
};

/* One strip of a band's rows. */
#define PART(vector) (((Strip *)&(vector))[part])

#define FOR_EACH_PART(chunk, band)                                                                 \
    for (int index = 0; index < (chunk)->band_count; index++, (band)++)                            \
        for (int part = 0; part < PARTS; part++)

INLINE double sum_of(Strip strip) {
    double sum = 0;
    for (int i = 0; i < STRIP_ROWS; i++)
        sum += strip[i];
    return sum;
}

static double turn(const BlockChunk *chunk, Band *band, PassInput input) {
    FOR_EACH_PART(chunk, band) {
        Strip3 direction;
        for (int i = 0; i < 3; i++)
            direction.axes[i] = PART(band->direction[i]) =
                PART(band->smoothed[i]) + input.factor * PART(band->direction[i]);
        scatter_strip(direction, &chunk->blocks[chunk->start[index]].columns[part * STRIP_ROWS],
                      input.directions);
    }
    return 0;
}

static double multiply(const BlockChunk *chunk, Band *band, PassInput input) {
    Strip dot = {0};
    FOR_EACH_PART(chunk, band) {
        Strip sums[3][3] = {0};
        const Blocks *end = &chunk->blocks[chunk->start[index + 1]];
        for (const Blocks *blocks = &chunk->blocks[chunk->start[index]]; blocks < end; blocks++) {
            Strip3 vector = gather_strip(input.directions, &blocks->columns[part * STRIP_ROWS]);
            for (int j = 0; j < 3; j++)
                for (int i = 0; i < 3; i++)
                    sums[j][i] += PART(blocks->values[j][i]) * vector.axes[j];
        }
        for (int i = 0; i < 3; i++) {
            PART(band->product[i]) = sums[0][i] + sums[1][i] + sums[2][i];
            dot += PART(band->product[i]) * PART(band->direction[i]);
        }
    }
    return sum_of(dot);
}

static double advance(const BlockChunk *chunk, Band *band, PassInput input) {
    Strip dot = {0};
    FOR_EACH_PART(chunk, band) {
        Strip residual[3], square = {0};
        for (int i = 0; i < 3; i++) {
            PART(band->solution[i]) += input.factor * PART(band->direction[i]);
            residual[i] = PART(band->residual[i]) -= input.factor * PART(band->product[i]);
        }
        for (int i = 0; i < 3; i++) {
            Strip smoothed = {0};
            for (int j = 0; j < 3; j++)
                smoothed += PART(band->inverse[i][j]) * residual[j];
            PART(band->smoothed[i]) = smoothed;
            square += smoothed * residual[i];
        }
        dot += square;
    }
    return sum_of(dot);
}

const BlockKernels SIMD_NAME(block_kernels) = {turn, multiply, advance};
