/* All but repeated vertices show in one cell, or in the cells around one vertex. */
#include "partition/defects.h"

#include "base/exchange.h"
#include "mesh/point_set.h"
#include "mesh/simplex.h"

#include <stdio.h>
#include <string.h>

static const double sliver_thickness = 1e-4;

const char *andiamo_defect_name(AndiamoDefect defect) {
    static const char *const names[DEFECT_KINDS] = {
        "degenerate cells", "slivers",           "duplicate cells",       "inverted cells",
        "unused vertices",  "repeated vertices", "non-manifold vertices", "non-manifold edges",
        "misoriented edges"};
    return (unsigned)defect < DEFECT_KINDS ? names[defect] : NULL;
}

/* Over the length of the longest side from the first vertex; signed for a tetrahedron. A line has
 * 1, or 0 if it has no length. */
static double find_thickness(const Domain *domain, LocalIndex cell) {
    const LocalIndex *corners = domain_cell(domain, cell);
    CellKind kind = domain_cell_kind(domain, cell);
    Vec3 first = vec3_sub(domain->points[corners[1]], domain->points[corners[0]]), last = first,
         normal = first;
    double longest2 = vec3_dot(first, first), doubled_area = 0;
    for (int k = 2; k < domain_cell_size(domain, cell); k++) {
        Vec3 side = vec3_sub(domain->points[corners[k]], domain->points[corners[0]]);
        longest2 = LARGER(longest2, vec3_dot(side, side));
        normal = vec3_cross(last, side);
        doubled_area += kind == POLYGONS ? vec3_length(normal) : 0;
        last = side;
    }
    if (longest2 == 0 || kind == LINES)
        return longest2 > 0;
    return kind == POLYGONS ? doubled_area / longest2
                            : vec3_dot(first, normal) / (longest2 * sqrt(longest2));
}

static void examine_cell(const Domain *domain, LocalIndex cell, LocalIndex *sound_cells,
                         Tally *tallies) {
    double thickness = find_thickness(domain, cell);
    sound_cells[cell] = fabs(thickness) > DEGENERATE_THICKNESS ? cell : -1;
    if (!domain_is_home(domain, cell))
        return;
    if (fabs(thickness) < sliver_thickness)
        tally_add(&tallies[sound_cells[cell] < 0 ? ANDIAMO_DEFECT_DEGENERATE_CELLS
                                                 : ANDIAMO_DEFECT_SLIVERS],
                  domain->cell_file_indices[cell]);
    if (thickness < -DEGENERATE_THICKNESS)
        tally_add(&tallies[ANDIAMO_DEFECT_INVERTED_CELLS], domain->cell_file_indices[cell]);
}

typedef struct Neighbour {
    LocalIndex vertex, parent;
    int outwards, inwards; /* Polygons that run along the edge to it; or boundary faces there. */
} Neighbour;

/* A thread's workspace, for the cells around one vertex. */
typedef struct Ring {
    Pool pool;
    List neighbours, keys;
    LocalIndex *places; /* Of a vertex among the neighbours, from 1. */
    uint64_t mask;
} Ring;

typedef struct Key {
    uint64_t key;
    int count;
} Key;

/* How often the key has come now. */
static int count_key(Ring *ring, uint64_t key) {
    for (uint64_t place = key * GOLDEN_BITS >> 32;; place++) {
        Key *slot = (Key *)ring->keys.items + (place & ring->mask);
        if (slot->count == 0 || slot->key == key) {
            slot->key = key;
            return ++slot->count;
        }
    }
}

static LocalIndex place_of(Ring *ring, LocalIndex vertex) {
    if (!ring->places[vertex]) {
        ((Neighbour *)ring->neighbours.items)[ring->neighbours.count] =
            (Neighbour){vertex, (LocalIndex)ring->neighbours.count, 0, 0};
        ring->places[vertex] = (LocalIndex)++ring->neighbours.count;
    }
    return ring->places[vertex] - 1;
}

static LocalIndex root_of(Neighbour *neighbours, LocalIndex place) {
    while (neighbours[place].parent != place)
        place = neighbours[place].parent = neighbours[neighbours[place].parent].parent;
    return place;
}

static bool is_lowest_corner(const Domain *domain, LocalIndex cell, LocalIndex vertex) {
    bool lowest = true;
    for (int k = 0; k < domain_cell_size(domain, cell); k++)
        lowest &=
            domain_number(domain, domain_cell(domain, cell)[k]) >= domain_number(domain, vertex);
    return lowest;
}

