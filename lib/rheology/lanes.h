/* For the kernels: arithmetic on one register of points. The C library's exp and log take one
 * value at a time, so they are written out here; each is good to a few units in the last place. */
#ifndef CTM_RHEOLOGY_LANES_H
#define CTM_RHEOLOGY_LANES_H

#include "rheology/law.h"

#include <math.h>

/* Loops over a tensor's components unroll once the dimension is a constant. */
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")

typedef double lanes __attribute__((vector_size(CTM_VECTOR_BYTES)));
typedef uint64_t lane_bits __attribute__((vector_size(CTM_VECTOR_BYTES)));
typedef __typeof__((lanes){0} < (lanes){0}) lane_mask;

/* The points of a batch that are in the register. */
typedef struct window {
  int64_t count; /* of the batch */
  int64_t first;
  bool full; /* if not, the last point fills the remaining lanes */
} window;

INLINE window window_at(int64_t count, int64_t first) {
  return (window){.count = count, .first = first, .full = first + CTM_SIMD_WIDTH <= count};
}

INLINE lanes splat(double value) {
  return value - (lanes){0};
}

__attribute__((noinline, unused)) static lanes load_tail(const double *values, int64_t count) {
  lanes loaded = splat(values[count - 1]);
  for (int k = 0; k < count; k++)
    loaded[k] = values[k];
  return loaded;
}

__attribute__((noinline, unused)) static void store_tail(double *values, int64_t count,
                                                         lanes stored) {
  for (int k = 0; k < count; k++)
    values[k] = stored[k];
}

INLINE lanes load(window at, const double *array, int component) {
  const double *values = array + component * at.count + at.first;
  if (at.full)
    return *(const ctm_simd_double *)values;
  return load_tail(values, at.count - at.first);
}

INLINE void store(window at, double *array, int component, lanes stored) {
  double *values = array + component * at.count + at.first;
  if (at.full)
    *(ctm_simd_double *)values = stored;
  else
    store_tail(values, at.count - at.first, stored);
}

INLINE void load_tensor(window at, int dimension, const double *array, lanes tensor[6]) {
  UNROLLED
  for (int k = 0; k < ctm_tensor_size(dimension); k++)
    tensor[k] = load(at, array, k);
}

INLINE void store_scaled(window at, int dimension, double *array, lanes scale,
                         const lanes tensor[6]) {
  UNROLLED
  for (int k = 0; k < ctm_tensor_size(dimension); k++)
    store(at, array, k, scale * tensor[k]);
}

/* a:b */
INLINE lanes contract(int dimension, const lanes a[6], const lanes b[6]) {
  lanes diagonal = a[0] * b[0];
  lanes shear = a[dimension] * b[dimension];
  UNROLLED
  for (int k = 1; k < dimension; k++)
    diagonal += a[k] * b[k];
  UNROLLED
  for (int k = dimension + 1; k < ctm_tensor_size(dimension); k++)
    shear += a[k] * b[k];
  return diagonal + 2.0 * shear;
}

INLINE lanes choose(lane_mask condition, lanes then, lanes otherwise) {
  return (lanes)((condition & (lane_mask)then) | (~condition & (lane_mask)otherwise));
}

INLINE bool any(lane_mask condition) {
  bool found = false;
  UNROLLED
  for (int k = 0; k < CTM_SIMD_WIDTH; k++)
    found |= condition[k] != 0;
  return found;
}

/* These two keep a NaN. */
INLINE lanes at_least(lanes x, double limit) {
  return choose(x < limit, splat(limit), x);
}

INLINE lanes at_most(lanes x, double limit) {
  return choose(x > limit, splat(limit), x);
}

INLINE lanes root(lanes x) {
  lanes result = x;
#pragma omp simd
  for (int k = 0; k < CTM_SIMD_WIDTH; k++)
    result[k] = sqrt(x[k]);
  return result;
}

/* ln 2 in two parts, the first with so few bits that its multiples are exact. */
static const double ln2_high = 0x1.62e42fp-1;
static const double ln2_low = 0x1.df473de6af279p-26;

/* Σ x^k/(k + 2)! = (e^x − 1 − x)/x², for |x| ≤ 0.35. */
INLINE lanes exp_remainder(lanes x) {
  static const double factorials[] = {2.0,       6.0,        24.0,        120.0,
                                      720.0,     5040.0,     40320.0,     362880.0,
                                      3628800.0, 39916800.0, 479001600.0, 6227020800.0};
  lanes sum = {0};
  UNROLLED
  for (int k = 11; k >= 0; k--)
    sum = sum * x + 1.0 / factorials[k];
  return sum;
}

