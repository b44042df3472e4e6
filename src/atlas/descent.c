#include "atlas/descent.h"

#include "methods/iteration.h"
#include "terms/barrier.h"

#include <string.h>

enum {
    MOST_ITERATIONS = 200,
    PATIENCE = 8, /* Steps that together must gain what one should promise. */
    MOST_AGE = 8
};

/* The energy over an isometry's counts as at least this share of the area. */
static const double least_excess = 1e-3;

/* A step goes at most this share of the way to the first flip. */
static const double flip_share = 0.8;

static LocalIndex number_of(Descent *descent, LocalIndex vertex) {
    LocalIndex *slot = &descent->mesh->slots[vertex];
    LocalIndex *entry =
        *slot < 0 ? EXTEND(&descent->memory, &descent->vertices, LocalIndex, 1) : NULL;
    if (entry)
        *entry = vertex, *slot = (LocalIndex)descent->vertices.count - 1;
    return *slot;
}

/* A triangle is taken at its lowest number. */
static void list_elements(Descent *descent, LocalIndex listed_count) {
    const Halfedges *mesh = descent->mesh;
    list_reserve(&descent->memory, &descent->elements, 2 * (int64_t)listed_count, sizeof(Element));
    for (LocalIndex i = 0; i < listed_count; i++)
        FOR_EACH_SPOKE(spoke, mesh, ((const LocalIndex *)descent->vertices.items)[i]) {
            if (number_of(descent, target_of(mesh, spoke)) < i ||
                number_of(descent, apex_of(mesh, spoke)) < i)
                continue;
            Element element = element_at(mesh, spoke / 3);
            for (int k = 0; k < 3; k++)
                element.vertices[k] = mesh->slots[element.vertices[k]];
            descent->area += element.area;
            APPEND(&descent->memory, &descent->elements, Element, element);
        }
}

static Status trace_outline(Descent *descent, const LocalIndex *vertices, LocalIndex count) {
    SCRATCH(scratch);
    const Halfedges *mesh = descent->mesh;
    const Element *elements = descent->elements.items;
    Outline *outline = &descent->outline;
    double *steepest = NEW_ZEROED(&scratch, double, descent->vertices.count); /* Squared. */
    int64_t edge = 0;
    for (LocalIndex i = 0; i < count; i++)
        edge += is_on_boundary(mesh, vertices[i]);
    TRY(pool_status(&scratch));
    TRY(outline_allocate(&descent->memory, 1, edge, outline));
    for (const Element *element = elements; element < elements + descent->elements.count; element++)
        for (int k = 0; k < 3; k++) {
            double *own = &steepest[element->vertices[k]];
            *own = LARGER(*own, vec2_dot(element->hats[k], element->hats[k]));
        }
    edge = 0;
    for (LocalIndex i = 0; i < count; i++) {
        if (!is_on_boundary(mesh, vertices[i]) || steepest[mesh->slots[vertices[i]]] == 0)
            continue;
        FOR_EACH_ON_LOOP(vertex, mesh, vertices[i]) {
            LocalIndex own = mesh->slots[vertex];
            outline->edges[edge][0] = own;
            outline->edges[edge][1] = mesh->slots[next_on_loop(mesh, vertex)];
            outline->gaps[edge++] = GAP_SHARE / sqrt(steepest[own]);
            steepest[own] = 0;
        }
    }
    return ANDIAMO_OK;
}

Status descent_create(Halfedges *mesh, const LocalIndex *vertices, LocalIndex count,
                      LocalIndex held, Descent *descent) {
    *descent = (Descent){.mesh = mesh, .free_count = count - held};
    for (LocalIndex i = 0; i < count; i++)
        number_of(descent, vertices[(held + i) % count]);
    TRY(pool_status(&descent->memory));
    list_elements(descent, count);
    descent->x = NEW(&descent->memory, Vec2, descent->vertices.count);
    TRY(pool_status(&descent->memory));
    for (int64_t i = 0; i < descent->vertices.count; i++)
        descent->x[i] = mesh->flat[((const LocalIndex *)descent->vertices.items)[i]];
    return trace_outline(descent, vertices, count);
}

void descent_release(Descent *descent) {
    for (int64_t i = 0; i < descent->vertices.count; i++)
        descent->mesh->slots[((const LocalIndex *)descent->vertices.items)[i]] = -1;
    block_matrix_release(&descent->matrix);
    pool_release(&descent->memory);
    *descent = (Descent){0};
}

static Barrier barrier_of(const Descent *descent, Pair pair) {
    const LocalIndex *at = pair.vertices;
    return barrier_between(descent->x[at[0]], descent->x[at[1]], descent->x[at[2]], pair.gap);
}

static Pair pair_at(const Descent *descent, const List *keys, int64_t i) {
    return outline_pair(&descent->outline, ((const PairKey *)keys->items)[i]);
}

