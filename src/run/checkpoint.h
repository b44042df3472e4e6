/* Checkpoints: docs/files.md has the layout. andiamo_resume reads them. */
#pragma once

#include "run/problem.h"

/* Between two frames there are no iterations to save. Collective. */
Status checkpoint_write(Problem *problem, bool within_iterations);
