/* A few neighbouring cells at once, for the kernels. The last lanes of a span may lie beyond it:
 * they are read, since the lattice has room for that, but never written. */
#ifndef CTM_MULTIMAT_LANES_H
#define CTM_MULTIMAT_LANES_H

#include "core/simd.h"

#include <math.h>

/* Rows are short and the kernels wait for memory, so AVX-512 keeps to four lanes too. */
#if defined(CTM_BUILD_AVX2) || defined(CTM_BUILD_AVX512)
#include <immintrin.h>
#define CTM_LANES 4
#define CTM_INTRINSIC(name) _mm256_##name##_pd
#elif defined(__SSE2__)
#include <emmintrin.h>
#define CTM_LANES 2
#define CTM_INTRINSIC(name) _mm_##name##_pd
#else
#define CTM_LANES 2
#endif

/* A vector of doubles may alias doubles. A comparison gives a mask, and a set has a bit a lane. */
typedef double ctm_lanes __attribute__((vector_size(8 * CTM_LANES), aligned(8)));
typedef int64_t ctm_lane_mask __attribute__((vector_size(8 * CTM_LANES), aligned(8)));
typedef unsigned ctm_lane_set;

#define CTM_ALL_LANES ((1U << CTM_LANES) - 1U)

/* The exchange of stencil/exchange.h works on lanes here. */
#define CTM_EXCHANGE_VALUE ctm_lanes

static inline ctm_lane_set ctm_lanes_within(int64_t remaining) {
  return remaining >= CTM_LANES ? CTM_ALL_LANES : (1U << remaining) - 1U;
}

static inline ctm_lanes ctm_splat(double value) {
  return value - (ctm_lanes){0.0};
}

static inline ctm_lanes ctm_load(const double *values) {
  return *(const ctm_lanes *)values;
}

static inline void ctm_store(double *values, ctm_lanes lanes, ctm_lane_set set) {
  if (set == CTM_ALL_LANES) {
    *(ctm_lanes *)values = lanes;
    return;
  }
#if CTM_LANES == 4
  const ctm_lane_mask bits = {1, 2, 4, 8};
  _mm256_maskstore_pd(values, (__m256i)((bits & (int64_t)set) == bits), lanes);
#else
  for (int lane = 0; lane < CTM_LANES; lane++)
    if (set >> lane & 1U)
      values[lane] = lanes[lane];
#endif
}

static inline ctm_lanes ctm_where(ctm_lane_mask mask, ctm_lanes chosen, ctm_lanes otherwise) {
  return (ctm_lanes)((mask & (ctm_lane_mask)chosen) | (~mask & (ctm_lane_mask)otherwise));
}

static inline ctm_lanes ctm_lanes_abs(ctm_lanes value) {
  return (ctm_lanes)((ctm_lane_mask)value & INT64_MAX);
}

/* If either is NaN, these two give the second. */
static inline ctm_lanes ctm_lanes_max(ctm_lanes a, ctm_lanes b) {
#if defined(CTM_INTRINSIC)
  return CTM_INTRINSIC(max)(a, b);
#else
  return ctm_where(a > b, a, b);
#endif
}

static inline ctm_lanes ctm_lanes_min(ctm_lanes a, ctm_lanes b) {
#if defined(CTM_INTRINSIC)
  return CTM_INTRINSIC(min)(a, b);
#else
  return ctm_where(a < b, a, b);
#endif
}

static inline ctm_lanes ctm_positive_part(ctm_lanes value) {
  return ctm_lanes_max(ctm_splat(0.0), value);
}

static inline ctm_lanes ctm_lanes_sqrt(ctm_lanes value) {
  for (int lane = 0; lane < CTM_LANES; lane++)
    value[lane] = sqrt(value[lane]);
  return value;
}

static inline ctm_lane_set ctm_lanes_in(ctm_lane_mask mask) {
#if defined(CTM_INTRINSIC)
  return (ctm_lane_set)CTM_INTRINSIC(movemask)((ctm_lanes)mask);
#else
  return (ctm_lane_set)((mask[0] & 1) | (mask[1] & 2));
#endif
}

static inline double ctm_lanes_sum(ctm_lanes value, ctm_lane_set set) {
  double sum = 0.0;
  for (int lane = 0; lane < CTM_LANES; lane++)
    sum += set >> lane & 1U ? value[lane] : 0.0;
  return sum;
}

#endif
