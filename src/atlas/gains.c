#include "atlas/gains.h"

#include <string.h>

/* The left side turns about four points of the cut, or moves along an axis. */
enum {
    HINGES = 4,
    SHAPES = HINGES + 2
};

/* Of a shape's stiffness with all else held. It covers the factor's single precision. */
static const double least_stiffness = 1e-5;

typedef struct Shapes {
    Vec2 of[SHAPES];
} Shapes;

/* The forces that the shapes put on a vertex of the descent. */
typedef struct Load {
    LocalIndex vertex;
    Shapes forces;
} Load;

typedef struct Trial {
    const Cut *cut;
    const LocalIndex *halfedges;
    Shapes *jumps; /* At each of its vertices. */
    int64_t first_load, end_load;
    double slopes[SHAPES];         /* Of the energy. */
    double matrix[SHAPES][SHAPES]; /* The stiffness, and then its Cholesky factor. */
    double amounts[SHAPES], gain;
    bool separates, is_out;
} Trial;

typedef struct Choice {
    Pool memory;
    Descent *descent;
    const Halfedges *mesh;
    List loads, corners;
    Vec2 *columns[3];
    Vec2 *moves;   /* Of the chart, once the cuts chosen so far have opened. */
    bool *is_near; /* To one of them, by the descent's numbers. */
} Choice;

/* On the left of a cut. */
typedef struct Corner {
    LocalIndex halfedge, place;
} Corner;

static void release_choice(Choice *choice) {
    pool_release(&choice->memory);
}

static void find_jumps(const Halfedges *mesh, Trial *trial) {
    LocalIndex count = trial->cut->count;
    for (LocalIndex i = 0; i <= count; i++) {
        Vec2 place = mesh->flat[cut_vertex(mesh, trial->halfedges, i)], *jumps = trial->jumps[i].of;
        double size =
            trial->cut->length * (trial->cut->is_through ? 1 : sqrt(1 - (double)i / count));
        for (int k = 0; k < HINGES; k++) {
            LocalIndex hinge = (LocalIndex)divide_up((int64_t)count * (k + 1), HINGES);
            Vec2 arm = mesh->flat[cut_vertex(mesh, trial->halfedges, hinge)] - place;
            jumps[k] = i < hinge ? vec2_left(arm) : (Vec2){0, 0};
        }
        jumps[HINGES] = (Vec2){size, 0}, jumps[HINGES + 1] = (Vec2){0, size};
    }
}

static void add_triangle(Choice *choice, Trial *trial, LocalIndex triangle, const Shapes jumps[3]) {
    Element element = element_at(choice->mesh, triangle);
    Vec2 gradient[3];
    Modes modes;
    double strains[SHAPES][MODES] = {{0}};
    element_gradient(&element, choice->mesh->flat, gradient);
    element_modes(&element, choice->mesh->flat, false, &modes);
    for (int shape = 0; shape < SHAPES; shape++) {
        for (int k = 0; k < 3; k++) {
            trial->slopes[shape] += vec2_dot(gradient[k], jumps[k].of[shape]);
            for (int mode = 0; mode < MODES; mode++)
                strains[shape][mode] += vec2_dot(modes.of[mode][k], jumps[k].of[shape]);
        }
        for (int other = 0; other <= shape; other++)
            for (int mode = 0; mode < MODES; mode++)
                trial->matrix[shape][other] += strains[shape][mode] * strains[other][mode];
    }
    for (int k = 0; k < 3; k++) {
        Load load = {choice->mesh->slots[element.vertices[k]], {{{0}}}};
        for (int shape = 0; shape < SHAPES; shape++)
            for (int mode = 0; mode < MODES; mode++)
                load.forces.of[shape] += modes.of[mode][k] * strains[shape][mode];
        if (load.vertex < choice->descent->free_count)
            APPEND(&choice->memory, &choice->loads, Load, load);
    }
}

