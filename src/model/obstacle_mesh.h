/* A model's obstacles as one mesh of polygons, for showing them. docs/contact.md has its fields. */
#pragma once

#include "model/model.h"

#define OBSTACLE_FIELD "obstacle"
#define UNBOUNDED_FIELD "unbounded"

typedef struct ObstacleMesh {
    const Model *model;
    Mesh *mesh;
    Vec3 *rest;
    Vec3 centre; /* Of the bodies at rest. A plane shows as a square about its nearest point. */
    bool moves;
} ObstacleMesh;

/* The model has obstacles. Collective. */
Status obstacle_mesh_create(const Model *model, ObstacleMesh *obstacles);

/* Fills in the points at a time, in the mesh's slabs. Local. */
void obstacle_mesh_place(const ObstacleMesh *obstacles, double time, Vec3 *points);

void obstacle_mesh_release(ObstacleMesh *obstacles);
