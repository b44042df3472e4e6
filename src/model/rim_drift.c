#include "model/rim_drift.h"

#include "base/exchange.h"
#include "base/ranks.h"
#include "model/stencils.h"

/* A rim edge from one of its ends: at rest, and as it is now. */
typedef struct RimEdge {
    Vec3 from[2], to[2];
} RimEdge;

static Status list_rim(Pool *pool, const Model *model, const Vec3 *points, List *rim) {
    SCRATCH(scratch);
    const Vec3 *rest = model->domain.points;
    Stars stars;
    TRY(stars_create(&scratch, &model->domain, model->sound_cells, &stars));
    for (LocalIndex vertex = 0; vertex < model->domain.owned_count; vertex++) {
        LocalIndex ends[2];
        int count = find_rim_neighbours(&stars, vertex, ends);
        for (int k = 0; k < SMALLER(count, 2); k++)
            APPEND(pool, rim, RimEdge,
                   ((RimEdge){{rest[vertex], points[vertex]}, {rest[ends[k]], points[ends[k]]}}));
    }
    return pool_status(pool);
}

static double distance_from(const RimEdge *edge, int shape, Vec3 point) {
    Vec3 along = vec3_sub(edge->to[shape], edge->from[shape]);
    Vec3 offset = vec3_sub(point, edge->from[shape]);
    double share = fmin(fmax(vec3_dot(offset, along) / vec3_dot(along, along), 0), 1);
    return vec3_length(vec3_sub(offset, vec3_scale(along, share)));
}

/* The search goes outwards from a vertex's own edge, and ends once the vertex is nearer than the
 * farthest so far. So only the few that set a record visit every edge. */
static double farthest_from(const List *rim, int64_t first, int64_t count, int shape,
                            double drift) {
    const RimEdge *edges = rim->items;
    for (int64_t own = first; own < first + count; own++) {
        double nearest = INFINITY;
        for (int64_t step = 0; step < rim->count && nearest > drift; step++) {
            int64_t other =
                (own + (step % 2 ? rim->count - (step + 1) / 2 : step / 2)) % rim->count;
            nearest = fmin(nearest, distance_from(&edges[other], shape, edges[own].from[!shape]));
        }
        drift = fmax(drift, nearest);
    }
    return drift;
}

Status measure_rim_drift(const Model *model, const Vec3 *points, double *drift) {
    SCRATCH(scratch);
    MPI_Comm comm = model->domain.comm;
    List own = {0}, rim = {0};
    TRY_COLLECTIVE(comm, list_rim(&scratch, model, points, &own));
    TRY(gather_everywhere(&scratch, comm, own.items, own.count, sizeof(RimEdge), &rim));
    int64_t first = count_before(comm, own.count);
    double outwards = farthest_from(&rim, first, own.count, 0, 0);
    *drift = reduce_real(comm, farthest_from(&rim, first, own.count, 1, outwards), MPI_MAX);
    return ANDIAMO_OK;
}
