/* What goes wrong for users of other continuation packages, and the ways a step can fail. */
#include "support/equations.h"

#include "core/vector.h"

static ctm_term *pitchfork(const equations *system) {
  return ctm_add(ctm_pow(system->u, 3.0), ctm_mul(system->p, system->u));
}

TEST(a_pitchfork_reached_along_its_side_branch_is_a_branch_point) {
  for (int detection = CTM_DETECT_SERIES; detection <= CTM_DETECT_THOROUGH; detection++) {
    equations system = equations_open(1, -1.0);
    equations_give(&system, pitchfork(&system));
    assert_ok(ctm_anm_set_detection(system.anm, (ctm_detection)detection));
    equations_diagram(&system, -1.0, 1.0, (const double[]){1.0}, 1);
    assert_ok(ctm_diagram_run(system.diagram));
    assert_int_equal(ctm_anm_point_count(system.anm), 1);
    assert_int_equal(count_points(system.anm, CTM_POINT_BRANCH, 0.0, 1e-13), 1);
    assert_int_equal(ctm_diagram_branch_count(system.diagram), 3);
    assert_near(branch_of(system.diagram, 0).state[0], -1.0, 1e-8);
    double ends = 0.0;
    for (int k = 1; k < 3; k++) {
      const ctm_branch trivial = branch_of(system.diagram, k);
      assert_near(trivial.state[0], 0.0, 1e-8);
      assert_near(fabs(trivial.parameters[trivial.samples - 1]), 1.0, 0.0);
      ends += trivial.parameters[trivial.samples - 1];
    }
    assert_near(ends, 0.0, 0.0);
    equations_close(&system);
  }
}

/* The branches of u² - p² = gap² pass within 2 gap of each other, and so do two parallel waves. */
TEST(no_step_jumps_to_a_neighbouring_branch) {
  for (int digits = 1; digits <= 4; digits++) {
    const double gap = pow(10.0, -digits);
    equations system = equations_open(1, -1.0);
    equations_give(&system,
                   ctm_shift(ctm_sub(ctm_pow(system.u, 2.0), ctm_pow(system.p, 2.0)), -gap * gap));
    assert_ok(ctm_anm_set_range(system.anm, -1.0, 1.0));
    assert_ok(ctm_anm_start(system.anm, (const double[]){1.0}, 1));
    assert_ok(ctm_anm_run(system.anm, 200));
    assert_near(ctm_anm_state(system.anm)[0], hypot(1.0, gap), 1e-8);
    assert_int_equal(ctm_anm_point_count(system.anm), 0);
    equations_close(&system);

    system = equations_open(1, 0.0);
    ctm_term *above = ctm_sub(system.u, ctm_sin(ctm_scale(3.0, system.p)));
    equations_give(&system, ctm_mul(above, ctm_shift(above, -gap)));
    assert_ok(ctm_anm_set_range(system.anm, 0.0, 5.0));
    assert_ok(ctm_anm_start(system.anm, (const double[]){0.0}, 1));
    assert_ok(ctm_anm_run(system.anm, 500));
    assert_near(ctm_anm_state(system.anm)[0], sin(15.0), 1e-7);
    assert_int_equal(ctm_anm_point_count(system.anm), 0);
    equations_close(&system);
  }
}

/* u = sin p is crossed at p = 0.4, at a wide or a narrow angle. */
TEST(a_transcritical_point_keeps_its_branches_apart) {
  const double slopes[] = {-2.0, 0.5, 0.02};
  for (int k = 0; k < COUNT(slopes); k++) {
    equations system = equations_open(1, -1.0);
    ctm_term *above = ctm_sub(system.u, ctm_sin(system.p));
    equations_give(&system,
                   ctm_mul(above, ctm_sub(ctm_scale(slopes[k], ctm_shift(system.p, -0.4)), above)));
    equations_diagram(&system, -1.0, 1.0, (const double[]){sin(-1.0)}, 1);
    assert_ok(ctm_diagram_run(system.diagram));
    assert_int_equal(ctm_anm_point_count(system.anm), 1);
    assert_near(point_of(system.anm, 0).parameter, 0.4, 1e-11);
    assert_int_equal(ctm_diagram_branch_count(system.diagram), 3);
    assert_near(branch_of(system.diagram, 0).state[0], sin(1.0), 1e-7);
    for (int half = 1; half < 3; half++) {
      const ctm_branch branch = branch_of(system.diagram, half);
      const double p = branch.parameters[branch.samples - 1];
      assert_near(fabs(p), 1.0, 0.0);
      assert_near(branch.state[0], sin(p) + slopes[k] * (p - 0.4), 1e-7);
      assert_int_equal(branch.unstable[branch.samples - 1], slopes[k] * (p - 0.4) < 0.0);
    }
    equations_close(&system);
  }
}

