#include "model/patches.h"

#include "base/exchange.h"
#include "base/ranks.h"
#include "mesh/shape_operator.h"
#include "mesh/simplex.h"
#include "partition/triangles.h"

#include <string.h>

/* A thinner triangle, against its longest side, has no normal that is worth bending. */
static const double least_thickness = 3e-5;

/* A quad is cut in two if a corner has less than this share of the mean corner's area, and a
 * polygon is cut otherwise if a triangle is this thin. */
static const double least_corner = 0.05;

static Vec3 normal_of(const Vec3 *points, LocalIndex a, LocalIndex b, LocalIndex c) {
    return vec3_cross(vec3_sub(points[b], points[a]), vec3_sub(points[c], points[a]));
}

static bool is_convex_quad(const Domain *domain, LocalIndex cell) {
    if (domain_cell_size(domain, cell) != 4)
        return false;
    const LocalIndex *corners = domain_cell(domain, cell);
    Vec3 normals[4];
    for (int k = 0; k < 4; k++)
        normals[k] =
            normal_of(domain->points, corners[k], corners[(k + 1) % 4], corners[(k + 3) % 4]);
    Vec3 mean = vec3_scale(vec3_add(normals[0], normals[2]), 0.5);
    for (int k = 0; k < 4; k++)
        if (vec3_dot(normals[k], mean) <= least_corner * vec3_dot(mean, mean))
            return false;
    return true;
}

/* The height over the longest side, which is opposite to corner `apex`; signed by `up`. */
static double thickness_of(const Vec3 *points, const LocalIndex corners[3], const Vec3 *up,
                           int *apex) {
    double longest = 0;
    for (int k = 0; k < 3; k++) {
        double length =
            vec3_length(vec3_sub(points[corners[(k + 1) % 3]], points[corners[(k + 2) % 3]]));
        if (length > longest && apex)
            *apex = k;
        longest = fmax(longest, length);
    }
    Vec3 normal = normal_of(points, corners[0], corners[1], corners[2]);
    return longest > 0
               ? copysign(vec3_length(normal), up ? vec3_dot(normal, *up) : 1) / (longest * longest)
               : 0;
}

/* Flips a thin triangle's longest side, if that makes the pair thicker. */
static bool thicken(const Vec3 *points, LocalIndex (*triangles)[3], int count, LocalIndex thin[3]) {
    int apex = 0;
    double thickness = thickness_of(points, thin, NULL, &apex);
    LocalIndex tip = thin[apex], from = thin[(apex + 1) % 3], to = thin[(apex + 2) % 3];
    for (int k = 0; k < 3 * count && thickness < least_corner; k++) {
        LocalIndex *other = triangles[k / 3], far = other[(k + 2) % 3];
        if (other[k % 3] != to || other[(k + 1) % 3] != from)
            continue;
        Vec3 up = normal_of(points, to, from, far);
        LocalIndex first[3] = {tip, from, far}, second[3] = {tip, far, to};
        if (fmin(thickness_of(points, first, &up, NULL), thickness_of(points, second, &up, NULL)) <=
            2 * thickness + DEGENERATE_THICKNESS)
            return false;
        memcpy(thin, first, sizeof first);
        memcpy(other, second, sizeof second);
        return true;
    }
    return false;
}

/* A vertex on a straight side must not be left in a triangle of no area, which could not hold it.
 */
static int cut_polygon(const Domain *domain, LocalIndex cell, LocalIndex (*triangles)[3]) {
    int count = triangulate_cell(domain, cell, triangles);
    for (bool changed = count > 1; changed;) {
        changed = false;
        for (int i = 0; i < count; i++)
            changed |= thicken(domain->points, triangles, count, triangles[i]);
    }
    return count;
}

