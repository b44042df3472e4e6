/* Each edge against the mean length of them all. That mean minimizes the energy, so the gradient
 * may take it as a constant. */
#include "terms/batch.h"

enum {
    LENGTH,
    COUNT,
    SUMS
};

INLINE Lanes shifted_length(const Slice *slice, Batch batch, const Double4 *points) {
    return length3(side_of(batch, 1, points)) + shift_of(slice, batch);
}

static void add_sums(const Slice *slice, const Double4 *points, double *sums) {
    Lanes total = {0};
    FOR_EACH_BATCH(batch, slice, 2, 0)
        total += choose(is_element(slice, batch), shifted_length(slice, batch, points), splat(0));
    sums[LENGTH] += lanes_sum(total);
    sums[COUNT] += slice->count;
}

static double mean_length(const Term *term) {
    return term->sums[LENGTH] / term->sums[COUNT];
}

static double evaluate(const Slice *slice, const Double4 *points, Double4 *gradient) {
    Lanes energy = {0};
    FOR_EACH_BATCH(batch, slice, 2, 0) {
        Lanes shift = shift_of(slice, batch);
        Lanes3 force = pull_to_length(side_of(batch, 1, points), mean_length(slice->term) - shift,
                                      batch.weight, &energy);
        energy -= batch.weight * shift * shift;
        push_vertex(batch, 1, gradient, force);
        push_vertex(batch, 0, gradient, negate3(force));
    }
    return lanes_sum(energy) / 2;
}

static void find_excess(const Slice *slice, const Double4 *points, double *excess) {
    FOR_EACH_BATCH(batch, slice, 2, 0)
        store_lanes(&excess[batch.first],
                    shifted_length(slice, batch, points) - mean_length(slice->term));
}

static Status set_up(Term *term, const TermSetup *setup) {
    term->sum_count = SUMS;
    return ANDIAMO_OK;
}

const TermKind SIMD_NAME(equal_length_term) = {.name = "equal_length",
                                               .stencil = EACH_EDGE,
                                               .set_up = set_up,
                                               .unordered = true,
                                               .add_sums = add_sums,
                                               .evaluate = evaluate,
                                               .constant_block = difference_block,
                                               .find_excess = find_excess};
