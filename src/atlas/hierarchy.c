/* The triangles that a collapse removes keep their corners and twins, which is all that undoing it
 * needs. */
#include "atlas/hierarchy.h"

#include <stdlib.h>

/* A collapse costs its quadric error, and this share of that of a move as long out of the plane,
 * which keeps the triangles of one size. */
static const double evenness = 0.03;

/* A round tries this share of the vertices, the cheapest. */
static const double tried_share = 0.5;

/* A new triangle's quality, which is 1 if it is equilateral. It halves with each refusal. */
static const double least_quality = 0.3;

enum {
    SAMPLES = 512,
    REFUSALS_TO_FOLD = 3, /* After these, a triangle may turn over in space. */
    MOST_REFUSALS = 24    /* After these, only the topology counts. */
};

typedef struct Decimation {
    Hierarchy *hierarchy;
    Halfedges *mesh;
    LocalIndex *live, live_count;
    float *costs;
    uint8_t *refusals;
    bool *locked; /* Its neighbourhood has changed in this round. */
    bool *on_hole;
} Decimation;

bool find_ring(const Halfedges *mesh, LocalIndex vertex, Ring *ring) {
    int count = 0;
    FOR_EACH_SPOKE(spoke, mesh, vertex) {
        if (count == MAX_RING - 1)
            return false;
        ring->edges[count] = spoke, ring->vertices[count++] = target_of(mesh, spoke);
    }
    ring->count = ring->triangle_count = count;
    if (count > 0 && is_on_boundary(mesh, vertex)) {
        ring->edges[count] = previous_of(ring->edges[count - 1]);
        ring->vertices[ring->count++] = mesh->origins[ring->edges[count]];
    }
    return count > 0;
}

/* The neighbours' offsets from the vertex, with the first again at the end, in mean edges. */
static void find_offsets(const Halfedges *mesh, LocalIndex vertex, const Ring *ring,
                         Vec3 offsets[MAX_RING + 1]) {
    double scale = 1 / mesh->mean_edge_length;
    for (int i = 0; i <= ring->count; i++)
        offsets[i] = vec3_scale(
            vec3_sub(mesh->points[ring->vertices[i < ring->count ? i : 0]], mesh->points[vertex]),
            scale);
}

/* Of moving the vertex to each neighbour. One on the boundary moves only along it. */
static void find_costs(const Ring *ring, const Vec3 *offsets, double *costs) {
    Vec3 squares = {0}, products = {0}; /* The quadric: xx, yy, zz, and yz, zx, xy. */
    for (int i = 0; i < ring->triangle_count; i++) {
        Vec3 n = vec3_cross(offsets[i], offsets[i + 1]);
        Vec3 unit = vec3_scale(n, 1 / (vec3_length(n) + 1e-100));
        squares = vec3_add(squares, vec3(n.x * unit.x, n.y * unit.y, n.z * unit.z));
        products = vec3_add(products, vec3(n.y * unit.z, n.z * unit.x, n.x * unit.y));
    }
    double even = evenness * (squares.x + squares.y + squares.z);
    bool is_open = ring->count > ring->triangle_count;
    Vec3 notch = is_open ? vec3_cross(offsets[0], offsets[ring->count - 1]) : vec3(0, 0, 0);
    for (int i = 0; i < ring->count; i++) {
        Vec3 d = offsets[i];
        costs[i] = vec3_dot(squares, vec3(d.x * d.x, d.y * d.y, d.z * d.z)) +
                   2 * vec3_dot(products, vec3(d.y * d.z, d.z * d.x, d.x * d.y)) +
                   even * vec3_dot(d, d) + vec3_dot(notch, notch) / 2;
        if (is_open && (ring->triangle_count == 1 || (i > 0 && i < ring->count - 1)))
            costs[i] = INFINITY;
    }
}

static int cheapest(const double *costs, int count) {
    int best = 0;
    for (int i = 1; i < count; i++)
        best = costs[i] < costs[best] ? i : best;
    return best;
}

static double quality_of(Vec3 a, Vec3 b, Vec3 normal) {
    Vec3 c = vec3_sub(a, b);
    return sqrt(12 * vec3_dot(normal, normal)) /
           (vec3_dot(a, a) + vec3_dot(b, b) + vec3_dot(c, c) + 1e-100);
}

static bool keeps_shape(const Ring *ring, const Vec3 *offsets, int to, int refusals) {
    double least = refusals < MOST_REFUSALS ? least_quality / (1 << refusals) : -1;
    for (int i = 0; i < ring->triangle_count; i++) {
        if (i == to || (i + 1) % ring->count == to)
            continue;
        Vec3 a = vec3_sub(offsets[i], offsets[to]), b = vec3_sub(offsets[i + 1], offsets[to]);
        Vec3 normal = vec3_cross(a, b), before = vec3_cross(offsets[i], offsets[i + 1]);
        double quality = quality_of(a, b, normal);
        if (quality < least && quality <= quality_of(offsets[i], offsets[i + 1], before))
            return false;
        if (refusals < REFUSALS_TO_FOLD && vec3_dot(normal, before) < 0)
            return false;
    }
    return true;
}