/* A triangle may have several corners on the cut, which are at most two places apart. */
static void find_loads(Choice *choice, Trial *trial) {
    LocalIndex count = trial->cut->count;
    choice->corners.count = 0;
    for (LocalIndex i = 0; i < count + trial->cut->is_through; i++)
        FOR_EACH_ON_LEFT(spoke, choice->mesh, i > 0 ? trial->halfedges[i - 1] : -1,
                         i < count ? trial->halfedges[i] : -1)
            APPEND(&choice->memory, &choice->corners, Corner, ((Corner){spoke, i}));
    Corner *first = choice->corners.items, *end = first + choice->corners.count;
    trial->first_load = choice->loads.count;
    for (const Corner *corner = first; corner < end; corner++) {
        LocalIndex triangle = corner->halfedge / 3;
        Shapes jumps[3] = {0};
        if (corner->halfedge < 0)
            continue;
        for (Corner *other = first + (corner - first);
             other < end && other->place <= corner->place + 2; other++)
            if (other->halfedge >= 0 && other->halfedge / 3 == triangle)
                jumps[other->halfedge % 3] = trial->jumps[other->place], other->halfedge = -1;
        add_triangle(choice, trial, triangle, jumps);
    }
    trial->end_load = choice->loads.count;
}

static double work_of(const Choice *choice, const Trial *trial, int shape, const Vec2 *moves) {
    const Load *loads = choice->loads.items;
    double work = 0;
    for (int64_t i = trial->first_load; i < trial->end_load; i++)
        work += vec2_dot(loads[i].forces.of[shape], moves[loads[i].vertex]);
    return work;
}

static void add_loads(const Choice *choice, const Trial *trial, int shape, double amount,
                      Vec2 *column) {
    const Load *loads = choice->loads.items;
    for (int64_t i = trial->first_load; i < trial->end_load; i++)
        column[loads[i].vertex] += loads[i].forces.of[shape] * amount;
}

static void clear_column(const Choice *choice, int column) {
    memset(choice->columns[column], 0, (size_t)choice->descent->free_count * sizeof(Vec2));
}

/* Takes the Schur complement, and factors it. A shape that adds nothing gets an infinite pivot. */
static void condense(Choice *choice, Trial *trial) {
    double(*matrix)[SHAPES] = trial->matrix;
    for (int first = 0; first < SHAPES; first += 3) {
        for (int k = 0; k < 3; k++)
            clear_column(choice, k), add_loads(choice, trial, first + k, 1, choice->columns[k]);
        block_matrix_solve(&choice->descent->matrix, 3, choice->columns);
        for (int row = first; row < first + 3; row++) {
            double least = least_stiffness * matrix[row][row];
            for (int column = 0; column <= row; column++) {
                double sum = matrix[row][column] -
                             work_of(choice, trial, column, choice->columns[row - first]);
                for (int k = 0; k < column; k++)
                    sum -= matrix[row][k] * matrix[column][k];
                matrix[row][column] = column < row ? sum / matrix[column][column]
                                      : least > 0  ? sqrt(fmax(sum, 0) + least)
                                                   : INFINITY;
            }
        }
    }
}

/* The sides cannot pass through each other, unless they are on different charts. */
static double share_that_opens(const Halfedges *mesh, const Trial *trial) {
    double opening = 0, total = 0;
    for (LocalIndex i = 0; i < trial->cut->count && !trial->separates; i++) {
        LocalIndex halfedge = trial->halfedges[i];
        Vec2 side = mesh->flat[target_of(mesh, halfedge)] - mesh->flat[mesh->origins[halfedge]];
        double swept = 0;
        for (int shape = 0; shape < SHAPES; shape++)
            swept += trial->amounts[shape] *
                     vec2_cross(side, trial->jumps[i].of[shape] + trial->jumps[i + 1].of[shape]);
        opening += fmax(swept, 0), total += fabs(swept);
    }
    return total > 0 ? opening / total : 1;
}

