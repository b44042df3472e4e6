/* Tutte's embedding. Each hole is closed by a fan around an extra vertex, without which its ears
 * would collapse. Those vertices are the last rows of the matrix. */
#include "base/exchange.h"
#include "base/ranks.h"
#include "energy/assembly.h"
#include "linear/global_step.h"
#include "model/parameterize/atlas.h"

typedef struct System {
    Pool memory;
    const Domain *domain;
    List hole_sizes, hole_numbers; /* On the last rank. */
    PetscInt rows;
    Mat matrix;
} System;

static void release_system(System *system) {
    MatDestroy(&system->matrix);
    pool_release(&system->memory);
}

static Status share_holes(System *system, const BoundaryLoops *boundary) {
    SCRATCH(scratch);
    const Domain *domain = system->domain;
    GlobalIndex *numbers = NEW(&scratch, GlobalIndex, boundary->hole_vertices.count);
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    TRY(domain_find_numbers(domain, boundary->hole_vertices.items, boundary->hole_vertices.count,
                            numbers));
    TRY(gather_everywhere(&system->memory, domain->comm, numbers, boundary->hole_vertices.count,
                          sizeof *numbers, &system->hole_numbers));
    TRY(gather_everywhere(&system->memory, domain->comm, boundary->hole_sizes.items,
                          boundary->hole_sizes.count, sizeof(int64_t), &system->hole_sizes));
    if (rank_of(domain->comm) < size_of(domain->comm) - 1)
        system->hole_sizes.count = 0;
    system->rows = (PetscInt)(domain->owned_count + system->hole_sizes.count);
    return ANDIAMO_OK;
}

