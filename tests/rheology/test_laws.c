/* Properties of every law, and the isotropic ones against their definitions. */
#include "rheology/laws.h"

enum {
  LAWS = COUNT(isotropic_laws) + 3,
  TRIALS = 12
};

typedef struct point {
  double stress[6];
  double viscosity;
  double tangent[36];
  double potential;
} point;

static ctm_rheology *create_law(int which, double eta) {
  static const double crystals[][3] = {{0.04, 1.0, 3.0}, {0.3, 0.4, 1.0}, {2.0, 3.0, 0.7}};
  if (which < COUNT(isotropic_laws))
    return create_sample(isotropic_laws[which], eta);
  const double *constants = crystals[which - COUNT(isotropic_laws)];
  ctm_rheology *law = NULL;
  assert_ok(ctm_rheology_create_cti(context, constants[0], constants[1], constants[2], eta, &law));
  assert_ok(ctm_rheology_set_value(law, CTM_RHEOLOGY_VISCOSITY, 1.7));
  return law;
}

static point evaluate(const ctm_rheology *law, int dimension, const double *rate,
                      const double *axis) {
  point result = {0};
  assert_ok(ctm_rheology_evaluate(law, dimension, 1, rate, axis, result.stress, &result.viscosity,
                                  result.tangent, &result.potential));
  return result;
}

/* Runs a check on each law at random rates, from far below η to far above. */
static void at_random_points(int dimension, void (*check)(const ctm_rheology *law, int dimension,
                                                          const double *rate, const double *axis)) {
  for (int which = 0; which < LAWS; which++) {
    ctm_rheology *law = create_law(which, 0.01);
    for (int trial = 0; trial < TRIALS; trial++) {
      double values[9];
      ctm_fill_random(9, 100 * which + trial, values);
      ctm_rescale(6, pow(10.0, 0.5 * trial - 5.0), values);
      check(law, dimension, values, values + 6);
    }
    ctm_rheology_destroy(law);
  }
}

static void check_derivatives(const ctm_rheology *law, int dimension, const double *rate,
                              const double *axis) {
  const int size = components(dimension);
  const point here = evaluate(law, dimension, rate, axis);
  const double step = 2e-6 * ctm_max_norm(size, rate);
  point differences = {0};
  for (int b = 0; b < size; b++) {
    double moved[6];
    ctm_copy(size, rate, moved);
    moved[b] = rate[b] + step;
    const point above = evaluate(law, dimension, moved, axis);
    moved[b] = rate[b] - step;
    const point below = evaluate(law, dimension, moved, axis);
    const double span = (b < dimension ? 2.0 : 4.0) * step;
    differences.stress[b] = (above.potential - below.potential) / span;
    for (int a = 0; a < size; a++) {
      differences.tangent[a * size + b] = (above.stress[a] - below.stress[a]) / span;
      assert_near(here.tangent[a * size + b], here.tangent[b * size + a], 0.0);
    }
  }
  assert_close(size, here.stress, differences.stress, 1e-7);
  assert_close(size * size, here.tangent, differences.tangent, 1e-7);
}

static void derivatives_in(int dimension) {
  at_random_points(dimension, check_derivatives);
}

TEST(stress_and_symmetric_tangent_are_the_derivatives) {
  in_every_setting(derivatives_in);
}

static void check_dissipation(const ctm_rheology *law, int dimension, const double *rate,
                              const double *axis) {
  const int size = components(dimension);
  const point here = evaluate(law, dimension, rate, axis);
  assert_true(here.viscosity > 0.0 && here.potential > 0.0);
  assert_true(contraction(dimension, here.stress, rate) > here.potential);
  for (int trial = 0; trial < 4; trial++) {
    double change[6];
    double response[6];
    ctm_fill_random(size, trial, change);
    if (trial == 0)
      ctm_copy(size, rate, change);
    for (int a = 0; a < size; a++)
      response[a] = contraction(dimension, here.tangent + a * size, change);
    assert_true(contraction(dimension, response, change) > 0.0);
  }
}

static void dissipation_in(int dimension) {
  at_random_points(dimension, check_dissipation);
}

TEST(laws_dissipate_and_are_convex) {
  in_every_setting(dissipation_in);
}

