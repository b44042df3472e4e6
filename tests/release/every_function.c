/* Calls every public function of version 0.1.0 and uses every field and constant, in an empty
 * working folder, on any number of ranks. */
#include <andiamo/andiamo.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define WORLD MPI_COMM_WORLD
#define CHECK(condition) check(condition, __LINE__)
#define OK(call) CHECK((call) == ANDIAMO_OK)
#define NAMED(kind, value, name) CHECK(strcmp(andiamo_##kind##_name(ANDIAMO_##value), name) == 0)

static bool first; /* This is rank 0, which gives every list. */

static void check(bool holds, int line) {
    if (holds)
        return;
    fprintf(stderr, "line %d fails; the last error: %s\n", line, andiamo_last_error());
    exit(1);
}

static bool near(double value, double expected) {
    return fabs(value - expected) <= 1e-6 * fmax(1, fabs(expected));
}

static AndiamoMesh *generate(const char *shape, int resolution) {
    AndiamoMesh *mesh = NULL;
    OK(andiamo_mesh_generate(WORLD, shape, resolution, &mesh));
    return mesh;
}

static AndiamoSolveReport solve(AndiamoProblem *problem, int64_t iterations) {
    AndiamoSolveOptions options = andiamo_default_solve_options();
    AndiamoSolveReport report;
    options.max_iterations = iterations;
    OK(andiamo_solve(problem, &options, &report));
    return report;
}

/* Frees the problem. */
static void check_vertex(AndiamoProblem *problem, int64_t vertex, const double expected[3]) {
    AndiamoMesh *result = NULL;
    AndiamoQuality quality;
    double point[3];
    OK(andiamo_get_result(problem, &result, &quality));
    OK(andiamo_mesh_get_points(result, vertex, 1, point));
    CHECK(near(point[0], expected[0]) && near(point[1], expected[1]) &&
          near(point[2], expected[2]));
    andiamo_mesh_free(result);
    andiamo_problem_free(problem);
}

static void names(void) {
    NAMED(method, METHOD_AUTO, "auto");
    NAMED(method, METHOD_ANDERSON, "anderson");
    NAMED(method, METHOD_PLAIN, "plain");
    NAMED(method, METHOD_LBFGS, "lbfgs");
    NAMED(method, METHOD_CHEBYSHEV, "chebyshev");
    NAMED(method, METHOD_AQP, "aqp");
    NAMED(method, METHOD_NEWTON, "newton");
    NAMED(method, METHOD_CM, "cm");
    NAMED(safeguard, SAFEGUARD_AUTO, "auto");
    NAMED(safeguard, SAFEGUARD_PREVIOUS, "previous");
    NAMED(safeguard, SAFEGUARD_PLAIN, "plain");
    NAMED(safeguard, SAFEGUARD_NONE, "none");
    NAMED(global_step, GLOBAL_AUTO, "auto");
    NAMED(global_step, GLOBAL_DIRECT, "direct");
    NAMED(global_step, GLOBAL_MULTIGRID, "multigrid");
    NAMED(global_step, GLOBAL_JACOBI, "jacobi");
    NAMED(partitioner, PARTITIONER_AUTO, "auto");
    NAMED(partitioner, PARTITIONER_METIS, "metis");
    NAMED(partitioner, PARTITIONER_COARSE, "coarse");
    NAMED(partitioner, PARTITIONER_SCOTCH, "scotch");
    NAMED(stop_reason, STOP_CONVERGED, "converged");
    NAMED(stop_reason, STOP_TARGET_ENERGY, "target_energy");
    NAMED(stop_reason, STOP_ITERATIONS, "iterations");
    NAMED(stop_reason, STOP_STALLED, "stalled");
    NAMED(stop_reason, STOP_CANCELLED, "cancelled");
    NAMED(stop_reason, STOP_FRAMES, "frames");
    NAMED(stop_reason, STOP_INFEASIBLE, "infeasible");
    NAMED(constraint, CONSTRAINT_CLOSENESS, "closeness");
    NAMED(constraint, CONSTRAINT_REFERENCE, "reference");
    NAMED(constraint, CONSTRAINT_EDGE_STRAIN, "edge_strain");
    NAMED(constraint, CONSTRAINT_TRIANGLE_STRAIN, "triangle_strain");
    NAMED(constraint, CONSTRAINT_TETRAHEDRON_STRAIN, "tetrahedron_strain");
    NAMED(constraint, CONSTRAINT_AREA, "area");
    NAMED(constraint, CONSTRAINT_VOLUME, "volume");
    NAMED(constraint, CONSTRAINT_BENDING, "bending");
    NAMED(constraint, CONSTRAINT_ANGLE, "angle");
    NAMED(constraint, CONSTRAINT_LAPLACIAN, "laplacian");
    NAMED(constraint, CONSTRAINT_FAIRNESS, "fairness");
    NAMED(constraint, CONSTRAINT_ARAP, "arap");
    NAMED(constraint, CONSTRAINT_LINE, "line");
    NAMED(constraint, CONSTRAINT_PLANE, "plane");
    NAMED(constraint, CONSTRAINT_CIRCLE, "circle");
    NAMED(constraint, CONSTRAINT_SPHERE, "sphere");
    NAMED(constraint, CONSTRAINT_SIMILARITY, "similarity");
    NAMED(constraint, CONSTRAINT_RIGID, "rigid");
    NAMED(constraint, CONSTRAINT_RECTANGLE, "rectangle");
    NAMED(constraint, CONSTRAINT_PARALLELOGRAM, "parallelogram");
    NAMED(constraint, CONSTRAINT_PROJECTION, "projection");
}

