/* Chooses the global step, by an estimate of the memory that a solve needs. */
#pragma once

#include "model/model.h"

/* Also refuses a method that does not apply. The method's options are resolved. Collective. */
Status plan_global_step(const Model *model, const AndiamoSolveOptions *options,
                        AndiamoGlobalStep *choice);