/* Joins the neighbours that a polygon or a tetrahedron has at the vertex. */
static void add_corner(const Domain *domain, LocalIndex cell, LocalIndex vertex, Ring *ring) {
    const LocalIndex *corners = domain_cell(domain, cell);
    Neighbour *neighbours = ring->neighbours.items;
    int size = domain_cell_size(domain, cell), k = size - 1,
        count = cell_dimension(domain_cell_kind(domain, cell));
    while (corners[k] != vertex)
        k--;
    LocalIndex places[3] = {0};
    for (int i = 0; i < count; i++) {
        places[i] = place_of(ring, corners[neighbour_corner(size, k, i)]);
        neighbours[root_of(neighbours, places[i])].parent = root_of(neighbours, places[0]);
    }
    neighbours[places[0]].outwards += count == 2;
    neighbours[places[1]].inwards += count == 2;
    /* A second tetrahedron takes a face off the boundary. */
    for (int i = 0; i < 3 && count == 3; i++) {
        LocalIndex a = places[i], b = places[(i + 1) % 3];
        int uses = count_key(ring, (uint64_t)SMALLER(a, b) << 32 | (uint64_t)LARGER(a, b)),
            change = uses == 1   ? 1
                     : uses == 2 ? -1
                                 : 3;
        neighbours[a].outwards += change, neighbours[b].outwards += change;
    }
}

static uint64_t hash_cell(const Domain *domain, LocalIndex cell) {
    uint64_t hash = domain_cell_kind(domain, cell);
    for (int k = 0; k < domain_cell_size(domain, cell); k++)
        hash += mix_bits((uint64_t)domain_cell(domain, cell)[k] + GOLDEN_BITS);
    return hash;
}

static void examine_vertex(const Domain *domain, LocalIndex vertex, const LocalIndex *cells,
                           int64_t count, Ring *ring, Tally *tallies) {
    uint64_t keys = (uint64_t)((domain->kind == TETRAHEDRA ? 3 : 1) * count);
    int64_t room = (int64_t)2 << (64 - __builtin_clzll(keys + 1)), sheets = 0;
    GlobalIndex index = domain->file_indices[vertex];
    ring->keys.count = ring->neighbours.count = 0;
    if (!EXTEND(&ring->pool, &ring->keys, Key, room) ||
        !EXTEND(&ring->pool, &ring->neighbours, Neighbour, 3 * count))
        return;
    memset(ring->keys.items, 0, (size_t)room * sizeof(Key));
    ring->mask = (uint64_t)room - 1;
    ring->neighbours.count = 0;
    /* Any number of lines may meet. Of the other cells, those of the highest dimension count. */
    CellKind kind = POLYGONS;
    for (int64_t i = 0; i < count; i++)
        kind = domain_cell_kind(domain, cells[i]) == TETRAHEDRA ? TETRAHEDRA : kind;
    for (int64_t i = 0; i < count; i++) {
        if (i > 0 && cells[i] == cells[i - 1])
            continue;
        if (domain_cell_kind(domain, cells[i]) == kind)
            add_corner(domain, cells[i], vertex, ring);
        if (is_lowest_corner(domain, cells[i], vertex) &&
            count_key(ring, hash_cell(domain, cells[i])) > 1)
            tally_add(&tallies[ANDIAMO_DEFECT_DUPLICATE_CELLS],
                      domain->cell_file_indices[cells[i]]);
    }

    const Neighbour *neighbours = ring->neighbours.items;
    for (LocalIndex place = 0; place < ring->neighbours.count; place++) {
        Neighbour far = neighbours[place];
        ring->places[far.vertex] = 0;
        sheets += far.parent == place;
        if (domain->file_indices[far.vertex] > index && far.outwards + far.inwards > 2)
            tally_add(&tallies[ANDIAMO_DEFECT_NONMANIFOLD_EDGES], index);
        else if (domain->file_indices[far.vertex] > index && kind == POLYGONS &&
                 LARGER(far.outwards, far.inwards) == 2)
            tally_add(&tallies[ANDIAMO_DEFECT_MISORIENTED_EDGES], index);
    }
    if (sheets > 1 || count == 0)
        tally_add(
            &tallies[sheets ? ANDIAMO_DEFECT_NONMANIFOLD_VERTICES : ANDIAMO_DEFECT_UNUSED_VERTICES],
            index);
}

static Status list_cells_by_vertex(Pool *pool, const Domain *domain, int64_t *start,
                                   LocalIndex **cells) {
    LocalIndex owned = domain->owned_count;
    for (int64_t k = 0; k < domain_first_corner(domain, domain->cell_count); k++)
        if (domain->corners[k] < owned)
            start[domain->corners[k] + 1]++;
    *cells = NEW(pool, LocalIndex, accumulate_offsets(start, owned));
    TRY(pool_status(pool));
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++)
        for (const LocalIndex *corner = domain_cell(domain, cell);
             corner < domain_cell(domain, cell + 1); corner++)
            if (*corner < owned)
                (*cells)[start[*corner]++] = cell;
    rewind_offsets(start, owned);
    return ANDIAMO_OK;
}

