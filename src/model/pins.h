/* The pinned vertices that a rank owns, and where they are at any time. */
#pragma once

#include "model/builder.h"

typedef struct Pins {
    LocalIndex count;
    LocalIndex *vertices;
    int64_t *keyframe_start;
    AndiamoKeyframe *keyframes; /* By pin, and then by time. */
} Pins;

/* Hard pins become fixed vertices of the problem. Collective. */
Status pins_create(Builder *builder, const AndiamoSimulateOptions *options, Pins *pins);

Vec3 pin_position(const Pins *pins, LocalIndex pin, Vec3 start, double time);
