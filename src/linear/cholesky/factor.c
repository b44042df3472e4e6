/* Lays out a factor for its solves, and runs them. */
#include "linear/cholesky/factor.h"

#include "linear/cholesky/kernels.h"
#include "linear/cholesky/multifrontal.h"

#include <math.h>
#include <omp.h>

/* A factor that comes from memory in every solve is read faster if it has 16 bits a value.
 * B is then still symmetric and definite. Its error grows as the square root of the condition
 * number, to about a hundredth at this limit. */
static const double most_compact_condition = 1e5;

enum {
    FEWEST_COMPACT_VALUES = 1 << 22 /* A smaller factor stays in the caches. */
};

/* K is a sum of blocks that do not resist a translation, and of weights that hold single vertices.
 * The latter are the sums of its rows, and the least of them bounds the eigenvalues from below. */
static bool is_well_conditioned(const Sparse *matrix, const bool *kept) {
    double least_sum = INFINITY, largest = 0;
#pragma omp parallel for schedule(static) reduction(min : least_sum) reduction(max : largest)
    for (LocalIndex row = 0; row < matrix->row_count; row++) {
        double sum = 0;
        for (int64_t k = matrix->start[row]; k < matrix->start[row + 1]; k++) {
            sum += matrix->values[k];
            largest = LARGER(largest, matrix->values[k]);
        }
        if (!kept || !kept[row])
            least_sum = SMALLER(least_sum, sum);
    }
    return largest < most_compact_condition * least_sum;
}

/* One more panel marks the end of the values. */
static Status allocate_panels(Factor *factor, const Sparse *matrix, FactorSettings settings) {
    const Structure *structure = &factor->structure;
    const Schedule *schedule = &factor->schedule;
    LocalIndex count = structure->supernode_count;
    Panel *panels = factor->panels = NEW_ZEROED(&factor->memory, Panel, count + 1);
    TRY(pool_status(&factor->memory));
    int64_t values = 0, strips = 0, tallest = 0;
    for (LocalIndex turn = 0; turn < count; turn++) {
        const Supernode *supernode = &structure->supernodes[schedule->sequence[turn]];
        panels[turn].first = supernode->first;
        panels[turn].width = supernode->width;
        panels[turn].strips =
            (LocalIndex)divide_up(supernode->width + supernode->height, strip_rows());
        values += panel_value_count(&panels[turn]);
        strips += panels[turn].strips;
        tallest = LARGER(tallest, panels[turn].strips);
    }
    factor->compact = values >= FEWEST_COMPACT_VALUES && !settings.changing &&
                      is_well_conditioned(matrix, settings.kept);
    int64_t value_size = factor->compact ? sizeof(int16_t) : sizeof(float);
    panels[0].values = NEW(&factor->memory, char, values *value_size);
    panels[0].rows = NEW(&factor->memory, LocalIndex, strips * strip_rows());
    factor->buffer_floats = round_up(3 * tallest * strip_rows(), 1024);
    factor->buffers = NEW(&factor->memory, float, factor->buffer_floats * factor->threads);
    factor->inverse_pivots = NEW(&factor->memory, float, structure->eliminated);
    TRY(pool_status(&factor->memory));
    for (LocalIndex turn = 0; turn < count; turn++) {
        panels[turn + 1].values =
            (char *)panels[turn].values + panel_value_count(&panels[turn]) * value_size;
        panels[turn + 1].rows = panels[turn].rows + (int64_t)panels[turn].strips * strip_rows();
    }
    return ANDIAMO_OK;
}

/* slots maps a position to a slot, which is the share's if it is not below the share's first. */
static Status index_share(Factor *factor, const Structure *structure, const Schedule *schedule,
                          int index, LocalIndex *slots) {
    Share *share = &factor->shares[index];
    bool alone = schedule_is_serial(schedule, index / schedule->threads);
    List targets = {0};
    for (LocalIndex turn = share->first_panel; turn < share->first_panel + share->panel_count;
         turn++) {
        const Supernode *supernode = &structure->supernodes[schedule->sequence[turn]];
        LocalIndex *row = factor->panels[turn].rows;
        for (LocalIndex j = 0; j < supernode->width; j++)
            *row++ = supernode->first + j;
        for (LocalIndex i = 0; i < supernode->height; i++) {
            LocalIndex position = supernode->below[i];
            bool own = alone || (position < structure->eliminated &&
                                 schedule->share_of[structure->supernode_of[position]] == index);
            if (!own && slots[position] < share->first_slot) {
                slots[position] = share->first_slot + share->slot_count++;
                APPEND(&factor->memory, &targets, LocalIndex, position);
            }
            *row++ = own ? position : slots[position];
        }
        while (row < factor->panels[turn + 1].rows)
            *row++ = share->first_slot - 1;
    }
    share->slot_targets = targets.items;
    return pool_status(&factor->memory);
}