/* The link condition: the two have no neighbour in common but across the edge's own triangles. */
static bool keeps_topology(const Halfedges *mesh, const Ring *ring, int to) {
    int common = 0, allowed = ring->count > ring->triangle_count ? 1 : 2;
    FOR_EACH_SPOKE(spoke, mesh, ring->vertices[to]) {
        LocalIndex target = target_of(mesh, spoke);
        LocalIndex last = turn_left(mesh, spoke) < 0 ? apex_of(mesh, spoke) : -1;
        for (int i = 0; i < ring->count; i++)
            common += (ring->vertices[i] == target) + (ring->vertices[i] == last);
    }
    return common == allowed;
}

/* Sets `leaving` at both ends of an edge. Accepts -1. */
static void settle_ends(Halfedges *mesh, LocalIndex halfedge) {
    if (halfedge >= 0)
        settle_origin(mesh, halfedge), settle_origin(mesh, next_of(halfedge));
}

static void collapse(Decimation *self, LocalIndex vertex, const Ring *ring, int to) {
    Halfedges *mesh = self->mesh;
    Hierarchy *hierarchy = self->hierarchy;
    LocalIndex edge = ring->edges[to], sides[2] = {edge, mesh->twins[edge]}, kept[2] = {-1, -1};
    APPEND(&hierarchy->memory, &hierarchy->collapses, Collapse,
           ((Collapse){vertex, ring->vertices[to], edge, mesh->leaving[vertex]}));
    for (int i = 0; i < ring->triangle_count; i++)
        if (i != to && (i + 1) % ring->count != to)
            mesh->origins[ring->edges[i]] = ring->vertices[to];
    for (int k = 0; k < 2 && sides[k] >= 0; k++) {
        LocalIndex a = mesh->twins[next_of(sides[k])], b = mesh->twins[previous_of(sides[k])];
        glue(mesh, a, b);
        kept[k] = LARGER(a, b);
    }
    settle_ends(mesh, kept[0]);
    settle_ends(mesh, kept[1]);
    mesh->leaving[vertex] = -1;
    hierarchy->vertex_count--;
    for (int i = 0; i < ring->count; i++)
        self->locked[ring->vertices[i]] = true;
}

static void fill_hole(Decimation *self, LocalIndex vertex) {
    Halfedges *mesh = self->mesh;
    LocalIndex first = 3 * mesh->triangle_count++;
    for (int k = 2; k >= 0; k--, vertex = next_on_loop(mesh, vertex)) {
        mesh->origins[first + k] = next_on_loop(mesh, vertex);
        glue(mesh, first + k, mesh->leaving[vertex]);
        self->locked[vertex] = true, self->on_hole[vertex] = false;
    }
    APPEND(&self->hierarchy->memory, &self->hierarchy->collapses, Collapse,
           ((Collapse){-1, -1, first, -1}));
}

static void try_vertex(Decimation *self, LocalIndex vertex) {
    const Halfedges *mesh = self->mesh;
    Ring ring;
    Vec3 offsets[MAX_RING + 1];
    double costs[MAX_RING];
    if (!find_ring(mesh, vertex, &ring))
        return;
    if (self->on_hole[vertex] &&
        next_on_loop(mesh, ring.vertices[0]) == ring.vertices[ring.count - 1]) {
        fill_hole(self, vertex);
        return;
    }
    find_offsets(mesh, vertex, &ring, offsets);
    find_costs(&ring, offsets, costs);
    for (int to = 0; to = cheapest(costs, ring.count), costs[to] < INFINITY; costs[to] = INFINITY)
        if (keeps_shape(&ring, offsets, to, self->refusals[vertex]) &&
            keeps_topology(mesh, &ring, to)) {
            collapse(self, vertex, &ring, to);
            return;
        }
    self->refusals[vertex] += self->refusals[vertex] < MOST_REFUSALS;
}

/* A vertex that has been refused makes way for others. */
static void update_costs(Decimation *self) {
    const Halfedges *mesh = self->mesh;
    LocalIndex count = 0;
    for (LocalIndex i = 0; i < self->live_count; i++) {
        LocalIndex vertex = self->live[i];
        Ring ring;
        Vec3 offsets[MAX_RING + 1];
        double costs[MAX_RING];
        if (mesh->leaving[vertex] < 0)
            continue;
        self->live[count++] = vertex;
        if (!self->locked[vertex])
            continue;
        self->locked[vertex] = false;
        self->costs[vertex] = INFINITY;
        if (!find_ring(mesh, vertex, &ring))
            continue;
        find_offsets(mesh, vertex, &ring, offsets);
        find_costs(&ring, offsets, costs);
        self->costs[vertex] = (float)costs[cheapest(costs, ring.count)];
    }
    self->live_count = count;
}

