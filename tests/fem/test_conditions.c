#include "support/matrices.h"
#include "support/reference.h"
#include "support/stokes.h"

#include "core/vector.h"

static void push_along_x(void *data, const double *x, double *force) {
  (void)data;
  (void)x;
  force[0] = 1.0;
}

static void fix_wall(const stokes *flow, const char *name) {
  assert_ok(ctm_space_fix(flow->space, name, VELOCITY, CTM_ALL_COMPONENTS, 0.0));
}

/* Half a channel, between a wall and its mirror plane: u = z (2 - z)/2. */
VALIDATION(elements, periodic_poiseuille_flow_and_its_drag_are_exact) {
  for (int d = 2; d <= 3; d++)
    for (int64_t along = 1; along <= 3; along++) {
      const ctm_box box = {sizeof box,
                           d,
                           {along, 2, 3},
                           {2.0, 1.0, 1.0},
                           .grading = {3.0, 1.0, 2.0},
                           .periodic = {1, d == 3, 0}};
      stokes flow;
      stokes_open_box(&flow, &box, NULL);
      flow.force = push_along_x;
      fix_wall(&flow, "bottom");
      assert_ok(ctm_space_mirror(flow.space, "top", VELOCITY, CTM_EVEN));
      assert_ok(ctm_space_set_gauge(flow.space, PRESSURE));
      stokes_make_form(&flow);
      assert_ok(ctm_form_solve(flow.form, flow.u));
      const double speed = stokes_at(&flow, (const double[]){1.9, 0.7, 0.7})[0];
      compare_near(speed, 0.455, 1e-12, "exact", "Poiseuille flow: speed");
      double drag[3];
      assert_ok(ctm_form_get_reaction(flow.form, flow.u, "bottom", VELOCITY, drag));
      compare_near(drag[0], -2.0, 1e-11, "exact", "Poiseuille flow: the wall's reaction");
      assert_fails(ctm_space_slip(flow.space, "left", VELOCITY), CTM_ERROR_ARGUMENT,
                   "no boundary \"left\"; it has bottom, top");
      stokes_close(&flow);
    }
}

static const double TURN[3][3] = {{0.8, -0.6, 0.0}, {0.36, 0.48, -0.8}, {0.48, 0.64, 0.6}};

static void turn(void *data, const double *x, double *moved) {
  (void)data;
  for (int k = 0; k < 3; k++)
    moved[k] = ctm_dot(3, TURN[k], x);
}

static void swirl(void *data, const double *x, double *force) {
  (void)data;
  force[0] = x[1] * x[2];
  force[1] = 1.0 - 3.0 * x[0];
  force[2] = x[0] * x[1];
}

static void turned_swirl(void *data, const double *x, double *force) {
  double back[3] = {0.0};
  double plain[3];
  for (int k = 0; k < 3; k++)
    ctm_axpy(3, x[k], TURN[k], back);
  swirl(data, back, plain);
  turn(data, plain, force);
}

/* Faces, edges and corners, with slip, an odd mirror and a wall. */
TEST(turning_the_domain_turns_the_flow) {
  const double x[] = {0.3, 1.0, 0.45};
  double velocity[2][3];
  for (int turned = 0; turned <= 1; turned++) {
    stokes flow;
    stokes_open(&flow, 3, 2, turned ? turn : NULL);
    flow.force = turned ? turned_swirl : swirl;
    const char *const slipping[] = {"left", "front", "back", "top"};
    for (int b = 0; b < COUNT(slipping); b++)
      assert_ok(ctm_space_slip(flow.space, slipping[b], VELOCITY));
    assert_ok(ctm_space_mirror(flow.space, "right", VELOCITY, CTM_ODD));
    fix_wall(&flow, "bottom");
    stokes_make_form(&flow);
    assert_ok(ctm_form_solve(flow.form, flow.u));
    assert_ok(ctm_problem_check(ctm_form_problem(flow.form), flow.u));
    double moved[3];
    turn(NULL, x, moved);
    const double *slots = stokes_at(&flow, turned ? moved : x);
    const double found[] = {slots[0], slots[4], slots[8]};
    if (turned)
      ctm_copy(3, found, velocity[1]);
    else
      turn(NULL, found, velocity[0]);
    stokes_close(&flow);
  }
  assert_within(ctm_norm(3, velocity[0]), 1e-3, 1.0);
  assert_within(max_difference(3, velocity[0], velocity[1]), 0.0, 1e-13);
}

static void ring(void *data, const double *x, double *moved) {
  (void)data;
  moved[0] = (1.0 + x[1]) * cos(-2.0 * M_PI * x[0]);
  moved[1] = (1.0 + x[1]) * sin(-2.0 * M_PI * x[0]);
}

static void rotation(void *data, const double *x, double *u) {
  (void)data;
  u[0] = -x[1];
  u[1] = x[0];
}

