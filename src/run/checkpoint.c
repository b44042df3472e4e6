#include "run/checkpoint.h"

#include "base/ranks.h"
#include "io/vtkhdf.h"
#include "model/contact/contact.h"
#include "model/custom/closeness.h"
#include "model/dynamics.h"
#include "model/scene/bodies.h"
#include "run/definition.h"
#include "run/saved_hessian.h"

#include "energy/multipliers.h"
#include "settings/settings.h"
#include <string.h>

static Status serialize_options(Serializer *serializer, AndiamoSolveOptions *options) {
    TRY(serializer_enter(serializer, "/Andiamo/Settings"));
    TRY(serialize_parameters(serializer, solve_settings, options));
    TRY(serialize_flag(serializer, "frame_ascii", &options->frames.write.ascii));
    int64_t parts = options->frames.write.parts;
    TRY(serialize_added_integer(serializer, "frame_parts", &parts, 1));
    options->frames.write.parts = (int)parts;
    TRY(serialize_text(serializer, "FramePath", &options->frames.path));
    return serialize_text(serializer, "Note", &options->checkpoint.note);
}

static Status serialize_progress(Serializer *serializer, Problem *problem) {
    AndiamoProgress *progress = &problem->solver.iteration.progress;
    TRY(serialize_integer(serializer, "frame", &progress->frame));
    TRY(serialize_integer(serializer, "iteration", &progress->iteration));
    TRY(serialize_integer(serializer, "evaluations", &progress->evaluations));
    TRY(serialize_integer(serializer, "rejected", &progress->rejected));
    TRY(serialize_reals(serializer, "seconds", 1, &progress->seconds));
    TRY(serialize_reals(serializer, "energy", 1, &progress->energy));
    TRY(serialize_reals(serializer, "residual", 1, &progress->residual));
    return serialize_reals(serializer, "initial_energy", 1, &problem->run.initial_energy);
}

static Status serialize_dynamics(Serializer *serializer, Problem *problem) {
    RunState *run = &problem->run;
    Dynamics *dynamics = problem->model.dynamics;
    const Domain *domain = &problem->model.domain;
    TRY(serializer_enter(serializer, "/Andiamo/Dynamics"));
    TRY(serialize_integer(serializer, "frames", &run->frames));
    TRY(serialize_integer(serializer, "frames_cut_short", &run->frames_cut_short));
    TRY(serialize_integer(serializer, "frame_iterations", &run->frame_iterations));
    TRY(serialize_added_flag(serializer, "frame_pending", &run->frame_pending, false));
    TRY(serialize_integer(serializer, "series_first_frame", &run->series_mark.first_frame));
    TRY(serialize_integer(serializer, "series_steps", &run->series_mark.steps));
    TRY(serialize_integer(serializer, "series_checksum", (int64_t *)&run->series_mark.checksum));
    TRY(serialize_text(serializer, "SeriesPath", &run->series_path));
    TRY(serialize_vertex_rows(serializer, domain, "Positions", REALS, 3, problem->model.x));
    TRY(serialize_vertex_rows(serializer, domain, "Velocities", REALS, 3, dynamics->velocities));
    if (dynamics->earlier_positions) {
        TRY(serialize_vertex_rows(serializer, domain, "EarlierPositions", REALS, 3,
                                  dynamics->earlier_positions));
        TRY(serialize_vertex_rows(serializer, domain, "EarlierVelocities", REALS, 3,
                                  dynamics->earlier_velocities));
    }
    if (dynamics->friction_states)
        TRY(serialize_vertex_rows(serializer, domain, "Grips", REALS,
                                  sizeof(FrictionState) / sizeof(double),
                                  dynamics->friction_states));
    return ANDIAMO_OK;
}

static Status serialize_bodies(Serializer *serializer, Model *model) {
    TRY(serializer_enter(serializer, "/Andiamo/Bodies"));
    TRY(serialize_vertex_rows(serializer, &model->domain, "Reactions", REALS, 3,
                              model->bodies->reactions));
    return serialize_shared_rows(serializer, "Totals", REALS, 0, &model->bodies->totals);
}

static Status serialize_contact(Serializer *serializer, const Model *model) {
    ContactState *state = contact_state(model->contact);
    TRY(serializer_enter(serializer, "/Andiamo/Contact"));
    TRY(serialize_reals(serializer, "drag", 1, &state->drag));
    TRY(serialize_flag(serializer, "touching", &state->touching));
    TRY(serialize_vertex_rows(serializer, &model->domain, "Stiffnesses", REALS, 1,
                              state->stiffnesses));
    TRY(serialize_vertex_rows(serializer, &model->domain, "Stretches", REALS, 3, state->stretches));
    return serialize_vertex_rows(serializer, &model->domain, "Forces", REALS, 3, state->forces);
}

