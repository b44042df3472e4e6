/* The solving commands: each creates its problem, or takes it from a checkpoint. */
#include "cli/job.h"
#include "cli/outputs.h"
#include "cli/platform.h"
#include "cli/problem_file/problem_file.h"
#include "cli/sizing.h"
#include "cli/stopping.h"

#include <math.h>
#include <string.h>

static AndiamoStatus read_if_named(const char *path, AndiamoMesh **mesh) {
    return path ? andiamo_mesh_read(MPI_COMM_WORLD, path, mesh) : ANDIAMO_OK;
}

static AndiamoStatus read_seams(Job *job) {
    Arguments *arguments = job->arguments;
    AndiamoSeams *seams = &arguments->parameterize.seams;
    if (strcmp(arguments->seams, "auto") == 0 || strcmp(arguments->seams, "none") == 0) {
        *seams = *arguments->seams == 'a' ? ANDIAMO_SEAMS_AUTO : ANDIAMO_SEAMS_NONE;
        return ANDIAMO_OK;
    }
    if (arguments->subdivisions > 0)
        return USAGE_ERROR("--seams %s follows edges that --subdivide would split; subdivide the "
                           "mesh first, with convert",
                           arguments->seams);
    if (strcmp(arguments->seams, "uv") != 0)
        return andiamo_edges_read(job->mesh, arguments->seams, arguments->index_base, &job->seams);
    *seams = ANDIAMO_SEAMS_UV;
    return ANDIAMO_OK;
}

static AndiamoStatus read_inputs(Job *job) {
    const Arguments *arguments = job->arguments;
    TRY(reserve_outputs(arguments, NULL));
    if (has_bodies(arguments->problem_file)) {
        TRY(read_scene(arguments, &job->scene));
        TRY(andiamo_scene_mesh(&job->scene.scene, &job->mesh));
    } else {
        TRY(andiamo_mesh_read(MPI_COMM_WORLD, arguments->mesh, &job->mesh));
    }
    TRY(check_mesh_outputs(arguments, job->mesh));
    TRY(read_if_named(arguments->reference, &job->reference));
    TRY(read_if_named(arguments->initial, &job->initial));
    TRY(read_if_named(arguments->obstacle, &job->obstacle));
    if (arguments->density)
        TRY(andiamo_mesh_read_field(job->mesh, "density", arguments->density));
    if (arguments->seams)
        TRY(read_seams(job));
    if (arguments->anchors)
        TRY(andiamo_anchors_read(job->mesh, arguments->anchors, arguments->index_base,
                                 &job->handles));
    if (arguments->handles)
        TRY(andiamo_handles_read(job->mesh, arguments->handles, arguments->handle_positions,
                                 arguments->index_base, &job->handles));
    return andiamo_pins_read(job->mesh, arguments->pins, arguments->pin_keyframes,
                             arguments->index_base, &job->pins);
}

static AndiamoStatus create_problem(Job *job) {
    const Arguments *arguments = job->arguments;
    const Command *command = arguments->command;
    double started = seconds_running();
    TRY(read_inputs(job));
    job->summary.read_seconds = seconds_running() - started;

    started = seconds_running();
    bool is_own_reference = (command->id & (PLANARIZE | WIREMESH)) && !job->reference;
    AndiamoPlanOptions plan = {arguments->subdivisions,
                               .reference = is_own_reference ? job->mesh : job->reference};
    if (command->id == CVT)
        plan.sites =
            job->initial ? andiamo_mesh_vertex_count(job->initial) : arguments->cvt.site_count;
    if (command->id == PLANARIZE)
        plan.keeps_design =
            !arguments->planarize.free && arguments->solve.target_energy == -INFINITY;
    /* A dry run of a problem file goes on, to find its mistakes before a job is queued. */
    bool checks_file = arguments->dry_run && arguments->problem_file;
    if (checks_file &&
        !fits_a_dry_run(job->mesh, (AndiamoPlanOptions){.subdivisions = plan.subdivisions}))
        return command->create(job);
    if (!checks_file)
        TRY(plan_run(arguments, job->mesh, plan));
    if (arguments->dry_run && !checks_file)
        return ANDIAMO_OK;
    if (is_own_reference && arguments->subdivisions > 0) /* The input stays the reference. */
        TRY(andiamo_mesh_subdivide(job->mesh, 0, &job->reference));
    if (command->id != CVT) { /* A finer domain would be the same domain. */
        TRY(refine(arguments, &job->mesh));
        TRY(refine(arguments, &job->initial));
        TRY(refine_bodies(arguments, &job->scene));
    }
    job->refined = true;
    job->summary.sizing_seconds = seconds_running() - started;
    return command->create(job);
}

static bool has_contact(const Job *job) {
    const Arguments *arguments = job->arguments;
    if (job->scene.scene.body_count > 0)
        return job->scene.scene.contact.enabled;
    return (arguments->command->id == SIMULATE || arguments->problem_file) &&
           arguments->simulate.self_collision;
}

