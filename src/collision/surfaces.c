#include "collision/surfaces.h"

#include "partition/triangles.h"

#include <stdlib.h>
#include <string.h>

/* A primitive of a facet. Its vertices ascend, so that copies of it sort together. */
typedef struct Key {
    LocalIndex vertices[3];
    int place;    /* In its facet or cell. */
    int64_t item; /* The facet or cell. */
} Key;

static int compare_keys(const void *left, const void *right) {
    const Key *a = left, *b = right;
    for (int k = 0; k < 3; k++)
        if (a->vertices[k] != b->vertices[k])
            return a->vertices[k] - b->vertices[k];
    return a->item != b->item ? (a->item > b->item) - (a->item < b->item) : a->place - b->place;
}

static Key key_of(LocalIndex a, LocalIndex b, LocalIndex c, int place, int64_t item) {
    if (a > b)
        SWAP(a, b);
    if (b > c)
        SWAP(b, c);
    if (a > b)
        SWAP(a, b);
    return (Key){{a, b, c}, place, item};
}

static Key *sorted_keys(List *keys) {
    if (keys->count > 0)
        qsort(keys->items, (size_t)keys->count, sizeof(Key), compare_keys);
    return keys->items;
}

static bool same_vertices(const Key *a, const Key *b) {
    return memcmp(a->vertices, b->vertices, sizeof a->vertices) == 0;
}

/* Those with an owned vertex. A rank holds both tetrahedra of such a face, if there are two. */
static void list_all(Pool *pool, const Domain *domain, const LocalIndex *cells, List *facets) {
    List faces = {0};
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++) {
        const LocalIndex *v = domain_cell(domain, cell);
        GlobalIndex index = domain->cell_file_indices[cell];
        CellKind kind = domain_cell_kind(domain, cell);
        LocalIndex triangles[MAX_CELL_SIZE][3];
        if (cells && cells[cell] < 0)
            continue;
        if (kind == LINES)
            APPEND(pool, facets, Facet, ((Facet){{v[0], v[1], v[1]}, 0, index}));
        for (int i = 0, n = kind == POLYGONS ? triangulate_cell(domain, cell, triangles) : 0; i < n;
             i++)
            APPEND(pool, facets, Facet,
                   ((Facet){{triangles[i][0], triangles[i][1], triangles[i][2]}, 0, index}));
        for (int k = 0; kind == TETRAHEDRA && k < 4; k++) {
            Key face = key_of(v[k ^ 1], v[k ^ 2], v[k ^ 3], k, index);
            if (face.vertices[0] < domain->owned_count)
                APPEND(pool, &faces, Key, face);
        }
    }
    const Key *keys = sorted_keys(&faces);
    for (int64_t i = 0; i < faces.count; i++) {
        const LocalIndex *v = keys[i].vertices;
        if (!(i > 0 && same_vertices(&keys[i], &keys[i - 1])) &&
            !(i + 1 < faces.count && same_vertices(&keys[i], &keys[i + 1])))
            APPEND(pool, facets, Facet, ((Facet){{v[0], v[1], v[2]}, 0, keys[i].item}));
    }
    pool_free(pool, faces.items);
}

/* A primitive goes to the owner of its lowest-numbered vertex, who sees all facets that have it. */
static bool is_ours(const Domain *domain, const Key *key) {
    GlobalIndex lowest = domain_number(domain, key->vertices[0]);
    for (int k = 1; k < 3; k++)
        lowest = SMALLER(lowest, domain_number(domain, key->vertices[k]));
    return domain_owns(domain, lowest);
}

static void assign_primitives(Pool *pool, const Domain *domain, Facet *facets, int64_t count) {
    List sides = {0};
    bool *assigned = NEW_ZEROED(pool, bool, domain->owned_count);
    for (int64_t i = 0; assigned && facets && i < count; i++) {
        const LocalIndex *v = facets[i].corners;
        Key face = key_of(v[0], v[1], v[2], 0, i);
        facets[i].primitives = is_ours(domain, &face) ? FACET_FACE : 0;
        for (int k = 0; k < 3; k++) {
            LocalIndex a = v[k], b = v[(k + 1) % 3];
            Key side = key_of(a, b, LARGER(a, b), k, i);
            if (a != b && is_ours(domain, &side))
                APPEND(pool, &sides, Key, side);
            if (a < domain->owned_count && !assigned[a]) {
                facets[i].primitives |= (unsigned)FACET_CORNER << k;
                assigned[a] = true;
            }
        }
    }
    const Key *keys = sorted_keys(&sides);
    for (int64_t i = 0; i < sides.count; i++)
        if (i == 0 || !same_vertices(&keys[i], &keys[i - 1]))
            facets[keys[i].item].primitives |= (unsigned)FACET_SIDE << keys[i].place;
}

Status list_facets(Pool *pool, const Domain *domain, const LocalIndex *cells,
                   LocalIndex first_vertex, List *facets) {
    SCRATCH(scratch);
    List all = {0};
    list_all(&scratch, domain, cells, &all);
    assign_primitives(&scratch, domain, all.items, all.count);
    for (int64_t i = 0; i < all.count; i++) {
        Facet facet = ((const Facet *)all.items)[i];
        for (int k = 0; k < 3; k++)
            facet.corners[k] += first_vertex;
        if (facet.primitives)
            APPEND(pool, facets, Facet, facet);
    }
    if (facets->count > LOCAL_INDEX_MAX)
        return BAD_INPUT(TOO_LARGE_FOR_A_RANK);
    return pools_status(&scratch, pool);
}