static Status serialize_trend(Serializer *serializer, Trend *trend) {
    TRY(serialize_reals(serializer, "first_infeasibility", 1, &trend->first_infeasibility));
    TRY(serialize_reals(serializer, "round_energy", 1, &trend->round_energy));
    TRY(serialize_reals(serializer, "round_change", 1, &trend->round_change));
    TRY(serialize_reals(serializer, "span_energy", 1, &trend->span_energy));
    TRY(serialize_reals(serializer, "span_change", 1, &trend->span_change));
    TRY(serialize_integer(serializer, "span_age", &trend->span_age));
    TRY(serialize_flag(serializer, "steady", &trend->is_steady));
    TRY(serialize_reals(serializer, "steep_start", 1, &trend->steep_start));
    return serialize_flag(serializer, "cautious", &trend->is_cautious);
}

static Status serialize_lagrangian(Serializer *serializer, Problem *problem) {
    SCRATCH(scratch);
    AugmentedLagrangian *lagrangian = &problem->solver.lagrangian;
    List shifts = {0};
    TRY(serializer_enter(serializer, "/Andiamo/Hard"));
    TRY(serialize_reals(serializer, "penalty", 1, &lagrangian->penalty));
    TRY(serialize_reals(serializer, "infeasibility", 1, &lagrangian->infeasibility));
    TRY(serialize_reals(serializer, "goal", 1, &lagrangian->goal));
    TRY(serialize_reals(serializer, "mark", 1, &lagrangian->mark));
    TRY(serialize_integer(serializer, "mark_iteration", &lagrangian->mark_iteration));
    TRY(serialize_integer(serializer, "idle_rounds", &lagrangian->idle_rounds));
    TRY(serialize_integer(serializer, "round_start", &lagrangian->round_start));
    if (!serializer_lacks(serializer, "stage")) {
        TRY(serialize_choice(serializer, "stage", HESSIAN_FAILED, (int *)&lagrangian->stage));
        TRY(serialize_reals(serializer, "earlier_penalty", 1, &lagrangian->earlier_penalty));
    }
    if (serializer_lacks(serializer, "loose_penalty")) {
        lagrangian->loose_penalty = lagrangian->penalty;
    } else {
        TRY(serialize_reals(serializer, "loose_penalty", 1, &lagrangian->loose_penalty));
        TRY(serialize_trend(serializer, &lagrangian->trend));
    }
    if (problem->model.round_points)
        TRY(serialize_vertex_rows(serializer, &problem->model.domain, "RoundPoints", REALS, 3,
                                  problem->model.round_points));
    if (serializer->reading && problem->model.round_points)
        TRY(model_refresh_lagged(&problem->model));
    if (!serializer->reading)
        TRY(export_shifts(&problem->model.energy, &scratch, &shifts));
    TRY(serialize_rows(serializer, "Shifts", INTEGERS, sizeof(KeyedShift) / sizeof(int64_t),
                       &shifts));
    if (!serializer->reading)
        return ANDIAMO_OK;

    TRY(scale_penalty(&problem->model.energy, lagrangian->penalty, lagrangian->loose_penalty));
    return import_shifts(&problem->model.energy, &shifts);
}

static Status serialize_matrix(Serializer *serializer, const char *name, int count, Gram matrix) {
    double packed[MAX_WINDOW * MAX_WINDOW];
    for (int row = 0; row < count; row++)
        memcpy(&packed[row * count], matrix[row], (size_t)count * sizeof *packed);
    TRY(serialize_reals(serializer, name, count * count, packed));
    for (int row = 0; row < count; row++)
        memcpy(matrix[row], &packed[row * count], (size_t)count * sizeof *packed);
    return ANDIAMO_OK;
}

static Status serialize_products(Serializer *serializer, int window, Products *products) {
    TRY(serialize_choice(serializer, "pairs", window + 1, &products->count));
    TRY(serialize_flag(serializer, "as_proposed", &products->as_proposed));
    TRY(serialize_reals(serializer, "notes", NOTES, products->notes));
    TRY(serialize_reals(serializer, "zz", 1, &products->zz));
    TRY(serialize_reals(serializer, "zg", 1, &products->zg));
    if (products->count == 0)
        return ANDIAMO_OK;
    TRY(serialize_reals(serializer, "uz", products->count, products->uz));
    TRY(serialize_reals(serializer, "sg", products->count, products->sg));
    TRY(serialize_reals(serializer, "ug", products->count, products->ug));
    TRY(serialize_matrix(serializer, "uu", products->count, products->uu));
    TRY(serialize_matrix(serializer, "sy", products->count, products->sy));
    return serialize_matrix(serializer, "uy", products->count, products->uy);
}

