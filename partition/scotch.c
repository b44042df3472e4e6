/* PT-Scotch, through PETSc. */
#include "base/petsc.h"
#include "base/ranks.h"
#include "partition/graph.h"

#include <petscmat.h>

/* Null unless PETSc has brought Scotch along. */
extern int SCOTCH_numSizeof(void) __attribute__((weak));

typedef struct Objects {
    Mat adjacency;
    MatPartitioning partitioning;
    IS parts;
} Objects;

static void release_objects(Objects *objects) {
    ISDestroy(&objects->parts);
    MatPartitioningDestroy(&objects->partitioning);
    MatDestroy(&objects->adjacency);
}

/* In memory that PETSc will free. */
static Status copy_for_petsc(const int64_t *values, int64_t count, int64_t divisor,
                             PetscInt **copy) {
    TRY_PETSC(PetscMalloc1(count + 1, copy));
    for (int64_t i = 0; i < count; i++)
        (*copy)[i] = (PetscInt)divide_up(values[i], divisor);
    return ANDIAMO_OK;
}

static Status describe_graph(const Graph *graph, int parts, Objects *objects) {
    const Slab *nodes = &graph->nodes;
    PetscInt *start = NULL, *neighbours = NULL, *costs = NULL;
    int64_t cost = 0;
    for (LocalIndex node = 0; node < nodes->count; node++)
        cost += graph->costs[node];
    int64_t divisor = shrinking_divisor(total_count(nodes->comm, cost));
    TRY_COLLECTIVE(nodes->comm, copy_for_petsc(graph->start, nodes->count + 1, 1, &start));
    TRY_COLLECTIVE(nodes->comm,
                   copy_for_petsc(graph->neighbours, graph->start[nodes->count], 1, &neighbours));
    TRY_PETSC(MatCreateMPIAdj(nodes->comm, nodes->count, (PetscInt)nodes->total, start, neighbours,
                              NULL, &objects->adjacency));
    TRY_PETSC(MatPartitioningCreate(nodes->comm, &objects->partitioning));
    TRY_PETSC(MatPartitioningSetAdjacency(objects->partitioning, objects->adjacency));
    TRY_PETSC(MatPartitioningSetNParts(objects->partitioning, parts));
    TRY_COLLECTIVE(nodes->comm, copy_for_petsc(graph->costs, nodes->count, divisor, &costs));
    TRY_PETSC(MatPartitioningSetVertexWeights(objects->partitioning, costs));
    if (MatPartitioningSetType(objects->partitioning, MATPARTITIONINGPTSCOTCH) != 0)
        return BAD_INPUT("this PETSc was built without PT-Scotch");
    return petsc_status(MatPartitioningSetFromOptions(objects->partitioning));
}

Status split_with_scotch(const Graph *graph, int parts, int *node_parts) {
    SCOPED(release_objects) Objects objects = {0};
    const Slab *nodes = &graph->nodes;
    const PetscInt *found = NULL;
    /* They differ in Debian's 64-bit build, and PETSc hands its arrays over unconverted. */
    if (SCOTCH_numSizeof && SCOTCH_numSizeof() != (int)sizeof(PetscInt))
        return BAD_INPUT("this PETSc has %d-bit indices but its PT-Scotch has %d-bit ones; use the "
                         "partitioner 'coarse'",
                         8 * (int)sizeof(PetscInt), 8 * SCOTCH_numSizeof());
    if (LARGER(nodes->total, total_count(nodes->comm, graph->start[nodes->count])) >
        PETSC_MAX_INT / 2)
        return BAD_INPUT(
            "the graph is too large for this PETSc's %d-bit indices; use the partitioner 'coarse'",
            8 * (int)sizeof(PetscInt));
    TRY(describe_graph(graph, parts, &objects));
    TRY_COLLECTIVE(nodes->comm,
                   petsc_status(MatPartitioningApply(objects.partitioning, &objects.parts)));
    TRY_PETSC(ISGetIndices(objects.parts, &found));
    for (LocalIndex node = 0; node < nodes->count; node++)
        node_parts[node] = (int)found[node];
    return petsc_status(ISRestoreIndices(objects.parts, &found));
}
