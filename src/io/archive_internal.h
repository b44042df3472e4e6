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

/* Locks fail on many cluster file systems, and would let a viewer stop a running job. */
hid_t unlocked_access(void);

/* Reads into target, or else writes from source. */
bool transfer_rows(hid_t table, Rows rows, const char *source, char *target);