/* A matrix that changes is saved as the positions where it was made. */
static Status serialize_matrix_state(Serializer *serializer, Preconditioner *preconditioner) {
    Model *model = preconditioner->model;
    int64_t age = preconditioner->age;
    if (preconditioner_uses_hessian(preconditioner) && !preconditioner_has_hessian(preconditioner))
        age = -1;
    TRY(serialize_choice(serializer, "curvature", CURVATURE_COUNT,
                         (int *)&preconditioner->curvature));
    TRY(serialize_integer(serializer, "age", &age));
    preconditioner->age = age < 0 ? -1 : (int)SMALLER(age, INT_MAX - 1);
    preconditioner->hessian_revision = model_revision(model);
    if (!preconditioner_has_hessian(preconditioner))
        return ANDIAMO_OK;
    if (serializer->reading)
        preconditioner->x = NEW(&model->memory, double, model_size(model));
    TRY_COLLECTIVE(model->domain.comm, pool_status(&model->memory));
    return serialize_vertex_rows(serializer, &model->domain, "MatrixPositions", REALS,
                                 model->dimension, preconditioner->x);
}

/* This outlasts a frame. */
static Status serialize_matrix_choice(Serializer *serializer, Solver *solver) {
    MatrixChoice *choice = &solver->matrix_choice;
    TRY(serializer_enter(serializer, "/Andiamo/Matrix"));
    TRY(serialize_flag(serializer, "by_hessian", &choice->by_hessian));
    TRY(serialize_reals(serializer, "costs", sizeof choice->costs / sizeof(double),
                        (double *)&choice->costs));
    TRY(serialize_matrix_state(serializer, &solver->preconditioner));
    /* A flattening's Hessian follows from the positions alone. */
    return preconditioner_has_hessian(&solver->preconditioner) &&
                   !model_is_flattening(solver->model)
               ? serialize_hessian(serializer, &solver->preconditioner)
               : ANDIAMO_OK;
}

/* The gradient and the correction follow from x. */
static Status serialize_iteration(Serializer *serializer, Problem *problem) {
    Iteration *iteration = &problem->solver.iteration;
    History *history = &iteration->history;
    const Domain *domain = &problem->model.domain;
    TRY(serializer_enter(serializer, "/Andiamo/Iteration"));
    TRY(serialize_flag(serializer, "stalled", &iteration->stalled));
    TRY(serialize_added_flag(serializer, "converged", &iteration->converged,
                             iteration->progress.residual < problem->solver.options.tolerance));
    TRY(serialize_products(serializer, history->window, &history->products));
    TRY(serialize_vertex_rows(serializer, domain, "Positions", REALS, problem->model.dimension,
                              iteration->x));
    /* Version 0.1.0 had no Hessian for cloth. */
    if (iteration->problem.refresh && !solver_picks_matrix(&problem->solver) &&
        !serializer_lacks(serializer, "curvature"))
        TRY(serialize_matrix_state(serializer, &problem->solver.preconditioner));
    if (problem->solver.lagrangian.stage == UNDER_HESSIAN &&
        preconditioner_has_hessian(&problem->solver.preconditioner))
        TRY(serialize_hessian(serializer, &problem->solver.preconditioner));
    for (int pair = 0; pair < history->products.count; pair++) {
        char name[32];
        snprintf(name, sizeof name, "Step%d", pair);
        TRY(serialize_vertex_rows(serializer, domain, name, FLOATS, problem->model.dimension,
                                  history->steps[pair]));
        snprintf(name, sizeof name, "Change%d", pair);
        TRY(serialize_vertex_rows(serializer, domain, name, FLOATS, problem->model.dimension,
                                  history->changes[pair]));
    }
    return ANDIAMO_OK;
}

