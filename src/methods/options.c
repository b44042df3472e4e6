/* The options of the iteration: their names, defaults and checks. */
#include "methods/iteration.h"
#include "settings/settings.h"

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

Status resolve_method_options(AndiamoSolveOptions *options) {
    TRY(check_parameters(solve_settings, options));
    const Method *method = method_of(options->method);
    if ((options->safeguard == ANDIAMO_SAFEGUARD_PLAIN ||
         options->safeguard == ANDIAMO_SAFEGUARD_NONE) &&
        options->method != ANDIAMO_METHOD_ANDERSON)
        return BAD_INPUT("the safeguard %s is for the method anderson",
                         andiamo_safeguard_name(options->safeguard));
    if (options->mixing == ANDIAMO_ADAPTIVE_MIXING && method->mixing != ANDIAMO_ADAPTIVE_MIXING)
        return BAD_INPUT("the method %s has no adaptive mixing; auto, lbfgs and aqp do",
                         method->name);
    if (options->window == 0 || method->window <= 1)
        options->window = method->window;
    if (options->mixing == 0 || method->window == 0)
        options->mixing = method->mixing;
    return ANDIAMO_OK;
}
