#include "base/ranks.h"
#include "io/archive_internal.h"

#include <string.h>

static bool keeps_structure(const Archive *archive) {
    return rank_of(archive->comm) == 0;
}

/* Only rank 0's success counts. */
static Status written(const Archive *archive, bool succeeded, const char *name) {
    TRY_COLLECTIVE(archive->comm,
                   succeeded || !keeps_structure(archive)
                       ? pool_status(&archive->driver.memory)
                       : FAILURE("%s: HDF5 could not write %s", archive->path, name));
    return ANDIAMO_OK;
}

static hid_t writing_access(Archive *archive) {
    const SharedFile *file = &archive->shared;
    hid_t access = driver_access(&archive->driver, file->descriptor, file->hints.stripe_bytes);
    H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18); /* Metadata gets checksums. */
    H5Pset_cache(access, 0, 0, 0, 0); /* Or a chunk would be rewritten whole for one row. */
    return access;
}

Status archive_create(Archive *archive, MPI_Comm comm, const char *path) {
    archive_begin(archive, comm, path);
    TRY(staged_open(&archive->staged, comm, path));
    TRY(shared_file_open(&archive->shared, comm, archive->staged.temporary, path,
                         total_count(comm, archive->staged.pending) > 0));
    if (keeps_structure(archive)) {
        SCOPED_ID access = writing_access(archive);
        archive->file = H5Fcreate(path, H5F_ACC_EXCL, H5P_DEFAULT, access);
    }
    return written(archive, archive->file > 0, "the file");
}

Status archive_reopen(Archive *archive, MPI_Comm comm, const char *path) {
    archive_begin(archive, comm, path);
    TRY(shared_file_open(&archive->shared, comm, path, path, false));
    if (keeps_structure(archive)) {
        SCOPED_ID access = writing_access(archive);
        archive->file = H5Fopen(path, H5F_ACC_RDWR, access);
        archive->driver.applied_end = archive->driver.end;
    }
    return written(archive, archive->file > 0, "the file");
}

static Status apply_structure(Archive *archive, bool durable) {
    return agree_on_writing(archive->comm, archive->path,
                            keeps_structure(archive) ? driver_apply(&archive->driver, durable) : 0);
}

Status archive_flush(Archive *archive, bool durable) {
    if (archive->shared.dirty_elsewhere)
        TRY(archive_sync(archive));
    TRY(written(archive, keeps_structure(archive) && H5Fflush(archive->file, H5F_SCOPE_LOCAL) >= 0,
                "the file"));
    return apply_structure(archive, durable);
}

Status archive_sync(Archive *archive) {
    return shared_file_sync(&archive->shared);
}

Status archive_commit(Archive *archive) {
    bool closed = keeps_structure(archive) && H5Fclose(archive->file) >= 0;
    archive->file = 0;
    TRY(written(archive, closed, "the file"));
    TRY(apply_structure(archive, false));
    TRY(archive_sync(archive));
    shared_file_close(&archive->shared);
    return staged_commit(&archive->staged);
}

static hid_t creating_parents(void) {
    hid_t links = H5Pcreate(H5P_LINK_CREATE);
    H5Pset_create_intermediate_group(links, 1);
    return links;
}

static bool create_group(hid_t file, const char *name) {
    SCOPED_ID links = creating_parents();
    SCOPED_ID group = H5Gcreate2(file, name, links, H5P_DEFAULT, H5P_DEFAULT);
    return group > 0;
}

Status archive_add_group(Archive *archive, const char *name) {
    return written(archive, keeps_structure(archive) && create_group(archive->file, name), name);
}

