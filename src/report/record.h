/* One run on the page: JSON, whose long arrays stand apart in one compressed block. page/record.js
 * reads it. Only rank 0's arguments count. */
#pragma once

#include "base/vec3.h"
#include "io/output.h"

typedef struct Record {
    Output *output;
    Pool memory;
    List block; /* unsigned char */
    int drawing_count;
} Record;

static inline void record_release(Record *record) {
    pool_release(&record->memory);
}

/* These write a comma, the key and the value. */
void record_text(Record *record, const char *key, const char *text);
void record_real(Record *record, const char *key, double value);
void record_reals(Record *record, const char *key, int64_t count, const double *values);

/* It packs best if each value is near the one `stride` places before it. */
void record_integers(Record *record, const char *key, int64_t count, int stride,
                     const int64_t *values);

/* Writes the block as the last key. Collective. */
Status record_finish(Record *record, MPI_Comm comm);
