/* A vertex against its closest point on the Surface in context. Its violation is the distance. */
#include "mesh/surface.h"
#include "terms/batch.h"

static void stiffness(const Term *term, const double *parameters, double *block) {
    (void)term, (void)parameters;
    block[0] = 1;
}

/* Returns how many offsets it found, from constraint `first` on. */
static int find_chunk(const Run *run, int first, const Double4 *points,
                      Double4 offsets[MAX_QUERIES]) {
    int count = SMALLER(MAX_QUERIES, run->count - first);
    SIMD_NAME(surface_kernels)
        .find_offsets(run->term->context, points, run->indices + first, count,
                      (SurfaceMemo *)run->memos + first, offsets, NULL);
    return count;
}

static double evaluate(const Run *run, const Double4 *points, Double4 *gradient) {
    Double4 offsets[MAX_QUERIES], squares = {0};
    double weight = run->term->weight;
    for (int first = 0; first < run->count; first += MAX_QUERIES)
        for (int i = 0, count = find_chunk(run, first, points, offsets); i < count; i++) {
            gradient[run->indices[first + i]] += weight * offsets[i];
            squares += offsets[i] * offsets[i];
        }
    return weight * (squares[0] + squares[1] + squares[2]) / 2;
}

static void measure(const Run *run, const Double4 *points, Violation *violations) {
    Double4 offsets[MAX_QUERIES];
    for (int first = 0; first < run->count; first += MAX_QUERIES)
        for (int i = 0, count = find_chunk(run, first, points, offsets); i < count; i++) {
            double distance = vec3_length(vec3(offsets[i][0], offsets[i][1], offsets[i][2]));
            violations[first + i] = (Violation){distance, distance};
        }
}

const ConstraintKind SIMD_NAME(reference_kind) = {.memo_size = sizeof(SurfaceMemo),
                                                  .stiffness = stiffness,
                                                  .evaluate = evaluate,
                                                  .measure = measure};