/* Turns the vector with these components and stride by fixed angles about each axis. */
static void turn(int dimension, double *vector, int stride) {
  for (int k = 0; k < (dimension == 2 ? 1 : 3); k++) {
    double *a = vector + k * stride;
    double *b = vector + (k + 1) % dimension * stride;
    const double turned = cos(0.7 + k) * *a - sin(0.7 + k) * *b;
    *b = sin(0.7 + k) * *a + cos(0.7 + k) * *b;
    *a = turned;
  }
}

static void turn_tensor(int dimension, const double *tensor, double *turned) {
  double matrix[9];
  assert_ok(ctm_tensor_convert(context, dimension, 1, CTM_NOTATION_PLAIN, tensor,
                               CTM_NOTATION_MATRIX, matrix));
  for (int k = 0; k < dimension; k++)
    turn(dimension, matrix + k, dimension);
  for (int k = 0; k < dimension; k++)
    turn(dimension, matrix + k * dimension, 1);
  assert_ok(ctm_tensor_convert(context, dimension, 1, CTM_NOTATION_MATRIX, matrix,
                               CTM_NOTATION_PLAIN, turned));
}

static void check_objectivity(const ctm_rheology *law, int dimension, const double *rate,
                              const double *axis) {
  const point here = evaluate(law, dimension, rate, axis);
  double turned_rate[6];
  double turned_stress[6];
  double turned_axis[3] = {-3.0 * axis[0], -3.0 * axis[1], -3.0 * axis[2]};
  turn(dimension, turned_axis, 1);
  turn_tensor(dimension, rate, turned_rate);
  turn_tensor(dimension, here.stress, turned_stress);
  const point there = evaluate(law, dimension, turned_rate, turned_axis);
  assert_close(components(dimension), there.stress, turned_stress, 1e-13);
  assert_near(there.potential, here.potential, 1e-13 * here.potential);
}

static void objectivity_in(int dimension) {
  at_random_points(dimension, check_objectivity);
}

TEST(laws_are_objective) {
  in_every_setting(objectivity_in);
}

static void check_plane_strain(const ctm_rheology *law, int dimension, const double *rate,
                               const double *axis) {
  const point plane = evaluate(law, dimension, rate, axis);
  const point solid = evaluate(law, 3, (double[]){rate[0], rate[1], 0, 0, 0, rate[2]},
                               (double[]){axis[0], axis[1], 0});
  assert_close(3, plane.stress, (double[]){solid.stress[0], solid.stress[1], solid.stress[5]},
               1e-13);
  assert_near(plane.potential, solid.potential, 1e-13 * solid.potential);
}

TEST(two_dimensions_are_plane_strain) {
  at_random_points(2, check_plane_strain);
}

static long double defined_viscosity(sample_law law, long double rate, long double eta) {
  const long double floored = sqrtl(rate * rate + eta * eta);
  const long double reciprocals[] = {1.0L / (rate + eta), 1.0L / floored,
                                     rate > 0.0L ? -expm1l(-rate / eta) / rate : 1.0L / eta};
  return law.consistency * powl(floored, law.index - 1.0L) +
         fmax(law.yield_stress, 0.0) * reciprocals[law.regularization];
}

/* ∫ μ γ̇ dγ̇ by the trapezoidal rule after γ̇ = rate/(1 + e^(−t)), which converges exponentially. */
static long double defined_potential(sample_law law, long double rate, long double eta) {
  long double sum = 0.0L;
  for (int k = -200; k <= 200; k++) {
    const long double below = expl(-0.2L * k);
    const long double at = rate / (1.0L + below);
    sum += 0.2L * defined_viscosity(law, at, eta) * at * at * below / (1.0L + below);
  }
  return sum;
}

