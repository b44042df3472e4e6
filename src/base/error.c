#include "base/error.h"

#include "base/ranks.h"

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>

enum {
    MESSAGE_CAPACITY = 2 * PATH_MAX + 512
};

static _Thread_local char error_message[MESSAGE_CAPACITY];
static AndiamoWarningHandler *warning_handler;
static void *warning_context;

/* Messages quote files, whose control characters must not reach a terminal. */
static void format_one_line(char *line, const char *format, va_list arguments) {
    vsnprintf(line, MESSAGE_CAPACITY, format, arguments);
    for (; *line; line++)
        if ((unsigned char)*line < ' ')
            *line = ' ';
}

void set_error_message(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    format_one_line(error_message, format, arguments);
    va_end(arguments);
}

const char *andiamo_last_error(void) {
    return error_message;
}

Status share_first_failure(MPI_Comm comm, Status status) {
    int first = status == ANDIAMO_OK ? INT_MAX : rank_of(comm);
    MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, comm);
    if (first == INT_MAX)
        return ANDIAMO_OK;
    int code = (int)status;
    MPI_Bcast(&code, 1, MPI_INT, first, comm);
    MPI_Bcast(error_message, MESSAGE_CAPACITY, MPI_CHAR, first, comm);
    return (Status)code;
}

void andiamo_set_warning_handler(AndiamoWarningHandler *handler, void *context) {
    warning_handler = handler;
    warning_context = context;
}

void warn(const char *format, ...) {
    if (!warning_handler)
        return;
    char message[MESSAGE_CAPACITY];
    va_list arguments;
    va_start(arguments, format);
    format_one_line(message, format, arguments);
    va_end(arguments);
    warning_handler(message, warning_context);
}
