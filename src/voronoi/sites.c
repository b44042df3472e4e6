#include "voronoi/sites.h"

#include "base/exchange.h"
#include "base/traffic.h"
#include "mesh/spatial_order.h"
#include "voronoi/bisectors.h"

#include <string.h>

enum {
    MANY_CORNERS = 32,
    MOST_ARC_RADIUS = 1000 /* In the sites' own extents. */
};

/* A cut by less than this factor leaves a cell much as it was. */
static const double shallow_cut = 1.02;

/* A cut by less than this part of a cell's size may be left out. On an exact circle all sites tie
 * at the centre, and rounding would have each tried against half the others. */
static const double negligible_cut = 1e-11;

static void address_sites(const Domain *domain, const Vec2 *points, const Rectangle *views,
                          Exchange *exchange, bool reserving) {
    Rectangle own = rectangle_empty();
    for (LocalIndex site = 0; site < domain->owned_count; site++)
        own = rectangle_union(own, (Rectangle){points[site], points[site]});
    for (int rank = 0; rank < size_of(domain->comm); rank++) {
        if (rank == rank_of(domain->comm) || !rectangles_meet(own, views[rank]))
            continue;
        for (LocalIndex site = 0; site < domain->owned_count; site++) {
            if (!rectangles_meet(views[rank], (Rectangle){points[site], points[site]}))
                continue;
            if (reserving)
                exchange_reserve(exchange, rank, 1);
            else
                *(Site *)exchange_slot(exchange, rank, 1) =
                    (Site){points[site], domain->file_indices[site]};
        }
        traffic.messages += reserving;
    }
}

/* Sites move, so who needs which is found anew each time. */
static Status exchange_sites(Pool *pool, const Domain *domain, const Vec2 *points, Rectangle view,
                             Exchange *exchange) {
    double started = seconds_now();
    Rectangle *views = NEW(pool, Rectangle, size_of(domain->comm));
    TRY(exchange_open(exchange, pool, domain->comm, sizeof(Site)));
    MPI_Allgather(&view, 4, MPI_DOUBLE, views, 4, MPI_DOUBLE, domain->comm);
    address_sites(domain, points, views, exchange, true);
    TRY(exchange_allocate(exchange));
    address_sites(domain, points, views, exchange, false);
    TRY(exchange_deliver(exchange));
    traffic.bytes += exchange->received_count * (int64_t)sizeof(Site);
    traffic.halo_seconds += seconds_now() - started;
    return ANDIAMO_OK;
}

static Status bound_levels(Pool *pool, SiteTree *tree) {
    for (LocalIndex below = tree->count; tree->depth == 0 || below > 1;
         below = tree->sizes[tree->depth++]) {
        int level = tree->depth, width = level == 0 ? LEAF_SITES : 2;
        tree->sizes[level] = (LocalIndex)divide_up(below, width);
        Rectangle *boxes = tree->levels[level] = NEW(pool, Rectangle, tree->sizes[level]);
        TRY(pool_status(pool));
        for (LocalIndex i = 0; i < below; i++) {
            Rectangle box = level == 0 ? (Rectangle){tree->sites[i].point, tree->sites[i].point}
                                       : tree->levels[level - 1][i];
            boxes[i / width] = i % width ? rectangle_union(boxes[i / width], box) : box;
        }
    }
    return ANDIAMO_OK;
}

/* Only thin leaves get arcs, and only nodes whose children have them, so scattered sites cost one
 * pass. */
