/* A surface on its way to the plane. The model's domain is the surface as it has been cut, and its
 * definition keeps the uncut one, if that has other vertices. All collective. */
#pragma once

#include "atlas/flatten.h"
#include "atlas/packing.h"
#include "model/builder.h"
#include "partition/triangles.h"

/* The boundary, which is small, so that every rank has all of it. */
typedef struct Boundary {
    Outline outline;
    LocalIndex vertex_count;
    GlobalIndex *numbers; /* Of its vertices, in the domain. */
    Vec2 *x;              /* Their places, and then those of a trial. */
    List known;           /* The pairs of the barrier term. */
    TermSet set;
} Boundary;

typedef struct Flattening {
    Triangles triangles; /* Counterclockwise in the plane. */
    Parts parts;
    LocalIndex *groups; /* Of each part, in the outline. The anchored ones share group 0. */
    bool is_anchored;
    double area, mean_edge_length;
    Boundary boundary;
    Placement *placements; /* Of each group. */
    bool is_packed;        /* Whether they are the packing of the boundary at packed_x. */
    Vec2 *packed_x;
} Flattening;

/* Its start comes from coarser meshes, and a factor of its Hessian would be dear. */
static inline bool is_large_flattening(double vertices) {
    return vertices > MOST_FACTORED_VERTICES;
}

/* A surface that is ready to be solved. */
typedef struct CutSurface {
    Pool memory;
    Mesh *mesh;    /* NULL if the input will do. */
    Mesh *surface; /* The input with its faces turned, if the mesh has other vertices. */
    Vec3 *start;   /* In the mesh's slabs. */
    AndiamoHandles anchors;
    double seam_length;
} CutSurface;

/* Rank 0 gathers the surface, and makes its atlas. */
Status cut_surface(const Mesh *mesh, const AndiamoParameterizeOptions *options, CutSurface *cut);
void cut_surface_release(CutSurface *cut);

/* `start` has the ghosts. */
Status boundary_create(Model *model, const List *wings, const Vec2 *start);

/* Brings the boundary's places up to date. */
void boundary_gather(const Model *model, const double *x);

/* Adds the term and the hooks that keep the boundary from crossing itself. */
void add_barrier(Builder *builder);
Status drop_barrier(Model *model);

/* Finds the placements that move the charts apart. Only the solution is packed. */
Status place_charts(const Model *model, const double *x);
Status lay_out_charts(const Model *model, const double *x, Vec3 *points);

/* The length on the surface of a unit of the last layout. Local. */
static inline double flattening_unit(const Model *model) {
    return 1 / vec2_length(((const Flattening *)model->data)->placements->turn);
}

Status review_charts(struct Review *review);
