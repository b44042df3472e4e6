/* From springs to terms, and from their forces to the state of the next frame. */
#include "model/contact/internal.h"

#include <string.h>

enum {
    USUAL_ROUNDS = 4
};

/* Of the stiffness, from one frame to the next. */
static const double most_softening = 0.25;

/* Friction gives by this share of the gap before it slides. */
static const double friction_stretch = 0.1;

static FrictionData friction_of(const Contact *contact, const Spring *spring) {
    FrictionData data = {.normal = spring->separation.normal,
                         .limit = contact->friction * spring_force(spring),
                         .stretch = friction_stretch * contact->gap,
                         .offset = spring->slip_offset};
    memcpy(data.weights, spring->separation.weights, sizeof data.weights);
    return data;
}

/* A spring's plane does not follow the surfaces as they slide, so the rounds lack a stiffness of
 * about its force over an edge's length. Where inertia does not make up for that, they would
 * overshoot. This drag supplies it. It pulls to where the round began, so it vanishes as the rounds
 * settle, and it grows when they do not. Stiffer than its spring, it would keep that from parting
 * its pair, and both would grow without end. */
static FrictionData drag_of(const Contact *contact, const Spring *spring, const Vec3 *points) {
    FrictionData data = friction_of(contact, spring);
    int late = SMALLER(contact->round - 2, 12);
    double strength =
        late > 0 ? fmax(contact->state.drag, 1) * pow(1.5, late) : contact->state.drag;
    strength = fmin(strength, contact->edge_length / contact->gap);
    data.limit =
        spring->on_plane ? 0 : strength * spring_force(spring) - inertial_force(contact, spring);
    data.stretch = contact->edge_length;
    data.offset = vec3_scale(spring_line(spring, points), -1);
    return data;
}

Status update_terms(Contact *contact, const double *x) {
    SCRATCH(scratch);
    Springs *springs = &contact->springs, *loaded = &contact->loaded;
    TRY(springs_fetch(loaded, x));
    SeparationData *separations = NEW(&scratch, SeparationData, springs->count);
    FrictionData *frictions = NEW(&scratch, FrictionData, 2 * loaded->count);
    GlobalIndex *numbers = NEW(&scratch, GlobalIndex, 8 * loaded->count);
    TRY_COLLECTIVE(contact->model->domain.comm, pool_status(&scratch));
    for (int64_t i = 0; i < springs->count; i++)
        separations[i] = springs->items[i].separation;
    int64_t count = 0;
    for (int64_t i = 0; i < 2 * loaded->count; i++) {
        const Spring *spring = &loaded->items[i / 2];
        frictions[count] =
            i % 2 ? drag_of(contact, spring, loaded->points) : friction_of(contact, spring);
        memcpy(&numbers[4 * count], loaded->numbers[i / 2], sizeof *loaded->numbers);
        count += frictions[count].limit > 0;
    }
    contact->separation_set = (TermSet){springs->count, (const GlobalIndex *)springs->numbers,
                                        (const double *)separations};
    contact->friction_set = (TermSet){count, numbers, (const double *)frictions};
    Status status = energy_update_sets(&contact->model->energy, x);
    contact->separation_set = contact->friction_set = (TermSet){0};
    return status;
}

/* For each vertex, over its loaded springs: the greatest stiffness that one asks for, in x, and the
 * greatest depth over the gap, in y. */
static Status find_demands(Pool *pool, const Springs *springs, double most_factor, Vec3 **demands) {
    *demands = NEW_ZEROED(pool, Vec3, LARGER(springs->vertex_count, springs->domain->owned_count));
    TRY_COLLECTIVE(springs->domain->comm, pool_status(pool));
    for (const Spring *spring = springs->items; spring < springs->items + springs->count;
         spring++) {
        double share = spring->age == 0 ? spring->depth / spring->separation.gap : 0;
        double factor = fmin(share / AIMED_DEPTH, most_factor);
        for (int k = 0; k < 4; k++) {
            Vec3 *demand = &(*demands)[spring->vertices[k]];
            demand->x = fmax(demand->x, factor * spring->separation.stiffness);
            demand->y = fmax(demand->y, share);
        }
    }
    return springs_reduce(springs, *demands, MPI_MAX);
}