static Status fit_arcs(Pool *pool, SiteTree *tree) {
    Vec2 extent = {0, 0};
    if (tree->count > 0)
        extent = tree->levels[tree->depth - 1]->high - tree->levels[tree->depth - 1]->low;
    double most_radius = MOST_ARC_RADIUS * fmax(extent[0], extent[1]);
    for (int level = 0; level < tree->depth; level++) {
        Arc *arcs = tree->arcs[level] = NEW(pool, Arc, tree->sizes[level]);
        TRY(pool_status(pool));
        int64_t width = (int64_t)LEAF_SITES << level;
        for (int64_t node = 0; node < tree->sizes[level]; node++) {
            bool tried = true;
            for (int64_t child = 2 * node; level > 0 && child <= 2 * node + 1; child++)
                tried &= child >= tree->sizes[level - 1] || tree->arcs[level - 1][child].exists;
            arcs[node].exists = false;
            if (tried)
                arcs[node] = arc_around(&tree->sites[node * width].point, sizeof(Site),
                                        SMALLER(width, tree->count - node * width),
                                        tree->levels[level][node], most_radius, level == 0);
        }
    }
    return ANDIAMO_OK;
}

static Status build_tree(Pool *pool, const Domain *domain, const Vec2 *points,
                         const Exchange *exchange, SiteTree *tree) {
    SCRATCH(scratch);
    const Site *foreign = exchange->received_count > 0 ? exchange->received : &(Site){0};
    LocalIndex owned = domain->owned_count;
    if (owned + exchange->received_count > LOCAL_INDEX_MAX / 4)
        return BAD_INPUT(TOO_LARGE_FOR_A_RANK);
    *tree = (SiteTree){.count = (LocalIndex)(owned + exchange->received_count)};
    tree->sites = NEW(pool, Site, tree->count);
    tree->owned = NEW(pool, LocalIndex, tree->count);
    Vec3 *all = NEW(&scratch, Vec3, tree->count);
    TRY(pools_status(pool, &scratch));
    for (LocalIndex i = 0; i < tree->count; i++) {
        Vec2 point = i < owned ? points[i] : foreign[i - owned].point;
        all[i] = vec3(point[0], point[1], 0);
    }
    TRY(spatial_order(all, tree->count, LEAF_SITES, tree->owned));
    for (LocalIndex place = 0; place < tree->count; place++) {
        LocalIndex i = tree->owned[place];
        tree->sites[place] =
            i < owned ? (Site){points[i], domain->file_indices[i]} : foreign[i - owned];
    }
    TRY(bound_levels(pool, tree));
    return fit_arcs(pool, tree);
}

Status site_tree_create(Pool *pool, const Domain *domain, const Vec2 *points, Rectangle view,
                        SiteTree *tree) {
    SCRATCH(scratch);
    Exchange exchange = {0};
    if (size_of(domain->comm) > 1)
        TRY(exchange_sites(&scratch, domain, points, view, &exchange));
    return agree(domain->comm, build_tree(pool, domain, points, &exchange, tree));
}

typedef struct Cutting {
    const SiteTree *tree;
    Site site;
    Polygon *cell;
    double reach2;    /* No site beyond twice the farthest corner cuts the cell. */
    Vec2 *neighbours; /* All that cut it, or would have. */
    int neighbour_count;
    bool deferred; /* Some cuts are yet to be made. */
} Cutting;

/* A clip costs as much as the cell has corners, so a cell of many puts off its shallow cuts.
 * Returns whether the cell has changed. */
static bool cut_by_site(Cutting *cutting, Vec2 offset, double distance2) {
    Polygon *cell = cutting->cell;
    double extent = 0;
    for (int k = 0; cell->count >= MANY_CORNERS && k < cell->count; k++)
        extent = LARGER(extent, 2 * vec2_dot(cell->corners[k], offset));
    bool defers = extent > distance2 && extent < shallow_cut * distance2;
    bool cuts = !defers && polygon_clip(cell, offset, distance2 / 2);
    if (defers || cuts)
        cutting->neighbours[cutting->neighbour_count++] = offset;
    cutting->deferred |= defers;
    return cuts;
}

