#include "io/serializer.h"

#include "base/ranks.h"
#include "io/vtkhdf.h"

#include <string.h>

Status serializer_enter(Serializer *serializer, const char *group) {
    serializer->group = group;
    return serializer->reading ? ANDIAMO_OK : archive_add_group(&serializer->archive, group);
}

Status serialize_reals(Serializer *serializer, const char *name, int count, double *values) {
    Archive *archive = &serializer->archive;
    if (!serializer->reading)
        MPI_Bcast(values, count, MPI_DOUBLE, 0, archive->comm); /* Each rank has its own clock. */
    return serializer->reading ? agree(archive->comm, archive_get_reals(archive, serializer->group,
                                                                        name, count, values))
                               : archive_set_reals(archive, serializer->group, name, count, values);
}

Status serialize_integer(Serializer *serializer, const char *name, int64_t *value) {
    Archive *archive = &serializer->archive;
    return serializer->reading
               ? agree(archive->comm,
                       archive_get_integers(archive, serializer->group, name, 1, value))
               : archive_set_integers(archive, serializer->group, name, 1, value);
}

Status serialize_choice(Serializer *serializer, const char *name, int end, int *value) {
    int64_t wide = *value;
    TRY(serialize_integer(serializer, name, &wide));
    if (wide < 0 || wide >= end)
        return BAD_INPUT("%s: %s in %s is %" PRId64 ", which this release does not know",
                         serializer->archive.path, name, serializer->group, wide);
    *value = (int)wide;
    return ANDIAMO_OK;
}

Status serialize_flag(Serializer *serializer, const char *name, bool *flag) {
    int value = *flag;
    TRY(serialize_choice(serializer, name, 2, &value));
    *flag = value;
    return ANDIAMO_OK;
}

/* Leaves a zeroed row after the last. */
static Status read_rows(Serializer *serializer, Rows rows, bool all, List *list) {
    const Archive *archive = &serializer->archive;
    Slab slab;
    TRY(archive_count_rows(archive, rows.name, rows.columns, &rows.count));
    TRY(slab_split(all ? MPI_COMM_SELF : archive->comm, rows.count, &slab));
    rows.first = slab.first, rows.count = slab.count;
    *list = (List){pool_allocate(serializer->pool, rows.count + 1, row_bytes(rows), true),
                   rows.count, rows.count};
    TRY(pool_status(serializer->pool));
    return archive_read(archive, rows, list->items);
}

static Status serialize_table(Serializer *serializer, const char *name, ValueType type, int columns,
                              bool shared, List *list) {
    MPI_Comm comm = serializer->archive.comm;
    Rows rows = {MEMBER(serializer->group, name), type, columns, 0, 0};
    if (serializer->reading)
        return agree(comm, read_rows(serializer, rows, shared, list));
    rows.count = shared && rank_of(comm) > 0 ? 0 : list->count;
    rows.first = count_before(comm, rows.count);
    return archive_write_table(&serializer->archive, rows, total_count(comm, rows.count),
                               list->items);
}

Status serialize_shared_rows(Serializer *serializer, const char *name, ValueType type, int columns,
                             List *rows) {
    return serialize_table(serializer, name, type, columns, true, rows);
}

Status serialize_rows(Serializer *serializer, const char *name, ValueType type, int columns,
                      List *rows) {
    return serialize_table(serializer, name, type, columns, false, rows);
}

Status serialize_text(Serializer *serializer, const char *name, const char **text) {
    List characters = {(char *)*text, *text ? (int64_t)strlen(*text) : 0, 0};
    TRY(serialize_shared_rows(serializer, name, BYTES, 0, &characters));
    if (serializer->reading)
        *text = characters.count > 0 ? characters.items : NULL;
    return ANDIAMO_OK;
}

Status serialize_vertex_rows(Serializer *serializer, const Domain *domain, const char *name,
                             ValueType type, int columns, void *owned) {
    SCRATCH(scratch);
    const Slab *slab = &domain->file_vertices;
    Rows rows = {MEMBER(serializer->group, name), type, columns, slab->first, slab->count};
    void *piece = pool_allocate(&scratch, slab->count, row_bytes(rows), false);
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    if (serializer->reading) {
        TRY_COLLECTIVE(domain->comm, archive_read(&serializer->archive, rows, piece));
        return domain_fetch(domain, piece, row_bytes(rows), owned);
    }
    TRY(domain_store(domain, piece, row_bytes(rows), owned));
    return archive_write_table(&serializer->archive, rows, slab->total, piece);
}

/* If HDF5 cannot tell, the key counts as there, so that reading it reports the damage. */
bool serializer_lacks(const Serializer *serializer, const char *name) {
    const Archive *archive = &serializer->archive;
    if (!serializer->reading)
        return false;
    bool lacks = H5Aexists_by_name(archive->file, serializer->group, name, H5P_DEFAULT) == 0 &&
                 H5Lexists(archive->file, MEMBER(serializer->group, name), H5P_DEFAULT) == 0;
    return total_count(archive->comm, !lacks) == 0;
}

Status serialize_added_real(Serializer *serializer, const char *name, double *value,
                            double earlier) {
    if (!serializer_lacks(serializer, name))
        return serialize_reals(serializer, name, 1, value);
    *value = earlier;
    return ANDIAMO_OK;
}

Status serialize_added_integer(Serializer *serializer, const char *name, int64_t *value,
                               int64_t earlier) {
    if (!serializer_lacks(serializer, name))
        return serialize_integer(serializer, name, value);
    *value = earlier;
    return ANDIAMO_OK;
}

Status serialize_added_flag(Serializer *serializer, const char *name, bool *flag, bool earlier) {
    if (!serializer_lacks(serializer, name))
        return serialize_flag(serializer, name, flag);
    *flag = earlier;
    return ANDIAMO_OK;
}

void serializer_release(Serializer *serializer) {
    archive_release(&serializer->archive);
}
