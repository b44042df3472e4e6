#include "model/handles.h"

#include "model/custom/closeness.h"
#include "model/dynamics.h"

#include <inttypes.h>

Status require_vertex(const Domain *domain, int64_t vertex, const double *target) {
    if (vertex < 0 || vertex >= domain->file_vertices.total)
        return BAD_INPUT("%s: has no vertex %" PRId64 " to fix", domain->name, vertex);
    for (int axis = 0; target && axis < 3; axis++)
        if (!is_coordinate(target[axis]))
            return BAD_INPUT("%s: the target of vertex %" PRId64 " is not finite within %g",
                             domain->name, vertex, MAX_COORDINATE);
    return ANDIAMO_OK;
}

static Status check_handles(const Domain *domain, const AndiamoHandles *handles) {
    for (int64_t i = 0; i < handles->count; i++)
        TRY(require_vertex(domain, handles->vertices[i], &handles->targets[3 * i]));
    return ANDIAMO_OK;
}

/* Of two targets for a vertex only one was stored. */
static Status check_repeats(const Domain *domain, const AndiamoHandles *handles,
                            const double *stored) {
    for (int64_t k = 0; k < 3 * handles->count; k++)
        if (stored[k] != handles->targets[k])
            return BAD_INPUT("%s: vertex %" PRId64
                             " (from 0) is a handle twice, with different targets",
                             domain->name, handles->vertices[k / 3]);
    return ANDIAMO_OK;
}

Status fetch_targets(Pool *pool, const Domain *domain, const AndiamoHandles *handles,
                     const bool *marks, Vec3 **targets) {
    SCRATCH(scratch);
    const Slab *slab = &domain->file_vertices;
    Vec3 *in_slab = NEW(&scratch, Vec3, slab->count), *stored = NEW(&scratch, Vec3, handles->count);
    *targets = NEW(pool, Vec3, domain_vertex_count(domain));
    TRY_COLLECTIVE(domain->comm, pools_status(&scratch, pool));
    TRY_COLLECTIVE(domain->comm, check_handles(domain, handles));
    for (LocalIndex vertex = 0; vertex < slab->count; vertex++)
        in_slab[vertex] = vec3(NAN, NAN, NAN);
    TRY(slab_store(slab, in_slab, sizeof(Vec3), handles->vertices, handles->count,
                   handles->targets));
    TRY(slab_fetch(slab, in_slab, sizeof(Vec3), handles->vertices, handles->count, stored));
    TRY_COLLECTIVE(domain->comm, check_repeats(domain, handles, (const double *)stored));
    TRY(slab_fetch(slab, in_slab, sizeof(Vec3), domain->file_indices, domain_vertex_count(domain),
                   *targets));
    for (LocalIndex vertex = 0; marks && vertex < domain_vertex_count(domain); vertex++)
        if (marks[vertex] && isnan((*targets)[vertex].x))
            (*targets)[vertex] = domain->points[vertex];
    return ANDIAMO_OK;
}

static Status check_moves(const Model *model, const Vec3 *targets, const bool *pinned,
                          const bool *attracted) {
    const Domain *domain = &model->domain;
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++) {
        bool held = pinned[vertex] || attracted[vertex] ||
                    (model->fixed[vertex] && !model_is_flattening(model));
        if (!held && !isnan(targets[vertex].x))
            return BAD_INPUT("%s: vertex %" PRId64 " is no handle, so it has no target to move",
                             domain->name, domain->file_indices[vertex]);
        if (model->dimension == 2 &&
            fabs(targets[vertex].z - domain->points[vertex].z) > FLATNESS_TOLERANCE * model->scale)
            return BAD_INPUT("%s: the target of vertex %" PRId64
                             " leaves the plane; state the problem as spatial",
                             domain->name, domain->file_indices[vertex]);
    }
    return ANDIAMO_OK;
}

/* A pin goes to its start in the next frame. */
Status model_move_handles(Model *model, const AndiamoHandles *handles) {
    SCRATCH(scratch);
    const Domain *domain = &model->domain;
    bool *pinned = NEW_ZEROED(&scratch, bool, domain->owned_count);
    bool *attracted = NEW_ZEROED(&scratch, bool, domain->owned_count);
    Vec3 *targets = NULL;
    TRY(fetch_targets(&scratch, domain, handles, NULL, &targets));
    for (LocalIndex pin = 0; model->dynamics && pin < model->dynamics->pins.count; pin++)
        pinned[model->dynamics->pins.vertices[pin]] = true;
    mark_closeness(model, attracted);
    TRY_COLLECTIVE(domain->comm, check_moves(model, targets, pinned, attracted));
    TRY(model_detach_start(model));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++) {
        if (isnan(targets[vertex].x))
            continue;
        if (pinned[vertex] || model->fixed[vertex])
            model_set_point(model, model->start, vertex, targets[vertex]);
        if (!pinned[vertex] && model->fixed[vertex] && model->x)
            model_set_point(model, model->x, vertex, targets[vertex]);
    }
    move_closeness_targets(model, targets);
    model->has_new_targets = true;
    return ANDIAMO_OK;
}
