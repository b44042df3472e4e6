/* A custom problem's constraints and forces, for checkpoints. */
#pragma once

#include "andiamo/custom.h"
#include "io/serializer.h"

/* Local. */
Status copy_custom_lists(Pool *pool, const AndiamoCustomOptions *options,
                         AndiamoCustomOptions *copy);
Status check_keepable(const AndiamoCustomOptions *options);

/* Replaces each mesh among a copy's parameters by its segments. Collective. */
Status gather_curves(Pool *pool, AndiamoCustomOptions *copy);

/* Under the serializer's group. The targets of closeness are state, and not among them. Collective.
 */
Status serialize_custom_lists(Serializer *serializer, AndiamoCustomOptions *options);

/* Gives a selection its own copy of its indices. Local. */
void copy_selection(Pool *pool, AndiamoSelection *selection);

/* Collective. */
Status serialize_selection(Serializer *serializer, AndiamoSelection *selection);
