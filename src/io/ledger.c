#include "io/ledger.h"

#include "base/ranks.h"
#include "io/vtkhdf.h"

#include <string.h>

Status ledger_enter(Ledger *ledger, const char *group) {
    ledger->group = group;
    return ledger->reading ? ANDIAMO_OK : archive_add_group(&ledger->archive, group);
}

Status keep_reals(Ledger *ledger, const char *name, int count, double *values) {
    Archive *archive = &ledger->archive;
    if (!ledger->reading)
        MPI_Bcast(values, count, MPI_DOUBLE, 0, archive->comm); /* Each rank has its own clock. */
    return ledger->reading ? agree(archive->comm,
                                   archive_get_reals(archive, ledger->group, name, count, values))
                           : archive_set_reals(archive, ledger->group, name, count, values);
}

Status keep_integer(Ledger *ledger, const char *name, int64_t *value) {
    Archive *archive = &ledger->archive;
    return ledger->reading
               ? agree(archive->comm, archive_get_integers(archive, ledger->group, name, 1, value))
               : archive_set_integers(archive, ledger->group, name, 1, value);
}

Status keep_choice(Ledger *ledger, const char *name, int end, int *value) {
    int64_t wide = *value;
    TRY(keep_integer(ledger, name, &wide));
    if (wide < 0 || wide >= end)
        return BAD_INPUT("%s: %s in %s is %" PRId64 ", which this release does not know",
                         ledger->archive.path, name, ledger->group, wide);
    *value = (int)wide;
    return ANDIAMO_OK;
}

Status keep_flag(Ledger *ledger, const char *name, bool *flag) {
    int value = *flag;
    TRY(keep_choice(ledger, name, 2, &value));
    *flag = value;
    return ANDIAMO_OK;
}

/* Leaves a zeroed row after the last. */
static Status read_rows(Ledger *ledger, Rows rows, bool all, List *list) {
    const Archive *archive = &ledger->archive;
    Slab slab;
    TRY(archive_count_rows(archive, rows.name, rows.columns, &rows.count));
    TRY(slab_split(all ? MPI_COMM_SELF : archive->comm, rows.count, &slab));
    rows.first = slab.first, rows.count = slab.count;
    *list = (List){pool_allocate(ledger->pool, rows.count + 1, row_bytes(rows), true), rows.count,
                   rows.count};
    TRY(pool_status(ledger->pool));
    return archive_read(archive, rows, list->items);
}

static Status keep_table(Ledger *ledger, const char *name, ValueType type, int columns, bool shared,
                         List *list) {
    MPI_Comm comm = ledger->archive.comm;
    Rows rows = {MEMBER(ledger->group, name), type, columns, 0, 0};
    if (ledger->reading)
        return agree(comm, read_rows(ledger, rows, shared, list));
    rows.count = shared && rank_of(comm) > 0 ? 0 : list->count;
    rows.first = count_before(comm, rows.count);
    return archive_write_table(&ledger->archive, rows, total_count(comm, rows.count), list->items);
}

Status keep_shared_rows(Ledger *ledger, const char *name, ValueType type, int columns, List *rows) {
    return keep_table(ledger, name, type, columns, true, rows);
}

Status keep_rows(Ledger *ledger, const char *name, ValueType type, int columns, List *rows) {
    return keep_table(ledger, name, type, columns, false, rows);
}

Status keep_text(Ledger *ledger, const char *name, const char **text) {
    List characters = {(char *)*text, *text ? (int64_t)strlen(*text) : 0, 0};
    TRY(keep_shared_rows(ledger, name, BYTES, 0, &characters));
    if (ledger->reading)
        *text = characters.count > 0 ? characters.items : NULL;
    return ANDIAMO_OK;
}

Status keep_vertex_rows(Ledger *ledger, const Domain *domain, const char *name, ValueType type,
                        int columns, void *owned) {
    SCRATCH(scratch);
    const Slab *slab = &domain->file_vertices;
    Rows rows = {MEMBER(ledger->group, name), type, columns, slab->first, slab->count};
    void *piece = pool_allocate(&scratch, slab->count, row_bytes(rows), false);
    TRY_ALL(domain->comm, pool_status(&scratch));
    if (ledger->reading) {
        TRY_ALL(domain->comm, archive_read(&ledger->archive, rows, piece));
        return domain_fetch(domain, piece, row_bytes(rows), owned);
    }
    TRY(domain_store(domain, piece, row_bytes(rows), owned));
    return archive_write_table(&ledger->archive, rows, slab->total, piece);
}

/* If HDF5 cannot tell, the key counts as there, so that reading it reports the damage. */
bool ledger_lacks(const Ledger *ledger, const char *name) {
    const Archive *archive = &ledger->archive;
    if (!ledger->reading)
        return false;
    bool lacks = H5Aexists_by_name(archive->file, ledger->group, name, H5P_DEFAULT) == 0 &&
                 H5Lexists(archive->file, MEMBER(ledger->group, name), H5P_DEFAULT) == 0;
    return total_count(archive->comm, !lacks) == 0;
}

Status keep_added_real(Ledger *ledger, const char *name, double *value, double earlier) {
    if (!ledger_lacks(ledger, name))
        return keep_reals(ledger, name, 1, value);
    *value = earlier;
    return ANDIAMO_OK;
}

Status keep_added_integer(Ledger *ledger, const char *name, int64_t *value, int64_t earlier) {
    if (!ledger_lacks(ledger, name))
        return keep_integer(ledger, name, value);
    *value = earlier;
    return ANDIAMO_OK;
}

Status keep_added_flag(Ledger *ledger, const char *name, bool *flag, bool earlier) {
    if (!ledger_lacks(ledger, name))
        return keep_flag(ledger, name, flag);
    *flag = earlier;
    return ANDIAMO_OK;
}

void ledger_release(Ledger *ledger) {
    archive_release(&ledger->archive);
}