int cut_cell(const Domain *domain, LocalIndex cell, LocalIndex (*elements)[4], int *arity) {
    if (domain_cell_kind(domain, cell) != POLYGONS || is_convex_quad(domain, cell)) {
        *arity = domain_cell_size(domain, cell);
        memcpy(elements[0], domain_cell(domain, cell), (size_t)*arity * sizeof(LocalIndex));
        return 1;
    }
    LocalIndex triangles[MAX_CELL_SIZE][3];
    int kept = 0;
    for (int i = 0, count = cut_polygon(domain, cell, triangles); i < count; i++)
        if (flattened_simplex_of(domain->points, triangles[i]).measure > 0)
            memcpy(elements[kept++], triangles[i], sizeof triangles[i]);
    *arity = 3;
    return kept;
}

/* A triangle that bends. */
typedef struct Facet {
    GlobalIndex corners[3]; /* Numbers between ranks, and otherwise local indices. */
    GlobalIndex cell;       /* In the file. */
    LocalIndex home_cell;   /* -1 away from its home. */
    bool is_quad_corner;    /* At its first vertex. */
} Facet;

static void list_facets(const Domain *domain, const LocalIndex *cells, Pool *pool, List *facets) {
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++) {
        if (cells[cell] < 0 || domain_cell_kind(domain, cell) != POLYGONS)
            continue;
        LocalIndex triangles[MAX_CELL_SIZE][3];
        bool is_quad = is_convex_quad(domain, cell);
        int count = is_quad ? 4 : cut_polygon(domain, cell, triangles);
        for (int i = 0; i < count; i++) {
            LocalIndex *own = triangles[i];
            for (int k = 0; k < 3 && is_quad; k++)
                own[k] = domain_cell(domain, cell)[(i + (k == 2 ? 3 : k)) % 4];
            if (thickness_of(domain->points, own, NULL, NULL) > least_thickness)
                APPEND(pool, facets, Facet,
                       ((Facet){{own[0], own[1], own[2]},
                                domain->cell_file_indices[cell],
                                domain_is_home(domain, cell) ? cell : -1,
                                is_quad}));
        }
    }
}

/* The facets at each vertex. */
typedef struct Incidence {
    const Domain *domain;
    const Facet *facets;
    int64_t *start, *members;
} Incidence;

static Status index_facets(const Domain *domain, const List *facets, Pool *pool,
                           Incidence *incidence) {
    LocalIndex count = domain_vertex_count(domain);
    const Facet *all = facets->items;
    int64_t *start = NEW_ZEROED(pool, int64_t, count + 1),
            *members = NEW(pool, int64_t, 3 * facets->count);
    TRY(pool_status(pool));
    for (int64_t k = 0; k < 3 * facets->count; k++)
        start[all[k / 3].corners[k % 3] + 1]++;
    accumulate_offsets(start, count);
    for (int64_t k = 0; k < 3 * facets->count; k++)
        members[start[all[k / 3].corners[k % 3]]++] = k / 3;
    rewind_offsets(start, count);
    *incidence = (Incidence){domain, all, start, members};
    return ANDIAMO_OK;
}

/* Pairs a rank with each facet at an owned vertex of a cell that is at home there. */
static Status address_facets(const Domain *domain, const LocalIndex *cells, const List *facets,
                             Pool *pool, List *letters) {
    Incidence incidence;
    int ranks = size_of(domain->comm);
    TRY(index_facets(domain, facets, pool, &incidence));
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++) {
        if (cells[cell] < 0 || domain_is_home(domain, cell))
            continue;
        const LocalIndex *corners = domain_cell(domain, cell);
        int64_t home = find_sorted(domain->first_numbers, ranks, domain_number(domain, corners[0]));
        for (int k = 0; k < domain_cell_size(domain, cell); k++)
            for (int64_t i = incidence.start[corners[k]];
                 corners[k] < domain->owned_count && i < incidence.start[corners[k] + 1]; i++)
                APPEND(pool, letters, int64_t, incidence.members[i] * ranks + home);
    }
    TRY(pool_status(pool));
    letters->count = letters->count ? sort_unique(letters->items, letters->count) : 0;
    return ANDIAMO_OK;
}