static Status examine_domain(Pool *pool, const Domain *domain, Defects *defects) {
    SCRATCH(scratch);
    int64_t *start = NEW_ZEROED(&scratch, int64_t, domain->owned_count + 1);
    LocalIndex *cells = NULL;
    defects->sound_cells = NEW(pool, LocalIndex, domain->cell_count);
    TRY(pools_status(pool, &scratch));
    TRY(list_cells_by_vertex(&scratch, domain, start, &cells));
#pragma omp parallel
    {
        Tally own[DEFECT_KINDS];
        Ring ring = {0};
        ring.places = NEW_ZEROED(&ring.pool, LocalIndex, domain_vertex_count(domain));
        for (int kind = 0; kind < DEFECT_KINDS; kind++)
            own[kind] = tally_none();
#pragma omp for schedule(static) nowait
        for (LocalIndex cell = 0; cell < domain->cell_count; cell++)
            examine_cell(domain, cell, defects->sound_cells, own);
#pragma omp for schedule(static) nowait
        for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
            if (ring.places)
                examine_vertex(domain, vertex, &cells[start[vertex]],
                               start[vertex + 1] - start[vertex], &ring, own);
#pragma omp critical(andiamo_pool)
        {
            for (int kind = 0; kind < DEFECT_KINDS; kind++)
                defects->tallies[kind] =
                    (Tally){defects->tallies[kind].count + own[kind].count,
                            SMALLER(defects->tallies[kind].first, own[kind].first)};
            pool_adopt(&scratch, &ring.pool);
        }
    }
    return pool_status(&scratch);
}

typedef struct Mark {
    uint64_t hash;
    GlobalIndex vertex;
} Mark;

/* A point's hash, of 64 bits, stands for it, and picks the rank that compares. */
static Status count_repeats(const Domain *domain, Tally *repeats) {
    SCRATCH(scratch);
    Exchange exchange;
    uint64_t ranks = (uint64_t)size_of(domain->comm),
             *hashes = NEW(&scratch, uint64_t, domain->owned_count);
    TRY(exchange_open(&exchange, &scratch, domain->comm, sizeof(Mark)));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++) {
        hashes[vertex] = hash_point(domain->points[vertex]);
        exchange_reserve(&exchange, (int)((hashes[vertex] >> 32) * ranks >> 32), 1);
    }
    TRY(exchange_allocate(&exchange));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        *(Mark *)exchange_slot(&exchange, (int)((hashes[vertex] >> 32) * ranks >> 32), 1) =
            (Mark){hashes[vertex], domain->file_indices[vertex]};
    TRY(exchange_deliver(&exchange));

    Mark *marks = exchange.received;
    uint64_t mask = ~(uint64_t)0 >> __builtin_clzll(2 * (uint64_t)exchange.received_count + 1);
    uint32_t *slots = NEW_ZEROED(&scratch, uint32_t, (int64_t)mask + 1); /* Marks, from 1. */
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    for (int64_t i = 0; i < exchange.received_count; i++) {
        uint64_t place = marks[i].hash & mask;
        while (slots[place] && marks[slots[place] - 1].hash != marks[i].hash)
            place = (place + 1) & mask;
        if (slots[place])
            tally_add(repeats, LARGER(marks[i].vertex, marks[slots[place] - 1].vertex));
        if (!slots[place] || marks[i].vertex < marks[slots[place] - 1].vertex)
            slots[place] = (uint32_t)(i + 1);
    }
    return ANDIAMO_OK;
}

Status find_defects(Pool *pool, const Domain *domain, Defects *defects) {
    for (int kind = 0; kind < DEFECT_KINDS; kind++)
        defects->tallies[kind] = tally_none();
    TRY_COLLECTIVE(domain->comm, examine_domain(pool, domain, defects));
    TRY(count_repeats(domain, &defects->tallies[ANDIAMO_DEFECT_REPEATED_VERTICES]));
    for (int kind = 0; kind < DEFECT_KINDS; kind++)
        defects->tallies[kind] = tally_over_ranks(domain->comm, defects->tallies[kind]);
    return ANDIAMO_OK;
}

/* Tetrahedra that are all negative follow another convention, which is no fault. */
void warn_of_defects(const Domain *domain, const Defects *defects) {
    char list[96 * DEFECT_KINDS] = "", *end = list;
    const Tally *tallies = defects->tallies;
    int64_t sound = domain->file_cells.total - tallies[ANDIAMO_DEFECT_DEGENERATE_CELLS].count;
    for (AndiamoDefect kind = 0; andiamo_defect_name(kind); kind++)
        if (tallies[kind].count > 0 &&
            (kind != ANDIAMO_DEFECT_INVERTED_CELLS || tallies[kind].count < sound))
            end += snprintf(end, 96, "%s%s: %" PRId64 ", from %s %" PRId64, end > list ? "; " : "",
                            andiamo_defect_name(kind), tallies[kind].count,
                            kind < ANDIAMO_DEFECT_UNUSED_VERTICES ? "cell" : "vertex",
                            tallies[kind].first);
    if (end > list)
        warn("%s: has %s", domain->name, list);
}
