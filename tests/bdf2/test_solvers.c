/* Every way to solve a stage, on one heat equation with a consistent mass matrix: M y′ = −K y. */
#include <continuum/bdf2.h>

#include "core/context.h"
#include "core/vector.h"
#include "support/check.h"

enum {
  SIZE = 61
};

typedef struct ring {
  ctm_matrix *mass;
  ctm_matrix *stiffness;
  double shift; /* of the matrix-free solver */
} ring;

/* Linear elements of unit length. An open ring has a narrow band, and a closed one has none. */
static ring create_ring(bool closed) {
  ring heat = {0};
  int64_t cells[SIZE][2];
  for (int k = 0; k < SIZE; k++) {
    cells[k][0] = k;
    cells[k][1] = (k + 1) % SIZE;
  }
  assert_ok(
      ctm_matrix_create_from_cells(context, SIZE, SIZE - !closed, 2, &cells[0][0], &heat.mass));
  assert_ok(ctm_matrix_copy(heat.mass, &heat.stiffness));
  for (int k = 0; k < SIZE - !closed; k++) {
    assert_ok(ctm_matrix_add_block(heat.mass, 2, cells[k],
                                   (double[]){2 / 6.0, 1 / 6.0, 1 / 6.0, 2 / 6.0}));
    assert_ok(ctm_matrix_add_block(heat.stiffness, 2, cells[k], (double[]){1, -1, -1, 1}));
  }
  return heat;
}

static void destroy_ring(ring *heat) {
  ctm_matrix_destroy(heat->mass);
  ctm_matrix_destroy(heat->stiffness);
}

static ctm_reply heat_rate(void *data, double t, const double *y, double *f) {
  (void)t;
  assert_ok(ctm_matrix_apply(((ring *)data)->stiffness, CTM_PLAIN, y, f));
  ctm_rescale(SIZE, -1.0, f);
  return CTM_CONTINUE;
}

static ctm_reply heat_residual(void *data, double t, const double *y, const double *rate,
                               double *r) {
  double f[SIZE];
  heat_rate(data, t, y, f);
  assert_ok(ctm_matrix_apply(((ring *)data)->mass, CTM_PLAIN, rate, r));
  ctm_axpy(SIZE, -1.0, f, r);
  return CTM_CONTINUE;
}

static void add_scaled(ctm_matrix *target, double a, const ctm_matrix *source) {
  for (int row = 0; row < SIZE; row++)
    for (int64_t k = ctm_matrix_row_starts(source)[row]; k < ctm_matrix_row_starts(source)[row + 1];
         k++) {
      const int64_t column = ctm_matrix_column_indices(source)[k];
      assert_ok(ctm_matrix_add(target, row, column, a * ctm_matrix_entry(source, row, column)));
    }
}

static ctm_reply heat_jacobian(void *data, double t, const double *y, ctm_matrix *matrix) {
  (void)t;
  (void)y;
  add_scaled(matrix, -1.0, ((ring *)data)->stiffness);
  return CTM_CONTINUE;
}

static ctm_reply heat_prepare(void *data, double t, const double *y, const double *rate,
                              double shift) {
  (void)t;
  (void)y;
  (void)rate;
  ((ring *)data)->shift = shift;
  return CTM_CONTINUE;
}

static ctm_reply heat_matrix(void *data, double t, const double *y, const double *rate,
                             double shift, ctm_matrix *matrix) {
  add_scaled(matrix, 1.0, ((ring *)data)->stiffness);
  add_scaled(matrix, shift, ((ring *)data)->mass);
  return heat_prepare(data, t, y, rate, shift);
}

static ctm_status factor_nothing(void *data, const ctm_matrix *matrix) {
  (void)data;
  assert_null(matrix);
  return CTM_OK;
}

/* Richardson's iteration with the lumped matrix, which the large shifts here make quick. */
static ctm_status relax(void *data, ctm_transpose transpose, int64_t count, const double *b,
                        double *x) {
  const ring *heat = data;
  assert_true(transpose == CTM_PLAIN && count == 1);
  ctm_zero(SIZE, x);
  for (int pass = 0; pass < 100; pass++) {
    double rate[SIZE];
    double r[SIZE];
    ctm_copy(SIZE, x, rate);
    ctm_rescale(SIZE, heat->shift, rate);
    heat_residual(data, 0.0, x, rate, r);
    ctm_axpy(SIZE, -1.0, b, r);
    ctm_axpy(SIZE, -1.0 / (heat->shift + 4.0), r, x);
  }
  return CTM_OK;
}

typedef enum layout {
  DENSE,
  BANDED,
  SPARSE,
  CHOLESKY,
  MATRIX_FREE
} layout;

