/* Minimum degree (CAMD) is ten times quicker than nested dissection (METIS), so the latter runs
 * only where factoring would cost more than it does: on large solids and parameterizations. */
#include "linear/cholesky/ordering.h"

#include <camd.h>
#include <math.h>
#include <metis.h>

/* Multiplications in the factorization, for each entry of the matrix, that take as long as METIS.
 */
static const double dissection_threshold = 2e4;

/* A changing matrix is factored at least about this often, under one order. */
static const double changing_factorizations = 4;

static Status minimum_degree(const Sparse *matrix, const bool *kept, LocalIndex *order,
                             double *multiplications) {
    SCRATCH(scratch);
    LocalIndex size = matrix->row_count;
    int *start = NEW(&scratch, int, size + 1), *stages = NEW(&scratch, int, size);
    TRY(pool_status(&scratch));
    bool any_eliminated = false;
    for (LocalIndex row = 0; row <= size; row++)
        start[row] = (int)matrix->start[row];
    for (LocalIndex row = 0; row < size; row++) {
        stages[row] = kept && kept[row];
        any_eliminated |= !stages[row];
        order[row] = row;
    }
    if (!any_eliminated)
        return ANDIAMO_OK;
    double control[CAMD_CONTROL], info[CAMD_INFO];
    camd_defaults(control);
    /* Rows that are dense only as all others are, in a Schur complement, must still be ordered. */
    control[CAMD_DENSE] = fmax(control[CAMD_DENSE], 4 * start[size] / pow(size, 1.5));
    int result = camd_order(size, start, matrix->columns, order, control, info, stages);
    *multiplications = info[CAMD_NMULTSUBS_LDL];
    if (result >= CAMD_OK)
        return ANDIAMO_OK;
    return FAILURE(result == CAMD_OUT_OF_MEMORY ? "out of memory while ordering the matrix"
                                                : "ordering the matrix failed");
}

/* Orders anew the eliminated rows, which are at the front of order. */
static Status nested_dissection(const Sparse *matrix, const bool *kept, LocalIndex *order) {
    SCRATCH(scratch);
    LocalIndex size = matrix->row_count;
    idx_t *start = NEW_ZEROED(&scratch, idx_t, size + 1), count = 0;
    idx_t *neighbours = NEW(&scratch, idx_t, matrix->start[size]);
    idx_t *nodes = NEW(&scratch, idx_t, size), *sequence = NEW(&scratch, idx_t, size);
    LocalIndex *rows = NEW(&scratch, LocalIndex, size);
    TRY(pool_status(&scratch));
    for (LocalIndex row = 0; row < size; row++) {
        rows[count] = row;
        nodes[row] = kept && kept[row] ? -1 : count++;
    }
    for (idx_t node = 0, at = 0; node < count; start[++node] = at)
        for (int64_t k = matrix->start[rows[node]]; k < matrix->start[rows[node] + 1]; k++)
            if (nodes[matrix->columns[k]] >= 0 && matrix->columns[k] != rows[node])
                neighbours[at++] = nodes[matrix->columns[k]];
    if (METIS_NodeND(&count, start, neighbours, NULL, NULL, sequence, nodes) != METIS_OK)
        return FAILURE("METIS failed to order the matrix");
    for (idx_t k = 0; k < count; k++)
        order[k] = rows[sequence[k]];
    return ANDIAMO_OK;
}

Status order_rows(const Sparse *matrix, const bool *kept, bool changing, LocalIndex *order) {
    int64_t entries = matrix->start[matrix->row_count];
    double multiplications = 0;
    if (entries > INT_MAX / 2)
        return BAD_INPUT("one rank's matrix is too large for a direct solve; use multigrid");
    TRY(minimum_degree(matrix, kept, order, &multiplications));
    multiplications *= changing ? changing_factorizations : 1;
    if (multiplications > dissection_threshold * (double)entries)
        return nested_dissection(matrix, kept, order);
    return ANDIAMO_OK;
}