TEST(fluid_turns_rigidly_inside_a_curved_slip_wall) {
  const ctm_box box = {sizeof box, 2, {24, 2}, {1.0, 1.0}, .periodic = {1}};
  stokes flow;
  stokes_open_box(&flow, &box, ring);
  assert_ok(ctm_space_fix_to(flow.space, "bottom", VELOCITY, CTM_ALL_COMPONENTS, rotation, NULL));
  assert_ok(ctm_space_slip(flow.space, "top", VELOCITY));
  assert_ok(ctm_space_set_gauge(flow.space, PRESSURE));
  stokes_make_form(&flow);
  assert_ok(ctm_form_solve(flow.form, flow.u));
  double error = 1.0;
  assert_ok(ctm_space_get_error(flow.space, flow.u, VELOCITY, CTM_NORM_L2, rotation, NULL, &error));
  assert_within(error, 0.0, 1e-11);
  stokes_close(&flow);
}

TEST(ill_posed_flows_are_refused_by_name) {
  stokes flow;
  stokes_open(&flow, 2, 4, NULL);
  flow.force = push_along_x;
  fix_wall(&flow, NULL);
  stokes_make_form(&flow);
  assert_fails(ctm_form_solve(flow.form, flow.u), CTM_ERROR_SINGULAR, "gauge missing");
  assert_fails(ctm_space_set_gauge(flow.space, PRESSURE), CTM_ERROR_STATE, "a form uses it");
  ctm_form_destroy(flow.form);
  assert_fails(ctm_space_set_gauge(flow.space, VELOCITY), CTM_ERROR_ARGUMENT, "scalar P1");
  assert_ok(ctm_space_set_gauge(flow.space, PRESSURE));
  stokes_make_form(&flow);
  assert_fails(ctm_space_fix(flow.space, "top", VELOCITY, 0, NAN), CTM_ERROR_ARGUMENT, "on top");
  assert_fails(ctm_space_fix(flow.space, "top", PRESSURE, 0, 1.0), CTM_ERROR_ARGUMENT, "is P1");
  assert_ok(ctm_space_fix(flow.space, "left", VELOCITY, 0, 1.0));
  assert_fails(ctm_form_solve(flow.form, flow.u), CTM_ERROR_INCONSISTENT, "net flux of 1");
  assert_near(ctm_max_norm(ctm_space_size(flow.space), flow.u), 0.0, 0.0);
  assert_ok(ctm_space_fix(flow.space, "right", VELOCITY, 0, 1.0));
  assert_ok(ctm_form_solve(flow.form, flow.u));
  stokes_close(&flow);
}

static void linear_pressure(void *data, const double *x, double *p) {
  (void)data;
  *p = 2.0 + x[0] - 3.0 * x[1];
}

static void outflow_and_area(void *data, const double *x, const double *normal, const double *slots,
                             double *values) {
  (void)data;
  values[0] = 1.0;
  values[1] = normal != NULL ? slots[6] * (x[0] * normal[0] + x[1] * normal[1])
                             : 2.0 * slots[6] + x[0] * slots[7] + x[1] * slots[8];
}

TEST(integrals_obey_the_divergence_theorem_on_curved_cells) {
  const ctm_box box = {sizeof box, 2, {32, 2}, {1.0, 1.0}, .periodic = {1}};
  stokes flow;
  stokes_open_box(&flow, &box, ring);
  assert_ok(ctm_space_interpolate(flow.space, PRESSURE, linear_pressure, NULL, flow.u));
  assert_near(stokes_at(&flow, (const double[]){-1.2, 0.9})[6], -1.9, 1e-12);
  double inside[2];
  double around[2];
  assert_ok(ctm_space_integrate(flow.space, flow.u, outflow_and_area, NULL, 2, inside));
  assert_ok(
      ctm_space_integrate_boundary(flow.space, flow.u, NULL, outflow_and_area, NULL, 2, around));
  assert_near(inside[0], 3.0 * M_PI, 1e-4);
  assert_near(around[0], 6.0 * M_PI, 1e-4);
  assert_near(inside[1], around[1], 1e-11);
  double slots[9];
  assert_fails(ctm_space_evaluate(flow.space, flow.u, 1, (const double[]){0.5, 0.0}, slots),
               CTM_ERROR_ARGUMENT, "(0.5, 0, 0), is outside");
  stokes_close(&flow);
}

/* u + u²/2 solves Poisson's equation, which gives 0.0562128 times the source at a cube's centre. */
VALIDATION(elements, the_example_has_kirchhoffs_solution) {
  const test_run run = run_driver(TEST_BUILD "/examples/elements", "%s", "");
  assert_exit(run, 0, "");
  compare_near(strtod(run.out + strlen("temperature"), NULL), sqrt(1.0 + 2.0 * 0.562128) - 1.0,
               1e-4, "exact", "Nonlinear conduction: temperature");
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(periodic_poiseuille_flow_and_its_drag_are_exact),
      CASE(turning_the_domain_turns_the_flow),
      CASE(fluid_turns_rigidly_inside_a_curved_slip_wall),
      CASE(ill_posed_flows_are_refused_by_name),
      CASE(the_example_has_kirchhoffs_solution),
      CASE(integrals_obey_the_divergence_theorem_on_curved_cells),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