/* A cosine of wavenumber k is a mode of both rings, and decays at 6 (1 − cos k)/(2 + cos k). */
static ctm_bdf2_statistics solve_mode(ctm_bdf2_system system, layout how, double *error) {
  ring heat = create_ring(how != BANDED);
  const double wavenumber = 8.0 * M_PI / (how == BANDED ? SIZE - 1 : SIZE);
  double mode[SIZE];
  for (int i = 0; i < SIZE; i++)
    mode[i] = cos(wavenumber * i);
  const ctm_solver_methods methods = {
      .size = sizeof methods, .factor = factor_nothing, .solve = relax};
  ctm_solver *solver = NULL;
  if (how >= CHOLESKY)
    assert_ok(how == CHOLESKY ? ctm_solver_create(context, CTM_SOLVER_CHOLMOD, &solver)
                              : ctm_solver_create_custom(context, SIZE, &methods, &heat, &solver));
  ctm_bdf2 *integrator = NULL;
  system.size = sizeof system;
  assert_ok(ctm_bdf2_create(context, SIZE, &system, &heat, &integrator));
  if (system.rate != NULL)
    assert_ok(ctm_bdf2_set_mass(integrator, heat.mass));
  assert_ok(ctm_bdf2_set_pattern(integrator, how == DENSE ? NULL : heat.stiffness));
  assert_ok(ctm_bdf2_set_solver(integrator, solver));
  assert_ok(ctm_bdf2_set_fixed_step(integrator, 0.1));
  assert_ok(ctm_bdf2_start(integrator, 0.0, mode, NULL));
  assert_ok(ctm_bdf2_advance(integrator, 5.0));
  const double decay = 6.0 * (1.0 - cos(wavenumber)) / (2.0 + cos(wavenumber));
  ctm_rescale(SIZE, exp(-5.0 * decay), mode);
  ctm_axpy(SIZE, -1.0, ctm_bdf2_state(integrator), mode);
  /* BDF2's leading error is t h² decay³/3 of the solution. */
  *error = ctm_max_norm(SIZE, mode) / (5.0 * 0.01 * pow(decay, 3) / 3.0 * exp(-5.0 * decay));
  ctm_bdf2_statistics statistics = {.size = sizeof statistics};
  assert_ok(ctm_bdf2_get_statistics(integrator, &statistics));
  ctm_bdf2_destroy(integrator);
  ctm_solver_destroy(solver);
  destroy_ring(&heat);
  return statistics;
}

TEST(all_forms_and_solvers_agree) {
  static const ctm_bdf2_system systems[] = {
      {.rate = heat_rate, .jacobian = heat_jacobian},
      {.rate = heat_rate, .stage_matrix = heat_matrix},
      {.residual = heat_residual, .stage_matrix = heat_matrix},
      {.rate = heat_rate},
      {.residual = heat_residual}};
  double reference = 0.0;
  solve_mode((ctm_bdf2_system){.residual = heat_residual, .prepare = heat_prepare}, MATRIX_FREE,
             &reference);
  for (int k = 0; k < COUNT(systems); k++)
    for (layout how = DENSE; how <= (k < 3 ? CHOLESKY : SPARSE); how++) {
      double error = 0.0;
      const ctm_bdf2_statistics statistics = solve_mode(systems[k], how, &error);
      assert_near(error, 1.0, 0.03);
      if (how != BANDED)
        assert_near(error, reference, 1e-4);
      assert_int_equal(statistics.factorizations, 2);
      assert_true(statistics.iterations <= 2 * 51 + 4);
      const int64_t colours = k < 3 ? -1 : how == DENSE ? SIZE : how == BANDED ? 3 : 4;
      assert_int_equal(statistics.evaluations - statistics.iterations,
                       (k == 4 ? 2 * colours : colours) + 1);
    }
}

/* r = A y − b for a random A with this many diagonals on each side, and zeros on the main one. */
typedef struct algebraic {
  ctm_matrix *matrix;
  double b[SIZE];
} algebraic;

static ctm_reply algebraic_residual(void *data, double t, const double *y, const double *rate,
                                    double *r) {
  (void)t;
  (void)rate;
  const algebraic *system = data;
  assert_ok(ctm_matrix_apply(system->matrix, CTM_PLAIN, y, r));
  ctm_axpy(ctm_matrix_row_count(system->matrix), -1.0, system->b, r);
  return CTM_CONTINUE;
}