/* e^x = scale (1 + excess), with `scale` a power of two that is 0 or infinite out of range. */
INLINE lanes split_exp(lanes x, lanes *excess) {
  const double shifter = 0x1.8p52; /* adding it leaves the nearest integer in the lowest bits */
  x = at_most(at_least(x, -1023.0 * M_LN2), 1024.0 * M_LN2);
  const lanes shifted = x * M_LOG2E + shifter;
  const lanes whole = shifted - shifter;
  const lanes rest = x - whole * ln2_high - whole * ln2_low;
  *excess = rest + rest * rest * exp_remainder(rest);
  return (lanes)(((lane_bits)shifted + 1023) << 52);
}

INLINE lanes exponential(lanes x) {
  lanes excess;
  const lanes scale = split_exp(x, &excess);
  return scale * (1.0 + excess);
}

/* e^x − 1, for x < 709. */
INLINE lanes exp_minus_one(lanes x) {
  lanes excess;
  const lanes scale = split_exp(x, &excess);
  return scale * excess + (scale - 1.0);
}

/* Σ z^k/(2k + 3), so that artanh t = t + t³ times this at z = t², for |t| ≤ 0.172. */
INLINE lanes artanh_remainder(lanes z) {
  lanes sum = {0};
  UNROLLED
  for (int k = 9; k >= 0; k--)
    sum = sum * z + 1.0 / (2 * k + 3);
  return sum;
}

/* For a normal positive x = 2^e m with m near 1: ln x = e ln 2 + 2 artanh((m − 1)/(m + 1)). */
INLINE lanes logarithm(lanes x) {
  const lane_bits one = (lane_bits)splat(1.0);
  const lane_bits biased = ((lane_bits)x + (one - (lane_bits)splat(M_SQRT1_2))) >> 52;
  const lanes mantissa = (lanes)((lane_bits)x - (biased << 52) + one);
  const lanes exponent = (lanes)(biased | (lane_bits)splat(0x1p52)) - (0x1p52 + 1023.0);
  const lanes t = (mantissa - 1.0) / (mantissa + 1.0);
  const lanes small = 2.0 * t * t * t * artanh_remainder(t * t) + exponent * ln2_low;
  return exponent * ln2_high + (2.0 * t + small) + 0.0 * x; /* the last term passes NaN on */
}

INLINE lanes log_one_plus(lanes x) {
  const lanes sum = 1.0 + x;
  return logarithm(sum) + (x - (sum - 1.0)) / sum;
}

INLINE lanes power(lanes x, double exponent) {
  return exponential(exponent * logarithm(x));
}

/* The integral of ((t + floor)/(x + floor))^(e − 1) over 0 < t < x. It is
 * (x + floor) (1 − (1 + x/floor)^(−e))/e, which does not cancel near rest. */
INLINE lanes power_integral(lanes x, double floor, double e) {
  return -(x + floor) * exp_minus_one(-e * log_one_plus(at_most(x / floor, 1e300))) / e;
}

/* (1 − e^(−x))/x for x ≥ 0. */
INLINE lanes mean_decay(lanes x) {
  x = at_least(x, 1e-100);
  return -exp_minus_one(-x) / x;
}

/* The u that solves u + weight ln(e^(slope u + offset) + e^level) = target, if weight·slope > −1.
 * The left side rises and bends one way only, so Newton's method converges from anywhere. */
INLINE lanes solve_blend(double weight, double slope, double offset, double level, lanes target) {
  lanes u = (target - weight * offset) / (1.0 + weight * slope);
  lane_mask active = splat(0.0) < 1.0;
  for (int pass = 0; pass < 100 && any(active); pass++) {
    const lanes line = slope * u + offset;
    const lane_mask above = line > level;
    const lanes ratio = exponential(choose(above, level - line, line - level));
    const lanes blend = choose(above, line, splat(level)) + log_one_plus(ratio);
    const lanes share = choose(above, splat(1.0), ratio) / (1.0 + ratio);
    const lanes step = (u + weight * blend - target) / (1.0 + weight * slope * share);
    u = choose(active, u - step, u);
    active &= step * step > 1e-18;
  }
  return u;
}

#endif
