/* The terms that keep a design while its faces are made flat. */
#pragma once

#include "model/builder.h"

/* Holds each vertex near its input position, and the rim, creases and corners more firmly.
 * Collective, as is the next. Both need the edges. */
Status add_design_closeness(Builder *builder);

/* Loose limits on how far the rim may drift, an edge may turn or shrink, and a face may turn. They
 * only act when the demand for flatness would otherwise break the design. */
Status add_design_limits(Builder *builder, double weight);
