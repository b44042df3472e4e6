#include "model/builder.h"

#include "base/ranks.h"
#include "base/threads.h"
#include "mesh/curve.h"

#include "mesh/simplex.h"
#include "model/handles.h"
#include "partition/triangles.h"
#include <stdio.h>
#include <string.h>

/* Far above real use, and far below where energies overflow. */
static const double largest_weight = 1e30;

Status check_weight(const char *name, double weight) {
    if (weight >= 0 && weight <= largest_weight)
        return ANDIAMO_OK;
    return BAD_INPUT("the weight '%s' must lie between 0 and %g, not at %g", name, largest_weight,
                     weight);
}

Status check_range(const char *name, double value, double least, double most) {
    if (value >= least && value <= most)
        return ANDIAMO_OK;
    return BAD_INPUT("the %s must lie between %g and %g, not at %g", name, least, most, value);
}

Status blame(const char *origin, const char *item, int index, Status status) {
    char cause[1024];
    if (status != ANDIAMO_BAD_INPUT)
        return status;
    snprintf(cause, sizeof cause, "%s", andiamo_last_error());
    return origin ? BAD_INPUT("%s: %s", origin, cause) : BAD_INPUT("%s %d: %s", item, index, cause);
}

Status require_polygons(const Mesh *mesh, const char *purpose) {
    if (mesh->kind == POLYGONS && mesh->cells.total > 0)
        return ANDIAMO_OK;
    return BAD_INPUT("%s: holds %s, but %s needs a surface of polygons", mesh->name,
                     mesh->cells.total > 0 ? cell_kind_name(mesh->kind) : "no cells", purpose);
}

Status require_flat(const Mesh *mesh, const char *purpose) {
    Box bounds = mesh_bounds(mesh);
    if (is_flat(bounds))
        return ANDIAMO_OK;
    return BAD_INPUT("%s: z runs from %g to %g, but %s needs a mesh in a plane of constant z",
                     mesh->name, bounds.low.z, bounds.high.z, purpose);
}

Status require_same_vertices(const Mesh *mesh, const Mesh *initial) {
    if (!initial || initial->vertices.total == mesh->vertices.total)
        return ANDIAMO_OK;
    return BAD_INPUT("%s: has %" PRId64 " vertices, but %s has %" PRId64, initial->name,
                     initial->vertices.total, mesh->name, mesh->vertices.total);
}

/* A stray vertex must not loosen the tolerance. */
static double find_scale(const Builder *builder) {
    const Domain *domain = builder->domain;
    const Tally *tallies = builder->defects.tallies;
    Box box = box_empty();
    if ((tallies[ANDIAMO_DEFECT_UNUSED_VERTICES].count == 0 && !builder->model->sound_cells) ||
        domain->file_cells.total == 0)
        return box_scale(mesh_bounds(builder->mesh));
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++)
        for (int k = 0;
             k < domain_cell_size(domain, cell) && builder->defects.sound_cells[cell] >= 0; k++)
            box_include(&box, domain->points[domain_cell(domain, cell)[k]]);
    return box_scale(bounds_over_ranks(domain->comm, (Vec3[]){box.low, box.high},
                                       box.low.x <= box.high.x ? 2 : 0));
}

Status builder_begin(Builder *builder, const Mesh *mesh, Definition definition, int dimension,
                     CostModel cost) {
    Model *model = builder->model;
    builder->mesh = mesh;
    builder->callers_threads = limit_threads(mesh->comm, mesh->vertices.total);
    model->definition = definition;
    builder->domain = &model->domain;
    model->dimension = dimension;
    model->expected_size_ratio = 1;
    model->has_new_targets = true;
    TRY(distribute_mesh(mesh, cost, &model->domain));
    TRY(find_defects(&builder->scratch, builder->domain, &builder->defects));
    if (mesh->cells.total > 0 && !builder->is_quiet)
        warn_of_defects(builder->domain, &builder->defects);
    model->fixed = NEW_ZEROED(&model->memory, bool, domain_vertex_count(builder->domain));
    bool skips_lower = is_mixed(mesh->kinds) && !builder->uses_all_cells;
    if (builder->defects.tallies[ANDIAMO_DEFECT_DEGENERATE_CELLS].count > 0 || skips_lower)
        model->sound_cells = NEW(&model->memory, LocalIndex, builder->domain->cell_count);
    TRY_COLLECTIVE(mesh->comm, pool_status(&model->memory));
    for (LocalIndex cell = 0; model->sound_cells && cell < builder->domain->cell_count; cell++) {
        if (skips_lower && domain_cell_kind(builder->domain, cell) != mesh->kind)
            builder->defects.sound_cells[cell] = -1;
        model->sound_cells[cell] = builder->defects.sound_cells[cell];
    }
    model->scale = find_scale(builder);
    model->start = (double *)model->domain.points;
    return dimension == 3 ? ANDIAMO_OK : model_detach_start(model);
}

