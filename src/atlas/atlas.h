/* Cuts a whole surface into charts and lays them flat, on one rank. This is where a
 * parameterization starts. */
#pragma once

#include "andiamo/parameterize.h"
#include "atlas/manifold.h"

typedef struct Atlas {
    Manifold manifold;
    LocalIndex opened_parts; /* That were closed or had handles, after the given seams. */
    double seam_length;
} Atlas;

/* The options' lists are whole, and within the surface. `texture` has the coordinates of each
 * corner, if the seams follow them. Messages do not name the surface. */
Status atlas_create(const AndiamoMeshPiece *surface, const AndiamoParameterizeOptions *options,
                    const Vec2 *texture, Atlas *atlas);

static inline void atlas_release(Atlas *atlas) {
    manifold_release(&atlas->manifold);
}
