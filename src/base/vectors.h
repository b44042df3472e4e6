/* Short vectors whose layout is the same under every instruction set. */
#pragma once

#include "base/vec3.h"

/* x, y, z and a zero: a point that moves in one instruction. */
typedef double Double4 __attribute__((vector_size(32), aligned(32), may_alias));
typedef float Float4 __attribute__((vector_size(16), aligned(16), may_alias));

typedef float Float8 __attribute__((vector_size(32), aligned(32), may_alias));

#define VEC3_OF(double4) vec3((double4)[0], (double4)[1], (double4)[2])
#define DOUBLE4_OF(vector) ((Double4){(vector).x, (vector).y, (vector).z, 0})
