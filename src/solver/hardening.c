#include "energy/multipliers.h"
#include "model/measures.h"

#include <string.h>

/* A round ends when its residual has shrunk by this much. Solving it further is wasted, as the next
 * multipliers move the minimum again. */
static const double round_reduction = 0.3;

/* The factor is a power of 2, so that a checkpoint's weights come back exactly. */
static const double penalty_factor = 4, most_penalty = 1e9;

/* Of the mean edge length. A lower penalty lengthens the shifts, and long ones turn shapes over. */
static const double safe_shift = 0.1;

/* The infeasibility gets this long to halve. A high penalty slows every move along the constraints,
 * so it must not rise on the strength of a few short rounds. */
enum {
    PATIENCE_ROUNDS = 3,
    PATIENCE_ITERATIONS = 30,
    LONGEST_ROUND = 1000
};

static Status set_penalty(Problem *problem, double penalty) {
    AndiamoGlobalStep step = problem->prepared_step;
    double factor = penalty / problem->course.hardening.penalty;
    if (factor == 1)
        return ANDIAMO_OK;
    problem->course.hardening.penalty = penalty;
    problem->prepared_step = ANDIAMO_GLOBAL_AUTO;
    TRY(scale_penalty(&problem->energy, factor));
    return problem_prepare_global_step(problem, step);
}

Status hardening_begin(Problem *problem) {
    Hardening *hardening = &problem->course.hardening;
    if (problem->hard_families == 0)
        return ANDIAMO_OK;
    bool unmet = hardening->infeasibility >= problem->course.iteration.options.hard_tolerance;
    if (unmet && !problem->dynamics && !hardening_has_failed(hardening)) { /* The round goes on. */
        hardening->round_start -= hardening->reviewed;
        hardening->mark_iteration -= hardening->reviewed;
        return ANDIAMO_OK;
    }
    if (unmet && hardening->penalty > 1) /* They may have been running away. */
        clear_multipliers(&problem->energy);
    double penalty = 1, shift = longest_shift(&problem->energy) / problem->edge_length;
    while (penalty < hardening->penalty * fmin(shift / safe_shift, 1))
        penalty *= penalty_factor;
    TRY(set_penalty(problem, penalty));
    *hardening =
        (Hardening){.penalty = penalty, .infeasibility = INFINITY, .mark = INFINITY, .goal = NAN};
    return ANDIAMO_OK;
}

bool hardening_has_failed(const Hardening *hardening) {
    return hardening->penalty >= most_penalty && hardening->idle_rounds > 10 * PATIENCE_ROUNDS;
}

Status hardening_refresh_lagged(Problem *problem) {
    Energy *energy = &problem->energy;
    Vec3 *points = problem->round_points;
    TRY(halo_update(&energy->halo, points, points + problem->domain.owned_count));
    for (int term = 0; term < energy->term_count; term++)
        if (energy->terms[term].kind->lagged)
            energy_refresh(energy, term);
    return ANDIAMO_OK;
}

/* Constraints of one name share a measure, and the soft ones among them need not be met. */
static bool has_soft_term(const Energy *energy, int measure) {
    for (const Term *term = energy->terms; term < energy->terms + energy->term_count; term++)
        if (term->measure == measure && term->weight > 0 && !term->hard)
            return true;
    return false;
}

/* The user judges by the quality measures, whose units are not all mean edge lengths. So once the
 * infeasibility passes, it is raised to the worst of those. */
static Status include_measures(Problem *problem, const double *x, double *infeasibility) {
    double tolerance = problem->course.iteration.options.hard_tolerance;
    for (int index = 0; index < problem->measure_count && *infeasibility < tolerance; index++) {
        const MeasureRule *rule = &problem->measure_rules[index];
        AndiamoStatistics found;
        if (!rule->hard || has_soft_term(&problem->energy, index + 1))
            continue;
        TRY(problem_measure(problem, x, index, &found, NULL));
        double worst = found.max / problem->measures[index].unit;
        if (worst > rule->limit)
            *infeasibility =
                fmax(*infeasibility, rule->limit > 0 ? tolerance + worst - rule->limit : worst);
    }
    return ANDIAMO_OK;
}

static Status end_round(Problem *problem) {
    Hardening *hardening = &problem->course.hardening;
    Iteration *iteration = &problem->course.iteration;
    TRY(update_multipliers(&problem->energy, iteration->x, &hardening->infeasibility));
    hardening->infeasibility /= problem->edge_length;
    TRY(include_measures(problem, iteration->x, &hardening->infeasibility));
    if (problem->round_points) {
        memcpy(problem->round_points, iteration->x, (size_t)problem_size(problem) * sizeof(double));
        TRY(hardening_refresh_lagged(problem));
    }
    hardening->round_start = iteration->progress.iteration;
    bool met = hardening->infeasibility < iteration->options.hard_tolerance;
    bool gained = met || hardening->infeasibility < hardening->mark / 2;
    bool overdue = !gained && ++hardening->idle_rounds >= PATIENCE_ROUNDS &&
                   hardening->penalty < most_penalty &&
                   (iteration->stalled ||
                    hardening->round_start >= hardening->mark_iteration + PATIENCE_ITERATIONS);
    if (overdue)
        TRY(set_penalty(problem, penalty_factor * hardening->penalty));
    if (gained || overdue) {
        hardening->mark = hardening->infeasibility;
        hardening->mark_iteration = hardening->round_start;
        hardening->idle_rounds = 0;
    }
    iteration->stalled &= met;
    hardening->goal = NAN;
    return iteration_rebase(iteration);
}

static bool is_met(const Course *course) {
    return course->hardening.infeasibility < course->iteration.options.hard_tolerance &&
           course->hardening.round_start == course->iteration.progress.iteration;
}

Status hardening_review(Problem *problem) {
    Hardening *hardening = &problem->course.hardening;
    Iteration *iteration = &problem->course.iteration;
    int64_t age = iteration->progress.iteration - hardening->round_start;
    if (problem->hard_families == 0)
        return ANDIAMO_OK;
    hardening->reviewed = iteration->progress.iteration;
    if ((iteration->stalled && !is_met(&problem->course)) || age >= LONGEST_ROUND ||
        (age > 0 && iteration->progress.residual <= hardening->goal))
        TRY(end_round(problem));
    if (isnan(hardening->goal))
        hardening->goal = round_reduction * iteration->progress.residual;
    iteration->provisional = !is_met(&problem->course);
    return ANDIAMO_OK;
}

Status hardening_report(Problem *problem, double *infeasibility) {
    const Course *course = &problem->course;
    *infeasibility = 0;
    if (problem->hard_families == 0)
        return ANDIAMO_OK;
    if (is_met(course)) {
        *infeasibility = course->hardening.infeasibility;
        return ANDIAMO_OK;
    }
    TRY(measure_infeasibility(&problem->energy, problem_solution(problem), infeasibility));
    *infeasibility /= problem->edge_length;
    return include_measures(problem, problem_solution(problem), infeasibility);
}
