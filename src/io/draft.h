/* A whole mesh on one rank, as a reader of a sequential format collects it. */
#pragma once

#include "io/scanner.h"
#include "mesh/mesh.h"

typedef struct Draft {
    Pool memory;
    CellKind kind;                /* Of the cells that are being added. */
    List points;                  /* Vec3 */
    List cell_ends;               /* int64_t, into corners */
    List cell_kinds;              /* uint8_t */
    List corners;                 /* GlobalIndex */
    ObjAttributes obj_attributes; /* Only its lists, which are whole. */
} Draft;

/* Reads a point into a new vertex. */
Status draft_scan_vertex(Draft *draft, Scanner *scanner, int dimension);

/* Adds a vertex from binary data. */
Status draft_add_vertex(Draft *draft, const Scanner *scanner, Vec3 point);

/* For formats in which only the cells of the highest dimension count: drops those of a lower one,
 * and says whether to add such a cell. */
bool draft_wants(Draft *draft, CellKind kind);

/* Adds a corner to the open cell. The file numbers its `count` vertices from `base`. */
Status draft_add_corner(Draft *draft, const Scanner *scanner, int64_t index, int base,
                        int64_t count);

/* Reads that many corners, and ends the cell. */
Status draft_scan_cell(Draft *draft, Scanner *scanner, int64_t size, int base);

Status draft_end_cell(Draft *draft, const Scanner *scanner);

/* Removes the marked cells; the others keep their order. */
void draft_drop_cells(Draft *draft, const bool *marks);

/* Spreads rank 0's draft over the ranks of an empty mesh. Collective. */
Status draft_distribute(Draft *draft, Mesh *mesh);

void draft_release(Draft *draft);
