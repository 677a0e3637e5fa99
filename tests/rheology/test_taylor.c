/* Taylor coefficients, against Cauchy's integral of each law's definition. */
#include "rheology/laws.h"

#include <complex.h>

enum {
  ORDER = 16,
  LEVELS = ORDER + 1,
  POINTS = 11,
  STRIDE = 6 * POINTS + 5,
  HISTORY_STRIDE = 14 * POINTS + 3,
  NODES = 96
};

typedef long double complex number;

typedef struct path {
  int dimension;
  double rates[LEVELS * STRIDE];
  double yield_stresses[LEVELS];
  double etas[LEVELS];
  double stresses[LEVELS * STRIDE];
} path;

static number sum_series(const double *series, int stride, int first, number s) {
  number sum = 0.0L;
  for (int k = ORDER; k >= first; k--)
    sum = sum * s + series[k * stride];
  return sum;
}

static number mean_decay(number x) {
  if (cabsl(x) > 0.5L)
    return (1.0L - cexpl(-x)) / x;
  number sum = 1.0L;
  for (int k = 20; k >= 2; k--)
    sum = 1.0L - sum * x / k;
  return sum;
}

/* γ̇ is continued from s > 0: `lead` is the first level of the point's rate that is not zero. */
static number defined_viscosity(sample_law law, const path *along, int point, int lead, number s) {
  number square = 0.0L;
  for (int a = 0; a < components(along->dimension); a++) {
    const number rate = sum_series(along->rates + a * POINTS + point, STRIDE, lead, s);
    square += (a < along->dimension ? 2.0L : 4.0L) * rate * rate;
  }
  number shear = csqrtl(square);
  for (int k = 0; k < lead; k++)
    shear *= s;
  const number eta = sum_series(along->etas, 1, 0, s);
  const number floored = csqrtl(shear * shear + eta * eta);
  const number reciprocals[] = {1.0L / (shear + eta), 1.0L / floored,
                                mean_decay(shear / eta) / eta};
  const number yield_stress =
      law.yield_stress < 0.0 ? 0.0L : sum_series(along->yield_stresses, 1, 0, s);
  return law.consistency * cpowl(floored, law.index - 1.0L) +
         yield_stress * reciprocals[law.regularization];
}

/* Compares S_k with the mean of S(s)/s^k over the unit circle, within which paths are analytic. */
static void assert_matches_cauchy(sample_law law, const path *along, int point, int lead) {
  number sums[LEVELS][6] = {{0}};
  double largest = 0.0;
  for (int node = 0; node < NODES; node++) {
    const number s = cexpl(2.0L * acosl(-1.0L) * I * node / NODES);
    const number viscosity = defined_viscosity(law, along, point, lead, s);
    for (int a = 0; a < components(along->dimension); a++) {
      number term = 2.0L * viscosity * sum_series(along->rates + a * POINTS + point, STRIDE, 0, s);
      largest = fmax(largest, (double)cabsl(term));
      for (int k = 0; k <= ORDER; k++, term *= conjl(s))
        sums[k][a] += term / NODES;
    }
  }
  for (int k = 0; k <= ORDER; k++)
    for (int a = 0; a < components(along->dimension); a++)
      assert_near(along->stresses[k * STRIDE + a * POINTS + point], (double)creall(sums[k][a]),
                  1e-14 * largest);
}

/* As a continuation does: first with another top coefficient, then with the true one. The history
 * starts as NaN, so that reading what was never written shows. */
static void expand(sample_law sample, path *along) {
  ctm_rheology *law = create_sample(sample, 123.0);
  const double *yield_stresses = sample.yield_stress >= 0.0 ? along->yield_stresses : NULL;
  const double *etas = ctm_rheology_is_linear(law) ? NULL : along->etas;
  double history[LEVELS * HISTORY_STRIDE];
  for (int k = 0; k < COUNT(history); k++)
    history[k] = NAN;
  double rates[LEVELS * STRIDE];
  for (int order = 0; order <= ORDER; order++)
    for (int pass = 0; pass < 2; pass++) {
      ctm_fill_random(STRIDE, order, rates + order * STRIDE);
      if (pass == 1)
        ctm_copy(STRIDE, along->rates + order * STRIDE, rates + order * STRIDE);
      assert_ok(ctm_rheology_evaluate_series(law, along->dimension, POINTS, order, rates, STRIDE,
                                             yield_stresses, etas, history, HISTORY_STRIDE,
                                             pass == 1 ? along->stresses + order * STRIDE : NULL));
    }
  ctm_rheology_destroy(law);
}

static path flat_path(int dimension) {
  return (path){.dimension = dimension, .yield_stresses = {2.0}, .etas = {0.01}};
}

