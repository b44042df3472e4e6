/* The projected Hessian as a SlicedMatrix. It is made for contact, which wants a new one at every
 * step and a new pattern in every round, so it spares all that a factor would need. */
#pragma once

#include "energy/energy.h"
#include "energy/sliced_matrix.h"

/* Start with zeros. */
typedef struct BlockHessian {
    SlicedMatrix matrix;
    double scale;     /* By which the matrix has been multiplied, to suit single precision. */
    int64_t revision; /* The energy's, when the pattern was made. */
    struct BlockGroup {
        Pool memory;
        struct TileBlocks *tiles;
    } groups[2];   /* Of the energy, and of its changing terms. */
    Pool memory;   /* For the next. */
    List received; /* The blocks that other ranks have summed. */
} BlockHessian;

/* Takes the changing terms at x, and the others too if `whole`. It must be whole at first, and
 * whenever the scale has changed. Collective. */
Status block_hessian_assemble(BlockHessian *hessian, const Energy *energy, const double *x,
                              bool whole);

/* Of the diagonal blocks without the changing terms, and with the scale. They count only this
 * rank's elements, and are added to an array of the owned vertices. Local. */
void block_hessian_add_traces(const BlockHessian *hessian, const Energy *energy, double *traces);

void block_hessian_release(BlockHessian *hessian);
