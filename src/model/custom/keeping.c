#include "model/custom/keeping.h"

#include "base/exchange.h"
#include "base/ranks.h"
#include "model/custom/catalog.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>

static void *copy_of(Pool *pool, const void *items, int64_t count, size_t item_size) {
    void *copy = pool_allocate(pool, count, item_size, false);
    return copy && count > 0 ? memcpy(copy, items, (size_t)count * item_size) : copy;
}

void copy_selection(Pool *pool, AndiamoSelection *selection) {
    selection->indices = copy_of(pool, selection->indices, selection->count, sizeof(int64_t));
}

Status copy_custom_lists(Pool *pool, const AndiamoCustomOptions *options,
                         AndiamoCustomOptions *copy) {
    AndiamoConstraint *constraints =
        copy_of(pool, options->constraints, options->constraint_count, sizeof *constraints);
    AndiamoForce *forces = copy_of(pool, options->forces, options->force_count, sizeof *forces);
    TRY(pool_status(pool));
    *copy = (AndiamoCustomOptions){options->constraint_count, constraints, options->force_count,
                                   forces, .relative_units = options->relative_units};
    for (AndiamoConstraint *own = constraints; own < constraints + copy->constraint_count; own++) {
        copy_selection(pool, &own->selection);
        const TermKind *kind = kind_of(own);
        AndiamoValue *values = copy_of(pool, own->parameters, own->parameter_count, sizeof *values);
        for (AndiamoValue *value = values; values && value < values + own->parameter_count; value++)
            *value = (AndiamoValue){
                pool_copy_text(pool, value->name), value->count,
                copy_of(pool, value->numbers, value->mesh ? 0 : value->count, sizeof(double)),
                value->mesh};
        own->parameters = values;
        own->type_name = kind->name;
        own->point_count = kind->points == TARGET_POINTS ? 0 : own->point_count;
        own->points = copy_of(pool, own->points, own->point_count, sizeof(Vec3));
        own->name = pool_copy_text(pool, own->name ? own->name : kind->name);
    }
    for (int i = 0; i < copy->force_count; i++)
        copy_selection(pool, &forces[i].selection);
    return pool_status(pool);
}

static Status gather_segments(Pool *pool, AndiamoValue *value) {
    SCRATCH(scratch);
    const Mesh *mesh = value->mesh;
    List own = {0}, all = {0};
    Vec3 *corners = NULL;
    TRY(mesh_corner_points(&scratch, mesh, &corners));
    for (LocalIndex cell = 0; cell < mesh->cells.count; cell++)
        for (int k = 0; k < 2 && mesh_cell_kind(mesh, cell) == LINES; k++)
            APPEND(&scratch, &own, Vec3, corners[mesh->cell_start[cell] + k]);
    TRY_COLLECTIVE(mesh->comm, pool_status(&scratch));
    TRY(gather_everywhere(pool, mesh->comm, own.items, own.count, sizeof(Vec3), &all));
    *value = (AndiamoValue){value->name, 3 * all.count, .numbers = all.items};
    return ANDIAMO_OK;
}

Status gather_curves(Pool *pool, AndiamoCustomOptions *copy) {
    for (int i = 0; i < copy->constraint_count; i++)
        for (int k = 0; k < copy->constraints[i].parameter_count; k++)
            if (copy->constraints[i].parameters[k].mesh)
                TRY(gather_segments(pool, (AndiamoValue *)&copy->constraints[i].parameters[k]));
    return ANDIAMO_OK;
}

Status check_keepable(const AndiamoCustomOptions *options) {
    for (int i = 0; i < options->constraint_count; i++)
        if (kind_of(&options->constraints[i])->calls_user)
            return BAD_INPUT("no checkpoint can hold the caller's projection of constraint %d", i);
    return ANDIAMO_OK;
}

/* Reading may cut a set in two, so rank 0 gets all. */
Status serialize_selection(Serializer *serializer, AndiamoSelection *selection) {
    List indices = {(int64_t *)selection->indices, selection->count, 0};
    TRY(serialize_choice(serializer, "selection", INT_MAX, (int *)&selection->type));
    TRY(serialize_choice(serializer, "each", INT_MAX, (int *)&selection->each));
    TRY(serialize_reals(serializer, "box", COUNT_OF(selection->box), selection->box));
    TRY(serialize_rows(serializer, "Indices", INTEGERS, 0, &indices));
    if (serializer->reading)
        TRY(gather_on_first(serializer->pool, serializer->archive.comm, indices.items,
                            indices.count, sizeof(int64_t), &indices));
    selection->count = indices.count;
    selection->indices = indices.items;
    return ANDIAMO_OK;
}

