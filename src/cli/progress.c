#include "cli/progress.h"

#include "cli/platform.h"

#include <inttypes.h>

static const double terminal_interval = 0.1, log_interval = 30;

AndiamoStatus monitor_start(Monitor *monitor, bool quiet, bool keep_history) {
    *monitor = (Monitor){.silent = quiet || !is_speaker(), .terminal = output_is_terminal()};
    if (!keep_history)
        return ANDIAMO_OK;
    TRY(text_open(&monitor->history));
    fprintf(monitor->history.stream, "iteration,seconds,energy,residual,evaluations,rejected\n");
    return ANDIAMO_OK;
}

/* A log gets iterations 0, 1, 2, 4, 8 and so on, and a sign of life in between. */
static void show(Monitor *monitor, const AndiamoProgress *progress) {
    bool milestone = !monitor->terminal && progress->iteration >= monitor->next_iteration;
    if (monitor->silent || (!milestone && seconds_running() < monitor->next_seconds))
        return;
    if (milestone)
        monitor->next_iteration = progress->iteration ? 2 * progress->iteration : 1;
    monitor->next_seconds =
        seconds_running() + (monitor->terminal ? terminal_interval : log_interval);
    printf("%siteration %-7" PRId64 " energy %-16.10g residual %-9.2e %.2f s%s",
           monitor->terminal ? "\r" : "", progress->iteration, progress->energy, progress->residual,
           progress->seconds, monitor->terminal ? "\033[K" : "\n");
    monitor->line_open = monitor->terminal;
    fflush(stdout);
}

bool monitor_progress(const AndiamoProgress *progress, void *context) {
    Monitor *monitor = context;
    if (monitor->history.stream && is_speaker())
        fprintf(monitor->history.stream, "%" PRId64 ",%.17g,%.17g,%.17g,%" PRId64 ",%" PRId64 "\n",
                progress->iteration, progress->seconds, progress->energy, progress->residual,
                progress->evaluations, progress->rejected);
    show(monitor, progress);
    return true;
}

void monitor_stop(Monitor *monitor) {
    if (monitor->line_open)
        printf("\r\033[K");
    monitor->line_open = false;
}

void monitor_release(Monitor *monitor) {
    monitor_stop(monitor);
    text_release(&monitor->history);
}
