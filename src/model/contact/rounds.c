/* The rounds of a time step. */
#include "model/contact/internal.h"

#include "base/traffic.h"
#include "model/dynamics.h"
#include "model/motion.h"

#include <string.h>

enum {
    BLOCKED_ROUNDS = 12,  /* A step whose way is still blocked after these is halved. */
    PATIENCE = 8,         /* Rounds without headway, after which a step is halved or cut short. */
    DRIVEN_PATIENCE = 30, /* The same in the shortest step, after which the run stops. */
    MOST_DRIVEN_ROUNDS = 300,
    EARLY_ROUNDS = 4
};

/* As a share of a frame. */
static const double shortest_step = 1.0 / 256;

/* In degrees: how far pins and obstacles may turn along one chord. */
static const double longest_chord = 30;

/* Of the time at which a path is blocked: the safe state stays this far short of it. */
static const double advance_share = 0.8;

/* In one round. Springs that contradict each other stay deep however stiff they get, and what they
 * gain slows every later solve. */
static const double most_stiffening = 4;

/* An early round may end a frame with springs this deep, as a share of the gap. A later one need
 * only be clear, as among many pairs some are always new. */
static const double last_depth = 0.75;

/* Of the accuracy: how much the last round may change. What it leaves undone is far less. */
static const double last_change = 10;

/* Of the force that would stop all motion: the friction of less than this hardly matters. */
static const double least_force = 0.03;

static void begin_paths(Contact *contact, const double *x) {
    const Model *model = contact->model;
    int64_t driven = 0;
    for (LocalIndex vertex = 0; vertex < model->domain.owned_count; vertex++) {
        SweptVertex *swept = &contact->bodies.vertices[vertex];
        if (model->dynamics) {
            swept->from = model_point(model, model->x, vertex);
            swept->attributes[INERTIA] =
                model->fixed[vertex] ? 0 : model->dynamics->inertias[vertex];
        }
        set_vector_attribute(swept, PREVIOUS,
                             model_point(model, model->dynamics ? model->x : model->start, vertex));
        set_vector_attribute(swept, STRETCH, contact->state.stretches[vertex]);
        driven += model->fixed[vertex] &&
                  vec3_length(vec3_sub(model_point(model, x, vertex), swept->from)) > 0;
    }
    for (int i = 0; model->dynamics && i < contact->obstacles.count; i++)
        driven += !motion_is_still(&contact->obstacles.given[i].motion);
    contact->is_driven = total_count(model->domain.comm, driven) > 0;
    contact->round = contact->idle_rounds = 0;
    contact->left = contact->left_mark = 1;
}

/* Copies what the rounds change. */
static void copy_state(const Contact *contact, const ContactState *from, ContactState *to) {
    memcpy(to->stiffnesses, from->stiffnesses,
           (size_t)contact->model->domain.owned_count * sizeof(double));
    to->touching = from->touching;
}

/* The last step's normal forces are found again from its positions, so no pair outlives a step. */
Status contact_begin(Contact *contact, const double *x) {
    const Model *model = contact->model;
    double from = model->dynamics ? dynamics_time(model, 0) : 0,
           to = model->dynamics ? dynamics_time(model, 1) : 0;
    Blockage blockage = {.time = 1};
    copy_state(contact, &contact->state, &contact->first_state);
    begin_paths(contact, x);
    springs_release(&contact->springs);
    springs_release(&contact->loaded);
    if (contact->state.touching && model->dynamics) {
        obstacles_move(&contact->obstacles, from, to);
        obstacles_hold(&contact->obstacles);
        TRY(find_springs(contact, model->x, NULL, &contact->loaded, &blockage));
    }
    TRY(soften_springs(contact));
    obstacles_move(&contact->obstacles, from, to);
    if (contact->state.touching)
        TRY(find_springs(contact, x, NULL, &contact->springs, &blockage));
    return update_terms(contact, x);
}

double contact_motion(const Contact *contact, const double *x) {
    const Model *model = contact->model;
    double sum = 0;
    for (LocalIndex vertex = 0; vertex < model->domain.owned_count; vertex++) {
        Vec3 point = model_point(model, x, vertex);
        Vec3 move = vec3_sub(point, vector_attribute(&contact->bodies.vertices[vertex], PREVIOUS));
        Vec3 lag =
            model->dynamics ? vec3_sub(point, model->dynamics->predictions[vertex]) : vec3(0, 0, 0);
        sum += vec3_dot(move, move) + vec3_dot(lag, lag);
    }
    sum_over_ranks(model->domain.comm, &sum, 1, MPI_DOUBLE);
    return sqrt(sum / (double)model->domain.file_vertices.total);
}

static double total_force(const Springs *springs) {
    double sum = 0;
    for (int64_t i = 0; i < springs->count; i++)
        sum += spring_force(&springs->items[i]);
    return reduce_real(springs->domain->comm, sum, MPI_SUM);
}

static double total_inertia(const Contact *contact) {
    const Domain *domain = &contact->model->domain;
    double sum = 0;
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        sum += contact->bodies.vertices[vertex].attributes[INERTIA];
    return reduce_real(domain->comm, sum, MPI_SUM);
}

static double deepest_share(const Springs *springs) {
    double share = 0;
    for (int64_t i = 0; i < springs->count; i++)
        if (springs->items[i].age == 0)
            share = fmax(share, springs->items[i].depth / springs->items[i].separation.gap);
    return reduce_real(springs->domain->comm, share, MPI_MAX);
}

