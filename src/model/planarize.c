/* States a planarization: the paper's terms, and after them those that keep the design. */
#include "base/ranks.h"
#include "energy/multipliers.h"
#include "mesh/face.h"
#include "model/constructors.h"
#include "model/design.h"
#include "model/handles.h"
#include "model/measures.h"
#include "model/review.h"
#include "model/rim_drift.h"
#include "model/stencils.h"
#include "partition/marks.h"
#include "settings/settings.h"

#include <inttypes.h>

/* The faces aim this far within their limit, so that they pass it after finitely many rounds. */
static const double flatness_margin = 0.99;

/* Finer than any workshop, and coarser than the rounding in a file. */
static const double least_default_limit = 1e-6;

/* Beyond these a design counts as lost: a share of the area, and mean edge lengths. */
static const double most_area_change = 0.05, most_rim_drift = 0.5;

/* What is needed to drop the terms that keep the design. */
typedef struct Planarization {
    int paper_terms, paper_hard_families;
    MeasureRule paper_flatness_rule;
    int flatness_measure;
    LocalIndex floating_parts;
} Planarization;

static Status check_options(const Mesh *mesh, const AndiamoPlanarizeOptions *options) {
    TRY(require_polygons(mesh, "planarize"));
    TRY(require_polygons(options->reference ? options->reference : mesh, "a reference"));
    return check_parameters(planarize_settings, options);
}

/* Both kinds of fairness as one term. A kept design gets more of it: held near the input, a fine
 * mesh would otherwise gather its twist in wrinkles. This factor spreads a correction over about
 * the geometric mean of an edge and the whole design. */
static Term fairness_of(const Domain *domain, const AndiamoPlanarizeOptions *options) {
    double sum = options->fair_weight + options->relative_fair_weight;
    double factor = fmin(fmax((double)domain->file_cells.total / 100, 1), 1000);
    bool straightens = sum > 0 && (options->free || options->smooth);
    return (Term){.kind = TERM(fairness),
                  .weight = options->free ? sum : factor * sum,
                  .arity = 2,
                  .parameters = {straightens ? options->relative_fair_weight / sum : 1}};
}

static Status add_pins(Builder *builder, const AndiamoPlanarizeOptions *options) {
    const Domain *domain = builder->domain;
    Parts *floating = &builder->model->floating;
    bool *pinned = builder->model->fixed;
    Status status = ANDIAMO_OK;
    for (int64_t i = 0; i < options->pin_count && status == ANDIAMO_OK; i++)
        status = require_vertex(domain, options->pins[i], NULL);
    double *held = NEW_ZEROED(&builder->scratch, double, floating->count);
    TRY_COLLECTIVE(domain->comm, status != ANDIAMO_OK ? status : pool_status(&builder->scratch));
    if (total_count(domain->comm, options->pin_count) == 0)
        return ANDIAMO_OK;
    TRY(mark_listed(&domain->file_vertices, options->pins, options->pin_count, domain->file_indices,
                    domain_vertex_count(domain), pinned));
    if (floating->count == 0)
        return ANDIAMO_OK;
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        if (floating->of_vertex[vertex] >= 0)
            held[floating->of_vertex[vertex]] += pinned[vertex];
    sum_over_parts(domain, floating, 1, held);
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        if (floating->of_vertex[vertex] >= 0 && held[floating->of_vertex[vertex]] > 0)
            floating->of_vertex[vertex] = -1;
    return ANDIAMO_OK;
}

static Status add_flatness_limit(Builder *builder, int measure, double limit, double weight) {
    MeasureRule *rule = &builder->model->measure_rules[measure - 1];
    Term term = {.kind = TERM(flatness),
                 .weight = weight,
                 .arity = 4,
                 .parameters = {flatness_margin * limit},
                 .slack = (1 - flatness_margin) * limit};
    rule->hard = true;
    rule->limit = limit;
    TRY(builder_lag(builder, &term));
    builder_add_cells(builder, builder_make_hard(builder, term, true));
    return ANDIAMO_OK;
}

static Status add_paper_terms(Builder *builder, const AndiamoPlanarizeOptions *options,
                              Planarization *planarization) {
    bool limited = options->flatness > 0 && !options->hard_planar;
    Term planar = {
        .kind = TERM(plane),
        .weight = limited ? 0 : options->planar_weight, /* Faces within the limit may stay. */
        .arity = 4,
        .measure = builder_add_measure(builder, "planarity", ON_CELLS, builder->edges.mean_length)};
    builder_add_cells(builder, builder_make_hard(builder, planar, options->hard_planar));
    TRY(builder_add_reference(builder, options->reference, options->reference_weight,
                              options->hard_reference));
    TRY_COLLECTIVE(builder->domain->comm,
                   add_stencil_term(builder, fairness_of(builder->domain, options), list_fairness));
    planarization->flatness_measure =
        builder_add_measure_function(builder, "flatness", ON_CELLS, measure_flatness);
    if (options->flatness == 0)
        return ANDIAMO_OK;
    return add_flatness_limit(builder, planarization->flatness_measure, options->flatness,
                              options->planar_weight);
}

