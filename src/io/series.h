/* A time series of one mesh's points, velocities and fields, as a temporal VTKHDF file. All
 * collective.
 *
 * The file is created with its first step, and renamed into place. Its tables then grow in place,
 * and the count of steps is raised last: whenever the process dies, the steps counted are whole. */
#pragma once

#include "io/archive.h"
#include "io/convergence_log.h"
#include "mesh/mesh.h"

/* Step k shows frame first_frame + k × every. The series will have `capacity` steps in the end. */
typedef struct SeriesPlan {
    int64_t first_frame, every, capacity;
    double time_step;
} SeriesPlan;

/* How far a series had come; enough to know it again. */
typedef struct SeriesMark {
    int64_t first_frame, steps;
    uint64_t checksum; /* Of the last step's points. */
} SeriesMark;

typedef struct Series {
    Archive archive;
    const Mesh *mesh;
    SeriesPlan plan;
    SeriesMark mark;
    bool durable; /* A checkpoint may rely on the steps so far. */
} Series;

/* Begins with one step. Points and velocities are in the mesh's slabs. */
Status series_create(Series *series, const char *path, const Mesh *mesh, SeriesPlan plan,
                     const Vec3 *points, const Vec3 *velocities);

/* Goes on from the marked steps of the series at `earlier`, and drops any after them. That file is
 * copied unless it is `path` and can grow in place. */
Status series_continue(Series *series, const char *path, const char *earlier, const Mesh *mesh,
                       SeriesPlan plan, SeriesMark mark);

Status series_append(Series *series, const Vec3 *points, const Vec3 *velocities);

/* Waits until the steps so far are on the disk. */
Status series_sync(Series *series);

void series_release(Series *series);

/* Stores a history, thinned to fit, and rank 0's summary in a series that has been released. */
Status series_add_record(MPI_Comm comm, const char *path, ConvergenceLog *convergence_log,
                         const char *text);

/* Checks every step of a file that is open for reading, if it has checksums of steps. */
Status series_verify(const Archive *archive, const Mesh *mesh);
