/* The state that is free of intersections, and the paths from it. */
#include "model/contact/internal.h"

#include "base/ranks.h"
#include "model/dynamics.h"
#include "model/motion.h"
#include "model/scene/bodies.h"

/* Stiffnesses, over a vertex's inertia. */
static const double least_stiffness = 4, most_stiffness = 1e12;

/* Ends the paths at x, and brings the ghosts up to date. */
static Status aim_at(Contact *contact, const double *x) {
    const Domain *domain = &contact->model->domain;
    SweptVertex *vertices = contact->bodies.vertices;
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++) {
        double inertia = vertices[vertex].attributes[INERTIA],
               *stiffness = &contact->state.stiffnesses[vertex];
        *stiffness = fmin(fmax(*stiffness, least_stiffness * inertia), most_stiffness * inertia);
        vertices[vertex].attributes[STIFFNESS] = *stiffness;
        vertices[vertex].to = model_point(contact->model, x, vertex);
    }
    return halo_update(&contact->halo, vertices, vertices + domain->owned_count);
}

static Status search(Pool *pool, Contact *contact, const double *x, List *pairs,
                     Blockage *blockage) {
    MPI_Comm comm = contact->model->domain.comm;
    TRY(aim_at(contact, x));
    TRY(find_pairs(pool,
                   (CollisionSearch){comm, &contact->bodies, &contact->obstacles.surfaces,
                                     contact_clearance(contact)},
                   pairs));
    add_plane_pairs(pool, contact, pairs);
    TRY_COLLECTIVE(comm, pool_status(pool));
    *blockage = find_blockage(comm, pairs);
    return ANDIAMO_OK;
}

Status find_springs(Contact *contact, const double *x, const Springs *earlier, Springs *springs,
                    Blockage *blockage) {
    SCRATCH(scratch);
    List pairs = {0};
    TRY(search(&scratch, contact, x, &pairs, blockage));
    return springs_create(contact, &pairs, earlier, springs);
}

void advance_safe_state(Contact *contact, double share) {
    const Surfaces *sets[] = {&contact->bodies, &contact->obstacles.surfaces};
    const LocalIndex counts[] = {contact->model->domain.owned_count,
                                 contact->obstacles.vertex_count};
    for (int set = 0; set < 2; set++)
        for (LocalIndex i = 0; i < counts[set]; i++) {
            SweptVertex *vertex = &sets[set]->vertices[i];
            vertex->from =
                share == 1
                    ? vertex->to
                    : vec3_add(vertex->from, vec3_scale(vec3_sub(vertex->to, vertex->from), share));
        }
    contact->left *= 1 - share;
    contact->is_driven &= share < 1;
}

Status try_arriving(Contact *contact, const double *x) {
    SCRATCH(scratch);
    List pairs = {0};
    Blockage blockage;
    const Model *model = contact->model;
    double *still = NEW(&scratch, double, model_size(model));
    TRY_COLLECTIVE(model->domain.comm, pool_status(&scratch));
    for (LocalIndex vertex = 0; vertex < model->domain.owned_count; vertex++)
        model_set_point(model, still, vertex,
                        model->fixed[vertex] ? model_point(model, x, vertex)
                                             : contact->bodies.vertices[vertex].from);
    TRY(search(&scratch, contact, still, &pairs, &blockage));
    if (blockage.time == 1)
        advance_safe_state(contact, 1);
    return aim_at(contact, x);
}

/* Where a vertex is at a share of the step. */
static Vec3 point_on_arc(const Model *model, const double *x, LocalIndex vertex, double share) {
    const AndiamoMotion *motion = pin_motion(model, vertex);
    Vec3 first = model_point(model, model->x, vertex), last = model_point(model, x, vertex);
    return motion ? motion_apply(motion, model_point(model, model->start, vertex),
                                 dynamics_time(model, share))
                  : vec3_add(first, vec3_scale(vec3_sub(last, first), share));
}

Status follow_arcs(Contact *contact, const double *x, int pieces, bool *is_clear) {
    SCRATCH(memory);
    const Model *model = contact->model;
    double *points = NEW(&memory, double, model_size(model));
    TRY_COLLECTIVE(model->domain.comm, pool_status(&memory));
    *is_clear = true;
    for (int piece = 0; *is_clear && piece < pieces; piece++) {
        SCRATCH(scratch);
        List pairs = {0};
        double from = (double)piece / pieces, to = (piece + 1.0) / pieces;
        obstacles_move(&contact->obstacles, dynamics_time(model, from), dynamics_time(model, to));
        for (LocalIndex vertex = 0; vertex < model->domain.owned_count; vertex++)
            model_set_point(model, points, vertex, point_on_arc(model, x, vertex, to));
        TRY(search(&scratch, contact, points, &pairs, &(Blockage){0}));
        *is_clear = total_count(model->domain.comm, pairs.count) == 0;
        advance_safe_state(contact, *is_clear);
    }
    return ANDIAMO_OK;
}
