/* Adds contact to a model. */
#include "model/contact/internal.h"

#include "model/dynamics.h"
#include "model/scene/bodies.h"

#include <assert.h>

/* The default gap is at most these shares of the bodies' size and of the mean edge. */
static const double gap_of_size = 1e-3, gap_of_edge = 0.1;

/* Stands in for inertia in a static scene: a small share of the stiffness of an edge's worth of the
 * body. */
static double static_inertia(const AndiamoMaterial *material, double edge) {
    double width = material->radius > 0      ? material->radius
                   : material->thickness > 0 ? material->thickness
                                             : edge;
    return 1e-3 * material->young * width * pow(fmin(width / edge, 1), 2);
}

static void describe_vertices(const Builder *builder, Contact *contact) {
    const Model *model = builder->model;
    const Domain *domain = builder->domain;
    SweptVertex *vertices = contact->bodies.vertices;
    assert(model->dynamics || model->scene);
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++) {
        Vec3 start = model_point(model, model->start, vertex);
        int body = model->scene ? scene_body_of(model->scene, domain->file_indices[vertex]) : 0;
        vertices[vertex] = (SweptVertex){start,
                                         start,
                                         start,
                                         .reach = contact_reach(contact),
                                         .number = domain_number(domain, vertex),
                                         .object = body};
        if (!model->dynamics && !model->fixed[vertex])
            vertices[vertex].attributes[INERTIA] =
                static_inertia(&model->scene->bodies[body].material, builder->edges.mean_length);
    }
    for (LocalIndex cell = 0; model->scene && cell < domain->cell_count; cell++)
        for (int end = 0; domain_cell_kind(domain, cell) == LINES && end < 2; end++) {
            SweptVertex *vertex = &vertices[domain_cell(domain, cell)[end]];
            vertex->attributes[ROD_RADIUS] = body_of_cell(model, cell)->material.radius;
            vertex->reach = contact_reach(contact) + vertex->attributes[ROD_RADIUS];
        }
}

static double fastest_spin(const Model *model) {
    double spin = 0;
    for (int i = 0; i < model->obstacle_count; i++)
        spin = fmax(spin, fabs(model->obstacles[i].motion.spin[3]));
    for (int i = 0; model->scene && i < model->scene->group_count; i++)
        spin = fmax(spin, fabs(model->scene->groups[i].given.motion.spin[3]));
    return spin;
}

static Status check_start(Contact *contact) {
    SCRATCH(scratch);
    const Domain *domain = &contact->model->domain;
    SweptVertex *vertices = contact->bodies.vertices;
    List pairs = {0};
    char where[1024];
    TRY(halo_update(&contact->halo, vertices, vertices + domain->owned_count));
    TRY(find_intersections(&scratch,
                           (CollisionSearch){domain->comm, &contact->bodies,
                                             &contact->obstacles.surfaces,
                                             contact_clearance(contact)},
                           &pairs));
    add_plane_pairs(&scratch, contact, &pairs);
    TRY_COLLECTIVE(domain->comm, pool_status(&scratch));
    Blockage blockage = find_blockage(domain->comm, &pairs);
    if (blockage.time == 1)
        return ANDIAMO_OK;
    describe_blockage(contact, &blockage, where, sizeof where);
    return BAD_INPUT("%s: surfaces intersect or touch at the start: %s (all count from 0)",
                     domain->name, where);
}

Status add_contact(Builder *builder, AndiamoContact settings) {
    Model *model = builder->model;
    const Domain *domain = builder->domain;
    Pool *pool = &model->memory;
    List facets = {0};
    Contact *contact = model->contact = NEW_ZEROED(pool, Contact, 1);
    SweptVertex *vertices = NEW_ZEROED(pool, SweptVertex, domain_vertex_count(domain));
    ContactState state = {.stiffnesses = NEW_ZEROED(pool, double, domain->owned_count),
                          .stretches = NEW_ZEROED(pool, Vec3, domain->owned_count),
                          .forces = NEW_ZEROED(pool, Vec3, domain->owned_count)};
    double *first_stiffnesses = NEW(pool, double, domain->owned_count);
    TRY_COLLECTIVE(domain->comm,
                   list_facets(pool, domain, builder->defects.sound_cells, 0, &facets));
    *contact = (Contact){.model = model,
                         .gap = settings.gap > 0 ? settings.gap
                                                 : fmin(gap_of_size * model->scale,
                                                        gap_of_edge * builder->edges.mean_length),
                         .friction = model->dynamics ? settings.friction : 0,
                         .edge_length = builder->edges.mean_length,
                         .spin = fastest_spin(model),
                         .state = state,
                         .first_state.stiffnesses = first_stiffnesses,
                         .bodies = {(LocalIndex)facets.count, facets.items, vertices},
                         .obstacles = {.count = model->obstacle_count, .given = model->obstacles},
                         .springs.domain = domain,
                         .loaded.domain = domain};
    describe_vertices(builder, contact);
    TRY(domain_halo(domain, sizeof(SweptVertex) / sizeof(double), &contact->halo));
    TRY(obstacles_create(pool, domain->comm, contact_reach(contact), &contact->obstacles));
    builder_add_term(builder, (TermSource){.term = {TERM(separation), 1, 4,
                                                    .context = &contact->separation_set}});
    builder_add_term(
        builder, (TermSource){.term = {TERM(friction), 1, 4, .context = &contact->friction_set}});
    return check_start(contact);
}

double contact_gap(const Contact *contact) {
    return contact->gap;
}

ContactState *contact_state(Contact *contact) {
    return &contact->state;
}

void contact_release(Contact *contact) {
    if (!contact)
        return;
    halo_release(&contact->halo);
    springs_release(&contact->springs);
    springs_release(&contact->loaded);
}
