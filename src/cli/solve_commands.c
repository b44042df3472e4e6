/* The solving commands: each states its problem, or takes it from a checkpoint. */
#include "cli/commands.h"
#include "cli/job.h"
#include "cli/note.h"
#include "cli/outputs.h"
#include "cli/platform.h"
#include "cli/problem_file/problem_file.h"
#include "cli/sizing.h"
#include "cli/stopping.h"

#include <math.h>

/* What a problem is stated from, beside its mesh. */
typedef struct Inputs {
    AndiamoMesh *reference, *initial, *obstacle;
    AndiamoHandles handles;
    AndiamoPins pins;
    bool refined; /* The meshes have been subdivided. */
} Inputs;

typedef AndiamoStatus Stating(Job *job, const Inputs *inputs);

static void release_inputs(Inputs *inputs) {
    andiamo_mesh_free(inputs->reference);
    andiamo_mesh_free(inputs->initial);
    andiamo_mesh_free(inputs->obstacle);
    andiamo_handles_free(&inputs->handles);
    andiamo_pins_free(&inputs->pins);
}

static AndiamoStatus read_if_named(const char *path, AndiamoMesh **mesh) {
    return path ? andiamo_mesh_read(MPI_COMM_WORLD, path, mesh) : ANDIAMO_OK;
}

static AndiamoStatus read_inputs(Job *job, Inputs *inputs) {
    const Arguments *arguments = job->arguments;
    TRY(check_outputs(arguments, NULL));
    TRY(andiamo_mesh_read(MPI_COMM_WORLD, arguments->mesh, &job->mesh));
    TRY(check_mesh_outputs(job));
    TRY(read_if_named(arguments->reference, &inputs->reference));
    TRY(read_if_named(arguments->initial, &inputs->initial));
    TRY(read_if_named(arguments->obstacle, &inputs->obstacle));
    if (arguments->density)
        TRY(andiamo_mesh_read_field(job->mesh, "density", arguments->density));
    if (arguments->handles)
        TRY(andiamo_handles_read(job->mesh, arguments->handles, arguments->handle_positions,
                                 arguments->index_base, &inputs->handles));
    return andiamo_pins_read(job->mesh, arguments->pins, arguments->pin_keyframes,
                             arguments->index_base, &inputs->pins);
}

static AndiamoStatus state_problem(Job *job, AndiamoProblemKind kind, Stating *state) {
    SCOPED(release_inputs) Inputs inputs = {0};
    const Arguments *arguments = job->arguments;
    double started = seconds_running();
    TRY(read_inputs(job, &inputs));
    job->summary.read_seconds = seconds_running() - started;

    started = seconds_running();
    bool is_own_reference = (arguments->command->id & (PLANARIZE | WIREMESH)) && !inputs.reference;
    AndiamoPlanOptions plan = andiamo_default_plan_options();
    plan.reference = is_own_reference ? job->mesh : inputs.reference;
    plan.sites =
        inputs.initial ? andiamo_mesh_vertex_count(inputs.initial) : arguments->cvt.site_count;
    plan.keeps_design = !arguments->planarize.free && arguments->solve.target_energy == -INFINITY;
    /* A dry run of a problem file goes on, to find its mistakes before a job is queued. */
    bool checks_file = arguments->dry_run && arguments->problem_file;
    if (checks_file && !is_quick_to_state(arguments, job->mesh))
        return state(job, &inputs);
    if (!checks_file)
        TRY(plan_run(arguments, kind, job->mesh, plan));
    if (arguments->dry_run && !checks_file)
        return ANDIAMO_OK;
    if (is_own_reference && arguments->subdivisions > 0) /* The input stays the reference. */
        TRY(andiamo_mesh_subdivide(job->mesh, 0, &inputs.reference));
    if (kind != ANDIAMO_PROBLEM_CVT) { /* A finer domain would be the same domain. */
        TRY(refine(arguments, &job->mesh));
        TRY(refine(arguments, &inputs.initial));
    }
    inputs.refined = true;
    job->summary.sizing_seconds = seconds_running() - started;
    return state(job, &inputs);
}

static AndiamoStatus finish_with_note(Job *job) {
    SCOPED(text_release) Text note = {0};
    TRY(write_note(job->arguments, &note));
    job->arguments->solve.checkpoint.note = note.characters;
    return job_finish(job);
}

static AndiamoStatus start(Arguments *arguments, AndiamoProblemKind kind, Stating *state) {
    SCOPED(job_release) Job job = {.arguments = arguments};
    TRY(state_problem(&job, kind, state));
    if (arguments->problem_file) /* Its terms have named more inputs. */
        TRY(check_files_differ(arguments, NULL));
    return arguments->dry_run ? ANDIAMO_OK : finish_with_note(&job);
}

static AndiamoStatus state_planarize(Job *job, const Inputs *inputs) {
    AndiamoPlanarizeOptions options = job->arguments->planarize;
    options.reference = inputs->reference;
    options.free |=
        job->arguments->solve.target_energy > -INFINITY; /* As the solve would make it. */
    options.pin_count = inputs->pins.count;
    options.pins = inputs->pins.vertices;
    return andiamo_planarize_problem(job->mesh, &options, &job->problem);
}

