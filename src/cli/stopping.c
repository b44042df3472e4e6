#include "cli/stopping.h"

#include "cli/cli.h"
#include "cli/locks.h"

#include <errno.h>
#include <signal.h>

static const int stop_signals[] = {SIGUSR1, SIGUSR2, SIGTERM, SIGINT, SIGHUP, SIGXCPU, SIGPIPE};
static bool was_ignored[COUNT_OF(stop_signals)];
static volatile sig_atomic_t noted_signal, interrupted, released;
static bool stopped_early;

static void end_process(int number) {
    unlock_outputs();
    signal(number, SIG_DFL);
    raise(number);
}

static void on_signal(int number) {
    if (released || (number == SIGINT && interrupted)) /* A second Ctrl-C does not wait. */
        end_process(number);
    else if (number != SIGPIPE) /* That may come from one of MPI's sockets. */
        noted_signal = number;
    if (number == SIGINT)
        interrupted = true;
}

void note_ignored_signals(void) {
    for (int i = 0; i < COUNT_OF(stop_signals); i++) {
        struct sigaction inherited;
        was_ignored[i] =
            sigaction(stop_signals[i], NULL, &inherited) == 0 && inherited.sa_handler == SIG_IGN;
    }
}

void catch_stop_signals(void) {
    for (int i = 0; i < COUNT_OF(stop_signals); i++) {
        bool under_nohup = stop_signals[i] == SIGHUP && was_ignored[i];
        struct sigaction action = {.sa_handler = under_nohup ? SIG_IGN : on_signal,
                                   .sa_flags = SA_RESTART};
        sigaction(stop_signals[i], &action, NULL);
    }
}

void release_stop_signals(void) {
    released = true;
    for (int i = 0; i < COUNT_OF(stop_signals); i++)
        if (was_ignored[i])
            signal(stop_signals[i], SIG_IGN);
    int number = noted_signal;
    noted_signal = 0;
    if (number)
        raise(number);
}

bool was_signalled(void) {
    return noted_signal != 0 || (!released && output_error() == EPIPE);
}

void note_early_stop(void) {
    stopped_early = true;
}

bool has_stopped_early(void) {
    return stopped_early;
}
