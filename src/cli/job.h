/* One run of a solving command, from its inputs to its outputs. */
#pragma once

#include "cli/problem_file/problem_file.h"
#include "cli/summary.h"

typedef struct Job {
    Arguments *arguments;
    AndiamoMesh *mesh, *reference, *initial, *obstacle;
    SceneFile scene;
    AndiamoHandles handles;
    AndiamoPins pins;
    AndiamoEdges seams;
    bool refined; /* The meshes have been subdivided. */
    AndiamoProblem *problem;
    Summary summary;
} Job;

/* Frees the inputs, solves the problem and writes the outputs. */
AndiamoStatus job_finish(Job *job);
void job_release(Job *job);

/* For Python: the problem of a file, and how to solve it. Its outputs are left out. */
AndiamoStatus read_problem_file(char *path, AndiamoProblem **problem, AndiamoSolveOptions *options,
                                double *time_limit);

/* A checkpoint's note holds the command line. A resumed run parses it again, to report and to write
 * as the first would have, but never reads its inputs. Its strings then live in `storage`. */
AndiamoStatus write_note(const Arguments *arguments, Text *note);
AndiamoStatus read_note(const char *path, const char *note, Arguments *arguments, Text *storage);
