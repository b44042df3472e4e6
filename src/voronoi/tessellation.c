/* A rank first asks for the sites near its own. A cell is exact if the circles around its corners,
 * through its site, lie in that view; if not, a second round with those circles settles it. */
#include "voronoi/tessellation.h"

#include "base/traffic.h"
#include "voronoi/sites.h"

#include <string.h>

/* In mean distances between sites. */
static const double first_margin = 5;

/* A thread's workspace. */
typedef struct Worker {
    Polygon cell, piece;
    Vec2 origin;
    LocalIndex site;
    Moments moments;
    double area;
    Rectangle needed;
    Pieces *pieces;
} Worker;

/* Exact for a linear density. */
static void integrate(const Vec2 corners[3], const double densities[3], Worker *worker) {
    double area = polygon_area(corners, 3), density = densities[0] + densities[1] + densities[2];
    Vec2 sum = corners[0] + corners[1] + corners[2], first = density * sum;
    double second = density * vec2_dot(sum, sum);
    for (int k = 0; k < 3; k++) {
        first += densities[k] * corners[k];
        second +=
            vec2_dot(corners[k], density * corners[k] + 2 * densities[k] * (sum + corners[k]));
    }
    worker->area += area;
    worker->moments.mass += area / 3 * density;
    worker->moments.first += area / 12 * first;
    worker->moments.second += area / 60 * second;
}

static void keep_piece(const Worker *worker) {
    const Polygon *piece = &worker->piece;
    Pieces *pieces = worker->pieces;
    APPEND(pieces->pool, &pieces->pieces, Piece,
           ((Piece){worker->site, piece->count, pieces->corners.count}));
    for (int k = 0; k < piece->count; k++)
        APPEND(pieces->pool, &pieces->corners, Vec2, piece->corners[k]);
}

static void add_patch(void *context, const Patch *patch) {
    Worker *worker = context;
    Polygon *piece = &worker->piece;
    Vec2 normals[3], slope = {0, 0};
    double offsets[3], density = 0, doubled_area = 2 * polygon_area(patch->corners, 3);
    for (int k = 0; k < 3; k++) {
        Vec2 side = patch->corners[(k + 1) % 3] - patch->corners[k];
        normals[k] = (Vec2){side[1], -side[0]};
        offsets[k] = vec2_dot(normals[k], patch->corners[k] - worker->origin);
        bool any_inside = false;
        for (int i = 0; i < worker->cell.count; i++)
            any_inside |= vec2_dot(worker->cell.corners[i], normals[k]) < offsets[k];
        if (!any_inside)
            return;
    }
    piece->count = worker->cell.count;
    memcpy(piece->corners, worker->cell.corners, (size_t)piece->count * sizeof(Vec2));
    for (int k = 0; k < 3; k++) {
        double rise = (patch->densities[(k + 2) % 3] - patch->densities[0]) / doubled_area;
        polygon_clip(piece, normals[k], offsets[k]);
        density += rise * offsets[k];
        slope -= rise * normals[k];
    }
    for (int k = 2; k < piece->count; k++) {
        Vec2 corners[3] = {piece->corners[0], piece->corners[k - 1], piece->corners[k]};
        double densities[3];
        for (int i = 0; i < 3; i++)
            densities[i] = patch->densities[0] + density + vec2_dot(slope, corners[i]);
        integrate(corners, densities, worker);
    }
    for (int k = 0; k < piece->count; k++) {
        Vec2 corner = worker->origin + piece->corners[k];
        double radius = sqrt(vec2_dot(piece->corners[k], piece->corners[k]));
        worker->needed =
            rectangle_union(worker->needed, (Rectangle){corner - radius, corner + radius});
    }
    if (worker->pieces && piece->count >= 3)
        keep_piece(worker);
}

