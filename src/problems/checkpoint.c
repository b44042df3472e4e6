#include "problems/checkpoint.h"

#include "base/ranks.h"
#include "io/vtkhdf.h"
#include "problems/custom/closeness.h"
#include "problems/dynamics.h"
#include "problems/recipe.h"

#include "constraints/multipliers.h"
#include <string.h>

static Status keep_options(Ledger *ledger, AndiamoSolveOptions *options) {
    TRY(ledger_enter(ledger, "/Andiamo/Settings"));
    TRY(keep_choice(ledger, "method", INT_MAX, (int *)&options->method));
    TRY(keep_choice(ledger, "safeguard", INT_MAX, (int *)&options->safeguard));
    TRY(keep_choice(ledger, "global_step", INT_MAX, (int *)&options->global_step));
    TRY(keep_choice(ledger, "window", MAX_WINDOW + 1, &options->window));
    TRY(keep_reals(ledger, "mixing", 1, &options->mixing));
    TRY(keep_integer(ledger, "max_iterations", &options->max_iterations));
    TRY(keep_reals(ledger, "tolerance", 1, &options->tolerance));
    TRY(keep_reals(ledger, "target_energy", 1, &options->target_energy));
    TRY(keep_reals(ledger, "hard_tolerance", 1, &options->hard_tolerance));
    TRY(keep_integer(ledger, "frame_count", &options->frames.count));
    TRY(keep_reals(ledger, "frame_seconds", 1, &options->frames.seconds));
    TRY(keep_integer(ledger, "frame_every", &options->frames.every));
    TRY(keep_flag(ledger, "frame_ascii", &options->frames.write.ascii));
    int64_t parts = options->frames.write.parts;
    TRY(keep_added_integer(ledger, "frame_parts", &parts, 1));
    options->frames.write.parts = (int)parts;
    TRY(keep_text(ledger, "FramePath", &options->frames.path));
    TRY(keep_integer(ledger, "checkpoint_every", &options->checkpoint.every));
    return keep_text(ledger, "Note", &options->checkpoint.note);
}

static Status keep_progress(Ledger *ledger, Course *course) {
    AndiamoProgress *progress = &course->iteration.progress;
    TRY(keep_integer(ledger, "frame", &progress->frame));
    TRY(keep_integer(ledger, "iteration", &progress->iteration));
    TRY(keep_integer(ledger, "evaluations", &progress->evaluations));
    TRY(keep_integer(ledger, "rejected", &progress->rejected));
    TRY(keep_reals(ledger, "seconds", 1, &progress->seconds));
    TRY(keep_reals(ledger, "energy", 1, &progress->energy));
    TRY(keep_reals(ledger, "residual", 1, &progress->residual));
    return keep_reals(ledger, "initial_energy", 1, &course->initial_energy);
}

static Status keep_dynamics(Ledger *ledger, Problem *problem) {
    Course *course = &problem->course;
    Dynamics *dynamics = problem->dynamics;
    const Domain *domain = &problem->domain;
    TRY(ledger_enter(ledger, "/Andiamo/Dynamics"));
    TRY(keep_integer(ledger, "frames", &course->frames));
    TRY(keep_integer(ledger, "frames_cut_short", &course->frames_cut_short));
    TRY(keep_integer(ledger, "frame_iterations", &course->frame_iterations));
    TRY(keep_added_flag(ledger, "frame_pending", &course->frame_pending, false));
    TRY(keep_integer(ledger, "series_first_frame", &course->series_mark.first_frame));
    TRY(keep_integer(ledger, "series_steps", &course->series_mark.steps));
    TRY(keep_integer(ledger, "series_checksum", (int64_t *)&course->series_mark.checksum));
    TRY(keep_text(ledger, "SeriesPath", &course->series_path));
    TRY(keep_vertex_rows(ledger, domain, "Positions", REALS, 3, problem->x));
    TRY(keep_vertex_rows(ledger, domain, "Velocities", REALS, 3, dynamics->velocities));
    if (dynamics->grips)
        TRY(keep_vertex_rows(ledger, domain, "Grips", REALS, sizeof(Grip) / sizeof(double),
                             dynamics->grips));
    return ANDIAMO_OK;
}

