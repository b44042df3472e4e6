#include "run/checkpoint.h"

#include "base/ranks.h"
#include "io/vtkhdf.h"
#include "model/custom/closeness.h"
#include "model/dynamics.h"
#include "run/recipe.h"

#include "energy/multipliers.h"
#include <string.h>

static Status serialize_options(Serializer *serializer, AndiamoSolveOptions *options) {
    TRY(serializer_enter(serializer, "/Andiamo/Settings"));
    TRY(serialize_choice(serializer, "method", INT_MAX, (int *)&options->method));
    TRY(serialize_choice(serializer, "safeguard", INT_MAX, (int *)&options->safeguard));
    TRY(serialize_choice(serializer, "global_step", INT_MAX, (int *)&options->global_step));
    TRY(serialize_choice(serializer, "window", MAX_WINDOW + 1, &options->window));
    TRY(serialize_reals(serializer, "mixing", 1, &options->mixing));
    TRY(serialize_integer(serializer, "max_iterations", &options->max_iterations));
    TRY(serialize_reals(serializer, "tolerance", 1, &options->tolerance));
    TRY(serialize_reals(serializer, "target_energy", 1, &options->target_energy));
    TRY(serialize_reals(serializer, "hard_tolerance", 1, &options->hard_tolerance));
    TRY(serialize_integer(serializer, "frame_count", &options->frames.count));
    TRY(serialize_reals(serializer, "frame_seconds", 1, &options->frames.seconds));
    TRY(serialize_integer(serializer, "frame_every", &options->frames.every));
    TRY(serialize_flag(serializer, "frame_ascii", &options->frames.write.ascii));
    int64_t parts = options->frames.write.parts;
    TRY(serialize_added_integer(serializer, "frame_parts", &parts, 1));
    options->frames.write.parts = (int)parts;
    TRY(serialize_text(serializer, "FramePath", &options->frames.path));
    TRY(serialize_integer(serializer, "checkpoint_every", &options->checkpoint.every));
    return serialize_text(serializer, "Note", &options->checkpoint.note);
}

static Status serialize_progress(Serializer *serializer, Course *course) {
    AndiamoProgress *progress = &course->iteration.progress;
    TRY(serialize_integer(serializer, "frame", &progress->frame));
    TRY(serialize_integer(serializer, "iteration", &progress->iteration));
    TRY(serialize_integer(serializer, "evaluations", &progress->evaluations));
    TRY(serialize_integer(serializer, "rejected", &progress->rejected));
    TRY(serialize_reals(serializer, "seconds", 1, &progress->seconds));
    TRY(serialize_reals(serializer, "energy", 1, &progress->energy));
    TRY(serialize_reals(serializer, "residual", 1, &progress->residual));
    return serialize_reals(serializer, "initial_energy", 1, &course->initial_energy);
}

static Status serialize_dynamics(Serializer *serializer, Problem *problem) {
    Course *course = &problem->course;
    Dynamics *dynamics = problem->dynamics;
    const Domain *domain = &problem->domain;
    TRY(serializer_enter(serializer, "/Andiamo/Dynamics"));
    TRY(serialize_integer(serializer, "frames", &course->frames));
    TRY(serialize_integer(serializer, "frames_cut_short", &course->frames_cut_short));
    TRY(serialize_integer(serializer, "frame_iterations", &course->frame_iterations));
    TRY(serialize_added_flag(serializer, "frame_pending", &course->frame_pending, false));
    TRY(serialize_integer(serializer, "series_first_frame", &course->series_mark.first_frame));
    TRY(serialize_integer(serializer, "series_steps", &course->series_mark.steps));
    TRY(serialize_integer(serializer, "series_checksum", (int64_t *)&course->series_mark.checksum));
    TRY(serialize_text(serializer, "SeriesPath", &course->series_path));
    TRY(serialize_vertex_rows(serializer, domain, "Positions", REALS, 3, problem->x));
    TRY(serialize_vertex_rows(serializer, domain, "Velocities", REALS, 3, dynamics->velocities));
    if (dynamics->friction_states)
        TRY(serialize_vertex_rows(serializer, domain, "Grips", REALS,
                                  sizeof(FrictionState) / sizeof(double),
                                  dynamics->friction_states));
    return ANDIAMO_OK;
}

