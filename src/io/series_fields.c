#include "io/series_fields.h"

#include "base/ranks.h"
#include "io/vtkhdf.h"

#include <string.h>

enum {
    LEAST_CHUNK_BYTES = 1 << 17,
    MOST_CHUNK_BYTES = 1 << 30
};

static const char *const value_groups[] = {
    [ON_VERTICES] = "/VTKHDF/PointData", [ON_CELLS] = "/VTKHDF/CellData"};
static const char *const offset_groups[] = {
    [ON_VERTICES] = STEPS "/PointDataOffsets", [ON_CELLS] = STEPS "/CellDataOffsets"};

#define VALUES(field, first, count)                                                                \
    ((Rows){MEMBER(value_groups[(field)->location], (field)->name), REALS, field_columns(field),   \
            first, count})
#define OFFSETS(field, first, count)                                                               \
    ((Rows){MEMBER(offset_groups[(field)->location], (field)->name), INTEGERS, 0, first, count})

int64_t series_chunk_rows(Rows table, int64_t rows_in_a_step) {
    int64_t bytes = rows_in_a_step * (int64_t)row_bytes(table);
    return divide_up(rows_in_a_step * divide_up(LEAST_CHUNK_BYTES, bytes),
                     divide_up(bytes, MOST_CHUNK_BYTES));
}

Status series_add_fields(Archive *archive, const Mesh *mesh) {
    for (const Field *field = mesh->fields; field < mesh->fields + mesh->field_count; field++) {
        Rows values = VALUES(field, 0, 0);
        TRY(archive_add_growing_table(
            archive, values, series_chunk_rows(values, mesh_slab(mesh, field->location)->total)));
        TRY(archive_add_growing_table(archive, OFFSETS(field, 0, 0), CHUNK_STEPS));
    }
    return ANDIAMO_OK;
}

Status series_put_fields(Archive *archive, const Archive *source, const Mesh *mesh, int64_t step,
                         uint64_t *share) {
    for (const Field *field = mesh->fields; field < mesh->fields + mesh->field_count; field++) {
        SCRATCH(scratch);
        const Slab *slab = mesh_slab(mesh, field->location);
        int64_t offset = step * slab->total;
        Rows rows = VALUES(field, offset + slab->first, slab->count),
             offsets = OFFSETS(field, step, rank_of(mesh->comm) == 0);
        void *values =
            source ? pool_allocate(&scratch, rows.count, row_bytes(rows), false) : field->values;
        if (source)
            TRY_COLLECTIVE(mesh->comm,
                           values ? archive_read(source, rows, values) : pool_status(&scratch));
        TRY(archive_put(archive, rows, values));
        TRY(archive_put(archive, offsets, &offset));
        *share += checksum_rows(rows, values) + checksum_rows(offsets, &offset);
    }
    return ANDIAMO_OK;
}

static Status sum_field(const Archive *archive, Field *field, int64_t rows, int64_t first_step,
                        int64_t steps, uint64_t *share) {
    field->components = 6;
    while (field->components > 1 &&
           archive_count_rows(archive, VALUES(field, 0, 0).name, field->components,
                              &(GlobalIndex){0}) != ANDIAMO_OK)
        field->components /= 2;
    TRY(archive_sum_rows(archive, VALUES(field, first_step * rows, steps * rows), share));
    return archive_sum_rows(archive, OFFSETS(field, first_step, steps), share);
}

Status series_sum_fields(const Archive *archive, const Mesh *mesh, int64_t first_step,
                         int64_t steps, uint64_t *share) {
    Status status = ANDIAMO_OK;
    for (Field field = {0}; field.location <= ON_CELLS; field.location++)
        for (int i = 0;
             status == ANDIAMO_OK && archive_member(archive, offset_groups[field.location], i,
                                                    field.name, sizeof field.name);
             i++)
            if (field.location == ON_CELLS || strcmp(field.name, "velocity") != 0)
                status = sum_field(archive, &field, mesh_slab(mesh, field.location)->total,
                                   first_step, steps, share);
    return agree(archive->comm, status);
}
