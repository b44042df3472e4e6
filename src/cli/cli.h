/* What the parts of the program share. The program uses only the library's public API. */
#pragma once

#include <andiamo/andiamo.h>

#include <stdio.h>

#define COUNT_OF(array) ((int)(sizeof(array) / sizeof((array)[0])))

/* Every rank goes the same way through the program; only rank 0 speaks. */
bool is_speaker(void);
__attribute__((format(printf, 1, 2))) void say(const char *format, ...);

/* Text on a terminal that the next such text, or a warning, replaces. */
void show_progress_line(const char *line);
void clear_progress_line(void);

void flush_output(void);

/* The errno of the first failed write to standard output, or 0. */
int output_error(void);

/* The context is unused. */
AndiamoWarningHandler print_warning;

/* Records the message that the program will end with, in place of the library's. */
__attribute__((format(printf, 1, 2))) void set_message(const char *format, ...);
const char *final_message(void);

#define USAGE_ERROR(...) (set_message(__VA_ARGS__), ANDIAMO_BAD_INPUT)

#define TRY(call)                                                                                  \
    do {                                                                                           \
        AndiamoStatus tried = (call);                                                              \
        if (tried != ANDIAMO_OK)                                                                   \
            return tried;                                                                          \
    } while (0)

/* Calls release(&variable) on every way out of the variable's scope. */
#define SCOPED(release) __attribute__((cleanup(release)))

static inline void release_mesh(AndiamoMesh **mesh) {
    andiamo_mesh_free(*mesh);
}

/* Gives every rank the status of rank 0. Collective. */
AndiamoStatus share_status(AndiamoStatus status);

/* Both collective. */
int count_ranks(bool condition);
AndiamoStatus all_had_memory(bool succeeded);

/* 0 if the variable is not set. */
long number_in(const char *variable);

/* Text that is collected in memory, and then written as a whole. */
typedef struct Text {
    FILE *stream;
    char *characters;
    size_t length;
} Text;

/* All collective but the last. After text_finish, characters holds the text. */
AndiamoStatus text_open(Text *text);
AndiamoStatus text_finish(Text *text);
void text_release(Text *text);
