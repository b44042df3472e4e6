/* Answers collision queries for collision_queries.py. A query on standard input is a 0 for a vertex
 * and a face or a 1 for two edges, and then four points at time 0 and at time 1. */
#include "collision/narrow_phase.h"

#include <stdio.h>
#include <stdlib.h>

int main(void) {
    if (simd_select(getenv("ANDIAMO_SIMD")) != ANDIAMO_OK)
        return 1;
    struct {
        double kind;
        Vec3 from[4], to[4];
    } query;
    while (fread(&query, sizeof query, 1, stdin) == 1) {
        SweptVertex vertices[4];
        Pair pair = {.kind = query.kind == 0 ? VERTEX_FACE : EDGE_EDGE};
        for (int k = 0; k < 4; k++) {
            vertices[k] = (SweptVertex){.from = query.from[k], .to = query.to[k]};
            pair.vertices[k] = &vertices[k];
        }
        SIMD_PICK(narrow_phase)->sweep(&pair, 1, 0);
        putchar(pair.time < 1 ? '1' : '0');
    }
    return 0;
}
