#include "problems/builder.h"

AndiamoPlanarizeOptions andiamo_default_planarize_options(void) {
    return (AndiamoPlanarizeOptions){
        .planar_weight = 150, .reference_weight = 10, .fair_weight = 1, .relative_fair_weight = 10};
}

/* Rows of a vertex and some of its neighbours. */
typedef struct Stencils {
    Pool *pool;
    List start, vertices;
} Stencils;

static void add_stencil(Stencils *stencils, LocalIndex centre, const LocalIndex *neighbours,
                        int count) {
    APPEND(stencils->pool, &stencils->vertices, LocalIndex, centre);
    for (int k = 0; k < count; k++)
        APPEND(stencils->pool, &stencils->vertices, LocalIndex, neighbours[k]);
    APPEND(stencils->pool, &stencils->start, int64_t, stencils->vertices.count);
}

/* Of four neighbours, the one that shares no corner with the first; 0 if there is no such one. */
static int find_opposite(const LocalIndex *spokes, const LocalIndex neighbours[4]) {
    for (int candidate = 1; candidate < 4; candidate++) {
        bool adjacent = false;
        for (int k = 0; k < 8; k++)
            adjacent |= spokes[k] == neighbours[0] && spokes[k ^ 1] == neighbours[candidate];
        if (!adjacent)
            return candidate;
    }
    return 0;
}

/* The stencils do not depend on how the faces are oriented. uses is all zeros between calls. */
static Status add_stencils_at(const Builder *builder, LocalIndex vertex, LocalIndex *uses,
                              Stencils *stencils) {
    const LocalIndex *spokes = &builder->stars.spokes[builder->stars.start[vertex]];
    int64_t spoke_count = builder->stars.start[vertex + 1] - builder->stars.start[vertex];
    LocalIndex neighbours[MAX_CELL_SIZE], rim[MAX_CELL_SIZE];
    int count = 0, rim_count = 0;
    for (int64_t k = 0; k < spoke_count; k++) {
        if (spokes[k] != vertex && uses[spokes[k]]++ == 0)
            neighbours[count++] = spokes[k];
        if (count == MAX_CELL_SIZE)
            return BAD_INPUT("%s: vertex %" PRId64 " has more than %d neighbours",
                             builder->mesh->name, builder->domain->file_indices[vertex],
                             MAX_CELL_SIZE - 1);
    }
    for (int k = 0; k < count; k++) {
        if (uses[neighbours[k]] == 1)
            rim[rim_count++] = neighbours[k];
        uses[neighbours[k]] = 0;
    }
    int opposite = count == 4 && spoke_count == 8 ? find_opposite(spokes, neighbours) : 0;
    if (rim_count > 0) {
        if (rim_count == 2 && spoke_count > 2)
            add_stencil(stencils, vertex, rim, 2);
    } else if (opposite) {
        SWAP(neighbours[1], neighbours[opposite]);
        add_stencil(stencils, vertex, neighbours, 2);
        add_stencil(stencils, vertex, neighbours + 2, 2);
    } else if (count > 0) {
        add_stencil(stencils, vertex, neighbours, count);
    }
    return ANDIAMO_OK;
}

static Status add_fairness(Builder *builder, double weight, double relative_weight) {
    if (weight == 0 && relative_weight == 0)
        return ANDIAMO_OK;
    Stencils stencils = {.pool = &builder->scratch};
    LocalIndex *uses = NEW_ZEROED(stencils.pool, LocalIndex, domain_vertex_count(builder->domain));
    APPEND(stencils.pool, &stencils.start, int64_t, 0);
    TRY(pool_status(stencils.pool));
    for (LocalIndex vertex = 0; vertex < builder->domain->owned_count; vertex++)
        TRY(add_stencils_at(builder, vertex, uses, &stencils));
    TRY(pool_status(stencils.pool));
    Term term = {.kind = SIMD_PICK(fair_kind),
                 .weight = weight + relative_weight,
                 .arity = 2,
                 .settings = {relative_weight / (weight + relative_weight)}};
    builder_add_rows(builder, term,
                     &(RowList){.count = (LocalIndex)stencils.start.count - 1,
                                .start = stencils.start.items,
                                .vertices = stencils.vertices.items});
    return ANDIAMO_OK;
}

AndiamoStatus andiamo_planarize_problem(const AndiamoMesh *mesh,
                                        const AndiamoPlanarizeOptions *options,
                                        AndiamoProblem **problem) {
    *problem = NULL;
    TRY(require_polygons(mesh, "planarize"));
    TRY(require_polygons(options->reference ? options->reference : mesh, "a reference"));
    TRY(check_weight("planar", options->planar_weight));
    TRY(check_weight("reference", options->reference_weight));
    TRY(check_weight("fair", options->fair_weight));
    TRY(check_weight("relative-fair", options->relative_fair_weight));

    SCOPED(builder_release) Builder builder = {0};
    TRY(builder_begin(&builder, mesh,
                      (Recipe){ANDIAMO_PROBLEM_PLANARIZE, .options.planarize = *options}, 3,
                      SURFACE_FIT_COST));
    TRY(builder_find_edges(&builder));
    builder_add_cells(&builder,
                      (Term){.kind = SIMD_PICK(planar_kind),
                             .weight = options->planar_weight,
                             .arity = 4,
                             .measure = builder_add_measure(&builder, "planarity", ON_CELLS,
                                                            builder.edges.mean_length)});
    TRY(builder_add_reference(&builder, options->reference, options->reference_weight));
    TRY_ALL(mesh->comm,
            add_fairness(&builder, options->fair_weight, options->relative_fair_weight));
    return builder_finish(&builder, problem);
}
