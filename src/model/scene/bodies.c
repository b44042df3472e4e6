#include "model/scene/bodies.h"

#include "base/ranks.h"
#include "model/contact/contact.h"
#include "model/custom/selector.h"
#include "model/materials.h"
#include "model/motion.h"
#include "model/scene/outputs.h"
#include "partition/marks.h"
#include "partition/triangles.h"

#include <inttypes.h>
#include <string.h>

Status bodies_begin(Builder *builder, const AndiamoSimulateOptions *dynamics) {
    Model *model = builder->model;
    if (!model->scene && dynamics && dynamics->material.young > 0)
        TRY(scene_imply(builder->mesh, dynamics, &model->scene));
    if (dynamics)
        TRY(scene_check_dynamics(model->scene, builder->mesh->name, dynamics));
    if (!model->scene)
        return ANDIAMO_OK;
    Bodies *bodies = model->bodies = NEW_ZEROED(&model->memory, Bodies, 1);
    TRY_COLLECTIVE(builder->mesh->comm, pool_status(&model->memory));
    bodies->masses = NEW_ZEROED(&model->memory, double, builder->domain->owned_count);
    bodies->pin_groups = NEW(&model->memory, int, builder->domain->owned_count);
    bodies->reactions = NEW_ZEROED(&model->memory, Vec3, builder->domain->owned_count);
    model->is_elastic = true;
    model->hooks.review = review_bodies;
    TRY_COLLECTIVE(builder->mesh->comm, pool_status(&model->memory));
    return mesh_has(builder->mesh, POLYGONS) ? add_material_ghosts(builder) : ANDIAMO_OK;
}

/* What makes a volume of a cell's length, area or volume. */
static double cross_section(const AndiamoMaterial *material, CellKind kind) {
    return kind == LINES      ? M_PI * material->radius * material->radius
           : kind == POLYGONS ? material->thickness
                              : 1;
}

static void find_masses(const Model *model) {
    const Domain *domain = &model->domain;
    for (LocalIndex cell = 0; cell < domain->cell_count; cell++) {
        const AndiamoMaterial *material = &body_of_cell(model, cell)->material;
        int size = model_is_sound(model, cell) ? domain_cell_size(domain, cell) : 0;
        double mass = material->density * cross_section(material, domain_cell_kind(domain, cell)) *
                      cell_measure(domain, cell);
        for (int k = 0; k < size; k++)
            if (domain_cell(domain, cell)[k] < domain->owned_count)
                model->bodies->masses[domain_cell(domain, cell)[k]] += mass / size;
    }
}

static bool move_alike(const AndiamoMotion *a, const AndiamoMotion *b) {
    bool alike = true;
    for (int k = 0; k < 4; k++)
        alike &= a->spin[k] == b->spin[k] && a->centre[k % 3] == b->centre[k % 3] &&
                 a->velocity[k % 3] == b->velocity[k % 3];
    return alike || (motion_is_still(a) && motion_is_still(b));
}

/* A vertex in several groups counts for the first. A box or the boundary may reach other bodies,
 * but a list may not. */
static Status claim_vertices(Model *model, int group, Selected vertices, int64_t *count) {
    const Domain *domain = &model->domain;
    const PinGroup *pins = &model->scene->groups[group];
    const Body *body = &model->scene->bodies[pins->body];
    for (int64_t i = 0; i < vertices.count && vertices.indices[i] < domain->owned_count; i++) {
        LocalIndex vertex = (LocalIndex)vertices.indices[i];
        GlobalIndex index = domain->file_indices[vertex];
        const AndiamoMotion *earlier = pin_motion(model, vertex);
        bool is_own = scene_body_of(model->scene, index) == pins->body;
        if (!is_own && pins->given.selection.type >= ANDIAMO_SELECT_VERTICES)
            return BAD_INPUT(
                "vertex %" PRId64 " is another body's; indices count through all bodies, and this "
                "one has the vertices %" PRId64 " to %" PRId64 " (from 0)",
                index, body->first_vertex, body->first_vertex + body->vertex_count - 1);
        if (!is_own)
            continue;
        if (earlier ? !move_alike(earlier, &pins->given.motion) : model->fixed[vertex])
            return BAD_INPUT("vertex %" PRId64 " (from 0) is held already, by %s", index,
                             earlier ? "pins that move differently" : "a hard closeness");
        model->bodies->pin_groups[vertex] = earlier ? model->bodies->pin_groups[vertex] : group;
        model->fixed[vertex] = true;
        ++*count;
    }
    return ANDIAMO_OK;
}

