#include "report/steps.h"

#include "base/ranks.h"
#include "io/series_fields.h"
#include "io/vtkhdf.h"

Status count_steps(const Archive *archive, int64_t *count) {
    *count = 0;
    if (total_count(archive->comm, archive_has(archive, "/Andiamo") && archive_has(archive, STEPS)))
        TRY_COLLECTIVE(archive->comm, archive_get_integers(archive, STEPS, "NSteps", 1, count));
    /* A running job may add a step while the ranks look. */
    MPI_Allreduce(MPI_IN_PLACE, count, 1, MPI_INT64_T, MPI_MIN, archive->comm);
    return ANDIAMO_OK;
}

static Status read_field(const Archive *archive, int64_t step, const Slab *slab, Field *field) {
    Rows rows = {MEMBER(MEMBER("/VTKHDF", field_group(field->location)), field->name), REALS,
                 field_columns(field), step * slab->total + slab->first, slab->count};
    GlobalIndex stored = 0;
    TRY(archive_count_rows(archive, rows.name, rows.columns, &stored));
    /* A field that another tool has added may have one set of values for all steps. */
    return stored == slab->total ? ANDIAMO_OK : archive_read(archive, rows, field->values);
}

static Status read_own_rows(const Archive *archive, int64_t step, Mesh *mesh, double *time) {
    TRY(archive_read(archive, (Rows){STEPS "/Values", REALS, 0, step, 1}, time));
    for (Field *field = mesh->fields; field < mesh->fields + mesh->field_count; field++)
        TRY(read_field(archive, step, mesh_slab(mesh, field->location), field));
    return vtkhdf_read_points(archive, "/VTKHDF/Points", step * mesh->vertices.total, mesh);
}

Status read_step_into(const Archive *archive, int64_t step, Mesh *mesh, double *time) {
    return agree(mesh->comm, read_own_rows(archive, step, mesh, time));
}
