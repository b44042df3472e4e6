#include "cli/progress.h"

#include "cli/platform.h"

#include <inttypes.h>

static const double terminal_interval = 0.1, log_interval = 30;

Monitor monitor_start(bool quiet) {
    return (Monitor){.silent = quiet || !is_speaker(), .terminal = output_is_terminal()};
}

/* A log gets iterations or frames 0, 1, 2, 4, 8 and so on, and a sign of life in between. */
void monitor_show(Monitor *monitor, const AndiamoProgress *progress) {
    int64_t count = progress->frame > 0 ? progress->frame : progress->iteration;
    bool milestone = !monitor->terminal && count >= monitor->next_milestone;
    if (monitor->silent || (!milestone && seconds_running() < monitor->next_seconds))
        return;
    if (milestone)
        monitor->next_milestone = count ? 2 * count : 1;
    monitor->next_seconds =
        seconds_running() + (monitor->terminal ? terminal_interval : log_interval);
    char frame[32] = "", line[160];
    if (progress->frame > 0)
        snprintf(frame, sizeof frame, "frame %-6" PRId64 " ", progress->frame);
    snprintf(line, sizeof line, "%siteration %-6" PRId64 " energy %-16.10g residual %-9.2e %.2f s",
             frame, progress->iteration, progress->energy, progress->residual, progress->seconds);
    if (monitor->terminal)
        show_progress_line(line);
    else
        say("%s\n", line);
    flush_output();
}
