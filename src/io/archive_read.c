#include "io/archive_internal.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

enum {
    MAX_COMPRESSION = 2000 /* Twice what deflate can reach. */
};

static Status open_to_read(Archive *archive) {
    if (access(archive->path, R_OK) != 0)
        return BAD_INPUT("%s: cannot be read: %s", archive->path, strerror(errno));
    /* Locks fail on many cluster file systems, and would let a viewer stop a running job. */
    SCOPED_ID unlocked = H5Pcreate(H5P_FILE_ACCESS);
    H5Pset_file_locking(unlocked, false, true);
    archive->file = H5Fopen(archive->path, H5F_ACC_RDONLY, unlocked);
    if (archive->file > 0)
        return ANDIAMO_OK;
    return BAD_INPUT(H5Fis_hdf5(archive->path) > 0 ? "%s: the HDF5 file is truncated or damaged"
                                                   : "%s: is not an HDF5 file",
                     archive->path);
}

Status archive_open(Archive *archive, MPI_Comm comm, const char *path) {
    archive_begin(archive, comm, path);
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
    if (extent[0] > INT64_MAX / sizeof(double))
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
    TRY(measure_table(archive, table, name, columns, rows));
    if ((hsize_t)*rows / MAX_COMPRESSION > H5Dget_storage_size(table))
        return BAD_INPUT("%s: %s promises more rows than the file holds", archive->path, name);
    return ANDIAMO_OK;
}

Status archive_read(const Archive *archive, Rows rows, void *values) {
    SCOPED_ID table = open_table(archive, rows.name);
    GlobalIndex total = 0;
    TRY(measure_table(archive, table, rows.name, rows.columns, &total));
    if (rows.first < 0 || rows.first > total - rows.count)
        return BAD_INPUT("%s: %s has only %" PRId64 " rows", archive->path, rows.name, total);
    hsize_t shape[2] = {(hsize_t)rows.count, (hsize_t)LARGER(rows.columns, 1)};
    if (rows.count > 0 && !transfer_block(table, rows.type, rows.first, shape, NULL, values))
        return BAD_INPUT("%s: %s is damaged", archive->path, rows.name);
    return ANDIAMO_OK;
}

static Status get_attribute(const Archive *archive, const char *object, const char *attribute,
                            hid_t type, int count, void *values) {
    SCOPED_ID opened =
        archive_has(archive, object)
            ? H5Aopen_by_name(archive->file, object, attribute, H5P_DEFAULT, H5P_DEFAULT)
            : -1;
    SCOPED_ID space = H5Aget_space(opened);
    if (H5Sget_simple_extent_npoints(space) != count || H5Aread(opened, type, values) < 0)
        return BAD_INPUT("%s: the attribute %s of %s is missing or damaged", archive->path,
                         attribute, object);
    return ANDIAMO_OK;
}

Status archive_get_integers(const Archive *archive, const char *object, const char *attribute,
                            int count, int64_t *values) {
    return get_attribute(archive, object, attribute, H5T_NATIVE_INT64, count, values);
}

Status archive_get_reals(const Archive *archive, const char *object, const char *attribute,
                         int count, double *values) {
    return get_attribute(archive, object, attribute, H5T_NATIVE_DOUBLE, count, values);
}

/* In any other order HDF5 sorts a table, which it frees wrongly if the group is damaged. */
bool archive_member(const Archive *archive, const char *group, int index, char *name, size_t size) {
    return archive_has(archive, group) &&
           H5Lget_name_by_idx(archive->file, group, H5_INDEX_NAME, H5_ITER_NATIVE, (hsize_t)index,
                              name, size, H5P_DEFAULT) >= 0;
}

int64_t archive_creation_order(const Archive *archive, const char *name) {
    H5L_info_t link;
    return H5Lget_info(archive->file, name, &link, H5P_DEFAULT) >= 0 && link.corder_valid
               ? link.corder
               : 0;
}
