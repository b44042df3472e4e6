#include "base/simd.h"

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

Status simd_select(const char *name) {
    bool automatic = !name || !*name;
    for (int level = SIMD_LEVEL_COUNT - 1; level >= 0; level--) {
        if (automatic ? !processor_has(level) : strcmp(name, simd_name(level)) != 0)
            continue;
        if (!processor_has(level))
            return BAD_INPUT("ANDIAMO_SIMD: this processor has no %s", name);
        active_level = level;
        return ANDIAMO_OK;
    }
    return BAD_INPUT("ANDIAMO_SIMD: '%s' is none of avx512, avx2 and portable", name);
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