static Status keep_hardening(Ledger *ledger, Problem *problem) {
    SCRATCH(scratch);
    Hardening *hardening = &problem->course.hardening;
    List shifts = {0};
    TRY(ledger_enter(ledger, "/Andiamo/Hard"));
    TRY(keep_reals(ledger, "penalty", 1, &hardening->penalty));
    TRY(keep_reals(ledger, "infeasibility", 1, &hardening->infeasibility));
    TRY(keep_reals(ledger, "goal", 1, &hardening->goal));
    TRY(keep_reals(ledger, "mark", 1, &hardening->mark));
    TRY(keep_integer(ledger, "mark_iteration", &hardening->mark_iteration));
    TRY(keep_integer(ledger, "idle_rounds", &hardening->idle_rounds));
    TRY(keep_integer(ledger, "round_start", &hardening->round_start));
    if (problem->round_points)
        TRY(keep_vertex_rows(ledger, &problem->domain, "RoundPoints", REALS, 3,
                             problem->round_points));
    if (ledger->reading && problem->round_points)
        TRY(hardening_refresh_lagged(problem));
    if (!ledger->reading)
        TRY(export_shifts(&problem->energy, &scratch, &shifts));
    TRY(keep_rows(ledger, "Shifts", INTEGERS, sizeof(KeyedShift) / sizeof(int64_t), &shifts));
    if (!ledger->reading)
        return ANDIAMO_OK;

    TRY(scale_penalty(&problem->energy, hardening->penalty));
    return import_shifts(&problem->energy, &shifts);
}

static Status keep_matrix(Ledger *ledger, const char *name, int count, Gram matrix) {
    double packed[MAX_WINDOW * MAX_WINDOW];
    for (int row = 0; row < count; row++)
        memcpy(&packed[row * count], matrix[row], (size_t)count * sizeof *packed);
    TRY(keep_reals(ledger, name, count * count, packed));
    for (int row = 0; row < count; row++)
        memcpy(matrix[row], &packed[row * count], (size_t)count * sizeof *packed);
    return ANDIAMO_OK;
}

static Status keep_products(Ledger *ledger, int window, Products *products) {
    TRY(keep_choice(ledger, "pairs", window + 1, &products->count));
    TRY(keep_flag(ledger, "as_proposed", &products->as_proposed));
    TRY(keep_reals(ledger, "notes", NOTES, products->notes));
    TRY(keep_reals(ledger, "zz", 1, &products->zz));
    TRY(keep_reals(ledger, "zg", 1, &products->zg));
    if (products->count == 0)
        return ANDIAMO_OK;
    TRY(keep_reals(ledger, "uz", products->count, products->uz));
    TRY(keep_reals(ledger, "sg", products->count, products->sg));
    TRY(keep_reals(ledger, "ug", products->count, products->ug));
    TRY(keep_matrix(ledger, "uu", products->count, products->uu));
    TRY(keep_matrix(ledger, "sy", products->count, products->sy));
    return keep_matrix(ledger, "uy", products->count, products->uy);
}

/* A matrix that changes follows from where it was made. */
static Status keep_shape(Ledger *ledger, Problem *problem) {
    Iteration *iteration = &problem->course.iteration;
    TRY(keep_choice(ledger, "curvature", EXACT_CURVATURE, (int *)&iteration->curvature));
    TRY(keep_choice(ledger, "age", INT_MAX, &iteration->age));
    if (iteration->curvature == OWN_CURVATURE && !problem_varies(problem))
        return ANDIAMO_OK;
    if (ledger->reading)
        problem->course.shaped_at = NEW(&iteration->memory, double, problem_size(problem));
    TRY_ALL(problem->domain.comm, pool_status(&iteration->memory));
    return keep_vertex_rows(ledger, &problem->domain, "MatrixPositions", REALS, problem->dimension,
                            ledger->reading ? problem->course.shaped_at : problem->hessian.x);
}

