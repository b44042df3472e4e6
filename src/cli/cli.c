#include "cli/cli.h"

#include <stdarg.h>
#include <stdlib.h>

static char message[1024];

bool is_speaker(void) {
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    return rank == 0;
}

void say(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    if (is_speaker())
        vprintf(format, arguments);
    va_end(arguments);
}

void print_warning(const char *warning, void *context) {
    (void)context;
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

AndiamoStatus all_had_memory(int succeeded) {
    MPI_Allreduce(MPI_IN_PLACE, &succeeded, 1, MPI_INT, MPI_LAND, MPI_COMM_WORLD);
    if (succeeded)
        return ANDIAMO_OK;
    set_message("out of memory");
    return ANDIAMO_FAILED;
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