static ctm_reply algebraic_matrix(void *data, double t, const double *y, const double *rate,
                                  double shift, ctm_matrix *matrix) {
  (void)t;
  (void)y;
  (void)rate;
  (void)shift;
  const algebraic *system = data;
  for (int64_t row = 0; row < ctm_matrix_row_count(matrix); row++)
    for (int64_t column = 0; column < ctm_matrix_row_count(matrix); column++)
      if (ctm_matrix_entry(system->matrix, row, column) != 0.0)
        assert_ok(
            ctm_matrix_add(matrix, row, column, ctm_matrix_entry(system->matrix, row, column)));
  return CTM_CONTINUE;
}

static algebraic random_band(int size, int below, int above, const double *solution) {
  int64_t *rows = test_indices(size * size);
  int64_t *columns = test_indices(size * size);
  double *values = test_doubles(size * size);
  int count = 0;
  for (int row = 0; row < size; row++)
    for (int column = 0; column < size; column++)
      if (column >= row - below && column <= row + above && column != row) {
        rows[count] = row;
        columns[count++] = column;
      }
  ctm_fill_random(count, size + below, values);
  for (int k = 0; k < count; k++)
    values[k] += (rows[k] ^ 1) == columns[k] ? 2.0 : 0.0;
  algebraic system = {0};
  assert_ok(ctm_matrix_create(context, size, size, count, rows, columns, values, &system.matrix));
  assert_ok(ctm_matrix_apply(system.matrix, CTM_PLAIN, solution, system.b));
  return system;
}

/* A linear system gets one iteration, so the answer is the linear solver's own. */
TEST(the_default_solvers_pivot) {
  static const int shapes[][3] = {{2, 1, 1},  {8, 7, 7},  {60, 59, 59},
                                  {60, 1, 1}, {60, 3, 1}, {60, 2, 5}};
  const ctm_bdf2_system callbacks = {
      .size = sizeof callbacks, .residual = algebraic_residual, .stage_matrix = algebraic_matrix};
  double solution[SIZE];
  ctm_fill_random(SIZE, 1, solution);
  for (int k = 0; k < 2 * COUNT(shapes); k++) {
    const int *shape = shapes[k / 2];
    algebraic system = random_band(shape[0], shape[1], shape[2], solution);
    ctm_bdf2 *integrator = NULL;
    assert_ok(ctm_bdf2_create(context, shape[0], &callbacks, &system, &integrator));
    assert_ok(ctm_bdf2_set_pattern(integrator, k % 2 == 0 ? NULL : system.matrix));
    assert_ok(ctm_bdf2_set_reuse(integrator, CTM_BDF2_LINEAR));
    assert_ok(ctm_bdf2_set_scheme(integrator, CTM_SCHEME_EULER));
    assert_ok(ctm_bdf2_set_fixed_step(integrator, 1.0));
    assert_ok(ctm_bdf2_start(integrator, 0.0, test_doubles(SIZE), NULL));
    assert_ok(ctm_bdf2_step(integrator, 1.0));
    for (int i = 0; i < shape[0]; i++)
      assert_near(ctm_bdf2_state(integrator)[i], solution[i], 1e-12);
    ctm_bdf2_destroy(integrator);
    ctm_matrix_destroy(system.matrix);
  }
}

static ring shared_ring;
static const char *checkpoint;
static bool with_pattern;

static ctm_status use_integrator(ctm_bdf2 *integrator) {
  CTM_TRY(ctm_bdf2_set_mass(integrator, shared_ring.mass));
  CTM_TRY(ctm_bdf2_set_pattern(integrator, with_pattern ? shared_ring.stiffness : NULL));
  CTM_TRY(ctm_bdf2_set_events(integrator, 0, NULL));
  CTM_TRY(ctm_bdf2_start(integrator, 0.0, (double[SIZE]){1.0}, NULL));
  CTM_TRY(ctm_bdf2_step(integrator, 1.0));
  CTM_TRY(ctm_bdf2_save(integrator, 0, NULL, checkpoint));
  return ctm_bdf2_load(integrator, checkpoint, NULL, NULL);
}

static ctm_status whole_life(void) {
  const ctm_bdf2_system system = {.size = sizeof system, .rate = heat_rate};
  ctm_bdf2 *integrator = NULL;
  CTM_TRY(ctm_bdf2_create(context, SIZE, &system, &shared_ring, &integrator));
  const ctm_status status = use_integrator(integrator);
  ctm_bdf2_destroy(integrator);
  return status;
}

TEST(failed_allocations_are_survived) {
  checkpoint = test_path("state");
  for (layout how = DENSE; how <= SPARSE; how++) {
    shared_ring = create_ring(how != BANDED);
    with_pattern = how != DENSE;
    assert_survives_allocation_failures(whole_life);
    destroy_ring(&shared_ring);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(all_forms_and_solvers_agree),
      CASE(the_default_solvers_pivot),
      CASE(failed_allocations_are_survived),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
