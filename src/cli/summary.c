#include "cli/summary.h"

#include "cli/json.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

static const char *plural(int64_t count) {
    return count == 1 ? "" : "s";
}

static void print_outcome(const Summary *summary) {
    static const char *const reasons[] = {
        [ANDIAMO_STOP_CONVERGED] = "Converged, with the residual under the tolerance,",
        [ANDIAMO_STOP_TARGET_ENERGY] = "Reached the target energy",
        [ANDIAMO_STOP_ITERATIONS] = "Stopped at the iteration limit",
        [ANDIAMO_STOP_STALLED] = "Stopped, as no step lowers the energy any further,",
        [ANDIAMO_STOP_CANCELLED] = "Stopped at the time limit",
        [ANDIAMO_STOP_FRAMES] = "Finished",
        [ANDIAMO_STOP_INFEASIBLE] = "Stopped, as the hard constraints cannot all be met,"};
    const AndiamoSolveReport *report = &summary->report;
    bool simulated = summary->arguments->dynamic;
    say("%s after ", strcmp(summary->stop_reason, "signal") == 0 ? "Stopped by a signal"
                                                                 : reasons[report->stop_reason]);
    if (simulated)
        say("%" PRId64 " frame%s and ", report->frames, plural(report->frames));
    say("%" PRId64 " iteration%s (%" PRId64 " local step%s).\n", report->iterations,
        plural(report->iterations), report->last.evaluations, plural(report->last.evaluations));
    if (simulated)
        say("  %-19s %" PRId64 "\n", "frames cut short", report->frames_cut_short);
    else
        say("  %-19s %.10g -> %.10g\n", "energy", report->initial_energy, report->last.energy);
}

void print_summary(const Summary *summary) {
    const AndiamoSolveReport *report = &summary->report;
    print_outcome(summary);
    say("  %-19s %.2e\n", "residual", report->last.residual);
    if (report->infeasibility > 0)
        say("  %-19s %.2e\n", "infeasibility", report->infeasibility);
    for (int i = 0; i < summary->quality.count; i++) {
        const AndiamoMeasure *measure = &summary->quality.measures[i];
        say("  %-19s max %.3g -> %.3g, mean %.3g -> %.3g\n", measure->name, measure->before.max,
            measure->after.max, measure->before.mean, measure->after.mean);
    }
    for (int i = 0; i < summary->quality.figure_count; i++)
        say("  %-19s %.6g\n", summary->quality.figures[i].name, summary->quality.figures[i].value);
    say("  %-19s %s with %s, %d rank%s of %d thread%s, %s\n", "solver",
        andiamo_method_name(report->used.method),
        andiamo_global_step_name(report->used.global_step), summary->ranks, plural(summary->ranks),
        summary->threads, plural(summary->threads), andiamo_instruction_set());
    say("  %-19s read %.3f, set-up %.3f, solve %.3f, write %.3f\n", "seconds",
        summary->read_seconds, report->setup_seconds, report->solve_seconds,
        summary->write_seconds);
    if (summary->resumable)
        say("To go on: andiamo resume %s\n", report->used.checkpoint.path);
    else
        say("Wrote %s\n", summary->arguments->output);
}

static void put_seconds(Json *json, const Summary *summary) {
    const AndiamoSolveReport *report = &summary->report;
    json_open_object(json, "seconds");
    json_real(json, "read", summary->read_seconds);
    json_real(json, "setup", report->setup_seconds);
    json_real(json, "solve", report->solve_seconds);
    json_real(json, "write", summary->write_seconds);
    json_real(json, "total", summary->total_seconds);
    json_close_object(json);
    json_open_object(json, "solve_seconds");
    json_real(json, "local", report->local_seconds);
    json_real(json, "global", report->global_seconds);
    json_real(json, "halo", report->halo_seconds);
    json_real(json, "reductions", report->reduction_seconds);
    json_real(json, "method",
              report->solve_seconds - report->local_seconds - report->global_seconds -
                  report->halo_seconds - report->reduction_seconds);
    json_close_object(json);
}

