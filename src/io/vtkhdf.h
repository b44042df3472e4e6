/* The native format: a VTKHDF unstructured grid of one piece, and our own group beside it. */
#pragma once

#include "io/archive.h"
#include "mesh/mesh.h"

/* Of everything under /Andiamo. A reader takes every version up to its own. */
enum {
    FORMAT_VERSION = 1
};

static inline const char *vtkhdf_field_group(Location location) {
    return location == ON_VERTICES ? "/VTKHDF/PointData" : "/VTKHDF/CellData";
}

/* All collective. */

/* Everything but the points and the fields. */
Status vtkhdf_write_cells(Archive *archive, const Mesh *mesh);
Status vtkhdf_write_mesh(Archive *archive, const Mesh *mesh);

/* Of a time series, the last frame. */
Status vtkhdf_read_mesh(const Archive *archive, Mesh *mesh);