/* How far the iterate is from the one that the springs were made for. */
static double round_move(const Contact *contact, const double *x) {
    const Domain *domain = &contact->model->domain;
    double sum = 0;
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++) {
        Vec3 move = vec3_sub(vec3_of(&x[3 * (int64_t)vertex]), contact->bodies.vertices[vertex].to);
        sum += vec3_dot(move, move);
    }
    return sqrt(reduce_real(domain->comm, sum, MPI_SUM) / (double)domain->file_vertices.total);
}

/* Of the iterate, and of the normal forces that friction has assumed, as shares. */
static double round_change(const Contact *contact, const double *x) {
    if (!contact->model->energy.changing)
        return 0;
    double force = total_force(&contact->springs), assumed = total_force(&contact->loaded);
    double motion = contact_motion(contact, x);
    double drift = contact->friction > 0 && force != assumed
                       ? fabs(force - assumed) / fmax(fmax(force, assumed),
                                                      least_force * total_inertia(contact) * motion)
                       : 0;
    return fmax(round_move(contact, x) / motion, drift);
}

static bool may_halve(const Contact *contact) {
    const Dynamics *dynamics = contact->model->dynamics;
    return dynamics && substep_share(dynamics->substep) > shortest_step;
}

/* A chord cuts a wide turn short, so that it meets what the arc would not and misses what the arc
 * would meet. Such a step can stay whole only if nothing is near all along its arcs. */
static Status check_turn(Contact *contact, const double *x, bool *is_too_long) {
    bool is_clear = !contact->state.touching;
    double turn = may_halve(contact) ? contact->spin * contact->model->dynamics->step.length : 0;
    double pieces = fmin(ceil(turn / longest_chord), 1 / shortest_step);
    if (pieces > 1 && is_clear && contact->is_driven)
        TRY(follow_arcs(contact, x, (int)pieces, &is_clear));
    *is_too_long = pieces > 1 && !is_clear;
    return ANDIAMO_OK;
}

static void count_idle_rounds(Contact *contact) {
    if (contact->left <= 0.9 * contact->left_mark) {
        contact->left_mark = contact->left;
        contact->idle_rounds = 0;
    }
    contact->idle_rounds += contact->left > 0;
}

static Status report_intersection(const Contact *contact, const Blockage *blockage) {
    const Model *model = contact->model;
    char where[1024] = "";
    describe_blockage(contact, blockage, where, sizeof where);
    return FAILURE("%s: in frame %" PRId64
                   ", pins or obstacles force an intersection: %s (all count from 0)",
                   model->domain.name, model->dynamics ? model->dynamics->substep.frame : 0, where);
}

/* For a round that has not settled. A shorter step has more inertia and a shorter way to go, so its
 * rounds settle sooner. But it costs more than a budget allows, unless the run depends on it. */
static Status decide_outcome(Contact *contact, RoundEnd end, const Blockage *blockage,
                             ContactOutcome *outcome) {
    count_idle_rounds(contact);
    bool is_stuck = contact->idle_rounds > PATIENCE || end.out_of_rounds;
    if (contact->is_driven && (contact->left < 0.05 || (is_stuck && contact->model->dynamics)))
        TRY(try_arriving(contact, end.x));
    bool needs_halving = end.has_budget ? is_stuck && contact->is_driven
                                        : is_stuck || contact->round >= BLOCKED_ROUNDS;
    if (needs_halving && blockage->time < 1 && may_halve(contact))
        *outcome = CONTACT_TOO_LONG;
    else if (!contact->is_driven && (is_stuck || end.out_of_budget))
        *outcome = CONTACT_CUT_SHORT;
    else
        *outcome = CONTACT_OPEN;
    bool is_forced = contact->idle_rounds > DRIVEN_PATIENCE || contact->round >= MOST_DRIVEN_ROUNDS;
    return contact->is_driven && is_forced ? report_intersection(contact, blockage) : ANDIAMO_OK;
}

static double allowed_depth(const Contact *contact) {
    return contact->springs.total == 0 ? 0 : contact->round <= EARLY_ROUNDS ? last_depth : INFINITY;
}

static Status advance_round(Contact *contact, RoundEnd end, ContactOutcome *outcome) {
    SCOPED(springs_release) Springs next = {0};
    Blockage blockage;
    TRY(springs_measure(&contact->springs, end.x));
    if (end.correction)
        TRY(springs_foresee(&contact->springs, end.correction));
    double change = round_change(contact, end.x);
    TRY(stiffen_springs(contact, end.balanced ? most_stiffening : sqrt(most_stiffening)));
    TRY(find_springs(contact, end.x, contact->round > 0 ? &contact->springs : NULL, &next,
                     &blockage));
    bool clear = blockage.time == 1;
    contact->round += !clear || next.total > 0;
    contact->state.touching = next.total > 0;
    advance_safe_state(contact, clear ? 1 : advance_share * blockage.time);

    *outcome = CONTACT_SETTLED;
    if (clear && end.solved && change <= last_change * end.accuracy &&
        deepest_share(&next) <= allowed_depth(contact))
        return ANDIAMO_OK;
    TRY(decide_outcome(contact, end, &blockage, outcome));
    if (*outcome != CONTACT_OPEN)
        return ANDIAMO_OK;
    SWAP(contact->loaded, contact->springs);
    SWAP(contact->springs, next);
    return update_terms(contact, end.x);
}

Status contact_end_round(Contact *contact, RoundEnd end, ContactOutcome *outcome) {
    bool is_too_long = false;
    *outcome = CONTACT_TOO_LONG;
    TRY(check_turn(contact, end.x, &is_too_long));
    if (!is_too_long)
        TRY(advance_round(contact, end, outcome));
    if (*outcome == CONTACT_TOO_LONG)
        copy_state(contact, &contact->first_state, &contact->state);
    return ANDIAMO_OK;
}
