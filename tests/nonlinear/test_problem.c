/* Problems from callbacks: Newton's method, the L + Q form, and the checker. */
#include "support/equations.h"
#include "support/matrices.h"

#include "core/vector.h"

enum {
  N = 30
};

typedef enum mistake {
  NONE,
  IN_JACOBIAN,
  IN_PARAMETER,
  IN_ORDER_3
} mistake;

/* R_i = 1 + u_{i-1} - 3 u_i + u_{i+1} + p u_i + u_i², on a ring. Uniform states fold at p = -1 and
 * p = 3. */
static ctm_reply linear(void *data, const double *u, const double *p, double *r) {
  (void)data;
  (void)p;
  for (int i = 0; i < N; i++)
    r[i] = 1.0 + u[(i + N - 1) % N] - 3.0 * u[i] + u[(i + 1) % N];
  return CTM_CONTINUE;
}

static ctm_reply quadratic(void *data, const double *u, const double *p, const double *v,
                           const double *q, double *r) {
  (void)data;
  (void)q;
  for (int i = 0; i < N; i++)
    r[i] += (p[0] + u[i]) * v[i];
  return CTM_CONTINUE;
}

static ctm_reply residual(void *data, const double *u, const double *p, double *r) {
  linear(data, u, p, r);
  return quadratic(data, u, p, u, p, r);
}

static ctm_reply jacobian(void *data, const double *u, const double *p, ctm_matrix *matrix) {
  for (int i = 0; i < N; i++) {
    const double slip = *(mistake *)data == IN_JACOBIAN && i == 17 ? 1.01 : 1.0;
    if (ctm_matrix_add(matrix, i, i, p[0] - 3.0 + 2.0 * u[i]) ||
        ctm_matrix_add(matrix, i, (i + 1) % N, slip) ||
        ctm_matrix_add(matrix, i, (i + N - 1) % N, 1.0))
      return CTM_STOP;
  }
  return CTM_CONTINUE;
}

static ctm_reply series(void *data, int order, const double *const *u, const double *p, double *f) {
  const mistake wrong = *(mistake *)data;
  for (int k = 1; k < order + (wrong != IN_PARAMETER); k++)
    for (int i = 0; i < N; i++)
      f[i] += (p[k] + (k < order && !(wrong == IN_ORDER_3 && k == 2) ? u[k][i] : 0.0)) *
              u[order - k][i];
  return CTM_CONTINUE;
}

static ctm_status ring_problem(bool in_parts, mistake *wrong, ctm_problem **problem) {
  int64_t cells[2 * N];
  for (int k = 0; k < 2 * N; k++)
    cells[k] = (k + 1) / 2 % N;
  const ctm_equations whole = {sizeof whole, residual, jacobian, .series = series};
  const ctm_equations parts = {sizeof parts, .jacobian = jacobian, .linear = linear,
                               .quadratic = quadratic};
  ctm_matrix *pattern = NULL;
  ctm_status status = ctm_matrix_create_from_cells(context, N, N, 2, cells, &pattern);
  if (status == CTM_OK)
    status = ctm_problem_create(pattern, in_parts ? &parts : &whole, wrong, problem);
  ctm_matrix_destroy(pattern);
  return status == CTM_OK ? ctm_problem_add_parameter(*problem, "p", -4.0) : status;
}

TEST(both_forms_of_callbacks_find_the_fold_and_the_double_point_behind_it) {
  for (int in_parts = 0; in_parts <= 1; in_parts++) {
    mistake wrong = NONE;
    equations system = {.tape = NULL};
    assert_ok(ring_problem(in_parts, &wrong, &system.problem));
    assert_ok(ctm_anm_create(system.problem, "p", &system.anm));
    assert_ok(ctm_anm_start(system.anm, test_doubles(N), 1));
    while (ctm_anm_point_count(system.anm) < 2)
      assert_ok(ctm_anm_step(system.anm));
    assert_ok(ctm_problem_check(system.problem, ctm_anm_state(system.anm)));
    assert_int_equal(point_of(system.anm, 0).type, CTM_POINT_FOLD);
    assert_near(point_of(system.anm, 0).parameter, -1.0, 1e-13);
    /* The first wave is neutral where u - 1/u = 2 - 2 cos(2π/N). */
    const ctm_anm_point wave = point_of(system.anm, 1);
    assert_true(wave.type == CTM_POINT_BRANCH && wave.multiplicity == 2);
    assert_near(wave.state[3] - 1.0 / wave.state[3], 2.0 - 2.0 * cos(2.0 * M_PI / N), 1e-10);
    equations_close(&system);
  }
}

TEST(the_checker_names_each_kind_of_mistake) {
  const char *const words[] = {
      "", "has 1.01 in row 17, column 18, but differences of the residual give 1",
      "wrong derivative by p", "at order 3"};
  for (mistake wrong = NONE; wrong <= IN_ORDER_3; wrong++) {
    ctm_problem *problem = NULL;
    double u[N];
    ctm_fill_random(N, 5, u);
    assert_ok(ring_problem(false, &wrong, &problem));
    assert_fails(ctm_problem_check(problem, u), wrong == NONE ? CTM_OK : CTM_ERROR_INCONSISTENT,
                 words[wrong]);
    ctm_problem_destroy(problem);
  }
}

TEST(the_line_search_brings_in_guesses_from_which_newton_diverges) {
  equations system = equations_open(2, 0.5);
  equations_give(&system, ctm_join(ctm_sub(ctm_tanh(component(&system, 0)), system.p),
                                   ctm_log(component(&system, 1))));
  double u[] = {3.0, 40.0};
  assert_ok(ctm_problem_solve(system.problem, u));
  assert_near(u[0], atanh(0.5), 1e-11);
  assert_near(u[1], 1.0, 1e-11);
  equations_close(&system);
}

TEST(a_problem_without_a_solution_leaves_the_guess_alone) {
  mistake wrong = NONE;
  ctm_problem *problem = NULL;
  double *u = test_doubles(N);
  assert_ok(ring_problem(false, &wrong, &problem));
  assert_ok(ctm_problem_set_parameter(problem, "p", -0.9));
  assert_fails(ctm_problem_solve(problem, u), CTM_ERROR_NOT_CONVERGED, "newton");
  assert_near(ctm_max_norm(N, u), 0.0, 0.0);
  assert_fails(ctm_problem_set_parameter(problem, "p", NAN), CTM_ERROR_ARGUMENT,
               "p must be finite");
  assert_fails(ctm_problem_add_parameter(problem, "p", 1.0), CTM_ERROR_ARGUMENT, "already");
  ctm_problem_destroy(problem);
}

static ctm_status solve_ring(void) {
  mistake wrong = NONE;
  double u[N] = {0.0};
  ctm_problem *problem = NULL;
  ctm_status status = ring_problem(true, &wrong, &problem);
  if (status == CTM_OK)
    status = ctm_problem_solve(problem, u);
  if (status == CTM_OK)
    status = ctm_problem_check(problem, u);
  ctm_problem_destroy(problem);
  return status;
}

TEST(each_failed_allocation_is_reported) {
  assert_survives_allocation_failures(solve_ring);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(both_forms_of_callbacks_find_the_fold_and_the_double_point_behind_it),
      CASE(the_checker_names_each_kind_of_mistake),
      CASE(the_line_search_brings_in_guesses_from_which_newton_diverges),
      CASE(a_problem_without_a_solution_leaves_the_guess_alone),
      CASE(each_failed_allocation_is_reported),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