static bool create_table(hid_t file, Rows rows, GlobalIndex total_rows, int64_t chunk_rows) {
    int rank = rows.columns ? 2 : 1;
    hsize_t extent[2] = {(hsize_t)total_rows, (hsize_t)rows.columns};
    hsize_t unlimited[2] = {H5S_UNLIMITED, extent[1]}, chunk[2] = {(hsize_t)chunk_rows, extent[1]};
    SCOPED_ID links = creating_parents();
    SCOPED_ID space = H5Screate_simple(rank, extent, chunk_rows ? unlimited : NULL);
    SCOPED_ID layout = H5Pcreate(H5P_DATASET_CREATE);
    if (chunk_rows)
        H5Pset_chunk(layout, rank, chunk);
    else
        H5Pset_alloc_time(layout, H5D_ALLOC_TIME_EARLY);
    H5Pset_fill_time(layout, H5D_FILL_TIME_NEVER);
    H5Pset_obj_track_times(layout, false);
    SCOPED_ID table =
        H5Dcreate2(file, rows.name, native_type(rows.type), space, links, layout, H5P_DEFAULT);
    return table > 0;
}

static Status add_table(Archive *archive, Rows rows, GlobalIndex total_rows, int64_t chunk_rows) {
    return written(archive,
                   keeps_structure(archive) &&
                       create_table(archive->file, rows, total_rows, chunk_rows),
                   rows.name);
}

Status archive_add_table(Archive *archive, Rows rows, GlobalIndex total_rows) {
    archive->checksum = 0;
    TRY(add_table(archive, rows, total_rows, 0));
    return archive_set_checksum(archive, rows.name, 0);
}

Status archive_add_growing_table(Archive *archive, Rows rows, int64_t chunk_rows) {
    return add_table(archive, rows, 0, chunk_rows);
}

static bool set_extent(hid_t table, Rows rows, GlobalIndex total_rows) {
    return H5Dset_extent(table, (hsize_t[]){(hsize_t)total_rows, (hsize_t)rows.columns}) >= 0;
}

Status archive_shrink(Archive *archive, Rows rows, GlobalIndex total_rows) {
    SCOPED_ID table =
        keeps_structure(archive) ? H5Dopen2(archive->file, rows.name, H5P_DEFAULT) : 0;
    /* HDF5 would clear the dropped rows while the file still counts them. */
    archive->driver.drops_values = true;
    bool shrunk = table > 0 && set_extent(table, rows, total_rows) && H5Dflush(table) >= 0;
    archive->driver.drops_values = false;
    return written(archive, shrunk, rows.name);
}

/* Rows that follow each other in the file. */
typedef struct Placement {
    int64_t address, count;
} Placement;

/* Where the first of the rows lie. A growing table is extended to hold them all. */
static bool place_rows(Archive *archive, Rows rows, Placement *placement) {
    SCOPED_ID table = H5Dopen2(archive->file, rows.name, H5P_DEFAULT);
    SCOPED_ID layout = H5Dget_create_plist(table);
    SCOPED_ID space = H5Dget_space(table);
    hsize_t extent[H5S_MAX_RANK] = {0}, chunk[2] = {0};
    H5Sget_simple_extent_dims(space, extent, NULL);
    bool fits = rows.first + rows.count <= (int64_t)extent[0];
    if (H5Pget_layout(layout) != H5D_CHUNKED) {
        haddr_t start = H5Dget_offset(table);
        *placement =
            (Placement){(int64_t)start + rows.first * (int64_t)row_bytes(rows), rows.count};
        return fits && start != HADDR_UNDEF;
    }
    if (H5Pget_chunk(layout, 2, chunk) < 0 ||
        (!fits && !set_extent(table, rows, rows.first + rows.count)))
        return false;
    /* Writing one value allocates its chunk, and shows the driver its address. */
    ArchiveDriver *driver = &archive->driver;
    driver->drops_values = true;
    driver->dropped_at = HADDR_UNDEF;
    bool found =
        transfer_block(table, rows.type, rows.first, (hsize_t[]){1, 1}, &(const int64_t){0}, NULL);
    driver->drops_values = false;
    *placement =
        (Placement){(int64_t)driver->dropped_at,
                    SMALLER(rows.count, (int64_t)chunk[0] - rows.first % (int64_t)chunk[0])};
    return found && driver->dropped_at != HADDR_UNDEF;
}

