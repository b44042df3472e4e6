#include "model/pins.h"

#include "base/exchange.h"
#include "base/ranks.h"

#include "model/handles.h"
#include "model/scene/bodies.h"
#include "partition/marks.h"
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static int compare_keyframes(const void *left, const void *right) {
    const AndiamoKeyframe *a = left, *b = right;
    return a->vertex != b->vertex ? (a->vertex > b->vertex ? 1 : -1)
                                  : (a->time > b->time) - (a->time < b->time);
}

static Status check_pins(const Domain *domain, const AndiamoPins *pins) {
    for (int64_t i = 0; i < pins->count; i++)
        TRY(require_vertex(domain, pins->vertices[i], NULL));
    for (int64_t i = 0; i < pins->keyframe_count; i++) {
        const AndiamoKeyframe *keyframe = &pins->keyframes[i];
        TRY(require_vertex(domain, keyframe->vertex, keyframe->position));
        if (!(keyframe->time >= 0 && isfinite(keyframe->time)))
            return BAD_INPUT("%s: vertex %" PRId64 " has a keyframe at time %g", domain->name,
                             keyframe->vertex, keyframe->time);
    }
    return ANDIAMO_OK;
}

/* Every rank gets them all, by vertex and time, and the vertex of each. */
static Status share_keyframes(const Mesh *mesh, const AndiamoPins *pins, Pool *pool, List *all,
                              GlobalIndex **vertices) {
    TRY(gather_everywhere(pool, mesh->comm, pins->keyframes, pins->keyframe_count,
                          sizeof(AndiamoKeyframe), all));
    AndiamoKeyframe *keyframes = all->items;
    *vertices = NEW(pool, GlobalIndex, all->count);
    TRY_COLLECTIVE(mesh->comm, pool_status(pool));
    qsort(keyframes, (size_t)all->count, sizeof *keyframes, compare_keyframes);
    for (int64_t i = 0; i < all->count; i++) {
        (*vertices)[i] = keyframes[i].vertex;
        if (i > 0 && compare_keyframes(&keyframes[i - 1], &keyframes[i]) == 0)
            return BAD_INPUT("%s: vertex %" PRId64 " (from 0) has two keyframes at time %g",
                             mesh->name, keyframes[i].vertex, keyframes[i].time);
    }
    return ANDIAMO_OK;
}

/* pinned has a flag for each vertex of the domain. */
static Status find_pinned(const Domain *domain, const AndiamoSimulateOptions *options,
                          const GlobalIndex *keyed, int64_t keyed_count, bool *pinned) {
    for (int index = 0; index < options->pin_box_count; index++) {
        const double *corners = &options->pin_boxes[6 * index];
        if (mark_box(domain, corners, pinned) == 0)
            return BAD_INPUT("%s: has no vertex in the pin box %g,%g,%g,%g,%g,%g", domain->name,
                             corners[0], corners[1], corners[2], corners[3], corners[4],
                             corners[5]);
    }
    TRY(mark_listed(&domain->file_vertices, keyed, rank_of(domain->comm) == 0 ? keyed_count : 0,
                    domain->file_indices, domain_vertex_count(domain), pinned));
    return mark_listed(&domain->file_vertices, options->pins.vertices, options->pins.count,
                       domain->file_indices, domain_vertex_count(domain), pinned);
}

static Status list_pins(Model *model, const bool *pinned, const List *all, const GlobalIndex *keyed,
                        Pins *pins) {
    const Domain *domain = &model->domain;
    Pool *pool = &model->memory;
    List vertices = {0}, start = {0}, keyframes = {0};
    APPEND(pool, &start, int64_t, 0);
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++) {
        if (!pinned[vertex])
            continue;
        GlobalIndex index = domain->file_indices[vertex];
        int64_t at = find_sorted(keyed, all->count, index - 1);
        for (at += at < all->count && keyed[at] < index; at < all->count && keyed[at] == index;
             at++)
            APPEND(pool, &keyframes, AndiamoKeyframe, ((const AndiamoKeyframe *)all->items)[at]);
        APPEND(pool, &vertices, LocalIndex, vertex);
        APPEND(pool, &start, int64_t, keyframes.count);
    }
    *pins = (Pins){(LocalIndex)vertices.count, vertices.items, start.items, keyframes.items};
    return pool_status(pool);
}

static Status check_free(const Model *model, const bool *pinned) {
    const Domain *domain = &model->domain;
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        if (pinned[vertex] && model->fixed[vertex])
            return BAD_INPUT("%s: vertex %" PRId64 " (from 0) is both a pin and %s", domain->name,
                             domain->file_indices[vertex],
                             pin_motion(model, vertex) ? "among its body's pins"
                                                       : "under a hard closeness");
    return ANDIAMO_OK;
}

Status pins_create(Builder *builder, const AndiamoSimulateOptions *options, Pins *pins) {
    SCRATCH(scratch);
    const Mesh *mesh = builder->mesh;
    List keyframes;
    GlobalIndex *keyed = NULL;
    bool *pinned = NEW_ZEROED(&scratch, bool, domain_vertex_count(builder->domain));
    TRY_COLLECTIVE(mesh->comm, check_pins(builder->domain, &options->pins));
    TRY(share_keyframes(mesh, &options->pins, &scratch, &keyframes, &keyed));
    TRY(find_pinned(builder->domain, options, keyed, keyframes.count, pinned));
    TRY_COLLECTIVE(mesh->comm, check_free(builder->model, pinned));
    for (LocalIndex vertex = 0; vertex < domain_vertex_count(builder->domain); vertex++)
        builder->model->fixed[vertex] |= pinned[vertex] && options->pin_weight == 0;
    return agree(mesh->comm, list_pins(builder->model, pinned, &keyframes, keyed, pins));
}

Vec3 pin_position(const Pins *pins, LocalIndex pin, Vec3 start, double time) {
    double start_time = 0;
    for (int64_t k = pins->keyframe_start[pin]; k < pins->keyframe_start[pin + 1]; k++) {
        const AndiamoKeyframe *keyframe = &pins->keyframes[k];
        Vec3 end = vec3_of(keyframe->position);
        if (time < keyframe->time)
            return vec3_add(start, vec3_scale(vec3_sub(end, start),
                                              (time - start_time) / (keyframe->time - start_time)));
        start = end, start_time = keyframe->time;
    }
    return start;
}