/* Format 1 has the number of the type, and no parameters. */
static Status serialize_type(Serializer *serializer, AndiamoConstraint *constraint) {
    if (serializer_lacks(serializer, "Type"))
        return serialize_choice(serializer, "type", ANDIAMO_CONSTRAINT_PROJECTION,
                                (int *)&constraint->type);
    TRY(serialize_text(serializer, "Type", &constraint->type_name));
    TRY(serialize_choice(serializer, "parameters", 1 << 10, &constraint->parameter_count));
    if (serializer->reading)
        constraint->parameters =
            NEW_ZEROED(serializer->pool, AndiamoValue, constraint->parameter_count);
    TRY_COLLECTIVE(serializer->archive.comm,
                   serializer->reading ? pool_status(serializer->pool) : ANDIAMO_OK);
    for (int i = 0; i < constraint->parameter_count; i++) {
        AndiamoValue *value = (AndiamoValue *)&constraint->parameters[i];
        List numbers = {(double *)value->numbers, value->count, 0};
        char name[32], table[32];
        snprintf(name, sizeof name, "Parameter%d", i);
        snprintf(table, sizeof table, "Value%d", i);
        TRY(serialize_text(serializer, name, &value->name));
        TRY(serialize_shared_rows(serializer, table, REALS, 0, &numbers));
        *value =
            (AndiamoValue){value->name ? value->name : "", numbers.count, .numbers = numbers.items};
    }
    return ANDIAMO_OK;
}

static Status serialize_constraint(Serializer *serializer, AndiamoConstraint *constraint) {
    List points = {(double *)constraint->points, constraint->point_count, 0};
    TRY(serialize_type(serializer, constraint));
    TRY(serialize_reals(serializer, "weight", 1, &constraint->weight));
    TRY(serialize_flag(serializer, "hard", &constraint->hard));
    TRY(serialize_reals(serializer, "range", 2, constraint->range));
    TRY(serialize_reals(serializer, "length", 1, &constraint->length));
    TRY(serialize_added_flag(serializer, "has_length", &constraint->has_length, false));
    TRY(serialize_flag(serializer, "relative", &constraint->relative));
    TRY(serialize_text(serializer, "Name", &constraint->name));
    TRY(serialize_shared_rows(serializer, "Points", REALS, 3, &points));
    constraint->point_count = points.count;
    constraint->points = points.items;
    return serialize_selection(serializer, &constraint->selection);
}

static Status serialize_force(Serializer *serializer, AndiamoForce *force) {
    TRY(serialize_reals(serializer, "force", 3, force->force));
    TRY(serialize_flag(serializer, "by_size", &force->by_size));
    TRY(serialize_added_flag(serializer, "by_mass", &force->by_mass, false));
    return serialize_selection(serializer, &force->selection);
}

Status serialize_custom_lists(Serializer *serializer, AndiamoCustomOptions *options) {
    const char *parent = serializer->group;
    TRY(serialize_choice(serializer, "constraints", 1 << 20, &options->constraint_count));
    TRY(serialize_choice(serializer, "forces", 1 << 20, &options->force_count));
    TRY(serialize_added_flag(serializer, "relative_units", &options->relative_units, false));
    if (serializer->reading) {
        options->constraints =
            NEW_ZEROED(serializer->pool, AndiamoConstraint, options->constraint_count);
        options->forces = NEW_ZEROED(serializer->pool, AndiamoForce, options->force_count);
        TRY_COLLECTIVE(serializer->archive.comm, pool_status(serializer->pool));
    }
    for (int i = 0; i < options->constraint_count + options->force_count; i++) {
        static _Thread_local char group[64];
        int force = i - options->constraint_count;
        snprintf(group, sizeof group, "%s/%s%d", parent, force < 0 ? "Constraint" : "Force",
                 force < 0 ? i : force);
        TRY(serializer_enter(serializer, group));
        TRY(force < 0
                ? serialize_constraint(serializer, (AndiamoConstraint *)&options->constraints[i])
                : serialize_force(serializer, (AndiamoForce *)&options->forces[force]));
    }
    serializer->group = parent;
    return ANDIAMO_OK;
}
