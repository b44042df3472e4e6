#include "model/dynamics.h"

#include "model/motion.h"
#include "model/scene/bodies.h"
#include "model/scene/outputs.h"

#include <string.h>

const char *andiamo_integrator_name(AndiamoIntegrator integrator) {
    static const char *const names[] = {"euler", "bdf2"};
    return (unsigned)integrator < COUNT_OF(names) ? names[integrator] : NULL;
}

/* Both integrators set y = y* + tau y', for the positions and for the velocities. Euler has the
 * last frame's y for y*. BDF2, whose tau is shorter, goes on from there by a third of the last
 * change. */
static Vec3 extrapolate(const TimeStep *step, const Vec3 *last, const Vec3 *earlier,
                        LocalIndex vertex) {
    if (!earlier || step->tau == step->length)
        return last[vertex];
    return vec3_add(last[vertex], vec3_scale(vec3_sub(last[vertex], earlier[vertex]), 1.0 / 3));
}

double dynamics_time(const Model *model, double share) {
    Substep substep = model->dynamics->substep;
    return model->definition.options.simulate.time_step *
           ((double)(substep.frame - 1) + substep.from + share * substep_share(substep));
}

/* BDF2 lacks a history for the first frame and for parts of frames, which are steps of Euler. */
static Status set_time_step(Model *model, Substep substep) {
    Dynamics *dynamics = model->dynamics;
    TimeStep *step = &dynamics->step;
    LocalIndex owned = model->domain.owned_count;
    bool has_history =
        dynamics->earlier_positions && substep.frame > 1 && substep_share(substep) == 1;
    dynamics->substep = substep;
    step->length = model->definition.options.simulate.time_step * substep_share(substep);
    double tau = has_history ? 2 * step->length / 3 : step->length;
    for (LocalIndex vertex = 0; tau != step->tau && vertex < owned; vertex++)
        dynamics->inertias[vertex] = dynamics->masses[vertex] / (tau * tau);
    model->revision += tau != step->tau;
    step->tau = tau;
    step->time = dynamics_time(model, 1);
    if (!dynamics->origin)
        return ANDIAMO_OK;
    for (LocalIndex vertex = 0; vertex < owned; vertex++) {
        dynamics->previous[vertex] = model_point(model, model->x, vertex);
        dynamics->origin[vertex] =
            extrapolate(step, dynamics->previous, dynamics->earlier_positions, vertex);
    }
    TRY(halo_update(&model->energy.halo, dynamics->previous, dynamics->previous + owned));
    return halo_update(&model->energy.halo, dynamics->origin, dynamics->origin + owned);
}

static void predict(Model *model, Vec3 *guess) {
    Dynamics *dynamics = model->dynamics;
    const TimeStep *step = &dynamics->step;
    const Vec3 *positions = (const Vec3 *)model->x, *start = (const Vec3 *)model->start;
    Vec3 fall =
        vec3_scale(vec3_of(model->definition.options.simulate.gravity), step->tau * step->tau);
#pragma omp parallel for schedule(static)
    for (LocalIndex vertex = 0; vertex < model->domain.owned_count; vertex++) {
        if (model->fixed[vertex]) {
            const AndiamoMotion *motion = pin_motion(model, vertex);
            guess[vertex] = dynamics->predictions[vertex] =
                motion ? motion_apply(motion, start[vertex], step->time) : positions[vertex];
            continue;
        }
        Vec3 origin = extrapolate(step, positions, dynamics->earlier_positions, vertex);
        Vec3 drift = vec3_scale(
            extrapolate(step, dynamics->velocities, dynamics->earlier_velocities, vertex),
            step->tau);
        guess[vertex] = dynamics->predictions[vertex] = vec3_add(origin, vec3_add(drift, fall));
    }
}

static void refresh_terms(Model *model) {
    const Dynamics *dynamics = model->dynamics;
    const int terms[] = {dynamics->inertia_term, dynamics->pin_term, dynamics->contact_term};
    for (int i = 0; i < COUNT_OF(terms); i++)
        energy_refresh(&model->energy, terms[i]);
    for (int term = 0; term < model->energy.term_count; term++)
        if (dynamics_drives(dynamics, &model->energy.terms[term]))
            energy_refresh(&model->energy, term);
}

Status dynamics_restore(Model *model, int64_t frame) {
    TRY(set_time_step(model, whole_frame(frame)));
    refresh_terms(model);
    return ANDIAMO_OK;
}

