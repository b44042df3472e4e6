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

INLINE Strip3 load_part(const Float8 vector[3], int part) {
    return (Strip3){{PART(vector[0]), PART(vector[1]), PART(vector[2])}};
}

INLINE Strip dot_strips(Strip3 a, Strip3 b) {
    return a.axes[0] * b.axes[0] + a.axes[1] * b.axes[1] + a.axes[2] * b.axes[2];
}

INLINE Strip3 divide_by_diagonal(const Band *band, int part, Strip3 vector) {
    Strip3 quotient;
    for (int i = 0; i < 3; i++)
        quotient.axes[i] = dot_strips(load_part(band->inverse[i], part), vector);
    return quotient;
}

static void multiply(const BlockChunk *chunk, Band *band, const Float4 *directions,
                     StepProducts *products) {
    Strip pq = {0}, rq = {0}, qq = {0};
    FOR_EACH_PART(chunk, band) {
        Strip sums[3][3] = {0};
        const Blocks *end = &chunk->blocks[chunk->start[index + 1]];
        for (const Blocks *blocks = &chunk->blocks[chunk->start[index]]; blocks < end; blocks++) {
            Strip3 vector = gather_strip(directions, &blocks->columns[part * STRIP_ROWS]);
            for (int j = 0; j < 3; j++)
                for (int i = 0; i < 3; i++)
                    sums[j][i] += PART(blocks->values[j][i]) * vector.axes[j];
        }
        Strip3 product;
        for (int i = 0; i < 3; i++)
            product.axes[i] = PART(band->product[i]) = sums[0][i] + sums[1][i] + sums[2][i];
        Strip3 quotient = divide_by_diagonal(band, part, product);
        pq += dot_strips(load_part(band->direction, part), product);
        rq += dot_strips(load_part(band->residual, part), quotient);
        qq += dot_strips(product, quotient);
    }
    *products = (StepProducts){sum_of(pq), sum_of(rq), sum_of(qq), products->rr};
}

static double advance(const BlockChunk *chunk, Band *band, Float4 *directions, const Float4 *moves,
                      float length, float turn) {
    Strip rr = {0};
    FOR_EACH_PART(chunk, band) {
        Strip3 residual;
        for (int i = 0; i < 3; i++) {
            PART(band->solution[i]) += length * PART(band->direction[i]);
            residual.axes[i] = PART(band->residual[i]) -= length * PART(band->product[i]);
        }
        Strip3 direction = divide_by_diagonal(band, part, residual);
        Strip3 move = gather_strip(moves, &band->aggregates[part * STRIP_ROWS]);
        for (int i = 0; i < 3; i++)
            direction.axes[i] += move.axes[i];
        rr += dot_strips(residual, direction);
        for (int i = 0; i < 3; i++)
            PART(band->direction[i]) = direction.axes[i] += turn * PART(band->direction[i]);
        scatter_strip(direction, &chunk->blocks[chunk->start[index]].columns[part * STRIP_ROWS],
                      directions);
    }
    return sum_of(rr);
}

const BlockKernels SIMD_NAME(block_kernels) = {multiply, advance};
