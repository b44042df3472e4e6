#include "report/record.h"

#include "io/numbers.h"

#include <zlib.h>

/* With no '<' in it, no name can end the script that it stands in. */
void record_text(Record *record, const char *key, const char *text) {
    output_print(record->output, ",\"%s\":\"", key);
    for (const unsigned char *at = (const unsigned char *)text; *at; at++)
        if (*at < ' ' || strchr("\"\\<", *at))
            output_print(record->output, "\\u%04x", *at);
        else
            output_bytes(record->output, at, 1);
    output_print(record->output, "\"");
}

/* Not by printf, whose decimal point is the host program's. */
static void put_number(Output *output, double value) {
    char text[40], *end = put_real(text, isfinite(value) ? value : 0);
    output_bytes(output, text, (size_t)(end - text));
}

void record_real(Record *record, const char *key, double value) {
    output_print(record->output, ",\"%s\":", key);
    put_number(record->output, value);
}

void record_reals(Record *record, const char *key, int64_t count, const double *values) {
    output_print(record->output, ",\"%s\":[", key);
    for (int64_t i = 0; i < count; i++) {
        output_bytes(record->output, ",", i > 0);
        put_number(record->output, values[i]);
    }
    output_print(record->output, "]");
}

/* The block gets each difference in zigzag form, seven bits to a byte. */
void record_integers(Record *record, const char *key, int64_t count, int stride,
                     const int64_t *values) {
    output_print(record->output, ",\"%s\":{\"at\":%" PRId64 ",\"count\":%" PRId64 ",\"stride\":%d}",
                 key, record->block.count, count, stride);
    for (int64_t i = 0; record->output->stream && i < count; i++) {
        int64_t difference = values[i] - (i >= stride ? values[i - stride] : 0);
        uint64_t bits = (uint64_t)(difference < 0 ? -2 * difference - 1 : 2 * difference);
        for (; bits > 127; bits >>= 7)
            APPEND(&record->memory, &record->block, unsigned char, (unsigned char)(bits | 128));
        APPEND(&record->memory, &record->block, unsigned char, (unsigned char)bits);
    }
}

static Status compress_block(Record *record, unsigned char **packed, uLongf *size) {
    *size = compressBound((uLong)record->block.count);
    *packed = NEW(&record->memory, unsigned char, (int64_t)*size);
    TRY(pool_status(&record->memory));
    return compress(*packed, size, record->block.items, (uLong)record->block.count) == Z_OK
               ? ANDIAMO_OK
               : FAILURE("out of memory for compressing a report");
}

Status record_finish(Record *record, MPI_Comm comm) {
    unsigned char *packed = NULL;
    uLongf size = 0;
    TRY_COLLECTIVE(comm, compress_block(record, &packed, &size));
    output_print(record->output, ",\"block\":\"");
    output_begin_base64(record->output);
    output_bytes(record->output, packed, size);
    output_end_base64(record->output);
    output_print(record->output, "\"");
    return ANDIAMO_OK;
}