static void count_warning(const char *message, void *context) {
    *(int *)context += *message != '\0';
}

static void base(void) {
    AndiamoMesh *mesh = NULL;
    CHECK(strchr(andiamo_version(), '.') && *andiamo_instruction_set());
    CHECK(ANDIAMO_OK == 0 && ANDIAMO_FAILED == 1 && ANDIAMO_BAD_INPUT == 2);
    CHECK(andiamo_mesh_read(WORLD, "absent.obj", &mesh) == ANDIAMO_BAD_INPUT);
    CHECK(strstr(andiamo_last_error(), "absent.obj"));
    OK(andiamo_check_output(WORLD, "field.txt"));
    OK(andiamo_write_text(WORLD, "field.txt", "1\n2\n3\n4\n"));
}

static void describe_square(const AndiamoMesh *square) {
    static const AndiamoDefect defects[] = {
        ANDIAMO_DEFECT_DEGENERATE_CELLS,     ANDIAMO_DEFECT_SLIVERS,
        ANDIAMO_DEFECT_DUPLICATE_CELLS,      ANDIAMO_DEFECT_INVERTED_CELLS,
        ANDIAMO_DEFECT_UNUSED_VERTICES,      ANDIAMO_DEFECT_REPEATED_VERTICES,
        ANDIAMO_DEFECT_NONMANIFOLD_VERTICES, ANDIAMO_DEFECT_NONMANIFOLD_EDGES,
        ANDIAMO_DEFECT_MISORIENTED_EDGES};
    AndiamoMeshInfo info;
    OK(andiamo_mesh_info(square, &info));
    CHECK(info.triangles == 0 && info.quads == 1 && info.larger_polygons + info.tetrahedra == 0);
    CHECK(info.edges == 4 && info.boundary_edges == 4 && info.parts == 1);
    CHECK(info.low[0] == 0 && info.high[1] == 1 && info.mean_edge_length == 1);
    CHECK(sizeof info.first_defects == ANDIAMO_MAX_DEFECTS * sizeof(int64_t));
    for (size_t i = 0; i < sizeof defects / sizeof *defects; i++)
        CHECK(andiamo_defect_name(defects[i]) && info.defects[defects[i]] == 0);
}

