/* Writes a simulation's frames, in the form that the path asks for. All collective. A zeroed writer
 * writes nothing. */
#pragma once

#include "run/frame_series.h"
#include "run/obstacle_output.h"

typedef struct FrameWriter {
    Problem *problem;
    const AndiamoFrameOptions *options;
    enum {
        NO_FRAMES,
        TIME_SERIES,
        NUMBERED_MESHES,
        LAST_FRAME
    } form;
    Mesh *mesh; /* To hold a frame. */
    FrameSeries series;
    ObstacleOutput obstacles;
    bool has_set_aside; /* A numbered frame, with a warning. */
} FrameWriter;

Status frames_check(const Problem *problem, const AndiamoFrameOptions *options);

/* Takes up an earlier time series. Writes the start, or a frame whose writing has failed. */
Status frames_open(FrameWriter *writer, Problem *problem, const AndiamoFrameOptions *options);

/* Writes the frame that has just ended, if it is due. If that fails, it stays pending. */
Status frames_write(FrameWriter *writer);

/* Waits until the frames so far are on the disk. */
Status frames_sync(FrameWriter *writer);

/* Writes the last frame, if that is the form, unless a checkpoint is to go on from here. */
Status frames_close(FrameWriter *writer, bool resumable);
void frames_release(FrameWriter *writer);
