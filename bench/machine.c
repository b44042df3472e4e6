/* Measures what the machine can do on all threads: reading memory, and multiply-adds. */
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    REPEATS = 10,
    CHAINS = 48 /* Enough independent values to fill every vector unit. */
};

static double read_bandwidth(double *values, long count) {
    double sum = 0, started = omp_get_wtime();
#pragma omp parallel for simd reduction(+ : sum) simdlen(16)
    for (long i = 0; i < count; i++)
        sum += values[i];
    values[0] = sum;
    return (double)count * sizeof *values / (omp_get_wtime() - started);
}

static double arithmetic(double *sink) {
    const long rounds = 5000000;
    double sum = 0, started = omp_get_wtime();
#pragma omp parallel reduction(+ : sum)
    {
        double chains[CHAINS];
        for (int k = 0; k < CHAINS; k++)
            chains[k] = k;
        for (long round = 0; round < rounds; round++)
#pragma GCC unroll 48
            for (int k = 0; k < CHAINS; k++)
                chains[k] = chains[k] * 0.999 + 1;
        for (int k = 0; k < CHAINS; k++)
            sum += chains[k];
    }
    *sink = sum;
    return 2.0 * CHAINS * (double)rounds * omp_get_max_threads() / (omp_get_wtime() - started);
}

int main(void) {
    const long count = 1L << 25;
    double *values = malloc((size_t)count * sizeof *values), bytes = 0, flops = 0;
    if (!values)
        return 1;
    for (long i = 0; i < count; i++)
        values[i] = 1;
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        double bandwidth = read_bandwidth(values, count), rate = arithmetic(values);
        bytes = bandwidth > bytes ? bandwidth : bytes;
        flops = rate > flops ? rate : flops;
    }
    printf("%.4g %.4g\n", bytes, flops);
    free(values);
    return 0;
}
