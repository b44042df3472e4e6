/* What lies around each owned vertex of a domain, and its edges. */
#pragma once

#include "partition/domain.h"

/* Rows of a domain's vertices. */
typedef struct RowList {
    LocalIndex count;
    int common_size; /* 0 if the rows differ, and only then is there start. */
    const int64_t *start;
    const LocalIndex *vertices;
    const LocalIndex *cells; /* One for each row, -1 to leave it out; may be NULL. */
} RowList;

static inline int64_t row_start(const RowList *rows, LocalIndex row) {
    return rows->common_size ? (int64_t)row * rows->common_size : rows->start[row];
}

static inline RowList rows_of_cells(const Domain *domain, const LocalIndex *cells) {
    return (RowList){domain->cell_count, domain->common_size, domain->cell_start, domain->corners,
                     cells};
}

/* For each owned vertex, the far ends of the cell edges that meet in it: for each corner, the next
 * and the previous vertex of a polygon, the other three of a tetrahedron, or the other end of a
 * line. Those of polygons come first. */
typedef struct Stars {
    int64_t *start;
    const int64_t *polygon_end;
    LocalIndex *spokes;
} Stars;

/* Cells that are -1 in `cells`, which may be NULL, are left out. */
Status stars_create(Pool *pool, const Domain *domain, const LocalIndex *cells, Stars *stars);

typedef struct Edges {
    LocalIndex count;
    LocalIndex (*ends)[2]; /* The first end is owned. */
    int64_t total;         /* Over all ranks, as the next two. */
    int64_t lone_total;    /* Edges of exactly one polygon. */
    double mean_length;
} Edges;

/* Each edge once, on the rank that owns its lower-numbered end. Collective. */
Status edges_create(Pool *pool, const Domain *domain, const Stars *stars, Edges *edges);
