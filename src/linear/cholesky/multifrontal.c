/* Each supernode sums its columns of the matrix and its children's updates into a dense front,
 * eliminates its columns, and leaves an update for its parent. Only the fronts and the pending
 * updates are ever held in double precision. */
#include "linear/cholesky/multifrontal.h"

#include "linear/cholesky/kernels.h"

#include <string.h>

typedef struct Job {
    const Sparse *matrix;
    const Structure *structure;
    const Schedule *schedule;
    FactorSettings settings;
    Factor *factor;
    /* An update is a packed lower triangle by columns. Children come just before their parent, so
     * each share keeps its updates on a stack. */
    double **stacks;         /* By share. */
    int64_t *update_offsets; /* By supernode. */
} Job;

typedef struct Workspace {
    double *front, *pivots, *packed, *diagonal;
    LocalIndex *places;   /* In the front, by position. */
    LocalIndex *relative; /* In the front, for a child's rows. */
    float *unrounded;     /* A panel's values, in a compact factor. */
    bool indefinite;
} Workspace;

static int64_t front_stride(int64_t size) {
    return round_up(size, 2 * (int64_t)LARGER(simd_lanes(), 4));
}

static int64_t update_size(const Supernode *supernode) {
    return (int64_t)supernode->height * (supernode->height + 1) / 2;
}

static double *update_of(const Job *job, LocalIndex supernode) {
    return job->stacks[job->schedule->share_of[supernode]] + job->update_offsets[supernode];
}

/* Returns the stack's greatest height. */
static int64_t plan_stack(const Job *job, int share) {
    const Schedule *schedule = job->schedule;
    const Supernode *supernodes = job->structure->supernodes;
    int64_t top = 0, highest = 0;
    for (int64_t turn = schedule->share_start[share]; turn < schedule->share_start[share + 1];
         turn++) {
        LocalIndex index = schedule->sequence[turn];
        for (LocalIndex child = supernodes[index].child; child >= 0;
             child = supernodes[child].sibling)
            if (schedule->share_of[child] == share)
                top -= update_size(&supernodes[child]);
        job->update_offsets[index] = top;
        top += update_size(&supernodes[index]);
        highest = LARGER(highest, top);
    }
    return highest;
}

static void add_columns(const Job *job, const Supernode *supernode, const Front *front,
                        Workspace *space) {
    const Sparse *matrix = job->matrix;
    for (LocalIndex j = 0; j < supernode->width; j++) {
        LocalIndex row = job->structure->order[supernode->first + j];
        double *column = front->values + j * front->stride;
        for (int64_t k = matrix->start[row]; k < matrix->start[row + 1]; k++) {
            LocalIndex position = job->structure->positions[matrix->columns[k]];
            if (position >= supernode->first + j)
                column[space->places[position]] += matrix->values[k];
        }
        space->diagonal[j] = job->settings.diagonal ? job->settings.diagonal[row] : column[j];
    }
}

static void add_update(const Supernode *child, const double *update, const Front *front,
                       Workspace *space) {
    LocalIndex *relative = space->relative, height = child->height;
    for (LocalIndex i = 0; i < height; i++)
        relative[i] = space->places[child->below[i]];
    for (LocalIndex j = 0; j < height; update += height - j, j++) {
        double *column = front->values + relative[j] * front->stride;
        for (LocalIndex i = j; i < height; i++)
            column[relative[i]] += update[i - j];
    }
}

static void keep_update(const Front *front, double *update) {
    for (int j = front->width; j < front->size; update += front->size - j, j++)
        memcpy(update, front->values + j * front->stride + j,
               (size_t)(front->size - j) * sizeof *update);
}

static void factor_supernode(const Job *job, int64_t turn, bool parallel, Workspace *space) {
    const Supernode *supernodes = job->structure->supernodes;
    LocalIndex index = job->schedule->sequence[turn];
    const Supernode *supernode = &supernodes[index];
    int size = supernode->width + supernode->height;
    Front front = {space->front, space->pivots,     space->packed,   front_stride(size),
                   size,         supernode->width,  space->diagonal, job->settings.null_pivot,
                   parallel,     &space->indefinite};
    for (int j = 0; j < size + GROUP_COLUMNS; j++) {
        int64_t top = LARGER(j - GROUP_COLUMNS, 0) & -2 * MAX_LANES;
        memset(front.values + j * front.stride + top, 0,
               (size_t)(front.stride - top) * sizeof(double));
    }
    for (LocalIndex j = 0; j < supernode->width; j++)
        space->places[supernode->first + j] = j;
    for (LocalIndex i = 0; i < supernode->height; i++)
        space->places[supernode->below[i]] = supernode->width + i;

    add_columns(job, supernode, &front, space);
    for (LocalIndex child = supernode->child; child >= 0; child = supernodes[child].sibling)
        add_update(&supernodes[child], update_of(job, child), &front, space);
    const FrontKernels *kernels = SIMD_PICK(front_kernels);
    Factor *factor = job->factor;
    Panel *panel = &factor->panels[turn];
    kernels->eliminate(&front, panel, factor->compact ? space->unrounded : panel->values,
                       factor->inverse_pivots);
    if (factor->compact)
        kernels->round(space->unrounded, panel);
    keep_update(&front, update_of(job, index));
}

