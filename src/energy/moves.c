#include "energy/moves.h"

#include "energy/projection_kernels.h"

#include <string.h>

enum {
    CHUNK_SLOTS = 256,
    MOST_SLOTS = MAX_CELL_SIZE * MAX_LANES
};

/* Whole batches, that stay in the first cache. */
static int chunk_length(const Slice *slice) {
    return (int)round_up(LARGER(CHUNK_SLOTS / slice->term->arity, 1), simd_lanes());
}

void find_block(const Slice *slice, int i, double *block) {
    const Term *term = slice->term;
    int width = term_data_count(term), lanes = simd_lanes();
    double data[MAX_DATA];
    if (i > 0 && width == 0)
        return;
    for (int k = 0; k < width; k++)
        data[k] = slice->data[slice_slot(lanes, i, k, width)];
    memset(block, 0, (size_t)(term->arity * term->arity) * sizeof *block);
    if (term->kind->constant_block)
        term->kind->constant_block(term, data, block);
}

/* Some whole batches of a slice, as a slice of their own on shifted copies of their vertices. */
typedef struct Chunk {
    Slice slice;
    int slots;
    LocalIndex indices[MOST_SLOTS];
    Double4 points[MOST_SLOTS];
} Chunk;

static void copy_chunk(const Slice *slice, int first, int length, const Double4 *points,
                       Chunk *chunk) {
    const Term *term = slice->term;
    int64_t start = (int64_t)first * term->arity;
    chunk->slice = (Slice){term, SMALLER(length, slice->count - first), chunk->indices,
                           slice->data + (int64_t)first * term_data_count(term),
                           .memos = (char *)slice->memos + (size_t)first * term->kind->memo_size};
    if (slice->shifts && !shifts_vertices(slice))
        chunk->slice.shifts = slice->shifts + start;
    int slots = chunk->slots = (int)round_up(chunk->slice.count, simd_lanes()) * term->arity;
    const LocalIndex *indices = slice->indices + start;
    const Double4 *shifts = shifts_vertices(slice) ? slice->shifts + start : NULL;
    for (int slot = 0; slot < slots; slot++)
        chunk->indices[slot] = slot;
    for (int slot = 0; shifts && slot < slots; slot++)
        chunk->points[slot] = points[indices[slot]] + shifts[slot];
    for (int slot = 0; !shifts && slot < slots; slot++)
        chunk->points[slot] = points[indices[slot]];
}

/* Gives the gradient by slot, for a chunk from element `first` on, and the number of slots. */
static int evaluate_chunk(const Slice *slice, int first, const Double4 *points, Double4 *gradient,
                          double *energy) {
    Chunk chunk;
    copy_chunk(slice, first, chunk_length(slice), points, &chunk);
    memset(gradient, 0, (size_t)chunk.slots * sizeof *gradient);
    *energy += slice->term->kind->evaluate(&chunk.slice, chunk.points, gradient);
    return chunk.slots;
}

bool has_hessian_for(const Slice *slice, Curvature curvature) {
    const TermKind *kind = slice->term->kind;
    if (curvature == LAPLACIAN_CURVATURE || curvature == OWN_CURVATURE)
        return curvature == OWN_CURVATURE && kind->reweighted;
    bool is_soft_projection = curvature == DIFFERENCED_CURVATURE && slice->term->weight > 0 &&
                              kind->role == CONSTRAINT && !kind->find_excess;
    return kind->hessian || ((shifts_vertices(slice) || is_soft_projection) && !kind->add_sums &&
                             !kind->calls_user && slice->term->arity <= MOST_DIFFERENCED_ARITY);
}

void find_batch_hessian(const Slice *slice, int first, const Double4 *points, Curvature curvature,
                        double length, double *blocks) {
    Chunk chunk;
    copy_chunk(slice, first, simd_lanes(), points, &chunk);
    memset(blocks, 0,
           (size_t)(9 * simd_lanes() * pair_index(slice->term->arity, 0)) * sizeof *blocks);
    if (slice->term->kind->hessian)
        slice->term->kind->hessian(
            &chunk.slice, chunk.points,
            curvature == DIFFERENCED_CURVATURE ? PROJECTED_CURVATURE : curvature, blocks);
    else
        SIMD_PICK(projection_kernels)->hessian(&chunk.slice, chunk.points, length, blocks);
}

double evaluate_shifted(const Slice *slice, const Double4 *points, Double4 *gradient) {
    Double4 own[MOST_SLOTS];
    double energy = 0;
    for (int first = 0; first < slice->count; first += chunk_length(slice)) {
        const LocalIndex *indices = &slice->indices[(int64_t)first * slice->term->arity];
        for (int slot = 0, slots = evaluate_chunk(slice, first, points, own, &energy); slot < slots;
             slot++)
            gradient[indices[slot]] += own[slot];
    }
    return energy;
}

