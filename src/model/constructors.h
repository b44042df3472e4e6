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

/* A flat shape of a mesh that is cut already. */
typedef struct FlatStart {
    const char *name;
    const Vec3 *points;  /* In the mesh's slabs. */
    const Mesh *surface; /* As in Definition, as is the next. May be NULL. */
    double seam_length;
    bool is_own;     /* As has_own_start. */
    bool is_derived; /* The mesh is not the one that the user gave. */
} FlatStart;

/* A parameterization from there. Of the options, the seams and the start do not count. */
Status flattening_model(const Mesh *mesh, const AndiamoParameterizeOptions *options,
                        FlatStart start, Model *model);

/* Makes a mesh of a tessellation's cells. */
Status cvt_draw_cells(const Model *model, Mesh **mesh);
