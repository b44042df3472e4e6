/* An HDF5 file of tables whose rows are spread over the ranks.
 *
 * Writing goes through parallel HDF5 and is collective. For reading every rank opens the file for
 * itself, so that a damaged file cannot leave ranks in different collective calls; the reading
 * functions are local. */
#pragma once

#include "base/index.h"
#include "io/staged_file.h"

#include <hdf5.h>

typedef struct Archive {
    MPI_Comm comm;
    const char *path;
    StagedFile staged;
    hid_t file;
    uint64_t claimed_bytes;
    bool silenced; /* HDF5's own error printing is off until release. */
    H5E_auto2_t error_printer;
    void *error_printer_data;
} Archive;

typedef enum ValueType {
    REALS,    /* double */
    FLOATS,   /* float */
    INTEGERS, /* int64_t */
    BYTES     /* uint8_t */
} ValueType;

/* A run of rows of the table at `name`. With 0 columns the table has one dimension. */
typedef struct Rows {
    const char *name;
    ValueType type;
    int columns;
    GlobalIndex first;
    int64_t count;
} Rows;

void archive_release(Archive *archive);

/* Writing. Groups on the way to a name are created. */
Status archive_create(Archive *archive, MPI_Comm comm, const char *path);
Status archive_add_group(Archive *archive, const char *name);
Status archive_add_table(Archive *archive, Rows rows, GlobalIndex total_rows);
Status archive_write(Archive *archive, Rows rows, const void *values);
Status archive_set_integers(Archive *archive, const char *object, const char *attribute, int count,
                            const int64_t *values);
Status archive_set_text(Archive *archive, const char *object, const char *attribute,
                        const char *text);

/* Closes the file and moves it into place. */
Status archive_commit(Archive *archive);

/* Reading. archive_open is collective. */
Status archive_open(Archive *archive, MPI_Comm comm, const char *path);
bool archive_has(const Archive *archive, const char *name);
bool archive_has_attribute(const Archive *archive, const char *object, const char *attribute);

/* Fails unless the name is a table of numbers with that many columns. */
Status archive_count_rows(const Archive *archive, const char *name, int columns, GlobalIndex *rows);
Status archive_read(const Archive *archive, Rows rows, void *values);
Status archive_get_integers(const Archive *archive, const char *object, const char *attribute,
                            int count, int64_t *values);

/* The name of a group's member; false past the last. */
bool archive_member(const Archive *archive, const char *group, int index, char *name, size_t size);
