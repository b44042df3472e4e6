/* The commands that solve nothing. */
#include "cli/commands.h"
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

AndiamoStatus run_info(Arguments *arguments) {
    SCOPED(release_mesh) AndiamoMesh *mesh = NULL;
    AndiamoMeshInfo info;
    TRY(andiamo_mesh_read(MPI_COMM_WORLD, arguments->operands[0], &mesh));
    TRY(andiamo_mesh_info(mesh, &info));
    say_count("vertices", andiamo_mesh_vertex_count(mesh));
    say_count("cells", andiamo_mesh_cell_count(mesh));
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

AndiamoStatus run_convert(Arguments *arguments) {
    SCOPED(release_mesh) AndiamoMesh *mesh = NULL;
    arguments->mesh = arguments->operands[0];
    arguments->output = arguments->operands[1];
    TRY(reserve_outputs(arguments, NULL));
    TRY(andiamo_mesh_read(MPI_COMM_WORLD, arguments->mesh, &mesh));
    TRY(andiamo_mesh_check_output(mesh, arguments->output));
    TRY(refine(arguments, &mesh));
    return write_mesh(mesh, arguments->output, arguments);
}

AndiamoStatus run_generate(Arguments *arguments) {
    SCOPED(release_mesh) AndiamoMesh *mesh = NULL;
    TRY(reserve_outputs(arguments, NULL));
    TRY(andiamo_mesh_generate(MPI_COMM_WORLD, arguments->operands[0], arguments->resolution,
                              &mesh));
    return write_mesh(mesh, arguments->output, arguments);
}

AndiamoStatus run_partition(Arguments *arguments) {
    SCOPED(release_mesh) AndiamoMesh *mesh = NULL;
    AndiamoPartitionReport report;
    if (arguments->parts == 0)
        MPI_Comm_size(MPI_COMM_WORLD, &arguments->parts);
    arguments->mesh = arguments->operands[0];
    TRY(reserve_outputs(arguments, NULL));
    TRY(andiamo_mesh_read(MPI_COMM_WORLD, arguments->mesh, &mesh));
    if (arguments->output)
        TRY(andiamo_mesh_check_output(mesh, arguments->output));
    TRY(refine(arguments, &mesh));
    TRY(andiamo_mesh_partition(mesh, arguments->parts, &report));
    say_count("parts", arguments->parts);
    say("%-18s %" PRId64 " to %" PRId64 "\n", "vertices a part", report.fewest_vertices,
        report.most_vertices);
    say("%-18s %.3f (the largest cost over the mean)\n", "balance", report.imbalance);
    say("%-18s %" PRId64 " of %" PRId64 " edges\n", "cut", report.cut_edges, report.edges);
    return arguments->output ? write_mesh(mesh, arguments->output, arguments) : ANDIAMO_OK;
}

AndiamoStatus run_report(Arguments *arguments) {
    TRY(reserve_outputs(arguments, NULL));
    TRY(andiamo_write_report(MPI_COMM_WORLD, arguments->operand_count, arguments->operands,
                             arguments->output));
    if (!arguments->quiet)
        say("Wrote %s\n", arguments->output);
    return ANDIAMO_OK;
}
