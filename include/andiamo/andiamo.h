/* Andiamo: distributed local-global solvers under safeguarded Anderson acceleration.
 *
 * Read a mesh (mesh.h), state a problem on it (problems.h, simulate.h, parameterize.h, cvt.h,
 * custom.h), solve it and take the result (solve.h), and write that (report.h).
 *
 * A function that returns a status is collective over the communicator of its arguments, and
 * returns the same status and message on every rank. Start from the default function of an
 * option struct: later releases add fields. Units are dimensions, in brackets; any consistent set
 * will do, and a number without one is pure. Call the library from one thread at a time. */
#pragma once

#include "andiamo/accelerator.h"
#include "andiamo/base.h"
#include "andiamo/custom.h"
#include "andiamo/cvt.h"
#include "andiamo/mesh.h"
#include "andiamo/parameterize.h"
#include "andiamo/parameters.h"
#include "andiamo/plan.h"
#include "andiamo/problems.h"
#include "andiamo/report.h"
#include "andiamo/scene.h"
#include "andiamo/simulate.h"
#include "andiamo/solve.h"
#include "andiamo/system.h"
