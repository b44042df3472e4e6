#include "model/design.h"

#include "mesh/face.h"
#include "model/stencils.h"

/* Closeness, against the paper's weights of 10 for the reference and 150 for planarity. */
static const double surface_weight = 1, line_weight = 30, corner_weight = 200;

/* Of a turn by 30 degrees, from which on a surface has a crease and a line has a corner. */
static const double sharp_sine = 0.5;

/* The limits: in mean edge lengths, of the edge's own length, and of the face's area. */
static const double most_rim_drift = 0.4, most_edge_drift = 0.8, least_area_share = 0.25;

/* The limits have room for this much, of an edge. */
static const double limit_slack = 0.02;

/* Edges and faces rarely reach their limits, but their weight slows every step. */
static const double rare_limit_share = 0.1;

/* Of the unit normals of the faces at a vertex. Their squares do not depend on orientation. */
typedef struct NormalMoments {
    double count;
    Vec3 rows[3];
} NormalMoments;

static void add_normal(NormalMoments *moments, Vec3 area) {
    double squares = vec3_dot(area, area);
    moments->count += squares > 0;
    for (int i = 0; i < 3 && squares > 0; i++)
        moments->rows[i] = vec3_add(moments->rows[i], vec3_scale(area, area.at[i] / squares));
}

/* How many independent directions the normals span: 2 on a crease, and 3 at a corner. */
static int normal_rank(const NormalMoments *moments) {
    const Vec3 *rows = moments->rows;
    double count = moments->count, sine2 = sharp_sine * sharp_sine, squares = 0;
    for (int i = 0; i < 3; i++)
        squares += vec3_dot(rows[i], rows[i]);
    /* Over all pairs, the mean squared sine; half of the pairs lie across a crease. */
    if (!(count * count - squares > count * count * sine2 / 2))
        return 1;
    /* Three faces at right angles give 1/27. */
    return 27 * vec3_dot(rows[0], vec3_cross(rows[1], rows[2])) > count * count * count * sine2 ? 3
                                                                                                : 2;
}

/* The rim turns sharply at a vertex of it, or several rims meet there. */
static bool is_rim_corner(const Builder *builder, LocalIndex vertex) {
    const Vec3 *points = builder->domain->points;
    LocalIndex ends[2];
    if (find_rim_neighbours(&builder->stars, vertex, ends) != 2)
        return true;
    Vec3 in = vec3_sub(points[vertex], points[ends[0]]),
         out = vec3_sub(points[ends[1]], points[vertex]);
    return vec3_dot(in, out) <
           sqrt(1 - sharp_sine * sharp_sine) * vec3_length(in) * vec3_length(out);
}

Status add_design_closeness(Builder *builder) {
    SCRATCH(scratch);
    const Domain *domain = builder->domain;
    Pool *kept = &builder->model->memory;
    NormalMoments *moments = NEW_ZEROED(&scratch, NormalMoments, domain->owned_count);
    double *weights = NEW(kept, double, domain->owned_count);
    Anchors *anchors = NEW(kept, Anchors, 1);
    TRY_COLLECTIVE(domain->comm, pools_status(&scratch, kept));
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++) {
        const LocalIndex *corners = domain_cell(domain, cell);
        int size = builder->defects.sound_cells[cell] >= 0 ? domain_cell_size(domain, cell) : 0;
        Vec3 area = face_area_vector(domain->points, corners, size);
        for (int k = 0; k < size; k++)
            if (corners[k] < domain->owned_count)
                add_normal(&moments[corners[k]], area);
    }
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++) {
        bool on_rim = find_rim_neighbours(&builder->stars, vertex, (LocalIndex[2]){0}) > 0;
        int rank = normal_rank(&moments[vertex]) + on_rim;
        weights[vertex] = rank >= 3 || (on_rim && is_rim_corner(builder, vertex)) ? corner_weight
                          : rank == 2                                             ? line_weight
                                                                                  : surface_weight;
    }
    *anchors = (Anchors){.weights = weights, .targets = domain->points};
    builder_add_vertices(builder, (Term){.kind = TERM(anchor), .weight = 1, .context = anchors});
    return ANDIAMO_OK;
}

Status add_design_limits(Builder *builder, double weight) {
    List rim = {0};
    for (LocalIndex vertex = 0; vertex < builder->domain->owned_count; vertex++)
        if (find_rim_neighbours(&builder->stars, vertex, (LocalIndex[2]){0}) > 0)
            APPEND(&builder->scratch, &rim, LocalIndex, vertex);
    Term drift = {.kind = TERM(drift),
                  .weight = weight,
                  .arity = 1,
                  .parameters = {most_rim_drift * builder->edges.mean_length}};
    Term edges = {.kind = TERM(edge_drift),
                  .weight = weight * rare_limit_share,
                  .arity = 2,
                  .parameters = {most_edge_drift}};
    Term faces = {.kind = TERM(orientation),
                  .weight = weight * rare_limit_share,
                  .arity = 3,
                  .parameters = {least_area_share}};
    drift.slack = edges.slack = faces.slack = limit_slack;
    builder_add_term(builder, (TermSource){builder_make_hard(builder, drift, true), rim.count,
                                           .vertices = rim.items});
    builder_add_edges(builder, builder_make_hard(builder, edges, true));
    TRY(builder_lag(builder, &faces));
    builder_add_cells(builder, builder_make_hard(builder, faces, true));
    return ANDIAMO_OK;
}
