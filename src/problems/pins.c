#include "problems/pins.h"

#include "base/post.h"
#include "base/ranks.h"

#include <stdlib.h>
#include <string.h>

static int compare_keyframes(const void *left, const void *right) {
    const AndiamoKeyframe *a = left, *b = right;
    return a->vertex != b->vertex ? (a->vertex > b->vertex ? 1 : -1)
                                  : (a->time > b->time) - (a->time < b->time);
}

static Status check_pins(const Mesh *mesh, const AndiamoPins *pins) {
    for (int64_t i = 0; i < pins->count; i++)
        TRY(require_vertex(mesh, pins->vertices[i], NULL));
    for (int64_t i = 0; i < pins->keyframe_count; i++) {
        const AndiamoKeyframe *keyframe = &pins->keyframes[i];
        TRY(require_vertex(mesh, keyframe->vertex, keyframe->position));
        if (!(keyframe->time >= 0 && isfinite(keyframe->time)))
            return BAD_INPUT("%s: vertex %" PRId64 " has a keyframe at time %g", mesh->name,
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
    TRY_ALL(mesh->comm, pool_status(pool));
    qsort(keyframes, (size_t)all->count, sizeof *keyframes, compare_keyframes);
    for (int64_t i = 0; i < all->count; i++) {
        (*vertices)[i] = keyframes[i].vertex;
        if (i > 0 && compare_keyframes(&keyframes[i - 1], &keyframes[i]) == 0)
            return BAD_INPUT("%s: vertex %" PRId64 " (from 0) has two keyframes at time %g",
                             mesh->name, keyframes[i].vertex, keyframes[i].time);
    }
    return ANDIAMO_OK;
}

static Status mark_boxes(const Mesh *mesh, const AndiamoSimulateOptions *options, bool *marks) {
    for (int index = 0; index < options->pin_box_count; index++) {
        const double *corners = &options->pin_boxes[6 * index];
        Box box = box_empty();
        box_include(&box, vec3_of(corners));
        box_include(&box, vec3_of(corners + 3));
        int64_t held = 0;
        for (LocalIndex vertex = 0; vertex < mesh->vertices.count; vertex++)
            if (box_holds(&box, mesh->points[vertex]))
                marks[vertex] = true, held++;
        if (total_count(mesh->comm, held) == 0)
            return BAD_INPUT("%s: has no vertex in the pin box %g,%g,%g,%g,%g,%g", mesh->name,
                             corners[0], corners[1], corners[2], corners[3], corners[4],
                             corners[5]);
    }
    return ANDIAMO_OK;
}

/* pinned gets a flag for each vertex of the domain. */
static Status find_pinned(const Builder *builder, const AndiamoSimulateOptions *options,
                          const GlobalIndex *keyed, int64_t keyed_count, bool *pinned) {
    SCRATCH(scratch);
    const Mesh *mesh = builder->mesh;
    const AndiamoPins *pins = &options->pins;
    bool *marks = NEW_ZEROED(&scratch, bool, mesh->vertices.count);
    bool *ones = NEW(&scratch, bool, pins->count);
    TRY_ALL(mesh->comm, pool_status(&scratch));
    memset(ones, true, (size_t)pins->count);
    for (int64_t i = 0; i < keyed_count; i++)
        if (slab_holds(&mesh->vertices, keyed[i]))
            marks[keyed[i] - mesh->vertices.first] = true;
    TRY(mark_boxes(mesh, options, marks));
    TRY(slab_store(&mesh->vertices, marks, sizeof(bool), pins->vertices, pins->count, ones));
    return slab_fetch(&mesh->vertices, marks, sizeof(bool), builder->domain->file_indices,
                      domain_vertex_count(builder->domain), pinned);
}

static Status list_pins(Problem *problem, const bool *pinned, const List *all,
                        const GlobalIndex *keyed, Pins *pins) {
    const Domain *domain = &problem->domain;
    Pool *pool = &problem->memory;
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

Status pins_create(Builder *builder, const AndiamoSimulateOptions *options, Pins *pins) {
    SCRATCH(scratch);
    const Mesh *mesh = builder->mesh;
    List keyframes;
    GlobalIndex *keyed = NULL;
    bool *pinned = options->pin_weight > 0
                       ? NEW(&scratch, bool, domain_vertex_count(builder->domain))
                       : builder->problem->fixed;
    TRY_ALL(mesh->comm, check_pins(mesh, &options->pins));
    TRY(share_keyframes(mesh, &options->pins, &scratch, &keyframes, &keyed));
    TRY(find_pinned(builder, options, keyed, keyframes.count, pinned));
    return agree(mesh->comm, list_pins(builder->problem, pinned, &keyframes, keyed, pins));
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
