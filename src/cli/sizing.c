#include "cli/sizing.h"

#include <inttypes.h>

/* A run is refused only beyond the model's own error. */
static const double model_margin = 1.2;

static void print_plan(const AndiamoPlan *plan, bool estimated) {
    const char *about = estimated ? "about " : "";
    say("%-18s %s%" PRId64 "\n", "vertices", about, plan->vertices);
    say("%-18s %s%" PRId64 "\n", "cells", about, plan->cells);
    say("%-18s %d\n", "ranks", plan->ranks);
    say("%-18s %s\n", "global step", andiamo_global_step_name(plan->global_step));
    say("%-18s about %.0f MB\n", "memory of a rank", (double)plan->bytes_per_rank / 1e6);
    if (plan->available_bytes_per_rank > 0)
        say("%-18s %.0f MB\n", "available to it", (double)plan->available_bytes_per_rank / 1e6);
}

AndiamoStatus plan_run(const Arguments *arguments, AndiamoProblemKind kind, const AndiamoMesh *mesh,
                       AndiamoPlanOptions options) {
    AndiamoPlan plan;
    options.subdivisions = arguments->subdivisions;
    options.ranks = arguments->planned_ranks;
    TRY(andiamo_plan(mesh, kind, &options, &arguments->solve, &plan));
    if (arguments->dry_run) {
        print_plan(&plan, arguments->subdivisions > 0);
        return ANDIAMO_OK;
    }
    double needed = (double)plan.bytes_per_rank, available = (double)plan.available_bytes_per_rank;
    if (needed <= model_margin * available)
        return ANDIAMO_OK;
    return USAGE_ERROR("%s: with about %" PRId64
                       " vertices and --global %s, a rank needs about %.0f MB of memory but has "
                       "%.0f MB; use more nodes%s",
                       arguments->mesh, plan.vertices, andiamo_global_step_name(plan.global_step),
                       needed / 1e6, available / 1e6,
                       plan.global_step == ANDIAMO_GLOBAL_JACOBI ? "" : ", or --global jacobi");
}

AndiamoStatus refine(const Arguments *arguments, AndiamoMesh **mesh) {
    if (!*mesh)
        return ANDIAMO_OK;
    andiamo_mesh_set_partitioner(*mesh, arguments->partitioner);
    if (arguments->subdivisions == 0)
        return ANDIAMO_OK;
    SCOPED(release_mesh) AndiamoMesh *coarse = *mesh;
    return andiamo_mesh_subdivide(coarse, arguments->subdivisions, mesh);
}
