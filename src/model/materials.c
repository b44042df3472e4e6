#include "model/materials.h"

#include "base/ranks.h"
#include "model/patches.h"
#include "partition/marks.h"
#include "terms/elasticity.h"

#include <stdlib.h>
#include <string.h>

Status add_material_ghosts(Builder *builder) {
    SCRATCH(scratch);
    List numbers = {0};
    if (size_of(builder->domain->comm) == 1 || !has_kind(builder->domain->kinds, POLYGONS))
        return ANDIAMO_OK;
    TRY(find_patch_vertices(builder->domain, builder->defects.sound_cells, &scratch, &numbers));
    return builder_add_ghosts(builder, numbers.items, numbers.count);
}

/* The vertices of cells that are pinned whole. A triangle in a corner of a surface is not taken for
 * a clamp, since it is pinned whole by a simple support along the rim. */
static Status mark_clamped(const Builder *builder, const LocalIndex *cells, bool *clamped) {
    SCRATCH(scratch);
    const Domain *domain = builder->domain;
    bool *used = NEW_ZEROED(&scratch, bool, domain_vertex_count(domain)),
         *shared = NEW_ZEROED(&scratch, bool, domain_vertex_count(domain));
    TRY_COLLECTIVE(domain->comm, pools_status(&scratch, &builder->model->memory));
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++)
        for (int k = 0; cells[cell] >= 0 && k < domain_cell_size(domain, cell); k++) {
            LocalIndex vertex = domain_cell(domain, cell)[k];
            shared[vertex] = used[vertex], used[vertex] = true;
        }
    TRY(share_marks(domain, shared));
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++) {
        const LocalIndex *corners = domain_cell(domain, cell);
        int size = domain_cell_size(domain, cell);
        bool is_clamp = cells[cell] >= 0;
        for (int k = 0; k < size; k++)
            is_clamp &= builder->model->fixed[corners[k]] && (size != 3 || shared[corners[k]]);
        for (int k = 0; k < size; k++)
            clamped[corners[k]] |= is_clamp;
    }
    return share_marks(domain, clamped);
}

static void list_elements(const Domain *domain, const LocalIndex *cells, CellKind kind,
                          Stencils *stencils) {
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++) {
        if (cells[cell] < 0 || !domain_is_home(domain, cell) ||
            domain_cell_kind(domain, cell) != kind)
            continue;
        LocalIndex elements[MAX_CELL_SIZE][4];
        int arity = 0;
        for (int i = 0, count = cut_cell(domain, cell, elements, &arity); i < count; i++)
            add_stencil(stencils, cell, elements[i][0], &elements[i][1], arity - 1);
    }
}

/* On the stencils of the term's arity. Every rank gets the term, even with none. */
static void add_on_stencils(Builder *builder, Term term, const Stencils *stencils) {
    RowList rows = rows_of_stencils(stencils);
    List vertices = {0}, cells = {0};
    for (LocalIndex row = 0; row < rows.count && !stencils->pool->refused_bytes; row++) {
        if (rows.start[row + 1] - rows.start[row] != term.arity)
            continue;
        for (int k = 0; k < term.arity; k++)
            APPEND(&builder->scratch, &vertices, LocalIndex, rows.vertices[rows.start[row] + k]);
        if (term.measure)
            APPEND(&builder->scratch, &cells, LocalIndex,
                   ((const LocalIndex *)stencils->cells.items)[row]);
    }
    builder_add_term(builder, (TermSource){.term = term,
                                           .count = vertices.count / term.arity,
                                           .vertices = vertices.items,
                                           .cells = cells.items});
}

/* One way in which a material resists, and the damping of it. */
typedef struct Resistance {
    const TermKind *elastic, *viscous;
    double section;
    int arity;
    double half_depth; /* 0 for stretching. */
} Resistance;

