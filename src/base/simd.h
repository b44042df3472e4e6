/* Run-time choice between the builds of a kernel.
 *
 * A kernel source is compiled once for each instruction set, and names what it exports with
 * SIMD_NAME. A header declares all builds with SIMD_DECLARE; SIMD_PICK points to the one in use. */
#pragma once

#include "base/error.h"

typedef enum SimdLevel {
    SIMD_PORTABLE,
    SIMD_AVX2,
    SIMD_AVX512,
    SIMD_LEVEL_COUNT
} SimdLevel;

enum {
    MAX_LANES = 8
};

/* Takes the level of that name, or the best that the processor has if name is NULL or empty. Data
 * is laid out for the level, so whatever was built under another one must be freed first. */
Status simd_select(const char *name);

/* Takes the narrowest level that any rank would select. Ranks share data that is laid out for one
 * width, and repeat sums that must round alike. They also wait for the slowest, so a wider level on
 * some would gain nothing. A later call with the same name changes nothing, whatever its
 * communicator, because data may exist by then. Collective. */
Status simd_select_common(MPI_Comm comm, const char *name);

/* Fails if the ranks differ, as they can when they selected on other communicators. Collective. */
Status simd_check_common(MPI_Comm comm);

/* The best that this rank's processor has. */
SimdLevel simd_widest(void);

const char *simd_name(SimdLevel level);
SimdLevel simd_level(void);

/* Doubles in a vector. */
static inline int simd_lanes(void) {
    return 2 << simd_level();
}

#ifdef __x86_64__
#define SIMD_DECLARE(Type, name) extern const Type name##_portable, name##_avx2, name##_avx512
#define SIMD_PICK(name)                                                                            \
    (simd_level() == SIMD_AVX512 ? &name##_avx512                                                  \
     : simd_level() == SIMD_AVX2 ? &name##_avx2                                                    \
                                 : &name##_portable)
#else
#define SIMD_DECLARE(Type, name) extern const Type name##_portable
#define SIMD_PICK(name) (&name##_portable)
#endif

/* Single-precision solves decay into denormal numbers, which some processors handle a hundred
 * times slower. The macro flushes them to zero on the calling thread. */
#define FLUSH_DENORMALS_IN_SCOPE                                                                   \
    __attribute__((cleanup(restore_denormals), unused)) unsigned denormal_mode = flush_denormals()

unsigned flush_denormals(void);
void restore_denormals(const unsigned *previous);