static AndiamoStatus state_wiremesh(Job *job, const Inputs *inputs) {
    AndiamoWiremeshOptions options = job->arguments->wiremesh;
    options.reference = inputs->reference;
    return andiamo_wiremesh_problem(job->mesh, &options, &job->problem);
}

static AndiamoStatus state_deform(Job *job, const Inputs *inputs) {
    AndiamoDeformOptions options = job->arguments->deform;
    options.initial = inputs->initial;
    options.handles = inputs->handles;
    return andiamo_deform_problem(job->mesh, &options, &job->problem);
}

static AndiamoSimulateOptions scene_of(const Arguments *arguments, const Inputs *inputs) {
    AndiamoSimulateOptions options = arguments->simulate;
    options.initial = inputs->initial;
    options.obstacle = inputs->obstacle;
    options.pins = inputs->pins;
    options.pin_box_count = arguments->pin_boxes.count;
    options.pin_boxes = arguments->pin_boxes.numbers;
    options.sphere_count = arguments->spheres.count;
    options.spheres = arguments->spheres.numbers;
    return options;
}

static AndiamoStatus state_simulate(Job *job, const Inputs *inputs) {
    AndiamoSimulateOptions options = scene_of(job->arguments, inputs);
    return andiamo_simulate_problem(job->mesh, &options, &job->problem);
}

static AndiamoStatus state_custom(Job *job, const Inputs *inputs) {
    AndiamoSimulateOptions scene = scene_of(job->arguments, inputs);
    AndiamoCustomOptions options = andiamo_default_custom_options();
    options.reference = inputs->reference;
    options.initial = inputs->initial;
    options.dynamics = job->arguments->dynamic ? &scene : NULL;
    TRY(read_terms(job->arguments, job->mesh, &options));
    return plan_and_state(job->arguments, job->mesh, inputs->refined, &options, &job->problem);
}

static AndiamoStatus state_parameterize(Job *job, const Inputs *inputs) {
    AndiamoParameterizeOptions options = andiamo_default_parameterize_options();
    options.initial = inputs->initial;
    return andiamo_parameterize_problem(job->mesh, &options, &job->problem);
}

static AndiamoStatus state_cvt(Job *job, const Inputs *inputs) {
    AndiamoCvtOptions options = job->arguments->cvt;
    options.initial = inputs->initial;
    options.density = job->arguments->density ? "density" : NULL;
    return andiamo_cvt_problem(job->mesh, &options, &job->problem);
}

AndiamoStatus run_planarize(Arguments *arguments) {
    return start(arguments, ANDIAMO_PROBLEM_PLANARIZE, state_planarize);
}

AndiamoStatus run_wiremesh(Arguments *arguments) {
    return start(arguments, ANDIAMO_PROBLEM_WIREMESH, state_wiremesh);
}

AndiamoStatus run_deform(Arguments *arguments) {
    return start(arguments, ANDIAMO_PROBLEM_DEFORM, state_deform);
}

AndiamoStatus run_simulate(Arguments *arguments) {
    return start(arguments, ANDIAMO_PROBLEM_SIMULATE, state_simulate);
}

AndiamoStatus run_parameterize(Arguments *arguments) {
    return start(arguments, ANDIAMO_PROBLEM_PARAMETERIZE, state_parameterize);
}

AndiamoStatus run_cvt(Arguments *arguments) {
    if ((arguments->cvt.site_count > 0) == (arguments->initial != NULL))
        return USAGE_ERROR("give either --sites or --initial; usage: andiamo cvt %s",
                           arguments->command->usage);
    return start(arguments, ANDIAMO_PROBLEM_CVT, state_cvt);
}

AndiamoStatus run_solve(Arguments *arguments) {
    SCOPED(document_release) Document document = {0};
    Arguments merged;
    TRY(document_load(&document, arguments->operands[0]));
    TRY(read_settings(&document, arguments, &merged));
    if (!merged.solve.checkpoint.path)
        release_stop_signals();
    return start(&merged, ANDIAMO_PROBLEM_CUSTOM, state_custom);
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
    if (!given->summary)
        drop_if_unwritable(&merged->summary);
    TRY(parse_arguments(given->command, given->word_count - 1, given->words + 1, merged));
    CommandId id = merged->command->id;
    const char *stray = !merged->dynamic && merged->solve.frames.count > 0 ? "--frames"
                        : id != PARAMETERIZE && merged->flat               ? "--flat"
                        : id != CVT && merged->cells                       ? "--cells"
                                                                           : NULL;
    if (stray)
        return USAGE_ERROR("%s: is a checkpoint of %s, which has no %s", given->operands[0],
                           merged->command->name, stray);
    return given->petsc_count > 0
               ? ANDIAMO_OK
               : andiamo_initialize(MPI_COMM_WORLD, merged->petsc_count, merged->petsc_options);
}

AndiamoStatus run_resume(Arguments *arguments) {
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
    TRY(check_outputs(&merged, &first));
    TRY(check_mesh_outputs(&job));
    return finish_with_note(&job);
}