static Resistance stretching_of(const AndiamoMaterial *material, CellKind kind, int arity) {
    if (kind == TETRAHEDRA)
        return (Resistance){TERM(solid), TERM(solid_damping), 1, 4, 0};
    if (kind == LINES)
        return (Resistance){TERM(rod_stretching), TERM(rod_stretch_damping),
                            M_PI * material->radius * material->radius, 2, 0};
    return arity == 3
               ? (Resistance){TERM(triangle_membrane), TERM(triangle_damping), material->thickness,
                              3, 0}
               : (Resistance){TERM(quad_membrane), TERM(quad_damping), material->thickness, 4, 0};
}

static Term elastic_term(const AndiamoMaterial *material, Resistance resistance,
                         const bool *clamped) {
    Term term = {.kind = resistance.elastic,
                 .weight = material->young * resistance.section,
                 .arity = resistance.arity};
    Elasticity elasticity = {material->poisson, material->strain_limit, clamped,
                             material->young * resistance.half_depth};
    memcpy(term.parameters, &elasticity, sizeof elasticity);
    return term;
}

typedef struct MaterialJob {
    Builder *builder;
    const AndiamoMaterial *material;
    const LocalIndex *cells;
    const TimeStep *step;
    const bool *clamped;
} MaterialJob;

/* All materials feed one measure. */
static int bending_stress_measure(Builder *builder) {
    static const char name[] = "bending_stress";
    for (int i = 0; i < builder->model->measure_count; i++)
        if (builder->model->measures[i].name == name)
            return i + 1;
    return builder_add_measure(builder, name, ON_CELLS, 1);
}

static void add_resistance(const MaterialJob *job, Resistance resistance,
                           const Stencils *stencils) {
    Term term = elastic_term(job->material, resistance, job->clamped);
    term.measure = resistance.half_depth > 0 ? bending_stress_measure(job->builder) : 0;
    add_on_stencils(job->builder, term, stencils);
    term.kind = resistance.viscous, term.context = job->step, term.measure = 0;
    term.weight *= job->material->damping;
    if (job->step && term.weight > 0)
        add_on_stencils(job->builder, term, stencils);
}

static Status add_stretching(const MaterialJob *job, CellKind kind) {
    SCRATCH(scratch);
    Stencils elements = {.pool = &scratch};
    list_elements(job->builder->domain, job->cells, kind, &elements);
    add_resistance(job, stretching_of(job->material, kind, 4), &elements);
    if (kind == POLYGONS)
        add_resistance(job, stretching_of(job->material, kind, 3), &elements);
    return agree(job->builder->domain->comm, pool_status(&scratch));
}

static Status add_shell_bending(const MaterialJob *job) {
    SCRATCH(scratch);
    Stencils whole = {.pool = &scratch}, halves = {.pool = &scratch};
    double moment = pow(job->material->thickness, 3) / 12,
           half_depth = job->material->thickness / 2;
    TRY(list_patches(job->builder->domain, job->cells, job->clamped, &whole, &halves));
    for (int arity = 6; arity <= 12; arity += 2) {
        add_resistance(
            job, (Resistance){TERM(shell_bending), TERM(shell_damping), moment, arity, half_depth},
            &whole);
        add_resistance(
            job,
            (Resistance){TERM(shell_bending), TERM(shell_damping), moment / 2, arity, half_depth},
            &halves);
    }
    return ANDIAMO_OK;
}

/* A bend reports its stress on the segment that starts at it, or else on one that ends there. */
static Status list_rod_bends(const Domain *domain, const LocalIndex *cells, Stencils *bends) {
    LocalIndex *segments = NEW(bends->pool, LocalIndex, domain_vertex_count(domain));
    TRY(pool_status(bends->pool));
    TRY(list_bends_among(domain, cells, bends));
    for (int end = 1; end >= 0; end--)
        for (LocalIndex cell = 0; cell < domain->cell_count; cell++)
            if (cells[cell] >= 0 && domain_cell_kind(domain, cell) == LINES)
                segments[domain_cell(domain, cell)[end]] = cell;
    for (int64_t i = 0; i < bends->cells.count; i++)
        ((LocalIndex *)bends->cells.items)[i] =
            segments[((const LocalIndex *)bends->vertices.items)[3 * i]];
    return ANDIAMO_OK;
}