static void meshes(void) {
    const double points[] = {0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0}, values[] = {5, 5, 5, 5};
    const int64_t starts[] = {0, 4}, corners[] = {0, 1, 2, 3};
    AndiamoMeshPiece piece = {4 * first, points, first, starts, corners, false};
    AndiamoMesh *square = NULL, *fine = NULL;
    OK(andiamo_mesh_create(WORLD, &piece, &square));
    describe_square(square);
    OK(andiamo_mesh_set_field(square, "five", 4 * first, values));
    OK(andiamo_mesh_read_field(square, "rising", "field.txt"));
    AndiamoField field = andiamo_mesh_field(square, 0);
    CHECK(strcmp(field.name, "five") == 0 && !field.on_cells && (!first || field.values[0] == 5));
    CHECK(!andiamo_mesh_field(square, 2).name);
    piece = andiamo_mesh_piece(square);
    CHECK(!piece.tetrahedra && (piece.vertex_count == 0 || piece.points[2] == 0));
    CHECK(piece.cell_count == 0 || (piece.cell_starts[1] == 4 && piece.corners[3] == 3));

    AndiamoWriteOptions write = andiamo_default_write_options();
    write.ascii = true;
    OK(andiamo_mesh_subdivide(square, 2, &fine));
    OK(andiamo_mesh_check_output(fine, "fine.ply"));
    OK(andiamo_mesh_write(fine, "fine.ply", &write));
    andiamo_mesh_free(fine);
    OK(andiamo_mesh_read(WORLD, "fine.ply", &fine));
    CHECK(andiamo_mesh_vertex_count(fine) == 25 && andiamo_mesh_cell_count(fine) == 16);

    AndiamoPartitionReport parts;
    andiamo_mesh_set_partitioner(fine, ANDIAMO_PARTITIONER_METIS);
    OK(andiamo_mesh_partition(fine, 2, &parts));
    CHECK(parts.fewest_vertices + parts.most_vertices == 25 && parts.imbalance >= 1);
    CHECK(parts.cut_edges > 0 && parts.cut_edges < parts.edges);
    andiamo_mesh_free(fine);
    andiamo_mesh_free(square);
}

static void plans(const AndiamoMesh *roof) {
    static const AndiamoProblemKind kinds[] = {
        ANDIAMO_PROBLEM_PLANARIZE, ANDIAMO_PROBLEM_WIREMESH,     ANDIAMO_PROBLEM_DEFORM,
        ANDIAMO_PROBLEM_SIMULATE,  ANDIAMO_PROBLEM_PARAMETERIZE, ANDIAMO_PROBLEM_CVT,
        ANDIAMO_PROBLEM_CUSTOM};
    AndiamoPlanOptions options = andiamo_default_plan_options();
    AndiamoSolveOptions solving = andiamo_default_solve_options();
    options.subdivisions = 0;
    options.reference = roof;
    options.sites = 45;
    options.ranks = 7;
    solving.mixing = ANDIAMO_ADAPTIVE_MIXING;
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++) {
        AndiamoPlan plan;
        OK(andiamo_plan(roof, kinds[i], &options, &solving, &plan));
        CHECK(plan.vertices == 45 && plan.cells >= 0 && plan.ranks == 7);
        CHECK(andiamo_global_step_name(plan.global_step));
        CHECK(plan.bytes_per_rank > 0 && plan.available_bytes_per_rank == 0);
    }
}

static bool remember(const AndiamoProgress *progress, void *context) {
    *(AndiamoProgress *)context = *progress;
    return true;
}

static void check_report(const AndiamoSolveReport *report, const AndiamoProgress *seen) {
    CHECK(report->stop_reason == ANDIAMO_STOP_ITERATIONS && report->iterations == 4);
    CHECK(report->vertices == 45 && report->cells == 32 && report->used.window == 3);
    CHECK(report->frames + report->frames_cut_short == 0 && report->infeasibility == 0);
    CHECK(near(report->initial_energy, 738.8515585) && report->last.energy == seen->energy);
    CHECK(seen->frame == 0 && seen->iteration == 4 && seen->evaluations > seen->rejected);
    CHECK(seen->seconds > 0 && seen->residual > 0 && seen->energy < report->initial_energy);
    CHECK(report->setup_seconds > 0 && report->solve_seconds > 0 && report->write_seconds > 0);
    CHECK(report->local_seconds > 0 && report->global_seconds > 0 && report->imbalance > 0);
    CHECK(report->halo_seconds >= 0 && report->reduction_seconds >= 0);
    CHECK(report->message_bytes >= report->messages && report->reductions >= 0);
}

