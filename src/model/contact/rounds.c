/* The rounds of a frame. */
#include "model/contact/internal.h"

#include "base/traffic.h"
#include "model/dynamics.h"
#include "model/motion.h"

enum {
    PATIENCE = 30,     /* Rounds in which pins and obstacles must make headway. */
    FREE_PATIENCE = 8, /* The same without them, after which the frame is cut short. */
    EARLY_ROUNDS = 4,
    MOST_ROUNDS = 300
};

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
        if (model->dynamics)
            swept->from = model_point(model, model->x, vertex);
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

/* The last frame's normal forces are found again from its positions, so no pair outlives a frame.
 */
Status contact_begin(Contact *contact, const double *x) {
    const Model *model = contact->model;
    double h = model->dynamics ? model->dynamics->step.length : 0;
    double frame = model->dynamics ? round(model->dynamics->step.time / h) : 0;
    Blockage blockage = {.time = 1};
    begin_paths(contact, x);
    springs_release(&contact->springs);
    springs_release(&contact->loaded);
    if (contact->state.touching && model->dynamics) {
        obstacles_move(&contact->obstacles, h * (frame - 1), h * frame);
        obstacles_hold(&contact->obstacles);
        TRY(find_springs(contact, model->x, NULL, &contact->loaded, &blockage));
    }
    TRY(soften_springs(contact));
    obstacles_move(&contact->obstacles, h * (frame - 1), h * frame);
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

static Status check_headway(Contact *contact, const Blockage *blockage) {
    const Model *model = contact->model;
    char where[1024] = "";
    if (contact->left <= 0.9 * contact->left_mark) {
        contact->left_mark = contact->left;
        contact->idle_rounds = 0;
    }
    contact->idle_rounds += contact->left > 0;
    if (!contact->is_driven || (contact->idle_rounds <= PATIENCE && contact->round < MOST_ROUNDS))
        return ANDIAMO_OK;
    describe_blockage(contact, blockage, where, sizeof where);
    return FAILURE(
        "%s: in frame %.0f, pins or obstacles force an intersection: %s (all count from 0); "
        "if there is room, shorten the time step",
        model->domain.name,
        model->dynamics ? model->dynamics->step.time / model->dynamics->step.length : 0, where);
}

static double allowed_depth(const Contact *contact) {
    return contact->springs.total == 0 ? 0 : contact->round <= EARLY_ROUNDS ? last_depth : INFINITY;
}

Status contact_end_round(Contact *contact, RoundEnd end, ContactOutcome *outcome) {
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
    if (contact->is_driven && contact->left < 0.05)
        TRY(try_arriving(contact, end.x));
    *outcome = CONTACT_CUT_SHORT;
    TRY(check_headway(contact, &blockage));
    if (!contact->is_driven && (end.out_of_budget || contact->idle_rounds > FREE_PATIENCE))
        return ANDIAMO_OK;

    *outcome = CONTACT_OPEN;
    SWAP(contact->loaded, contact->springs);
    SWAP(contact->springs, next);
    return update_terms(contact, end.x);
}