static Status index_shares(Factor *factor, const Structure *structure, const Schedule *schedule) {
    enum {
        GAP = 8
    }; /* Keeps the slots of two threads out of one cache line. */
    SCRATCH(scratch);
    int count = factor->phase_count * factor->threads;
    LocalIndex *slots = NEW_ZEROED(&scratch, LocalIndex, factor->size), end = factor->size;
    factor->shares = NEW(&factor->memory, Share, count);
    TRY(pools_status(&scratch, &factor->memory));
    for (int index = 0; index < count; index++) {
        const int64_t *start = &schedule->share_start[index];
        factor->shares[index] = (Share){.first_panel = (LocalIndex)start[0],
                                        .panel_count = (LocalIndex)(start[1] - start[0]),
                                        .first_slot = end + GAP};
        TRY(index_share(factor, structure, schedule, index, slots));
        end += GAP + factor->shares[index].slot_count;
    }
    factor->work = NEW_ZEROED(&factor->memory, Float4, end);
    return pool_status(&factor->memory);
}

static Status analyse(Factor *factor, const Sparse *matrix, FactorSettings settings, Pool *pool) {
    factor->size = matrix->row_count;
    factor->threads = omp_get_max_threads();
    TRY(structure_analyse(pool, matrix, settings.kept, settings.changing, &factor->structure));
    TRY(schedule_create(pool, &factor->structure, factor->threads, &factor->schedule));
    factor->phase_count = factor->schedule.phase_count;
    factor->positions = NEW(&factor->memory, LocalIndex, factor->size);
    TRY(allocate_panels(factor, matrix, settings));
    memcpy(factor->positions, factor->structure.positions,
           (size_t)factor->size * sizeof(LocalIndex));
    return ANDIAMO_OK;
}

Status factor_compute(Factor *factor, const Sparse *matrix, FactorSettings settings) {
    SCRATCH(scratch);
    if (factor->analysed)
        return factor_numerically(matrix, &factor->structure, &factor->schedule, settings, factor);
    TRY(analyse(factor, matrix, settings, settings.changing ? &factor->memory : &scratch));
    TRY(factor_numerically(matrix, &factor->structure, &factor->schedule, settings, factor));
    factor->analysed = settings.changing;
    return index_shares(factor, &factor->structure, &factor->schedule);
}

void factor_release(Factor *factor) {
    pool_release(&factor->memory);
}

static void solve_share(const Factor *factor, const Share *share, bool forward) {
    FLUSH_DENORMALS_IN_SCOPE;
    const SolveKernels *kernels = SIMD_PICK(solve_kernels);
    Float4 *slots = &factor->work[share->first_slot];
    slots[-1] = (Float4){0};
    for (LocalIndex i = 0; i < share->slot_count; i++)
        slots[i] = forward ? (Float4){0} : factor->work[share->slot_targets[i]];
    float *buffer =
        factor->buffers + (share - factor->shares) % factor->threads * factor->buffer_floats;
    (forward ? kernels->forward : kernels->backward)(factor, share, buffer);
}

static void solve_phase(const Factor *factor, int phase, bool forward) {
    const Share *shares = &factor->shares[phase * factor->threads];
    if (factor->threads == 1 || shares[1].panel_count == 0) {
        solve_share(factor, shares, forward);
        return;
    }
#pragma omp parallel for schedule(static, 1)
    for (int thread = 0; thread < factor->threads; thread++)
        solve_share(factor, &shares[thread], forward);
}

void factor_forward(Factor *factor) {
    for (int phase = 0; phase < factor->phase_count; phase++) {
        solve_phase(factor, phase, true);
        const Share *share = &factor->shares[phase * factor->threads];
        for (int thread = 0; thread < factor->threads; thread++, share++)
            for (LocalIndex i = 0; i < share->slot_count; i++)
                factor->work[share->slot_targets[i]] += factor->work[share->first_slot + i];
    }
}

void factor_backward(Factor *factor) {
    for (int phase = factor->phase_count - 1; phase >= 0; phase--)
        solve_phase(factor, phase, false);
}
