/* The commands that solve nothing. */
#include "cli/doctor/doctor.h"
#include "cli/outputs.h"
#include "cli/sizing.h"

#include <inttypes.h>

static AndiamoStatus write_mesh(const AndiamoMesh *mesh, const char *path,
                                const Arguments *arguments) {
    TRY(andiamo_mesh_write(mesh, path, &arguments->write));
    if (!arguments->quiet)
        say("Wrote %s: %" PRId64 " vertices, %" PRId64 " cells\n", path,
            andiamo_mesh_vertex_count(mesh), andiamo_mesh_cell_count(mesh));
    return ANDIAMO_OK;
}

static void say_count(const char *label, int64_t count) {
    say("%-18s %" PRId64 "\n", label, count);
}

static void say_count_if_any(const char *label, int64_t count) {
    if (count > 0)
        say_count(label, count);
}

static AndiamoStatus run_info(Arguments *arguments) {
    SCOPED(release_mesh) AndiamoMesh *mesh = NULL;
    AndiamoMeshInfo info;
    TRY(andiamo_mesh_read(MPI_COMM_WORLD, arguments->operands[0], &mesh));
    TRY(andiamo_mesh_info(mesh, &info));
    say_count("vertices", andiamo_mesh_vertex_count(mesh));
    say_count("cells", andiamo_mesh_cell_count(mesh));
    say_count_if_any("  lines", info.lines);
    say_count_if_any("  triangles", info.triangles);
    say_count_if_any("  quads", info.quads);
    say_count_if_any("  larger polygons", info.larger_polygons);
    say_count_if_any("  tetrahedra", info.tetrahedra);
    say_count("edges", info.edges);
    say_count_if_any("  on the boundary", info.boundary_edges);
    say_count("parts", info.parts);
    say("%-18s %.8g\n", "mean edge length", info.mean_edge_length);
    say("%-18s %.8g %.8g %.8g\n", "lowest corner", info.low[0], info.low[1], info.low[2]);
    say("%-18s %.8g %.8g %.8g\n", "highest corner", info.high[0], info.high[1], info.high[2]);
    for (AndiamoDefect kind = 0; andiamo_defect_name(kind); kind++)
        if (info.defects[kind] > 0)
            say("%-18s %" PRId64 ", from %s %" PRId64 "\n", andiamo_defect_name(kind),
                info.defects[kind], kind < ANDIAMO_DEFECT_UNUSED_VERTICES ? "cell" : "vertex",
                info.first_defects[kind]);
    return ANDIAMO_OK;
}

/* Reads and subdivides the first operand, once the output is known to be writable. */
static AndiamoStatus read_operand(Arguments *arguments, AndiamoMesh **mesh) {
    arguments->mesh = arguments->operands[0];
    TRY(reserve_outputs(arguments, NULL));
    TRY(andiamo_mesh_read(MPI_COMM_WORLD, arguments->mesh, mesh));
    TRY(check_mesh_outputs(arguments, *mesh));
    return refine(arguments, mesh);
}

static AndiamoStatus run_convert(Arguments *arguments) {
    SCOPED(release_mesh) AndiamoMesh *mesh = NULL;
    arguments->output = arguments->operands[1];
    TRY(read_operand(arguments, &mesh));
    return write_mesh(mesh, arguments->output, arguments);
}

static AndiamoStatus run_generate(Arguments *arguments) {
    SCOPED(release_mesh) AndiamoMesh *mesh = NULL;
    TRY(reserve_outputs(arguments, NULL));
    TRY(andiamo_mesh_generate(MPI_COMM_WORLD, arguments->operands[0], arguments->resolution,
                              &mesh));
    return write_mesh(mesh, arguments->output, arguments);
}

static AndiamoStatus run_partition(Arguments *arguments) {
    SCOPED(release_mesh) AndiamoMesh *mesh = NULL;
    AndiamoPartitionReport report;
    arguments->parts = arguments->parts > 0 ? arguments->parts : count_ranks(true);
    TRY(read_operand(arguments, &mesh));
    TRY(andiamo_mesh_partition(mesh, arguments->parts, &report));
    say_count("parts", arguments->parts);
    say("%-18s %" PRId64 " to %" PRId64 "\n", "vertices a part", report.fewest_vertices,
        report.most_vertices);
    say("%-18s %.3f (the largest cost over the mean)\n", "balance", report.imbalance);
    say("%-18s %" PRId64 " of %" PRId64 " edges\n", "cut", report.cut_edges, report.edges);
    return arguments->output ? write_mesh(mesh, arguments->output, arguments) : ANDIAMO_OK;
}

static AndiamoStatus run_report(Arguments *arguments) {
    TRY(reserve_outputs(arguments, NULL));
    TRY(andiamo_write_report(MPI_COMM_WORLD, arguments->operand_count, arguments->operands,
                             arguments->output));
    if (!arguments->quiet)
        say("Wrote %s\n", arguments->output);
    return ANDIAMO_OK;
}

/* clang-format off */
const Command mesh_commands[] = {
    {"report", REPORT, 1, "RESULT... -o PAGE.html",
     "Show native results on one page: a verdict, the mesh or its frames, and convergence",
     "plain.vtkhdf auto.vtkhdf -o report.html", .run = run_report, .most_operands = MAX_OPERANDS},
    {"info", INFO, 1, "MESH",
     "Describe a mesh",
     "roof.obj", .run = run_info},
    {"convert", CONVERT, 2, "IN OUT",
     "Write a mesh in another format",
     "scan.ply scan.vtkhdf", .run = run_convert},
    {"generate", GENERATE, 1, "SHAPE -o OUT",
     "Make a mesh: roof, torus, sheet, bar, octagon, hilbert or beam",
     "roof --resolution 60 -o roof.obj", .run = run_generate},
    {"partition", PARTITION, 1, "MESH",
     "Report how a mesh splits over ranks; -o writes the field 'part'",
     "roof.obj --parts 8 -o parts.vtu", .run = run_partition},
    {"doctor", DOCTOR, 0, "[FOLDER]",
     "Check a job's libraries, ranks and binding, and try writing in a folder",
     "/scratch/run", .run = run_doctor, .most_operands = 1},
    {0}};
/* clang-format on */
