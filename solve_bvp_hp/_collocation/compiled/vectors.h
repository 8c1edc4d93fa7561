/* The innermost loops. Where the compiler can, it also builds them for AVX2, and the loader
 * picks by the CPU. Both versions round alike: no sum is reordered, and none is fused. */

#include <stddef.h>
#include <stdlib.h>

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define FOR_EACH_CPU __attribute__((target_clones("avx2", "default")))
#else
#define FOR_EACH_CPU
#endif

/* For each row r of a matrix: row[c + 4:last] -= the sum over k < 4 of row[c + k] * lead[k]. */
FOR_EACH_CPU static void update_rows(double *rows, ptrdiff_t count, ptrdiff_t width,
                                     const double *lead, ptrdiff_t c, ptrdiff_t last) {
    const double *__restrict p = lead, *__restrict q = lead + width;
    const double *__restrict s = lead + 2 * width, *__restrict t = lead + 3 * width;
    for (ptrdiff_t r = 0; r < count; r++) {
        double *__restrict row = rows + r * width;
        const double a = row[c], b = row[c + 1], d = row[c + 2], e = row[c + 3];
        if (a != 0 || b != 0 || d != 0 || e != 0)
            for (ptrdiff_t i = c + 4; i < last; i++)
                row[i] -= (a * p[i] + b * q[i]) + (d * s[i] + e * t[i]);
    }
}

/* A dot product in eight independent sums. */
FOR_EACH_CPU static double long_dot(const double *a, const double *b, ptrdiff_t n) {
    double sums[8] = {0};
    ptrdiff_t i = 0;
    for (; i + 8 <= n; i += 8)
        for (int k = 0; k < 8; k++)
            sums[k] += a[i + k] * b[i + k];
    double rest = 0;
    for (; i < n; i++)
        rest += a[i] * b[i];
    return ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7]))
           + rest;
}
