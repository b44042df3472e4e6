/* The bytes of an input file. This is the one place that undoes compression and encodings. */
#pragma once

#include "base/pool.h"

/* The whole file, unpacked if it is gzip's, with a NUL after it. */
Status source_load(Pool *pool, const char *path, List *bytes);

/* Turns UTF-16 and UTF-32 into UTF-8, and drops a byte-order mark. */
Status source_decode(Pool *pool, const char *path, List *bytes);

/* The most that packed data may expand to. Meshes pack by less than a tenth of this. */
static inline int64_t most_unpacked_bytes(int64_t packed_bytes) {
    return (64 << 20) + 200 * packed_bytes;
}