static Status fix_group(Selector *selector, int group) {
    SCRATCH(scratch);
    Model *model = selector->builder->model;
    const AndiamoPinGroup *pins = &model->scene->groups[group].given;
    Selected vertices = {0};
    int64_t count = 0;
    TRY(select_vertices(&scratch, selector, &pins->selection, &vertices));
    TRY_COLLECTIVE(model->domain.comm, claim_vertices(model, group, vertices, &count));
    if (total_count(model->domain.comm, count) > 0)
        return ANDIAMO_OK;
    return BAD_INPUT("the pins select no vertex of their body%s",
                     pins->selection.type == ANDIAMO_SELECT_BOX ? "; a box is in placed coordinates"
                                                                : "");
}

Status bodies_place(Builder *builder, const AndiamoSimulateOptions *dynamics) {
    SCOPED(selector_release) Selector selector = {.builder = builder};
    Model *model = builder->model;
    const Scene *scene = model->scene;
    if (!scene)
        return ANDIAMO_OK;
    for (int i = 0; dynamics && dynamics->vertex_mass == 0 && i < scene->body_count; i++)
        if (scene->bodies[i].material.density == 0)
            return BAD_INPUT("%s: with dynamics, a material needs a density",
                             scene->bodies[i].origin);
    find_masses(model);
    for (LocalIndex vertex = 0; vertex < builder->domain->owned_count; vertex++)
        model->bodies->pin_groups[vertex] = -1;
    for (int group = 0; group < scene->group_count; group++) {
        const AndiamoPinGroup *pins = &scene->groups[group].given;
        TRY(blame(pins->origin, "pins", group, fix_group(&selector, group)));
        if (!dynamics && !motion_is_still(&pins->motion))
            warn("%s: without dynamics, the pins stay where they start", pins->origin);
    }
    return share_marks(builder->domain, model->fixed);
}

static bool is_same_material(const AndiamoMaterial *a, const AndiamoMaterial *b) {
    bool same = true;
    for (const AndiamoParameter *row = andiamo_parameters("material"); row->name; row++)
        same &= andiamo_parameter_get(row, a, 0) == andiamo_parameter_get(row, b, 0);
    return same;
}

/* Bodies of one material share their terms, so that many small ones fill the vector lanes. */
static Status add_materials(Builder *builder, const TimeStep *step) {
    const Model *model = builder->model;
    const Scene *scene = model->scene;
    const AndiamoAir *air = &model->definition.options.simulate.air;
    int *first_alike = NEW(&builder->scratch, int, scene->body_count);
    TRY_COLLECTIVE(builder->domain->comm, pool_status(&builder->scratch));
    for (int i = 0; i < scene->body_count; i++)
        for (first_alike[i] = 0; !is_same_material(&scene->bodies[first_alike[i]].material,
                                                   &scene->bodies[i].material);)
            first_alike[i]++;
    for (int i = 0; i < scene->body_count; i++) {
        SCRATCH(scratch);
        if (first_alike[i] != i)
            continue;
        LocalIndex *cells = NEW(&scratch, LocalIndex, builder->domain->cell_count);
        TRY_COLLECTIVE(builder->domain->comm, pool_status(&scratch));
        for (LocalIndex cell = 0; cell < builder->domain->cell_count; cell++)
            cells[cell] = first_alike[body_of_cell(model, cell) - scene->bodies] == i
                              ? builder->defects.sound_cells[cell]
                              : -1;
        TRY(add_material(builder, &scene->bodies[i].material, cells, step));
        if (step && air->density > 0)
            TRY(add_air_drag(builder, air, &scene->bodies[i].material, cells, step));
    }
    return ANDIAMO_OK;
}

Status bodies_add_terms(Builder *builder, const TimeStep *step) {
    Model *model = builder->model;
    model->bodies->first_material_term = (int)builder->sources.count;
    TRY(add_materials(builder, step));
    model->bodies->material_term_end = (int)builder->sources.count;
    const Scene *scene = model->scene;
    model->obstacle_count = scene->obstacle_count;
    model->obstacles = scene->obstacles;
    return scene->contact.enabled ? add_contact(builder, scene->contact) : ANDIAMO_OK;
}
