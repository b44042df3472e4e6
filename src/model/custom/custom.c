/* States a custom problem. */
#include "model/custom/custom.h"
#include "model/constructors.h"

#include "base/ranks.h"
#include "model/custom/closeness.h"
#include "model/custom/keeping.h"
#include "model/custom/prestress.h"
#include "model/custom/selection.h"
#include "model/scene/bodies.h"
#include "model/scene/outputs.h"
#include "model/simulate.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum {
    RUNAWAY_SIZES = 100,          /* Of the mesh: no static problem moves it that far. */
    MOST_NAMES = MAX_MEASURES - 2 /* Dynamics may add two. */
};

AndiamoCustomOptions andiamo_default_custom_options(void) {
    return (AndiamoCustomOptions){0};
}

#define TRY_CONSTRAINT(options, i, call)                                                           \
    TRY(blame((options)->constraints[i].origin, "constraint", i, call))
#define TRY_FORCE(options, i, call) TRY(blame((options)->forces[i].origin, "force", i, call))

Status check_custom_options(const Mesh *mesh, const AndiamoCustomOptions *options) {
    if (options->constraint_count < 0 || options->force_count < 0)
        return BAD_INPUT("%s: has a negative count of constraints or forces", mesh->name);
    for (int i = 0; i < options->constraint_count; i++) {
        TRY_CONSTRAINT(options, i,
                       agree(mesh->comm, term_of(&options->constraints[i], &(Term){0})));
        TRY_CONSTRAINT(options, i, check_selection(mesh, &options->constraints[i].selection));
        TRY_CONSTRAINT(options, i, check_fit(mesh, &options->constraints[i]));
    }
    for (int i = 0; i < options->force_count; i++) {
        TRY_FORCE(options, i, check_selection(mesh, &options->forces[i].selection));
        for (int axis = 0; axis < 3; axis++)
            TRY_FORCE(options, i,
                      check_range("force", options->forces[i].force[axis], -1e30, 1e30));
    }
    if (options->relative_units && options->dynamics)
        return BAD_INPUT("%s: dynamics has physical units, so they cannot be relative", mesh->name);
    for (int i = 0; options->relative_units && i < options->force_count; i++)
        if (options->forces[i].by_size && (mesh->kinds & (mesh->kinds - 1)))
            TRY_FORCE(options, i,
                      BAD_INPUT("gravity on cells of several kinds has no relative unit"));
    TRY(require_same_vertices(mesh, options->initial));
    return options->dynamics ? check_dynamics(mesh, options->dynamics) : ANDIAMO_OK;
}

/* Constraints of one name share a measure. */
static Status find_measure(Builder *builder, const AndiamoConstraint *constraint, int *measure) {
    Model *model = builder->model;
    int index = 0;
    while (index < model->measure_count &&
           strcmp(model->measures[index].name, constraint->name) != 0)
        index++;
    if (model->bodies && is_body_field(constraint->name))
        return BAD_INPUT("the name '%s' has another meaning in a scene's results",
                         constraint->name);
    if (index == MOST_NAMES)
        return BAD_INPUT("a problem has at most %d different names", MOST_NAMES);
    if (index == model->measure_count)
        builder_add_measure(builder, constraint->name, ON_CELLS, builder->edges.mean_length);
    if (!rule_of(constraint).from_cells)
        model->measure_locations[index] = ON_VERTICES;
    *measure = index + 1;
    return ANDIAMO_OK;
}

/* `given` is the caller's, and `kept` the definition's copy. */
static Status add_constraint(Selector *selector, const AndiamoConstraint *given,
                             const AndiamoConstraint *kept, const GlobalIndex *numbers,
                             int64_t count) {
    Builder *builder = selector->builder;
    Term term;
    TRY(term_of(kept, &term));
    bool closeness = term.kind->points == TARGET_POINTS;
    if (term.kind->uses_reference)
        term.context = &builder->model->reference;
    if (term.kind->role == CONSTRAINT && !(closeness && kept->hard))
        TRY(find_measure(builder, kept, &term.measure));
    return closeness ? add_closeness(selector, given, term)
                     : add_selected(selector, kept, builder_make_hard(builder, term, kept->hard),
                                    numbers, count);
}

/* Sets may reach beyond a rank's cells. Those of constraint i begin at start[i] in numbers. */
static Status add_ghosts_of_sets(Pool *pool, Builder *builder, const AndiamoCustomOptions *options,
                                 List *numbers, int64_t *start) {
    SCOPED(selector_release) Selector selector = {.builder = builder};
    for (int i = 0; i < options->constraint_count; i++) {
        TRY_CONSTRAINT(options, i, route_sets(pool, &selector, &options->constraints[i], numbers));
        start[i + 1] = numbers->count;
    }
    return builder_add_ghosts(builder, numbers->items, numbers->count);
}

