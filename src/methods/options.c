/* The options of the iteration: their names, defaults and checks. */
#include "methods/iteration.h"

#include <math.h>

const char *andiamo_stop_reason_name(AndiamoStopReason reason) {
    static const char *const names[] = {
        [ANDIAMO_STOP_CONVERGED] = "converged",   [ANDIAMO_STOP_TARGET_ENERGY] = "target_energy",
        [ANDIAMO_STOP_ITERATIONS] = "iterations", [ANDIAMO_STOP_STALLED] = "stalled",
        [ANDIAMO_STOP_CANCELLED] = "cancelled",   [ANDIAMO_STOP_FRAMES] = "frames",
        [ANDIAMO_STOP_INFEASIBLE] = "infeasible"};
    return (unsigned)reason < (unsigned)COUNT_OF(names) ? names[reason] : NULL;
}

const char *andiamo_safeguard_name(AndiamoSafeguard safeguard) {
    static const char *const names[] = {[ANDIAMO_SAFEGUARD_AUTO] = "auto",
                                        [ANDIAMO_SAFEGUARD_PREVIOUS] = "previous",
                                        [ANDIAMO_SAFEGUARD_PLAIN] = "plain",
                                        [ANDIAMO_SAFEGUARD_NONE] = "none"};
    return (unsigned)safeguard < (unsigned)COUNT_OF(names) ? names[safeguard] : NULL;
}

AndiamoSolveOptions andiamo_default_solve_options(void) {
    return (AndiamoSolveOptions){
        .max_iterations = -1, .tolerance = -1, .target_energy = -INFINITY, .frames = {.every = 1}};
}

Status resolve_method_options(AndiamoSolveOptions *options) {
    const Method *method = method_of(options->method);
    if (!method)
        return BAD_INPUT("there is no method %d", (int)options->method);
    if (!andiamo_safeguard_name(options->safeguard))
        return BAD_INPUT("there is no safeguard %d", (int)options->safeguard);
    if ((options->safeguard == ANDIAMO_SAFEGUARD_PLAIN ||
         options->safeguard == ANDIAMO_SAFEGUARD_NONE) &&
        options->method != ANDIAMO_METHOD_ANDERSON)
        return BAD_INPUT("the safeguard %s is for the method anderson",
                         andiamo_safeguard_name(options->safeguard));
    if (options->window < 0 || options->window > MAX_WINDOW)
        return BAD_INPUT("the window lies between 1 and %d, not at %d", MAX_WINDOW,
                         options->window);
    if (isnan(options->tolerance) || isnan(options->target_energy))
        return BAD_INPUT("the tolerance and the target energy must be numbers");
    bool adaptive = options->mixing == ANDIAMO_ADAPTIVE_MIXING;
    if (!adaptive && !(options->mixing >= 0 && isfinite(options->mixing)))
        return BAD_INPUT("the mixing parameter must be positive, not %g", options->mixing);
    if (adaptive && method->mixing != ANDIAMO_ADAPTIVE_MIXING)
        return BAD_INPUT("the method %s has no adaptive mixing; auto, lbfgs and aqp do",
                         method->name);
    if (options->window == 0 || method->window <= 1)
        options->window = method->window;
    if (options->mixing == 0 || method->window == 0)
        options->mixing = method->mixing;
    return ANDIAMO_OK;
}
