/* The closed forms against their own limits. The drivers' tests compare them with the model. */
#include "support/check.h"

static const ctm_porous_material soil = {sizeof soil, 3e6, 4e6,    0.6,   1e-2,
                                         1e4,         0.0, 2000.0, 1000.0};

static double value_of(ctm_consolidation_kind kind, double poisson, double time_factor) {
  double value = NAN;
  assert_ok(ctm_consolidation_solve(context, kind, poisson, time_factor, &value));
  return value;
}

TEST(the_series_have_their_early_forms) {
  for (int decade = -8; decade <= -2; decade++) {
    const double factor = pow(10.0, decade);
    assert_near(value_of(CTM_CONSOLIDATION_DEGREE, 0.3, factor), 2.0 * sqrt(factor / M_PI), 1e-13);
  }
  assert_near(value_of(CTM_CONSOLIDATION_TERZAGHI, 0.3, 0.05), 1.0 - 2.0 * erfc(0.5 / sqrt(0.05)),
              1e-13);
  for (int kind = 0; kind <= CTM_CONSOLIDATION_CRYER; kind++) {
    assert_near(value_of((ctm_consolidation_kind)kind, 0.1, 1e-8), 1.0, 1e-3);
    assert_near(value_of((ctm_consolidation_kind)kind, 0.1, INFINITY), 0.0, 0.0);
  }
  /* Without shear stiffness the slab is the column. */
  assert_near(value_of(CTM_CONSOLIDATION_MANDEL, 0.5 - 1e-9, 0.3),
              value_of(CTM_CONSOLIDATION_TERZAGHI, 0.0, 0.3), 1e-7);
}

TEST(a_slow_load_settles_the_column_as_a_static_one) {
  double settlement = NAN;
  assert_ok(ctm_consolidation_solve_dynamic(context, &soil, 0.5, 0.1, 10.0 * M_PI, &settlement));
  assert_near(settlement * 1e7 / 0.5, 2.0, 1e-5);
}

TEST(a_small_load_compacts_by_hookes_law) {
  double volume = NAN;
  assert_ok(ctm_consolidation_solve_drained(context, &soil, 1.0, &volume));
  assert_near((1.0 - volume) * 1e7, 1.0, 1e-6);
}

TEST(bad_constants_are_refused) {
  double value = NAN;
  ctm_porous_material light = soil;
  light.solid_density = light.fluid_density = 0.0;
  assert_fails(ctm_consolidation_solve(context, CTM_CONSOLIDATION_CRYER, 0.5, 1.0, &value),
               CTM_ERROR_ARGUMENT, "Poisson");
  assert_fails(ctm_consolidation_solve(context, CTM_CONSOLIDATION_CRYER, 0.2, 0.0, &value),
               CTM_ERROR_ARGUMENT, "time factor");
  assert_fails(ctm_consolidation_solve_dynamic(context, &light, 1.0, 1.0, 1.0, &value),
               CTM_ERROR_ARGUMENT, "densities");
  assert_fails(ctm_consolidation_solve_drained(context, &soil, -1.0, &value), CTM_ERROR_ARGUMENT,
               "load");
  assert_true(isnan(value));
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(the_series_have_their_early_forms),
      CASE(a_slow_load_settles_the_column_as_a_static_one),
      CASE(a_small_load_compacts_by_hookes_law),
      CASE(bad_constants_are_refused),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