static void accuracy_in(int dimension) {
  static const double ratios[] = {0, 1e-200, 1e-30, 1e-9, 1e-3, 0.34, 0.36, 0.41, 1, 7, 800, 1e12};
  for (int k = 0; k < COUNT(isotropic_laws) * COUNT(ratios); k++) {
    const sample_law sample = isotropic_laws[k / COUNT(ratios)];
    const double eta = 1e-6;
    const double shear = eta * ratios[k % COUNT(ratios)];
    ctm_rheology *law = create_sample(sample, eta);
    double rate[6] = {0};
    rate[components(dimension) - 1] = 0.5 * shear;
    const point here = evaluate(law, dimension, rate, NULL);
    const double viscosity = (double)defined_viscosity(sample, shear, eta);
    const double potential = (double)defined_potential(sample, shear, eta);
    assert_near(here.viscosity, viscosity, 1e-14 * viscosity);
    assert_near(here.stress[components(dimension) - 1], viscosity * shear,
                1e-14 * viscosity * shear);
    assert_near(here.potential, potential, 1e-14 * potential);
    assert_near(here.tangent[0], 2.0 * viscosity, 2e-14 * viscosity);
    assert_int_equal(ctm_find_not_finite(36, here.tangent), -1);
    ctm_rheology_destroy(law);
  }
}

TEST(values_are_accurate_from_rest_upwards) {
  in_every_setting(accuracy_in);
}

TEST(the_extremes_of_eta_stay_finite) {
  static const double rates[] = {0.0, 1e-310, 1e-160, 1e-100, 1.0, 1e40};
  for (int k = 0; k < 2 * LAWS * COUNT(rates); k++) {
    ctm_rheology *law = create_law(k / 2 % LAWS, k % 2 == 0 ? 1e-100 : 1e100);
    const double rate = rates[k / (2 * LAWS)];
    const point here = evaluate(law, 2, (double[]){rate, -rate, rate}, (double[]){1, 2});
    assert_int_equal(ctm_find_not_finite(9, here.tangent), -1);
    assert_true(isfinite(here.stress[2] + here.potential) && here.viscosity > 0.0);
    ctm_rheology_destroy(law);
  }
}

static void batches_in(int dimension) {
  enum {
    POINTS = 19,
    SPOILT = 4
  };
  const int size = components(dimension);
  double inputs[9 * POINTS];
  ctm_fill_random(9 * POINTS, 7, inputs);
  inputs[SPOILT] = NAN;
  for (int which = 0; which < LAWS; which++) {
    ctm_rheology *law = create_law(which, 0.5);
    double *stress = test_doubles(size * POINTS);
    double *tangent = test_doubles(size * size * POINTS);
    double viscosity[POINTS];
    assert_ok(ctm_rheology_evaluate(law, dimension, POINTS, inputs, inputs + 6 * POINTS, stress,
                                    viscosity, tangent, NULL));
    assert_true(isnan(viscosity[SPOILT]) && isnan(stress[POINTS + SPOILT]));
    for (int i = 0; i < POINTS; i += 1 + (i + 1 == SPOILT)) {
      double own[9];
      for (int k = 0; k < 9; k++)
        own[k] = inputs[k * POINTS + i];
      const point alone = evaluate(law, dimension, own, own + 6);
      for (int k = 0; k < size * size; k++)
        assert_true(stress[k % size * POINTS + i] == alone.stress[k % size] &&
                    tangent[k * POINTS + i] == alone.tangent[k]);
    }
    ctm_rheology_destroy(law);
  }
}

TEST(a_point_does_not_depend_on_its_batch) {
  in_every_setting(batches_in);
}

TEST(glen_is_the_glaciologists_law) {
  ctm_rheology *law = NULL;
  assert_ok(ctm_rheology_create_glen(context, 2.4e-24, 3.0, 1e-30, &law));
  const double stress[] = {1e5, -4e4, -6e4, 2e4, 0, 3e4};
  double rate[6];
  ctm_copy(6, stress, rate);
  ctm_rescale(6, 2.4e-24 * 0.5 * contraction(3, stress, stress), rate);
  const point here = evaluate(law, 3, rate, NULL);
  assert_close(6, here.stress, stress, 1e-14);
  ctm_rheology_destroy(law);
}

