#include "problems/custom/closeness.h"

#include "problems/custom/selection.h"

#include <stdio.h>

/* One for each selected vertex: the given point, or else that at rest. */
static Status match_targets(const Domain *domain, const List *given, Selected vertices,
                            Vec3 *targets) {
    for (int64_t i = 0; i < vertices.count; i++)
        targets[i].x = NAN;
    for (int64_t i = 0; i < given->count; i++) {
        Listed listed = ((const Listed *)given->items)[i];
        Vec3 *target = &targets[find_sorted(vertices.indices, vertices.count, listed.index)];
        if (!isnan(target->x) && vec3_length(vec3_sub(*target, listed.point)) > 0)
            return BAD_INPUT("%s: vertex %" PRId64
                             " (from 0) is a handle twice, with different targets",
                             domain->name, domain->file_indices[listed.index]);
        *target = listed.point;
    }
    for (int64_t i = 0; i < vertices.count; i++)
        if (isnan(targets[i].x))
            targets[i] = domain->points[vertices.indices[i]];
    return ANDIAMO_OK;
}

static Status find_targets(Pool *pool, Selector *selector, const AndiamoConstraint *constraint,
                           Selected *vertices, Vec3 **targets) {
    SCRATCH(scratch);
    const Domain *domain = selector->builder->domain;
    const AndiamoSelection *selection = &constraint->selection;
    List given = {0};
    TRY(select_vertices(pool, selector, selection, vertices));
    if (selection->type == ANDIAMO_SELECT_VERTICES)
        TRY(send_to_vertices(&scratch, selector, selection->indices,
                             (const Vec3 *)constraint->points, constraint->point_count, &given));
    *targets = NEW(pool, Vec3, vertices->count);
    TRY_ALL(domain->comm, pool_status(pool));
    return agree(domain->comm, match_targets(domain, &given, *vertices, *targets));
}

static Status fix_vertices(Problem *problem, Selected vertices, const Vec3 *targets) {
    const Domain *domain = &problem->domain;
    for (int64_t i = 0; i < vertices.count; i++) {
        LocalIndex vertex = (LocalIndex)vertices.indices[i];
        bool owned = vertex < domain->owned_count;
        if (owned && problem->fixed[vertex] &&
            vec3_length(vec3_sub(targets[i], problem_point(problem, problem->start, vertex))) > 0)
            return BAD_INPUT("vertex %" PRId64 " (from 0) is held at another place already",
                             domain->file_indices[vertex]);
        problem->fixed[vertex] = true;
        if (owned)
            problem_set_point(problem, problem->start, vertex, targets[i]);
    }
    return ANDIAMO_OK;
}

Status add_closeness(Selector *selector, const AndiamoConstraint *constraint, Term term) {
    SCRATCH(scratch);
    Builder *builder = selector->builder;
    Problem *problem = builder->problem;
    const Domain *domain = builder->domain;
    Selected vertices = {0};
    Vec3 *targets = NULL;
    TRY(find_targets(&scratch, selector, constraint, &vertices, &targets));
    if (constraint->hard) {
        TRY(require_selected(domain, constraint, vertices.count));
        TRY(problem_detach_start(problem));
        return agree(domain->comm, fix_vertices(problem, vertices, targets));
    }
    Leash *leash = (Leash *)problem->leashes.items + problem->leashes.count++;
    int64_t first = builder->sources.count;
    leash->targets = NEW(&problem->memory, Vec3, domain->owned_count);
    TRY_ALL(domain->comm, pool_status(&problem->memory));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        leash->targets[vertex] = vec3(NAN, NAN, NAN);
    for (int64_t i = 0; i < vertices.count && vertices.indices[i] < domain->owned_count; i++)
        leash->targets[vertices.indices[i]] = targets[i];
    leash->anchors = (Anchors){NULL, leash->targets};
    term.context = &leash->anchors;
    TRY(add_selected(selector, constraint, term, NULL, 0));
    leash->term = builder->sources.count > first ? (int)first : -1;
    return ANDIAMO_OK;
}

Status keep_closeness_targets(Ledger *ledger, Problem *problem) {
    for (int i = 0; i < problem->leashes.count; i++) {
        const Leash *leash = (const Leash *)problem->leashes.items + i;
        char name[32];
        snprintf(name, sizeof name, "Targets%d", i);
        TRY(keep_vertex_rows(ledger, &problem->domain, name, REALS, 3, leash->targets));
        energy_refresh(&problem->energy, leash->term);
    }
    return ANDIAMO_OK;
}
