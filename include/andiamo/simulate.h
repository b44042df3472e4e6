/* Projective Dynamics: implicit time steps of an elastic solid (tetrahedra) or of mass-spring cloth
 * (polygons). andiamo_solve runs the frames. Units are the caller's; any consistent set will do. */
#pragma once

#include "andiamo/problems.h"

/* A pin moves in straight lines from its start through its keyframes, and stays at the last. */
typedef struct AndiamoKeyframe {
    int64_t vertex;
    double time;        /* [time] Since frame 0. */
    double position[3]; /* [length] */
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

/* The defaults are those within AndiamoSimulateOptions. */
typedef struct AndiamoMaterial {
    double young;     /* Young's modulus [force/area]. Default 0: none. */
    double poisson;   /* Poisson's ratio, from 0 to 0.499. Default 0.3. */
    double density;   /* For every kind of cell [mass/volume]. Default 0: none. */
    double thickness; /* Cloth needs it [length]. Default 0. */
    double radius;    /* Rods need it [length]. Default 0. */
    double damping;   /* The viscosity over the stiffness [time]. Default 0. */
    /* The most that cloth and rods stretch: 0.05 for 5%. Default 0: no limit. */
    double strain_limit;
} AndiamoMaterial;

typedef struct AndiamoAir {
    double wind[3]; /* [length/time] Default 0, 0, 0. */
    double density; /* [mass/volume] Default 0: no air. */
    double drag;    /* The drag coefficient. Default 1. */
} AndiamoAir;

typedef enum AndiamoIntegrator {
    ANDIAMO_INTEGRATOR_EULER, /* Backward Euler, which damps all motion. */
    ANDIAMO_INTEGRATOR_BDF2   /* Of the second order. */
} AndiamoIntegrator;

/* NULL past the last value. */
ANDIAMO_API const char *andiamo_integrator_name(AndiamoIntegrator integrator);

typedef struct AndiamoSimulateOptions {
    double time_step; /* [time] Between frames. Default 1/30. */
    /* [force/area; cloth: force/length] Of a unit of rest volume, or of an edge. Default 1000. */
    double stiffness;
    double density;     /* [mass/volume; cloth: mass/area] Of the rest shape. Default 1. */
    double vertex_mass; /* [mass] Added to each vertex. Default 0. */
    double damping;     /* The share of its velocity that a vertex keeps in a frame. Default 1. */
    double gravity[3];  /* [length/time^2] Default 0, -9.8, 0. */
    const AndiamoMesh *initial; /* The shape to start from. Default NULL, for the rest shape. */
    double velocity[3]; /* [length/time] Of every free vertex at the start. Default 0, 0, 0. */

    double volume_weight;  /* [force/area] A solid's resistance to a change of volume. Default 0. */
    double bending_weight; /* [energy] A cloth's resistance to folding. Default 0. */
    double shear_weight;   /* [force/length] The stiffness of a quad's diagonals. Default 0. */
    bool hard_volume;      /* An incompressible solid. Default false. */
    bool hard_stretch;     /* Cloth whose edges keep their lengths. Default false. */

    AndiamoPins pins;  /* Default none. */
    int pin_box_count; /* Default 0. */
    const double
        *pin_boxes;    /* [length] Two opposite corners each; pins the rest vertices within. */
    double pin_weight; /* [force/length] Of a penalty. Default 0, which holds pins exactly. */

    /* [length] Its height against gravity (along y without). Default -INFINITY, for none. */
    double ground;
    int sphere_count;            /* Default 0. */
    const double *spheres;       /* [length] The centre and the radius of each. */
    const AndiamoMesh *obstacle; /* A closed surface. Default NULL. */
    double contact_weight;       /* [vertex mass/time step^2] Default 100. */
    double friction;             /* Coulomb's coefficient. Default 0.5. */

    AndiamoIntegrator integrator; /* Default euler. */
    /* With a Young's modulus, it takes the place of `stiffness` and the weights. If its density is
     * 0, `density` stands in, by volume. */
    AndiamoMaterial material;
    AndiamoAir air; /* Only for such a material, or a scene. */
    /* The body collides with itself, and never intersects itself or the obstacles, as in a scene.
     * Default false. */
    bool self_collision;
} AndiamoSimulateOptions;

ANDIAMO_API AndiamoSimulateOptions andiamo_default_simulate_options(void);
ANDIAMO_API AndiamoStatus andiamo_simulate_problem(const AndiamoMesh *mesh,
                                                   const AndiamoSimulateOptions *options,
                                                   AndiamoProblem **problem);