static void projection_in(int dimension) {
  const int size = components(dimension);
  for (int k = 0; k < 120; k++) {
    const sample_law sample = {0.7, (double[]){1.0, 0.2, 2.0}[k % 3], 1.0, CTM_REGULARIZATION_NONE};
    const double penalty = (double[]){0.0, 1e-3, 1.0, 1e4}[k % 4];
    ctm_rheology *law = create_sample(sample, 0.0);
    double trial[6];
    double rate[6];
    double stress[6];
    ctm_fill_random(size, k, trial);
    const double magnitude = (double[]){0.0, 0.999, 1.001, 3.0, 1e4}[k % 5];
    ctm_rescale(size, magnitude / sqrt(0.5 * contraction(dimension, trial, trial)), trial);
    assert_ok(ctm_rheology_project(law, dimension, 1, penalty, trial, rate));
    assert_ok(ctm_rheology_evaluate(law, dimension, 1, rate, NULL, stress, NULL, NULL, NULL));
    ctm_axpy(size, 2.0 * penalty, rate, stress);
    assert_close(size, stress, magnitude > 1.0 ? trial : (double[6]){0}, 1e-13);
    ctm_rheology_destroy(law);
  }
}

TEST(the_projection_balances_the_trial_stress_or_rests) {
  in_every_setting(projection_in);
}

TEST(notations_agree_on_tensors_and_tangents) {
  const double gradient[] = {1, 2, 3, 4, 5, 6, 7, 8, 9};
  const double expected[][6] = {{1, 5, 9, 7, 5, 3},
                                {1, 5, 9, 14, 10, 6},
                                {1, 5, 9, 7 * M_SQRT2, 5 * M_SQRT2, 3 * M_SQRT2},
                                {1, 3, 5, 3, 5, 7}};
  ctm_rheology *law = create_law(LAWS - 2, 1.0);
  const point here = evaluate(law, 3, expected[0], gradient);
  for (ctm_notation to = CTM_NOTATION_PLAIN; to <= CTM_NOTATION_MATRIX; to++) {
    const int size = to == CTM_NOTATION_MATRIX ? 9 : 6;
    double rate[9];
    double tangent[81];
    double stress[9];
    double plain[6];
    assert_ok(ctm_tensor_convert(context, 3, 1, CTM_NOTATION_MATRIX, gradient, to, rate));
    assert_close(6, rate, expected[to], 1e-15);
    assert_ok(ctm_tangent_convert(context, 3, 1, here.tangent, to, tangent));
    for (int a = 0; a < size; a++)
      stress[a] = ctm_dot(size, tangent + a * size, rate);
    assert_ok(ctm_tensor_convert(context, 3, 1,
                                 to == CTM_NOTATION_VOIGT_STRAIN ? CTM_NOTATION_PLAIN : to, stress,
                                 CTM_NOTATION_PLAIN, plain));
    assert_close(6, plain, here.stress, 1e-14);
  }
  ctm_rheology_destroy(law);
}

#define assert_refused(call, words) assert_fails(call, CTM_ERROR_ARGUMENT, words)

TEST(unphysical_constants_are_refused_by_name) {
  const ctm_regularization form = CTM_REGULARIZATION_SIMPLE;
  ctm_rheology *law = NULL;
  assert_refused(ctm_rheology_create_bingham(context, 1, -1, form, 1, &law), "Bingham number");
  assert_refused(ctm_rheology_create_bingham(context, 1, NAN, form, 1, &law), "yield stress");
  assert_refused(ctm_rheology_create_bingham(context, 1, 1, form, 0, &law), "eta must be positive");
  assert_refused(ctm_rheology_create_bingham(context, 1, 1, (ctm_regularization)4, 1, &law),
                 "regularization");
  assert_refused(ctm_rheology_create_newtonian(context, 0, &law), "viscosity");
  assert_refused(ctm_rheology_create_power_law(context, 1, 0, 1, &law), "index");
  assert_refused(ctm_rheology_create_power_law(context, INFINITY, 2, 1, &law), "consistency");
  assert_refused(ctm_rheology_create_glen(context, -1, 3, 1, &law), "rate factor");
  assert_refused(ctm_rheology_create_glen(context, 1, 3, -1, &law), "eta");
  assert_refused(ctm_rheology_create_cti(context, 0, 1, 3, 1, &law), "beta");
  assert_refused(ctm_rheology_create_cti(context, 1, 0.25, 3, 1, &law), "gamma must exceed 0.25");
  assert_refused(ctm_rheology_create_cti(context, 1, 1, 0, 1, &law), "exponent");
  static const double alphas[][3] = {{-1, 0, 4}, {1, 3, -2}, {1, -2, 0}};
  for (int k = 0; k < COUNT(alphas); k++)
    assert_refused(ctm_rheology_create_cti_alphas(context, alphas[k], 3, 1, &law), "convex");
  assert_null(law);
}