Status builder_add_ghosts(Builder *builder, const GlobalIndex *numbers, int64_t count) {
    Model *model = builder->model;
    TRY(domain_add_ghosts(&model->domain, builder->mesh, numbers, count));
    model->start = (double *)model->domain.points;
    model->fixed = NEW_ZEROED(&model->memory, bool, domain_vertex_count(builder->domain));
    return agree(builder->domain->comm, pool_status(&model->memory));
}

Term builder_make_hard(Builder *builder, Term term, bool hard) {
    if (hard) {
        term.hard = ++builder->model->hard_families;
        term.weight = term.weight > 0 ? term.weight : 1;
    }
    if (hard && term.measure)
        builder->model->measure_rules[term.measure - 1].hard = true;
    return term;
}

Status builder_lag(Builder *builder, Term *term) {
    Model *model = builder->model;
    LocalIndex count = domain_vertex_count(builder->domain);
    if (!model->round_points) {
        model->round_points = NEW(&model->memory, Vec3, count);
        TRY_COLLECTIVE(builder->domain->comm, pool_status(&model->memory));
        memcpy(model->round_points, builder->domain->points, (size_t)count * sizeof(Vec3));
    }
    term->context = model->round_points;
    return ANDIAMO_OK;
}

Status builder_find_edges(Builder *builder) {
    TRY_COLLECTIVE(builder->domain->comm,
                   stars_create(&builder->scratch, builder->domain, builder->defects.sound_cells,
                                &builder->stars));
    return edges_create(&builder->scratch, builder->domain, &builder->stars, &builder->edges);
}

int builder_add_measure(Builder *builder, const char *name, Location location, double unit) {
    Model *model = builder->model;
    model->measures[model->measure_count] =
        (AndiamoMeasure){.name = name, .unit = unit > 0 ? unit : 1};
    model->measure_locations[model->measure_count] = location;
    return ++model->measure_count;
}

int builder_add_measure_function(Builder *builder, const char *name, Location location,
                                 MeasureFunction *function) {
    int measure = builder_add_measure(builder, name, location, 1);
    builder->model->measure_rules[measure - 1].function = function;
    return measure;
}

int builder_add_term(Builder *builder, TermSource source) {
    if (source.term.weight == 0 && !source.term.measure)
        return -1;
    APPEND(&builder->scratch, &builder->sources, TermSource, source);
    return (int)builder->sources.count - 1;
}

void builder_add_rows(Builder *builder, Term term, const RowList *rows) {
    const LocalIndex *cells = rows->cells;
    int64_t counts[MAX_CELL_SIZE + 1] = {0};
    LocalIndex *next_vertices[MAX_CELL_SIZE + 1] = {0}, *next_cell[MAX_CELL_SIZE + 1] = {0};
    for (LocalIndex row = 0; row < rows->count; row++)
        counts[row_start(rows, row + 1) - row_start(rows, row)] += !cells || cells[row] >= 0;
    for (; term.arity <= MAX_CELL_SIZE; term.arity++) {
        int size = term.arity;
        if (counts[size] == 0)
            continue;
        next_vertices[size] = NEW(&builder->scratch, LocalIndex, counts[size] * size);
        next_cell[size] = cells ? NEW(&builder->scratch, LocalIndex, counts[size]) : NULL;
        builder_add_term(builder, (TermSource){term, counts[size], next_vertices[size],
                                               .cells = next_cell[size]});
    }
    for (LocalIndex row = 0; row < rows->count && !builder->scratch.refused_bytes; row++) {
        int64_t first = row_start(rows, row), size = row_start(rows, row + 1) - first;
        if (!next_vertices[size] || (cells && cells[row] < 0))
            continue;
        for (int64_t k = first; k < first + size; k++)
            *next_vertices[size]++ = rows->vertices[k];
        if (cells && next_cell[size])
            *next_cell[size]++ = cells[row];
    }
}

void builder_add_cells(Builder *builder, Term term) {
    if (term.weight == 0 && !term.measure)
        return;
    const Domain *domain = builder->domain;
    LocalIndex *cells = NEW(&builder->scratch, LocalIndex, domain->cell_count);
    if (!cells)
        return;
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++)
        cells[cell] = domain_is_home(domain, cell) ? builder->defects.sound_cells[cell] : -1;
    RowList rows = rows_of_cells(domain, cells);
    builder_add_rows(builder, term, &rows);
    pool_free(&builder->scratch, cells);
}

void builder_add_edges(Builder *builder, Term term) {
    builder_add_term(builder, (TermSource){term, builder->edges.count,
                                           .vertices = (const LocalIndex *)builder->edges.ends});
}

