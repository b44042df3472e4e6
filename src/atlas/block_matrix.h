/* A positive definite matrix with two rows for each vertex, assembled from triples of vertices, and
 * its factor. Vertices from `size` on are held, and have no rows. */
#pragma once

#include "base/vec2.h"
#include "linear/cholesky/factor.h"

typedef LocalIndex Triple[3];

typedef struct BlockMatrix {
    Pool memory;
    LocalIndex size;
    Sparse rows;
    double *scales; /* That bring the diagonal to 1, for the factor's single precision. */
    Factor factor;
} BlockMatrix;

/* Lays out the entries anew. The matrix is zeroed, or has been laid out before. */
Status block_matrix_lay_out(BlockMatrix *matrix, LocalIndex size, const Triple *triples,
                            int64_t count);
void block_matrix_release(BlockMatrix *matrix);

void block_matrix_clear(BlockMatrix *matrix);

/* Adds each of the vectors on the triple times its own transpose. */
void block_matrix_add(BlockMatrix *matrix, const Triple triple, int count, Vec2 (*vectors)[3]);

/* Overwrites the entries. */
Status block_matrix_factor(BlockMatrix *matrix);

/* Replaces up to three right sides by their solutions. */
void block_matrix_solve(BlockMatrix *matrix, int count, Vec2 *const *columns);
