#include "base/ranks.h"
#include "io/archive_internal.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

enum {
    METADATA_BYTES = 16 << 10 /* More than lies between two tables. */
};

static Status written(const Archive *archive, bool succeeded, const char *name) {
    return agree(archive->comm,
                 succeeded ? ANDIAMO_OK : FAILURE("%s: writing %s failed", archive->path, name));
}

/* HDF5 cannot close a file after a failed write, and in parallel may hang. So the disk space is
 * claimed first, where a full disk or a size limit is an ordinary error. */
static Status claim_bytes(Archive *archive, uint64_t first, uint64_t count) {
    int error = 0;
    if (rank_of(archive->comm) == 0 && count > 0) {
        int descriptor =
            open(archive->staged.pending ? archive->staged.temporary : archive->path, O_WRONLY);
        error = descriptor < 0 ? errno : posix_fallocate(descriptor, (off_t)first, (off_t)count);
        if (descriptor >= 0)
            close(descriptor);
    }
    return agree(archive->comm,
                 error == 0 || error == EOPNOTSUPP || error == EINVAL
                     ? ANDIAMO_OK
                     : FAILURE("%s: writing failed: %s", archive->path, strerror(error)));
}

/* HDF5 lays a file out in the order of creation, so the end of it lies within the spare bytes. */
static Status claim_more(Archive *archive, uint64_t skipped, uint64_t bytes) {
    uint64_t first = archive->data_bytes + skipped;
    archive->data_bytes = first + bytes;
    archive->spare_bytes += METADATA_BYTES;
    return claim_bytes(archive, first, bytes + archive->spare_bytes);
}

static hid_t writing_access(MPI_Comm comm) {
    hid_t access = unlocked_access();
    H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18); /* Metadata gets checksums. */
    H5Pset_meta_block_size(access, 0); /* No slack, so that any truncation is noticed. */
    H5Pset_small_data_block_size(access, 0);
    H5Pset_cache(access, 0, 0, 0, 0); /* Or a chunk would be rewritten whole for one row. */
    if (size_of(comm) == 1)
        return access;
    /* With one rank writing all metadata, it reaches the file in the order of its creation. */
    H5AC_cache_config_t cache = {.version = H5AC__CURR_CACHE_CONFIG_VERSION};
    H5Pget_mdc_config(access, &cache);
    cache.metadata_write_strategy = H5AC_METADATA_WRITE_STRATEGY__PROCESS_0_ONLY;
    H5Pset_mdc_config(access, &cache);
    H5Pset_fapl_mpio(access, comm, MPI_INFO_NULL);
    return access;
}

Status archive_create(Archive *archive, MPI_Comm comm, const char *path) {
    archive_begin(archive, comm, path);
    TRY(staged_open(&archive->staged, comm, path));
    TRY(claim_more(archive, 0, 0));
    SCOPED_ID access = writing_access(comm);
    archive->file = H5Fcreate(archive->staged.temporary, H5F_ACC_TRUNC, H5P_DEFAULT, access);
    TRY(written(archive, archive->file > 0, "the file"));
    return claim_more(archive, 0, 0);
}

Status archive_reopen(Archive *archive, MPI_Comm comm, const char *path) {
    archive_begin(archive, comm, path);
    SCOPED_ID access = writing_access(comm);
    archive->file = H5Fopen(path, H5F_ACC_RDWR, access);
    return written(archive, archive->file > 0, "the file");
}

Status archive_flush(Archive *archive) {
    return written(archive, H5Fflush(archive->file, H5F_SCOPE_LOCAL) >= 0, "the file");
}

static hid_t creating_parents(void) {
    hid_t links = H5Pcreate(H5P_LINK_CREATE);
    H5Pset_create_intermediate_group(links, 1);
    return links;
}

Status archive_add_group(Archive *archive, const char *name) {
    SCOPED_ID links = creating_parents();
    SCOPED_ID group = H5Gcreate2(archive->file, name, links, H5P_DEFAULT, H5P_DEFAULT);
    return written(archive, group > 0, name);
}

