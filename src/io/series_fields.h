/* A mesh's fields in a time series, beside its points and velocities. Each has a table of values,
 * and one of the row at which each step begins. All collective.
 *
 * The functions that take `share` add this rank's share of the checksum of all these rows. */
#pragma once

#include "io/archive.h"
#include "mesh/mesh.h"

#define STEPS "/VTKHDF/Steps"

enum {
    CHUNK_STEPS = 256 /* Of the tables with one row for each step. */
};

/* The rows in a chunk of a table that grows by that many in each step. */
int64_t series_chunk_rows(Rows table, int64_t rows_in_a_step);

Status series_add_fields(Archive *archive, const Mesh *mesh);

/* Writes the mesh's values, or else that step of `source`, which may be NULL. */
Status series_put_fields(Archive *archive, const Archive *source, const Mesh *mesh, int64_t step,
                         uint64_t *share);

/* Of the fields that the file has. The mesh gives only the counts. */
Status series_sum_fields(const Archive *archive, const Mesh *mesh, int64_t first_step,
                         int64_t steps, uint64_t *share);
