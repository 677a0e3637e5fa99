/* Matrix-vector kernels for the small column-major blocks of sparse factors, where the cost of a
 * BLAS call and its lock would show. `stride` is the distance between columns. */
#ifndef CTM_SPARSE_DENSE_KERNELS_H
#define CTM_SPARSE_DENSE_KERNELS_H

#include "core/simd.h"

typedef void ctm_dense_product(int64_t rows, int64_t columns, const double *a, int64_t stride,
                               const double *x, double *y);

/* These work in place on x, with the unit lower triangle L or the upper triangle U of the leading
 * `columns` by `columns` block of a. */
typedef void ctm_dense_triangle(int64_t rows, int64_t columns, const double *a, int64_t stride,
                                double *x);

typedef struct ctm_dense_kernels {
  ctm_dense_product *subtract;            /* y -= A x */
  ctm_dense_product *subtract_transposed; /* y -= Aᵀ x */
  ctm_dense_triangle *lower; /* x₁ = L⁻¹ x₁, then x₂ -= A₂ x₁ for the further rows */
  ctm_dense_triangle *lower_transposed; /* x₁ = L⁻ᵀ (x₁ - A₂ᵀ x₂) */
  ctm_dense_triangle *upper;            /* x = U⁻¹ x; `rows` is not used */
  ctm_dense_triangle *upper_transposed; /* x = U⁻ᵀ x; `rows` is not used */
} ctm_dense_kernels;

CTM_DECLARE_VARIANTS(ctm_dense_kernels, ctm_dense);

#endif
