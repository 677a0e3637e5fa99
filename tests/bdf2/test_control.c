/* Error control on stiff problems, failures, and restarts. */
#include "bdf2/stiff.h"
#include "core/vector.h"
#include "support/reference.h"

static ctm_bdf2 *create(stiff_problem *problem, ctm_bdf2_system system, double tolerance) {
  ctm_bdf2 *integrator = NULL;
  system.size = sizeof system;
  assert_ok(ctm_bdf2_create(context, problem->size, &system, problem, &integrator));
  assert_ok(ctm_bdf2_set_tolerances(integrator, tolerance, tolerance * problem->threshold));
  assert_ok(ctm_bdf2_start(integrator, 0.0, problem->start, NULL));
  return integrator;
}

static ctm_bdf2_statistics statistics_of(const ctm_bdf2 *integrator) {
  ctm_bdf2_statistics statistics = {.size = sizeof statistics};
  assert_ok(ctm_bdf2_get_statistics(integrator, &statistics));
  return statistics;
}

VALIDATION(bdf2, errors_follow_the_tolerance) {
  for (int k = 0; k < 2 * COUNT(stiff_problems); k++) {
    stiff_problem problem = stiff_problems[k / 2];
    const bool exact = k % 2 == 0 && problem.jacobian != NULL;
    double least = INFINITY;
    double most = 0.0;
    for (int digits = 3; digits <= 7; digits++) {
      const double tolerance = pow(10.0, -digits);
      ctm_bdf2 *integrator =
          create(&problem,
                 (ctm_bdf2_system){.rate = stiff_rate, .jacobian = exact ? stiff_jacobian : NULL},
                 tolerance);
      assert_ok(ctm_bdf2_advance(integrator, problem.end));
      const double ratio = stiff_error(&problem, ctm_bdf2_state(integrator)) / tolerance;
      compare_near(ratio * tolerance, 0.0, 4.0 * tolerance, "IVP Test Set",
                   "%s, tolerance 1e-%d: relative error", problem.name, digits);
      for (int i = 0; digits == 7 && i < problem.size; i++)
        compare_share(ctm_bdf2_state(integrator)[i], problem.final[i], 4.0 * tolerance,
                      "IVP Test Set", "%s, tolerance 1e-7: final y%d", problem.name, i + 1);
      least = fmin(least, ratio);
      most = fmax(most, ratio);
      const ctm_bdf2_statistics statistics = statistics_of(integrator);
      assert_true(statistics.factorizations < statistics.steps);
      assert_true(3 * statistics.jacobians < statistics.steps);
      ctm_bdf2_destroy(integrator);
    }
    assert_within(most, least, fmin(2.0 * least, 4.0));
  }
}

/* Robertson's third equation replaced by the conservation of mass. */
static ctm_reply conserving_residual(void *data, double t, const double *y, const double *rate,
                                     double *r) {
  stiff_rate(data, t, y, r);
  r[0] -= rate[0];
  r[1] -= rate[1];
  r[2] = y[0] + y[1] + y[2] - 1.0;
  return CTM_CONTINUE;
}

TEST(robertson_with_a_constraint_and_each_scheme) {
  stiff_problem problem = stiff_problems[0];
  for (int k = 0; k < 4; k++) {
    ctm_bdf2 *integrator =
        create(&problem, (ctm_bdf2_system){.residual = conserving_residual}, 1e-5);
    if (k > 0)
      assert_ok(ctm_bdf2_set_kinds(integrator, (ctm_bdf2_kind[]){0, 0, CTM_BDF2_ALGEBRAIC}));
    assert_ok(ctm_bdf2_set_absolute_tolerances(integrator, (double[]){1e-14, 1e-17, 1e-12}));
    assert_ok(ctm_bdf2_set_scheme(integrator, k < 2    ? CTM_SCHEME_BDF2
                                              : k == 2 ? CTM_SCHEME_EULER
                                                       : CTM_SCHEME_THETA));
    assert_ok(ctm_bdf2_set_theta(integrator, 0.55));
    assert_ok(ctm_bdf2_advance(integrator, problem.end));
    const double *y = ctm_bdf2_state(integrator);
    assert_near(y[0] + y[1] + y[2], 1.0, 1e-14);
    assert_within(stiff_error(&problem, y), 0.0, k < 2 ? 3e-4 : 3e-3);
    ctm_bdf2_destroy(integrator);
  }
}

/* Once y₁ is below its absolute tolerance, a careless solve makes it negative, and it then runs
 * away. */
TEST(robertson_stays_bounded_at_a_loose_tolerance) {
  stiff_problem problem = stiff_problems[0];
  problem.threshold = 1e-4;
  ctm_bdf2 *integrator = create(&problem, (ctm_bdf2_system){.rate = stiff_rate}, 1e-2);
  assert_ok(ctm_bdf2_advance(integrator, problem.end));
  assert_near(ctm_bdf2_state(integrator)[0], problem.final[0], 1e-6);
  ctm_bdf2_destroy(integrator);
}