Status archive_put(Archive *archive, Rows rows, const void *values) {
    GlobalIndex end = rows.first + rows.count;
    int64_t most[] = {rows.count > 0 ? -rows.first : -INT64_MAX, rows.count > 0 ? end : 0};
    MPI_Allreduce(MPI_IN_PLACE, most, COUNT_OF(most), MPI_INT64_T, MPI_MAX, archive->comm);
    Rows rest = rows;
    Placement placement = {0};
    int64_t size = (int64_t)row_bytes(rows);
    for (rest.first = -most[0]; rest.first < most[1]; rest.first += placement.count) {
        rest.count = most[1] - rest.first;
        TRY(written(archive, keeps_structure(archive) && place_rows(archive, rest, &placement),
                    rows.name));
        MPI_Bcast(&placement, 2, MPI_INT64_T, 0, archive->comm);
        GlobalIndex first = LARGER(rows.first, rest.first);
        int64_t count = LARGER(SMALLER(end, rest.first + placement.count) - first, 0);
        TRY(shared_file_write(&archive->shared, placement.address + (first - rest.first) * size,
                              count ? (const char *)values + (first - rows.first) * size : "",
                              count * size));
    }
    return ANDIAMO_OK;
}

Status archive_set_checksum(Archive *archive, const char *table, uint64_t checksum) {
    return archive_set_integers(archive, table, CHECKSUM_ATTRIBUTE, 1, (const int64_t *)&checksum);
}

Status archive_write(Archive *archive, Rows rows, const void *values) {
    TRY(archive_put(archive, rows, values));
    archive->checksum += total_checksum(archive->comm, checksum_rows(rows, values));
    return archive_set_checksum(archive, rows.name, archive->checksum);
}

Status archive_write_table(Archive *archive, Rows rows, GlobalIndex total_rows,
                           const void *values) {
    TRY(archive_add_table(archive, rows, total_rows));
    return archive_write(archive, rows, values);
}

static bool write_attribute(hid_t file, const char *object, const char *name, hid_t type,
                            hid_t space, const void *values) {
    SCOPED_ID owner = H5Oopen(file, object, H5P_DEFAULT);
    SCOPED_ID attribute = H5Aexists(owner, name) > 0
                              ? H5Aopen(owner, name, H5P_DEFAULT)
                              : H5Acreate2(owner, name, type, space, H5P_DEFAULT, H5P_DEFAULT);
    return H5Awrite(attribute, type, values) >= 0;
}

static Status set_attribute(Archive *archive, const char *object, const char *name, hid_t type,
                            hid_t space, const void *values) {
    return written(archive,
                   keeps_structure(archive) &&
                       write_attribute(archive->file, object, name, type, space, values),
                   name);
}

Status archive_set_integers(Archive *archive, const char *object, const char *attribute, int count,
                            const int64_t *values) {
    SCOPED_ID space = H5Screate_simple(1, &(hsize_t){(hsize_t)count}, NULL);
    return set_attribute(archive, object, attribute, H5T_NATIVE_INT64, space, values);
}

Status archive_set_reals(Archive *archive, const char *object, const char *attribute, int count,
                         const double *values) {
    SCOPED_ID space = H5Screate_simple(1, &(hsize_t){(hsize_t)count}, NULL);
    return set_attribute(archive, object, attribute, H5T_NATIVE_DOUBLE, space, values);
}

Status archive_set_text(Archive *archive, const char *object, const char *attribute,
                        const char *text) {
    SCOPED_ID space = H5Screate(H5S_SCALAR);
    SCOPED_ID type = H5Tcopy(H5T_C_S1);
    H5Tset_size(type, strlen(text));
    H5Tset_strpad(type, H5T_STR_NULLPAD);
    return set_attribute(archive, object, attribute, type, space, text);
}