static double rank_of_vertex(const Decimation *self, LocalIndex vertex) {
    return (self->costs[vertex] + 1e-30) * (1 << self->refusals[vertex]);
}

static int compare_reals(const void *left, const void *right) {
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

static double find_threshold(const Decimation *self) {
    double samples[SAMPLES];
    int count = 0, tries = SMALLER(SAMPLES, self->live_count);
    for (int i = 0; i < tries; i++) {
        uint64_t place = tries < SAMPLES ? (uint64_t)i : mix_bits((uint64_t)i + 1);
        samples[count] = rank_of_vertex(self, self->live[place % (uint64_t)self->live_count]);
        count += samples[count] < INFINITY;
    }
    qsort(samples, (size_t)count, sizeof *samples, compare_reals);
    return count > 0 ? samples[(int)(tried_share * count)] : INFINITY;
}

/* Returns false if nothing is left to try. */
static bool run_round(Decimation *self, bool tries_all) {
    update_costs(self);
    double threshold = tries_all ? INFINITY : find_threshold(self);
    bool hopeful = !tries_all;
    for (LocalIndex i = 0; i < self->live_count; i++) {
        LocalIndex vertex = self->live[i];
        if (self->locked[vertex] || rank_of_vertex(self, vertex) > threshold)
            continue;
        hopeful |= self->refusals[vertex] < MOST_REFUSALS && self->costs[vertex] < INFINITY;
        try_vertex(self, vertex);
    }
    return hopeful;
}

Status hierarchy_create(Halfedges *mesh, const Charts *charts, Hierarchy *hierarchy) {
    SCRATCH(scratch);
    LocalIndex count = mesh->vertex_count, holes = 0;
    Decimation self = {hierarchy,
                       mesh,
                       NEW(&scratch, LocalIndex, count),
                       count,
                       NEW(&scratch, float, count),
                       NEW_ZEROED(&scratch, uint8_t, count),
                       NEW(&scratch, bool, count),
                       NEW(&scratch, bool, count)};
    *hierarchy = (Hierarchy){.mesh = mesh};
    TRY(pool_status(&scratch));
    for (LocalIndex vertex = 0; vertex < count; vertex++)
        self.live[vertex] = vertex, self.locked[vertex] = true;
    for (const Chart *chart = charts->items; chart < charts->items + charts->count; chart++) {
        holes += chart->loop_count - 1;
        hierarchy->vertex_count += chart->vertex_count;
        for (LocalIndex i = 0; i < chart->vertex_count; i++) {
            LocalIndex loop = charts->loops[chart->vertices[i]];
            self.on_hole[chart->vertices[i]] = loop >= 0 && loop != chart->outer_loop;
        }
    }
    if (holes > 0)
        TRY(reserve_triangles(mesh, mesh->triangle_count + holes));
    list_reserve(&hierarchy->memory, &hierarchy->collapses, count + holes, sizeof(Collapse));
    for (bool hopeful = true, stuck = false; hopeful || !stuck;) {
        int64_t start = hierarchy->collapses.count;
        TRY(pool_status(&hierarchy->memory));
        hopeful = run_round(&self, stuck);
        stuck = hierarchy->collapses.count == start;
        if (!stuck)
            APPEND(&hierarchy->memory, &hierarchy->round_starts, int64_t, start);
    }
    return pool_status(&hierarchy->memory);
}

static void reopen_hole(Halfedges *mesh) {
    LocalIndex first = 3 * --mesh->triangle_count;
    for (int k = 0; k < 3; k++) {
        LocalIndex side = mesh->twins[first + k];
        mesh->twins[side] = -1;
        mesh->leaving[mesh->origins[side]] = side;
    }
}

Collapse hierarchy_undo(Hierarchy *hierarchy) {
    Halfedges *mesh = hierarchy->mesh;
    Collapse last = ((const Collapse *)hierarchy->collapses.items)[--hierarchy->collapses.count];
    const int64_t *starts = hierarchy->round_starts.items;
    hierarchy->round_starts.count -=
        starts[hierarchy->round_starts.count - 1] == hierarchy->collapses.count;
    if (last.vertex < 0) {
        reopen_hole(mesh);
        return last;
    }
    LocalIndex sides[2] = {last.edge, mesh->twins[last.edge]};
    for (int k = 0; k < 2 && sides[k] >= 0; k++) {
        glue(mesh, next_of(sides[k]), mesh->twins[next_of(sides[k])]);
        glue(mesh, previous_of(sides[k]), mesh->twins[previous_of(sides[k])]);
    }
    mesh->leaving[last.vertex] = last.leaving;
    FOR_EACH_SPOKE(spoke, mesh, last.vertex)
        mesh->origins[spoke] = last.vertex;
    for (int k = 0; k < 2 && sides[k] >= 0; k++)
        settle_origin(mesh, previous_of(sides[k]));
    settle_origin(mesh, mesh->origins[last.edge] == last.vertex ? next_of(last.edge) : last.edge);
    hierarchy->vertex_count++;
    return last;
}
