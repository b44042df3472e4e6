/* Both passes go chunk by chunk, so that what they use more than once stays in the first cache. */
#include "methods/history_kernels.h"

#include "base/lanes.h"

/* A chunk of a double-precision vector. The last is copied, to pad it. */
INLINE const double *chunk_of(const double *vector, int64_t offset, int64_t size, double *padded) {
    if (size - offset >= HISTORY_CHUNK)
        return vector + offset;
    memset(padded, 0, HISTORY_CHUNK * sizeof *padded);
    return memcpy(padded, vector + offset, (size_t)(size - offset) * sizeof *padded);
}

/* Each also asks for the same place in the next chunk. A pass takes turns among a dozen vectors,
 * which the processor's own prefetching does not follow. */
INLINE Lanes stream_doubles(const double *source) {
    __builtin_prefetch(source + HISTORY_CHUNK);
    return load_lanes(source);
}

INLINE Lanes stream_floats(const float *source) {
    __builtin_prefetch(source + HISTORY_CHUNK);
    return load_widened(source);
}

static void combine(const History *history, const Combination *step, int64_t first, int64_t end,
                    Proposal proposal) {
    for (int64_t offset = first * HISTORY_CHUNK; offset < end * HISTORY_CHUNK;
         offset += HISTORY_CHUNK) {
        double sum[HISTORY_CHUNK];
        const double *correction = chunk_of(proposal.at_x.correction, offset, history->size, sum);
        for (int i = 0; i < HISTORY_CHUNK; i += LANES)
            store_lanes(sum + i, step->z * stream_doubles(correction + i));
        for (int pair = 0; pair < history->products.count; pair++) {
            const float *s = history->steps[pair] + offset, *u = history->changes[pair] + offset;
            double of_s = step->s[pair], of_u = step->u[pair];
            if (of_s == 0 && of_u == 0)
                continue;
            for (int i = 0; i < HISTORY_CHUNK; i += LANES)
                store_lanes(sum + i, load_lanes(sum + i) + of_s * stream_floats(s + i) +
                                         of_u * stream_floats(u + i));
        }
        for (int i = 0; proposal.step && i < HISTORY_CHUNK; i += LANES)
            store_narrowed(proposal.step + offset + i, load_lanes(sum + i));
        int64_t count = SMALLER(HISTORY_CHUNK, history->size - offset);
        const double *x = proposal.x + offset;
        double *trial = proposal.trial + offset;
        for (int i = 0; i + LANES <= count; i += LANES) {
            __builtin_prefetch(trial + i + HISTORY_CHUNK, 1);
            store_lanes(trial + i, stream_doubles(x + i) + load_lanes(sum + i));
        }
        for (int64_t i = count & -LANES; i < count; i++)
            trial[i] = x[i] + sum[i];
        if (!proposal.gradient)
            continue;
        const double *gradient = chunk_of(proposal.at_x.gradient, offset, history->size, sum);
        for (int i = 0; i < HISTORY_CHUNK; i += LANES)
            store_narrowed(proposal.gradient + offset + i, stream_doubles(gradient + i));
    }
}

INLINE void add_products(const float *stored, const double *first_probe, const double *second_probe,
                         double sums[2]) {
    Lanes first[4] = {0}, second[4] = {0};
    for (int i = 0; i < HISTORY_CHUNK; i += 4 * LANES)
        for (int k = 0; k < 4; k++) {
            Lanes values = stream_floats(stored + i + k * LANES);
            first[k] += values * load_lanes(first_probe + i + k * LANES);
            second[k] += values * load_lanes(second_probe + i + k * LANES);
        }
    sums[0] += lanes_sum(first[0] + first[1] + (first[2] + first[3]));
    sums[1] += lanes_sum(second[0] + second[1] + (second[2] + second[3]));
}

static void observe(const History *history, int pairs, int64_t first, int64_t end, Sample now,
                    const double *last_correction, Sums *sums) {
    bool energy = history->metric == ENERGY;
    int64_t size = history->size;
    Lanes zz = {0}, zg = {0};
    for (int64_t offset = first * HISTORY_CHUNK; offset < end * HISTORY_CHUNK;
         offset += HISTORY_CHUNK) {
        double padded[3][HISTORY_CHUNK], change[HISTORY_CHUNK];
        const double *z = chunk_of(now.correction, offset, size, padded[0]);
        const double *g = chunk_of(now.gradient, offset, size, padded[1]);
        const double *old_z = pairs ? chunk_of(last_correction, offset, size, padded[2]) : z;
        const double *probe = energy ? g : z;
        float *newest = pairs ? history->changes[pairs - 1] + offset : NULL;
        for (int i = 0; i < HISTORY_CHUNK; i += LANES) {
            zz += load_lanes(z + i) * load_lanes(z + i);
            zg += stream_doubles(z + i) * stream_doubles(g + i);
            if (!newest)
                continue;
            Lanes y = load_lanes(g + i) - load_widened(newest + i);
            store_narrowed(newest + i, load_lanes(z + i) - stream_doubles(old_z + i));
            if (energy)
                store_lanes(change + i, y);
            else
                store_lanes(change + i, load_widened(newest + i));
        }
        for (int pair = 0; pair < pairs; pair++) {
            add_products(history->changes[pair] + offset, probe, change, sums->pairs[pair].u);
            if (energy)
                add_products(history->steps[pair] + offset, probe, change, sums->pairs[pair].s);
        }
    }
    sums->zz = lanes_sum(zz);
    sums->zg = lanes_sum(zg);
}

const HistoryKernels SIMD_NAME(history_kernels) = {combine, observe};
