/* What the unit tests share. Every rank runs every test. */
#pragma once

#include "base/ranks.h"
#include "base/simd.h"
#include "mesh/mesh.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#define assert_ok(call)                                                                            \
    do {                                                                                           \
        if ((call) != ANDIAMO_OK) {                                                                \
            fail_msg("%s", andiamo_last_error());                                                  \
            abort(); /* Not reached; it tells the analyser so. */                                  \
        }                                                                                          \
    } while (0)

#define assert_near(actual, expected, tolerance)                                                   \
    do {                                                                                           \
        double got = (actual), wanted = (expected), allowed = (tolerance);                         \
        if (!(fabs(got - wanted) <= allowed))                                                      \
            fail_msg("%s is %.17g, not %.17g within %.3g", #actual, got, wanted, allowed);         \
    } while (0)

/* Runs the tests once under each instruction set that this processor has. */
int run_tests_everywhere(const struct CMUnitTest *tests, size_t count);
#define RUN_TESTS(tests) run_tests_everywhere(tests, COUNT_OF(tests))

/* Uniform in [-1, 1). The sequence restarts for each instruction set, the same on every rank. */
double random_real(void);
Vec3 random_vec3(void);

/* The same, as a function of its arguments: for values that must not depend on the rank count. */
double noise(int64_t index, int stream);

/* A generated mesh whose vertices are moved by up to `roughness`. */
Mesh *rough_mesh(MPI_Comm comm, const char *shape, int resolution, double roughness);

double dot_over_ranks(const double *a, const double *b, int64_t count);
