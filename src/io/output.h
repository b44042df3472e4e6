/* A sequential file that all ranks contribute to. Rank 0 writes; the others send it their rows, a
 * bounded piece at a time. All functions are collective. */
#pragma once

#include "base/pool.h"
#include "io/staged_file.h"

#include <stdio.h>
#include <string.h>

typedef struct Output {
    StagedFile file;
    Pool memory;
    FILE *stream; /* On rank 0. */
    int error;    /* The first errno; later writes are skipped. */
    char *buffer;
    bool base64;
    unsigned char group[3]; /* Bytes that await encoding. */
    int group_size;
} Output;

/* The most that one row may take. */
enum {
    MAX_ROW_BYTES = 96 << 10
};

/* Puts a row at `at` and returns its end. Called from several threads. */
typedef char *RowWriter(char *at, const void *context, LocalIndex row);

static inline bool is_gzip_path(const char *path) {
    const char *extension = strrchr(path, '.');
    return extension && strcasecmp(extension, ".gz") == 0;
}

/* Packs what it writes if the path asks for that. */
Status output_open(Output *output, MPI_Comm comm, const char *path);

/* Rank 0's arguments count. */
PRINTF_LIKE(2) void output_print(Output *output, const char *format, ...);
void output_bytes(Output *output, const void *bytes, size_t size);

/* Every rank's rows, in rank order. */
void output_rows(Output *output, LocalIndex count, RowWriter *write_row, const void *context);

/* Between these, bytes and rows are encoded. */
void output_begin_base64(Output *output);
void output_end_base64(Output *output);

/* Closes the file and reports any failure. It is then ready for staged_commit. */
Status output_close(Output *output);

/* Closes and commits. */
Status output_finish(Output *output);

void output_release(Output *output);
