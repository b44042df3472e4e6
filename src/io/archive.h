/* An HDF5 file of tables whose rows are spread over the ranks.
 *
 * Writing is collective. Rank 0 alone keeps the file's structure, in memory, and writes it in one
 * go; all ranks write their rows together, straight to their places. For reading every rank opens
 * the file for itself, so that a damaged file cannot leave ranks in different collective calls; the
 * reading functions are local. */
#pragma once

#include "base/index.h"
#include "io/archive_driver.h"
#include "io/shared_file.h"
#include "io/staged_file.h"

#include <hdf5.h>

typedef struct Archive {
    MPI_Comm comm;
    const char *path;
    StagedFile staged;
    SharedFile shared;
    ArchiveDriver driver;
    hid_t file;
    int64_t step_limit; /* If positive, a time series is read as if it had only so many steps. */
    uint64_t checksum;  /* Of the newest table so far. */
    bool silenced;      /* HDF5's own error printing is off until release. */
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

static inline size_t row_bytes(Rows rows) {
    size_t size = rows.type == BYTES ? 1 : rows.type == FLOATS ? sizeof(float) : sizeof(double);
    return size * (size_t)LARGER(rows.columns, 1);
}

void archive_release(Archive *archive);

/* Writing. Groups on the way to a name are created. archive_write adds rows of the newest table to
 * its checksum. */
Status archive_create(Archive *archive, MPI_Comm comm, const char *path);
Status archive_add_group(Archive *archive, const char *name);
Status archive_add_table(Archive *archive, Rows rows, GlobalIndex total_rows);
Status archive_write_table(Archive *archive, Rows rows, GlobalIndex total_rows, const void *values);
Status archive_write(Archive *archive, Rows rows, const void *values);
Status archive_set_integers(Archive *archive, const char *object, const char *attribute, int count,
                            const int64_t *values);
Status archive_set_reals(Archive *archive, const char *object, const char *attribute, int count,
                         const double *values);
Status archive_set_text(Archive *archive, const char *object, const char *attribute,
                        const char *text);

/* Closes the file and moves it into place. */
Status archive_commit(Archive *archive);

/* An empty table without a checksum, which grows by chunks as rows are put in it. */
Status archive_add_growing_table(Archive *archive, Rows rows, int64_t chunk_rows);

/* The table must keep all its chunks, or a kill could damage it. */
Status archive_shrink(Archive *archive, Rows rows, GlobalIndex total_rows);

/* Writes rows of any table, and leaves its checksum to the caller. */
Status archive_put(Archive *archive, Rows rows, const void *values);

/* 0 stands for none. */
Status archive_set_checksum(Archive *archive, const char *table, uint64_t checksum);

/* Opens a file of ours to put rows and to change attributes in place. */
Status archive_reopen(Archive *archive, MPI_Comm comm, const char *path);

/* Makes those changes visible, after the rows. driver_apply says what `durable` adds. */
Status archive_flush(Archive *archive, bool durable);

/* Waits until every rank's rows, and what has been flushed, are on the disk. */
Status archive_sync(Archive *archive);

/* This rank's share of a table's checksum: a sum, so that it does not depend on the rank count. */
uint64_t checksum_rows(Rows rows, const void *values);

static inline uint64_t total_checksum(MPI_Comm comm, uint64_t share) {
    MPI_Allreduce(MPI_IN_PLACE, &share, 1, MPI_UINT64_T, MPI_SUM, comm);
    return share;
}

/* Reading. archive_open is collective. */
Status archive_open(Archive *archive, MPI_Comm comm, const char *path);
bool archive_has(const Archive *archive, const char *name);

/* Fails unless the name is a table of numbers with that many columns. */
Status archive_count_rows(const Archive *archive, const char *name, int columns, GlobalIndex *rows);
Status archive_read(const Archive *archive, Rows rows, void *values);
Status archive_get_integers(const Archive *archive, const char *object, const char *attribute,
                            int count, int64_t *values);

Status archive_get_reals(const Archive *archive, const char *object, const char *attribute,
                         int count, double *values);

/* Checks every table under a group against its checksum. Collective. */
Status archive_verify(const Archive *archive, const char *group);

/* The same, but a table may lack a checksum. */
Status archive_verify_where_possible(const Archive *archive, const char *group);

/* Adds this rank's share of the checksum of stored rows, which all ranks name alike. */
Status archive_sum_rows(const Archive *archive, Rows rows, uint64_t *share);

/* The name of a group's member; false past the last. */
bool archive_member(const Archive *archive, const char *group, int index, char *name, size_t size);

/* Its place among the members of its group; 0 if the group does not record that. */
int64_t archive_creation_order(const Archive *archive, const char *name);
