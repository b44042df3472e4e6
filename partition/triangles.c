#include "partition/triangles.h"

#include "mesh/simplex.h"
#include "mesh/triangulation.h"

#include <stdlib.h>
#include <string.h>

int triangulate_cell(const Domain *domain, LocalIndex cell, LocalIndex (*triangles)[3]) {
    const LocalIndex *vertices = domain_cell(domain, cell);
    int size = domain_cell_size(domain, cell);
    Places places[MAX_CELL_SIZE];
    if (domain_cell_kind(domain, cell) != POLYGONS)
        return 0;
    if (size <= 3 || domain->only_fans) {
        triangulate_as_fan(size, places);
    } else {
        Vec3 corners[MAX_CELL_SIZE];
        for (int k = 0; k < size; k++)
            corners[k] = domain->points[vertices[k]];
        triangulate_polygon(corners, size, places);
    }
    for (int i = 0; i < size - 2; i++)
        for (int k = 0; k < 3; k++)
            triangles[i][k] = vertices[places[i][k]];
    return size - 2;
}

double cell_measure(const Domain *domain, LocalIndex cell) {
    const LocalIndex *corners = domain_cell(domain, cell);
    if (domain_cell_kind(domain, cell) == LINES)
        return vec3_length(vec3_sub(domain->points[corners[1]], domain->points[corners[0]]));
    if (domain_cell_kind(domain, cell) == TETRAHEDRA)
        return simplex_of(domain->points, corners, 3).measure;
    LocalIndex triangles[MAX_CELL_SIZE][3];
    double area = 0;
    for (int i = 0, count = triangulate_cell(domain, cell, triangles); i < count; i++) {
        Vec3 a = domain->points[triangles[i][0]], b = domain->points[triangles[i][1]],
             c = domain->points[triangles[i][2]];
        area += vec3_length(vec3_cross(vec3_sub(b, a), vec3_sub(c, a))) / 2;
    }
    return area;
}

Status triangles_create(Pool *pool, const Domain *domain, const LocalIndex *cells,
                        Triangles *triangles) {
    int64_t most =
        domain_first_corner(domain, domain->cell_count) - 2 * (int64_t)domain->cell_count;
    if (most > LOCAL_INDEX_MAX)
        return BAD_INPUT(TOO_LARGE_FOR_A_RANK);
    *triangles = (Triangles){0, pool_allocate(pool, most, sizeof *triangles->corners, false),
                             NEW(pool, LocalIndex, most)};
    TRY(pool_status(pool));
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++) {
        LocalIndex own[MAX_CELL_SIZE][3];
        bool at_home = domain_is_home(domain, cell);
        int count = !cells || cells[cell] >= 0 ? triangulate_cell(domain, cell, own) : 0;
        for (int i = 0; i < count; i++) {
            LocalIndex a = own[i][0], b = own[i][1], c = own[i][2];
            if (a == b || b == c || c == a ||
                (!at_home && SMALLER(a, SMALLER(b, c)) >= domain->owned_count))
                continue;
            memcpy(triangles->corners[triangles->count], own[i], sizeof own[i]);
            triangles->cells[triangles->count++] = at_home ? cell : -1;
        }
    }
    return ANDIAMO_OK;
}

static Wing wing_of(const Domain *domain, const LocalIndex triangle[3], int side) {
    LocalIndex from = triangle[side], to = triangle[(side + 1) % 3];
    bool ascends = domain_number(domain, from) < domain_number(domain, to);
    return (Wing){ascends ? from : to, ascends ? to : from, triangle[(side + 2) % 3], ascends};
}

static int compare_wings(const void *left, const void *right) {
    const Wing *a = left, *b = right;
    return a->low != b->low     ? a->low - b->low
           : a->high != b->high ? a->high - b->high
                                : a->tip - b->tip;
}

Status wings_create(Pool *pool, const Domain *domain, const Triangles *triangles, List *wings) {
    SCRATCH(scratch);
    LocalIndex owned = domain->owned_count;
    int64_t *start = NEW_ZEROED(&scratch, int64_t, owned + 1),
            sides = 3 * (int64_t)triangles->count;
    Wing *all = NEW(pool, Wing, sides);
    TRY(pools_status(&scratch, pool));
    for (int64_t side = 0; side < sides; side++) {
        Wing wing = wing_of(domain, triangles->corners[side / 3], (int)(side % 3));
        if (wing.low < owned)
            start[wing.low + 1]++;
    }
    int64_t count = accumulate_offsets(start, owned), kept = 0;
    for (int64_t side = 0; side < sides; side++) {
        Wing wing = wing_of(domain, triangles->corners[side / 3], (int)(side % 3));
        if (wing.low < owned)
            all[start[wing.low]++] = wing;
    }
    rewind_offsets(start, owned);
#pragma omp parallel for schedule(static)
    for (LocalIndex vertex = 0; vertex < owned; vertex++)
        qsort(&all[start[vertex]], (size_t)(start[vertex + 1] - start[vertex]), sizeof *all,
              compare_wings);
    for (int64_t i = 0; i < count; i++)
        if (kept == 0 || compare_wings(&all[i], &all[kept - 1]) != 0)
            all[kept++] = all[i];
    *wings = (List){all, kept, sides};
    return ANDIAMO_OK;
}
