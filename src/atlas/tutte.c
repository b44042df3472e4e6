/* Each hole is closed by a fan around an extra vertex, without which its ears would collapse. */
#include "atlas/tutte.h"

#include "atlas/element.h"
#include "linear/cholesky/factor.h"

/* Of the mean edge length. Keeps the ends of a collapsed edge apart on the circle. */
static const double shortest_arc = 0.01;

/* Of the circle's area. */
static const double least_area = 1e-24;

/* Each gains the digits of the factor's single precision. */
enum {
    SOLVES = 3
};

typedef struct System {
    Pool memory;
    LocalIndex size;
    LocalIndex *rows; /* Of each vertex; -1 on a circle. A hole's row follows its first vertex's. */
    List entries;
    Vec2 *pulls; /* Of the circles. */
    Factor factor;
} System;

static void release_system(System *system) {
    factor_release(&system->factor);
    pool_release(&system->memory);
}

static double arc_after(const Halfedges *mesh, LocalIndex vertex) {
    return fmax(edge_length(mesh, mesh->leaving[vertex]), shortest_arc * mesh->mean_edge_length);
}

void place_triangle(Halfedges *mesh, LocalIndex triangle) {
    Element element = element_at(mesh, triangle);
    mesh->flat[element.vertices[0]] = (Vec2){0, 0};
    mesh->flat[element.vertices[1]] = vec2_left(element.hats[2]) * (-2 * element.area);
    mesh->flat[element.vertices[2]] = vec2_left(element.hats[1]) * (2 * element.area);
}

static void place_on_circle(Halfedges *mesh, const Chart *chart) {
    double area = 0, length = 0, along = 0;
    for (LocalIndex i = 0; i < chart->vertex_count; i++)
        FOR_EACH_SPOKE(spoke, mesh, chart->vertices[i])
            area += spoke % 3 == 0 ? element_at(mesh, spoke / 3).area : 0;
    FOR_EACH_ON_LOOP(vertex, mesh, chart->outer_loop)
        length += arc_after(mesh, vertex);
    FOR_EACH_ON_LOOP(vertex, mesh, chart->outer_loop) {
        double angle = 2 * M_PI * along / length;
        mesh->flat[vertex] = (Vec2){cos(angle), sin(angle)} * sqrt(area / M_PI);
        along += arc_after(mesh, vertex);
    }
}

static void add_entry(System *system, LocalIndex row, LocalIndex column, double value) {
    APPEND(&system->memory, &system->entries, SparseEntry, ((SparseEntry){row, column, value}));
}

/* An edge counts once for each of its triangles. */
static void add_row(System *system, const Halfedges *mesh, LocalIndex vertex, LocalIndex loop) {
    LocalIndex row = system->rows[vertex];
    double sum = loop >= 0;
    FOR_EACH_SPOKE(spoke, mesh, vertex)
        for (int k = 0; k < (turn_left(mesh, spoke) < 0 ? 2 : 1); k++) {
            LocalIndex neighbour = k ? apex_of(mesh, spoke) : target_of(mesh, spoke);
            double weight = k || mesh->twins[spoke] < 0 ? 1 : 2;
            sum += weight;
            if (system->rows[neighbour] < 0)
                system->pulls[row] += mesh->flat[neighbour] * weight;
            else if (system->rows[neighbour] < row)
                add_entry(system, row, system->rows[neighbour], -weight);
        }
    add_entry(system, row, row, sum);
    if (loop >= 0) {
        add_entry(system, system->rows[loop] + 1, row, -1);
        add_entry(system, system->rows[loop] + 1, system->rows[loop] + 1, 1);
    }
}

static Status solve(System *system, Vec2 *solution) {
    Sparse matrix;
    Factor *factor = &system->factor;
    TRY(sparse_from_triangle(&system->memory, system->size, system->entries.items,
                             system->entries.count, &matrix));
    TRY(factor_compute(factor, &matrix, (FactorSettings){0}));
    for (int turn = 0; turn < SOLVES; turn++) {
        for (LocalIndex row = 0; row < system->size; row++) {
            Vec2 residual = system->pulls[row];
            for (int64_t k = matrix.start[row]; k < matrix.start[row + 1]; k++)
                residual -= solution[matrix.columns[k]] * matrix.values[k];
            *factor_row(factor, row) = (Float4){(float)residual[0], (float)residual[1]};
        }
        factor_forward(factor);
        factor_backward(factor);
        for (LocalIndex row = 0; row < system->size; row++)
            solution[row] += (Vec2){(*factor_row(factor, row))[0], (*factor_row(factor, row))[1]};
    }
    return ANDIAMO_OK;
}

static bool has_sound_triangles(const Halfedges *mesh, const Chart *chart) {
    const Vec2 *x = mesh->flat;
    double least = least_area * vec2_dot(x[chart->outer_loop], x[chart->outer_loop]);
    for (LocalIndex i = 0; i < chart->vertex_count; i++)
        FOR_EACH_SPOKE(spoke, mesh, chart->vertices[i])
            if (!(doubled_area(x[chart->vertices[i]], x[target_of(mesh, spoke)],
                               x[apex_of(mesh, spoke)]) > least))
                return false;
    return true;
}

Status embed_in_circles(Halfedges *mesh, const Charts *charts, bool *is_sound) {
    SCOPED(release_system) System system = {0};
    const Chart *end = charts->items + charts->count;
    system.rows = NEW(&system.memory, LocalIndex, mesh->vertex_count);
    TRY(pool_status(&system.memory));
    for (LocalIndex vertex = 0; vertex < mesh->vertex_count; vertex++)
        system.rows[vertex] = -1;
    for (const Chart *chart = charts->items; chart < end; chart++) {
        if (chart->triangle_count == 1)
            place_triangle(mesh, mesh->leaving[chart->outer_loop] / 3);
        else
            place_on_circle(mesh, chart);
        for (const LocalIndex *at = chart->vertices; at < chart->vertices + chart->vertex_count;
             at++)
            if (charts->loops[*at] != chart->outer_loop)
                system.rows[*at] = system.size, system.size += 1 + (charts->loops[*at] == *at);
    }
    system.pulls = NEW_ZEROED(&system.memory, Vec2, system.size);
    Vec2 *solution = NEW_ZEROED(&system.memory, Vec2, system.size);
    TRY(pool_status(&system.memory));
    for (LocalIndex vertex = 0; vertex < mesh->vertex_count; vertex++)
        if (system.rows[vertex] >= 0)
            add_row(&system, mesh, vertex, charts->loops[vertex]);
    TRY(pool_status(&system.memory));
    if (system.size > 0)
        TRY(solve(&system, solution));
    for (LocalIndex vertex = 0; vertex < mesh->vertex_count; vertex++)
        if (system.rows[vertex] >= 0)
            mesh->flat[vertex] = solution[system.rows[vertex]];
    *is_sound = true;
    for (const Chart *chart = charts->items; chart < end; chart++)
        *is_sound &= has_sound_triangles(mesh, chart);
    return ANDIAMO_OK;
}
