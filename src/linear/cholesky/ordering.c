/* Minimum degree (CAMD) is ten times quicker than nested dissection (METIS), so the latter runs
 * only where factoring would cost more than it does: on large solids and parameterizations.
 * A matrix that is factored only once is first cut into pieces, which threads order side by side.
 */
#include "linear/cholesky/ordering.h"

#include "base/metis_call.h"
#include "linear/cholesky/dissection.h"

#include <camd.h>
#include <math.h>

/* Multiplications in the factorization, for each entry of the matrix, that take as long as METIS.
 */
static const double dissection_threshold = 2e4;

/* A changing matrix is factored at least about this often, under one order. */
static const double changing_factorizations = 4;

/* A piece and the rows that it touches, which are eliminated after it, as CAMD takes them. */
typedef struct Subgraph {
    int size, *start, *columns, *stages;
    LocalIndex *rows; /* Of the matrix, ascending. */
} Subgraph;

static bool extract_subgraph(Pool *pool, const Sparse *matrix, const LocalIndex *rows,
                             LocalIndex count, Subgraph *graph) {
    enum {
        APART,
        TOUCHED,
        OWN
    };
    int *nodes = NEW_ZEROED(pool, int, matrix->row_count), entries = 0, size = 0;
    if (!nodes)
        return false;
    for (LocalIndex i = 0; i < count; i++)
        nodes[rows[i]] = OWN;
    for (LocalIndex row = 0; row < matrix->row_count; row++)
        for (int64_t k = matrix->start[row]; nodes[row] >= OWN && k < matrix->start[row + 1]; k++)
            nodes[matrix->columns[k]] |= TOUCHED, entries++;
    for (LocalIndex row = 0; row < matrix->row_count; row++)
        size += nodes[row] != APART;
    *graph = (Subgraph){size, NEW_ZEROED(pool, int, size + 1), NEW(pool, int, entries),
                        NEW(pool, int, size), NEW(pool, LocalIndex, size)};
    if (pool->refused_bytes)
        return false;
    for (LocalIndex row = 0, node = 0; row < matrix->row_count; row++)
        if (nodes[row] != APART) {
            graph->stages[node] = nodes[row] == TOUCHED;
            graph->rows[node] = row;
            nodes[row] = node++;
        }
    for (int node = 0, at = 0; node < size; graph->start[++node] = at) {
        const int64_t *start = &matrix->start[graph->rows[node]];
        for (int64_t k = start[0]; graph->stages[node] == 0 && k < start[1]; k++)
            graph->columns[at++] = nodes[matrix->columns[k]];
    }
    return true;
}

/* Orders the rows of one piece among themselves. False if memory ran out. */
static bool order_piece(const Sparse *matrix, LocalIndex *rows, LocalIndex count,
                        double *multiplications) {
    SCRATCH(scratch);
    Subgraph graph;
    if (!extract_subgraph(&scratch, matrix, rows, count, &graph))
        return false;
    int *order = NEW(&scratch, int, graph.size);
    double control[CAMD_CONTROL], info[CAMD_INFO];
    camd_defaults(control);
    /* Rows that are dense only as all others are, in a Schur complement, must still be ordered. */
    control[CAMD_DENSE] =
        fmax(control[CAMD_DENSE], 4.0 * graph.start[graph.size] / pow(graph.size, 1.5));
    if (!order || camd_order(graph.size, graph.start, graph.columns, order, control, info,
                             graph.stages) < CAMD_OK)
        return false;
    *multiplications = info[CAMD_NMULTSUBS_LDL];
    for (LocalIndex i = 0; i < count; i++)
        rows[i] = graph.rows[order[i]];
    return true;
}

/* The pieces do not depend on the threads, so neither does the order. */
static Status minimum_degree(const Sparse *matrix, const Piece pieces[MOST_PIECES],
                             LocalIndex *order, double *multiplications) {
    double counts[MOST_PIECES] = {0};
    bool succeeded = true;
#pragma omp parallel for schedule(dynamic) reduction(&& : succeeded) if (pieces[MOST_PIECES / 2].count > 0)
    for (int i = 0; i < MOST_PIECES; i++)
        if (pieces[i].count > 0)
            succeeded &= order_piece(matrix, &order[pieces[i].first], pieces[i].count, &counts[i]);
    for (int i = 0; i < MOST_PIECES; i++)
        *multiplications += counts[i];
    return succeeded ? ANDIAMO_OK : FAILURE("out of memory while ordering the matrix");
}

/* Puts the kept rows last, and returns how many others there are. */
static LocalIndex list_rows(LocalIndex size, const bool *kept, LocalIndex *order) {
    LocalIndex count = 0;
    for (LocalIndex row = 0; row < size; row++)
        if (!kept || !kept[row])
            order[count++] = row;
    for (LocalIndex row = 0, end = count; end < size; row++)
        if (kept && kept[row])
            order[end++] = row;
    return count;
}

/* Orders anew the eliminated rows, which are at the front of order. METIS has global state, so this
 * must stay outside parallel regions. */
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
    if (CALL_METIS(METIS_NodeND(&count, start, neighbours, NULL, NULL, sequence, nodes)) !=
        METIS_OK)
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
    Piece pieces[MOST_PIECES] = {{0, list_rows(matrix->row_count, kept, order)}};
    if (!changing)
        TRY(dissect(matrix, pieces[0].count, order, pieces));
    TRY(minimum_degree(matrix, pieces, order, &multiplications));
    multiplications *= changing ? changing_factorizations : 1;
    if (multiplications > dissection_threshold * (double)entries)
        return nested_dissection(matrix, kept, order);
    return ANDIAMO_OK;
}