/* Points from far below η to far above it, and two that start from rest. */
static void general_paths_in(int dimension) {
  static const double sizes[POINTS] = {1e-8, 3, 1e-5, 1e-3, 3e-3, 3e-4, 6e-3, 0.02, 3e-4, 0.1, 1e3};
  static const int leads[POINTS] = {0, 0, 0, 0, 0, 1, 0, 0, 3, 0, 0};
  path along = flat_path(dimension);
  ctm_fill_random(LEVELS * STRIDE, 11, along.rates);
  for (int k = 0; k <= ORDER; k++) {
    along.yield_stresses[k] = 2.0 * pow(-0.3, k);
    along.etas[k] = 0.01 * pow(0.1, k);
    for (int i = 0; i < 6 * POINTS; i++) {
      const int level = k - leads[i % POINTS];
      along.rates[k * STRIDE + i] *= level < 0 ? 0.0 : sizes[i % POINTS] * pow(0.05, level);
    }
  }
  for (int which = 0; which < COUNT(isotropic_laws); which++) {
    expand(isotropic_laws[which], &along);
    for (int point = 0; point < POINTS; point++)
      assert_matches_cauchy(isotropic_laws[which], &along, point, leads[point]);
  }
}

TEST(series_in_the_rate_the_yield_stress_and_eta) {
  in_every_setting(general_paths_in);
}

/* In simple shear with γ̇ = η (x + s), the yield stress's share is Bn (1 − e^(−x) e^(−s)). Dividing
 * by γ̇ would lose a factor of 1/x at each order. */
static void slow_shear_in(int dimension) {
  static const double starts[POINTS] = {0, 1e-14, 2e-8, 1e-6, 1e-4, 1e-2, 0.5, 0.999, 1.001, 3, 30};
  path along = flat_path(dimension);
  const int shear = (components(dimension) - 1) * POINTS;
  const double eta = 0x1p-20;
  along.etas[0] = eta;
  for (int point = 0; point < POINTS; point++) {
    along.rates[shear + point] = 0.5 * eta * starts[point];
    along.rates[STRIDE + shear + point] = 0.5 * eta;
  }
  expand(isotropic_laws[5], &along);
  for (int point = 0; point < POINTS; point++)
    for (int k = 2; k <= ORDER; k++)
      assert_near(along.stresses[k * STRIDE + shear + point],
                  -2.0 * exp(-starts[point]) * pow(-1.0, k) / tgamma(k + 1.0), 1e-15);
}

TEST(papanastasiou_is_accurate_at_slow_rates) {
  in_every_setting(slow_shear_in);
}

TEST(a_fluid_that_stays_at_rest_has_no_stress) {
  path along = flat_path(3);
  ctm_fill_random(LEVELS * STRIDE, 2, along.rates);
  ctm_rescale(LEVELS * STRIDE, 1e-16, along.rates);
  for (int which = 0; which < COUNT(isotropic_laws); which++) {
    expand(isotropic_laws[which], &along);
    assert_int_equal(ctm_find_not_finite(LEVELS * STRIDE, along.stresses), -1);
    assert_within(ctm_max_norm(LEVELS * STRIDE, along.stresses), 1e-21, 1e-13);
  }
}

TEST(the_first_orders_are_the_stress_and_the_tangent) {
  for (int which = 0; which < COUNT(isotropic_laws); which++) {
    ctm_rheology *law = create_sample(isotropic_laws[which], 0.3);
    double rates[12];
    double history[28];
    double series[6];
    double expected[6];
    double tangent[36];
    ctm_fill_random(12, which, rates);
    assert_ok(ctm_rheology_evaluate(law, 3, 1, rates, NULL, expected, NULL, tangent, NULL));
    for (int order = 0; order < 2; order++) {
      assert_ok(ctm_rheology_evaluate_series(law, 3, 1, order, rates, 6, NULL, NULL, history,
                                             ctm_rheology_history_size(law), series));
      assert_close(6, series, expected, 1e-14);
      for (int a = 0; a < 6; a++)
        expected[a] = contraction(3, tangent + 6 * a, rates + 6);
    }
    ctm_rheology_destroy(law);
  }
}

TEST(bad_series_are_refused) {
  double values[32] = {0};
  const double negative[] = {-1.0, 0.0};
  ctm_rheology *law = create_sample(isotropic_laws[4], 0.1);
  assert_fails(ctm_rheology_evaluate_series(law, 2, 1, 1, values, 3, NULL, NULL, values, 2, NULL),
               CTM_ERROR_ARGUMENT, "history must be at least 3");
  assert_fails(
      ctm_rheology_evaluate_series(law, 2, 1, 1, values, 3, negative, NULL, values, 3, NULL),
      CTM_ERROR_ARGUMENT, "yield stress");
  assert_fails(
      ctm_rheology_evaluate_series(law, 2, 1, 1, values, 3, NULL, negative, values, 3, NULL),
      CTM_ERROR_ARGUMENT, "eta");
  ctm_rheology_destroy(law);
  law = create_sample((sample_law){1, 1, 1, CTM_REGULARIZATION_NONE}, 0.0);
  assert_fails(ctm_rheology_evaluate_series(law, 2, 1, 0, values, 3, NULL, NULL, values, 3, NULL),
               CTM_ERROR_ARGUMENT, "regularized");
  ctm_rheology_destroy(law);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(series_in_the_rate_the_yield_stress_and_eta),
      CASE(papanastasiou_is_accurate_at_slow_rates),
      CASE(a_fluid_that_stays_at_rest_has_no_stress),
      CASE(the_first_orders_are_the_stress_and_the_tangent),
      CASE(bad_series_are_refused),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
