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

static const double *last_totals(const AndiamoTotals *totals) {
    return totals->values + (totals->row_count - 1) * totals->column_count;
}

static void print_reactions(const AndiamoTotals *totals) {
    for (int k = 0; k < totals->column_count; k++) {
        const char *name = totals->names[k];
        const double *force = last_totals(totals) + k;
        int length = (int)strlen(name) - (int)strlen("_force_x");
        if (length > 0 && strcmp(name + length, "_force_x") == 0)
            say("  %-19.*s hold with the force %.6g, %.6g, %.6g\n", length, name, force[0],
                force[1], force[2]);
    }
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
    print_reactions(&summary->totals);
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

static void put_setting(Json *json, const AndiamoParameter *row, const Arguments *used) {
    const char *field = (const char *)used + row->offset;
    double value = row->type == ANDIAMO_PARAMETER_ROWS ? 0 : andiamo_parameter_get(row, used, 0);
    if (row->type == ANDIAMO_PARAMETER_ROWS) {
        json_open_list(json, row->name);
        for (int i = 0; i < *(const int *)((const char *)used + row->length_offset); i++)
            json_reals(json, NULL, row->count, *(const double *const *)field + i * row->count);
        json_close_list(json);
    } else if (row->count > 1)
        json_reals(json, row->name, row->count, (const double *)field);
    else if (row->choice_name || (row->automatic && value == -1 && row->least >= 0))
        json_text(json, row->name,
                  row->choice_name ? row->choice_name((unsigned)value) : row->word);
    else if (row->type == ANDIAMO_PARAMETER_FLAG)
        json_flag(json, row->name, value != 0);
    else
        json_real(json, row->name, value);
}

/* The arguments, with what the library has chosen in their place. */
static Arguments arguments_as_used(const Summary *summary) {
    Arguments used = *summary->arguments;
    used.solve = summary->report.used;
    if (used.command->id == PLANARIZE) {
        used.planarize.free = !summary->report.keeps_design;
        used.planarize.smooth |= used.planarize.free;
        used.planarize.flatness = used.planarize.flatness > 0 ? used.planarize.flatness : NAN;
    }
    for (int i = 0; used.command->id == WIREMESH && i < summary->quality.count; i++)
        if (strcmp(summary->quality.measures[i].name, "edge_violation") == 0)
            used.wiremesh.edge_length = summary->quality.measures[i].unit;
    if (used.command->id == CVT)
        used.cvt.site_count = summary->report.vertices;
    return used;
}

/* Whether an option bears on the result, and has a key of its own. */
static bool is_reported(const Arguments *used, const Option *option) {
    const AndiamoParameter *row = &option->parameter;
    if (option->file || row->type == ANDIAMO_PARAMETER_WEIGHT ||
        row->type == ANDIAMO_PARAMETER_HARD)
        return false;
    return row->for_frames ? used->dynamic : row->section && strcmp(row->section, "output") != 0;
}

static void put_settings(Json *json, const Summary *summary) {
    Arguments used = arguments_as_used(summary);
    json_open_object(json, "settings");
    FOR_EACH_OPTION(option, used.command)
        if (is_reported(&used, option))
            put_setting(json, &option->parameter, &used);
    json_open_object(json, "inputs");
    if (used.command->id == SOLVE)
        json_text(json, "problem", used.operands[0]);
    FOR_EACH_OPTION(option, used.command)
        if ((option->file & INPUT) && path_of(&used, option) &&
            (takes(used.command, option) || option->parameter.offset == offsetof(Arguments, mesh)))
            json_text(json, option->parameter.name, path_of(&used, option));
    json_close_object(json);
    json_open_list(json, "petsc");
    for (int i = 0; i < used.petsc_count; i++)
        json_text(json, NULL, used.petsc_options[i]);
    json_close_list(json);
    json_open_list(json, "hard");
    FOR_EACH_OPTION(option, used.command)
        if (option->parameter.type == ANDIAMO_PARAMETER_HARD &&
            andiamo_parameter_get(&option->parameter, &used, 0) != 0)
            json_text(json, NULL, option->parameter.key);
    json_close_list(json);
    json_open_object(json, "weights");
    FOR_EACH_OPTION(option, used.command)
        if (option->parameter.type == ANDIAMO_PARAMETER_WEIGHT &&
            (used.dynamic || !option->parameter.for_frames))
            json_real(json, option->parameter.key,
                      andiamo_parameter_get(&option->parameter, &used, 0));
    json_close_object(json);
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
    json_text(json, "faults", quality->faults);
}

static void put_totals(Json *json, const AndiamoTotals *totals) {
    json_open_object(json, "totals");
    for (int k = 0; k < totals->column_count; k++)
        json_real(json, totals->names[k], last_totals(totals)[k]);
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
    if (summary->totals.column_count > 0)
        put_totals(&json, &summary->totals);
    json_close_object(&json);
    fputc('\n', text->stream);
    return text_finish(text);
}