static void write_results(AndiamoProblem *problem) {
    AndiamoMesh *result = NULL;
    AndiamoQuality quality;
    AndiamoWriteOptions write = andiamo_default_write_options();
    const char *path = "wires.vtkhdf";
    int found = 0;
    OK(andiamo_get_result(problem, &result, &quality));
    for (const AndiamoMeasure *each = quality.measures; each < quality.measures + quality.count;
         each++) {
        AndiamoStatistics before = each->before, after = each->after;
        found += strcmp(each->name, "edge_violation") == 0 && each->unit == 5 &&
                 after.mean < before.mean && before.mean <= before.max;
    }
    CHECK(found == 1);
    OK(andiamo_write_result(problem, result, path, &write, "{}"));
    OK(andiamo_write_history(problem, "wires.csv"));
    OK(andiamo_write_report(WORLD, 1, &path, "wires.html"));
    andiamo_mesh_free(result);
}

static void solving(const AndiamoMesh *roof) {
    AndiamoWiremeshOptions wires = andiamo_default_wiremesh_options();
    wires.reference = roof;
    wires.edge_length = 5;
    wires.angle_range[0] = 70;
    wires.edge_weight = 50;
    wires.angle_weight = 20;
    wires.reference_weight = 2;
    wires.hard_edge = wires.hard_angle = wires.hard_reference = false;
    AndiamoProgress seen = {0};
    AndiamoSolveOptions options = andiamo_default_solve_options();
    options.method = ANDIAMO_METHOD_ANDERSON;
    options.safeguard = ANDIAMO_SAFEGUARD_PREVIOUS;
    options.global_step = ANDIAMO_GLOBAL_DIRECT;
    options.window = 3;
    options.mixing = 1;
    options.max_iterations = 4;
    options.tolerance = options.target_energy = options.hard_tolerance = 0;
    options.on_progress = remember;
    options.progress_context = &seen;
    options.keep_history = true;
    options.checkpoint.path = "wires.h5";
    options.checkpoint.every = 2;
    options.checkpoint.note = "a note";

    AndiamoProblem *problem = NULL;
    AndiamoMesh *mesh = NULL;
    AndiamoSolveReport report;
    OK(andiamo_wiremesh_problem(roof, &wires, &problem));
    OK(andiamo_solve(problem, &options, &report));
    check_report(&report, &seen);
    write_results(problem);
    andiamo_problem_free(problem);
    OK(andiamo_resume(WORLD, "wires.h5", &mesh, &problem, &options));
    CHECK(strcmp(options.checkpoint.note, "a note") == 0);
    options.max_iterations = 6;
    OK(andiamo_solve(problem, &options, &report));
    CHECK(report.iterations == 6 && report.last.energy < seen.energy);
    andiamo_problem_free(problem);
    andiamo_mesh_free(mesh);
}

static void planarizing(const AndiamoMesh *roof) {
    AndiamoPlanarizeOptions options = andiamo_default_planarize_options();
    AndiamoProblem *problem = NULL;
    options.reference = roof;
    options.planar_weight = 500;
    options.reference_weight = options.fair_weight = options.relative_fair_weight = 2;
    options.hard_planar = options.hard_reference = false;
    OK(andiamo_planarize_problem(roof, &options, &problem));
    AndiamoSolveReport report = solve(problem, 5);
    CHECK(report.last.energy < report.initial_energy);
    andiamo_problem_free(problem);
}

static void deforming(const AndiamoMesh *bar) {
    AndiamoDeformOptions options = andiamo_default_deform_options();
    AndiamoProblem *problem = NULL;
    double target[] = {7, 2, 0};
    OK(andiamo_write_text(WORLD, "handles.txt", "1\n18\n"));
    OK(andiamo_write_text(WORLD, "targets.txt", "0 0 0\n7 1 0\n"));
    OK(andiamo_handles_read(bar, "handles.txt", "targets.txt", 1, &options.handles));
    options.initial = bar;
    options.rigid_weight = 2;
    options.spatial = false;
    OK(andiamo_deform_problem(bar, &options, &problem));
    andiamo_handles_free(&options.handles);
    AndiamoHandles moved = {.count = first, .vertices = (int64_t[]){17}, .targets = target};
    OK(andiamo_move_handles(problem, &moved));
    solve(problem, 3);
    check_vertex(problem, 17, target);
}

