#include "cli/summary.h"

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

typedef struct Json {
    FILE *stream;
    int depth;
    bool needs_comma;
} Json;

/* A key may be the user's name for a constraint. */
static FILE *begin_member(Json *json, const char *key) {
    fprintf(json->stream, "%s\n%*s\"", json->needs_comma ? "," : "", 2 * json->depth, "");
    for (const unsigned char *at = (const unsigned char *)key; *at; at++)
        fprintf(json->stream, *at < ' ' || *at == '"' || *at == '\\' ? "\\u%04x" : "%c", *at);
    fputs("\": ", json->stream);
    json->needs_comma = true;
    return json->stream;
}

static void put_real(Json *json, const char *key, double value) {
    fprintf(begin_member(json, key), "%.17g", value);
}

static void put_reals(Json *json, const char *key, int count, const double *values) {
    FILE *stream = begin_member(json, key);
    for (int i = 0; i < count; i++)
        fprintf(stream, "%s%.17g", i ? ", " : "[", values[i]);
    fputc(']', stream);
}

static void put_integer(Json *json, const char *key, int64_t value) {
    fprintf(begin_member(json, key), "%" PRId64, value);
}

static void put_name(Json *json, const char *key, const char *name) {
    fprintf(begin_member(json, key), "\"%s\"", name);
}

static void put_limit(Json *json, const char *key, bool is_set, double value) {
    fprintf(begin_member(json, key), is_set ? "%.17g" : "null", value);
}

static void open_object(Json *json, const char *key) {
    fputc('{', key ? begin_member(json, key) : json->stream);
    json->depth++;
    json->needs_comma = false;
}

static void close_object(Json *json) {
    fprintf(json->stream, "\n%*s}", 2 * --json->depth, "");
    json->needs_comma = true;
}

static void put_seconds(Json *json, const Summary *summary) {
    const AndiamoSolveReport *report = &summary->report;
    open_object(json, "seconds");
    put_real(json, "read", summary->read_seconds);
    put_real(json, "setup", report->setup_seconds);
    put_real(json, "solve", report->solve_seconds);
    put_real(json, "write", summary->write_seconds);
    put_real(json, "total", summary->total_seconds);
    close_object(json);
    open_object(json, "solve_seconds");
    put_real(json, "local", report->local_seconds);
    put_real(json, "global", report->global_seconds);
    put_real(json, "halo", report->halo_seconds);
    put_real(json, "reductions", report->reduction_seconds);
    put_real(json, "method",
             report->solve_seconds - report->local_seconds - report->global_seconds -
                 report->halo_seconds - report->reduction_seconds);
    close_object(json);
}

static void put_communication(Json *json, const AndiamoSolveReport *report) {
    put_real(json, "imbalance", report->imbalance);
    open_object(json, "communication");
    put_integer(json, "messages", report->messages);
    put_integer(json, "bytes", report->message_bytes);
    put_integer(json, "reductions", report->reductions);
    close_object(json);
}

static void put_wiremesh_settings(Json *json, const Summary *summary) {
    const AndiamoWiremeshOptions *options = &summary->arguments->wiremesh;
    for (int i = 0; i < summary->quality.count; i++)
        if (strcmp(summary->quality.measures[i].name, "edge_violation") == 0)
            put_real(json, "edge_length", summary->quality.measures[i].unit);
    put_reals(json, "angle_range", 2, options->angle_range);
}

static void put_simulate_settings(Json *json, const Summary *summary) {
    const AndiamoSimulateOptions *options = &summary->arguments->simulate;
    put_integer(json, "frames", summary->report.used.frames.count);
    put_integer(json, "frame_every", summary->report.used.frames.every);
    put_real(json, "frame_time", summary->report.used.frames.seconds);
    put_real(json, "time_step", options->time_step);
    put_real(json, "stiffness", options->stiffness);
    put_real(json, "density", options->density);
    put_real(json, "vertex_mass", options->vertex_mass);
    put_real(json, "damping", options->damping);
    put_reals(json, "gravity", 3, options->gravity);
    put_real(json, "pin_weight", options->pin_weight);
    put_real(json, "friction", options->friction);
}