int builder_add_vertices(Builder *builder, Term term) {
    LocalIndex count = builder->domain->owned_count;
    LocalIndex *vertices = NEW(&builder->scratch, LocalIndex, count);
    for (LocalIndex vertex = 0; vertices && vertex < count; vertex++)
        vertices[vertex] = vertex;
    term.arity = 1;
    return builder_add_term(builder, (TermSource){term, count, .vertices = vertices});
}

void builder_share_sizes(const Builder *builder, double factor, double *shares) {
    const Domain *domain = builder->domain;
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++) {
        int size = domain_cell_size(domain, cell);
        double share = factor * cell_measure(domain, cell) / size;
        for (int k = 0; k < size && builder->defects.sound_cells[cell] >= 0; k++)
            if (domain_cell(domain, cell)[k] < domain->owned_count)
                shares[domain_cell(domain, cell)[k]] += share;
    }
}

Status builder_keep_surface(Builder *builder, const Mesh *surface) {
    return mesh_twin(surface, &builder->model->definition.surface);
}

Status builder_find_reference(Builder *builder, const Mesh *reference) {
    Model *model = builder->model;
    if (reference)
        TRY(builder_keep_surface(builder, reference));
    return surface_from_mesh(&model->memory, reference ? reference : builder->mesh,
                             &model->reference);
}

Status builder_add_reference(Builder *builder, const Mesh *reference, double weight, bool hard) {
    Model *model = builder->model;
    TRY(builder_find_reference(builder, reference));
    Term term = {.kind = TERM(reference),
                 .weight = weight,
                 .context = &model->reference,
                 .measure = builder_add_measure(builder, "reference_distance", ON_VERTICES,
                                                builder->edges.mean_length)};
    builder_add_vertices(builder, builder_make_hard(builder, term, hard));
    RowList rows = rows_of_cells(builder->domain, builder->defects.sound_cells);
    return weight > 0 || hard
               ? ANDIAMO_OK
               : parts_create(&model->memory, builder->domain, &rows, &model->floating);
}

Status builder_set_start(Builder *builder, const Vec3 *points) {
    SCRATCH(scratch);
    Vec3 *owned = NEW(&scratch, Vec3, builder->domain->owned_count);
    TRY_COLLECTIVE(builder->domain->comm, pool_status(&scratch));
    TRY(model_detach_start(builder->model));
    TRY(domain_fetch(builder->domain, points, sizeof(Vec3), owned));
    for (LocalIndex vertex = 0; vertex < builder->domain->owned_count; vertex++)
        model_set_point(builder->model, builder->model->start, vertex, owned[vertex]);
    return ANDIAMO_OK;
}

static Status check_fixed(const Model *model, const Vec3 *targets) {
    const Domain *domain = &model->domain;
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        if (model->fixed[vertex] &&
            vec3_length(vec3_sub(targets[vertex], model_point(model, model->start, vertex))) > 0)
            return BAD_INPUT("vertex %" PRId64 " (from 0) is held at another place already",
                             domain->file_indices[vertex]);
    return ANDIAMO_OK;
}

Status builder_fix(Builder *builder, const AndiamoHandles *handles, const bool *marks) {
    SCRATCH(scratch);
    const Domain *domain = builder->domain;
    Model *model = builder->model;
    Vec3 *targets = NULL;
    TRY(model_detach_start(model));
    TRY(fetch_targets(&scratch, domain, handles, marks, &targets));
    TRY_COLLECTIVE(domain->comm, check_fixed(model, targets));
    for (LocalIndex vertex = 0; vertex < domain_vertex_count(domain); vertex++) {
        model->fixed[vertex] |= !isnan(targets[vertex].x);
        if (!isnan(targets[vertex].x) && vertex < domain->owned_count)
            model_set_point(model, model->start, vertex, targets[vertex]);
    }
    return ANDIAMO_OK;
}

Status builder_finish(Builder *builder) {
    Model *model = builder->model;
    for (LocalIndex vertex = 0; vertex < model->domain.owned_count; vertex++)
        if (model->fixed[vertex])
            APPEND(&model->memory, &model->fixed_owned, LocalIndex, vertex);
    TRY_COLLECTIVE(model->domain.comm, pools_status(&builder->scratch, &model->memory));
    pool_free(&builder->scratch, builder->stars.start);
    pool_free(&builder->scratch, builder->stars.spokes);
    TRY(energy_create(&model->domain, model->dimension, builder->sources.items,
                      (int)builder->sources.count, &model->energy));
    pool_release(&builder->scratch);
    model->edge_length = builder->edges.mean_length > 0 ? builder->edges.mean_length : model->scale;
    model->energy.edge_length = model->edge_length;
    return ANDIAMO_OK;
}

void builder_release(Builder *builder) {
    restore_threads(&builder->callers_threads);
    pool_release(&builder->scratch);
}
