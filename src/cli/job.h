/* One run of a solving command, from a stated problem to its outputs. */
#pragma once

#include "cli/summary.h"

typedef struct Job {
    Arguments *arguments;
    AndiamoMesh *mesh;
    AndiamoProblem *problem;
    Summary summary;
} Job;

/* Before any long work. `first` is as for reserve_outputs. */
AndiamoStatus check_outputs(const Arguments *arguments, const Arguments *first);
AndiamoStatus check_mesh_outputs(const Job *job);

AndiamoStatus job_finish(Job *job);

void job_release(Job *job);
