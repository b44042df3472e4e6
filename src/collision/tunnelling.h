/* Finds where a point's path goes through a solid obstacle. A pull to the nearest point outside
 * would then bring it out on the far side. Local. */
#pragma once

#include "collision/broad_phase.h"
#include "mesh/obstacles.h"

typedef struct ObstacleTree {
    const Obstacles *obstacles;
    Tree tree;
    LocalIndex *triangles; /* By leaf. */
} ObstacleTree;

Status obstacle_tree_create(Pool *pool, const Obstacles *obstacles, ObstacleTree *tree);

/* Where the path enters the first obstacle that it tunnels through; a normal of 0 if there is none.
 */
Entry find_tunnel(const ObstacleTree *tree, Vec3 from, Vec3 to);