TEST(bad_calls_are_refused_and_change_nothing) {
  double values[9] = {0};
  ctm_rheology *crystal = create_law(LAWS - 1, 0.1);
  ctm_rheology *exact = create_sample((sample_law){1, 1, 2, CTM_REGULARIZATION_NONE}, 5.0);
  assert_refused(
      ctm_rheology_evaluate(crystal, 2, 2, values, (double[]){1, 0, 0, 0}, NULL, NULL, NULL, NULL),
      "c-axis of point 1 is zero");
  assert_refused(ctm_rheology_evaluate(crystal, 2, 1, values, NULL, NULL, NULL, NULL, NULL),
                 "c-axes");
  assert_refused(ctm_rheology_evaluate(exact, 4, 1, values, NULL, NULL, NULL, NULL, NULL),
                 "dimension");
  assert_refused(ctm_rheology_evaluate(exact, 2, -1, values, NULL, NULL, NULL, NULL, NULL),
                 "-1 points");
  assert_refused(ctm_rheology_evaluate(exact, 2, 1, values, NULL, NULL, values, NULL, NULL),
                 "no viscosity");
  assert_refused(ctm_rheology_project(crystal, 2, 1, 1, values, values + 3), "isotropic");
  assert_refused(ctm_rheology_project(exact, 2, 1, -1, values, values + 3), "penalty");
  assert_refused(ctm_rheology_invert(exact, 2, 1, values, NULL, values + 3), "project");
  assert_refused(ctm_rheology_set_value(crystal, CTM_RHEOLOGY_YIELD_STRESS, 1), "no yield stress");
  assert_refused(ctm_rheology_set_value(exact, CTM_RHEOLOGY_YIELD_STRESS, -1), "not negative");
  assert_near(ctm_rheology_value(exact, CTM_RHEOLOGY_YIELD_STRESS), 2, 0);
  assert_near(ctm_rheology_value(exact, CTM_RHEOLOGY_ETA), 0, 0);
  ctm_rheology_destroy(exact);
  ctm_rheology_destroy(crystal);
}

TEST(a_copy_is_independent_and_knows_its_kind) {
  static const char kinds[LAWS][5] = {"ILSA", "I-SA", "I-SA", "I-S-", "I-SA", "I-S-",
                                      "I-S-", "I-SA", "I-S-", "--SA", "-LSA", "--SA"};
  for (int which = 0; which < LAWS; which++) {
    ctm_rheology *law = create_law(which, 0.1);
    ctm_rheology *copy = NULL;
    assert_ok(ctm_rheology_copy(law, &copy));
    assert_ok(ctm_rheology_set_value(law, CTM_RHEOLOGY_VISCOSITY, 9.0));
    ctm_rheology_destroy(law);
    assert_within(ctm_rheology_value(copy, CTM_RHEOLOGY_VISCOSITY), 0.5, 1.7);
    const char kind[] = {"-I"[ctm_rheology_is_isotropic(copy)], "-L"[ctm_rheology_is_linear(copy)],
                         "-S"[ctm_rheology_is_smooth(copy)],
                         "-A"[ctm_rheology_is_analytic_at_rest(copy)], '\0'};
    assert_string_equal(kind, kinds[which]);
    ctm_rheology_destroy(copy);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(stress_and_symmetric_tangent_are_the_derivatives),
      CASE(laws_dissipate_and_are_convex),
      CASE(laws_are_objective),
      CASE(two_dimensions_are_plane_strain),
      CASE(values_are_accurate_from_rest_upwards),
      CASE(the_extremes_of_eta_stay_finite),
      CASE(a_point_does_not_depend_on_its_batch),
      CASE(glen_is_the_glaciologists_law),
      CASE(the_projection_balances_the_trial_stress_or_rests),
      CASE(notations_agree_on_tensors_and_tangents),
      CASE(unphysical_constants_are_refused_by_name),
      CASE(bad_calls_are_refused_and_change_nothing),
      CASE(a_copy_is_independent_and_knows_its_kind),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
