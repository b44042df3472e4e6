/* Writes the obstacles beside a result, as obstacles-NAME. All that return a status are collective.
 *
 * They follow from the time alone, so a run that goes on can write any of their frames again. */
#pragma once

#include "io/series.h"
#include "model/obstacle_mesh.h"

#include <limits.h>

typedef struct ObstacleOutput {
    ObstacleMesh obstacles; /* Has no mesh if nothing is to be written. */
    char series_path[PATH_MAX];
    Series series;
} ObstacleOutput;

/* Where the obstacles of a result are. Local. */
void obstacles_path(const char *result, char path[PATH_MAX]);

/* If a simulation or a scene has none, those of the native result that it replaces are removed. */
Status obstacle_output_open(ObstacleOutput *output, const Model *model, const char *result);

/* Beside a result of one mesh. */
Status obstacle_output_write(ObstacleOutput *output, double time, const char *result,
                             const AndiamoWriteOptions *options);

/* Beside a time series: brings the obstacles up to that many steps. */
Status obstacle_output_extend(ObstacleOutput *output, SeriesPlan plan, int64_t steps);

void obstacle_output_release(ObstacleOutput *output);