TEST(large_fixed_steps_converge_on_a_stiff_problem) {
  stiff_problem problem = stiff_problems[0];
  static const double steps[] = {0.0, 0.5, 0.5, 0.25};
  double finals[4];
  for (int k = 0; k < 4; k++) {
    ctm_bdf2 *integrator = create(&problem, (ctm_bdf2_system){.rate = stiff_rate}, 1e-6);
    assert_ok(ctm_bdf2_set_fixed_step(integrator, steps[k]));
    assert_ok(ctm_bdf2_set_reuse(integrator, k == 2 ? CTM_BDF2_FULL_NEWTON : CTM_BDF2_REUSE));
    assert_ok(ctm_bdf2_advance(integrator, 40.0));
    finals[k] = ctm_bdf2_state(integrator)[0];
    const ctm_bdf2_statistics statistics = statistics_of(integrator);
    assert_true((statistics.jacobians == statistics.iterations) == (k == 2));
    ctm_bdf2_destroy(integrator);
  }
  assert_within((finals[1] - finals[0]) / (finals[3] - finals[0]), 3.0, 5.0);
  assert_near(finals[2], finals[1], 1e-9);
}

/* y′ = y² from 1 ends at t = 1. The callback can be told to misbehave beyond a time. */
typedef struct trap {
  double from;
  ctm_reply reply;
  double value;
  double kept[2]; /* the time and the state that `conclude` last accepted */
  int64_t conclusions[2];
} trap;

static ctm_reply trapped_rate(void *data, double t, const double *y, double *f) {
  const trap *set = data;
  f[0] = t > set->from ? set->value : y[0] * y[0];
  return t > set->from ? set->reply : CTM_CONTINUE;
}

static void note_conclusion(void *data, int accepted, double t, const double *y) {
  trap *set = data;
  assert_true(accepted ? t > set->kept[0] : t == set->kept[0] && y[0] == set->kept[1]);
  set->kept[0] = t;
  set->kept[1] = y[0];
  set->conclusions[accepted]++;
}

static void assert_trapped(trap set, double step, ctm_status status, const char *words, double low,
                           double high) {
  const ctm_bdf2_system system = {
      .size = sizeof system, .rate = trapped_rate, .conclude = note_conclusion};
  ctm_bdf2 *integrator = NULL;
  set.kept[1] = 1.0;
  assert_ok(ctm_bdf2_create(context, 1, &system, &set, &integrator));
  assert_ok(ctm_bdf2_set_fixed_step(integrator, step));
  assert_ok(ctm_bdf2_start(integrator, 0.0, &set.kept[1], NULL));
  assert_fails(ctm_bdf2_advance(integrator, 2.0), status, words);
  assert_within(ctm_bdf2_time(integrator), low, high);
  assert_near(ctm_bdf2_state(integrator)[0], set.kept[1], 0.0);
  const ctm_bdf2_statistics statistics = statistics_of(integrator);
  assert_int_equal(set.conclusions[1], statistics.steps);
  assert_int_equal(set.conclusions[0], statistics.rejected_steps + statistics.failed_steps);
  if (set.from < 1.0) {
    set.from = INFINITY;
    assert_ok(ctm_bdf2_advance(integrator, 0.75));
    assert_near(ctm_bdf2_state(integrator)[0], 4.0, step > 0.0 ? 0.05 : 2e-4);
  }
  ctm_bdf2_destroy(integrator);
}

TEST(a_failure_names_its_cause_and_rolls_back) {
  const trap none = {.from = INFINITY};
  const trap retry = {.from = 0.505, .reply = CTM_RETRY};
  const trap spoil = {.from = 0.505, .value = NAN};
  const trap stop = {.from = 0.505, .reply = CTM_STOP};
  assert_trapped(none, 0.0, CTM_ERROR_STEP_COLLAPSED, "the step collapsed", 0.9999, 1.0);
  assert_trapped(none, 0.01, CTM_ERROR_NOT_CONVERGED, "with a step of 0.01: Newton", 0.9, 1.0);
  assert_trapped(retry, 0.0, CTM_ERROR_STEP_COLLAPSED, "asked for a smaller step", 0.505 - 1e-12,
                 0.505);
  assert_trapped(retry, 0.01, CTM_ERROR_CALLBACK, "at t = 0.5, with a step of 0.01", 0.4999,
                 0.5001);
  assert_trapped(spoil, 0.0, CTM_ERROR_STEP_COLLAPSED, "not finite", 0.505 - 1e-12, 0.505);
  assert_trapped(spoil, 0.01, CTM_ERROR_NOT_FINITE, "not finite", 0.4999, 0.5001);
  assert_trapped(stop, 0.0, CTM_ERROR_CALLBACK, "the rate callback stopped", 0.5, 0.505);
}

