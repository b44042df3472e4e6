/* What the solver must know of a model to choose its global step. Both collective. */
#pragma once

#include "andiamo/plan.h"
#include "model/model.h"

/* Counts and bytes are over all ranks. */
typedef struct Estimate {
    double vertices, cells, matrix_entries, surface_triangles;
    double mesh_bytes;     /* Of the mesh in file order. */
    double model_bytes;    /* Of the domain and the terms. */
    double building_bytes; /* Needed only while the model is built. */
    int dimension;
    bool solid;
    bool has_own_step, has_varying_proxy, has_close_start, has_hessian;
} Estimate;

Estimate estimate_model(const Model *model);

/* For a model that has not been built. */
Status estimate_from_mesh(const Mesh *mesh, AndiamoProblemKind kind,
                          const AndiamoPlanOptions *options, Estimate *estimate);
