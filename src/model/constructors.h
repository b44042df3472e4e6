/* Each fills a zeroed model, which the caller releases also after a failure. All collective. */
#pragma once

#include "andiamo/parameterize.h"
#include "model/model.h"

Status planarize_model(const Mesh *mesh, const AndiamoPlanarizeOptions *options, Model *model);
Status wiremesh_model(const Mesh *mesh, const AndiamoWiremeshOptions *options, Model *model);
Status deform_model(const Mesh *mesh, const AndiamoDeformOptions *options, Model *model);
Status simulate_model(const Mesh *mesh, const AndiamoSimulateOptions *options, Model *model);
Status parameterize_model(const Mesh *mesh, const AndiamoParameterizeOptions *options,
                          Model *model);
Status cvt_model(const Mesh *domain, const AndiamoCvtOptions *options, Model *model);
Status custom_model(const Mesh *mesh, const AndiamoCustomOptions *options, Model *model);

/* Makes a mesh of a tessellation's cells. */
Status cvt_draw_cells(const Model *model, Mesh **mesh);