static double dot(int count, const Vec3 *a, const Vec3 *b) {
    double sum = 0;
    for (int k = 0; k < count; k++)
        sum += vec3_dot(a[k], b[k]);
    return sum;
}

static void multiply(int count, const double *block, const Vec3 *vector, Vec3 *product) {
    for (int i = 0; i < count; i++) {
        Vec3 sum = vec3(0, 0, 0);
        for (int j = 0; j < count; j++)
            sum = vec3_add(sum, vec3_scale(vector[j], block[i * count + j]));
        product[i] = sum;
    }
}

static void load_constraint(const Slice *slice, int i, const Double4 *slots, Vec3 *vectors) {
    for (int k = 0; k < slice->term->arity; k++)
        vectors[k] = VEC3_OF(slots[vertex_slot(slice, i, k)]);
}

/* Conjugate gradients from 0 give the shortest solution, for most kinds in one step. They stop
 * short of the rounding errors, which lie in the block's null space. */
static void solve_block(int count, const double *block, Vec3 *residual, Vec3 *solution) {
    Vec3 direction[MAX_CELL_SIZE], product[MAX_CELL_SIZE];
    double squares = dot(count, residual, residual), enough = 1e-20 * squares, trace = 0;
    for (int k = 0; k < count; k++) {
        direction[k] = residual[k], solution[k] = vec3(0, 0, 0);
        trace += block[k * count + k];
    }
    for (int step = 0; step < count && squares > enough; step++) {
        multiply(count, block, direction, product);
        double curvature = dot(count, direction, product), last = squares;
        if (!(curvature > 1e-12 * trace * dot(count, direction, direction)))
            break;
        for (int k = 0; k < count; k++) {
            solution[k] = vec3_add(solution[k], vec3_scale(direction[k], last / curvature));
            residual[k] = vec3_sub(residual[k], vec3_scale(product[k], last / curvature));
        }
        squares = dot(count, residual, residual);
        for (int k = 0; k < count; k++)
            direction[k] = vec3_add(residual[k], vec3_scale(direction[k], squares / last));
    }
}

static Double4 *find_scalar_moves(Pool *pool, const Slice *slice, const Double4 *points) {
    int64_t room = round_up(slice->count, simd_lanes());
    Double4 *moves = NEW(pool, Double4, room * slice->term->arity);
    double *excess = NEW(pool, double, room);
    if (!moves || !excess)
        return NULL;
    slice->term->kind->find_excess(slice, points, excess);
    for (int i = 0; i < slice->count; i++)
        for (int k = 0; k < slice->term->arity; k++)
            moves[vertex_slot(slice, i, k)] = (Double4){excess[i], 0, 0, 0};
    return moves;
}

Double4 *find_moves(Pool *pool, const Slice *slice, const Double4 *points) {
    if (slice->term->kind->find_excess)
        return find_scalar_moves(pool, slice, points);
    Term unweighted = *slice->term;
    Slice copy = *slice;
    int arity = unweighted.arity;
    Double4 *moves = NEW(pool, Double4, round_up(slice->count, simd_lanes()) * arity);
    double *block = NEW(pool, double, (int64_t)arity *arity);
    if (!moves || !block)
        return NULL;
    unweighted.weight = 1;
    copy.term = &unweighted;
    for (int first = 0; first < slice->count; first += chunk_length(slice))
        evaluate_chunk(&copy, first, points, &moves[(int64_t)first * arity], &(double){0});
    for (int i = 0; i < slice->count; i++) {
        Vec3 gradient[MAX_CELL_SIZE], move[MAX_CELL_SIZE];
        find_block(slice, i, block);
        load_constraint(slice, i, moves, gradient);
        solve_block(arity, block, gradient, move);
        for (int k = 0; k < arity; k++)
            moves[vertex_slot(slice, i, k)] = DOUBLE4_OF(move[k]);
    }
    return moves;
}

double shift_energy(Pool *pool, const Slice *slice) {
    int arity = slice->term->arity;
    double *block = NEW(pool, double, (int64_t)arity *arity), sum = 0;
    for (int i = 0; block && i < slice->count; i++) {
        Vec3 shift[MAX_CELL_SIZE], product[MAX_CELL_SIZE];
        find_block(slice, i, block);
        load_constraint(slice, i, slice->shifts, shift);
        multiply(arity, block, shift, product);
        sum += dot(arity, shift, product);
    }
    return slice->term->weight * sum / 2;
}
