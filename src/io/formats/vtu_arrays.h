/* The data arrays of VTK's XML formats. */
#pragma once

#include "io/scalars.h"
#include "io/scanner.h"

/* What holds for all arrays of a file. */
typedef struct Encoding {
    const char *path;
    bool big_endian, compressed;
    Scalar header_type;
    const char *appended, *end; /* After the underscore; NULL if there is no appended data. */
    bool appended_is_raw;
} Encoding;

typedef struct DataArray {
    const char *name; /* For messages; NULL until the file has it. */
    enum {
        AS_TEXT,
        AS_BASE64,
        APPENDED
    } form;
    Scalar type;
    int64_t offset, line;
    List text;
} DataArray;

/* Gives a list of doubles. */
Status decode_array(Pool *pool, const Encoding *encoding, DataArray *array, List *values);
