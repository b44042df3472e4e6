/* Measured by the constant block C, the Hessian H of half a squared distance has the eigenvalue 1
 * across the feasible set. Along the set it has the distance times the set's curvature, which is
 * small and of either sign. So H C⁻¹ H is the Gauss-Newton matrix, and the size of the remainder
 * says how much of C must be added to stand for the curvature. */
#include "energy/projection_kernels.h"

#include "energy/moves.h"
#include "terms/batch.h"

enum {
    MOST_COORDINATES = 3 * MOST_DIFFERENCED_ARITY
};

/* In units of the element's size. H is taken this far from the set, clear of the kink at the border
 * of an inequality, by differences over this step. */
static const double clearance = 1e-3, difference_step = 1e-7;

/* Shares of C: of the remainder's size, and what every element gets, so that no move is free. */
static const double curvature_share = 0.5, least_share = 1e-7;

/* Shares of C for a limit that is not reached, and so has no Hessian. They keep a step from running
 * far into it. A loose limit has a lower penalty, and can afford more. */
static const double unreached_share = 1e-3, loose_unreached_share = 0.03;

/* Of C's trace. It makes C definite, and is far over the square of the differences' error. */
static const double regularization = 1e-7;

typedef Lanes Block[MOST_DIFFERENCED_ARITY][MOST_DIFFERENCED_ARITY];
typedef Lanes Coordinates[MOST_COORDINATES];

typedef struct Elements {
    Slice slice; /* At a weight of 1. */
    int arity;
    Double4 *points;
    Block block;
    Block factor;     /* Cholesky's, with the inverses on its diagonal. */
    Lanes eigenvalue; /* A typical one of the block's that are not 0. */
} Elements;

static void load_blocks(Elements *elements) {
    int arity = elements->arity;
    double block[MOST_DIFFERENCED_ARITY * MOST_DIFFERENCED_ARITY];
    for (int lane = 0; lane < LANES; lane++) {
        find_block(&elements->slice, lane, block);
        for (int a = 0; a < arity; a++)
            for (int b = 0; b < arity; b++)
                elements->block[a][b][lane] = block[a * arity + b];
    }
}

static void factor_blocks(Elements *elements) {
    Lanes trace = {0}, squares = {0};
    for (int a = 0; a < elements->arity; a++) {
        trace += elements->block[a][a];
        for (int b = 0; b < elements->arity; b++)
            squares += elements->block[a][b] * elements->block[a][b];
    }
    elements->eigenvalue = choose(trace > 0, squares / trace, splat(1));
    Lanes shift = choose(trace > 0, regularization * trace, splat(1));
    for (int a = 0; a < elements->arity; a++)
        for (int b = 0; b <= a; b++) {
            Lanes sum = elements->block[a][b];
            for (int k = 0; k < b; k++)
                sum -= elements->factor[a][k] * elements->factor[b][k];
            if (b < a)
                elements->factor[a][b] = sum * elements->factor[b][b];
            else
                elements->factor[a][a] = 1 / lanes_sqrt(sum + shift);
        }
}

static void solve_lower(const Elements *elements, Lanes *vector) {
    for (int i = 0; i < 3 * elements->arity; i++) {
        for (int k = 0; k < i / 3; k++)
            vector[i] -= elements->factor[i / 3][k] * vector[3 * k + i % 3];
        vector[i] *= elements->factor[i / 3][i / 3];
    }
}

static void solve_upper(const Elements *elements, Lanes *vector) {
    for (int i = 3 * elements->arity - 1; i >= 0; i--) {
        for (int k = i / 3 + 1; k < elements->arity; k++)
            vector[i] -= elements->factor[k][i / 3] * vector[3 * k + i % 3];
        vector[i] *= elements->factor[i / 3][i / 3];
    }
}

static Lanes dot(const Elements *elements, const Lanes *a, const Lanes *b) {
    Lanes sum = {0};
    for (int i = 0; i < 3 * elements->arity; i++)
        sum += a[i] * b[i];
    return sum;
}

static Lanes load_coordinate(const Double4 *slots, int i) {
    Lanes values = {0};
    for (int lane = 0; lane < LANES; lane++)
        values[lane] = slots[i / 3 * LANES + lane][i % 3];
    return values;
}

static void store_coordinate(Double4 *slots, int i, Lanes values) {
    for (int lane = 0; lane < LANES; lane++)
        slots[i / 3 * LANES + lane][i % 3] = values[lane];
}

