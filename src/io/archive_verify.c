/* The checksums of tables. */
#include "base/ranks.h"
#include "io/archive_internal.h"

#include <string.h>

enum {
    PIECE_BYTES = 1 << 22,
    THREADED_VALUES = 1 << 14,
    DEEPEST = 6,
    NAME_BYTES = 256
};

static inline uint64_t bits_of(const void *values, int64_t index, size_t size) {
    uint64_t wide = 0;
    uint32_t narrow = 0;
    if (size == sizeof wide)
        return *(const uint64_t *)memcpy(&wide, (const uint64_t *)values + index, sizeof wide);
    if (size == sizeof narrow)
        return *(const uint32_t *)memcpy(&narrow, (const uint32_t *)values + index, sizeof narrow);
    return ((const uint8_t *)values)[index];
}

uint64_t checksum_rows(Rows rows, const void *values) {
    int64_t columns = LARGER(rows.columns, 1), count = rows.count * columns;
    size_t size = row_bytes(rows) / (size_t)columns;
    uint64_t sum = 0, first_place = (uint64_t)(rows.first * columns) + 1;
#pragma omp parallel for reduction(+ : sum) if (count >= THREADED_VALUES)
    for (int64_t i = 0; i < count; i++)
        sum += mix_bits(bits_of(values, i, size) + (first_place + (uint64_t)i) * GOLDEN_BITS);
    return sum;
}

Status archive_sum_rows(const Archive *archive, Rows rows, uint64_t *share) {
    SCRATCH(scratch);
    int64_t step = PIECE_BYTES / (int64_t)row_bytes(rows), end = rows.first + rows.count;
    void *buffer = pool_allocate(&scratch, SMALLER(step, rows.count), row_bytes(rows), false);
    TRY(pool_status(&scratch));
    for (rows.first += step * rank_of(archive->comm); rows.first < end;
         rows.first += step * size_of(archive->comm)) {
        rows.count = SMALLER(step, end - rows.first);
        TRY(archive_read(archive, rows, buffer));
        *share += checksum_rows(rows, buffer);
    }
    return ANDIAMO_OK;
}

/* The table's whole extent, in the type that it was written from. */
static Status describe_table(const Archive *archive, hid_t table, Rows *rows) {
    SCOPED_ID type = H5Dget_type(table);
    SCOPED_ID space = H5Dget_space(table);
    hsize_t extent[H5S_MAX_RANK] = {0};
    H5Sget_simple_extent_dims(space, extent, NULL);
    bool wide = H5Tget_size(type) == sizeof(double);
    rows->type =
        H5Tget_class(type) == H5T_FLOAT ? (wide ? REALS : FLOATS) : (wide ? INTEGERS : BYTES);
    rows->columns = (int)SMALLER(extent[1], PIECE_BYTES / sizeof(double));
    return archive_count_rows(archive, rows->name, rows->columns, &rows->count);
}

/* Leaves both sums at 0 for a table that need not have a checksum, and has none. */
static Status sum_table(const Archive *archive, const char *name, hid_t table, bool required,
                        uint64_t *share, uint64_t *expected) {
    Rows whole = {.name = name};
    if (table < 0)
        return BAD_INPUT("%s: %s is missing or damaged", archive->path, name);
    if (required || H5Aexists(table, CHECKSUM_ATTRIBUTE) != 0)
        TRY(archive_get_integers(archive, name, CHECKSUM_ATTRIBUTE, 1, (int64_t *)expected));
    if (!required && *expected == 0)
        return ANDIAMO_OK;
    TRY(describe_table(archive, table, &whole));
    return archive_sum_rows(archive, whole, share);
}

static Status verify_member(const Archive *archive, const char *name, int depth, bool required) {
    H5L_info_t link;
    if (!required && H5Lget_info(archive->file, name, &link, H5P_DEFAULT) >= 0 &&
        link.type != H5L_TYPE_HARD)
        return ANDIAMO_OK;
    SCOPED_ID object = archive_has(archive, name) ? H5Oopen(archive->file, name, H5P_DEFAULT) : -1;
    H5G_info_t group;
    if (H5Iget_type(object) == H5I_GROUP && depth < DEEPEST) {
        if (H5Gget_info(object, &group) < 0)
            return BAD_INPUT("%s: %s is damaged", archive->path, name);
        for (int index = 0; index < (int)group.nlinks; index++) {
            char member[NAME_BYTES] = "", path[(DEEPEST + 1) * (NAME_BYTES + 1)];
            archive_member(archive, name, index, member, sizeof member);
            snprintf(path, sizeof path, "%.*s/%s", DEEPEST * NAME_BYTES, name,
                     *member ? member : "?");
            TRY(verify_member(archive, path, depth + 1, required));
        }
        return ANDIAMO_OK;
    }
    uint64_t share = 0, expected = 0;
    TRY_COLLECTIVE(archive->comm, sum_table(archive, name, object, required, &share, &expected));
    if (total_checksum(archive->comm, share) == expected)
        return ANDIAMO_OK;
    return BAD_INPUT("%s: %s is damaged: its checksum does not match%s", archive->path, name,
                     required ? ""
                              : "; if you have changed it on purpose, delete its "
                                "attribute " CHECKSUM_ATTRIBUTE);
}

Status archive_verify(const Archive *archive, const char *group) {
    return verify_member(archive, group, 0, true);
}

Status archive_verify_where_possible(const Archive *archive, const char *group) {
    return verify_member(archive, group, 0, false);
}