static void flattening_and_tessellating(AndiamoMesh *bar) {
    AndiamoParameterizeOptions chart = andiamo_default_parameterize_options();
    AndiamoProblem *problem = NULL;
    AndiamoMesh *mesh = NULL;
    chart.initial = bar;
    OK(andiamo_parameterize_problem(bar, &chart, &problem));
    CHECK(near(solve(problem, 2).last.energy, 4));
    OK(andiamo_get_flat_mesh(problem, &mesh));
    CHECK(andiamo_mesh_vertex_count(mesh) == 18);
    andiamo_mesh_free(mesh);
    andiamo_problem_free(problem);

    AndiamoCvtOptions sites = andiamo_default_cvt_options();
    sites.site_count = 4;
    sites.seed = 2;
    sites.initial = NULL;
    sites.density = NULL;
    OK(andiamo_cvt_problem(bar, &sites, &problem));
    CHECK(near(solve(problem, 500).last.energy, 10.0 / 3));
    OK(andiamo_get_voronoi_cells(problem, &mesh));
    CHECK(andiamo_mesh_cell_count(mesh) >= 4);
    andiamo_mesh_free(mesh);
    andiamo_problem_free(problem);
}

static void simulating(void) {
    AndiamoMesh *sheet = generate("sheet", 2), *ring = generate("torus", 3);
    AndiamoKeyframe keyframe = {.vertex = 2, .time = 0.2, .position = {-0.5, 0.1, -0.5}};
    AndiamoSimulateOptions scene = andiamo_default_simulate_options();
    AndiamoPins read = {0};
    OK(andiamo_write_text(WORLD, "pins.txt", "0\n"));
    OK(andiamo_pins_read(sheet, "pins.txt", NULL, 0, &read));
    scene.pins = (AndiamoPins){.count = read.count,
                               .vertices = read.vertices,
                               .keyframe_count = first,
                               .keyframes = &keyframe};
    scene.time_step = 0.1;
    scene.stiffness = 100;
    scene.density = scene.vertex_mass = scene.damping = scene.friction = 0.5;
    scene.gravity[1] = scene.ground = -1;
    scene.initial = sheet;
    scene.velocity[0] = scene.bending_weight = scene.shear_weight = 0.01;
    scene.volume_weight = scene.pin_weight = 0;
    scene.hard_volume = scene.hard_stretch = false;
    scene.pin_box_count = scene.sphere_count = 1;
    scene.pin_boxes = (const double[]){0.4, -1, -1, 1, 1, 1};
    scene.spheres = (const double[]){0, -0.5, 0, 0.2};
    scene.obstacle = ring;
    scene.contact_weight = 50;

    AndiamoProblem *problem = NULL;
    AndiamoSolveOptions options = andiamo_default_solve_options();
    AndiamoSolveReport report;
    OK(andiamo_simulate_problem(sheet, &scene, &problem));
    OK(andiamo_step(problem, &options, &report));
    options.frames.count = 2;
    options.frames.seconds = 1000;
    options.frames.path = "frame-%d.ply";
    options.frames.every = 1;
    options.frames.write.ascii = true;
    OK(andiamo_solve(problem, &options, &report));
    CHECK(report.stop_reason == ANDIAMO_STOP_FRAMES && report.frames == 2);
    check_vertex(problem, 2, keyframe.position);
    andiamo_pins_free(&read);
    andiamo_mesh_free(ring);
    andiamo_mesh_free(sheet);
}

static void onto_floor(int count, const int64_t *vertices, double *points, void *context) {
    (void)vertices;
    for (int i = 0; i < count; i++)
        points[3 * i + 2] = *(const double *)context;
}