static Status keep_design(Builder *builder, const AndiamoPlanarizeOptions *options,
                          Planarization *planarization) {
    Model *model = builder->model;
    MeasureTotals input = {0};
    planarization->paper_terms = (int)builder->sources.count;
    planarization->paper_hard_families = model->hard_families;
    planarization->paper_flatness_rule = model->measure_rules[planarization->flatness_measure - 1];
    SWAP(planarization->floating_parts, model->floating.count); /* Closeness holds them all. */
    TRY(add_design_closeness(builder));
    TRY(measure_flatness(model, builder->domain->points, &input));
    double limit =
        fmax(reduce_real(builder->domain->comm, input.max, MPI_MAX) / 2, least_default_limit);
    if (options->flatness == 0 && !options->hard_planar && options->planar_weight > 0)
        TRY(add_flatness_limit(builder, planarization->flatness_measure, limit,
                               options->planar_weight));
    return add_design_limits(builder, fmax(options->planar_weight, 1));
}

/* A target is a value of the paper's energy, so a solve that has one makes the problem free. */
static Status adapt_to_target(Model *model, const AndiamoSolveOptions *solve) {
    AndiamoPlanarizeOptions *options = &model->definition.options.planarize;
    const Planarization *planarization = model->data;
    Energy *energy = &model->energy;
    if (options->free || solve->target_energy == -INFINITY)
        return ANDIAMO_OK;
    options->free = true;
    energy->term_count = planarization->paper_terms;
    Term fairness = fairness_of(&model->domain, options);
    for (int term = 0; term < energy->term_count; term++)
        if (energy->terms[term].kind == fairness.kind) {
            fairness.arity = energy->terms[term].arity;
            energy->terms[term] = fairness;
            energy_refresh(energy, term);
        }
    model->hard_families = planarization->paper_hard_families;
    model->measure_rules[planarization->flatness_measure - 1] = planarization->paper_flatness_rule;
    model->floating.count = planarization->floating_parts;
    model->keeps_design = false;
    model->revision++;
    return scale_penalty(energy, 1, 1); /* The offsets of the dropped terms go with them. */
}

static void review_flatness(Review *review, double limit) {
    const Domain *domain = &review->model->domain;
    int64_t over = 0;
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++)
        over += model_counts_cell(review->model, cell) &&
                face_flatness(review->points, domain_cell(domain, cell),
                              domain_cell_size(domain, cell)) > limit;
    over = total_count(domain->comm, over);
    review_add_figure(review, "flatness_limit", limit);
    review_add_figure(review, "faces_over", (double)over);
    if (over > 0)
        review_add_fault(review, "%" PRId64 " of %" PRId64 " faces %s over the flatness %.3g", over,
                         domain->file_cells.total, over == 1 ? "is" : "are", limit);
}

static Status review_design(Review *review) {
    const Model *model = review->model;
    const Planarization *planarization = model->data;
    double limit = model->measure_rules[planarization->flatness_measure - 1].limit, drift = 0;
    TRY(measure_rim_drift(model, review->points, &drift));
    drift /= model->edge_length;
    review_add_figure(review, "rim_drift", drift);
    if (limit > 0)
        review_flatness(review, limit);
    if (fabs(review->size_ratio - 1) > most_area_change || drift > most_rim_drift)
        review_add_fault(
            review,
            "the design is not kept: the area has changed by %+.1f%% and the rim has "
            "drifted by %.2f edges%s",
            100 * (review->size_ratio - 1), drift,
            model->definition.options.planarize.free ? ", as a free planarization allows" : "");
    return ANDIAMO_OK;
}

Status planarize_model(const Mesh *mesh, const AndiamoPlanarizeOptions *options, Model *model) {
    SCOPED(builder_release) Builder builder = {.model = model};
    TRY(check_options(mesh, options));
    TRY(builder_begin(&builder, mesh,
                      (Definition){ANDIAMO_PROBLEM_PLANARIZE, .options.planarize = *options}, 3,
                      SURFACE_FIT_COST));
    Planarization *planarization = NEW_ZEROED(&model->memory, Planarization, 1);
    TRY_COLLECTIVE(mesh->comm, pool_status(&model->memory));
    model->data = planarization;
    model->keeps_normals = true;
    model->keeps_design = !options->free;
    model->hooks = (ModelHooks){.adapt = adapt_to_target, .review = review_design};
    TRY(builder_find_edges(&builder));
    TRY(add_paper_terms(&builder, options, planarization));
    TRY(add_pins(&builder, options));
    if (!options->free)
        TRY(keep_design(&builder, options, planarization));
    return builder_finish(&builder);
}