/* y = cos t attracts at the rate 1e8 at first, and not at all from t = 0.5. */
static ctm_reply fading_rate(void *data, double t, const double *y, double *f) {
  (void)data;
  f[0] = -1e8 * pow(fmax(1.0 - 2.0 * t, 0.0), 8) * (y[0] - cos(t)) - sin(t);
  return CTM_CONTINUE;
}

TEST(a_matrix_that_has_become_too_large_is_not_trusted) {
  stiff_problem problem = {.size = 1, .threshold = 1.0, .start = (double[]){1.0}};
  for (int k = 0; k < 8; k++) {
    const double tolerance = pow(10.0, -2 - k % 4);
    ctm_bdf2 *integrator = create(&problem, (ctm_bdf2_system){.rate = fading_rate}, tolerance);
    assert_ok(ctm_bdf2_set_fixed_step(integrator, k < 4 ? 0.0 : sqrt(tolerance)));
    assert_ok(ctm_bdf2_advance(integrator, 3.0));
    assert_near(ctm_bdf2_state(integrator)[0], cos(3.0), 3.0 * tolerance);
    ctm_bdf2_destroy(integrator);
  }
}

TEST(a_jump_in_the_forcing_is_stepped_over) {
  trap set = {.from = 0.5, .value = -1.0};
  const ctm_bdf2_system system = {.size = sizeof system, .rate = trapped_rate};
  ctm_bdf2 *integrator = NULL;
  assert_ok(ctm_bdf2_create(context, 1, &system, &set, &integrator));
  assert_ok(ctm_bdf2_start(integrator, 0.0, (double[]){1.0}, NULL));
  assert_ok(ctm_bdf2_advance(integrator, 2.0));
  assert_near(ctm_bdf2_state(integrator)[0], 0.5, 5e-5);
  assert_true(statistics_of(integrator).rejected_steps > 0);
  ctm_bdf2_destroy(integrator);
}

/* y′ = −1000 √y overshoots to negative y under a full Newton correction. */
static ctm_reply draining_rate(void *data, double t, const double *y, double *f) {
  (void)data;
  (void)t;
  f[0] = -1000.0 * sqrt(fmax(y[0], 0.0));
  return y[0] > 0.0 ? CTM_CONTINUE : CTM_RETRY;
}

TEST(a_fixed_step_backs_away_from_inadmissible_states) {
  stiff_problem problem = {.size = 1, .threshold = 1e-9, .start = (double[]){1.0}};
  ctm_bdf2 *integrator = create(&problem, (ctm_bdf2_system){.rate = draining_rate}, 1e-10);
  assert_ok(ctm_bdf2_set_scheme(integrator, CTM_SCHEME_EULER));
  assert_ok(ctm_bdf2_set_fixed_step(integrator, 0.1));
  assert_ok(ctm_bdf2_step(integrator, 1.0));
  assert_near(sqrt(ctm_bdf2_state(integrator)[0]), sqrt(2501.0) - 50.0, 1e-12);
  ctm_bdf2_destroy(integrator);
}

static ctm_reply lacking_residual(void *data, double t, const double *y, const double *rate,
                                  double *r) {
  (void)data;
  r[0] = rate[0] + y[0] + y[1] - t;
  r[1] = 0.5 * r[0];
  return CTM_CONTINUE;
}

TEST(a_singular_system_is_named) {
  stiff_problem problem = stiff_problems[1];
  ctm_bdf2 *integrator = create(&problem, (ctm_bdf2_system){.residual = lacking_residual}, 1e-4);
  assert_fails(ctm_bdf2_step(integrator, 1.0), CTM_ERROR_SINGULAR, "stage matrix is singular");
  ctm_bdf2_destroy(integrator);
}

static ctm_reply sign_event(void *data, double t, const double *y, double *values) {
  (void)data;
  (void)t;
  values[0] = y[0];
  return CTM_CONTINUE;
}

static ctm_bdf2 *create_watched(stiff_problem *problem, ctm_bdf2_scheme scheme) {
  ctm_bdf2 *integrator =
      create(problem, (ctm_bdf2_system){.rate = stiff_rate, .events = sign_event}, 1e-3);
  assert_ok(ctm_bdf2_set_scheme(integrator, scheme));
  assert_ok(ctm_bdf2_set_events(integrator, 1, NULL));
  return integrator;
}