static void own_problem(const AndiamoMesh *roof) {
    double height = 1;
    const int64_t listed[] = {6, 7, 8, -1};
    /* In this version a length of 0 stands for the rest length, and a range of [1, 1] for none. */
    AndiamoConstraint constraints[] = {
        {ANDIAMO_CONSTRAINT_CLOSENESS, {.type = ANDIAMO_SELECT_BOUNDARY}, 1, true, {1, 1}, 0},
        {.type = ANDIAMO_CONSTRAINT_CLOSENESS,
         .selection = {.type = ANDIAMO_SELECT_VERTICES, .count = first, .indices = listed},
         .weight = 1,
         .range = {1, 1},
         .point_count = first,
         .points = (const double[]){-15, -5, 9},
         .name = "lifted",
         .origin = "here"},
        {.type = ANDIAMO_CONSTRAINT_EDGE_STRAIN, .weight = 2, .range = {0.9, 1.1}, .length = 5},
        {.type = ANDIAMO_CONSTRAINT_EDGE_STRAIN, .weight = 1, .range = {1, 1}, .length = 0},
        {.type = ANDIAMO_CONSTRAINT_LAPLACIAN,
         .selection = {.type = ANDIAMO_SELECT_BOX, .box = {-9, -9, -9, 9, 9, 9}},
         .weight = 1,
         .hard = false,
         .range = {1, 1},
         .relative = true},
        {ANDIAMO_CONSTRAINT_PLANE,
         {ANDIAMO_SELECT_CELLS, ANDIAMO_EACH_CELL, {0}, 2 * first, listed},
         1,
         false,
         {1, 1}},
        {ANDIAMO_CONSTRAINT_LINE,
         {ANDIAMO_SELECT_SETS, ANDIAMO_EACH_AUTO, {0}, 4 * first, listed},
         1,
         false,
         {1, 1}},
        {ANDIAMO_CONSTRAINT_RIGID, {ANDIAMO_SELECT_ALL, ANDIAMO_EACH_EDGE}, 1, false, {1, 1}},
        {ANDIAMO_CONSTRAINT_PLANE, {ANDIAMO_SELECT_ALL, ANDIAMO_EACH_WHOLE}, 1, false, {1, 1}},
        andiamo_default_constraint(ANDIAMO_CONSTRAINT_PROJECTION)};
    constraints[9].selection.each = ANDIAMO_EACH_VERTEX;
    constraints[9].projection = onto_floor;
    constraints[9].projection_context = &height;
    AndiamoForce force = {
        .selection = {0}, .force = {0, 0, -0.01}, .by_size = true, .origin = "here"};
    AndiamoCustomOptions options = andiamo_default_custom_options();
    options.constraint_count = 10;
    options.constraints = constraints;
    options.force_count = 1;
    options.forces = &force;
    options.reference = options.initial = roof;
    options.dynamics = NULL;

    AndiamoProblem *problem = NULL;
    int warnings = 0; /* No constraint uses the reference. */
    andiamo_set_warning_handler(count_warning, &warnings);
    OK(andiamo_custom_problem(roof, &options, &problem));
    andiamo_set_warning_handler(NULL, NULL);
    CHECK(warnings > 0 && near(solve(problem, 0).last.energy, 274.4746413));
    andiamo_problem_free(problem);
}

static void accelerating(void) {
    AndiamoAccelerator *accelerator = NULL;
    double x = 0, residual = 1;
    OK(andiamo_accelerator_create(WORLD, 1, 0, &accelerator));
    for (int step = 0; step < 4; step++) {
        double mapped = 0.9 * x + 0.1, energy = (x - 1) * (x - 1);
        OK(andiamo_accelerate(accelerator, &x, &mapped, &energy, &residual));
    }
    CHECK(near(x, 1) && near(residual, 0));
    andiamo_accelerator_free(accelerator);
}

int main(int argc, char **argv) {
    int provided = 0, rank = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(WORLD, &rank);
    first = rank == 0;
    OK(andiamo_initialize(WORLD, 0, NULL));
    AndiamoMesh *roof = generate("roof", 4), *bar = generate("bar", 1);
    names();
    base();
    meshes();
    plans(roof);
    solving(roof);
    planarizing(roof);
    deforming(bar);
    flattening_and_tessellating(bar);
    simulating();
    own_problem(roof);
    accelerating();
    andiamo_mesh_free(bar);
    andiamo_mesh_free(roof);
    andiamo_finalize();
    MPI_Finalize();
    return 0;
}
