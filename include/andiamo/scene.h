/* Scenes: solids, cloth and rods of real materials, among obstacles. docs/scenes.md describes them.
 * Any consistent units will do. All but the selections' indices is the same on every rank. */
#pragma once

#include "andiamo/custom.h"

/* Scales, then rotates about the origin, then translates. Zeros leave a mesh as it is. */
typedef struct AndiamoPlacement {
    double scale;        /* 0 stands for 1. */
    double rotate[4];    /* An axis, and degrees. */
    double translate[3]; /* [length] */
} AndiamoPlacement;

/* At time t it has turned by t × spin about the centre, and then moved by t × velocity. Zeros stand
 * still. */
typedef struct AndiamoMotion {
    double spin[4];     /* An axis, and degrees in a unit of time. */
    double centre[3];   /* In placed coordinates. */
    double velocity[3]; /* [length/time] */
} AndiamoMotion;

/* Holds vertices of one body exactly. A box is in placed coordinates, and indices count through all
 * bodies. */
typedef struct AndiamoPinGroup {
    AndiamoSelection selection;
    AndiamoMotion motion;
    const char *name; /* Of its reaction. NULL for "pins0", "pins1" and so on through the scene. */
    const char *origin; /* Begins any message about it: "scene.yaml:12", say. May be NULL. */
} AndiamoPinGroup;

typedef struct AndiamoBody {
    const AndiamoMesh *mesh; /* At rest. Tetrahedra are a solid, polygons cloth, and lines rods. */
    AndiamoMaterial material;
    AndiamoPlacement placement;
    double velocity[3]; /* At the start [length/time]. */
    int pin_count;
    const AndiamoPinGroup *pins;
    const char *origin;
} AndiamoBody;

typedef enum AndiamoObstacleShape {
    ANDIAMO_OBSTACLE_PLANE,
    ANDIAMO_OBSTACLE_SPHERE,
    ANDIAMO_OBSTACLE_MESH
} AndiamoObstacleShape;

typedef struct AndiamoObstacle {
    AndiamoObstacleShape shape;
    double plane[6];            /* A point, and the outward normal. */
    double sphere[4];           /* The centre, and the radius. */
    const AndiamoMesh *mesh;    /* Any polygons. */
    AndiamoPlacement placement; /* Of the mesh. */
    AndiamoMotion motion;
    const char *origin;
} AndiamoObstacle;

typedef struct AndiamoContact {
    double gap; /* Resting surfaces lie at most this far apart [length]. Default 0: it follows from
                   the meshes. */
    double friction; /* Coulomb's coefficient. Default 0.5. */
    bool enabled;    /* Default true. Without it, everything passes through everything. */
} AndiamoContact;

typedef struct AndiamoScene {
    int body_count;
    const AndiamoBody *bodies;
    int obstacle_count;
    const AndiamoObstacle *obstacles;
    AndiamoContact contact;
    const char *name; /* For messages. May be NULL. */
} AndiamoScene;

ANDIAMO_API AndiamoScene andiamo_default_scene(void);

/* The placed bodies, one after another: the rest shape that indices and results refer to. */
ANDIAMO_API AndiamoStatus andiamo_scene_mesh(const AndiamoScene *scene, AndiamoMesh **mesh);

/* The options add constraints and forces. Without their dynamics, the scene is solved for
 * equilibrium. The bodies and obstacles take the place of the dynamics' material, weights and
 * obstacles. */
ANDIAMO_API AndiamoStatus andiamo_scene_problem(const AndiamoScene *scene,
                                                const AndiamoCustomOptions *options,
                                                AndiamoProblem **problem);

/* Energies, momentum and the reactions on the pins: a row for each frame so far, from frame 0, or
 * one row for an equilibrium. It is the same on every rank, and lasts until the next solve. */
typedef struct AndiamoTotals {
    int column_count; /* 0 unless the problem has real materials. */
    const char *const *names;
    int64_t row_count;
    const double *values; /* Row by row. */
} AndiamoTotals;

ANDIAMO_API AndiamoTotals andiamo_get_totals(const AndiamoProblem *problem);
