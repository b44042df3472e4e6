#include "model/stencils.h"

#include "partition/triangles.h"

#include <inttypes.h>
#include <string.h>

void add_stencil(Stencils *stencils, LocalIndex cell, LocalIndex first, const LocalIndex *others,
                 int count) {
    if (stencils->start.count == 0)
        APPEND(stencils->pool, &stencils->start, int64_t, 0);
    APPEND(stencils->pool, &stencils->vertices, LocalIndex, first);
    for (int k = 0; k < count; k++)
        APPEND(stencils->pool, &stencils->vertices, LocalIndex, others[k]);
    APPEND(stencils->pool, &stencils->start, int64_t, stencils->vertices.count);
    APPEND(stencils->pool, &stencils->cells, LocalIndex, cell);
}

Status add_stencil_term(Builder *builder, Term term, StencilLister *list) {
    SCRATCH(scratch);
    Stencils stencils = {.pool = &scratch};
    if (term.weight == 0 && !term.measure)
        return ANDIAMO_OK;
    TRY(list(builder, &stencils));
    RowList rows = rows_of_stencils(&stencils);
    builder_add_rows(builder, term, &rows);
    return ANDIAMO_OK;
}

Status list_vertices(const Builder *builder, Stencils *stencils) {
    for (LocalIndex vertex = 0; vertex < builder->domain->owned_count; vertex++)
        add_stencil(stencils, 0, vertex, NULL, 0);
    return pool_status(stencils->pool);
}

Status list_edges(const Builder *builder, Stencils *stencils) {
    for (LocalIndex edge = 0; edge < builder->edges.count; edge++)
        add_stencil(stencils, 0, builder->edges.ends[edge][0], &builder->edges.ends[edge][1], 1);
    return pool_status(stencils->pool);
}

/* 0 for a cell that does not count here, or is of another kind. */
static int counted_size(const Builder *builder, CellKinds kinds, LocalIndex cell) {
    const Domain *domain = builder->domain;
    return domain_is_home(domain, cell) && builder->defects.sound_cells[cell] >= 0 &&
                   has_kind(kinds, domain_cell_kind(domain, cell))
               ? domain_cell_size(domain, cell)
               : 0;
}

static Status list_cells_of(const Builder *builder, CellKinds kinds, Stencils *stencils) {
    for (LocalIndex cell = 0; cell < builder->domain->cell_count; cell++) {
        const LocalIndex *corners = domain_cell(builder->domain, cell);
        int size = counted_size(builder, kinds, cell);
        if (size > 0)
            add_stencil(stencils, cell, corners[0], corners + 1, size - 1);
    }
    return pool_status(stencils->pool);
}

Status list_cells(const Builder *builder, Stencils *stencils) {
    return list_cells_of(builder, builder->domain->kinds, stencils);
}

Status list_lines(const Builder *builder, Stencils *stencils) {
    return list_cells_of(builder, WITH_LINES, stencils);
}

Status list_polygons(const Builder *builder, Stencils *stencils) {
    return list_cells_of(builder, WITH_POLYGONS, stencils);
}

Status list_tetrahedra(const Builder *builder, Stencils *stencils) {
    return list_cells_of(builder, WITH_TETRAHEDRA, stencils);
}

/* Which of the spokes at a vertex continues spoke k; k itself if none does. */
static int64_t find_continuation(const Vec3 *points, LocalIndex vertex, const LocalIndex *spokes,
                                 int64_t count, int64_t k) {
    if (count == 2)
        return spokes[0] != spokes[1] ? 1 - k : k;
    Vec3 in = vec3_sub(points[vertex], points[spokes[k]]);
    double best_cosine = M_SQRT1_2;
    int64_t best = k;
    for (int64_t other = 0; other < count; other++) {
        Vec3 out = vec3_sub(points[spokes[other]], points[vertex]);
        double cosine = vec3_dot(in, out) / (vec3_length(in) * vec3_length(out));
        if (cosine > best_cosine)
            best_cosine = cosine, best = other;
    }
    return best;
}

Status list_bends_among(const Domain *domain, const LocalIndex *cells, Stencils *stencils) {
    SCRATCH(scratch);
    LocalIndex *lines = NEW(&scratch, LocalIndex, domain->cell_count);
    Stars stars;
    TRY(pool_status(&scratch));
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++)
        lines[cell] = domain_cell_kind(domain, cell) == LINES ? cells[cell] : -1;
    TRY(stars_create(&scratch, domain, lines, &stars));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++) {
        const LocalIndex *spokes = &stars.spokes[stars.start[vertex]];
        for (int64_t k = 0, count = stars.start[vertex + 1] - stars.start[vertex]; k < count; k++) {
            int64_t next = find_continuation(domain->points, vertex, spokes, count, k);
            if (next > k && find_continuation(domain->points, vertex, spokes, count, next) == k)
                add_stencil(stencils, 0, vertex, (LocalIndex[]){spokes[k], spokes[next]}, 2);
        }
    }
    return pool_status(stencils->pool);
}

