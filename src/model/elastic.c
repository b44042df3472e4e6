#include "model/elastic.h"

void add_rigidity(Builder *builder, double weight) {
    int dimension = builder->model->dimension;
    builder_add_cells(
        builder, (Term){.kind = dimension == 3 ? TERM(rigid_tetrahedron) : TERM(rigid_triangle),
                        .weight = weight,
                        .arity = dimension + 1,
                        .measure = builder_add_measure(builder, "distortion", ON_CELLS, 1)});
}
