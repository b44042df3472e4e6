/* Bodies of real materials. They are placed and joined into one mesh, and each is a run of its
 * vertices and of its cells. Functions that return a status are collective. */
#pragma once

#include "andiamo/scene.h"
#include "mesh/mesh.h"

struct Serializer;

typedef struct Body {
    AndiamoMaterial material;
    double velocity[3];
    GlobalIndex first_vertex, vertex_count, first_cell, cell_count;
    const char *origin; /* Names it in messages. */
} Body;

typedef struct PinGroup {
    AndiamoPinGroup given; /* With a name and an origin. */
    int body;
} PinGroup;

/* It owns all that it points to, and is the same on every rank, but for the selections' indices. */
typedef struct Scene {
    Pool memory;
    int body_count, group_count, obstacle_count;
    Body *bodies;
    PinGroup *groups;
    AndiamoObstacle *obstacles; /* Their meshes are placed already. */
    AndiamoContact contact;
    bool is_implied; /* By the material in a simulation's options, which a checkpoint has anyway. */
} Scene;

/* With that many of each, all zeros. */
Status scene_allocate(MPI_Comm comm, int bodies, int groups, int obstacles, Scene **scene);

/* Checks the scene and copies it. The caller frees both results, also after a failure. */
Status scene_create(const AndiamoScene *given, Scene **scene, Mesh **mesh);

/* One body, with the options' material. */
Status scene_imply(const Mesh *mesh, const AndiamoSimulateOptions *options, Scene **scene);

/* Refuses the settings of a simulation that a material takes the place of. Local. */
Status scene_check_dynamics(const Scene *scene, const char *name,
                            const AndiamoSimulateOptions *options);

/* In the current group. `scene` is NULL if there is none. */
Status serialize_scene(struct Serializer *serializer, Scene **scene);

/* Accepts NULL. */
void scene_free(Scene *scene);

static inline void release_scene(Scene **scene) {
    scene_free(*scene);
}

/* The bodies of a vertex and of a cell, by their file indices. */
int scene_body_of(const Scene *scene, GlobalIndex vertex);
int scene_body_of_cell(const Scene *scene, GlobalIndex cell);