static Status add_rod_bending(const MaterialJob *job) {
    SCRATCH(scratch);
    const Domain *domain = job->builder->domain;
    Stencils bends = {.pool = &scratch};
    double moment = M_PI / 4 * pow(job->material->radius, 4);
    TRY_COLLECTIVE(domain->comm, list_rod_bends(domain, job->cells, &bends));
    add_resistance(
        job,
        (Resistance){TERM(rod_curvature), TERM(rod_bend_damping), moment, 3, job->material->radius},
        &bends);
    return ANDIAMO_OK;
}

/* Collective. */
static bool has_cells(const Domain *domain, const LocalIndex *cells, CellKind kind) {
    int64_t count = 0;
    for (LocalIndex cell = 0; cell < domain->cell_count && !count; cell++)
        count += cells[cell] >= 0 && domain_cell_kind(domain, cell) == kind;
    return total_count(domain->comm, count) > 0;
}

Status add_material(Builder *builder, const AndiamoMaterial *material, const LocalIndex *cells,
                    const TimeStep *step) {
    const Domain *domain = builder->domain;
    MaterialJob job = {builder, material, cells, step, NULL};
    bool has_cloth = has_cells(domain, cells, POLYGONS), has_rods = has_cells(domain, cells, LINES);
    if (has_cloth || has_rods) {
        bool *clamped = NEW_ZEROED(&builder->model->memory, bool, domain_vertex_count(domain));
        TRY(mark_clamped(builder, cells, clamped));
        job.clamped = clamped;
    }
    if (has_cells(domain, cells, TETRAHEDRA))
        TRY(add_stretching(&job, TETRAHEDRA));
    if (has_cloth) {
        TRY(add_stretching(&job, POLYGONS));
        TRY(add_shell_bending(&job));
    }
    if (has_rods) {
        TRY(add_stretching(&job, LINES));
        TRY(add_rod_bending(&job));
    }
    return ANDIAMO_OK;
}

typedef struct Face {
    GlobalIndex numbers[3]; /* Ascending. */
} Face;

static int compare_faces(const void *left, const void *right) {
    return memcmp(left, right, sizeof(Face));
}

/* The faces of one tetrahedron only, each on the rank that owns its lowest-numbered vertex. */
static void list_skin(const Domain *domain, const LocalIndex *cells, Stencils *skin) {
    List list = {0};
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++)
        for (int first = 0;
             first < 4 && cells[cell] >= 0 && domain_cell_kind(domain, cell) == TETRAHEDRA;
             first++) {
            Face face;
            for (int k = 0; k < 3; k++)
                face.numbers[k] = domain_number(domain, domain_cell(domain, cell)[(first + k) % 4]);
            sort_indices(face.numbers, 3);
            if (domain_owns(domain, face.numbers[0]))
                APPEND(skin->pool, &list, Face, face);
        }
    Face *faces = list.items;
    if (faces)
        qsort(faces, (size_t)list.count, sizeof *faces, compare_faces);
    for (int64_t i = 0; faces && i < list.count; i++) {
        if ((i > 0 && !compare_faces(&faces[i], &faces[i - 1])) ||
            (i + 1 < list.count && !compare_faces(&faces[i], &faces[i + 1])))
            continue;
        LocalIndex corners[3];
        for (int k = 0; k < 3; k++)
            corners[k] = domain_local_index(domain, faces[i].numbers[k]);
        add_stencil(skin, 0, corners[0], corners + 1, 2);
    }
}

