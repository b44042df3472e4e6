/* Closeness constraints. Hard ones fix their vertices; soft ones have targets that can move. */
#pragma once

#include "io/serializer.h"
#include "model/custom/selector.h"

/* This rank's part of a soft constraint. */
typedef struct Closeness {
    int term;          /* -1 if it has none of the vertices. */
    Selected vertices; /* Owned. */
    Vec3 *targets;     /* One for each. */
    Anchors anchors;
} Closeness;

/* Collective. */
Status add_closeness(Selector *selector, const AndiamoConstraint *constraint, Term term);

/* Both take an item for each owned vertex, and are local. A target of NaN leaves the old one. */
void mark_closeness(const Model *model, bool *marks);
void move_closeness_targets(Model *model, const Vec3 *targets);

/* Under the serializer's group, in a problem of any kind. Collective. */
Status serialize_closeness_targets(Serializer *serializer, Model *model);
