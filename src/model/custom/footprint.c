#include "model/custom/footprint.h"

#include "base/ranks.h"
#include "model/custom/selection.h"

enum {
    BOX_SAMPLES = 1024,
    BYTES_OF_A_TERM = 2000 /* Its records, and the padding of its arrays. */
};

/* The share of the mesh. */
static double selected_share(const Census *census, const AndiamoSelection *selection,
                             double listed) {
    if (selection->type == ANDIAMO_SELECT_ALL)
        return 1;
    if (selection->type == ANDIAMO_SELECT_BOUNDARY)
        return fmin(1, census->solid ? 6 / cbrt(census->vertices) : 4 / sqrt(census->vertices));
    if (selection->type == ANDIAMO_SELECT_CELLS)
        return fmin(1, listed / fmax(census->given_cells, 1));
    if (selection->type != ANDIAMO_SELECT_BOX)
        return fmin(1, listed / census->vertices);
    Box box = box_empty();
    box_include(&box, vec3_of(selection->box));
    box_include(&box, vec3_of(selection->box + 3));
    int64_t stride = 1 + census->point_count / BOX_SAMPLES, inside = 0;
    for (int64_t first = 0; first + stride <= census->point_count; first += stride) {
        /* Even steps could all fall on one line of a grid. */
        int64_t vertex = first + (int64_t)(mix_bits((uint64_t)first) % (uint64_t)stride);
        inside += box_holds(&box, census->points[vertex]) ? stride : 0;
    }
    return (double)total_count(census->comm, inside) / census->given_vertices;
}

typedef struct StencilCounts {
    double count, arity;
    double couplings; /* The entries that they give the matrix, beside its diagonal. */
} StencilCounts;

static StencilCounts count_everywhere(const Census *census, StencilLister *list) {
    double spokes = 2 * census->edges, valence = spokes / census->vertices;
    double size = census->corners / fmax(census->cells, 1);
    double triangles = census->corners - 2 * census->cells;
    double diagonals = census->solid ? 0 : 2 * (triangles - census->cells);
    if (list == list_vertices)
        return (StencilCounts){census->vertices, 1, 0};
    if (list == list_edges)
        return (StencilCounts){census->edges, 2, spokes};
    if (list == list_cells || list == list_tetrahedra || list == list_corners)
        return (StencilCounts){list != list_corners ? census->cells : census->corners,
                               list != list_corners ? size : 3, spokes + diagonals * size / 2};
    if (list == list_fan_triangles)
        return (StencilCounts){triangles, 3, spokes + diagonals};
    if (list == list_bends)
        return (StencilCounts){census->edges, 3, 2 * spokes};
    if (list == list_hinges || list == list_wound_hinges)
        return (StencilCounts){1.5 * triangles, 4, 2 * (spokes + diagonals)};
    if (list == list_fans)
        return (StencilCounts){census->vertices, 1 + 6 * triangles / census->vertices,
                               spokes + diagonals};
    return (StencilCounts){census->vertices, 1 + valence, 3 * spokes};
}

static StencilCounts count_sets(MPI_Comm comm, const AndiamoSelection *selection) {
    int64_t sets = 0, couplings = 0;
    for (int64_t i = 0, first = 0; i < selection->count; i++)
        if (selection->indices[i] < 0) {
            sets++;
            couplings += (i - first) * (i - first - 1);
            first = i + 1;
        }
    double count = (double)total_count(comm, sets);
    return (StencilCounts){count, (double)total_count(comm, selection->count) / fmax(count, 1) - 1,
                           (double)total_count(comm, couplings)};
}

static StencilCounts count_stencils(const Census *census, const AndiamoConstraint *constraint,
                                    double listed) {
    if (constraint->selection.type == ANDIAMO_SELECT_SETS)
        return count_sets(census->comm, &constraint->selection);
    double share = selected_share(census, &constraint->selection, listed);
    if (!rule_of(constraint).list) {
        double arity = fmin(share * census->vertices, MAX_CELL_SIZE);
        return (StencilCounts){1, arity, arity * arity};
    }
    StencilCounts all = count_everywhere(census, rule_of(constraint).list);
    return (StencilCounts){share * all.count, all.arity, share * all.couplings};
}

static double stencil_bytes(const AndiamoConstraint *constraint, double arity) {
    const TermKind *kind = kind_of(constraint);
    bool closeness = kind->points == TARGET_POINTS;
    if (closeness && constraint->hard)
        return 0;
    double data = kind->data_count + kind->data_per_vertex * arity;
    return 4 * (arity + 1) + 8 * data + (double)kind->memo_size + (closeness ? 32 : 0) +
           (constraint->hard ? 32 * arity : 0);
}

Footprint custom_footprint(const Census *census, const AndiamoCustomOptions *options) {
    Footprint sum = {.entries = census->vertices};
    double on_mesh = 0, widest = 0; /* The mesh's stencils share their entries; sets need not. */
    for (int i = 0; i < options->constraint_count; i++) {
        const AndiamoConstraint *constraint = &options->constraints[i];
        double listed = (double)total_count(census->comm, constraint->selection.count);
        StencilCounts stencils = count_stencils(census, constraint, listed);
        StencilLister *list = rule_of(constraint).list;
        sum.bytes += BYTES_OF_A_TERM + 8 * listed +
                     stencils.count * stencil_bytes(constraint, stencils.arity);
        sum.stating_bytes += 4 * stencils.count * (stencils.arity + 2);
        sum.refers |= kind_of(constraint)->uses_reference;
        *(list ? &on_mesh : &sum.entries) += stencils.couplings;
        widest = list ? fmax(widest, count_everywhere(census, list).couplings) : widest;
    }
    for (int i = 0; i < options->force_count; i++)
        sum.bytes += 8 * (double)total_count(census->comm, options->forces[i].selection.count);
    sum.entries += fmin(on_mesh, widest);
    return sum;
}
