/* Each anchored chart is fitted to its anchors as a whole, and shrunk until it is clear of the
 * others. Then springs pull on all at once, ever harder, until the anchors can snap into place. */
#include "atlas/anchors.h"

#include <string.h>

enum {
    MOST_SHRINKINGS = 30,
    MOST_PULLS = 16
};

static const double stiffening = 10, pull_tolerance = 1e-3;

/* Snapping may add this share to the energy. */
static const double most_snap_cost = 0.05;

typedef struct Fit {
    const Chart *chart;
    Vec2 centre; /* Of its anchors. */
} Fit;

/* By the similarity of least squares. `targets` is NaN where there is none. */
static bool fit_chart(Halfedges *mesh, const Chart *chart, const Vec2 *targets, Fit *fit) {
    const LocalIndex *first = chart->vertices, *end = first + chart->vertex_count;
    Vec2 from = {0, 0}, to = {0, 0}, product = {0, 0};
    double count = 0, spreads[2] = {0, 0};
    for (const LocalIndex *at = first; at < end; at++)
        if (!isnan(targets[*at][0]))
            from += mesh->flat[*at], to += targets[*at], count++;
    if (count == 0)
        return false;
    from /= count, to /= count;
    for (const LocalIndex *at = first; at < end; at++)
        if (!isnan(targets[*at][0])) {
            Vec2 a = mesh->flat[*at] - from, b = targets[*at] - to;
            product += (Vec2){vec2_dot(a, b), vec2_cross(a, b)};
            spreads[0] += vec2_dot(a, a), spreads[1] += vec2_dot(b, b);
        }
    Vec2 turn = vec2_length(product) > 0 ? vec2_unit(product) * sqrt(spreads[1] / spreads[0])
                                         : (Vec2){1, 0};
    for (const LocalIndex *at = first; at < end; at++)
        mesh->flat[*at] = to + vec2_times(mesh->flat[*at] - from, turn);
    *fit = (Fit){chart, to};
    return true;
}

static void shrink_chart(Halfedges *mesh, Fit fit) {
    for (LocalIndex i = 0; i < fit.chart->vertex_count; i++) {
        Vec2 *place = &mesh->flat[fit.chart->vertices[i]];
        *place = (*place + fit.centre) / 2;
    }
}

static Status create_apart(Halfedges *mesh, const List *fits, const List *vertices,
                           Descent *descent) {
    for (int turn = 0; turn < MOST_SHRINKINGS; turn++) {
        double overlap = 0;
        TRY(descent_create(mesh, vertices->items, (LocalIndex)vertices->count, 0, descent));
        if (fits->count > 1)
            TRY(outline_overlap(&descent->outline, descent->x, &overlap));
        if (fits->count == 1 || (overlap == 0 && !outline_crosses(&descent->outline, descent->x)))
            return ANDIAMO_OK;
        descent_release(descent);
        for (int64_t i = 0; i < fits->count; i++)
            shrink_chart(mesh, ((const Fit *)fits->items)[i]);
    }
    return BAD_INPUT("the anchors lay two charts on each other");
}

/* Leaves x snapped, if that is safe. */
static Status try_snap(Descent *descent, bool *snapped) {
    SCRATCH(scratch);
    const Spring *springs = descent->springs.items;
    size_t bytes = (size_t)descent->free_count * sizeof(Vec2);
    Vec2 *trial = NEW(&scratch, Vec2, descent->free_count), *x = descent->x;
    Vec2 *gradient = NEW(&scratch, Vec2, descent->free_count);
    double energy = INFINITY;
    TRY(pool_status(&scratch));
    memcpy(trial, x, bytes);
    for (int64_t i = 0; i < descent->springs.count; i++)
        trial[springs[i].vertex] = springs[i].target;
    Status status = ANDIAMO_OK;
    if (descent_limit_step(descent, trial) == 1) {
        descent->x = trial;
        status = descent_evaluate(descent, &energy, gradient);
        descent->x = x;
    }
    *snapped = energy < (1 + most_snap_cost) * descent->energy;
    return status;
}

static Status refuse(const Descent *descent, const Spring *anchors) {
    const Spring *springs = descent->springs.items;
    int64_t worst = 0;
    for (int64_t i = 0; i < descent->springs.count; i++)
        if (vec2_length(descent->x[springs[i].vertex] - springs[i].target) >
            vec2_length(descent->x[springs[worst].vertex] - springs[worst].target))
            worst = i;
    return BAD_INPUT("the anchor at %g, %g cannot be reached without a fold or an overlap; are the "
                     "anchors mirrored, or out of order?",
                     anchors[worst].target[0], anchors[worst].target[1]);
}

Status move_to_anchors(Halfedges *mesh, const Spring *anchors, int64_t count) {
    SCRATCH(scratch);
    SCOPED(descent_release) Descent descent = {0};
    Charts charts;
    List fits = {0}, vertices = {0};
    Vec2 *targets = NEW(&scratch, Vec2, mesh->vertex_count);
    TRY(find_charts(&scratch, mesh, &charts));
    for (LocalIndex vertex = 0; vertex < mesh->vertex_count; vertex++)
        targets[vertex] = (Vec2){NAN, NAN};
    for (int64_t i = 0; i < count; i++)
        targets[anchors[i].vertex] = anchors[i].target;
    for (const Chart *chart = charts.items; chart < charts.items + charts.count; chart++) {
        Fit fit;
        if (!fit_chart(mesh, chart, targets, &fit))
            continue;
        APPEND(&scratch, &fits, Fit, fit);
        for (LocalIndex i = 0; i < chart->vertex_count; i++)
            APPEND(&scratch, &vertices, LocalIndex, chart->vertices[i]);
    }
    TRY(pool_status(&scratch));
    TRY(create_apart(mesh, &fits, &vertices, &descent));
    for (int64_t i = 0; i < count; i++)
        APPEND(&descent.memory, &descent.springs, Spring,
               ((Spring){mesh->slots[anchors[i].vertex], anchors[i].target}));
    TRY(pool_status(&descent.memory));

    bool snapped = false;
    for (int pull = 0; pull < MOST_PULLS && !snapped; pull++) {
        descent.spring_weight = pow(stiffening, pull);
        TRY(descent_run(&descent, pull_tolerance));
        TRY(try_snap(&descent, &snapped));
    }
    for (int64_t i = 0; i < count; i++)
        mesh->flat[anchors[i].vertex] = anchors[i].target;
    return snapped ? ANDIAMO_OK : refuse(&descent, anchors);
}
