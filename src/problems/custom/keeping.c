#include "problems/custom/keeping.h"

#include "base/post.h"
#include "base/ranks.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>

static void *copy_of(Pool *pool, const void *items, int64_t count, size_t item_size) {
    void *copy = pool_allocate(pool, count, item_size, false);
    return copy && count > 0 ? memcpy(copy, items, (size_t)count * item_size) : copy;
}

static void own_selection(Pool *pool, AndiamoSelection *selection) {
    selection->indices = copy_of(pool, selection->indices, selection->count, sizeof(int64_t));
}

Status copy_custom_lists(Pool *pool, const AndiamoCustomOptions *options,
                         AndiamoCustomOptions *copy) {
    AndiamoConstraint *constraints =
        copy_of(pool, options->constraints, options->constraint_count, sizeof *constraints);
    AndiamoForce *forces = copy_of(pool, options->forces, options->force_count, sizeof *forces);
    TRY(pool_status(pool));
    *copy = (AndiamoCustomOptions){
        options->constraint_count, constraints, options->force_count, forces, NULL, NULL, NULL};
    for (AndiamoConstraint *own = constraints; own < constraints + copy->constraint_count; own++) {
        own_selection(pool, &own->selection);
        own->point_count = own->type == ANDIAMO_CONSTRAINT_CLOSENESS ? 0 : own->point_count;
        own->points = copy_of(pool, own->points, own->point_count, sizeof(Vec3));
        own->name =
            pool_copy_text(pool, own->name ? own->name : andiamo_constraint_name(own->type));
    }
    for (int i = 0; i < copy->force_count; i++)
        own_selection(pool, &forces[i].selection);
    return pool_status(pool);
}

Status check_keepable(const AndiamoCustomOptions *options) {
    for (int i = 0; i < options->constraint_count; i++)
        if (options->constraints[i].type == ANDIAMO_CONSTRAINT_PROJECTION)
            return BAD_INPUT("no checkpoint can hold the caller's projection of constraint %d", i);
    return ANDIAMO_OK;
}

/* Reading may cut a set in two, so rank 0 gets all. */
static Status keep_selection(Ledger *ledger, AndiamoSelection *selection) {
    List indices = {(int64_t *)selection->indices, selection->count, 0};
    TRY(keep_choice(ledger, "selection", INT_MAX, (int *)&selection->type));
    TRY(keep_choice(ledger, "each", INT_MAX, (int *)&selection->each));
    TRY(keep_reals(ledger, "box", COUNT_OF(selection->box), selection->box));
    TRY(keep_rows(ledger, "Indices", INTEGERS, 0, &indices));
    if (ledger->reading)
        TRY(gather_on_first(ledger->pool, ledger->archive.comm, indices.items, indices.count,
                            sizeof(int64_t), &indices));
    selection->count = indices.count;
    selection->indices = indices.items;
    return ANDIAMO_OK;
}

static Status keep_constraint(Ledger *ledger, AndiamoConstraint *constraint) {
    List points = {(double *)constraint->points, constraint->point_count, 0};
    TRY(keep_choice(ledger, "type", ANDIAMO_CONSTRAINT_PROJECTION, (int *)&constraint->type));
    TRY(keep_reals(ledger, "weight", 1, &constraint->weight));
    TRY(keep_flag(ledger, "hard", &constraint->hard));
    TRY(keep_reals(ledger, "range", 2, constraint->range));
    TRY(keep_reals(ledger, "length", 1, &constraint->length));
    TRY(keep_added_flag(ledger, "has_length", &constraint->has_length, false));
    TRY(keep_flag(ledger, "relative", &constraint->relative));
    TRY(keep_text(ledger, "Name", &constraint->name));
    TRY(keep_shared_rows(ledger, "Points", REALS, 3, &points));
    constraint->point_count = points.count;
    constraint->points = points.items;
    return keep_selection(ledger, &constraint->selection);
}

static Status keep_force(Ledger *ledger, AndiamoForce *force) {
    TRY(keep_reals(ledger, "force", 3, force->force));
    TRY(keep_flag(ledger, "by_size", &force->by_size));
    return keep_selection(ledger, &force->selection);
}

Status keep_custom_lists(Ledger *ledger, AndiamoCustomOptions *options) {
    const char *parent = ledger->group;
    TRY(keep_choice(ledger, "constraints", 1 << 20, &options->constraint_count));
    TRY(keep_choice(ledger, "forces", 1 << 20, &options->force_count));
    if (ledger->reading) {
        options->constraints =
            NEW_ZEROED(ledger->pool, AndiamoConstraint, options->constraint_count);
        options->forces = NEW_ZEROED(ledger->pool, AndiamoForce, options->force_count);
        TRY_ALL(ledger->archive.comm, pool_status(ledger->pool));
    }
    for (int i = 0; i < options->constraint_count + options->force_count; i++) {
        static _Thread_local char group[64];
        int force = i - options->constraint_count;
        snprintf(group, sizeof group, "%s/%s%d", parent, force < 0 ? "Constraint" : "Force",
                 force < 0 ? i : force);
        TRY(ledger_enter(ledger, group));
        TRY(force < 0 ? keep_constraint(ledger, (AndiamoConstraint *)&options->constraints[i])
                      : keep_force(ledger, (AndiamoForce *)&options->forces[force]));
    }
    ledger->group = parent;
    return ANDIAMO_OK;
}
