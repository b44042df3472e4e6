/* States a parameterization. */
#include "andiamo/parameterize.h"

#include "base/tally.h"
#include "base/traffic.h"
#include "mesh/simplex.h"
#include "model/builder.h"
#include "model/constructors.h"
#include "model/parameterize/atlas.h"

static Status copy_with_ghosts(const Model *model, const Halo *halo, const double *x,
                               double *copy) {
    memcpy(copy, x, (size_t)model_size(model) * sizeof *x);
    return halo_update(halo, copy, copy + model_size(model));
}

static Status create_atlas(Builder *builder, Atlas *atlas) {
    const Domain *domain = builder->domain;
    Pool *pool = &builder->model->memory;
    const Triangles *triangles = &atlas->triangles;
    /* Degenerate triangles often seal a crack, and so they stay, unless they may be extra ones. */
    bool crowded = builder->defects.tallies[ANDIAMO_DEFECT_NONMANIFOLD_EDGES].count > 0;
    TRY_COLLECTIVE(domain->comm,
                   triangles_create(pool, domain, crowded ? builder->defects.sound_cells : NULL,
                                    &atlas->triangles));
    TRY(parts_create(
        pool, domain,
        &(RowList){triangles->count, 3, NULL, (const LocalIndex *)triangles->corners, NULL},
        &atlas->parts));
    atlas->mean_edge_length = builder->edges.mean_length;
    atlas->areas = NEW_ZEROED(pool, double, atlas->parts.count);
    atlas->from = NEW(pool, double, 2 * (int64_t)domain_vertex_count(domain));
    TRY_COLLECTIVE(domain->comm, pool_status(pool));
    if (atlas->parts.count == 0 || atlas->mean_edge_length == 0)
        return BAD_INPUT("%s: has no area to flatten", domain->name);

    for (LocalIndex i = 0; i < triangles->count; i++)
        if (triangles->cells[i] >= 0)
            atlas->areas[atlas->parts.of_vertex[triangles->corners[i][0]]] +=
                surface_simplex_of(domain->points, triangles->corners[i], atlas->mean_edge_length)
                    .measure;
    sum_over_parts(domain, &atlas->parts, 1, atlas->areas);
    return ANDIAMO_OK;
}

/* No triangle may be flat, and the two at an edge must lie on either side of it. That holds however
 * the file has turned them. */
static Tally find_folds(const Domain *domain, const List *list, const double *x) {
    const Wing *wings = list->items;
    Tally folds = tally_none();
    for (int64_t first = 0, count = 0; first < list->count; first += count) {
        int64_t left = 0, right = 0;
        count = wing_count(list, first);
        for (const Wing *wing = &wings[first]; wing < &wings[first + count]; wing++) {
            left += doubled_area(x, wing->low, wing->high, wing->tip) > 0;
            right += doubled_area(x, wing->low, wing->high, wing->tip) < 0;
        }
        if (left > 1 || right > 1 || left + right < count)
            tally_add(&folds, SMALLER(domain->file_indices[wings[first].low],
                                      domain->file_indices[wings[first].high]));
    }
    return tally_over_ranks(domain->comm, folds);
}

static Status find_start(Builder *builder, const Mesh *initial, Atlas *atlas) {
    SCRATCH(scratch);
    SCOPED(halo_release) Halo halo = {0};
    const Domain *domain = builder->domain;
    List wings;
    BoundaryLoops boundary;
    TRY_COLLECTIVE(domain->comm, wings_create(&scratch, domain, &atlas->triangles, &wings));
    if (initial) {
        TRY(builder_set_start(builder, initial->points));
    } else {
        TRY(find_boundary_loops(&scratch, domain, atlas, &wings, &boundary));
        TRY(embed(domain, atlas, &boundary, builder->model->start));
    }
    TRY(domain_halo(domain, 2, &halo));
    TRY(copy_with_ghosts(builder->model, &halo, builder->model->start, atlas->from));
    Tally folds = find_folds(domain, &wings, atlas->from);
    if (folds.count > 0 && initial)
        return BAD_INPUT("%s: triangles are flipped or flat at %" PRId64
                         " edges, the first at vertex %" PRId64 "; a start must have no such",
                         initial->name, folds.count, folds.first);
    if (folds.count > 0)
        return BAD_INPUT("%s: Tutte's embedding collapses at vertex %" PRId64
                         ", as it does in a long tube or where sheets touch; cut the surface "
                         "there, or give a start",
                         domain->name, folds.first);
    return ANDIAMO_OK;
}

static void add_distortion(Builder *builder, Atlas *atlas) {
    const Domain *domain = builder->domain;
    Triangles *triangles = &atlas->triangles;
    const Parts *parts = &atlas->parts;
    double area = 0;
    for (LocalIndex part = 0; part < parts->count; part++)
        area += atlas->areas[part];
    for (LocalIndex(*corners)[3] = triangles->corners;
         corners < triangles->corners + triangles->count; corners++)
        if (doubled_area(atlas->from, (*corners)[0], (*corners)[1], (*corners)[2]) < 0)
            SWAP((*corners)[1], (*corners)[2]);
    for (LocalIndex vertex = 0; vertex < domain_vertex_count(domain);
         vertex++) /* One in each part. */
        builder->model->fixed[vertex] =
            parts->of_vertex[vertex] < 0 ||
            parts->first_vertices[parts->of_vertex[vertex]] == domain->file_indices[vertex];

    const LocalIndex *vertices = (const LocalIndex *)triangles->corners;
    Term term = {.kind = TERM(dirichlet),
                 .weight = 1 / area,
                 .arity = 3,
                 .parameters = {atlas->mean_edge_length},
                 .measure = builder_add_measure(builder, "distortion", ON_CELLS, 1)};
    builder_add_rows(builder, term,
                     &(RowList){triangles->count, 3, NULL, vertices, triangles->cells});
}

Status parameterize_model(const Mesh *mesh, const AndiamoParameterizeOptions *options,
                          Model *model) {
    TRY(require_polygons(mesh, "parameterize"));
    TRY(require_same_vertices(mesh, options->initial));
    if (options->initial)
        TRY(require_flat(options->initial, "the start"));

    SCOPED(builder_release) Builder builder = {.model = model};
    TRY(builder_begin(&builder, mesh, (Definition){.kind = ANDIAMO_PROBLEM_PARAMETERIZE}, 2,
                      ELASTIC_COST));
    Atlas *atlas = model->data = NEW(&model->memory, Atlas, 1);
    model->hooks = (ModelHooks){.arrange = lay_out_parts};
    model->has_varying_proxy = true;
    TRY_COLLECTIVE(mesh->comm, pool_status(&model->memory));
    TRY(builder_find_edges(&builder));
    TRY(create_atlas(&builder, atlas));
    TRY(find_start(&builder, options->initial, atlas));
    add_distortion(&builder, atlas);
    return builder_finish(&builder);
}
