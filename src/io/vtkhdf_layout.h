/* Where a VTKHDF file keeps a mesh: in any number of data sets, each of any number of parts, and in
 * the last step if it has several.
 *
 * The stored points and cells are those of all parts, one part after another. */
#pragma once

#include "io/vtk_cells.h"
#include "io/vtkhdf.h"

#define GHOST_FLAGS "vtkGhostType"

typedef struct Dataset {
    MemberName group;
    int64_t creation_order;
    int64_t step;                   /* Negative unless it is a time series. */
    GlobalIndex first[2], count[2]; /* Of the stored points and cells, by Location. */
    GlobalIndex row[2];             /* Where those begin in the data set's tables. */
} Dataset;

/* The cells of one topology in one part. */
typedef struct CellRun {
    int64_t dataset;
    const char *subgroup; /* Within the data set; may be empty. */
    int type;             /* Of all; VTK_EMPTY if the table Types has each one's. */
    GlobalIndex first, count, corner_count;
    GlobalIndex cell_row, offset_row, corner_row;
    GlobalIndex first_point, point_count;
} CellRun;

typedef struct Layout {
    Pool memory;
    const Archive *archive;
    List datasets;    /* Dataset */
    List runs;        /* CellRun */
    List part_starts; /* GlobalIndex: each part's first stored point. */
    GlobalIndex totals[2];
    Slab slabs[2]; /* The stored points and cells that this rank reads. */
} Layout;

/* Collective. */
Status layout_read(Layout *layout, const Archive *archive, const char *group);

void layout_release(Layout *layout);

/* These read this rank's slab, and are local. */
Status layout_read_points(const Layout *layout, Vec3 *points);
Status layout_read_field(const Layout *layout, Location location, const char *name, int columns,
                         ValueType type, void *values);

/* Whether every data set has a row of that name for each point or cell. With 0 columns, a row is a
 * plain number. Local. */
bool layout_has_field(const Layout *layout, Location location, const char *name, int columns);

/* How stored points become vertices. Both arrays are NULL if they are the same. */
typedef struct Joining {
    GlobalIndex vertex_count;
    GlobalIndex *vertices; /* Of this rank's stored points. */
    GlobalIndex *sources;  /* The first stored point of each vertex in this rank's slab. */
} Joining;

/* Makes one vertex of the copies that several parts have of a point. Collective. */
Status join_parts(const Layout *layout, const Vec3 *points, Pool *pool, Joining *joining);

/* This rank's stored cells, with corners that count the stored points. */
typedef struct StoredCells {
    uint8_t *types;
    int64_t *start;
    GlobalIndex *corners;
} StoredCells;

/* Local. Cells that are only copies of another part's get the type of an empty cell. */
Status read_stored_cells(const Layout *layout, Pool *pool, StoredCells *cells);

/* Gives an empty mesh its slabs and cells, with strips as triangles and polylines as lines.
 * `sources` gets the stored cell of each, or NULL if they are the same. All arrays are in the
 * mesh's pool. Collective. */
Status adopt_cells(const Layout *layout, StoredCells cells, GlobalIndex vertex_count, Mesh *mesh,
                   GlobalIndex **sources);
