/* The problems. Each is a sum of terms w/2 |A q - P|^2, P being the nearest feasible value of A q.
 * A weight of 0 turns its term off. A hard term is met exactly, and its weight is only the penalty
 * to start with. Once a problem is created, its arguments may be freed. */
#pragma once

#include "andiamo/mesh.h"

typedef struct AndiamoProblem AndiamoProblem;

typedef enum AndiamoProblemKind {
    ANDIAMO_PROBLEM_PLANARIZE,
    ANDIAMO_PROBLEM_WIREMESH,
    ANDIAMO_PROBLEM_DEFORM,
    ANDIAMO_PROBLEM_SIMULATE,
    ANDIAMO_PROBLEM_PARAMETERIZE,
    ANDIAMO_PROBLEM_CVT,
    ANDIAMO_PROBLEM_CUSTOM
} AndiamoProblemKind;

ANDIAMO_API void andiamo_problem_free(AndiamoProblem *problem);

/* Makes the faces of a polygon mesh flat, and keeps its area, rim, corners and creases. */
typedef struct AndiamoPlanarizeOptions {
    const AndiamoMesh *reference; /* The surface to stay near. Default NULL, for the mesh itself. */
    double planar_weight;         /* Each face against its best plane. Default 150. */
    double reference_weight;      /* Each vertex against the reference. Default 10. */
    double fair_weight;           /* Each vertex against its neighbours' mean. Default 1. */
    double relative_fair_weight;  /* Its offset from that mean against the input's. Default 10. */
    bool hard_planar, hard_reference; /* Default false. */

    /* The paper's energy alone, under which a design may shrink and slide. A solve with a target
     * energy makes any planarization free, as a target is a value of that energy. Default false. */
    bool free;
    /* Lets fair_weight straighten a design that is kept, which also shrinks it. Otherwise that
     * weight adds to relative_fair_weight. Default false. */
    bool smooth;
    /* The limit for every face: the distance between a quad's diagonals over their mean length.
     * Default 0: half of the input's worst, or no limit if free. */
    double flatness;
    int64_t pin_count;   /* Default 0. */
    const int64_t *pins; /* Vertices that stay, from 0. Any rank may list any of them. */
} AndiamoPlanarizeOptions;

ANDIAMO_API AndiamoPlanarizeOptions andiamo_default_planarize_options(void);
ANDIAMO_API AndiamoStatus andiamo_planarize_problem(const AndiamoMesh *mesh,
                                                    const AndiamoPlanarizeOptions *options,
                                                    AndiamoProblem **problem);

/* Gives all edges one length and keeps corner angles in a range. */
typedef struct AndiamoWiremeshOptions {
    const AndiamoMesh *reference; /* The surface to stay near. Default NULL, for the mesh itself. */
    double edge_length;           /* [length] Default 0, for the mean edge length. */
    double angle_range[2];        /* [degrees] The least and the greatest. Default 45, 135. */
    double edge_weight, angle_weight;           /* Default 100. */
    double reference_weight;                    /* Default 1. */
    bool hard_edge, hard_angle, hard_reference; /* Default false. */
    double fair_weight;                         /* Straightens the wires. Default 0. */
} AndiamoWiremeshOptions;

ANDIAMO_API AndiamoWiremeshOptions andiamo_default_wiremesh_options(void);
ANDIAMO_API AndiamoStatus andiamo_wiremesh_problem(const AndiamoMesh *mesh,
                                                   const AndiamoWiremeshOptions *options,
                                                   AndiamoProblem **problem);

/* Vertices held at targets. Any rank may list any of them. */
typedef struct AndiamoHandles {
    int64_t count;
    int64_t *vertices; /* From 0, in the order of the mesh file. */
    double *targets;   /* [length] x, y and z of each. */
} AndiamoHandles;

/* Reads rows of "index x y [z]", or bare indices whose targets are the rows of positions_path
 * (NULL otherwise). index_base is 0 or 1. */
ANDIAMO_API AndiamoStatus andiamo_handles_read(const AndiamoMesh *mesh, const char *path,
                                               const char *positions_path, int index_base,
                                               AndiamoHandles *handles);

/* Only for handles that andiamo_handles_read filled. */
ANDIAMO_API void andiamo_handles_free(AndiamoHandles *handles);

/* As-rigid-as-possible deformation of tetrahedra, of triangles in a plane z = constant, or of a
 * surface. */
typedef struct AndiamoDeformOptions {
    AndiamoHandles handles;     /* Default none. */
    const AndiamoMesh *initial; /* The shape to start from. Default NULL, for the rest shape. */
    double rigid_weight;        /* Each cell against its nearest rotation. Default 1. */
    /* Lets a flat mesh leave its plane, even if its handles and its start do not. Default false. */
    bool spatial;
} AndiamoDeformOptions;

ANDIAMO_API AndiamoDeformOptions andiamo_default_deform_options(void);
ANDIAMO_API AndiamoStatus andiamo_deform_problem(const AndiamoMesh *mesh,
                                                 const AndiamoDeformOptions *options,
                                                 AndiamoProblem **problem);

/* Gives new targets to handles, pins, or vertices under a closeness constraint, for the next solve.
 * Nothing is set up again. */
ANDIAMO_API AndiamoStatus andiamo_move_handles(AndiamoProblem *problem,
                                               const AndiamoHandles *handles);
