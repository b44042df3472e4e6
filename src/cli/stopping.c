#include "cli/stopping.h"

#include "cli/cli.h"

#include <signal.h>

static const int stop_signals[] = {SIGUSR1, SIGTERM, SIGINT};
static struct sigaction earlier_actions[COUNT_OF(stop_signals)];
static volatile sig_atomic_t noted_signal;
static bool stopped_early;

static void note_signal(int number) {
    noted_signal = number;
}

void catch_stop_signals(void) {
    for (int i = 0; i < COUNT_OF(stop_signals); i++) {
        /* A second Ctrl-C does not wait for the checkpoint. */
        struct sigaction action = {.sa_handler = note_signal,
                                   .sa_flags =
                                       SA_RESTART | (stop_signals[i] == SIGINT ? SA_RESETHAND : 0)};
        sigaction(stop_signals[i], &action, &earlier_actions[i]);
    }
}

void release_stop_signals(void) {
    for (int i = 0; i < COUNT_OF(stop_signals); i++)
        sigaction(stop_signals[i], &earlier_actions[i], NULL);
    int number = noted_signal;
    noted_signal = 0;
    if (number)
        raise(number);
}

bool was_signalled(void) {
    return noted_signal != 0;
}

void note_early_stop(void) {
    stopped_early = true;
}

bool has_stopped_early(void) {
    return stopped_early;
}
