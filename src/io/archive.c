#include "io/archive.h"

#include "base/pool.h"
#include "base/ranks.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

enum {
    METADATA_BYTES = 16 << 10, /* More than lies between two tables. */
    MAX_COMPRESSION = 2000,    /* Twice what deflate can reach. */
    TRANSFER_BYTES = 1 << 30   /* MPI-IO counts bytes in an int. */
};

static void close_id(const hid_t *id) {
    if (*id > 0)
        H5Idec_ref(*id);
}

#define SCOPED_ID SCOPED(close_id) hid_t

static hid_t native_type(ValueType type) {
    return type == REALS    ? H5T_NATIVE_DOUBLE
           : type == FLOATS ? H5T_NATIVE_FLOAT
           : type == BYTES  ? H5T_NATIVE_UINT8
                            : H5T_NATIVE_INT64;
}

static size_t row_bytes(Rows rows) {
    return H5Tget_size(native_type(rows.type)) * (size_t)LARGER(rows.columns, 1);
}

static void begin(Archive *archive, MPI_Comm comm, const char *path) {
    *archive = (Archive){.comm = comm, .path = path, .silenced = true};
    H5Eget_auto2(H5E_DEFAULT, &archive->error_printer, &archive->error_printer_data);
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
}

void archive_release(Archive *archive) {
    close_id(&archive->file);
    staged_discard(&archive->staged);
    if (archive->silenced)
        H5Eset_auto2(H5E_DEFAULT, archive->error_printer, archive->error_printer_data);
    archive->file = 0;
    archive->silenced = false;
}

/* Locks fail on many cluster file systems, and would let a viewer stop a running job. */
static hid_t unlocked_access(void) {
    hid_t access = H5Pcreate(H5P_FILE_ACCESS);
    H5Pset_file_locking(access, false, true);
    return access;
}

static Status written(const Archive *archive, bool succeeded, const char *name) {
    return agree(archive->comm,
                 succeeded ? ANDIAMO_OK : FAILURE("%s: writing %s failed", archive->path, name));
}

/* HDF5 cannot close a file after a failed write, and in parallel may hang. So the disk space is
 * claimed first, where a full disk or a size limit is an ordinary error. */
static Status claim_space(Archive *archive, uint64_t more_bytes) {
    int error = 0;
    archive->claimed_bytes += more_bytes + METADATA_BYTES;
    if (archive->staged.pending) {
        int descriptor = open(archive->staged.temporary, O_WRONLY);
        error =
            descriptor < 0 ? errno : posix_fallocate(descriptor, 0, (off_t)archive->claimed_bytes);
        if (descriptor >= 0)
            close(descriptor);
    }
    return agree(archive->comm,
                 error == 0 || error == EOPNOTSUPP || error == EINVAL
                     ? ANDIAMO_OK
                     : FAILURE("%s: writing failed: %s", archive->path, strerror(error)));
}

Status archive_create(Archive *archive, MPI_Comm comm, const char *path) {
    begin(archive, comm, path);
    TRY(staged_open(&archive->staged, comm, path));
    TRY(claim_space(archive, 0));
    SCOPED_ID access = unlocked_access();
    H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18); /* Metadata gets checksums. */
    H5Pset_meta_block_size(access, 0); /* No slack, so that any truncation is noticed. */
    H5Pset_small_data_block_size(access, 0);
    if (size_of(comm) > 1)
        H5Pset_fapl_mpio(access, comm, MPI_INFO_NULL);
    archive->file = H5Fcreate(archive->staged.temporary, H5F_ACC_TRUNC, H5P_DEFAULT, access);
    TRY(written(archive, archive->file > 0, "the file"));
    return claim_space(archive, 0);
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

Status archive_add_table(Archive *archive, Rows rows, GlobalIndex total_rows) {
    TRY(claim_space(archive, (uint64_t)total_rows * row_bytes(rows)));
    hsize_t extent[2] = {(hsize_t)total_rows, (hsize_t)rows.columns};
    SCOPED_ID links = creating_parents();
    SCOPED_ID space = H5Screate_simple(rows.columns ? 2 : 1, extent, NULL);
    SCOPED_ID layout = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_alloc_time(layout, H5D_ALLOC_TIME_EARLY);
    H5Pset_fill_time(layout, H5D_FILL_TIME_NEVER);
    H5Pset_obj_track_times(layout, false);
    SCOPED_ID table = H5Dcreate2(archive->file, rows.name, native_type(rows.type), space, links,
                                 layout, H5P_DEFAULT);
    return written(archive, table > 0, rows.name);
}

/* Reads into target, or else writes from source. */
static bool transfer(hid_t table, Rows rows, const char *source, char *target) {
    int64_t step = LARGER(TRANSFER_BYTES / (int64_t)row_bytes(rows), 1);
    for (int64_t done = 0; done < rows.count; done += step) {
        hsize_t start[2] = {(hsize_t)(rows.first + done), 0};
        hsize_t count[2] = {(hsize_t)SMALLER(step, rows.count - done),
                            (hsize_t)LARGER(rows.columns, 1)};
        size_t offset = (size_t)done * row_bytes(rows);
        SCOPED_ID in_file = H5Dget_space(table);
        SCOPED_ID in_memory = H5Screate_simple(rows.columns ? 2 : 1, count, NULL);
        hid_t type = native_type(rows.type);
        if (H5Sselect_hyperslab(in_file, H5S_SELECT_SET, start, NULL, count, NULL) < 0 ||
            (target ? H5Dread(table, type, in_memory, in_file, H5P_DEFAULT, target + offset)
                    : H5Dwrite(table, type, in_memory, in_file, H5P_DEFAULT, source + offset)) < 0)
            return false;
    }
    return true;
}

