#include "base/simd.h"

#include "base/ranks.h"

#include <stdbool.h>
#include <string.h>

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

static SimdLevel active_level = SIMD_PORTABLE;

static bool processor_has(SimdLevel level) {
#ifdef __x86_64__
    if (level == SIMD_AVX512)
        return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
               __builtin_cpu_supports("avx512vl");
    if (level == SIMD_AVX2)
        return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#endif
    return level == SIMD_PORTABLE;
}

const char *simd_name(SimdLevel level) {
    static const char *const names[SIMD_LEVEL_COUNT] = {"portable", "avx2", "avx512"};
    return names[level];
}

SimdLevel simd_widest(void) {
    SimdLevel level = SIMD_LEVEL_COUNT - 1;
    while (!processor_has(level))
        level--;
    return level;
}

static Status find_level(const char *name, SimdLevel *level) {
    *level = simd_widest();
    if (!name || !*name)
        return ANDIAMO_OK;
    for (*level = 0; *level < SIMD_LEVEL_COUNT; ++*level)
        if (strcmp(name, simd_name(*level)) == 0)
            return processor_has(*level)
                       ? ANDIAMO_OK
                       : BAD_INPUT("ANDIAMO_SIMD: this processor has no %s", name);
    return BAD_INPUT("ANDIAMO_SIMD: '%s' is none of avx512, avx2 and portable", name);
}

Status simd_select(const char *name) {
    SimdLevel level;
    TRY(find_level(name, &level));
    active_level = level;
    return ANDIAMO_OK;
}

Status simd_select_common(MPI_Comm comm, const char *name) {
    static SimdLevel last_wanted = SIMD_LEVEL_COUNT;
    SimdLevel wanted;
    TRY_COLLECTIVE(comm, find_level(name, &wanted));
    SimdLevel common = (SimdLevel)reduce_real(comm, wanted, MPI_MIN);
    if (wanted != last_wanted)
        active_level = common;
    last_wanted = wanted;
    return ANDIAMO_OK;
}

Status simd_check_common(MPI_Comm comm) {
    SimdLevel narrowest = (SimdLevel)reduce_real(comm, active_level, MPI_MIN);
    if (total_count(comm, active_level != narrowest) == 0)
        return ANDIAMO_OK;
    return BAD_INPUT("these ranks started the library apart, and chose different instruction sets; "
                     "set ANDIAMO_SIMD=%s for all",
                     simd_name(narrowest));
}

SimdLevel simd_level(void) {
    return active_level;
}

const char *andiamo_instruction_set(void) {
    return simd_name(active_level);
}

unsigned flush_denormals(void) {
#ifdef __x86_64__
    unsigned previous = _mm_getcsr();
    _mm_setcsr(previous | _MM_FLUSH_ZERO_ON);
    return previous;
#else
    return 0;
#endif
}

void restore_denormals(const unsigned *previous) {
#ifdef __x86_64__
    _mm_setcsr(*previous);
#else
    (void)previous;
#endif
}
