/* A distributed symmetric matrix of 3 by 3 blocks in single precision, laid out for products in
 * vector lanes (Kreutzer et al. 2014). The rows of a chunk are sorted by their lengths, and each
 * eight of them make a band, which is padded to its longest. */
#pragma once

#include "base/vectors.h"
#include "partition/halo.h"

enum {
    BAND_ROWS = 8,
    CHUNK_BANDS = 32,
    CHUNK_ROWS = CHUNK_BANDS * BAND_ROWS
};

/* It is added in the row of its first end and the column of its second, and its transpose the other
 * way round, also where the two are one. */
typedef struct Summand {
    PetscInt ends[2]; /* The domain's numbers. */
    float values[9];  /* By rows. */
} Summand;

typedef struct Summands {
    int64_t count;
    const Summand *items;
    bool is_shared; /* Whether an end may be another rank's. */
} Summands;

/* One block of each row of a band. A band's first has the diagonal blocks. */
typedef struct Blocks {
    LocalIndex columns[BAND_ROWS]; /* The owned ones count first, and then the ghosts. */
    Float8 values[3][3];           /* By column, and by row. */
} Blocks;

typedef struct BlockChunk {
    int band_count;
    int64_t start[CHUNK_BANDS + 1];
    Blocks *blocks;
} BlockChunk;

typedef struct SlicedMatrix {
    Pool memory;
    MPI_Comm comm;
    LocalIndex row_count, chunk_count;
    LocalIndex column_count; /* With the ghosts. Padding has this for its column. */
    BlockChunk *chunks;
    Halo halo; /* For a Float4 at each vertex. */
    int64_t *link_start;
    struct Link *links; /* The summands of each row. */
} SlicedMatrix;

/* The band counts through all chunks. Its columns there are its rows. */
static inline const Blocks *band_diagonal(const SlicedMatrix *matrix, int64_t band) {
    const BlockChunk *chunk = &matrix->chunks[band / CHUNK_BANDS];
    return &chunk->blocks[chunk->start[band % CHUNK_BANDS]];
}

/* Makes the pattern of the owned rows. The summands must outlive the matrix. Collective. */
Status sliced_matrix_create(SlicedMatrix *matrix, const Domain *domain, const Summands *runs,
                            int64_t count);

/* Takes the summands' present values. Local. */
void sliced_matrix_sum(const SlicedMatrix *matrix);

void sliced_matrix_release(SlicedMatrix *matrix);
