#include "model/custom/prestress.h"

#include "base/ranks.h"
#include "model/custom/catalog.h"

/* What the terms can gain by moving the mesh is to buy at most this strain of a hard term. */
static const double tolerable_strain = 0.25;

/* Of the load terms, or else of the prestressed ones. `gradient` stays NULL if there are none. */
static Status evaluate_terms(Pool *pool, Builder *builder, bool loads, const Vec3 *x, double *value,
                             Vec3 **gradient) {
    SCOPED(energy_release) Energy energy = {0};
    const Domain *domain = builder->domain;
    const TermSource *sources = builder->sources.items;
    List chosen = {0};
    for (const TermSource *source = sources; source < sources + builder->sources.count; source++)
        if (!source->term.hard &&
            (loads ? source->term.kind->role == LOAD : source->term.kind->prestressed))
            APPEND(pool, &chosen, TermSource, *source);
    if (total_count(domain->comm, chosen.count) > 0)
        *gradient = NEW(pool, Vec3, domain->owned_count);
    TRY_COLLECTIVE(domain->comm, pools_status(pool, &builder->scratch));
    if (!*gradient)
        return ANDIAMO_OK;
    TRY(energy_create(domain, 3, chosen.items, (int)chosen.count, &energy));
    return energy_evaluate(&energy, (const double *)x, value, (double *)*gradient);
}

Status add_load_terms(Builder *builder, Vec3 *forces) {
    SCRATCH(scratch);
    Vec3 *gradient = NULL;
    TRY(evaluate_terms(&scratch, builder, true, builder->domain->points, &(double){0}, &gradient));
    for (LocalIndex vertex = 0; gradient && vertex < builder->domain->owned_count; vertex++)
        forces[vertex] = vec3_sub(forces[vertex], gradient[vertex]);
    return ANDIAMO_OK;
}

/* |A q|² at rest, over this rank's elements: a strain s of them all costs about w/2 s² times that.
 * A term that ties vertices to places counts a quarter of the mesh's size as its length. */
static double squared_size(const Model *model, const TermSource *source, double *block) {
    const Term *term = &source->term;
    const Vec3 *rest = model->domain.points;
    int arity = term->arity;
    double sum = 0, data[MAX_DATA];
    if (term->anchors || term->kind->anchors)
        return (double)(source->count * arity) * model->scale * model->scale / 16;
    for (int64_t i = 0; i < source->count; i++) {
        const LocalIndex *vertices = &source->vertices[i * arity];
        if (term->kind->prepare)
            term->kind->prepare(term, rest, vertices, data);
        for (int k = 0; k < arity * arity; k++)
            block[k] = 0;
        term->kind->constant_block(term, data, block);
        for (int k = 0; k < arity * arity; k++)
            sum += block[k] * vec3_dot(vec3_sub(rest[vertices[k / arity]], rest[vertices[0]]),
                                       vec3_sub(rest[vertices[k % arity]], rest[vertices[0]]));
    }
    return sum;
}

/* The energy that the prestressed terms have at rest or in `initial`, and the work of the loads. */
static Status find_gain(Builder *builder, const Mesh *initial, double *gain) {
    SCRATCH(scratch);
    const Domain *domain = builder->domain;
    Vec3 *stresses = NULL, *loads = NULL;
    double at_rest = 0, at_start = 0, work = 0;
    TRY(evaluate_terms(&scratch, builder, true, domain->points, &(double){0}, &loads));
    TRY(evaluate_terms(&scratch, builder, false, domain->points, &at_rest, &stresses));
    if (initial && stresses) {
        Vec3 *start = stresses;
        TRY(domain_fetch(domain, initial->points, sizeof(Vec3), start));
        TRY(evaluate_terms(&scratch, builder, false, start, &at_start, &stresses));
    }
    for (LocalIndex vertex = 0; loads && vertex < domain->owned_count; vertex++)
        work += tolerable_strain * builder->model->scale * vec3_length(loads[vertex]);
    *gain = reduce_real(domain->comm, work, MPI_SUM) +
            fmax(reduce_real(domain->comm, at_rest, MPI_SUM),
                 reduce_real(domain->comm, at_start, MPI_SUM));
    return ANDIAMO_OK;
}

/* The constraint keeps its new weight for checkpoints, which do not have the initial shape. */
static void raise_weight(const Model *model, Term *term, double least) {
    AndiamoConstraint *kept = (AndiamoConstraint *)term->constraint;
    double unit = weight_unit(model, term->kind);
    if (least * unit > (kept->weight > 0 ? kept->weight : 1))
        kept->weight = least * unit;
    term->weight = kept->weight > 0 ? kept->weight / unit : term->weight;
}

Status raise_hard_weights(Builder *builder, const Mesh *initial) {
    SCRATCH(scratch);
    const Model *model = builder->model;
    MPI_Comm comm = builder->domain->comm;
    double gain = 0;
    if (model->hard_families > 0)
        TRY(find_gain(builder, initial, &gain));
    if (gain == 0)
        return ANDIAMO_OK;
    double *sizes = NEW_ZEROED(&scratch, double, model->hard_families + 1);
    double *block = NEW(&scratch, double, MAX_CELL_SIZE *MAX_CELL_SIZE);
    TRY_COLLECTIVE(comm, pool_status(&scratch));
    TermSource *sources = builder->sources.items, *end = sources + builder->sources.count;
    for (const TermSource *source = sources; source < end; source++)
        if (source->term.hard)
            sizes[source->term.hard] += squared_size(model, source, block);
    MPI_Allreduce(MPI_IN_PLACE, sizes, model->hard_families + 1, MPI_DOUBLE, MPI_SUM, comm);
    for (TermSource *source = sources; source < end; source++) {
        double size = sizes[source->term.hard];
        if (size > 0 && source->term.constraint)
            raise_weight(model, &source->term,
                         2 * gain / (tolerable_strain * tolerable_strain * size));
    }
    return ANDIAMO_OK;
}