/* False if memory ran out. */
static bool factor_share(const Job *job, int share, bool parallel) {
    SCRATCH(scratch);
    const Schedule *schedule = job->schedule;
    int64_t first = schedule->share_start[share], end = schedule->share_start[share + 1];
    int64_t largest = 0, most_unrounded = 0;
    for (int64_t turn = first; turn < end; turn++) {
        const Supernode *supernode = &job->structure->supernodes[schedule->sequence[turn]];
        largest = LARGER(largest, supernode->width + supernode->height);
        if (job->factor->compact)
            most_unrounded = LARGER(most_unrounded, panel_value_count(&job->factor->panels[turn]));
    }
    Workspace space = {NEW(&scratch, double, front_stride(largest) * (largest + GROUP_COLUMNS)),
                       NEW(&scratch, double, largest),
                       NEW(&scratch, double, front_stride(largest) * PACKED_COLUMNS),
                       NEW(&scratch, double, largest),
                       NEW(&scratch, LocalIndex, job->structure->size),
                       NEW(&scratch, LocalIndex, largest),
                       NEW(&scratch, float, most_unrounded),
                       false};
    if (scratch.refused_bytes)
        return false;
    FLUSH_DENORMALS_IN_SCOPE;
    for (int64_t turn = first; turn < end; turn++)
        factor_supernode(job, turn, parallel, &space);
    if (space.indefinite) {
#pragma omp atomic write
        job->factor->indefinite = true;
    }
    if (end > first) {
        LocalIndex last = schedule->sequence[end - 1];
        int64_t top = job->update_offsets[last] + update_size(&job->structure->supernodes[last]);
        pool_shrink(job->stacks[share], (size_t)top * sizeof(double));
    }
    return true;
}

static bool factor_phase(const Job *job, int phase) {
    int threads = job->schedule->threads;
    if (schedule_is_serial(job->schedule, phase))
        return factor_share(job, phase * threads, threads > 1);
    bool succeeded = true;
#pragma omp parallel for schedule(static, 1) reduction(&& : succeeded)
    for (int thread = 0; thread < threads; thread++)
        succeeded = factor_share(job, phase * threads + thread, false) && succeeded;
    return succeeded;
}

/* The updates of the roots are among the kept rows. */
static Status export_schur(const Job *job) {
    const Structure *structure = job->structure;
    for (LocalIndex index = 0; index < structure->supernode_count; index++) {
        const Supernode *root = &structure->supernodes[index];
        const double *value = update_of(job, index);
        if (root->parent >= 0 || root->height == 0)
            continue;
        SparseEntry *entry =
            EXTEND(job->settings.schur_memory, job->settings.schur, SparseEntry, update_size(root));
        if (!entry)
            return pool_status(job->settings.schur_memory);
        for (LocalIndex j = 0; j < root->height; j++)
            for (LocalIndex i = j; i < root->height; i++)
                *entry++ = (SparseEntry){structure->order[root->below[i]],
                                         structure->order[root->below[j]], *value++};
    }
    return ANDIAMO_OK;
}

Status factor_numerically(const Sparse *matrix, const Structure *structure,
                          const Schedule *schedule, FactorSettings settings, Factor *factor) {
    SCRATCH(scratch);
    factor->indefinite = false;
    int shares = schedule->phase_count * schedule->threads;
    Job job = {matrix,
               structure,
               schedule,
               settings,
               factor,
               NEW(&scratch, double *, shares),
               NEW(&scratch, int64_t, structure->supernode_count)};
    TRY(pool_status(&scratch));
    for (int share = 0; share < shares; share++)
        job.stacks[share] = NEW(&scratch, double, plan_stack(&job, share));
    TRY(pool_status(&scratch));
    for (int phase = 0; phase < schedule->phase_count; phase++)
        if (!factor_phase(&job, phase))
            return FAILURE("out of memory in the factorization; try multigrid");
    return export_schur(&job);
}