static void put_communication(Json *json, const AndiamoSolveReport *report) {
    json_real(json, "imbalance", report->imbalance);
    json_open_object(json, "communication");
    json_integer(json, "messages", report->messages);
    json_integer(json, "bytes", report->message_bytes);
    json_integer(json, "reductions", report->reductions);
    json_close_object(json);
}

/* The files that the run was given. */
static void put_inputs(Json *json, const Arguments *arguments) {
    const char *const inputs[][2] = {
        {"problem", arguments->command->id == SOLVE ? arguments->operands[0] : NULL},
        {"mesh", arguments->mesh},
        {"reference", arguments->reference},
        {"initial", arguments->initial},
        {"handles", arguments->handles},
        {"handle_positions", arguments->handle_positions},
        {"pins", arguments->pins},
        {"pin_keyframes", arguments->pin_keyframes},
        {"obstacle", arguments->obstacle},
        {"density", arguments->density}};
    json_open_object(json, "inputs");
    for (int i = 0; i < COUNT_OF(inputs); i++)
        if (inputs[i][1])
            json_text(json, inputs[i][0], inputs[i][1]);
    json_close_object(json);
}

static void put_repeats(Json *json, const char *key, int size, const Repeats *repeats) {
    json_open_list(json, key);
    for (int i = 0; i < repeats->count; i++)
        json_reals(json, NULL, size, &repeats->numbers[size * i]);
    json_close_list(json);
}

static void put_planarize_settings(Json *json, const Summary *summary) {
    const AndiamoPlanarizeOptions *options = &summary->arguments->planarize;
    json_flag(json, "free", !summary->report.keeps_design);
    json_flag(json, "smooth", options->smooth || !summary->report.keeps_design);
    json_real(json, "flatness", options->flatness > 0 ? options->flatness : NAN);
}

static void put_wiremesh_settings(Json *json, const Summary *summary) {
    const AndiamoWiremeshOptions *options = &summary->arguments->wiremesh;
    for (int i = 0; i < summary->quality.count; i++)
        if (strcmp(summary->quality.measures[i].name, "edge_violation") == 0)
            json_real(json, "edge_length", summary->quality.measures[i].unit);
    json_reals(json, "angle_range", 2, options->angle_range);
}

static void put_simulate_settings(Json *json, const Summary *summary) {
    const AndiamoSimulateOptions *options = &summary->arguments->simulate;
    json_integer(json, "frames", summary->report.used.frames.count);
    json_integer(json, "frame_every", summary->report.used.frames.every);
    json_real(json, "frame_time", summary->report.used.frames.seconds);
    json_real(json, "time_step", options->time_step);
    json_real(json, "stiffness", options->stiffness);
    json_real(json, "density", options->density);
    json_real(json, "vertex_mass", options->vertex_mass);
    json_real(json, "damping", options->damping);
    json_reals(json, "gravity", 3, options->gravity);
    json_real(json, "pin_weight", options->pin_weight);
    json_real(json, "friction", options->friction);
    json_reals(json, "velocity", 3, options->velocity);
    json_real(json, "ground", options->ground);
    put_repeats(json, "spheres", 4, &summary->arguments->spheres);
    put_repeats(json, "pin_boxes", 6, &summary->arguments->pin_boxes);
}

static void put_terms(Json *json, const Arguments *arguments) {
    json_open_list(json, "hard");
    for (const NamedTerm *term = named_terms; term->name; term++)
        if (can_be_hard(arguments->command, term) && is_hard(arguments, term))
            json_text(json, NULL, term->name);
    json_close_list(json);
    json_open_object(json, "weights");
    for (const NamedTerm *term = named_terms; term->name; term++)
        if (has_weight(arguments->command, term) &&
            (term->commands != DYNAMIC || arguments->dynamic))
            json_real(json, term->name, weight_of(arguments, term));
    json_close_object(json);
}