TEST(both_halves_of_a_pitchfork_are_followed) {
  equations system = equations_open(1, 1.0);
  equations_give(&system, ctm_scale(-1.0, pitchfork(&system)));
  equations_diagram(&system, -4.0, 1.0, (const double[]){0.0}, -1);
  assert_ok(ctm_diagram_run(system.diagram));
  assert_int_equal(point_of(system.anm, 0).found_by, CTM_FOUND_BY_SERIES);
  assert_int_equal(ctm_diagram_branch_count(system.diagram), 3);
  assert_near(branch_of(system.diagram, 1).state[0] * branch_of(system.diagram, 2).state[0], -4.0,
              1e-7);
  for (int k = 0; k < 3; k++) {
    const ctm_branch branch = branch_of(system.diagram, k);
    for (int64_t i = 0; i < branch.samples; i++)
      assert_int_equal(branch.unstable[i], k == 0 && branch.parameters[i] < 1e-12);
  }
  equations_close(&system);
}

TEST(a_fold_is_not_called_a_branch_point_and_a_loop_is_traced_once) {
  equations system = equations_open(1, 0.3);
  equations_give(&system, ctm_shift(ctm_add(ctm_pow(system.u, 2.0), ctm_pow(system.p, 2.0)), -1.0));
  equations_diagram(&system, -3.0, 3.0, (const double[]){1.0}, 0);
  assert_ok(ctm_diagram_run(system.diagram));
  assert_int_equal(ctm_anm_point_count(system.anm), 2);
  assert_int_equal(count_points(system.anm, CTM_POINT_FOLD, 1.0, 1e-14), 1);
  assert_int_equal(count_points(system.anm, CTM_POINT_FOLD, -1.0, 1e-14), 1);
  assert_near(point_of(system.anm, 0).state[0], 0.0, 1e-13);
  assert_int_equal(ctm_diagram_branch_count(system.diagram), 1);
  assert_int_equal(branch_of(system.diagram, 0).end, CTM_END_CLOSED);
  int exits = 0;
  assert_fails(ctm_anm_get_exit_count(system.anm, 0, &exits), CTM_ERROR_ARGUMENT,
               "not a branch point");
  equations_close(&system);
}

/* Two eigenvalues cross at once, so the determinant keeps its sign. With square symmetry, four
 * half-branches leave along the axes and four along the diagonals, and only the first are stable.
 */
TEST(a_double_crossing_is_seen_and_its_branches_are_found) {
  equations system = equations_open(2, -1.0);
  ctm_term *swapped = ctm_join(component(&system, 1), component(&system, 0));
  ctm_term *damping = ctm_add(ctm_pow(system.u, 2.0), ctm_scale(2.0, ctm_pow(swapped, 2.0)));
  equations_give(&system, ctm_mul(system.u, ctm_sub(ctm_shift(system.p, -0.25), damping)));
  equations_diagram(&system, -1.0, 1.25, (const double[]){0.0, 0.0}, 1);
  assert_ok(ctm_diagram_run(system.diagram));
  assert_int_equal(ctm_anm_point_count(system.anm), 1);
  assert_int_equal(point_of(system.anm, 0).multiplicity, 2);
  assert_near(point_of(system.anm, 0).parameter, 0.25, 1e-12);
  assert_int_equal(ctm_diagram_branch_count(system.diagram), 9);
  int diagonals = 0;
  for (int k = 1; k < 9; k++) {
    const ctm_branch branch = branch_of(system.diagram, k);
    const bool diagonal = fabs(branch.state[0] * branch.state[1]) > 0.1;
    assert_near(ctm_dot(2, branch.state, branch.state), diagonal ? 2.0 / 3.0 : 1.0, 1e-7);
    assert_int_equal(branch.unstable[branch.samples - 1], diagonal);
    diagonals += diagonal;
  }
  assert_int_equal(diagonals, 4);
  equations_close(&system);
}