/* Every triangle of a patch touches the middle one, so a rank needs the facets at the ghosts of its
 * cells too. It receives those, by numbers; some it has already. */
static Status gather_facets(const Domain *domain, const LocalIndex *cells, Pool *pool, List *facets,
                            Exchange *exchange) {
    List letters = {0};
    int ranks = size_of(domain->comm);
    list_facets(domain, cells, pool, facets);
    TRY_COLLECTIVE(domain->comm, address_facets(domain, cells, facets, pool, &letters));
    TRY(exchange_open(exchange, pool, domain->comm, sizeof(Facet)));
    const int64_t *keys = letters.items;
    for (int64_t i = 0; i < letters.count; i++)
        exchange_reserve(exchange, (int)(keys[i] % ranks), 1);
    TRY(exchange_allocate(exchange));
    for (int64_t i = 0; i < letters.count; i++) {
        Facet *facet = exchange_slot(exchange, (int)(keys[i] % ranks), 1);
        *facet = ((const Facet *)facets->items)[keys[i] / ranks];
        facet->home_cell = -1;
        for (int k = 0; k < 3; k++)
            facet->corners[k] = domain_number(domain, (LocalIndex)facet->corners[k]);
    }
    return exchange_deliver(exchange);
}

Status find_patch_vertices(const Domain *domain, const LocalIndex *cells, Pool *pool,
                           List *numbers) {
    SCRATCH(scratch);
    List facets = {0};
    Exchange exchange;
    TRY(gather_facets(domain, cells, &scratch, &facets, &exchange));
    for (int64_t k = 0; k < 3 * exchange.received_count; k++)
        APPEND(pool, numbers, GlobalIndex,
               ((const Facet *)exchange.received)[k / 3].corners[k % 3]);
    return agree(domain->comm, pool_status(pool));
}

/* The corners of quads cover the surface twice, and each goes on in the corner at the same vertex
 * of the next quad. So a triangle has two sheets too: at a side, one goes on at the end that is
 * earlier in the file, and one at the later end. */
typedef struct Sheet {
    const Facet *facet; /* NULL beyond a free edge. */
    bool later;
    LocalIndex tip;
} Sheet;

/* The third corner; -1 if the facet does not have that side. */
static LocalIndex find_tip(const Facet *facet, LocalIndex from, LocalIndex to) {
    LocalIndex tip = -1, ends = 0;
    for (int k = 0; k < 3; k++)
        if (facet->corners[k] == from || facet->corners[k] == to)
            ends++;
        else
            tip = (LocalIndex)facet->corners[k];
    return ends == 2 ? tip : -1;
}

/* Where more than two faces meet, the one that is most nearly in line at rest. */
static Sheet cross_side(const Incidence *incidence, Sheet own, LocalIndex from, LocalIndex to) {
    const Vec3 *points = incidence->domain->points;
    const GlobalIndex *order = incidence->domain->file_indices;
    LocalIndex near = find_tip(own.facet, from, to), later = order[from] > order[to] ? from : to;
    GlobalIndex pivot = own.facet->is_quad_corner ? own.facet->corners[0]
                        : own.later               ? later
                                                  : from ^ to ^ later;
    Sheet best = {NULL, pivot == later, near};
    double best_alignment = -INFINITY;
    for (int64_t i = incidence->start[from]; i < incidence->start[from + 1]; i++) {
        const Facet *facet = &incidence->facets[incidence->members[i]];
        LocalIndex tip = find_tip(facet, from, to);
        if (tip < 0 || tip == near ||
            (facet->is_quad_corner && facet->corners[0] != tip &&
             (facet->corners[0] != pivot || facet->cell == own.facet->cell)))
            continue;
        Vec3 normal = normal_of(points, to, from, tip);
        double alignment =
            vec3_dot(normal_of(points, from, to, near), normal) / vec3_length(normal);
        if (alignment > best_alignment ||
            (alignment == best_alignment && order[tip] < order[best.tip]))
            best.facet = facet, best.tip = tip, best_alignment = alignment;
    }
    return best;
}