/* Brings each vertex whose path to x tunnels through an obstacle back to where it enters. */
static void stop_tunnelling(Model *model, Vec3 *x) {
    Dynamics *dynamics = model->dynamics;
    LocalIndex owned = dynamics->entries ? model->domain.owned_count : 0;
#pragma omp parallel for schedule(dynamic, 256)
    for (LocalIndex vertex = 0; vertex < owned; vertex++) {
        if (model->fixed[vertex])
            continue;
        Entry entry =
            find_tunnel(&dynamics->obstacle_tree, model_point(model, model->x, vertex), x[vertex]);
        if (is_entry(entry))
            x[vertex] = entry.point;
    }
}

Status dynamics_begin_step(Model *model, Substep substep, double *x) {
    Dynamics *dynamics = model->dynamics;
    const Vec3 *start = (const Vec3 *)model->start;
    Vec3 *guess = (Vec3 *)x;
    TRY(set_time_step(model, substep));
    predict(model, guess);
    for (LocalIndex pin = 0; pin < dynamics->pins.count; pin++) {
        LocalIndex vertex = dynamics->pins.vertices[pin];
        Vec3 target = pin_position(&dynamics->pins, pin, start[vertex], dynamics->step.time);
        if (dynamics->pin_targets)
            dynamics->pin_targets[vertex] = target;
        else
            guess[vertex] = dynamics->predictions[vertex] = target;
    }
#pragma omp parallel for schedule(dynamic, 256) if (dynamics->entries)
    for (LocalIndex vertex = 0; vertex < (dynamics->entries ? model->domain.owned_count : 0);
         vertex++)
        dynamics->entries[vertex] =
            find_tunnel(&dynamics->obstacle_tree, model_point(model, model->x, vertex),
                        dynamics->predictions[vertex]);
    refresh_terms(model);
    return ANDIAMO_OK;
}

bool dynamics_guess(const Model *model, int index, const double *start, double *x) {
    const Vec3 *positions = (const Vec3 *)model->x, *velocities = model->dynamics->velocities;
    double time = index == 0 ? model->dynamics->step.length : 0;
    for (LocalIndex vertex = 0; vertex < model->domain.owned_count && index < 2; vertex++)
        ((Vec3 *)x)[vertex] = model->fixed[vertex] ? ((const Vec3 *)start)[vertex]
                                                   : vec3_add(positions[vertex],
                                                              vec3_scale(velocities[vertex], time));
    return index < 2;
}

/* The spring keeps its stretch along the new surface, up to what the normal force can hold. */
static FrictionState update_friction(FrictionState friction_state, Vec3 position, Vec3 penetration,
                                     double friction) {
    double depth = vec3_length(penetration);
    if (depth == 0)
        return (FrictionState){0};
    Vec3 normal = vec3_scale(penetration, -1 / depth);
    Vec3 stretch =
        friction_state.reach > 0 ? vec3_sub(position, friction_state.anchor) : vec3(0, 0, 0);
    stretch = vec3_sub(stretch, vec3_scale(normal, vec3_dot(stretch, normal)));
    double reach = friction * depth, length = vec3_length(stretch);
    return (FrictionState){
        vec3_sub(position, vec3_scale(stretch, length > reach ? reach / length : 1)), normal,
        reach};
}

void dynamics_update_friction_states(Model *model) {
    Dynamics *dynamics = model->dynamics;
    const Vec3 *positions = (const Vec3 *)model->x;
    LocalIndex owned = dynamics->friction_states ? model->domain.owned_count : 0;
#pragma omp parallel for schedule(dynamic, 4)
    for (LocalIndex first = 0; first < owned; first += MAX_QUERIES) {
        int count = SMALLER(MAX_QUERIES, owned - first);
        Double4 points[MAX_QUERIES];
        LocalIndex indices[MAX_QUERIES];
        Penetration penetrations[MAX_QUERIES];
        for (int i = 0; i < count; i++) {
            points[i] = (Double4){positions[first + i].x, positions[first + i].y,
                                  positions[first + i].z, 0};
            indices[i] = i;
        }
        find_penetrations(&dynamics->obstacles, points, indices, count, dynamics->memos + first,
                          penetrations);
        for (int i = 0; i < count; i++)
            dynamics->friction_states[first + i] = update_friction(
                dynamics->friction_states[first + i], positions[first + i], penetrations[i].offset,
                model->definition.options.simulate.friction);
    }
}

static Status carry_passengers(Model *model, Vec3 *solution) {
    const Passengers *passengers = &model->dynamics->passengers;
    const Vec3 *positions = (const Vec3 *)model->x;
    Vec3 *moves = passengers->moves;
    for (LocalIndex vertex = 0; vertex < model->domain.owned_count; vertex++)
        moves[vertex] = vec3_sub(solution[vertex], positions[vertex]);
    for (LocalIndex i = 0; i < passengers->count; i++)
        moves[passengers->vertices[i]].x = NAN; /* A passenger carries nobody. */
    TRY(halo_update(&model->energy.halo, moves, moves + model->domain.owned_count));
    for (LocalIndex i = 0; i < passengers->count; i++) {
        Vec3 sum = vec3(0, 0, 0);
        double count = 0;
        for (int64_t k = passengers->carrier_start[i]; k < passengers->carrier_start[i + 1]; k++)
            if (!isnan(moves[passengers->carriers[k]].x))
                sum = vec3_add(sum, moves[passengers->carriers[k]]), count++;
        LocalIndex vertex = passengers->vertices[i];
        solution[vertex] = vec3_add(positions[vertex], vec3_scale(sum, 1 / fmax(count, 1)));
    }
    return ANDIAMO_OK;
}