static void put_settings(Json *json, const Summary *summary) {
    const Arguments *arguments = summary->arguments;
    const AndiamoSolveOptions *used = &summary->report.used;
    json_open_object(json, "settings");
    json_text(json, "method", andiamo_method_name(used->method));
    json_text(json, "safeguard", andiamo_safeguard_name(used->safeguard));
    json_integer(json, "window", used->window);
    if (used->mixing > 0)
        json_real(json, "mixing", used->mixing);
    else
        json_text(json, "mixing", "adaptive");
    json_text(json, "global", andiamo_global_step_name(used->global_step));
    json_text(json, "partitioner", andiamo_partitioner_name(arguments->partitioner));
    json_integer(json, "subdivide", arguments->subdivisions);
    json_real(json, "iterations", used->max_iterations >= 0 ? (double)used->max_iterations : NAN);
    json_real(json, "tolerance", used->tolerance);
    json_real(json, "hard_tolerance", used->hard_tolerance);
    json_real(json, "target_energy", used->target_energy);
    json_real(json, "time_limit", arguments->time_limit);
    json_integer(json, "index_base", arguments->index_base);
    put_inputs(json, arguments);
    if (arguments->command->id == PLANARIZE)
        put_planarize_settings(json, summary);
    if (arguments->command->id == DEFORM)
        json_flag(json, "spatial", arguments->deform.spatial);
    if (arguments->command->id == WIREMESH)
        put_wiremesh_settings(json, summary);
    if (arguments->dynamic)
        put_simulate_settings(json, summary);
    if (arguments->command->id == CVT) {
        json_integer(json, "sites", summary->report.vertices);
        json_integer(json, "seed", arguments->cvt.seed);
    }
    json_open_list(json, "petsc");
    for (int i = 0; i < arguments->petsc_count; i++)
        json_text(json, NULL, arguments->petsc_options[i]);
    json_close_list(json);
    put_terms(json, arguments);
    json_close_object(json);
}

static void put_statistics(Json *json, const char *key, AndiamoStatistics statistics) {
    json_open_object(json, key);
    json_real(json, "max", statistics.max);
    json_real(json, "mean", statistics.mean);
    json_close_object(json);
}

static void put_quality(Json *json, const AndiamoQuality *quality) {
    json_open_object(json, "quality");
    for (int i = 0; i < quality->count; i++) {
        json_open_object(json, quality->measures[i].name);
        json_real(json, "unit", quality->measures[i].unit);
        put_statistics(json, "before", quality->measures[i].before);
        put_statistics(json, "after", quality->measures[i].after);
        json_close_object(json);
    }
    json_close_object(json);
    json_open_object(json, "figures");
    for (int i = 0; i < quality->figure_count; i++)
        json_real(json, quality->figures[i].name, quality->figures[i].value);
    json_close_object(json);
}

AndiamoStatus format_summary(const Summary *summary, Text *text) {
    TRY(text_open(text));
    const AndiamoSolveReport *report = &summary->report;
    Json json = {.stream = text->stream};
    json_open_object(&json, NULL);
    json_text(&json, "version", andiamo_version());
    json_text(&json, "command", summary->arguments->command->name);
    json_text(&json, "stop_reason", summary->stop_reason);
    json_real(&json, "energy", report->last.energy);
    json_real(&json, "initial_energy", report->initial_energy);
    json_real(&json, "residual", report->last.residual);
    json_real(&json, "infeasibility", report->infeasibility);
    json_integer(&json, "iterations", report->iterations);
    if (summary->arguments->dynamic) {
        json_integer(&json, "frames", report->frames);
        json_integer(&json, "frames_cut_short", report->frames_cut_short);
    }
    json_integer(&json, "evaluations", report->last.evaluations);
    json_integer(&json, "rejected", report->last.rejected);
    json_integer(&json, "vertices", report->vertices);
    json_integer(&json, "cells", report->cells);
    json_integer(&json, "ranks", summary->ranks);
    json_integer(&json, "threads", summary->threads);
    json_text(&json, "instruction_set", andiamo_instruction_set());
    json_integer(&json, "peak_memory_bytes", summary->peak_memory_bytes);
    put_seconds(&json, summary);
    put_communication(&json, report);
    put_settings(&json, summary);
    put_quality(&json, &summary->quality);
    json_close_object(&json);
    fputc('\n', text->stream);
    return text_finish(text);
}