Status archive_write(Archive *archive, Rows rows, const void *values) {
    SCOPED_ID table = H5Dopen2(archive->file, rows.name, H5P_DEFAULT);
    return written(archive, table > 0 && transfer(table, rows, values, NULL), rows.name);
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

static Status open_to_read(Archive *archive) {
    if (access(archive->path, R_OK) != 0)
        return BAD_INPUT("%s: cannot be read: %s", archive->path, strerror(errno));
    SCOPED_ID unlocked = unlocked_access();
    archive->file = H5Fopen(archive->path, H5F_ACC_RDONLY, unlocked);
    if (archive->file > 0)
        return ANDIAMO_OK;
    return BAD_INPUT(H5Fis_hdf5(archive->path) > 0 ? "%s: the HDF5 file is truncated or damaged"
                                                   : "%s: is not an HDF5 file",
                     archive->path);
}

Status archive_open(Archive *archive, MPI_Comm comm, const char *path) {
    begin(archive, comm, path);
    return agree(comm, open_to_read(archive));
}

/* Only hard links count: others can lead to other files. */
bool archive_has(const Archive *archive, const char *name) {
    char prefix[PATH_MAX];
    for (const char *end = name; *end;) {
        end = strchrnul(end + 1, '/');
        snprintf(prefix, sizeof prefix, "%.*s", (int)(end - name), name);
        H5L_info_t link;
        if (H5Lget_info(archive->file, prefix, &link, H5P_DEFAULT) < 0 ||
            link.type != H5L_TYPE_HARD)
            return false;
    }
    return true;
}

bool archive_has_attribute(const Archive *archive, const char *object, const char *attribute) {
    return archive_has(archive, object) &&
           H5Aexists_by_name(archive->file, object, attribute, H5P_DEFAULT) > 0;
}

static Status measure_table(const Archive *archive, hid_t table, const char *name, int columns,
                            GlobalIndex *rows) {
    if (table < 0)
        return BAD_INPUT("%s: %s is missing or damaged", archive->path, name);
    SCOPED_ID space = H5Dget_space(table);
    SCOPED_ID type = H5Dget_type(table);
    SCOPED_ID layout = H5Dget_create_plist(table);
    hsize_t extent[H5S_MAX_RANK] = {0, 1};
    int rank = H5Sget_simple_extent_dims(space, extent, NULL);
    if ((H5Tget_class(type) != H5T_INTEGER && H5Tget_class(type) != H5T_FLOAT) || rank < 1 ||
        rank > 2 || extent[1] != (hsize_t)LARGER(columns, 1))
        return BAD_INPUT("%s: %s is not a table of numbers with %d columns", archive->path, name,
                         LARGER(columns, 1));
    if (H5Pget_external_count(layout) > 0 || H5Pget_layout(layout) == H5D_VIRTUAL)
        return BAD_INPUT("%s: %s keeps its data in another file", archive->path, name);
    if (extent[0] / MAX_COMPRESSION > H5Dget_storage_size(table))
        return BAD_INPUT("%s: %s promises more rows than the file holds", archive->path, name);
    *rows = (GlobalIndex)extent[0];
    return ANDIAMO_OK;
}

static hid_t open_table(const Archive *archive, const char *name) {
    return archive_has(archive, name) ? H5Dopen2(archive->file, name, H5P_DEFAULT) : -1;
}

Status archive_count_rows(const Archive *archive, const char *name, int columns,
                          GlobalIndex *rows) {
    SCOPED_ID table = open_table(archive, name);
    return measure_table(archive, table, name, columns, rows);
}

Status archive_read(const Archive *archive, Rows rows, void *values) {
    SCOPED_ID table = open_table(archive, rows.name);
    GlobalIndex total = 0;
    TRY(measure_table(archive, table, rows.name, rows.columns, &total));
    if (rows.first < 0 || rows.first > total - rows.count)
        return BAD_INPUT("%s: %s has only %" PRId64 " rows", archive->path, rows.name, total);
    if (!transfer(table, rows, NULL, values))
        return BAD_INPUT("%s: %s is damaged", archive->path, rows.name);
    return ANDIAMO_OK;
}

Status archive_get_integers(const Archive *archive, const char *object, const char *attribute,
                            int count, int64_t *values) {
    SCOPED_ID opened =
        archive_has(archive, object)
            ? H5Aopen_by_name(archive->file, object, attribute, H5P_DEFAULT, H5P_DEFAULT)
            : -1;
    SCOPED_ID space = H5Aget_space(opened);
    if (H5Sget_simple_extent_npoints(space) != count ||
        H5Aread(opened, H5T_NATIVE_INT64, values) < 0)
        return BAD_INPUT("%s: the attribute %s of %s is missing or damaged", archive->path,
                         attribute, object);
    return ANDIAMO_OK;
}

bool archive_member(const Archive *archive, const char *group, int index, char *name, size_t size) {
    return archive_has(archive, group) &&
           H5Lget_name_by_idx(archive->file, group, H5_INDEX_NAME, H5_ITER_INC, (hsize_t)index,
                              name, size, H5P_DEFAULT) >= 0;
}