TEST(a_restarted_run_equals_an_uninterrupted_one) {
  stiff_problem problem = stiff_problems[1];
  const char *path = test_path("state");
  for (ctm_bdf2_scheme scheme = CTM_SCHEME_BDF2; scheme <= CTM_SCHEME_THETA; scheme++) {
    ctm_bdf2 *whole = create_watched(&problem, scheme);
    ctm_bdf2 *resumed = create_watched(&problem, scheme);
    int events = 0;
    for (int step = 0; ctm_bdf2_time(whole) < 1000.0; step++) {
      if (step % 97 == 0 || ctm_bdf2_event(resumed, 0) != 0) {
        assert_ok(ctm_bdf2_save(resumed, 0, NULL, path));
        ctm_bdf2_destroy(resumed);
        resumed = create_watched(&problem, scheme);
        assert_ok(ctm_bdf2_load(resumed, path, NULL, NULL));
      }
      events += ctm_bdf2_event(resumed, 0);
      assert_ok(ctm_bdf2_step(whole, 1000.0));
      assert_ok(ctm_bdf2_step(resumed, 1000.0));
      assert_memory_equal(ctm_bdf2_state(resumed), ctm_bdf2_state(whole), 2 * sizeof(double));
    }
    assert_int_equal(events, -1);
    assert_int_equal(statistics_of(resumed).steps, statistics_of(whole).steps);
    assert_ok(ctm_bdf2_set_events(resumed, 0, NULL));
    assert_fails(ctm_bdf2_load(resumed, path, NULL, NULL), CTM_ERROR_INCONSISTENT,
                 "number of events");
    assert_near(ctm_bdf2_time(resumed), 1000.0, 0.0);
    ctm_bdf2_destroy(resumed);
    ctm_bdf2_destroy(whole);
  }
}

#define assert_refused(call, words) assert_fails(call, CTM_ERROR_ARGUMENT, words)

TEST(bad_arguments_are_named) {
  stiff_problem problem = stiff_problems[1];
  ctm_bdf2_system system = {.rate = stiff_rate, .residual = lacking_residual};
  ctm_bdf2 *integrator = NULL;
  assert_refused(ctm_bdf2_create(context, 2, &system, &problem, &integrator), "size member");
  system.size = sizeof system;
  assert_refused(ctm_bdf2_create(context, 2, &system, &problem, &integrator), "exactly one");
  system.residual = NULL;
  assert_refused(ctm_bdf2_create(context, 0, &system, &problem, &integrator), "positive");
  assert_fails(ctm_bdf2_create(context, INT64_MAX, &system, &problem, &integrator),
               CTM_ERROR_MEMORY, "GB");
  assert_ok(ctm_bdf2_create(context, 2, &system, &problem, &integrator));
  assert_fails(ctm_bdf2_step(integrator, 1.0), CTM_ERROR_STATE, "start first");
  assert_refused(ctm_bdf2_start(integrator, 0.0, (double[]){0, NAN}, NULL), "unknown 1");
  assert_ok(ctm_bdf2_start(integrator, 1.0, problem.start, NULL));
  assert_refused(ctm_bdf2_step(integrator, 1.0), "after the present time");
  assert_refused(ctm_bdf2_advance(integrator, NAN), "got nan");
  assert_refused(ctm_bdf2_advance(integrator, INFINITY), "finite");
  assert_refused(ctm_bdf2_set_past(integrator, 2.0, problem.start), "before");
  assert_refused(ctm_bdf2_set_tolerances(integrator, 0.0, 1.0), "relative");
  assert_refused(ctm_bdf2_set_tolerances(integrator, 1e-3, 0.0), "absolute");
  assert_refused(ctm_bdf2_set_theta(integrator, 0.4), "theta");
  assert_refused(ctm_bdf2_set_fixed_step(integrator, -1.0), "fixed step");
  assert_refused(ctm_bdf2_set_step_limits(integrator, 0.0, 2.0, 1.0), "largest");
  assert_refused(ctm_bdf2_set_events(integrator, 1, NULL), "no events callback");
  assert_ok(ctm_bdf2_set_fixed_step(integrator, 1e-17));
  assert_refused(ctm_bdf2_step(integrator, 2.0), "lost in rounding");
  ctm_bdf2_destroy(integrator);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(errors_follow_the_tolerance),
      CASE(robertson_with_a_constraint_and_each_scheme),
      CASE(robertson_stays_bounded_at_a_loose_tolerance),
      CASE(large_fixed_steps_converge_on_a_stiff_problem),
      CASE(a_failure_names_its_cause_and_rolls_back),
      CASE(a_matrix_that_has_become_too_large_is_not_trusted),
      CASE(a_jump_in_the_forcing_is_stepped_over),
      CASE(a_fixed_step_backs_away_from_inadmissible_states),
      CASE(a_singular_system_is_named),
      CASE(a_restarted_run_equals_an_uninterrupted_one),
      CASE(bad_arguments_are_named),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
