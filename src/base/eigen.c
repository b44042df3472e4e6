#include "base/eigen.h"

#include "base/index.h"

#include <float.h>
#include <math.h>

enum {
    MAX_SWEEPS = 30
};

static void rotate(double *a, double *b, int count, int stride, double cosine, double sine) {
    for (int i = 0; i < count * stride; i += stride) {
        double first = a[i], second = b[i];
        a[i] = cosine * first - sine * second;
        b[i] = sine * first + cosine * second;
    }
}

/* Returns false if entry (p, q) is negligible already. */
static bool annihilate(int n, double *matrix, double *vectors, int p, int q) {
    double off = matrix[p * n + q], first = matrix[p * n + p], second = matrix[q * n + q];
    if (!(fabs(off) > 0.25 * DBL_EPSILON * (fabs(first) + fabs(second))))
        return false;
    double ratio = (second - first) / (2 * off);
    double tangent = copysign(1, ratio) / (fabs(ratio) + sqrt(ratio * ratio + 1));
    double cosine = 1 / sqrt(tangent * tangent + 1), sine = tangent * cosine;
    rotate(&matrix[p], &matrix[q], n, n, cosine, sine);
    rotate(&matrix[p * n], &matrix[q * n], n, 1, cosine, sine);
    rotate(&vectors[p * n], &vectors[q * n], n, 1, cosine, sine);
    matrix[p * n + q] = matrix[q * n + p] = 0;
    return true;
}

void symmetric_eigen(int n, double *matrix, double *values, double *vectors) {
    for (int i = 0; i < n * n; i++)
        vectors[i] = i % (n + 1) == 0;
    bool rotated = true;
    for (int sweep = 0; rotated && sweep < MAX_SWEEPS; sweep++) {
        rotated = false;
        for (int p = 0; p < n; p++)
            for (int q = p + 1; q < n; q++)
                rotated |= annihilate(n, matrix, vectors, p, q);
    }
    for (int k = 0; k < n; k++) {
        values[k] = matrix[k * n + k];
        for (int j = k; j > 0 && values[j] < values[j - 1]; j--) {
            SWAP(values[j], values[j - 1]);
            for (int i = 0; i < n; i++)
                SWAP(vectors[j * n + i], vectors[(j - 1) * n + i]);
        }
    }
}
