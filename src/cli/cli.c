#include "cli/cli.h"

#include <errno.h>
#include <limits.h>
#include <stdarg.h>
#include <stdlib.h>
#include <time.h>

static char message[2 * PATH_MAX + 512];
static bool progress_line_open;
static int first_output_error;

bool is_speaker(void) {
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    return rank == 0;
}

static void note_output(bool succeeded) {
    if (!succeeded && !first_output_error)
        first_output_error = errno;
}

void say(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    if (is_speaker())
        note_output(vprintf(format, arguments) >= 0);
    va_end(arguments);
}

void flush_output(void) {
    note_output(fflush(stdout) == 0);
}

int output_error(void) {
    return first_output_error;
}

void show_progress_line(const char *line) {
    say("\r%s\033[K", line);
    flush_output();
    progress_line_open = *line != '\0';
}

void clear_progress_line(void) {
    if (progress_line_open)
        show_progress_line("");
}

void print_warning(const char *warning, void *context) {
    (void)context;
    flush_output(); /* Both streams may go to one log. */
    if (progress_line_open) {
        clear_progress_line();
        /* A launcher forwards the two streams apart, so the clearing needs a head start. */
        nanosleep(&(struct timespec){.tv_nsec = 20000000}, NULL);
    }
    if (is_speaker())
        fprintf(stderr, "andiamo: warning: %s\n", warning);
}

void set_message(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
}

const char *final_message(void) {
    return *message ? message : andiamo_last_error();
}

AndiamoStatus share_status(AndiamoStatus status) {
    int code = (int)status;
    MPI_Bcast(&code, 1, MPI_INT, 0, MPI_COMM_WORLD);
    return (AndiamoStatus)code;
}

int count_ranks(bool condition) {
    int count = condition;
    MPI_Allreduce(MPI_IN_PLACE, &count, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    return count;
}

AndiamoStatus all_had_memory(bool succeeded) {
    return count_ranks(!succeeded) == 0 ? ANDIAMO_OK
                                        : (set_message("out of memory"), ANDIAMO_FAILED);
}

long number_in(const char *variable) {
    const char *text = getenv(variable);
    return text ? strtol(text, NULL, 10) : 0;
}

AndiamoStatus text_open(Text *text) {
    text->stream = open_memstream(&text->characters, &text->length);
    return all_had_memory(text->stream != NULL);
}

AndiamoStatus text_finish(Text *text) {
    return all_had_memory(fflush(text->stream) == 0 && !ferror(text->stream));
}

void text_release(Text *text) {
    if (text->stream)
        fclose(text->stream);
    free(text->characters);
}