static Status serialize_state(Serializer *serializer, Problem *problem,
                              AndiamoSolveOptions *options, bool *within_iterations) {
    TRY(serialize_options(serializer, options));
    TRY(serializer_enter(serializer, "/Andiamo/State"));
    TRY(serialize_flag(serializer, "within_iterations", within_iterations));
    TRY(serialize_added_flag(serializer, "legacy_solver", &problem->solver.is_legacy, true));
    TRY(serialize_progress(serializer, problem));
    TRY(serialize_vertex_rows(serializer, &problem->model.domain, "Start", REALS,
                              problem->model.dimension, problem->model.start));
    TRY(serialize_closeness_targets(serializer, &problem->model));
    if (problem->model.hard_families > 0)
        TRY(serialize_lagrangian(serializer, problem));
    if (problem->model.dynamics)
        TRY(serialize_dynamics(serializer, problem));
    if (problem->model.contact)
        TRY(serialize_contact(serializer, &problem->model));
    if (problem->model.bodies)
        TRY(serialize_bodies(serializer, &problem->model));
    if (serializer->reading && problem->model.dynamics)
        TRY(dynamics_restore(&problem->model, problem->run.frames + *within_iterations));
    if (serializer->reading) {
        TRY(resolve_method_options(options));
        problem->solver.options = *options;
    }
    if (serializer->reading && *within_iterations)
        TRY(solver_create_iteration(&problem->solver));
    if (solver_picks_matrix(&problem->solver))
        TRY(serialize_matrix_choice(serializer, &problem->solver));
    return *within_iterations ? serialize_iteration(serializer, problem) : ANDIAMO_OK;
}

/* What a viewer shows: the last finished frame, or the last iterate. */
static Status write_visible_mesh(Archive *archive, const Problem *problem) {
    SCOPED(release_mesh) Mesh *mesh = NULL;
    TRY(domain_to_mesh(&problem->model.domain, &mesh));
    TRY(store_points(&problem->model,
                     problem->model.dynamics ? problem->model.x : problem->solver.iteration.x,
                     mesh));
    TRY(vtkhdf_write_header(archive, false));
    return vtkhdf_write_mesh(archive, "/VTKHDF", mesh);
}

Status checkpoint_write(Problem *problem, bool within_iterations) {
    SCOPED(serializer_release) Serializer serializer = {0};
    AndiamoSolveOptions saved = problem->solver.options;
    TRY(archive_create(&serializer.archive, problem->model.domain.comm, saved.checkpoint.path));
    TRY(write_visible_mesh(&serializer.archive, problem));
    TRY(definition_save(&serializer, &problem->model));
    TRY(serialize_state(&serializer, problem, &saved, &within_iterations));
    TRY(convergence_log_save(&problem->run.convergence_log, &serializer.archive, HISTORY_TABLE));
    return archive_commit(&serializer.archive);
}

static Status check_checkpoint(const Archive *archive) {
    TRY_COLLECTIVE(archive->comm, vtkhdf_check_header(archive));
    if (total_count(archive->comm, !archive_has(archive, "/Andiamo/State")) > 0)
        return BAD_INPUT("%s: is no checkpoint, or a damaged one: it holds no solver state",
                         archive->path);
    TRY(archive_verify(archive, "/VTKHDF"));
    return archive_verify(archive, "/Andiamo");
}

static Status load(MPI_Comm comm, const char *path, Mesh **mesh, Problem **problem,
                   AndiamoSolveOptions *options) {
    SCRATCH(scratch);
    SCOPED(serializer_release) Serializer serializer = {.reading = true, .pool = &scratch};
    TRY(archive_open(&serializer.archive, comm, path));
    TRY(check_checkpoint(&serializer.archive));
    TRY(mesh_create(comm, path, mesh));
    TRY(vtkhdf_read_mesh(&serializer.archive, "/VTKHDF", *mesh));
    TRY(definition_load(&serializer, *mesh, problem));

    Problem *loaded = *problem;
    serializer.pool = &loaded->model.memory;
    TRY(serialize_state(&serializer, loaded, options, &loaded->solver.resumed));
    if (!loaded->model.dynamics && loaded->solver.resumed)
        TRY(model_set_solution(&loaded->model, loaded->solver.iteration.x));
    loaded->run.from_checkpoint = true;
    loaded->run.setup_seconds = 0; /* The caller counts it as reading. */
    options->checkpoint.path = loaded->model.domain.name;
    options->keep_history = true;
    return convergence_log_load(&loaded->run.convergence_log, &serializer.archive, HISTORY_TABLE);
}

AndiamoStatus andiamo_resume(MPI_Comm comm, const char *path, AndiamoMesh **mesh,
                             AndiamoProblem **problem, AndiamoSolveOptions *options) {
    *mesh = NULL;
    *problem = NULL;
    *options = andiamo_default_solve_options();
    Status status = load(comm, path, mesh, problem, options);
    if (status != ANDIAMO_OK) {
        andiamo_problem_free(*problem);
        *problem = NULL;
    }
    return mesh_deliver(status, mesh);
}
