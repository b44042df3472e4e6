/* Each rank unites what it sees, and then the lowest file index spreads through the ghosts. */
#include "partition/parts.h"

#include "base/exchange.h"
#include "base/ranks.h"
#include "partition/halo.h"

enum {
    MOST_PARTS = 1 << 26 /* Every rank keeps tables of them. */
};

static LocalIndex find_root(LocalIndex *parents, LocalIndex vertex) {
    while (parents[vertex] != vertex)
        vertex = parents[vertex] = parents[parents[vertex]];
    return vertex;
}

static void unite(const RowList *rows, LocalIndex count, LocalIndex *roots, bool *used) {
    for (LocalIndex vertex = 0; vertex < count; vertex++)
        roots[vertex] = vertex;
    for (LocalIndex row = 0; row < rows->count; row++) {
        if (rows->cells && rows->cells[row] < 0)
            continue;
        LocalIndex root = find_root(roots, rows->vertices[row_start(rows, row)]);
        for (int64_t k = row_start(rows, row); k < row_start(rows, row + 1); k++) {
            LocalIndex other = find_root(roots, rows->vertices[k]);
            roots[root] = roots[other] = SMALLER(root, other);
            root = roots[root];
            used[rows->vertices[k]] = true;
        }
    }
    for (LocalIndex vertex = 0; vertex < count; vertex++)
        roots[vertex] = roots[roots[vertex]];
}

static Status spread_labels(const Domain *domain, const LocalIndex *roots, const bool *used,
                            double *labels) {
    SCOPED(halo_release) Halo halo = {0};
    LocalIndex count = domain_vertex_count(domain);
    TRY(domain_halo(domain, 1, &halo));
    for (LocalIndex vertex = 0; vertex < count; vertex++)
        labels[vertex] = used[vertex] ? (double)domain->file_indices[vertex] : INFINITY;
    for (bool changed = true; changed; changed = total_count(domain->comm, changed) > 0) {
        TRY(halo_reduce(&halo, labels + domain->owned_count, labels, MPI_MIN));
        TRY(halo_update(&halo, labels, labels + domain->owned_count));
        changed = false;
        for (LocalIndex vertex = 0; vertex < count; vertex++) {
            changed |= labels[vertex] != labels[roots[vertex]];
            labels[roots[vertex]] = SMALLER(labels[roots[vertex]], labels[vertex]);
        }
        for (LocalIndex vertex = 0; vertex < count; vertex++)
            labels[vertex] = labels[roots[vertex]];
    }
    return ANDIAMO_OK;
}

Status parts_create(Pool *pool, const Domain *domain, const RowList *rows, Parts *parts) {
    SCRATCH(scratch);
    LocalIndex count = domain_vertex_count(domain), *roots = NEW(pool, LocalIndex, count);
    bool *used = NEW_ZEROED(&scratch, bool, count);
    double *labels = NEW(&scratch, double, count);
    TRY_COLLECTIVE(domain->comm, pools_status(pool, &scratch));
    unite(rows, count, roots, used);
    TRY(spread_labels(domain, roots, used, labels));

    List own = {0}, all;
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        if (labels[vertex] == (double)domain->file_indices[vertex])
            APPEND(&scratch, &own, GlobalIndex, domain->file_indices[vertex]);
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    if (total_count(domain->comm, own.count) > MOST_PARTS)
        return BAD_INPUT("%s: has more than %d separate parts", domain->name, MOST_PARTS);
    TRY(gather_everywhere(pool, domain->comm, own.items, own.count, sizeof(GlobalIndex), &all));
    sort_indices(all.items, all.count);

    *parts = (Parts){(LocalIndex)all.count, roots, all.items};
    for (LocalIndex vertex = 0; vertex < count; vertex++)
        parts->of_vertex[vertex] =
            isinf(labels[vertex])
                ? -1
                : (LocalIndex)find_sorted(all.items, all.count, (GlobalIndex)labels[vertex]);
    return ANDIAMO_OK;
}
