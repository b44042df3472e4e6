/* Creates, changes and frees problems. */
#include "run/problem.h"

#include "base/ranks.h"
#include "model/handles.h"
#include "model/scene/bodies.h"

static Status allocate(MPI_Comm comm, Problem **problem) {
    SCRATCH(memory);
    Problem *created = NEW_ZEROED(&memory, Problem, 1);
    *problem = NULL;
    TRY_COLLECTIVE(comm, pool_status(&memory));
    pool_adopt(&created->model.memory, &memory);
    solver_init(&created->solver, &created->model);
    created->run.setup_seconds = -seconds_now();
    *problem = created;
    return ANDIAMO_OK;
}

/* Frees the problem if building its model has failed. */
static Status deliver(Status status, Problem **problem) {
    (*problem)->run.setup_seconds += seconds_now();
    if (status != ANDIAMO_OK) {
        andiamo_problem_free(*problem);
        *problem = NULL;
    }
    return status;
}

AndiamoStatus andiamo_planarize_problem(const AndiamoMesh *mesh,
                                        const AndiamoPlanarizeOptions *options,
                                        AndiamoProblem **problem) {
    TRY(allocate(mesh->comm, problem));
    return deliver(planarize_model(mesh, options, &(*problem)->model), problem);
}

AndiamoStatus andiamo_wiremesh_problem(const AndiamoMesh *mesh,
                                       const AndiamoWiremeshOptions *options,
                                       AndiamoProblem **problem) {
    TRY(allocate(mesh->comm, problem));
    return deliver(wiremesh_model(mesh, options, &(*problem)->model), problem);
}

AndiamoStatus andiamo_deform_problem(const AndiamoMesh *mesh, const AndiamoDeformOptions *options,
                                     AndiamoProblem **problem) {
    TRY(allocate(mesh->comm, problem));
    return deliver(deform_model(mesh, options, &(*problem)->model), problem);
}

AndiamoStatus andiamo_simulate_problem(const AndiamoMesh *mesh,
                                       const AndiamoSimulateOptions *options,
                                       AndiamoProblem **problem) {
    TRY(allocate(mesh->comm, problem));
    return deliver(simulate_model(mesh, options, &(*problem)->model), problem);
}

AndiamoStatus andiamo_parameterize_problem(const AndiamoMesh *mesh,
                                           const AndiamoParameterizeOptions *options,
                                           AndiamoProblem **problem) {
    TRY(allocate(mesh->comm, problem));
    return deliver(parameterize_model(mesh, options, &(*problem)->model), problem);
}

Status create_flattening(const Mesh *mesh, const AndiamoParameterizeOptions *options,
                         FlatStart start, Problem **problem) {
    TRY(allocate(mesh->comm, problem));
    return deliver(flattening_model(mesh, options, start, &(*problem)->model), problem);
}

AndiamoStatus andiamo_cvt_problem(const AndiamoMesh *domain, const AndiamoCvtOptions *options,
                                  AndiamoProblem **problem) {
    TRY(allocate(domain->comm, problem));
    return deliver(cvt_model(domain, options, &(*problem)->model), problem);
}

AndiamoStatus andiamo_custom_problem(const AndiamoMesh *mesh, const AndiamoCustomOptions *options,
                                     AndiamoProblem **problem) {
    TRY(allocate(mesh->comm, problem));
    return deliver(custom_model(mesh, options, &(*problem)->model), problem);
}

Status create_scene_problem(const Mesh *mesh, Scene **scene, const AndiamoCustomOptions *options,
                            Problem **problem) {
    TRY(allocate(mesh->comm, problem));
    SWAP((*problem)->model.scene, *scene);
    return deliver(custom_model(mesh, options, &(*problem)->model), problem);
}

AndiamoStatus andiamo_scene_problem(const AndiamoScene *scene, const AndiamoCustomOptions *options,
                                    AndiamoProblem **problem) {
    SCOPED(release_scene) Scene *copy = NULL;
    SCOPED(release_mesh) Mesh *mesh = NULL;
    *problem = NULL;
    TRY(scene_create(scene, &copy, &mesh));
    return create_scene_problem(mesh, &copy, options, problem);
}

AndiamoTotals andiamo_get_totals(const AndiamoProblem *problem) {
    const Bodies *bodies = problem->model.bodies;
    if (!bodies)
        return (AndiamoTotals){0};
    return (AndiamoTotals){bodies->column_count, bodies->column_names,
                           bodies->totals.count / bodies->column_count, bodies->totals.items};
}

AndiamoStatus andiamo_move_handles(AndiamoProblem *problem, const AndiamoHandles *handles) {
    TRY(model_move_handles(&problem->model, handles));
    problem->solver.resumed = false;
    return ANDIAMO_OK;
}

AndiamoStatus andiamo_get_voronoi_cells(AndiamoProblem *problem, AndiamoMesh **mesh) {
    return cvt_draw_cells(&problem->model, mesh);
}

void andiamo_problem_free(AndiamoProblem *problem) {
    if (!problem)
        return;
    convergence_log_release(&problem->run.convergence_log);
    solver_release(&problem->solver);
    model_release(&problem->model);
}
