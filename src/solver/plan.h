/* Chooses the global step, by an estimate of the memory that a solve needs. */
#pragma once

#include "model/model.h"

typedef struct Plan {
    AndiamoGlobalStep step;         /* For the method's own matrix. */
    AndiamoGlobalStep hessian_step; /* ANDIAMO_GLOBAL_AUTO if there is no room for a Hessian. */
    bool iterates_in_contact;       /* See contact_step.h. */
} Plan;

/* Also refuses a method that does not apply. The method's options are resolved. Collective. */
Status plan_global_step(const Model *model, const AndiamoSolveOptions *options, Plan *plan);