/* A fixed vertex has no inertia in the energy, so its own weight and acceleration are added here.
 */
static Status find_dynamic_reactions(Model *model, const Vec3 *solution) {
    const Dynamics *dynamics = model->dynamics;
    const AndiamoSimulateOptions *options = &model->definition.options.simulate;
    const TimeStep *step = &dynamics->step;
    Vec3 *reactions = model->bodies->reactions,
         fall = vec3_scale(vec3_of(options->gravity), step->tau * step->tau);
    TRY(find_reactions(model, (const double *)solution));
    for (int64_t i = 0; i < model->fixed_owned.count; i++) {
        LocalIndex vertex = ((const LocalIndex *)model->fixed_owned.items)[i];
        Vec3 drift = vec3_scale(
            extrapolate(step, dynamics->velocities, dynamics->earlier_velocities, vertex),
            step->tau);
        Vec3 lag =
            vec3_sub(vec3_sub(solution[vertex], step->origin[vertex]), vec3_add(drift, fall));
        reactions[vertex] =
            vec3_add(reactions[vertex], vec3_scale(lag, dynamics->inertias[vertex]));
    }
    for (LocalIndex pin = 0; dynamics->pin_targets && pin < dynamics->pins.count; pin++) {
        LocalIndex vertex = dynamics->pins.vertices[pin];
        reactions[vertex] = vec3_scale(vec3_sub(dynamics->pin_targets[vertex], solution[vertex]),
                                       options->pin_weight);
    }
    return ANDIAMO_OK;
}

Status dynamics_end_step(Model *model, double *x) {
    Dynamics *dynamics = model->dynamics;
    Vec3 *positions = (Vec3 *)model->x, *solution = (Vec3 *)x;
    Substep substep = dynamics->substep;
    double share = substep_share(substep),
           rate = pow(model->definition.options.simulate.damping, share) / dynamics->step.tau;
    stop_tunnelling(model, solution);
    if (dynamics->passengers.any)
        TRY(carry_passengers(model, solution));
    if (model->bodies)
        TRY(find_dynamic_reactions(model, solution));
#pragma omp parallel for schedule(static)
    for (LocalIndex vertex = 0; vertex < model->domain.owned_count; vertex++) {
        Vec3 origin = extrapolate(&dynamics->step, positions, dynamics->earlier_positions, vertex);
        if (dynamics->earlier_positions && share == 1) {
            dynamics->earlier_positions[vertex] = positions[vertex];
            dynamics->earlier_velocities[vertex] = dynamics->velocities[vertex];
        }
        dynamics->velocities[vertex] = vec3_scale(vec3_sub(solution[vertex], origin), rate);
        positions[vertex] = solution[vertex];
    }
    dynamics_update_friction_states(model);
    return model->bodies && substep.to == 1 ? record_totals(model, substep.frame) : ANDIAMO_OK;
}

static void copy_state(const Model *model, FrameStart from, FrameStart to) {
    size_t bytes = (size_t)model->domain.owned_count * sizeof(Vec3);
    memcpy(to.positions, from.positions, bytes);
    memcpy(to.velocities, from.velocities, bytes);
}

Status dynamics_begin_substeps(Pool *pool, const Model *model, FrameStart *start) {
    LocalIndex owned = model->domain.owned_count;
    *start = (FrameStart){NEW(pool, Vec3, owned), NEW(pool, Vec3, owned)};
    TRY_COLLECTIVE(model->domain.comm, pool_status(pool));
    copy_state(model, (FrameStart){(Vec3 *)model->x, model->dynamics->velocities}, *start);
    return ANDIAMO_OK;
}

Status dynamics_end_substeps(Model *model, FrameStart start) {
    const Dynamics *dynamics = model->dynamics;
    if (dynamics->earlier_positions)
        copy_state(model, start,
                   (FrameStart){dynamics->earlier_positions, dynamics->earlier_velocities});
    return dynamics_restore(model, dynamics->substep.frame);
}

void dynamics_undo_substeps(Model *model, FrameStart start) {
    copy_state(model, start, (FrameStart){(Vec3 *)model->x, model->dynamics->velocities});
}
