#include "sparse/dense_kernels.h"

/* Columns taken together, so that y passes through the registers once for all of them. */
enum {
  GROUP = 4
};

static void subtract(int64_t rows, int64_t columns, const double *restrict a, int64_t stride,
                     const double *restrict x, double *restrict y) {
  int64_t j = 0;
  for (; j + GROUP <= columns; j += GROUP) {
    const double *c = a + j * stride;
#pragma omp simd
    for (int64_t i = 0; i < rows; i++)
      y[i] -= (c[i] * x[j] + c[i + stride] * x[j + 1]) +
              (c[i + 2 * stride] * x[j + 2] + c[i + 3 * stride] * x[j + 3]);
  }
  for (; j < columns; j++) {
#pragma omp simd
    for (int64_t i = 0; i < rows; i++)
      y[i] -= a[i + j * stride] * x[j];
  }
}

static inline void subtract_dots(int64_t rows, int count, const double *a, int64_t stride,
                                 const double *x, double *y) {
  ctm_simd_double sums[GROUP] = {{0.0}};
  const int64_t whole = rows - rows % CTM_SIMD_WIDTH;
  for (int64_t i = 0; i < whole; i += CTM_SIMD_WIDTH)
    for (int j = 0; j < count; j++)
      sums[j] += *(const ctm_simd_double *)(a + i + j * stride) * *(const ctm_simd_double *)(x + i);
  for (int j = 0; j < count; j++) {
    double sum = 0.0;
    for (int lane = 0; lane < CTM_SIMD_WIDTH; lane++)
      sum += sums[j][lane];
    for (int64_t i = whole; i < rows; i++)
      sum += a[i + j * stride] * x[i];
    y[j] -= sum;
  }
}

static void subtract_transposed(int64_t rows, int64_t columns, const double *a, int64_t stride,
                                const double *x, double *y) {
  int64_t j = 0;
  for (; j + GROUP <= columns; j += GROUP)
    subtract_dots(rows, GROUP, a + j * stride, stride, x, y + j);
  for (; j < columns; j++)
    subtract_dots(rows, 1, a + j * stride, stride, x, y + j);
}

static int64_t group_end(int64_t first, int64_t columns) {
  return first + GROUP < columns ? first + GROUP : columns;
}

static int64_t last_group(int64_t columns) {
  return (columns + GROUP - 1) / GROUP * GROUP - GROUP;
}

static void lower(int64_t rows, int64_t columns, const double *a, int64_t stride, double *x) {
  for (int64_t first = 0; first < columns; first += GROUP) {
    const int64_t end = group_end(first, columns);
    for (int64_t j = first; j < end; j++)
      for (int64_t i = j + 1; i < end; i++)
        x[i] -= a[i + j * stride] * x[j];
    subtract(rows - end, end - first, a + end + first * stride, stride, x + first, x + end);
  }
}

static void lower_transposed(int64_t rows, int64_t columns, const double *a, int64_t stride,
                             double *x) {
  for (int64_t first = last_group(columns); first >= 0; first -= GROUP) {
    const int64_t end = group_end(first, columns);
    subtract_transposed(rows - end, end - first, a + end + first * stride, stride, x + end,
                        x + first);
    for (int64_t j = end - 1; j >= first; j--)
      for (int64_t i = j + 1; i < end; i++)
        x[j] -= a[i + j * stride] * x[i];
  }
}

static void upper(int64_t rows, int64_t columns, const double *a, int64_t stride, double *x) {
  (void)rows;
  for (int64_t first = last_group(columns); first >= 0; first -= GROUP) {
    const int64_t end = group_end(first, columns);
    for (int64_t j = end - 1; j >= first; j--) {
      x[j] /= a[j + j * stride];
      for (int64_t i = first; i < j; i++)
        x[i] -= a[i + j * stride] * x[j];
    }
    subtract(first, end - first, a + first * stride, stride, x + first, x);
  }
}

static void upper_transposed(int64_t rows, int64_t columns, const double *a, int64_t stride,
                             double *x) {
  (void)rows;
  for (int64_t first = 0; first < columns; first += GROUP) {
    const int64_t end = group_end(first, columns);
    subtract_transposed(first, end - first, a + first * stride, stride, x, x + first);
    for (int64_t j = first; j < end; j++) {
      for (int64_t i = first; i < j; i++)
        x[j] -= a[i + j * stride] * x[i];
      x[j] /= a[j + j * stride];
    }
  }
}

const ctm_dense_kernels CTM_VARIANT(ctm_dense) = {
    subtract, subtract_transposed, lower, lower_transposed, upper, upper_transposed};