static AndiamoStatus start(Arguments *arguments) {
    SCOPED(job_release) Job job = {.arguments = arguments};
    TRY(create_problem(&job));
    if (arguments->problem_file) /* Its terms have named more inputs. */
        TRY(check_files_differ(arguments, NULL));
    if (arguments->dry_run && has_contact(&job))
        print_memory_of_contact();
    return arguments->dry_run ? ANDIAMO_OK : job_finish(&job);
}

static AndiamoStatus create_planarize(Job *job) {
    AndiamoPlanarizeOptions *options = &job->arguments->planarize;
    options->reference = job->reference;
    options->free |= job->arguments->solve.target_energy > -INFINITY; /* As the solve would. */
    options->pin_count = job->pins.count;
    options->pins = job->pins.vertices;
    return andiamo_planarize_problem(job->mesh, options, &job->problem);
}

static AndiamoStatus create_wiremesh(Job *job) {
    job->arguments->wiremesh.reference = job->reference;
    return andiamo_wiremesh_problem(job->mesh, &job->arguments->wiremesh, &job->problem);
}

static AndiamoStatus create_deform(Job *job) {
    job->arguments->deform.initial = job->initial;
    job->arguments->deform.handles = job->handles;
    return andiamo_deform_problem(job->mesh, &job->arguments->deform, &job->problem);
}

static const AndiamoSimulateOptions *dynamics_of(Job *job) {
    AndiamoSimulateOptions *options = &job->arguments->simulate;
    options->initial = job->initial;
    options->obstacle = job->obstacle;
    options->pins = job->pins;
    return options;
}

static AndiamoStatus create_simulate(Job *job) {
    return andiamo_simulate_problem(job->mesh, dynamics_of(job), &job->problem);
}

static AndiamoStatus create_parameterize(Job *job) {
    AndiamoParameterizeOptions *options = &job->arguments->parameterize;
    options->initial = job->initial;
    options->free |= job->arguments->solve.target_energy > -INFINITY; /* As the solve would. */
    options->seam_edges = job->seams;
    options->anchors = job->handles;
    return andiamo_parameterize_problem(job->mesh, options, &job->problem);
}

static AndiamoStatus create_cvt(Job *job) {
    job->arguments->cvt.initial = job->initial;
    job->arguments->cvt.density = job->arguments->density ? "density" : NULL;
    return andiamo_cvt_problem(job->mesh, &job->arguments->cvt, &job->problem);
}

static AndiamoStatus create_from_file(Job *job, const AndiamoCustomOptions *options) {
    return job->scene.scene.body_count > 0
               ? andiamo_scene_problem(&job->scene.scene, options, &job->problem)
               : andiamo_custom_problem(job->mesh, options, &job->problem);
}

static AndiamoStatus create_custom(Job *job) {
    const Arguments *arguments = job->arguments;
    AndiamoCustomOptions options = andiamo_default_custom_options();
    options.reference = job->reference;
    options.initial = job->initial;
    options.dynamics = arguments->dynamic ? dynamics_of(job) : NULL;
    TRY(read_terms(arguments, job->mesh, &options, &job->scene));
    AndiamoPlanOptions plan = {job->refined ? 0 : arguments->subdivisions, .custom = &options};
    if (!arguments->dry_run) {
        TRY(plan_run(arguments, job->mesh, plan));
        return create_from_file(job, &options);
    }
    bool fits = job->refined && fits_a_dry_run(job->mesh, plan);
    if (fits)
        TRY(create_from_file(job, &options));
    TRY(plan_run(arguments, job->mesh, plan));
    if (!fits)
        print_warning("the problem is too large for a dry run to check that every selection "
                      "finds something, and that the forces are held",
                      NULL);
    return ANDIAMO_OK;
}

static AndiamoStatus run_cvt(Arguments *arguments) {
    if ((arguments->cvt.site_count > 0) == (arguments->initial != NULL))
        return USAGE_ERROR("give either --sites or --initial; usage: andiamo cvt %s",
                           arguments->command->usage);
    return start(arguments);
}

static AndiamoStatus run_solve(Arguments *arguments) {
    SCOPED(document_release) Document document = {0};
    Arguments merged;
    TRY(document_load(&document, arguments->operands[0]));
    TRY(read_settings(&document, arguments, &merged));
    if (!merged.solve.checkpoint.path)
        release_stop_signals();
    return start(&merged);
}

AndiamoStatus read_problem_file(char *path, AndiamoProblem **problem, AndiamoSolveOptions *options,
                                double *time_limit) {
    SCOPED(document_release) Document document = {0};
    char *words[] = {"solve", "FILE", "--dry-run"}; /* A dry run need name no result. */
    Arguments given = {find_command("solve"), .word_count = COUNT_OF(words), .words = words},
              merged;
    SCOPED(job_release) Job job = {.arguments = &merged};
    TRY(document_load(&document, path));
    TRY(read_settings(&document, &given, &merged));
    merged.dry_run = false;
    merged.output = merged.history = merged.summary = NULL;
    merged.solve.checkpoint = andiamo_default_solve_options().checkpoint;
    TRY(create_problem(&job));
    *problem = job.problem, job.problem = NULL;
    *options = merged.solve;
    *time_limit = merged.time_limit;
    return ANDIAMO_OK;
}

