#include "problems/elastic.h"

#include "base/ranks.h"
#include "mesh/simplex.h"

static void warn_of_degenerate_cells(const Builder *builder) {
    const Domain *domain = builder->domain;
    int dimension = builder->problem->dimension;
    int64_t count = 0, first = INT64_MAX;
#pragma omp parallel for reduction(+ : count) reduction(min : first)
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++)
        if (domain_is_home(domain, cell) &&
            simplex_of(domain->points, domain_cell(domain, cell), dimension).measure == 0) {
            count++;
            first = SMALLER(first, domain->cell_file_indices[cell]);
        }
    count = total_count(domain->comm, count);
    MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT64_T, MPI_MIN, domain->comm);
    if (count > 0)
        warn("%s: %" PRId64 " cells have no %s and are ignored; the first is cell %" PRId64,
             builder->mesh->name, count, dimension == 3 ? "volume" : "area", first);
}

void add_rigidity(Builder *builder, double weight) {
    int dimension = builder->problem->dimension;
    warn_of_degenerate_cells(builder);
    builder_add_cells(builder,
                      (Term){.kind = dimension == 3 ? SIMD_PICK(rigid_tetrahedron_kind)
                                                    : SIMD_PICK(rigid_triangle_kind),
                             .weight = weight,
                             .arity = dimension + 1,
                             .measure = builder_add_measure(builder, "distortion", ON_CELLS, 1)});
}