Status stiffen_springs(Contact *contact, double most_factor) {
    SCRATCH(scratch);
    Vec3 *demands = NULL;
    TRY(find_demands(&scratch, &contact->springs, most_factor, &demands));
    for (LocalIndex vertex = 0; vertex < contact->model->domain.owned_count; vertex++)
        contact->state.stiffnesses[vertex] =
            fmax(contact->state.stiffnesses[vertex], demands[vertex].x);
    return ANDIAMO_OK;
}

Status soften_springs(Contact *contact) {
    SCRATCH(scratch);
    Vec3 *demands = NULL;
    TRY(find_demands(&scratch, &contact->loaded, 1, &demands));
    for (LocalIndex vertex = 0; vertex < contact->model->domain.owned_count; vertex++)
        contact->state.stiffnesses[vertex] *=
            fmin(fmax(demands[vertex].y / LEAST_DEPTH, most_softening), 1);
    return ANDIAMO_OK;
}

/* Adds a vector, times each of a spring's weights, to its vertices. */
static void spread(const Spring *spring, Vec3 vector, Vec3 *sums) {
    for (int k = 0; k < 4; k++)
        sums[spring->vertices[k]] =
            vec3_add(sums[spring->vertices[k]], vec3_scale(vector, spring->separation.weights[k]));
}

/* A vertex keeps its share of the mean stretch of its springs. So the pairs of the next frame hold
 * as these did, whichever they are, and what sticks does not creep. */
static Status keep_friction(Contact *contact, const double *x) {
    SCRATCH(scratch);
    Springs *loaded = &contact->loaded;
    const Domain *domain = loaded->domain;
    LocalIndex count = LARGER(loaded->vertex_count, domain->owned_count);
    Vec3 *forces = NEW_ZEROED(&scratch, Vec3, count),
         *stretches = NEW_ZEROED(&scratch, Vec3, count),
         *limits = NEW_ZEROED(&scratch, Vec3, count);
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    TRY(springs_fetch(loaded, x));
    for (const Spring *spring = loaded->items; spring < loaded->items + loaded->count; spring++) {
        FrictionData data = friction_of(contact, spring);
        Vec3 slip = vec3_add(spring_line(spring, loaded->points), data.offset);
        slip = vec3_sub(slip, vec3_scale(data.normal, vec3_dot(slip, data.normal)));
        Vec3 held = vec3_scale(slip, data.limit / fmax(vec3_length(slip), data.stretch));
        spread(spring, vec3_scale(held, -1), forces);
        spread(spring, vec3_scale(held, data.stretch / fmax(spring->movable_weight, 1)), stretches);
        for (int k = 0; k < 4; k++)
            limits[spring->vertices[k]].x += fabs(data.weights[k]) * data.limit;
    }
    TRY(springs_reduce(loaded, forces, MPI_SUM));
    TRY(springs_reduce(loaded, stretches, MPI_SUM));
    TRY(springs_reduce(loaded, limits, MPI_SUM));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++) {
        bool holds = limits[vertex].x > 0 && !contact->model->fixed[vertex];
        contact->state.forces[vertex] = forces[vertex];
        contact->state.stretches[vertex] =
            vec3_scale(stretches[vertex], holds ? 1 / limits[vertex].x : 0);
    }
    return ANDIAMO_OK;
}

Status contact_finish(Contact *contact, double *x) {
    SCRATCH(scratch);
    const Springs *springs = &contact->springs;
    const Domain *domain = springs->domain;
    Vec3 *forces = NEW_ZEROED(&scratch, Vec3, LARGER(springs->vertex_count, domain->owned_count));
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    TRY(keep_friction(contact, x));
    /* No matrix that holds these springs may outlive them. */
    contact->model->energy.revision += contact->model->energy.changing != NULL;
    /* The next frame begins with the drag that this one needed. */
    double *drag = &contact->state.drag;
    if (contact->round > USUAL_ROUNDS)
        *drag = fmin(fmax(2 * *drag, 2), 8);
    else if (contact->round < USUAL_ROUNDS)
        *drag *= *drag > 1 ? 0.85 : 0;
    for (const Spring *spring = springs->items; spring < springs->items + springs->count; spring++)
        spread(spring, vec3_scale(spring->separation.normal, spring_force(spring)), forces);
    TRY(springs_reduce(springs, forces, MPI_SUM));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++) {
        contact->state.forces[vertex] = vec3_add(contact->state.forces[vertex], forces[vertex]);
        model_set_point(contact->model, x, vertex, contact->bodies.vertices[vertex].from);
    }
    return ANDIAMO_OK;
}