/* With the symmetry of a triangle, three transcritical branches cross the double point. */
TEST(quadratic_terms_decide_at_a_double_point) {
  equations system = equations_open(2, -0.1);
  ctm_term *x = component(&system, 0);
  ctm_term *y = component(&system, 1);
  ctm_term *square =
      ctm_join(ctm_sub(ctm_mul(x, x), ctm_mul(y, y)), ctm_scale(-2.0, ctm_mul(x, y)));
  equations_give(&system, ctm_add(ctm_mul(system.p, system.u), square));
  equations_diagram(&system, -0.5, 0.5, (const double[]){0.0, 0.0}, 1);
  assert_ok(ctm_diagram_run(system.diagram));
  assert_int_equal(ctm_diagram_branch_count(system.diagram), 7);
  for (int k = 1; k < 7; k++) {
    const double *end = branch_of(system.diagram, k).state;
    assert_near(ctm_norm(2, end), 0.5, 1e-7);
    assert_near(sin(3.0 * atan2(end[1], end[0])), 0.0, 1e-7);
  }
  equations_close(&system);
}

TEST(a_continuous_symmetry_is_named) {
  equations system = equations_open(2, -1.0);
  ctm_term *square =
      ctm_add(ctm_pow(component(&system, 0), 2.0), ctm_pow(component(&system, 1), 2.0));
  equations_give(&system, ctm_mul(system.u, ctm_sub(system.p, square)));
  equations_diagram(&system, -1.0, 1.0, (const double[]){0.0, 0.0}, 1);
  assert_fails(ctm_diagram_run(system.diagram), CTM_ERROR_SINGULAR, "symmetry");
  assert_int_equal(branch_of(system.diagram, 0).end, CTM_END_RANGE);
  assert_int_equal(branch_of(system.diagram, 1).end, CTM_END_FAILED);
  equations_close(&system);
}

/* A circle meets the trivial branch at p = -1 and 1, so four exits lead to one loop. */
TEST(a_known_branch_is_not_traced_again) {
  equations system = equations_open(1, -2.0);
  equations_give(
      &system,
      ctm_mul(system.u, ctm_shift(ctm_add(ctm_pow(system.u, 2.0), ctm_pow(system.p, 2.0)), -1.0)));
  equations_diagram(&system, -2.0, 2.0, (const double[]){0.0}, 1);
  assert_ok(ctm_diagram_set_limit(system.diagram, CTM_LIMIT_DEPTH, 5));
  assert_ok(ctm_diagram_run(system.diagram));
  assert_int_equal(ctm_anm_point_count(system.anm), 2);
  assert_int_equal(ctm_diagram_branch_count(system.diagram), 2);
  assert_int_equal(branch_of(system.diagram, 1).end, CTM_END_CLOSED);
  equations_close(&system);
}

/* u = p, by callbacks that go wrong beyond p = 1. */
typedef struct trap {
  double value;
  ctm_reply reply;
} trap;

static ctm_reply trapped_residual(void *data, const double *u, const double *p, double *r) {
  const trap *self = data;
  r[0] = p[0] <= 1.0 ? p[0] - u[0] : self->value;
  return p[0] <= 1.0 ? CTM_CONTINUE : self->reply;
}

static ctm_reply unit_jacobian(void *data, const double *u, const double *p, ctm_matrix *jacobian) {
  (void)data;
  (void)u;
  (void)p;
  return ctm_matrix_add(jacobian, 0, 0, -1.0) == CTM_OK ? CTM_CONTINUE : CTM_STOP;
}

