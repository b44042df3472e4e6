/* What engineers read off a scene: reactions, totals, and fields. All collective. */
#pragma once

#include "model/model.h"

/* The forces on the held vertices at x that the energy's terms account for. */
Status find_reactions(Model *model, const double *x);

/* Adds the row of the model's solution to its totals; frame 0 replaces them. Needs the reactions.
 */
Status record_totals(Model *model, int64_t frame);

/* Both, for a model that has not moved yet, or an equilibrium. Does nothing without a scene. */
Status record_rest(Model *model);

/* Adds the fields of the solution to a mesh that domain_to_mesh has made. */
Status store_body_fields(const Model *model, Mesh *mesh);

/* Whether a scene's results have a field of that name. Local. */
bool is_body_field(const char *name);

Status review_bodies(struct Review *review);
