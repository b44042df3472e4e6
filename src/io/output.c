#include "io/output.h"

#include "base/ranks.h"

#include <errno.h>
#include <stdarg.h>
#include <string.h>
#include <zlib.h>

enum {
    PIECE_BYTES = 1 << 20,
    PIECES = 4, /* Formatted side by side. */
    PIECE_ROWS = 8192,
    PIECE_TAG = 7301
};

static ssize_t pack_bytes(void *file, const char *bytes, size_t size) {
    return (ssize_t)gzfwrite(bytes, 1, size, file);
}

static int end_packing(void *file) {
    return gzclose(file) == Z_OK ? 0 : EOF;
}

static FILE *open_packing(const char *path) {
    gzFile file = gzopen(path, "wb3");
    FILE *stream =
        file ? fopencookie(file, "wb",
                           (cookie_io_functions_t){.write = pack_bytes, .close = end_packing})
             : NULL;
    if (file && !stream)
        gzclose(file);
    return stream;
}

Status output_open(Output *output, MPI_Comm comm, const char *path) {
    *output = (Output){0};
    TRY(staged_open(&output->file, comm, path));
    output->buffer = NEW(&output->memory, char, PIECES *PIECE_BYTES);
    Status status = pool_status(&output->memory);
    if (rank_of(comm) == 0) {
        output->stream = is_gzip_path(path) ? open_packing(output->file.temporary)
                                            : fopen(output->file.temporary, "wb");
        if (!output->stream)
            status = BAD_INPUT("%s: cannot be written: %s", path, strerror(errno));
    }
    return agree(comm, status);
}

void output_print(Output *output, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    if (output->stream && !output->error && vfprintf(output->stream, format, arguments) < 0)
        output->error = errno;
    va_end(arguments);
}

static void encode_group(Output *output) {
    static const char alphabet[] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    unsigned bits = 0;
    for (int i = 0; i < output->group_size; i++)
        bits |= (unsigned)output->group[i] << (16 - 8 * i);
    for (int i = 0; i < 4; i++)
        if (putc_unlocked(i <= output->group_size ? alphabet[bits >> (18 - 6 * i) & 63] : '=',
                          output->stream) == EOF)
            output->error = errno;
    output->group_size = 0;
}

void output_bytes(Output *output, const void *bytes, size_t size) {
    if (!output->stream || output->error)
        return;
    if (!output->base64 && fwrite(bytes, 1, size, output->stream) != size)
        output->error = errno;
    for (size_t i = 0; output->base64 && i < size; i++) {
        output->group[output->group_size++] = ((const unsigned char *)bytes)[i];
        if (output->group_size == 3)
            encode_group(output);
    }
}

void output_begin_base64(Output *output) {
    output->base64 = true;
}

void output_end_base64(Output *output) {
    if (output->group_size > 0)
        encode_group(output);
    output->base64 = false;
}

static void pass_on(Output *output, const char *bytes, int size) {
    if (output->stream)
        output_bytes(output, bytes, (size_t)size);
    else /* Synchronous, or rank 0 would have to buffer what every rank sends at once. */
        MPI_Ssend(bytes, size, MPI_BYTE, 0, PIECE_TAG, output->file.comm);
}

/* An empty piece ends a rank's rows. */
static void write_pieces_of(Output *output, int rank) {
    for (int size = 1; size > 0;) {
        MPI_Status status;
        MPI_Recv(output->buffer, PIECE_BYTES, MPI_BYTE, rank, PIECE_TAG, output->file.comm,
                 &status);
        MPI_Get_count(&status, MPI_BYTE, &size);
        output_bytes(output, output->buffer, (size_t)size);
    }
}

void output_rows(Output *output, LocalIndex count, RowWriter *write_row, const void *context) {
    for (int64_t done = 0; done < count;) {
        int64_t end[PIECES];
        int size[PIECES];
#pragma omp parallel for
        for (int piece = 0; piece < PIECES; piece++) {
            char *start = output->buffer + piece * PIECE_BYTES, *at = start;
            int64_t row = done + piece * PIECE_ROWS, limit = SMALLER(row + PIECE_ROWS, count);
            for (; row < limit && at - start <= PIECE_BYTES - MAX_ROW_BYTES; row++)
                at = write_row(at, context, (LocalIndex)row);
            end[piece] = row;
            size[piece] = (int)(at - start);
        }
        /* A piece that filled up early leaves a gap, so those after it are formatted again. */
        int64_t first = done;
        for (int piece = 0; piece < PIECES && done < count && done == first + piece * PIECE_ROWS;
             piece++) {
            if (size[piece] > 0)
                pass_on(output, output->buffer + piece * PIECE_BYTES, size[piece]);
            done = end[piece];
        }
    }
    if (!output->stream)
        pass_on(output, output->buffer, 0);
    for (int rank = 1; output->stream && rank < size_of(output->file.comm); rank++)
        write_pieces_of(output, rank);
}

Status output_close(Output *output) {
    if (output->stream && fclose(output->stream) != 0 && !output->error)
        output->error = errno;
    output->stream = NULL;
    return agree(output->file.comm,
                 output->error
                     ? FAILURE("%s: writing failed: %s", output->file.path, strerror(output->error))
                     : ANDIAMO_OK);
}

Status output_finish(Output *output) {
    TRY(output_close(output));
    return staged_commit(&output->file);
}

void output_release(Output *output) {
    if (output->stream)
        fclose(output->stream);
    staged_discard(&output->file);
    pool_release(&output->memory);
}

AndiamoStatus andiamo_write_text(MPI_Comm comm, const char *path, const char *text) {
    SCOPED(output_release) Output output = {0};
    TRY(output_open(&output, comm, path));
    if (output.stream)
        output_bytes(&output, text, strlen(text));
    return output_finish(&output);
}