static inline void push(const Descent *descent, const Triple triple, const Vec2 forces[3],
                        double factor, Vec2 *gradient) {
    for (int k = 0; k < 3; k++)
        if (triple[k] < descent->free_count)
            gradient[triple[k]] += forces[k] * factor;
}

Status descent_evaluate(Descent *descent, double *energy, Vec2 *gradient) {
    const Element *elements = descent->elements.items;
    const Spring *springs = descent->springs.items;
    double sum = 0;
    memset(gradient, 0, (size_t)descent->free_count * sizeof *gradient);
    for (int64_t i = 0; i < descent->elements.count; i++) {
        Vec2 forces[3];
        sum += element_gradient(&elements[i], descent->x, forces);
        push(descent, elements[i].vertices, forces, 1, gradient);
    }
    outline_find_pairs(&descent->outline, descent->x, 1, &descent->memory, &descent->touching);
    for (int64_t i = 0; i < descent->touching.count; i++) {
        Pair pair = pair_at(descent, &descent->touching, i);
        Barrier barrier = barrier_of(descent, pair);
        sum += barrier.energy;
        push(descent, pair.vertices, barrier.normals, barrier.slope, gradient);
    }
    for (int64_t i = 0; i < descent->springs.count; i++) {
        Vec2 offset = descent->x[springs[i].vertex] - springs[i].target;
        sum += descent->spring_weight * vec2_dot(offset, offset) / 2;
        gradient[springs[i].vertex] += offset * descent->spring_weight;
    }
    *energy = sum;
    return pool_status(&descent->memory);
}

static bool has_room_for_pairs(const Descent *descent) {
    const PairKey *near = descent->near.items, *touching = descent->touching.items;
    int64_t found = 0;
    for (int64_t i = 0; i < descent->near.count && found < descent->touching.count; i++)
        found += near[i] == touching[found];
    return descent->matrix.size > 0 && found == descent->touching.count;
}

static Status lay_out_matrix(Descent *descent) {
    SCRATCH(scratch);
    int64_t count = descent->elements.count;
    outline_find_pairs(&descent->outline, descent->x, SET_REACH, &descent->memory, &descent->near);
    Triple *triples = NEW(&scratch, Triple, count + descent->near.count);
    TRY(pools_status(&scratch, &descent->memory));
    for (int64_t i = 0; i < count; i++)
        memcpy(triples[i], ((const Element *)descent->elements.items)[i].vertices, sizeof(Triple));
    for (int64_t i = 0; i < descent->near.count; i++) {
        Pair pair = pair_at(descent, &descent->near, i);
        memcpy(triples[count++], pair.vertices, sizeof(Triple));
    }
    return block_matrix_lay_out(&descent->matrix, descent->free_count, triples, count);
}

Status descent_factor(Descent *descent, bool prestressed) {
    const Element *elements = descent->elements.items;
    const Spring *springs = descent->springs.items;
    BlockMatrix *matrix = &descent->matrix;
    outline_find_pairs(&descent->outline, descent->x, 1, &descent->memory, &descent->touching);
    TRY(pool_status(&descent->memory));
    if (!has_room_for_pairs(descent))
        TRY(lay_out_matrix(descent));
    block_matrix_clear(matrix);
    for (int64_t i = 0; i < descent->elements.count; i++) {
        Modes modes;
        element_modes(&elements[i], descent->x, prestressed, &modes);
        block_matrix_add(matrix, elements[i].vertices, MODES, modes.of);
    }
    for (int64_t i = 0; i < descent->touching.count; i++) {
        Pair pair = pair_at(descent, &descent->touching, i);
        Barrier barrier = barrier_of(descent, pair);
        for (int k = 0; k < 3; k++)
            barrier.normals[k] *= sqrt(barrier.curvature);
        block_matrix_add(matrix, pair.vertices, 1, &barrier.normals);
    }
    double size = sqrt(descent->spring_weight);
    for (int64_t i = 0; i < descent->springs.count; i++)
        block_matrix_add(matrix, (Triple){springs[i].vertex, matrix->size, matrix->size}, 2,
                         (Vec2[2][3]){{{size, 0}}, {{0, size}}});
    return block_matrix_factor(matrix);
}