Status list_bends(const Builder *builder, Stencils *stencils) {
    return list_bends_among(builder->domain, builder->defects.sound_cells, stencils);
}

Status list_fan_triangles(const Builder *builder, Stencils *stencils) {
    LocalIndex triangles[MAX_CELL_SIZE][3];
    for (LocalIndex cell = 0; cell < builder->domain->cell_count; cell++) {
        int count = counted_size(builder, WITH_POLYGONS, cell) > 0
                        ? triangulate_cell(builder->domain, cell, triangles)
                        : 0;
        for (int i = 0; i < count; i++)
            add_stencil(stencils, cell, triangles[i][0], &triangles[i][1], 2);
    }
    return pool_status(stencils->pool);
}

Status list_corners(const Builder *builder, Stencils *stencils) {
    for (LocalIndex cell = 0; cell < builder->domain->cell_count; cell++) {
        const LocalIndex *corners = domain_cell(builder->domain, cell);
        for (int k = 0, size = counted_size(builder, WITH_POLYGONS, cell); k < size; k++)
            add_stencil(stencils, cell, corners[k],
                        (LocalIndex[]){corners[(k + 1) % size], corners[(k + size - 1) % size]}, 2);
    }
    return pool_status(stencils->pool);
}

Status list_hinges(const Builder *builder, Stencils *stencils) {
    SCRATCH(scratch);
    Triangles triangles;
    List list;
    TRY(triangles_create(&scratch, builder->domain, builder->defects.sound_cells, &triangles));
    TRY(wings_create(&scratch, builder->domain, &triangles, &list));
    const Wing *wings = list.items;
    for (int64_t i = 0; i < list.count; i++)
        for (int64_t j = i + 1, end = i + wing_count(&list, i); j < end; j++)
            add_stencil(stencils, 0, wings[i].low,
                        (LocalIndex[]){wings[i].high, wings[i].tip, wings[j].tip}, 3);
    return pool_status(stencils->pool);
}

Status list_wound_hinges(const Builder *builder, Stencils *stencils) {
    SCRATCH(scratch);
    const Stars *stars = &builder->stars;
    const GlobalIndex *file_indices = builder->domain->file_indices;
    Triangles triangles;
    List list;
    TRY(triangles_create(&scratch, builder->domain, builder->defects.sound_cells, &triangles));
    TRY(wings_create(&scratch, builder->domain, &triangles, &list));
    for (int64_t i = 0; i < list.count; i += wing_count(&list, i)) {
        const Wing *wings = (const Wing *)list.items + i;
        bool is_edge = false; /* And not a diagonal of a polygon. */
        for (int64_t k = stars->start[wings->low]; k < stars->polygon_end[wings->low]; k++)
            is_edge |= stars->spokes[k] == wings->high;
        if (!is_edge || wing_count(&list, i) != 2)
            continue;
        if (wings[0].ascends == wings[1].ascends)
            return BAD_INPUT(
                "%s: the two faces at the edge of the vertices %" PRId64 " and %" PRId64
                " (from 0) are wound against each other, so their turn has no sign",
                builder->mesh->name, file_indices[wings->low], file_indices[wings->high]);
        add_stencil(
            stencils, 0, wings->low,
            (LocalIndex[]){wings->high, wings[wings[1].ascends].tip, wings[wings[0].ascends].tip},
            3);
    }
    return pool_status(stencils->pool);
}

static Status refuse_crowd(const Builder *builder, LocalIndex vertex, int most) {
    return BAD_INPUT("%s: vertex %" PRId64 " has more than %d neighbours", builder->mesh->name,
                     builder->domain->file_indices[vertex], most);
}

Status list_fans(const Builder *builder, Stencils *stencils) {
    SCRATCH(scratch);
    LocalIndex owned = builder->domain->owned_count;
    Triangles triangles;
    int64_t *start = NEW_ZEROED(&scratch, int64_t, owned + 1);
    TRY(triangles_create(&scratch, builder->domain, builder->defects.sound_cells, &triangles));
    const LocalIndex *corners = (const LocalIndex *)triangles.corners;
    for (int64_t k = 0; k < 3 * (int64_t)triangles.count; k++)
        if (corners[k] < owned)
            start[corners[k] + 1] += 2;
    LocalIndex *others = NEW(&scratch, LocalIndex, accumulate_offsets(start, owned));
    TRY(pool_status(&scratch));
    for (int64_t k = 0; k < 3 * (int64_t)triangles.count; k++)
        for (int step = 1; step < 3 && corners[k] < owned; step++)
            others[start[corners[k]]++] = corners[k - k % 3 + (k + step) % 3];
    rewind_offsets(start, owned);
    for (LocalIndex vertex = 0; vertex < owned; vertex++) {
        int64_t count = start[vertex + 1] - start[vertex];
        if (count >= MAX_CELL_SIZE)
            return refuse_crowd(builder, vertex, MAX_CELL_SIZE / 2 - 1);
        if (count > 0)
            add_stencil(stencils, 0, vertex, &others[start[vertex]], (int)count);
    }
    return pool_status(stencils->pool);
}