static void find_gradient(const Elements *elements, Lanes *gradient) {
    Double4 slots[MOST_DIFFERENCED_ARITY * LANES];
    memset(slots, 0, (size_t)elements->arity * LANES * sizeof *slots);
    elements->slice.term->kind->evaluate(&elements->slice, elements->points, slots);
    for (int i = 0; i < 3 * elements->arity; i++)
        gradient[i] = load_coordinate(slots, i);
}

static Lanes size_of_elements(const Elements *elements, double length) {
    Batch batch = batch_at(&elements->slice, 0, elements->arity, 0);
    Lanes size = {0};
    for (int k = 1; k < elements->arity; k++)
        size = lanes_max(size, length3(side_of(batch, k, elements->points)));
    return choose(size > 0, size, splat(length));
}

/* Moves the elements that are off the set, but near it, out to a distance. Returns their true
 * distances over their new ones, or 0 for those that it leaves on the set. */
static Lanes move_clear(Elements *elements, Lanes distance) {
    Coordinates move;
    find_gradient(elements, move);
    solve_lower(elements, move);
    solve_upper(elements, move);
    Lanes ratio = lanes_min(lanes_sqrt(dot(elements, move, move)) / distance, splat(1));
    Mask is_off = ratio > 1e-11; /* Less is rounding. */
    Lanes factor = choose(is_off, 1 / ratio - 1, splat(0));
    for (int i = 0; i < 3 * elements->arity; i++)
        store_coordinate(elements->points, i,
                         load_coordinate(elements->points, i) + factor * move[i]);
    return choose(is_off, ratio, splat(0));
}

static void difference(Elements *elements, Lanes step, Coordinates *columns) {
    Coordinates base;
    find_gradient(elements, base);
    for (int j = 0; j < 3 * elements->arity; j++) {
        Lanes kept = load_coordinate(elements->points, j), moved = kept + step;
        Lanes inverse = choose(moved > kept, 1 / (moved - kept), splat(0));
        store_coordinate(elements->points, j, moved);
        find_gradient(elements, columns[j]);
        store_coordinate(elements->points, j, kept);
        for (int i = 0; i < 3 * elements->arity; i++)
            columns[j][i] = (columns[j][i] - base[i]) * inverse;
    }
}

static Lanes *entry_of(double *blocks, int i, int j) {
    return (Lanes *)batch_hessian(blocks, i / 3, j / 3) + 3 * (i % 3) + j % 3;
}

static void hessian(const Slice *slice, Double4 *points, double length, double *blocks) {
    Term unweighted = *slice->term;
    Elements elements;
    Coordinates exact[MOST_COORDINATES], whitened[MOST_COORDINATES];
    int count = 3 * unweighted.arity;
    unweighted.weight = 1;
    elements.slice = *slice;
    elements.slice.term = &unweighted;
    elements.arity = unweighted.arity;
    elements.points = points;
    load_blocks(&elements);
    factor_blocks(&elements);
    Lanes size = size_of_elements(&elements, length), remainder = {0}, trace = {0};
    Lanes nearness = move_clear(&elements, clearance * size);
    difference(&elements, difference_step * size, exact);
    for (int j = 0; j < count; j++) {
        trace += lanes_abs(exact[j][j]);
        solve_lower(&elements, memcpy(whitened[j], exact[j], (size_t)count * sizeof(Lanes)));
    }
    for (int i = 0; i < count; i++)
        for (int j = 0; j < 3 * (i / 3 + 1); j++) {
            Lanes entry = dot(&elements, whitened[i], whitened[j]), rest = exact[j][i] - entry;
            remainder += rest * rest * (i / 3 == j / 3 ? 1.0 : 2.0);
            *entry_of(blocks, i, j) = slice->term->weight * entry;
        }
    Lanes share =
        least_share + curvature_share * nearness * lanes_sqrt(remainder) / elements.eigenvalue;
    share = choose(trace > 0, share,
                   splat(slice->term->slack > 0 ? loose_unreached_share : unreached_share));
    for (int a = 0; a < elements.arity; a++)
        for (int b = 0; b <= a; b++)
            add_identity(batch_hessian(blocks, a, b),
                         slice->term->weight * share * elements.block[a][b]);
}

const ProjectionKernels SIMD_NAME(projection_kernels) = {hessian};
