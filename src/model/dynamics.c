#include "model/dynamics.h"

void dynamics_begin_frame(Model *model, int64_t frame, double *x) {
    const AndiamoSimulateOptions *options = &model->definition.options.simulate;
    Dynamics *dynamics = model->dynamics;
    const Vec3 *positions = (const Vec3 *)model->x, *start = (const Vec3 *)model->start;
    Vec3 *guess = (Vec3 *)x;
    double h = options->time_step;
    Vec3 fall = vec3_scale(vec3_of(options->gravity), h * h);
#pragma omp parallel for schedule(static)
    for (LocalIndex vertex = 0; vertex < model->domain.owned_count; vertex++) {
        Vec3 drift = vec3_add(vec3_scale(dynamics->velocities[vertex], h), fall);
        guess[vertex] = dynamics->predictions[vertex] =
            model->fixed[vertex] ? positions[vertex] : vec3_add(positions[vertex], drift);
    }
    for (LocalIndex pin = 0; pin < dynamics->pins.count; pin++) {
        LocalIndex vertex = dynamics->pins.vertices[pin];
        Vec3 target = pin_position(&dynamics->pins, pin, start[vertex], h * (double)frame);
        if (dynamics->pin_targets)
            dynamics->pin_targets[vertex] = target;
        else
            guess[vertex] = dynamics->predictions[vertex] = target;
    }
    const int terms[] = {dynamics->inertia_term, dynamics->pin_term, dynamics->contact_term};
    for (int i = 0; i < COUNT_OF(terms); i++)
        energy_refresh(&model->energy, terms[i]);
}

bool dynamics_guess(const Model *model, int index, const double *start, double *x) {
    const Vec3 *positions = (const Vec3 *)model->x, *velocities = model->dynamics->velocities;
    double time = index == 0 ? model->definition.options.simulate.time_step : 0;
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

Status dynamics_end_frame(Model *model, double *x) {
    const AndiamoSimulateOptions *options = &model->definition.options.simulate;
    Dynamics *dynamics = model->dynamics;
    Vec3 *positions = (Vec3 *)model->x, *solution = (Vec3 *)x;
    if (dynamics->passengers.any)
        TRY(carry_passengers(model, solution));
#pragma omp parallel for schedule(static)
    for (LocalIndex vertex = 0; vertex < model->domain.owned_count; vertex++) {
        dynamics->velocities[vertex] = vec3_scale(vec3_sub(solution[vertex], positions[vertex]),
                                                  options->damping / options->time_step);
        positions[vertex] = solution[vertex];
    }
    dynamics_update_friction_states(model);
    return ANDIAMO_OK;
}