/* A checkpoint may have been moved away from the folders of the first run's side files. */
static void drop_if_unwritable(const char **path) {
    if (*path && andiamo_check_output(MPI_COMM_WORLD, *path) != ANDIAMO_OK) {
        print_warning(andiamo_last_error(), NULL);
        *path = NULL;
    }
}

/* The first run's arguments, under those given now. Its time limit and quiet ended with it. */
static AndiamoStatus merge_arguments(const Arguments *first, const Arguments *given,
                                     Arguments *merged) {
    *merged = *first;
    merged->time_limit = INFINITY;
    merged->quiet = false;
    if (!given->history)
        drop_if_unwritable(&merged->history);
    if (!given->totals)
        drop_if_unwritable(&merged->totals);
    if (!given->summary)
        drop_if_unwritable(&merged->summary);
    TRY(parse_arguments(given->command, given->word_count - 1, given->words + 1, merged));
    const char *stray = !merged->dynamic && merged->solve.frames.count > 0 ? "--frames" : NULL;
    FOR_EACH_OPTION(option, given->command)
        if ((option->file & OUTPUT) && path_of(given, option) && !takes(merged->command, option))
            stray = option->flag;
    if (stray)
        return USAGE_ERROR("%s: is a checkpoint of %s, which has no %s", given->operands[0],
                           merged->command->name, stray);
    return given->petsc_count > 0
               ? ANDIAMO_OK
               : andiamo_initialize(MPI_COMM_WORLD, merged->petsc_count, merged->petsc_options);
}

static AndiamoStatus run_resume(Arguments *arguments) {
    Arguments first, merged;
    AndiamoSolveOptions saved;
    SCOPED(text_release) Text storage = {0};
    SCOPED(job_release) Job job = {.arguments = &merged};
    double started = seconds_running();
    TRY(andiamo_resume(MPI_COMM_WORLD, arguments->operands[0], &job.mesh, &job.problem, &saved));
    job.summary.read_seconds = seconds_running() - started;
    TRY(read_note(arguments->operands[0], saved.checkpoint.note, &first, &storage));
    first.solve = saved;
    TRY(merge_arguments(&first, arguments, &merged));
    TRY(reserve_outputs(&merged, &first));
    TRY(check_mesh_outputs(&merged, job.mesh));
    return job_finish(&job);
}

/* clang-format off */
const Command solve_commands[] = {
    {"planarize", PLANARIZE, 1, "MESH -o OUT",
     "Make the faces of a mesh flat, near a reference surface",
     "roof.obj --weight planar=500 -o flat.vtu", start,
     .kind = ANDIAMO_PROBLEM_PLANARIZE, "planarize", create_planarize},
    {"wiremesh", WIREMESH, 1, "MESH -o OUT",
     "Fit a mesh of equal edges and bounded angles to a surface",
     "net.obj --reference body.obj --edge-length 2.5 -o wire.obj", start,
     .kind = ANDIAMO_PROBLEM_WIREMESH, "wiremesh", create_wiremesh},
    {"deform", DEFORM, 1, "MESH --handles FILE -o OUT",
     "Deform a surface or a solid as rigidly as possible",
     "beam.node --handles pose.txt -o posed.vtkhdf", start,
     .kind = ANDIAMO_PROBLEM_DEFORM, "deform", create_deform},
    {"simulate", SIMULATE, 1, "MESH --frames N -o OUT",
     "Simulate an elastic solid (tetrahedra) or cloth (polygons)",
     "sheet.obj --sphere 0,-0.4,0,0.25 --frames 90 -o drape.vtkhdf", start,
     .kind = ANDIAMO_PROBLEM_SIMULATE, "simulate", create_simulate},
    {"parameterize", PARAMETERIZE, 1, "MESH -o OUT",
     "Cut and flatten a surface into texture coordinates, with no flip or overlap",
     "scan.ply --distortion 4.1 --pack -o textured.obj", start,
     .kind = ANDIAMO_PROBLEM_PARAMETERIZE, "parameterize", create_parameterize},
    {"cvt", CVT, 1, "DOMAIN (--sites N | --initial POINTS) -o OUT",
     "Spread sites over a planar domain, each at the centroid of its Voronoi cell",
     "octagon.obj --sites 500 --cells cells.vtu -o sites.obj", run_cvt,
     .kind = ANDIAMO_PROBLEM_CVT, "cvt", create_cvt},
    {"solve", SOLVE, 1, "PROBLEM.yaml",
     "Solve a scene, or a problem of your own; options here override those in the file",
     "roof.yaml --method anderson -o roof.vtkhdf", run_solve,
     .kind = ANDIAMO_PROBLEM_CUSTOM, "simulate", create_custom},
    {"resume", RESUME, 1, "CHECKPOINT",
     "Go on from a checkpoint, on any number of ranks",
     "run.h5 --frames 500", .run = run_resume},
    {0}};
/* clang-format on */