static Status create_matrix(System *system, const Triangles *triangles) {
    enum {
        SPARE = 5
    }; /* The vertex itself, and what two holes add. */
    SCRATCH(scratch);
    const Domain *domain = system->domain;
    PetscInt *room = NEW_ZEROED(&scratch, PetscInt, system->rows), total = 0;
    TRY(check_petsc_indices(domain, 3 * (int64_t)triangles->count + (int64_t)SPARE * system->rows));
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    for (LocalIndex i = 0; i < triangles->count; i++)
        for (int k = 0; k < 3; k++)
            if (triangles->corners[i][k] < domain->owned_count)
                room[triangles->corners[i][k]]++;
    for (int64_t hole = 0; hole < system->hole_sizes.count; hole++)
        room[domain->owned_count + hole] =
            (PetscInt)((const int64_t *)system->hole_sizes.items)[hole];
    for (PetscInt row = 0; row < system->rows; row++)
        room[row] = SMALLER(room[row] + SPARE, system->rows);
    total = (PetscInt)total_count(domain->comm, system->rows);
    TRY_COLLECTIVE(domain->comm,
                   petsc_status(MatCreateAIJ(domain->comm, system->rows, system->rows, total, total,
                                             0, room, 0, room, &system->matrix)));
    return petsc_status(MatSetOption(system->matrix, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
}

/* Sums of small integers do not depend on their order. */
static Status fill_matrix(const System *system, const Atlas *atlas) {
    static const double corner[3] = {2, -1, -1}, spoke[4] = {1, -1, -1, 1};
    const Domain *domain = system->domain;
    for (LocalIndex i = 0; i < atlas->triangles.count; i++)
        for (int k = 0; k < 3; k++) {
            PetscInt numbers[3];
            for (int j = 0; j < 3; j++)
                numbers[j] =
                    (PetscInt)domain_number(domain, atlas->triangles.corners[i][(k + j) % 3]);
            if (domain_owns(domain, numbers[0]))
                TRY_PETSC(MatSetValues(system->matrix, 1, numbers, 3, numbers, corner, ADD_VALUES));
        }
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++) {
        PetscInt row = (PetscInt)domain_number(domain, vertex);
        if (atlas->parts.of_vertex[vertex] < 0)
            TRY_PETSC(MatSetValue(system->matrix, row, row, 1, ADD_VALUES));
    }
    const GlobalIndex *number = system->hole_numbers.items;
    for (int64_t hole = 0; hole < system->hole_sizes.count; hole++)
        for (int64_t k = 0; k < ((const int64_t *)system->hole_sizes.items)[hole]; k++) {
            PetscInt ends[2] = {(PetscInt)*number++,
                                (PetscInt)(domain->file_vertices.total + hole)};
            TRY_PETSC(MatSetValues(system->matrix, 2, ends, 2, ends, spoke, ADD_VALUES));
        }
    return ANDIAMO_OK;
}

/* The third coordinate marks the vertices on a circle. */
static Status fetch_circles(const Domain *domain, const BoundaryLoops *boundary, Vec3 *points) {
    SCRATCH(scratch);
    Vec3 *in_slab = NEW(&scratch, Vec3, domain->file_vertices.count);
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    for (LocalIndex vertex = 0; vertex < domain->file_vertices.count; vertex++)
        in_slab[vertex] = vec3(0, 0, NAN);
    TRY(slab_store(&domain->file_vertices, in_slab, sizeof(Vec3), boundary->outer_vertices.items,
                   boundary->outer_vertices.count, boundary->outer_points.items));
    return domain_fetch(domain, in_slab, sizeof(Vec3), points);
}

/* Takes the rows on the circles out of the matrix, and leaves the right side for the others. */
static Status hold_circles(System *system, const Vec3 *points, double *values) {
    SCOPED(release_vector) Vec known = NULL;
    SCOPED(release_vector) Vec pull = NULL;
    const Domain *domain = system->domain;
    List held = {0};
    TRY_PETSC(MatCreateVecs(system->matrix, &known, &pull));
    for (int axis = 0; axis < 2; axis++) {
        double *array = NULL;
        TRY_PETSC(VecGetArray(known, &array));
        for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
            array[vertex] = points[vertex].at[axis];
        TRY_PETSC(VecRestoreArray(known, &array));
        TRY_PETSC(MatMult(system->matrix, known, pull));
        TRY_PETSC(VecGetArray(pull, &array));
        for (int64_t row = 0; row < system->rows; row++)
            values[2 * row + axis] =
                row < domain->owned_count && !isnan(points[row].z) ? 0 : -array[row];
        TRY_PETSC(VecRestoreArray(pull, &array));
    }
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        if (!isnan(points[vertex].z))
            APPEND(&system->memory, &held, PetscInt, (PetscInt)domain_number(domain, vertex));
    TRY_COLLECTIVE(domain->comm, pool_status(&system->memory));
    return petsc_status(
        MatZeroRowsColumns(system->matrix, (PetscInt)held.count, held.items, 1, NULL, NULL));
}

Status embed(const Domain *domain, const Atlas *atlas, const BoundaryLoops *boundary, double *x) {
    SCOPED(release_system) System system = {.domain = domain};
    TRY(share_holes(&system, boundary));
    TRY(create_matrix(&system, &atlas->triangles));
    TRY_COLLECTIVE(domain->comm, fill_matrix(&system, atlas));
    TRY(finish_stiffness(system.matrix));

    Vec3 *points = NEW(&system.memory, Vec3, domain->owned_count);
    double *values = NEW(&system.memory, double, 2 * (int64_t)system.rows);
    TRY_COLLECTIVE(domain->comm, pool_status(&system.memory));
    TRY(fetch_circles(domain, boundary, points));
    TRY(hold_circles(&system, points, values));
    TRY(solve_accurately(
        system.matrix, 2,
        is_direct_fastest((double)domain->file_vertices.total, false, size_of(domain->comm))
            ? ANDIAMO_GLOBAL_DIRECT
            : ANDIAMO_GLOBAL_MULTIGRID,
        values));
    for (int64_t i = 0; i < 2 * (int64_t)domain->owned_count; i++)
        x[i] = isnan(points[i / 2].z) ? values[i] : points[i / 2].at[i % 2];
    return ANDIAMO_OK;
}