static ctm_reply linear_series(void *data, int order, const double *const *u, const double *p,
                               double *f) {
  (void)data;
  (void)u;
  f[0] = p[order];
  return CTM_CONTINUE;
}

TEST(each_failure_has_its_own_status_and_keeps_the_branch) {
  const struct {
    trap trap;
    ctm_status status;
    const char *words;
  } cases[] = {{{NAN, CTM_CONTINUE}, CTM_ERROR_NOT_FINITE, "the residual has nan in row 0"},
               {{0.0, CTM_STOP}, CTM_ERROR_CALLBACK, "residual callback asked to stop"},
               {{0.0, CTM_RETRY}, CTM_ERROR_STEP_COLLAPSED, "refused the state"}};
  const ctm_equations callbacks = {sizeof callbacks, trapped_residual, unit_jacobian,
                                   .series = linear_series};
  for (int k = 0; k < COUNT(cases); k++) {
    trap data = cases[k].trap;
    ctm_matrix *pattern = NULL;
    equations system = {.tape = NULL};
    assert_ok(ctm_matrix_create(context, 1, 1, 0, NULL, NULL, NULL, &pattern));
    assert_ok(ctm_problem_create(pattern, &callbacks, &data, &system.problem));
    assert_ok(ctm_problem_add_parameter(system.problem, "p", 0.0));
    assert_ok(ctm_anm_create(system.problem, "p", &system.anm));
    assert_fails(ctm_anm_step(system.anm), CTM_ERROR_STATE, "not been started");
    assert_ok(ctm_anm_start(system.anm, (const double[]){0.3}, 1));
    assert_fails(ctm_anm_run(system.anm, 200), cases[k].status, cases[k].words);
    assert_within(ctm_anm_parameter(system.anm), data.reply == CTM_STOP ? 0.5 : 1.0 - 1e-8, 1.0);
    assert_near(ctm_anm_state(system.anm)[0], ctm_anm_parameter(system.anm), 1e-15);
    double u = 0.0;
    double p = 0.0;
    assert_ok(ctm_anm_evaluate(system.anm, 0.5, &u, &p));
    assert_true(p > 0.0 && u == p);
    equations_close(&system);
    ctm_matrix_destroy(pattern);
  }
}

TEST(a_singular_start_and_a_cusp_have_their_own_statuses) {
  equations system = equations_open(1, 0.0);
  equations_give(&system, pitchfork(&system));
  assert_fails(ctm_anm_start(system.anm, (const double[]){0.0}, 1), CTM_ERROR_SINGULAR,
               "the start");
  equations_close(&system);

  system = equations_open(1, 1.0);
  equations_give(&system, ctm_sub(system.u, ctm_pow(system.p, 1.5)));
  assert_ok(ctm_anm_start(system.anm, (const double[]){1.0}, -1));
  const ctm_status status = ctm_anm_run(system.anm, 500);
  assert_true(status == CTM_ERROR_STEP_COLLAPSED || status == CTM_ERROR_NOT_FINITE);
  assert_non_null(strstr(ctm_context_message(context), "collapsed at p = "));
  assert_within(ctm_anm_parameter(system.anm), 0.0, 1e-5);
  equations_close(&system);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(a_pitchfork_reached_along_its_side_branch_is_a_branch_point),
      CASE(no_step_jumps_to_a_neighbouring_branch),
      CASE(a_transcritical_point_keeps_its_branches_apart),
      CASE(both_halves_of_a_pitchfork_are_followed),
      CASE(a_fold_is_not_called_a_branch_point_and_a_loop_is_traced_once),
      CASE(a_double_crossing_is_seen_and_its_branches_are_found),
      CASE(quadratic_terms_decide_at_a_double_point),
      CASE(a_continuous_symmetry_is_named),
      CASE(a_known_branch_is_not_traced_again),
      CASE(each_failure_has_its_own_status_and_keeps_the_branch),
      CASE(a_singular_start_and_a_cusp_have_their_own_statuses),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