static void cut_by_leaf(Cutting *cutting, LocalIndex leaf) {
    const Site *first = &cutting->tree->sites[(int64_t)leaf * LEAF_SITES];
    const Site *end = first + SMALLER(LEAF_SITES, cutting->tree->count - leaf * LEAF_SITES);
    Polygon *cell = cutting->cell;
    for (const Site *other = first; other < end; other++) {
        Vec2 offset = other->point - cutting->site.point;
        double distance2 = vec2_dot(offset, offset);
        if (distance2 == 0 && other->index < cutting->site.index)
            cell->count = 0;
        if (distance2 > cutting->reach2 || !cut_by_site(cutting, offset, distance2))
            continue;
        cutting->reach2 = 0;
        for (int k = 0; k < cell->count; k++)
            cutting->reach2 =
                LARGER(cutting->reach2, 4 * vec2_dot(cell->corners[k], cell->corners[k]));
    }
}

/* Only a site that is nearer to some corner can cut. */
static bool may_cut(const Cutting *cutting, Rectangle box, const Arc *arc) {
    Vec2 site = cutting->site.point;
    box = (Rectangle){box.low - site, box.high - site};
    double gap2 = squared_distance(box, (Vec2){0, 0});
    if (gap2 > cutting->reach2)
        return false;
    bool box_decides = !arc->exists || gap2 == 0; /* Rounding must not hide a site's twin. */
    for (const Vec2 *corner = cutting->cell->corners;
         corner < cutting->cell->corners + cutting->cell->count; corner++) {
        double radius2 = vec2_dot(*corner, *corner);
        if (squared_distance(box, *corner) <= radius2 &&
            (box_decides ||
             arc_may_be_nearer(arc, site, *corner, negligible_cut * sqrt(gap2 * radius2))))
            return true;
    }
    return false;
}

static Vec2 farthest_corner(const Polygon *cell) {
    Vec2 farthest = {0, 0};
    for (int k = 0; k < cell->count; k++)
        if (vec2_dot(cell->corners[k], cell->corners[k]) > vec2_dot(farthest, farthest))
            farthest = cell->corners[k];
    return farthest;
}

static void cut_by_node(Cutting *cutting, int level, LocalIndex node) {
    const SiteTree *tree = cutting->tree;
    if (node >= tree->sizes[level] ||
        !may_cut(cutting, tree->levels[level][node], &tree->arcs[level][node]))
        return;
    if (level == 0) {
        cut_by_leaf(cutting, node);
        return;
    }
    /* Along a curve, each site may cut a little more from a long cell than the one before it. Those
     * nearest to the cell's tip cut most, and then rule out the others. */
    Vec2 aim = cutting->site.point;
    if (tree->arcs[level][node].exists)
        aim += farthest_corner(cutting->cell);
    const Rectangle *children = &tree->levels[level - 1][2 * (int64_t)node];
    int nearer = 2 * node + 1 < tree->sizes[level - 1] &&
                 squared_distance(children[1], aim) < squared_distance(children[0], aim);
    cut_by_node(cutting, level - 1, 2 * node + nearer);
    cut_by_node(cutting, level - 1, 2 * node + !nearer);
}

void find_voronoi_cell(const SiteTree *tree, LocalIndex place, Rectangle bounds, Vec2 *neighbours,
                       Polygon *cell) {
    Cutting cutting = {tree, tree->sites[place], cell, INFINITY, .neighbours = neighbours};
    Vec2 low = bounds.low, high = bounds.high;
    memcpy(cell->corners, (Vec2[]){low, {high[0], low[1]}, high, {low[0], high[1]}},
           4 * sizeof(Vec2));
    cell->count = 4;
    LocalIndex leaf = place / LEAF_SITES;
    cut_by_leaf(&cutting, leaf);
    for (int level = 0; level < tree->depth; level++)
        cut_by_node(&cutting, level, (leaf >> level) ^ 1);
    if (cutting.deferred && cell->count > 0)
        intersect_bisectors(neighbours, cutting.neighbour_count, bounds, cell);
}
