/* A diagram's files, limits and checkpoints. */
#include "support/driver.h"
#include "support/equations.h"

/* Two modes that start at p = 1 and 2 and compete; the second meets a mixed branch at p = 3. */
static ctm_term *competition(const equations *system) {
  ctm_term *x = component(system, 0);
  ctm_term *y = component(system, 1);
  ctm_term *x2 = ctm_mul(x, x);
  ctm_term *y2 = ctm_mul(y, y);
  return ctm_join(ctm_mul(x, ctm_sub(ctm_shift(system->p, -1.0), ctm_add(x2, ctm_scale(2.0, y2)))),
                  ctm_mul(y, ctm_sub(ctm_shift(system->p, -2.0), ctm_add(y2, ctm_scale(2.0, x2)))));
}

static equations open_diagram(bool with_start) {
  equations system = equations_open(2, 0.0);
  equations_give(&system, competition(&system));
  assert_ok(ctm_anm_set_range(system.anm, 0.0, 4.0));
  assert_ok(ctm_diagram_create(system.anm, &system.diagram));
  if (with_start)
    assert_ok(ctm_diagram_add_start(system.diagram, (const double[]){0.0, 0.0}, 1));
  return system;
}

static const char *table_of(const equations *system) {
  assert_ok(ctm_diagram_write_csv(system->diagram, test_path("table.csv")));
  return test_read(test_path("table.csv"), NULL);
}

TEST(a_run_resumed_after_every_step_equals_an_unbroken_one) {
  equations whole = open_diagram(true);
  assert_ok(ctm_diagram_run(whole.diagram));
  assert_int_equal(ctm_diagram_branch_count(whole.diagram), 9);
  assert_int_equal(count_points(whole.anm, CTM_POINT_BRANCH, 3.0, 1e-11), 2);
  const char *path = test_path("checkpoint");
  equations part = open_diagram(true);
  while (!ctm_diagram_is_done(part.diagram)) {
    assert_ok(ctm_diagram_step(part.diagram));
    assert_ok(ctm_diagram_save(part.diagram, 0, NULL, path));
    equations_close(&part);
    part = open_diagram(false);
    assert_ok(ctm_diagram_load(part.diagram, path, NULL, NULL));
  }
  assert_int_equal(ctm_diagram_branch_count(part.diagram), 9);
  for (int k = 0; k < 9; k++) {
    const ctm_branch resumed = branch_of(part.diagram, k);
    const ctm_branch unbroken = branch_of(whole.diagram, k);
    assert_int_equal(resumed.samples, unbroken.samples);
    for (int64_t i = 0; i < resumed.samples; i++) {
      assert_near(resumed.parameters[i], unbroken.parameters[i], 1e-9);
      assert_near(resumed.measures[i], unbroken.measures[i], 1e-9);
      assert_int_equal(resumed.unstable[i], unbroken.unstable[i]);
    }
  }
  equations_close(&part);
  equations_close(&whole);
}

TEST(a_damaged_or_foreign_checkpoint_changes_nothing) {
  equations system = open_diagram(true);
  for (int step = 0; step < 5; step++)
    assert_ok(ctm_diagram_step(system.diagram));
  const char *before = table_of(&system);
  size_t size = 0;
  assert_ok(ctm_diagram_save(system.diagram, 0, NULL, test_path("whole")));
  const char *bytes = test_read(test_path("whole"), &size);
  assert_fails(ctm_diagram_load(system.diagram, test_file("cut", bytes, size - 9), NULL, NULL),
               CTM_ERROR_FORMAT, "cut");
  assert_ok(ctm_anm_save(system.anm, 0, NULL, test_path("branch")));
  assert_fails(ctm_diagram_load(system.diagram, test_path("branch"), NULL, NULL), CTM_ERROR_FORMAT,
               "continuation");
  assert_string_equal(table_of(&system), before);

  equations other = bratu_equations(1, 8, false);
  assert_fails(ctm_anm_load(other.anm, test_path("branch"), NULL, NULL), CTM_ERROR_INCONSISTENT,
               "unknowns");
  equations_close(&other);
  other = open_diagram(false);
  assert_ok(ctm_anm_load(other.anm, test_path("branch"), NULL, NULL));
  assert_ok(ctm_anm_step(other.anm));
  assert_ok(ctm_diagram_step(system.diagram));
  assert_near(ctm_anm_parameter(other.anm), ctm_anm_parameter(system.anm), 1e-12);
  assert_fails(ctm_anm_evaluate(other.anm, 2.5, NULL, NULL), CTM_ERROR_STATE, "from 5 on");
  equations_close(&other);
  equations_close(&system);
}

