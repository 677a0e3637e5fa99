/* The laws that the tests run through, and what those tests share. */
#ifndef TESTS_RHEOLOGY_LAWS_H
#define TESTS_RHEOLOGY_LAWS_H

#include "core/vector.h"
#include "support/check.h"

typedef struct sample_law {
  double consistency;
  double index;
  double yield_stress; /* negative for a law without one */
  ctm_regularization regularization;
} sample_law;

static const sample_law isotropic_laws[] = {
    {1.5, 1.0, -1.0, CTM_REGULARIZATION_BERCOVIER_ENGELMAN},
    {1.5, 1.0 / 3.0, -1.0, CTM_REGULARIZATION_BERCOVIER_ENGELMAN},
    {0.5, 2.5, -1.0, CTM_REGULARIZATION_BERCOVIER_ENGELMAN},
    {1.0, 1.0, 2.0, CTM_REGULARIZATION_SIMPLE},
    {1.0, 1.0, 2.0, CTM_REGULARIZATION_BERCOVIER_ENGELMAN},
    {1.0, 1.0, 2.0, CTM_REGULARIZATION_PAPANASTASIOU},
    {0.7, 0.6, 2.0, CTM_REGULARIZATION_SIMPLE},
    {0.7, 0.6, 2.0, CTM_REGULARIZATION_BERCOVIER_ENGELMAN},
    {0.7, 1.4, 2.0, CTM_REGULARIZATION_PAPANASTASIOU}};

static inline ctm_rheology *create_sample(sample_law sample, double eta) {
  ctm_rheology *law = NULL;
  if (sample.yield_stress < 0.0 && sample.index == 1.0)
    assert_ok(ctm_rheology_create_newtonian(context, sample.consistency, &law));
  else if (sample.yield_stress < 0.0)
    assert_ok(ctm_rheology_create_power_law(context, sample.consistency, sample.index, eta, &law));
  else if (sample.index == 1.0)
    assert_ok(ctm_rheology_create_bingham(context, sample.consistency, sample.yield_stress,
                                          sample.regularization, eta, &law));
  else
    assert_ok(ctm_rheology_create_herschel_bulkley(context, sample.consistency, sample.index,
                                                   sample.yield_stress, sample.regularization, eta,
                                                   &law));
  return law;
}

static inline int components(int dimension) {
  return dimension == 2 ? 3 : 6;
}

/* a:b for single points. */
static inline double contraction(int dimension, const double *a, const double *b) {
  double sum = 0.0;
  for (int k = 0; k < components(dimension); k++)
    sum += (k < dimension ? 1.0 : 2.0) * a[k] * b[k];
  return sum;
}

/* Calls `check` in 2D and 3D with each instruction set that this processor has. */
static inline void in_every_setting(void (*check)(int dimension)) {
  for (int simd = (int)ctm_context_simd(context); simd >= 0; simd--) {
    assert_ok(ctm_context_set_simd(context, (ctm_simd)simd));
    check(2);
    check(3);
  }
}

static inline void assert_close(int count, const double *actual, const double *expected,
                                double relative) {
  const double tolerance = relative * ctm_max_norm(count, expected);
  for (int k = 0; k < count; k++)
    assert_near(actual[k], expected[k], tolerance);
}

#endif