double descent_limit_step(const Descent *descent, const Vec2 *trial) {
    const Element *elements = descent->elements.items;
    const Vec2 *x = descent->x;
    double inverse_root = flip_share; /* Of the area c + b t + a t². */
    for (int64_t i = 0; i < descent->elements.count; i++) {
        const LocalIndex *at = elements[i].vertices;
        Vec2 first = x[at[1]] - x[at[0]], second = x[at[2]] - x[at[0]];
        Vec2 moves[2] = {trial[at[1]] - trial[at[0]] - first, trial[at[2]] - trial[at[0]] - second};
        double a = vec2_cross(moves[0], moves[1]), c = vec2_cross(first, second);
        double b = vec2_cross(first, moves[1]) + vec2_cross(moves[0], second);
        if (fabs(a) + fabs(b) < c / 2 || b * b < 4 * a * c)
            continue;
        double root = sqrt(b * b - 4 * a * c);
        inverse_root = fmax(inverse_root, b <= 0 ? (root - b) / (2 * c) : -2 * a / (b + root));
    }
    return outline_limit_step(&descent->outline, x, trial, NULL, flip_share / inverse_root);
}

/* The iteration's vectors have only the free vertices. */
typedef struct Run {
    Descent *descent;
    const Iteration *iteration;
    Vec2 *trial;
    int age; /* Of the factor, in steps. */
} Run;

static Descent *move_to(void *run, const double *x) {
    Descent *descent = ((Run *)run)->descent;
    memcpy(descent->x, x, (size_t)descent->free_count * sizeof(Vec2));
    return descent;
}

static Status evaluate(void *run, const double *x, double *energy, double *gradient) {
    return descent_evaluate(move_to(run, x), energy, (Vec2 *)gradient);
}

static Status correct(void *run, const double *gradient, double *correction) {
    BlockMatrix *matrix = &((Run *)run)->descent->matrix;
    memcpy(correction, gradient, (size_t)matrix->size * sizeof(Vec2));
    block_matrix_solve(matrix, 1, (Vec2 *[]){(Vec2 *)correction});
    return ANDIAMO_OK;
}

static Status refresh(void *context, Occasion occasion, bool *refreshed) {
    Run *run = context;
    run->age += occasion == AFTER_STEP;
    *refreshed = occasion == AFTER_STEP ? run->age >= MOST_AGE || run->iteration->step_length < 0.9
                                        : occasion == AT_START || run->age > 0;
    if (!*refreshed)
        return ANDIAMO_OK;
    run->age = 0;
    return descent_factor(move_to(run, run->iteration->x), true);
}

static Status max_step(void *run, const double *x, const double *trial, double *factor) {
    Descent *descent = move_to(run, x);
    Vec2 *whole = memcpy(((Run *)run)->trial, trial, (size_t)descent->free_count * sizeof(Vec2));
    *factor = descent_limit_step(descent, whole);
    return ANDIAMO_OK;
}

/* Where the boundary slides along itself, steps are cut short and keep little of their promise. */
static Status iterate(Iteration *iteration, double area, double tolerance) {
    const AndiamoProgress *progress = &iteration->progress;
    double energies[PATIENCE], gain = 0;
    while (progress->iteration < MOST_ITERATIONS && !iteration->stalled) {
        double *earlier = &energies[progress->iteration % PATIENCE], energy = progress->energy;
        double enough = 2 * tolerance * (energy - (4 - least_excess) * area);
        if (fmax(gain, iteration->history.products.zg) < enough ||
            (progress->iteration >= PATIENCE && *earlier - energy < enough))
            break;
        *earlier = energy;
        TRY(iteration_advance(iteration));
        gain = energy - progress->energy;
    }
    return ANDIAMO_OK;
}

Status descent_run(Descent *descent, double tolerance) {
    SCRATCH(scratch);
    SCOPED(iteration_release) Iteration iteration = {0};
    AndiamoSolveOptions options = andiamo_default_solve_options();
    Run run = {descent, &iteration, NEW(&scratch, Vec2, descent->vertices.count), 0};
    FixedPointProblem map = {
        MPI_COMM_SELF,       2 * (int64_t)descent->free_count, 1, &run, evaluate, correct, refresh,
        .max_step = max_step};
    options.tolerance = 0;
    TRY(pool_status(&scratch));
    TRY(resolve_method_options(&options));
    TRY(iteration_create(map, &options, &iteration));
    memcpy(run.trial, descent->x, (size_t)descent->vertices.count * sizeof(Vec2));
    memcpy(iteration.x, descent->x, (size_t)descent->free_count * sizeof(Vec2));
    TRY(iteration_start(&iteration));
    TRY(iterate(&iteration, descent->area, tolerance));
    descent->energy = iteration.progress.energy;
    move_to(&run, iteration.x);
    for (LocalIndex i = 0; i < descent->free_count; i++)
        descent->mesh->flat[((const LocalIndex *)descent->vertices.items)[i]] = descent->x[i];
    return ANDIAMO_OK;
}

Status relax_chart(Halfedges *mesh, const Chart *chart, double tolerance) {
    SCOPED(descent_release) Descent descent = {0};
    TRY(descent_create(mesh, chart->vertices, chart->vertex_count, 1, &descent));
    return descent_run(&descent, tolerance);
}