static void find_gain(const Choice *choice, Trial *trial) {
    double *amounts = trial->amounts, gain = 0;
    for (int row = 0; row < SHAPES; row++) {
        amounts[row] = -trial->slopes[row] - work_of(choice, trial, row, choice->moves);
        for (int k = 0; k < row; k++)
            amounts[row] -= trial->matrix[row][k] * amounts[k];
        amounts[row] /= trial->matrix[row][row];
        gain += amounts[row] * amounts[row] / 2;
    }
    for (int row = SHAPES - 1; row >= 0; row--) {
        for (int k = row + 1; k < SHAPES; k++)
            amounts[row] -= trial->matrix[k][row] * amounts[k];
        amounts[row] /= trial->matrix[row][row];
    }
    trial->gain = gain * share_that_opens(choice->mesh, trial);
}

/* Subtracts the answer to the forces in the first column from the moves. */
static void give_way(Choice *choice) {
    block_matrix_solve(&choice->descent->matrix, 1, choice->columns);
    for (LocalIndex i = 0; i < choice->descent->free_count; i++)
        choice->moves[i] -= choice->columns[0][i];
}

static void accept(Choice *choice, Trial *trial) {
    const Halfedges *mesh = choice->mesh;
    clear_column(choice, 0);
    for (int shape = 0; shape < SHAPES; shape++)
        add_loads(choice, trial, shape, trial->amounts[shape], choice->columns[0]);
    give_way(choice);
    for (LocalIndex i = 0; i <= trial->cut->count; i++)
        FOR_EACH_SPOKE(spoke, mesh, cut_vertex(mesh, trial->halfedges, i))
            for (int k = 0; k < 3; k++)
                choice->is_near[mesh->slots[mesh->origins[spoke / 3 * 3 + k]]] = true;
}

static Trial *find_best(const Choice *choice, Trial *trials, int64_t count) {
    Trial *best = NULL;
    for (Trial *trial = trials; trial < trials + count; trial++) {
        for (LocalIndex i = 0; i <= trial->cut->count && !trial->is_out; i++)
            trial->is_out =
                choice->is_near[choice->mesh->slots[cut_vertex(choice->mesh, trial->halfedges, i)]];
        if (trial->is_out)
            continue;
        find_gain(choice, trial);
        if (trial->gain > 0 &&
            (!best || merit_of(trial->gain, trial->cut) > merit_of(best->gain, best->cut)))
            best = trial;
    }
    return best;
}

Status choose_cuts(Descent *descent, const Charts *charts, const CutList *candidates, Pool *pool,
                   CutList *chosen) {
    SCOPED(release_choice) Choice choice = {.descent = descent, .mesh = descent->mesh};
    Pool *own = &choice.memory;
    int64_t count = candidates->cuts.count;
    Trial *trials = NEW(own, Trial, count);
    Shapes *jumps = NEW(own, Shapes, candidates->halfedges.count + count);
    for (int k = 0; k < 3; k++)
        choice.columns[k] = NEW(own, Vec2, descent->free_count);
    choice.moves = NEW_ZEROED(own, Vec2, descent->free_count);
    choice.is_near = NEW_ZEROED(own, bool, descent->vertices.count);
    TRY(pool_status(own));
    TRY(descent_factor(descent, false));
    TRY(descent_evaluate(descent, &(double){0}, choice.columns[0]));
    give_way(&choice);
    for (int64_t i = 0; i < count; jumps += cut_at(candidates, i++)->count + 1) {
        const Cut *cut = cut_at(candidates, i);
        const LocalIndex *halfedges = halfedges_of(candidates, cut);
        trials[i] = (Trial){cut, halfedges, jumps,
                            .separates = separates(choice.mesh, charts, cut, halfedges)};
        find_jumps(choice.mesh, &trials[i]);
        find_loads(&choice, &trials[i]);
        TRY(pool_status(own));
        condense(&choice, &trials[i]);
    }
    double least = 0;
    for (Trial *best = NULL; (best = find_best(&choice, trials, count));) {
        Cut cut = *best->cut;
        if (merit_of(best->gain, &cut) < least)
            break;
        least = fmax(least, LEAST_MERIT * merit_of(best->gain, &cut));
        cut.gain = best->gain;
        append_cut(pool, chosen, cut, best->halfedges);
        accept(&choice, best);
    }
    return pool_status(pool);
}
