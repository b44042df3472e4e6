#include "model/model.h"

#include "model/contact/contact.h"
#include "model/scene/scene.h"

#include <string.h>

void model_clear_fixed(const Model *model, double *vector) {
    const LocalIndex *fixed = model->fixed_owned.items;
    for (int64_t i = 0; i < model->fixed_owned.count; i++)
        model_set_point(model, vector, fixed[i], vec3(0, 0, 0));
}

Status model_evaluate(Model *model, const double *x, double *energy, double *gradient) {
    if (model->hooks.evaluate)
        return model->hooks.evaluate(model, x, energy, gradient);
    TRY(energy_evaluate(&model->energy, x, energy, gradient));
    model_clear_fixed(model, gradient);
    return ANDIAMO_OK;
}

Status model_refresh_lagged(Model *model) {
    Energy *energy = &model->energy;
    Vec3 *points = model->round_points;
    TRY(halo_update(&energy->halo, points, points + model->domain.owned_count));
    for (int term = 0; term < energy->term_count; term++)
        if (energy->terms[term].kind->lagged)
            energy_refresh(energy, term);
    return ANDIAMO_OK;
}

Status model_detach_start(Model *model) {
    const Domain *domain = &model->domain;
    if (model->start != (double *)domain->points)
        return ANDIAMO_OK;
    double *start = NEW(&model->memory, double, model_size(model));
    TRY_COLLECTIVE(domain->comm, pool_status(&model->memory));
    for (LocalIndex vertex = 0; vertex < domain->owned_count; vertex++)
        model_set_point(model, start, vertex, domain->points[vertex]);
    model->start = start;
    return ANDIAMO_OK;
}

Status model_set_solution(Model *model, const double *x) {
    if (!model->x)
        model->x = NEW(&model->memory, double, model_size(model));
    TRY_COLLECTIVE(model->domain.comm, pool_status(&model->memory));
    memcpy(model->x, x, (size_t)model_size(model) * sizeof *x);
    return ANDIAMO_OK;
}

void model_release(Model *model) {
    contact_release(model->contact);
    scene_free(model->scene);
    energy_release(&model->energy);
    domain_release(&model->domain);
    surface_release(&model->reference);
    andiamo_mesh_free(model->definition.surface);
    andiamo_mesh_free(model->definition.obstacle);
    pool_release(&model->memory);
}