/* Of four neighbours, the one that shares no corner with the first; 0 if there is no such one. */
static int find_opposite(const LocalIndex *spokes, const LocalIndex neighbours[4]) {
    for (int candidate = 1; candidate < 4; candidate++) {
        bool adjacent = false;
        for (int k = 0; k < 8; k++)
            adjacent |= spokes[k] == neighbours[0] && spokes[k ^ 1] == neighbours[candidate];
        if (!adjacent)
            return candidate;
    }
    return 0;
}

int find_rim_neighbours(const Stars *stars, LocalIndex vertex, LocalIndex first_two[2]) {
    int64_t first = stars->start[vertex], end = stars->polygon_end[vertex];
    int count = 0;
    for (int64_t k = first; k < end; k++) {
        int uses = stars->spokes[k] == vertex; /* A repeated corner makes no edge. */
        for (int64_t other = first; other < end && uses < 2; other++)
            uses += stars->spokes[other] == stars->spokes[k];
        if (uses == 1 && count++ < 2)
            first_two[count - 1] = stars->spokes[k];
    }
    return count;
}

int find_wires(const Stars *stars, LocalIndex vertex, LocalIndex wires[2][2]) {
    const LocalIndex *spokes = &stars->spokes[stars->start[vertex]];
    int64_t spoke_count = stars->polygon_end[vertex] - stars->start[vertex];
    LocalIndex neighbours[8];
    int count = 0;
    if (spoke_count != 4 && spoke_count != 8)
        return 0;
    int rim_count = find_rim_neighbours(stars, vertex, wires[0]);
    if (rim_count > 0 || spoke_count == 4)
        return rim_count == 2 && spoke_count == 4;
    for (int k = 0; k < 8; k++) {
        bool known = false;
        for (int other = 0; other < count; other++)
            known |= neighbours[other] == spokes[k];
        if (!known)
            neighbours[count++] = spokes[k];
    }
    int opposite = count == 4 ? find_opposite(spokes, neighbours) : 0;
    if (!opposite)
        return 0;
    SWAP(neighbours[1], neighbours[opposite]);
    memcpy(wires, neighbours, 4 * sizeof *neighbours);
    return 2;
}

/* The stencils do not depend on how the faces are oriented. uses is all zeros between calls. */
static Status add_stencils_at(const Builder *builder, LocalIndex vertex, LocalIndex *uses,
                              bool umbrella, Stencils *stencils) {
    const LocalIndex *spokes = &builder->stars.spokes[builder->stars.start[vertex]];
    int64_t spoke_count =
        (umbrella ? builder->stars.start[vertex + 1] : builder->stars.polygon_end[vertex]) -
        builder->stars.start[vertex];
    LocalIndex neighbours[MAX_CELL_SIZE], rim[MAX_CELL_SIZE];
    int count = 0, rim_count = 0;
    for (int64_t k = 0; k < spoke_count; k++) {
        if (spokes[k] != vertex && uses[spokes[k]]++ == 0)
            neighbours[count++] = spokes[k];
        if (count == MAX_CELL_SIZE)
            return refuse_crowd(builder, vertex, MAX_CELL_SIZE - 1);
    }
    for (int k = 0; k < count; k++) {
        if (uses[neighbours[k]] == 1)
            rim[rim_count++] = neighbours[k];
        uses[neighbours[k]] = 0;
    }
    int opposite = count == 4 && spoke_count == 8 ? find_opposite(spokes, neighbours) : 0;
    if (rim_count > 0 && !umbrella) {
        if (rim_count == 2 && spoke_count > 2)
            add_stencil(stencils, 0, vertex, rim, 2);
    } else if (opposite && !umbrella) {
        SWAP(neighbours[1], neighbours[opposite]);
        add_stencil(stencils, 0, vertex, neighbours, 2);
        add_stencil(stencils, 0, vertex, neighbours + 2, 2);
    } else if (count > 0) {
        add_stencil(stencils, 0, vertex, neighbours, count);
    }
    return ANDIAMO_OK;
}

static Status list_neighbourhoods(const Builder *builder, bool umbrellas, Stencils *stencils) {
    LocalIndex *uses = NEW_ZEROED(stencils->pool, LocalIndex, domain_vertex_count(builder->domain));
    TRY(pool_status(stencils->pool));
    for (LocalIndex vertex = 0; vertex < builder->domain->owned_count; vertex++)
        TRY(add_stencils_at(builder, vertex, uses, umbrellas, stencils));
    return pool_status(stencils->pool);
}

Status list_umbrellas(const Builder *builder, Stencils *stencils) {
    return list_neighbourhoods(builder, true, stencils);
}

Status list_fairness(const Builder *builder, Stencils *stencils) {
    return list_neighbourhoods(builder, false, stencils);
}
