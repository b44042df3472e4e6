/* What reading and writing an archive share. */
#pragma once

#include "base/pool.h"
#include "io/archive.h"

#define CHECKSUM_ATTRIBUTE "Checksum"

static inline void close_id(const hid_t *id) {
    if (*id > 0)
        H5Idec_ref(*id);
}

#define SCOPED_ID SCOPED(close_id) hid_t

static inline hid_t native_type(ValueType type) {
    return type == REALS    ? H5T_NATIVE_DOUBLE
           : type == FLOATS ? H5T_NATIVE_FLOAT
           : type == BYTES  ? H5T_NATIVE_UINT8
                            : H5T_NATIVE_INT64;
}

void archive_begin(Archive *archive, MPI_Comm comm, const char *path);

/* Reads so many rows and columns into target, or else writes them from source. The table has one
 * dimension or two. */
bool transfer_block(hid_t table, ValueType type, GlobalIndex first_row, const hsize_t shape[2],
                    const void *source, void *target);
