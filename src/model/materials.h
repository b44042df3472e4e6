/* Bodies in physical units: solids, cloth and rods, by the kind of each cell. `cells` has each
 * cell's index, or -1 where it is degenerate or of another material. */
#pragma once

#include "andiamo/scene.h"
#include "model/builder.h"
#include "terms/time_step.h"

/* The ghosts that the bending of cloth needs. Before any other step. Collective. */
Status add_material_ghosts(Builder *builder);

/* After the pins: a cell that they hold whole is a clamp. Without a time step there is no damping.
 * Collective. */
Status add_material(Builder *builder, const AndiamoMaterial *material, const LocalIndex *cells,
                    const TimeStep *step);

/* On cloth, rods and the surface of solids. Collective. */
Status add_air_drag(Builder *builder, const AndiamoAir *air, const AndiamoMaterial *material,
                    const LocalIndex *cells, const TimeStep *step);

/* Cauchy's elastic stress in a cell that is not degenerate: xx, yy, zz, xy, yz, xz. That of cloth
 * or a rod is the mean over its section at rest. x includes the ghosts. Local. */
void find_stress(const Domain *domain, const AndiamoMaterial *material, LocalIndex cell,
                 const Vec3 *x, double stress[6]);