static Status add_constraints(Builder *builder, const AndiamoCustomOptions *options,
                              const Mesh *initial) {
    SCRATCH(scratch);
    Model *model = builder->model;
    const AndiamoConstraint *kept = model->definition.custom.constraints;
    int64_t *start = NEW_ZEROED(&scratch, int64_t, options->constraint_count + 1);
    List numbers = {0};
    bool refers = false;
    EXTEND(&scratch, &numbers, GlobalIndex, 0);
    list_reserve(&model->memory, &model->closeness, options->constraint_count, sizeof(Closeness));
    TRY_COLLECTIVE(builder->domain->comm, pools_status(&scratch, &model->memory));
    for (int i = 0; i < options->constraint_count; i++)
        refers |= kind_of(&kept[i])->uses_reference;
    TRY(add_ghosts_of_sets(&scratch, builder, options, &numbers, start));
    TRY(builder_find_edges(builder));
    if (initial)
        TRY(builder_set_start(builder, initial->points));
    if (options->reference && !refers)
        warn("%s: no constraint uses this reference", options->reference->name);
    if (refers) {
        TRY(require_polygons(options->reference ? options->reference : builder->mesh,
                             "a reference"));
        TRY(builder_find_reference(builder, options->reference));
    }
    SCOPED(selector_release) Selector selector = {.builder = builder};
    for (int i = 0; i < options->constraint_count; i++)
        TRY_CONSTRAINT(options, i,
                       add_constraint(&selector, &options->constraints[i], &kept[i],
                                      (const GlobalIndex *)numbers.items + start[i],
                                      start[i + 1] - start[i]));
    return ANDIAMO_OK;
}

/* sizes are the areas or volumes around the owned vertices. */
static Status add_force(Selector *selector, const AndiamoForce *force, const double *sizes,
                        Vec3 *loads) {
    SCRATCH(scratch);
    const Domain *domain = selector->builder->domain;
    Selected vertices = {0};
    const Bodies *bodies = selector->builder->model->bodies;
    int64_t count = 0;
    const Model *model = selector->builder->model;
    int dimension = domain->kind == TETRAHEDRA ? 3 : domain->kind == POLYGONS ? 2 : 1;
    double unit = model->definition.custom.relative_units
                      ? pow(model->scale, 1 - force->by_size * dimension)
                      : 1;
    if (force->by_mass && !bodies)
        return BAD_INPUT("an acceleration needs bodies with a density");
    TRY(select_vertices(&scratch, selector, &force->selection, &vertices));
    for (int64_t i = 0; i < vertices.count && vertices.indices[i] < domain->owned_count; i++) {
        int64_t vertex = vertices.indices[i];
        double factor = force->by_mass   ? bodies->masses[vertex]
                        : force->by_size ? sizes[vertex]
                                         : 1;
        loads[vertex] = vec3_add(loads[vertex], vec3_scale(vec3_of(force->force), unit * factor));
        count += factor > 0;
    }
    return total_count(domain->comm, count) > 0
               ? ANDIAMO_OK
               : BAD_INPUT(
                     force->by_mass
                         ? "the selection has no mass to accelerate; give its material a density"
                         : "the selection has nothing for the force to act on");
}

static Status add_forces(Builder *builder, const AndiamoCustomOptions *options, Vec3 *loads) {
    if (options->force_count == 0)
        return ANDIAMO_OK;
    SCOPED(selector_release) Selector selector = {.builder = builder};
    double *sizes = NEW_ZEROED(&selector.memory, double, builder->domain->owned_count);
    TRY_COLLECTIVE(builder->domain->comm, pool_status(&selector.memory));
    builder_share_sizes(builder, 1, sizes);
    for (int i = 0; i < options->force_count; i++)
        TRY_FORCE(options, i, add_force(&selector, &options->forces[i], sizes, loads));
    return ANDIAMO_OK;
}

/* The parts that the constraints connect. `held` gets the vertices that are tied to a place. */
static Status find_linked_parts(Builder *builder, bool *held, Parts *parts) {
    SCRATCH(scratch);
    Stencils links = {.pool = &scratch};
    const TermSource *sources = builder->sources.items;
    for (const TermSource *source = sources; source < sources + builder->sources.count; source++)
        for (int64_t i = 0;
             source->term.weight > 0 && source->term.kind->role != LOAD && i < source->count; i++) {
            const LocalIndex *vertices = &source->vertices[i * source->term.arity];
            add_stencil(&links, 0, vertices[0], vertices + 1, source->term.arity - 1);
            held[vertices[0]] |= source->term.anchors || source->term.kind->anchors;
        }
    TRY_COLLECTIVE(builder->domain->comm, pool_status(&scratch));
    RowList rows = rows_of_stencils(&links);
    return parts_create(&builder->model->memory, builder->domain, &rows, parts);
}