static void put_terms(Json *json, const Arguments *arguments) {
    const char *separator = "";
    fputc('[', begin_member(json, "hard"));
    for (const NamedTerm *term = named_terms; term->name; term++)
        if (can_be_hard(arguments->command, term) && is_hard(arguments, term)) {
            fprintf(json->stream, "%s\"%s\"", separator, term->name);
            separator = ", ";
        }
    fputc(']', json->stream);
    open_object(json, "weights");
    for (const NamedTerm *term = named_terms; term->name; term++)
        if (has_weight(arguments->command, term) &&
            (term->commands != DYNAMIC || arguments->dynamic))
            put_real(json, term->name, weight_of(arguments, term));
    close_object(json);
}

static void put_settings(Json *json, const Summary *summary) {
    const Arguments *arguments = summary->arguments;
    const AndiamoSolveOptions *used = &summary->report.used;
    open_object(json, "settings");
    put_name(json, "method", andiamo_method_name(used->method));
    put_name(json, "safeguard", andiamo_safeguard_name(used->safeguard));
    put_integer(json, "window", used->window);
    if (used->mixing > 0)
        put_real(json, "mixing", used->mixing);
    else
        put_name(json, "mixing", "adaptive");
    put_name(json, "global", andiamo_global_step_name(used->global_step));
    put_name(json, "partitioner", andiamo_partitioner_name(arguments->partitioner));
    put_integer(json, "subdivide", arguments->subdivisions);
    put_limit(json, "iterations", used->max_iterations >= 0, (double)used->max_iterations);
    put_real(json, "tolerance", used->tolerance);
    put_real(json, "hard_tolerance", used->hard_tolerance);
    put_limit(json, "target_energy", isfinite(used->target_energy), used->target_energy);
    if (arguments->command->id == WIREMESH)
        put_wiremesh_settings(json, summary);
    if (arguments->dynamic)
        put_simulate_settings(json, summary);
    if (arguments->command->id == CVT)
        put_integer(json, "seed", arguments->cvt.seed);
    put_terms(json, arguments);
    close_object(json);
}

static void put_statistics(Json *json, const char *key, AndiamoStatistics statistics) {
    fprintf(begin_member(json, key), "{\"max\": %.17g, \"mean\": %.17g}", statistics.max,
            statistics.mean);
}

static void put_quality(Json *json, const AndiamoQuality *quality) {
    open_object(json, "quality");
    for (int i = 0; i < quality->count; i++) {
        open_object(json, quality->measures[i].name);
        put_real(json, "unit", quality->measures[i].unit);
        put_statistics(json, "before", quality->measures[i].before);
        put_statistics(json, "after", quality->measures[i].after);
        close_object(json);
    }
    close_object(json);
}

AndiamoStatus format_summary(const Summary *summary, Text *text) {
    TRY(text_open(text));
    const AndiamoSolveReport *report = &summary->report;
    Json json = {.stream = text->stream};
    open_object(&json, NULL);
    put_name(&json, "version", andiamo_version());
    put_name(&json, "command", summary->arguments->command->name);
    put_name(&json, "stop_reason", summary->stop_reason);
    put_real(&json, "energy", report->last.energy);
    put_real(&json, "initial_energy", report->initial_energy);
    put_real(&json, "residual", report->last.residual);
    put_real(&json, "infeasibility", report->infeasibility);
    put_integer(&json, "iterations", report->iterations);
    if (summary->arguments->dynamic) {
        put_integer(&json, "frames", report->frames);
        put_integer(&json, "frames_cut_short", report->frames_cut_short);
    }
    put_integer(&json, "evaluations", report->last.evaluations);
    put_integer(&json, "rejected", report->last.rejected);
    put_integer(&json, "vertices", report->vertices);
    put_integer(&json, "cells", report->cells);
    put_integer(&json, "ranks", summary->ranks);
    put_integer(&json, "threads", summary->threads);
    put_name(&json, "instruction_set", andiamo_instruction_set());
    put_integer(&json, "peak_memory_bytes", summary->peak_memory_bytes);
    put_seconds(&json, summary);
    put_communication(&json, report);
    put_settings(&json, summary);
    put_quality(&json, &summary->quality);
    close_object(&json);
    fputc('\n', text->stream);
    return text_finish(text);
}