/* Returns its size. */
static int find_patch(const Incidence *incidence, Sheet middle, const bool *clamped,
                      LocalIndex vertices[MAX_PATCH_SIZE]) {
    Sheet beyond[3];
    LocalIndex unturned[6];
    const GlobalIndex *corners = middle.facet->corners;
    for (int k = 0; k < 3; k++) {
        beyond[k] = cross_side(incidence, middle, (LocalIndex)corners[(k + 1) % 3],
                               (LocalIndex)corners[(k + 2) % 3]);
        unturned[k] = (LocalIndex)corners[k], unturned[3 + k] = beyond[k].tip;
    }
    unsigned wide = find_wide_sides((Patch){incidence->domain->points, clamped, unturned, 6});
    static const int first_wide_sides[8] = {0, 0, 1, 0, 2, 2, 1, 0};
    int turn = first_wide_sides[wide], size = 6 + 2 * __builtin_popcount(wide);
    for (int k = 0; k < 6; k++)
        vertices[k] = unturned[k - k % 3 + (k + turn) % 3];
    for (int j = 3; j < size - 3; j++) {
        Hinge hinge = patch_hinge(j);
        vertices[hinge.far] = cross_side(incidence, beyond[(parent_hinge(j) + turn) % 3],
                                         vertices[hinge.from], vertices[hinge.to])
                                  .tip;
    }
    return size;
}

static Status walk_facets(const Domain *domain, const List *facets, const bool *clamped,
                          Stencils *whole, Stencils *halves) {
    SCRATCH(scratch);
    Incidence incidence;
    bool has_quads = false;
    TRY(index_facets(domain, facets, &scratch, &incidence));
    for (int64_t i = 0; i < facets->count; i++)
        has_quads |= incidence.facets[i].is_quad_corner;
    for (int64_t i = 0; i < facets->count; i++) {
        const Facet *facet = &incidence.facets[i];
        const GlobalIndex *corners = facet->corners;
        if (facet->home_cell < 0 ||
            (clamped[corners[0]] && clamped[corners[1]] && clamped[corners[2]]))
            continue;
        LocalIndex first[MAX_PATCH_SIZE] = {0}, second[MAX_PATCH_SIZE] = {0};
        int size = find_patch(&incidence, (Sheet){.facet = facet}, clamped, first);
        bool is_half = facet->is_quad_corner;
        if (has_quads && !is_half) {
            int other_size =
                find_patch(&incidence, (Sheet){.facet = facet, .later = true}, clamped, second);
            is_half = other_size != size || memcmp(first, second, sizeof first) != 0;
            if (is_half)
                add_stencil(halves, facet->home_cell, second[0], second + 1, other_size - 1);
        }
        add_stencil(is_half ? halves : whole, facet->home_cell, first[0], first + 1, size - 1);
    }
    return pools_status(whole->pool, halves->pool);
}

Status list_patches(const Domain *domain, const LocalIndex *cells, const bool *clamped,
                    Stencils *whole, Stencils *halves) {
    SCRATCH(scratch);
    List facets = {0};
    Exchange exchange;
    TRY(gather_facets(domain, cells, &scratch, &facets, &exchange));
    for (int64_t i = 0; i < exchange.received_count; i++) {
        Facet facet = ((const Facet *)exchange.received)[i];
        for (int k = 0; k < 3; k++)
            facet.corners[k] = domain_local_index(domain, facet.corners[k]);
        APPEND(&scratch, &facets, Facet, facet);
    }
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    return agree(domain->comm, walk_facets(domain, &facets, clamped, whole, halves));
}