/* In a static problem a vertex of no constraint stays, and a loose part keeps its centre. */
static Status hold_loose_parts(Builder *builder, const Vec3 *forces) {
    const Domain *domain = builder->domain;
    Model *model = builder->model;
    Parts *parts = &model->floating;
    Vec3 *loads = NEW(&builder->scratch, Vec3, domain->owned_count);
    bool *held = NEW_ZEROED(&builder->scratch, bool, domain_vertex_count(domain));
    TRY_COLLECTIVE(domain->comm, pool_status(&builder->scratch));
    TRY(add_load_terms(builder,
                       memcpy(loads, forces, (size_t)domain->owned_count * sizeof *loads)));
    TRY(find_linked_parts(builder, held, parts));
    struct Balance {
        double holds, loads;
        Vec3 net;
    } *sums = NEW_ZEROED(&builder->scratch, struct Balance, parts->count);
    TRY_COLLECTIVE(domain->comm, pool_status(&builder->scratch));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++) {
        model->fixed[vertex] |= parts->of_vertex[vertex] < 0;
        if (parts->of_vertex[vertex] < 0)
            continue;
        struct Balance *sum = &sums[parts->of_vertex[vertex]];
        *sum = (struct Balance){sum->holds + (held[vertex] || model->fixed[vertex]),
                                sum->loads + vec3_length(loads[vertex]),
                                vec3_add(sum->net, loads[vertex])};
    }
    sum_over_parts(domain, parts, sizeof *sums / sizeof(double), sums);
    bool any_loose = false;
    for (LocalIndex part = 0; part < parts->count; part++) {
        model->runaway_work += RUNAWAY_SIZES * model->scale * sums[part].loads;
        any_loose |= sums[part].holds == 0;
        if (sums[part].holds == 0 && vec3_length(sums[part].net) > 1e-9 * sums[part].loads)
            return BAD_INPUT("%s: nothing holds the part of vertex %" PRId64
                             " against its forces; add %s, or dynamics",
                             domain->name, parts->first_vertices[part],
                             model->scene ? "pins" : "closeness");
    }
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        if (parts->of_vertex[vertex] >= 0 && sums[parts->of_vertex[vertex]].holds > 0)
            parts->of_vertex[vertex] = -1;
    parts->count *= any_loose;
    return ANDIAMO_OK;
}

Status custom_model(const Mesh *mesh, const AndiamoCustomOptions *options, Model *model) {
    SCOPED(builder_release) Builder builder = {.model = model, .uses_all_cells = true};
    const AndiamoSimulateOptions *dynamics = options->dynamics;
    TRY(check_custom_options(mesh, options));
    if (options->constraint_count == 0 && !dynamics && !model->scene)
        return BAD_INPUT("%s: a static problem needs a constraint", mesh->name);
    if (options->relative_units && model->scene)
        return BAD_INPUT("%s: bodies have physical units, so they cannot be relative", mesh->name);
    TRY(builder_begin(&builder, mesh, (Definition){.kind = ANDIAMO_PROBLEM_CUSTOM}, 3,
                      ELASTIC_COST));
    Vec3 *loads = NEW_ZEROED(&model->memory, Vec3, model->domain.owned_count);
    TRY_COLLECTIVE(mesh->comm,
                   copy_custom_lists(&model->memory, options, &model->definition.custom));
    TRY(gather_curves(&model->memory, &model->definition.custom));
    TRY(bodies_begin(&builder, dynamics));
    TRY(add_constraints(&builder, options,
                        options->initial || !dynamics ? options->initial : dynamics->initial));
    TRY(bodies_place(&builder, dynamics));
    TRY(raise_hard_weights(&builder, options->initial));
    TRY(add_forces(&builder, options, loads));
    if (model->bodies)
        model->bodies->loads = loads;
    if (model->bodies && !dynamics)
        TRY(bodies_add_terms(&builder, NULL));
    TRY(dynamics ? add_dynamics(&builder, dynamics) : hold_loose_parts(&builder, loads));
    builder_add_vertices(
        &builder,
        (Term){.kind = TERM(force), .weight = options->force_count > 0, .context = loads});
    TRY(builder_finish(&builder));
    return record_rest(model);
}
