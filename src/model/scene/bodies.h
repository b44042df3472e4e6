/* A scene's bodies on the domain. The steps of building come in the order in which they are needed.
 * All that return a status are collective. */
#pragma once

#include "model/builder.h"
#include "model/scene/scene.h"
#include "terms/time_step.h"

/* Arrays go by the owned vertices. */
typedef struct Bodies {
    double *masses;
    int *pin_groups;   /* -1 for a vertex in none. */
    const Vec3 *loads; /* Of the forces; may be NULL. */
    int first_material_term, material_term_end;

    Vec3 *reactions; /* The forces with which vertices are held. */
    int column_count;
    const char **column_names;
    List totals; /* double, row by row. */
} Bodies;

/* Gives the model its scene, if the dynamics imply one, and the ghosts that a scene needs. Accepts
 * NULL. */
Status bodies_begin(Builder *builder, const AndiamoSimulateOptions *dynamics);

/* Finds the masses, and fixes the pins. After all ghosts, and the start. Does nothing without a
 * scene. */
Status bodies_place(Builder *builder, const AndiamoSimulateOptions *dynamics);

/* Adds the terms of the materials, the air and contact. After all that fixes vertices. The step is
 * NULL in a static scene. */
Status bodies_add_terms(Builder *builder, const TimeStep *step);

static inline const Body *body_of_cell(const Model *model, LocalIndex cell) {
    return &model->scene
                ->bodies[scene_body_of_cell(model->scene, model->domain.cell_file_indices[cell])];
}

/* Of an owned vertex; NULL if it is in none, or there is no scene. */
static inline const AndiamoMotion *pin_motion(const Model *model, LocalIndex vertex) {
    int group = model->bodies ? model->bodies->pin_groups[vertex] : -1;
    return group < 0 ? NULL : &model->scene->groups[group].given.motion;
}
