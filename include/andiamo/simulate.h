/* Projective Dynamics: implicit time steps of an elastic solid (tetrahedra) or of mass-spring cloth
 * (polygons). andiamo_solve runs the frames. Units are the caller's; any consistent set will do. */
#pragma once

#include "andiamo/problems.h"

/* A pin moves in straight lines from its start through its keyframes, and stays at the last. */
typedef struct AndiamoKeyframe {
    int64_t vertex;
    double time;
    double position[3];
} AndiamoKeyframe;

/* Any rank may list any of them. A vertex with keyframes is pinned, whether listed or not. */
typedef struct AndiamoPins {
    int64_t count;
    int64_t *vertices;
    int64_t keyframe_count;
    AndiamoKeyframe *keyframes;
} AndiamoPins;

/* Reads bare indices from path, and rows of "time index x y z" from keyframes_path. Either may be
 * NULL. */
ANDIAMO_API AndiamoStatus andiamo_pins_read(const AndiamoMesh *mesh, const char *path,
                                            const char *keyframes_path, int index_base,
                                            AndiamoPins *pins);

/* Only for pins that andiamo_pins_read filled. */
ANDIAMO_API void andiamo_pins_free(AndiamoPins *pins);

typedef struct AndiamoSimulateOptions {
    double time_step;
    double stiffness;   /* Of a unit of rest volume, or of an edge. */
    double density;     /* Mass of a unit of rest volume, or of rest area. */
    double vertex_mass; /* Added to each vertex. */
    double damping;     /* The share of its velocity that a vertex keeps in a frame. */
    double gravity[3];
    const AndiamoMesh *initial; /* The shape to start from; NULL for the rest shape. */
    double velocity[3];         /* Of every free vertex at the start. */

    double volume_weight;                /* Solids: resistance to a change of volume. */
    double bending_weight, shear_weight; /* Cloth; shear is the stiffness of a quad's diagonals. */
    bool hard_volume,
        hard_stretch; /* An incompressible solid; cloth whose edges keep their lengths. */

    AndiamoPins pins;
    int pin_box_count;
    const double *pin_boxes; /* Two opposite corners each; they pin the rest vertices within. */
    double pin_weight;       /* Of a penalty; 0 holds pins exactly. */

    double ground; /* Its height against gravity (along y without); -INFINITY for none. */
    int sphere_count;
    const double *spheres;       /* The centre and the radius of each. */
    const AndiamoMesh *obstacle; /* A closed surface, or NULL. */
    double contact_weight;       /* In units of a vertex's mass over the squared time step. */
    double friction;             /* Coulomb's coefficient. */
} AndiamoSimulateOptions;

ANDIAMO_API AndiamoSimulateOptions andiamo_default_simulate_options(void);
ANDIAMO_API AndiamoStatus andiamo_simulate_problem(const AndiamoMesh *mesh,
                                                   const AndiamoSimulateOptions *options,
                                                   AndiamoProblem **problem);