/* With a capacity, the table is one chunk of that many rows. */
static Status create_table(Archive *archive, Rows rows, GlobalIndex total_rows,
                           GlobalIndex capacity) {
    archive->checksum = 0;
    hsize_t extent[2] = {(hsize_t)total_rows, (hsize_t)rows.columns};
    hsize_t most[2] = {(hsize_t)capacity, extent[1]};
    SCOPED_ID links = creating_parents();
    SCOPED_ID space = H5Screate_simple(rows.columns ? 2 : 1, extent, capacity ? most : NULL);
    SCOPED_ID layout = H5Pcreate(H5P_DATASET_CREATE);
    if (capacity)
        H5Pset_chunk(layout, rows.columns ? 2 : 1, most);
    H5Pset_alloc_time(layout, H5D_ALLOC_TIME_EARLY);
    H5Pset_fill_time(layout, H5D_FILL_TIME_NEVER);
    H5Pset_obj_track_times(layout, false);
    SCOPED_ID table = H5Dcreate2(archive->file, rows.name, native_type(rows.type), space, links,
                                 layout, H5P_DEFAULT);
    return written(archive, table > 0, rows.name);
}

Status archive_add_table(Archive *archive, Rows rows, GlobalIndex total_rows) {
    TRY(claim_more(archive, 0, (uint64_t)total_rows * row_bytes(rows)));
    return create_table(archive, rows, total_rows, 0);
}

Status archive_add_sparse_table(Archive *archive, Rows rows, GlobalIndex total_rows) {
    TRY(claim_more(archive, (uint64_t)total_rows * row_bytes(rows), 0));
    return create_table(archive, rows, total_rows, 0);
}

Status archive_add_growing_table(Archive *archive, Rows rows, GlobalIndex capacity) {
    TRY(claim_more(archive, 0, (uint64_t)capacity * row_bytes(rows)));
    return create_table(archive, rows, 1, capacity);
}

Status archive_resize(Archive *archive, Rows rows, GlobalIndex total_rows) {
    SCOPED_ID table = H5Dopen2(archive->file, rows.name, H5P_DEFAULT);
    return written(
        archive, H5Dset_extent(table, (hsize_t[]){(hsize_t)total_rows, (hsize_t)rows.columns}) >= 0,
        rows.name);
}

Status archive_claim(Archive *archive, Rows rows) {
    SCOPED_ID table = H5Dopen2(archive->file, rows.name, H5P_DEFAULT);
    haddr_t offset = H5Dget_offset(table);
    TRY(written(archive, offset != HADDR_UNDEF, rows.name));
    return claim_bytes(archive, offset + (uint64_t)rows.first * row_bytes(rows),
                       (uint64_t)rows.count * row_bytes(rows));
}

Status archive_write(Archive *archive, Rows rows, const void *values) {
    hid_t table = H5Dopen2(archive->file, rows.name, H5P_DEFAULT);
    bool succeeded = table > 0 && transfer_rows(table, rows, values, NULL);
    TRY(written(archive, H5Dclose(table) >= 0 && succeeded, rows.name));
    if (!archive->with_checksums)
        return ANDIAMO_OK;
    archive->checksum += total_checksum(archive->comm, checksum_rows(rows, values));
    return archive_set_integers(archive, rows.name, CHECKSUM_ATTRIBUTE, 1,
                                (const int64_t *)&archive->checksum);
}

Status archive_write_table(Archive *archive, Rows rows, GlobalIndex total_rows,
                           const void *values) {
    TRY(archive_add_table(archive, rows, total_rows));
    return archive_write(archive, rows, values);
}

static Status set_attribute(Archive *archive, const char *object, const char *name, hid_t type,
                            hid_t space, const void *values) {
    SCOPED_ID owner = H5Oopen(archive->file, object, H5P_DEFAULT);
    SCOPED_ID attribute = H5Aexists(owner, name) > 0
                              ? H5Aopen(owner, name, H5P_DEFAULT)
                              : H5Acreate2(owner, name, type, space, H5P_DEFAULT, H5P_DEFAULT);
    return written(archive, H5Awrite(attribute, type, values) >= 0, name);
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

Status archive_commit(Archive *archive) {
    /* MPI-IO trims the unused space itself; the serial driver does not know of it. */
    bool trim = size_of(archive->comm) == 1 && archive->staged.pending;
    hsize_t end = 0;
    bool whole = !trim || (H5Fflush(archive->file, H5F_SCOPE_LOCAL) >= 0 &&
                           H5Fget_filesize(archive->file, &end) >= 0);
    whole &= H5Fclose(archive->file) >= 0;
    archive->file = 0;
    TRY(written(archive, whole && (!trim || truncate(archive->staged.temporary, (off_t)end) == 0),
                "the end of the file"));
    return staged_commit(&archive->staged);
}