/* The gradient and the correction follow from x. */
static Status keep_iteration(Ledger *ledger, Problem *problem) {
    Iteration *iteration = &problem->course.iteration;
    History *history = &iteration->history;
    const Domain *domain = &problem->domain;
    TRY(ledger_enter(ledger, "/Andiamo/Iteration"));
    TRY(keep_flag(ledger, "stalled", &iteration->stalled));
    TRY(keep_products(ledger, history->window, &history->products));
    TRY(keep_vertex_rows(ledger, domain, "Positions", REALS, problem->dimension, iteration->x));
    if (iteration->problem.reshape)
        TRY(keep_shape(ledger, problem));
    for (int pair = 0; pair < history->products.count; pair++) {
        char name[32];
        snprintf(name, sizeof name, "Step%d", pair);
        TRY(keep_vertex_rows(ledger, domain, name, FLOATS, problem->dimension,
                             history->steps[pair]));
        snprintf(name, sizeof name, "Change%d", pair);
        TRY(keep_vertex_rows(ledger, domain, name, FLOATS, problem->dimension,
                             history->changes[pair]));
    }
    return ANDIAMO_OK;
}

static Status keep_state(Ledger *ledger, Problem *problem, AndiamoSolveOptions *options,
                         bool *within_iterations) {
    TRY(keep_options(ledger, options));
    TRY(ledger_enter(ledger, "/Andiamo/State"));
    TRY(keep_flag(ledger, "within_iterations", within_iterations));
    TRY(keep_progress(ledger, &problem->course));
    TRY(keep_vertex_rows(ledger, &problem->domain, "Start", REALS, problem->dimension,
                         problem->start));
    TRY(keep_closeness_targets(ledger, problem));
    if (problem->hard_families > 0)
        TRY(keep_hardening(ledger, problem));
    if (problem->dynamics)
        TRY(keep_dynamics(ledger, problem));
    if (ledger->reading && *within_iterations) {
        TRY(resolve_method_options(options));
        TRY(problem_create_iteration(problem, options));
    }
    return *within_iterations ? keep_iteration(ledger, problem) : ANDIAMO_OK;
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
    SCOPED(ledger_release) Ledger ledger = {0};
    AndiamoSolveOptions saved = *options;
    TRY(archive_create(&ledger.archive, problem->domain.comm, options->checkpoint.path));
    TRY(write_visible_mesh(&ledger.archive, problem));
    TRY(recipe_save(&ledger, problem));
    TRY(keep_state(&ledger, problem, &saved, &within_iterations));
    TRY(journal_save(&problem->course.journal, &ledger.archive, HISTORY_TABLE));
    return archive_commit(&ledger.archive);
}

static Status check_checkpoint(const Archive *archive) {
    TRY_ALL(archive->comm, vtkhdf_check_header(archive));
    if (total_count(archive->comm, !archive_has(archive, "/Andiamo/State")) > 0)
        return BAD_INPUT("%s: is no checkpoint, or a damaged one: it holds no solver state",
                         archive->path);
    TRY(archive_verify(archive, "/VTKHDF"));
    return archive_verify(archive, "/Andiamo");
}

static Status load(MPI_Comm comm, const char *path, Mesh **mesh, Problem **problem,
                   AndiamoSolveOptions *options) {
    SCRATCH(scratch);
    SCOPED(ledger_release) Ledger ledger = {.reading = true, .pool = &scratch};
    TRY(archive_open(&ledger.archive, comm, path));
    TRY(check_checkpoint(&ledger.archive));
    TRY(mesh_create(comm, path, mesh));
    TRY(vtkhdf_read_mesh(&ledger.archive, "/VTKHDF", *mesh));
    TRY(recipe_load(&ledger, *mesh, problem));

    Problem *loaded = *problem;
    ledger.pool = &loaded->memory;
    TRY(keep_state(&ledger, loaded, options, &loaded->course.resumed));
    if (!loaded->dynamics && loaded->course.resumed)
        TRY(problem_set_solution(loaded, loaded->course.iteration.x));
    loaded->course.from_checkpoint = true;
    loaded->setup_seconds = 0; /* The caller counts it as reading. */
    options->checkpoint.path = loaded->domain.name;
    options->keep_history = true;
    return journal_load(&loaded->course.journal, &ledger.archive, HISTORY_TABLE);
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
