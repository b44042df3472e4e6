/* Paths along which a flat chart might be cut, and the search for the promising ones. */
#pragma once

#include "atlas/paths.h"

/* It starts on the boundary. */
typedef struct Cut {
    int64_t first; /* Among the list's halfedges. */
    LocalIndex count;
    bool is_through; /* It also ends there. */
    double length;
    double gain; /* What it promises. */
} Cut;

typedef struct CutList {
    List cuts, halfedges;
} CutList;

static inline Cut *cut_at(const CutList *list, int64_t i) {
    return (Cut *)list->cuts.items + i;
}

static inline const LocalIndex *halfedges_of(const CutList *list, const Cut *cut) {
    return (const LocalIndex *)list->halfedges.items + cut->first;
}

/* Vertex i of a cut, from 0 to its count. */
static inline LocalIndex cut_vertex(const Halfedges *mesh, const LocalIndex *halfedges,
                                    LocalIndex i) {
    return i == 0 ? mesh->origins[halfedges[0]] : target_of(mesh, halfedges[i - 1]);
}

/* The triangles on the left of a cut at one of its vertices run counterclockwise from the halfedge
 * that leaves, up to the one that arrives. Either may be -1, at an end. */
#define FOR_EACH_ON_LEFT(spoke, mesh, arriving, leaving_or_none)                                   \
    for (LocalIndex(spoke) = (leaving_or_none) >= 0 ? (leaving_or_none)                            \
                                                    : (mesh)->leaving[target_of(mesh, arriving)];  \
         (spoke) >= 0; (spoke) = previous_of(spoke) == (arriving) ? -1 : turn_left(mesh, spoke))

void append_cut(Pool *pool, CutList *list, Cut cut, const LocalIndex *halfedges);

/* The shortest paths from the boundary of one chart after another, and the forces across them. */
typedef struct CutSearch {
    Pool memory; /* Also of the lists that it fills. */
    const Halfedges *mesh;
    const Charts *charts;
    Paths paths;
    Vec2 *forces; /* On each corner, from its triangle. */
    struct PathEnd *path_ends;
    List tips, necks;
} CutSearch;

Status cut_search_create(const Halfedges *mesh, const Charts *charts, CutSearch *search);
Status search_chart(CutSearch *search, const Chart *chart);

static inline void cut_search_release(CutSearch *search) {
    pool_release(&search->memory);
}

/* Both add to a list, for the chart that was searched last. The first takes the paths that carry
 * the most stress for their length, well apart. The second takes those across the narrows. */
Status list_stressed_cuts(CutSearch *search, int most, CutList *list);
Status list_necks(CutSearch *search, CutList *list);

/* Adds the cut along the chart's most distorted edge, if it has any to cut. */
Status list_worst_cut(CutSearch *search, const Chart *chart, CutList *list);

/* A rough estimate of a cut's gain, from the stress along it. Only its order means anything. */
double stress_across(const CutSearch *search, const CutList *list, const Cut *cut);

/* Whether a cut leaves two charts. */
static inline bool separates(const Halfedges *mesh, const Charts *charts, const Cut *cut,
                             const LocalIndex *halfedges) {
    return cut->is_through && charts->loops[cut_vertex(mesh, halfedges, 0)] ==
                                  charts->loops[cut_vertex(mesh, halfedges, cut->count)];
}