static Status serialize_hardening(Serializer *serializer, Problem *problem) {
    SCRATCH(scratch);
    Hardening *hardening = &problem->course.hardening;
    List shifts = {0};
    TRY(serializer_enter(serializer, "/Andiamo/Hard"));
    TRY(serialize_reals(serializer, "penalty", 1, &hardening->penalty));
    TRY(serialize_reals(serializer, "infeasibility", 1, &hardening->infeasibility));
    TRY(serialize_reals(serializer, "goal", 1, &hardening->goal));
    TRY(serialize_reals(serializer, "mark", 1, &hardening->mark));
    TRY(serialize_integer(serializer, "mark_iteration", &hardening->mark_iteration));
    TRY(serialize_integer(serializer, "idle_rounds", &hardening->idle_rounds));
    TRY(serialize_integer(serializer, "round_start", &hardening->round_start));
    if (problem->round_points)
        TRY(serialize_vertex_rows(serializer, &problem->domain, "RoundPoints", REALS, 3,
                                  problem->round_points));
    if (serializer->reading && problem->round_points)
        TRY(hardening_refresh_lagged(problem));
    if (!serializer->reading)
        TRY(export_shifts(&problem->energy, &scratch, &shifts));
    TRY(serialize_rows(serializer, "Shifts", INTEGERS, sizeof(KeyedShift) / sizeof(int64_t),
                       &shifts));
    if (!serializer->reading)
        return ANDIAMO_OK;

    TRY(scale_penalty(&problem->energy, hardening->penalty));
    return import_shifts(&problem->energy, &shifts);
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

/* A matrix that changes follows from where it was made. */
static Status serialize_shape(Serializer *serializer, Problem *problem) {
    Iteration *iteration = &problem->course.iteration;
    TRY(serialize_choice(serializer, "curvature", EXACT_CURVATURE, (int *)&iteration->curvature));
    TRY(serialize_choice(serializer, "age", INT_MAX, &iteration->age));
    if (iteration->curvature == OWN_CURVATURE && !problem_varies(problem))
        return ANDIAMO_OK;
    if (serializer->reading)
        problem->course.shaped_at = NEW(&iteration->memory, double, problem_size(problem));
    TRY_COLLECTIVE(problem->domain.comm, pool_status(&iteration->memory));
    return serialize_vertex_rows(
        serializer, &problem->domain, "MatrixPositions", REALS, problem->dimension,
        serializer->reading ? problem->course.shaped_at : problem->hessian.x);
}

/* The gradient and the correction follow from x. */
static Status serialize_iteration(Serializer *serializer, Problem *problem) {
    Iteration *iteration = &problem->course.iteration;
    History *history = &iteration->history;
    const Domain *domain = &problem->domain;
    TRY(serializer_enter(serializer, "/Andiamo/Iteration"));
    TRY(serialize_flag(serializer, "stalled", &iteration->stalled));
    TRY(serialize_products(serializer, history->window, &history->products));
    TRY(serialize_vertex_rows(serializer, domain, "Positions", REALS, problem->dimension,
                              iteration->x));
    if (iteration->problem.reshape)
        TRY(serialize_shape(serializer, problem));
    for (int pair = 0; pair < history->products.count; pair++) {
        char name[32];
        snprintf(name, sizeof name, "Step%d", pair);
        TRY(serialize_vertex_rows(serializer, domain, name, FLOATS, problem->dimension,
                                  history->steps[pair]));
        snprintf(name, sizeof name, "Change%d", pair);
        TRY(serialize_vertex_rows(serializer, domain, name, FLOATS, problem->dimension,
                                  history->changes[pair]));
    }
    return ANDIAMO_OK;
}

static Status serialize_state(Serializer *serializer, Problem *problem,
                              AndiamoSolveOptions *options, bool *within_iterations) {
    TRY(serialize_options(serializer, options));
    TRY(serializer_enter(serializer, "/Andiamo/State"));
    TRY(serialize_flag(serializer, "within_iterations", within_iterations));
    TRY(serialize_progress(serializer, &problem->course));
    TRY(serialize_vertex_rows(serializer, &problem->domain, "Start", REALS, problem->dimension,
                              problem->start));
    TRY(serialize_closeness_targets(serializer, problem));
    if (problem->hard_families > 0)
        TRY(serialize_hardening(serializer, problem));
    if (problem->dynamics)
        TRY(serialize_dynamics(serializer, problem));
    if (serializer->reading && *within_iterations) {
        TRY(resolve_method_options(options));
        TRY(problem_create_iteration(problem, options));
    }
    return *within_iterations ? serialize_iteration(serializer, problem) : ANDIAMO_OK;
}

/* What a viewer shows: the last finished frame, or the last iterate. */
static Status write_visible_mesh(Archive *archive, const Problem *problem) {
    SCOPED(release_mesh) Mesh *mesh = NULL;
    TRY(domain_to_mesh(&problem->domain, &mesh));
    TRY(problem_store_points(problem, problem->dynamics ? problem->x : problem->course.iteration.x,
                             mesh));
    TRY(vtkhdf_write_header(archive, false));
    return vtkhdf_write_mesh(archive, "/VTKHDF", mesh);
}

Status checkpoint_write(Problem *problem, const AndiamoSolveOptions *options,
                        bool within_iterations) {
    SCOPED(serializer_release) Serializer serializer = {0};
    AndiamoSolveOptions saved = *options;
    TRY(archive_create(&serializer.archive, problem->domain.comm, options->checkpoint.path));
    TRY(write_visible_mesh(&serializer.archive, problem));
    TRY(recipe_save(&serializer, problem));
    TRY(serialize_state(&serializer, problem, &saved, &within_iterations));
    TRY(convergence_log_save(&problem->course.convergence_log, &serializer.archive, HISTORY_TABLE));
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
    TRY(recipe_load(&serializer, *mesh, problem));

    Problem *loaded = *problem;
    serializer.pool = &loaded->memory;
    TRY(serialize_state(&serializer, loaded, options, &loaded->course.resumed));
    if (!loaded->dynamics && loaded->course.resumed)
        TRY(problem_set_solution(loaded, loaded->course.iteration.x));
    loaded->course.from_checkpoint = true;
    loaded->setup_seconds = 0; /* The caller counts it as reading. */
    options->checkpoint.path = loaded->domain.name;
    options->keep_history = true;
    return convergence_log_load(&loaded->course.convergence_log, &serializer.archive,
                                HISTORY_TABLE);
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