TEST(limits_hold_and_a_greater_depth_takes_up_the_rest) {
  equations system = open_diagram(true);
  const int64_t branches[] = {1, 5, 9};
  for (int depth = 0; depth < 3; depth++) {
    assert_ok(ctm_diagram_set_limit(system.diagram, CTM_LIMIT_DEPTH, depth));
    assert_ok(ctm_diagram_run(system.diagram));
    assert_int_equal(ctm_diagram_branch_count(system.diagram), branches[depth]);
  }
  equations_close(&system);
  system = open_diagram(true);
  assert_ok(ctm_diagram_set_limit(system.diagram, CTM_LIMIT_POINTS, 1));
  assert_ok(ctm_diagram_run(system.diagram));
  assert_int_equal(branch_of(system.diagram, 0).end, CTM_END_LIMIT);
  assert_int_equal(ctm_anm_point_count(system.anm), 1);
  assert_int_equal(ctm_diagram_branch_count(system.diagram), 3);
  equations_close(&system);
}

static ctm_reply first_mode(void *data, const double *u, const double *parameters, double *values) {
  (void)data;
  values[0] = u[0] * parameters[0];
  return CTM_CONTINUE;
}

TEST(names_stay_text_in_tables_and_plots) {
  equations system = open_diagram(true);
  assert_ok(ctm_diagram_set_measures(system.diagram, 1, (const char *[]){"=x,\"<y>\""}, first_mode,
                                     NULL));
  assert_ok(ctm_diagram_run(system.diagram));
  assert_contains(table_of(&system), "branch,\"p\",\"'=x,\"\"<y>\"\"\",unstable,point\n0,0,0,0,\n");
  assert_ok(ctm_diagram_write_svg(system.diagram, 0, "a & b", test_path("plot.svg")));
  assert_null(strstr(test_read(test_path("plot.svg"), NULL), "<y>"));
  equations_close(&system);
}

static ctm_status small_diagram(void) {
  equations system = {.tape = NULL};
  ctm_status status = ctm_tape_create(context, 1, &system.tape);
  ctm_term *u = ctm_tape_unknowns(system.tape);
  ctm_term *rate = ctm_mul(u, ctm_sub(ctm_tape_parameter(system.tape, "p", -0.1), u));
  if (status == CTM_OK)
    status = ctm_problem_create_taylor(system.tape, rate, &system.problem);
  if (status == CTM_OK)
    status = ctm_anm_create(system.problem, "p", &system.anm);
  if (status == CTM_OK) {
    assert_ok(ctm_anm_set_order(system.anm, 10));
    assert_ok(ctm_anm_set_max_step(system.anm, 1.0));
    assert_ok(ctm_anm_set_range(system.anm, -0.1, 0.1));
    status = ctm_diagram_create(system.anm, &system.diagram);
  }
  if (status == CTM_OK)
    status = ctm_diagram_add_start(system.diagram, (const double[]){0.0}, 1);
  if (status == CTM_OK)
    status = ctm_diagram_run(system.diagram);
  equations_close(&system);
  return status;
}

TEST(each_failed_allocation_is_reported) {
  assert_survives_allocation_failures(small_diagram);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(a_run_resumed_after_every_step_equals_an_unbroken_one),
      CASE(a_damaged_or_foreign_checkpoint_changes_nothing),
      CASE(limits_hold_and_a_greater_depth_takes_up_the_rest),
      CASE(names_stay_text_in_tables_and_plots),
      CASE(each_failed_allocation_is_reported),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