static Moments find_cell(const Region *region, const SiteTree *tree, LocalIndex place,
                         Worker *worker) {
    Polygon *cell = &worker->cell;
    worker->origin = tree->sites[place].point;
    worker->site = tree->owned[place];
    worker->moments = (Moments){0};
    worker->area = 0;
    Rectangle bounds = {region->bounds.low - worker->origin, region->bounds.high - worker->origin};
    find_voronoi_cell(tree, place, bounds, worker->piece.corners, cell);

    Rectangle box = rectangle_empty();
    for (int k = 0; k < cell->count; k++)
        box = rectangle_union(box, (Rectangle){cell->corners[k], cell->corners[k]});
    region_visit(region, (Rectangle){box.low + worker->origin, box.high + worker->origin},
                 add_patch, worker);
    worker->moments.at_boundary =
        worker->area < (1 - 1e-12) * polygon_area(cell->corners, cell->count);
    return worker->moments;
}

/* Every site may give a cell a corner. Pages that no cell reaches cost nothing. */
static Polygon new_polygon(Pool *pool, const SiteTree *tree) {
    int capacity = 2 * tree->count + 64;
    return (Polygon){NEW(pool, Vec2, capacity), NEW(pool, Vec2, capacity), 0, capacity};
}

static Status find_cells(const Domain *domain, const Region *region, const SiteTree *tree,
                         Moments *moments, Pieces *pieces, Rectangle *needed) {
    Pool failures = {0};
#pragma omp parallel if (!pieces)
    {
        SCRATCH(scratch);
        Worker worker = {new_polygon(&scratch, tree), new_polygon(&scratch, tree),
                         .needed = rectangle_empty(), .pieces = pieces};
#pragma omp for schedule(dynamic, 64) nowait
        for (LocalIndex place = 0; place < tree->count; place++)
            if (tree->owned[place] < domain->owned_count && !scratch.refused_bytes)
                moments[tree->owned[place]] = find_cell(region, tree, place, &worker);
#pragma omp critical(andiamo_pool)
        {
            *needed = rectangle_union(*needed, worker.needed);
            failures.refused_bytes |= scratch.refused_bytes;
        }
    }
    return pools_status(&failures, pieces ? pieces->pool : &failures);
}

static Rectangle first_view(const Domain *domain, const Region *region, const Vec2 *points) {
    Rectangle own = rectangle_empty();
    for (LocalIndex site = 0; site < domain->owned_count; site++)
        own = rectangle_union(own, (Rectangle){points[site], points[site]});
    if (domain->owned_count == 0)
        return own;
    Vec2 size = own.high - own.low;
    double margin = first_margin * sqrt(fmax(size[0] * size[1] / domain->owned_count,
                                             region->area / (double)domain->file_vertices.total));
    return (Rectangle){own.low - margin, own.high + margin};
}

/* There are no sites beyond the region. */
static bool covers(Rectangle view, Rectangle needed, Rectangle bounds) {
    for (int axis = 0; axis < 2; axis++)
        if (fmax(needed.low[axis], bounds.low[axis]) < view.low[axis] ||
            fmin(needed.high[axis], bounds.high[axis]) > view.high[axis])
            return needed.low[axis] > needed.high[axis];
    return true;
}

Status tessellate(const Domain *domain, const Region *region, const Vec2 *points, Moments *moments,
                  Pieces *pieces) {
    Rectangle view = first_view(domain, region, points);
    for (int round = 0, short_sighted = 1; round < 2 && short_sighted; round++) {
        SCRATCH(scratch);
        SiteTree tree;
        Rectangle needed = rectangle_empty();
        if (pieces)
            pieces->pieces.count = pieces->corners.count = 0;
        TRY(site_tree_create(&scratch, domain, points, view, &tree));
        TRY_COLLECTIVE(domain->comm, find_cells(domain, region, &tree, moments, pieces, &needed));
        short_sighted =
            tree.count < domain->file_vertices.total && !covers(view, needed, region->bounds);
        sum_over_ranks(domain->comm, &short_sighted, 1, MPI_INT);
        view = rectangle_union(view, needed);
    }
    return ANDIAMO_OK;
}
