/* A simulation's time series, from one solve or restart to the next. All collective.
 *
 * A run that goes on never destroys a frame that it has not computed again. If the file is ahead of
 * the run, as after a kill, it is left whole, and each new frame is compared with the stored one.
 * A file that differs, is too long, or cannot be continued for any other reason is set aside. */
#pragma once

#include "run/problem.h"

#include <sys/types.h>

typedef struct FrameSeries {
    Problem *problem;
    const AndiamoFrameOptions *options;
    Mesh *mesh;       /* Holds the points of the frame being written. */
    Vec3 *velocities; /* Of that frame. */
    Vec3 *stored;     /* The points of a step that was read. */
    enum {
        NOT_BEGUN,   /* The file is created with the next frame that is due. */
        RECOMPUTING, /* The file is ahead of the run, and not yet open. */
        APPENDING
    } state;
    Series file;
    ino_t inode; /* Of the open file, on rank 0. */
} FrameSeries;

/* Takes up the series that the problem's run has marked, if there is one. */
Status frame_series_open(FrameSeries *series, Problem *problem, const AndiamoFrameOptions *options,
                         Mesh *mesh);

/* Adds the problem's last finished frame. */
Status frame_series_add(FrameSeries *series);

/* Of the steps that the problem's run has marked. Local. */
SeriesPlan frame_series_plan(const FrameSeries *series);

/* Waits until the frames so far are on the disk. */
Status frame_series_sync(FrameSeries *series);

void frame_series_release(FrameSeries *series);

/* Whether two sets of points, in the mesh's slabs, differ by no more than other rank counts make
 * them. */
bool is_same_frame(const Problem *problem, const Mesh *mesh, const Vec3 *points);
