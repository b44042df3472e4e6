#include "io/series_read.h"

#include "base/ranks.h"
#include "io/archive.h"

StoredStep series_read_step(const char *path, const Mesh *mesh, int64_t step, Vec3 *points) {
    SCOPED(archive_release) Archive archive = {0};
    const Slab *slab = &mesh->vertices;
    Rows rows = {"/VTKHDF/Points", REALS, 3, step * slab->total + slab->first, slab->count};
    int64_t steps = 0;
    if (archive_open(&archive, mesh->comm, path) != ANDIAMO_OK)
        return (StoredStep){0};
    bool readable =
        archive_get_integers(&archive, "/VTKHDF/Steps", "NSteps", 1, &steps) == ANDIAMO_OK &&
        step < steps && archive_read(&archive, rows, points) == ANDIAMO_OK;
    if (total_count(mesh->comm, !readable) > 0)
        return (StoredStep){0};
    MPI_Bcast(&steps, 1, MPI_INT64_T, 0, mesh->comm);
    return (StoredStep){steps, total_checksum(mesh->comm, checksum_rows(rows, points))};
}