Status add_air_drag(Builder *builder, const AndiamoAir *air, const AndiamoMaterial *material,
                    const LocalIndex *cells, const TimeStep *step) {
    SCRATCH(scratch);
    const Domain *domain = builder->domain;
    Stencils panels = {.pool = &scratch}, segments = {.pool = &scratch}, skin = {.pool = &scratch};
    double pressure = air->density * air->drag / 2; /* At a speed of 1. */
    if (!step || pressure == 0)
        return ANDIAMO_OK;
    list_elements(domain, cells, POLYGONS, &panels);
    list_elements(domain, cells, LINES, &segments);
    list_skin(domain, cells, &skin);

    /* A solid's windward and leeward faces each take half. */
    const struct {
        const Stencils *stencils;
        int arity;
        double factor;
    } parts[] = {
        {&panels, 3, 1}, {&panels, 4, 1}, {&segments, 2, 2 * material->radius}, {&skin, 3, 0.5}};
    for (int i = 0; i < COUNT_OF(parts); i++)
        add_on_stencils(builder,
                        (Term){.kind = TERM(air_drag),
                               .weight = pressure * parts[i].factor,
                               .arity = parts[i].arity,
                               .parameters = {air->wind[0], air->wind[1], air->wind[2]},
                               .context = step},
                        parts[i].stencils);
    return agree(domain->comm, pool_status(&scratch));
}

/* Adds the moments of an element's forces, which are its stress times its volume. So the stress
 * cannot differ from the law that moves the body. */
static void add_virial(const Term *term, const Vec3 *rest, const LocalIndex *vertices,
                       const Vec3 *x, double virial[6]) {
    enum {
        MOST_DATA = 16
    };
    int lanes = simd_lanes();
    _Alignas(64) double data[MOST_DATA * MAX_LANES];
    double own[MOST_DATA] = {0};
    LocalIndex indices[4 * MAX_LANES];
    Double4 points[4], gradient[4] = {0};
    assert(term_data_count(term) <= MOST_DATA && term->arity <= 4);
    term->kind->prepare(term, rest, vertices, own);
    for (int k = 0; k < term->arity; k++) {
        Vec3 offset = vec3_sub(x[vertices[k]], x[vertices[0]]);
        points[k] = (Double4){offset.x, offset.y, offset.z, 0};
    }
    for (int lane = 0; lane < lanes; lane++) {
        for (int k = 0; k < term->arity; k++)
            indices[k * lanes + lane] = k;
        for (int k = 0; k < term_data_count(term); k++)
            data[k * lanes + lane] = own[k];
    }
    term->kind->evaluate(&(Slice){.term = term, .count = 1, .indices = indices, .data = data},
                         points, gradient);
    for (int k = 1; k < term->arity; k++)
        for (int i = 0; i < 3; i++) {
            virial[i] += gradient[k][i] * points[k][i];
            virial[3 + i] += gradient[k][i] * points[k][(i + 1) % 3];
        }
}

/* Its length, area or volume. */
static double element_size(CellKind kind, const Vec3 *x, const LocalIndex *vertices, int arity) {
    Vec3 side = vec3_sub(x[vertices[arity - 1]], x[vertices[arity > 2]]);
    if (kind == LINES)
        return vec3_length(side);
    Vec3 normal = vec3_cross(vec3_sub(x[vertices[2]], x[vertices[0]]), side);
    return kind == POLYGONS ? vec3_length(normal) / 2
                            : fabs(vec3_dot(normal, vec3_sub(x[vertices[1]], x[vertices[0]]))) / 6;
}

void find_stress(const Domain *domain, const AndiamoMaterial *material, LocalIndex cell,
                 const Vec3 *x, double stress[6]) {
    CellKind kind = domain_cell_kind(domain, cell);
    LocalIndex elements[MAX_CELL_SIZE][4];
    double volume = 0;
    int arity = 0;
    memset(stress, 0, 6 * sizeof *stress);
    for (int i = 0, count = cut_cell(domain, cell, elements, &arity); i < count; i++) {
        Resistance resistance = stretching_of(material, kind, arity);
        Term term = elastic_term(material, resistance, NULL);
        add_virial(&term, domain->points, elements[i], x, stress);
        volume += resistance.section * element_size(kind, x, elements[i], arity);
    }
    for (int k = 0; k < 6; k++)
        stress[k] = volume > 0 ? stress[k] / volume : 0;
}
