/* atan2 in every lane. */
#pragma once

#include "base/lanes.h"

/* Within a few roundings, and 0 at the origin. */
INLINE Lanes lanes_atan2(Lanes y, Lanes x) {
    /* The series of atan(t) / t in t², economized by Chebyshev polynomials up to tan(π/8). */
    static const double series[] = {1.0,
                                    -0.33333333333328574,
                                    0.19999999998880624,
                                    -0.1428571418286124,
                                    0.11111106251209447,
                                    -0.09090774601216603,
                                    0.0768997355213338,
                                    -0.06640397080889007,
                                    0.0568915148219518,
                                    -0.04350236765267998,
                                    0.021160659406873446};
    Lanes low = lanes_min(lanes_abs(x), lanes_abs(y)), high = lanes_max(lanes_abs(x), lanes_abs(y));
    Mask turned = low > (M_SQRT2 - 1) * high;
    Lanes t = choose(turned, low - high, low) / (choose(turned, low + high, high) + 1e-300);
    Lanes angle = splat(series[COUNT_OF(series) - 1]);
    for (int k = COUNT_OF(series) - 2; k >= 0; k--)
        angle = angle * (t * t) + series[k];
    angle = angle * t + choose(turned, splat(M_PI_4), splat(0));
    angle = choose(lanes_abs(y) > lanes_abs(x), M_PI_2 - angle, angle);
    angle = choose(x < 0, M_PI - angle, angle);
    return choose(y < 0, -angle, angle);
}
