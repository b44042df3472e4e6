#include "cli/sizing.h"

#include <inttypes.h>

/* A run is refused only beyond the model's own error. */
static const double model_margin = 1.2;

/* A dry run often shares a login node, so it states no problem that needs more on a rank. */
static const int64_t most_bytes_of_a_dry_run = 2000000000;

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

void print_memory_of_contact(void) {
    say("%-18s %s\n", "contact adds",
        "about 3 kB for each of a rank's vertices, and 12 kB for each that touches");
}

static AndiamoStatus check_memory(const Arguments *arguments, AndiamoPlan plan) {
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

AndiamoStatus plan_run(const Arguments *arguments, const AndiamoMesh *mesh,
                       AndiamoPlanOptions options) {
    AndiamoPlan plan;
    options.ranks = arguments->planned_ranks;
    TRY(andiamo_plan(mesh, arguments->command->kind, &options, &arguments->solve, &plan));
    if (!arguments->dry_run)
        return check_memory(arguments, plan);
    print_plan(&plan, options.subdivisions > 0);
    return ANDIAMO_OK;
}

/* Creating a problem makes no matrix, so the leanest global step bounds its memory. */
bool fits_a_dry_run(const AndiamoMesh *mesh, AndiamoPlanOptions options) {
    AndiamoPlan plan;
    AndiamoSolveOptions lean = andiamo_default_solve_options();
    lean.global_step = ANDIAMO_GLOBAL_JACOBI;
    return andiamo_plan(mesh, ANDIAMO_PROBLEM_CUSTOM, &options, &lean, &plan) == ANDIAMO_OK &&
           plan.bytes_per_rank <= most_bytes_of_a_dry_run &&
           plan.bytes_per_rank <= plan.available_bytes_per_rank;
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
