/* The pressure loop on a caller's arrays. */
#include "core/vector.h"
#include "support/flows.h"

#include <lapacke.h>

enum {
  MOST = 12
};

typedef struct problem {
  ctm_grid grid;
  int materials;
  int64_t cells;
  double *pressure;
  double *density[MOST];
  double *fraction[MOST];
  double *compressibility[MOST];
  double *velocity[3][MOST];
  double *source[MOST];
  double drag[MOST * MOST];
  double *change;
  double *dilatation;
  double *face_velocity[3][MOST];
  double *face_fraction[3][MOST];
  ctm_pressure_loop_input input;
  ctm_pressure_loop *loop;
} problem;

static double *uniform(int64_t count, double value) {
  double *values = test_doubles(count);
  for (int64_t v = 0; v < count; v++)
    values[v] = value;
  return values;
}

/* Water, air, oil, water, ... in equal parts at rest, with room for ghosts and strides. */
static void open_problem(problem *self, ctm_grid grid, int materials, double drag) {
  const double densities[] = {1000.0, 1.2, 800.0};
  const double compressibilities[] = {5e-10, 7e-6, 1e-9};
  *self = (problem){.grid = grid, .materials = materials, .cells = grid_cells(&grid)};
  const int64_t room = 4 * self->cells;
  self->pressure = uniform(room, 1e5);
  self->change = test_doubles(room);
  self->dilatation = test_doubles(room);
  for (int m = 0; m < materials; m++) {
    self->density[m] = uniform(room, densities[m % 3]);
    self->compressibility[m] = uniform(room, compressibilities[m % 3]);
    self->fraction[m] = uniform(room, 1.0 / materials);
    self->source[m] = test_doubles(room);
    for (int axis = 0; axis < 3; axis++) {
      self->velocity[axis][m] = test_doubles(room);
      self->face_velocity[axis][m] = test_doubles(room);
      self->face_fraction[axis][m] = test_doubles(room);
    }
    for (int n = 0; n < materials; n++)
      self->drag[m * materials + n] = m == n ? 0.0 : drag * (m + n);
  }
  self->input =
      (ctm_pressure_loop_input){.size = sizeof self->input,
                                .time_step = 2e-3,
                                .pressure = self->pressure,
                                .density = (const double *const *)self->density,
                                .fraction = (const double *const *)self->fraction,
                                .compressibility = (const double *const *)self->compressibility,
                                .mass_source = (const double *const *)self->source,
                                .drag = self->drag};
  for (int axis = 0; axis < 3; axis++)
    self->input.velocity[axis] = (const double *const *)self->velocity[axis];
  assert_ok(ctm_pressure_loop_create(context, &grid, materials, &self->loop));
}

static void stir(problem *self, uint64_t seed) {
  for (int64_t cell = 0; cell < self->cells; cell++) {
    double sum = 0.0;
    self->pressure[cell] += 500.0 * ctm_random(&seed);
    for (int m = 0; m < self->materials; m++) {
      self->fraction[m][cell] = pow(10.0, 2.0 * ctm_random(&seed));
      sum += self->fraction[m][cell];
      self->density[m][cell] *= 1.0 + 0.1 * ctm_random(&seed);
      self->source[m][cell] = 1e-5 * ctm_random(&seed) / (double)self->cells;
      for (int axis = 0; axis < 3; axis++)
        self->velocity[axis][m][cell] = ctm_random(&seed);
    }
    for (int m = 0; m < self->materials; m++)
      self->fraction[m][cell] /= sum;
  }
}

static ctm_status solve(problem *self) {
  ctm_pressure_loop_output output = {.size = sizeof output,
                                     .pressure_change = self->change,
                                     .dilatation_change = self->dilatation};
  for (int axis = 0; axis < 3; axis++) {
    output.face_velocity[axis] = self->face_velocity[axis];
    output.face_fraction[axis] = self->face_fraction[axis];
  }
  return ctm_pressure_loop_solve(self->loop, &self->input, &output);
}

static void set_side(const problem *self, int side, ctm_multimat_boundary boundary) {
  boundary.size = sizeof boundary;
  assert_ok(ctm_pressure_loop_set_boundary(self->loop, side / 2, side % 2, &boundary));
}

static double passes(const problem *self) {
  ctm_pressure_loop_statistics statistics = {.size = sizeof statistics};
  assert_ok(ctm_pressure_loop_get_statistics(self->loop, &statistics));
  return (double)statistics.passes;
}

TEST(the_matrix_is_the_difference_jacobian) {
  problem self;
  open_problem(&self, unit_grid(5, 4, 3), 3, 1e10);
  stir(&self, 1);
  self.input.gravity[2] = -9.81;
  set_side(&self, 0, (ctm_multimat_boundary){.kind = CTM_MULTIMAT_PERIODIC});
  set_side(&self, 1, (ctm_multimat_boundary){.kind = CTM_MULTIMAT_PERIODIC});
  set_side(&self, 2, (ctm_multimat_boundary){.kind = CTM_MULTIMAT_INFLOW, .velocity = {0, 1, 0}});
  set_side(&self, 3, (ctm_multimat_boundary){.kind = CTM_MULTIMAT_OUTFLOW});
  set_side(&self, 5, (ctm_multimat_boundary){.kind = CTM_MULTIMAT_PRESSURE, .pressure = 1e5});
  assert_ok(solve(&self));
  assert_within(passes(&self), 1.0, 3.0);
  double *base = test_doubles(self.cells);
  double *moved = test_doubles(self.cells);
  ctm_matrix *matrix = NULL;
  assert_ok(ctm_pressure_loop_linearize(self.loop, self.change, base, &matrix));
  assert_within(ctm_max_norm(self.cells, base), 0.0, 1e-9 / (double)self.cells);
  for (int64_t column = 0; column < self.cells; column++) {
    self.change[column] += 1e4;
    assert_ok(ctm_pressure_loop_linearize(self.loop, self.change, moved, NULL));
    self.change[column] -= 1e4;
    for (int64_t row = 0; row < self.cells; row++)
      assert_near((base[row] - moved[row]) / 1e4, ctm_matrix_entry(matrix, row, column),
                  1e-11 * ctm_matrix_entry(matrix, column, column));
  }
  ctm_matrix_destroy(matrix);
  ctm_pressure_loop_destroy(self.loop);
}

/* The velocities on an inner face of a line of cells, from the method's equations and LAPACK. */
static void check_face(const problem *self, int64_t face) {
  const int count = self->materials;
  const double dt = self->input.time_step;
  const double gradient = (double)self->cells * (self->pressure[face] + self->change[face] -
                                                 self->pressure[face - 1] - self->change[face - 1]);
  double matrix[MOST * MOST] = {0.0};
  double velocity[MOST];
  int pivots[MOST];
  for (int m = 0; m < count; m++) {
    const double left = self->fraction[m][face - 1] * self->density[m][face - 1];
    const double right = self->fraction[m][face] * self->density[m][face];
    const double volume = 2.0 / (self->density[m][face - 1] + self->density[m][face]);
    const double *u = self->velocity[0][m] + face;
    velocity[m] = (left * u[-1] + right * u[0]) / (left + right) - dt * volume * gradient +
                  dt * self->input.gravity[0];
    matrix[m * count + m] = 1.0;
    for (int n = 0; n < count; n++) {
      const double beta = dt * volume * self->drag[m * count + n] * 0.5 *
                          (self->fraction[n][face - 1] + self->fraction[n][face]);
      matrix[m * count + m] += beta;
      matrix[m * count + n] -= beta;
    }
  }
  assert_int_equal(LAPACKE_dgesv(LAPACK_ROW_MAJOR, count, 1, matrix, count, pivots, velocity, 1),
                   0);
  for (int m = 0; m < count; m++) {
    assert_near(self->face_velocity[0][m][face], velocity[m], 1e-10);
    assert_true(self->face_fraction[0][m][face] == self->fraction[m][face - (velocity[m] > 0.0)]);
  }
}

static void check_balance(const problem *self, int64_t cell) {
  const double n = (double)self->cells;
  double softness = 0.0;
  double added = 0.0;
  double outflow = 0.0;
  for (int m = 0; m < self->materials; m++) {
    const double *u = self->face_velocity[0][m] + cell;
    const double *fraction = self->face_fraction[0][m] + cell;
    softness += self->fraction[m][cell] * self->compressibility[m][cell];
    added += n * self->source[m][cell] / self->density[m][cell];
    outflow += n * self->input.time_step * (fraction[1] * u[1] - fraction[0] * u[0]);
  }
  assert_near(softness * self->change[cell], added - outflow, 1e-12);
  assert_near(softness * self->dilatation[cell], -outflow, 1e-12);
}

TEST(the_results_satisfy_the_equations_for_any_number_of_materials) {
  const int counts[] = {1, 2, 3, MOST};
  for (int trial = 0; trial < 3 * COUNT(counts); trial++) {
    problem self;
    open_problem(&self, unit_grid(30, 0, 0), counts[trial / 3], trial % 3 * 1e4);
    stir(&self, (uint64_t)trial);
    self.input.gravity[0] = 5.0;
    assert_ok(ctm_pressure_loop_set_order(self.loop, 1));
    assert_ok(ctm_pressure_loop_set_tolerance(self.loop, 1e-12, 20));
    assert_ok(solve(&self));
    for (int64_t cell = 0; cell < self.cells; cell++) {
      if (cell > 0)
        check_face(&self, cell);
      check_balance(&self, cell);
    }
    assert_true(self.face_velocity[0][0][0] == 0.0 && self.face_velocity[0][0][30] == 0.0);
    ctm_pressure_loop_destroy(self.loop);
  }
}

/* It starts from rest, so p = p_out + ρ (u/Δt - g) (distance to the outlet). */
TEST(an_incompressible_pipe_takes_up_its_inflow) {
  problem self;
  open_problem(&self, unit_grid(3, 10, 0), 1, 0.0);
  ctm_zero(self.cells, self.compressibility[0]);
  self.input.gravity[1] = -9.81;
  set_side(&self, 2, (ctm_multimat_boundary){.kind = CTM_MULTIMAT_INFLOW, .velocity = {0, 0.1}});
  assert_fails(solve(&self), CTM_ERROR_NOT_CONVERGED, "out of balance");
  assert_true(ctm_max_norm(self.cells, self.change) == 0.0);
  set_side(&self, 3, (ctm_multimat_boundary){.kind = CTM_MULTIMAT_PRESSURE, .pressure = 1.2e5});
  assert_ok(solve(&self));
  for (int64_t j = 0; j < 10; j++) {
    assert_near(self.change[3 * j], 2e4 + 1000.0 * (50.0 + 9.81) * (0.95 - 0.1 * (double)j), 1e-2);
    assert_near(self.face_velocity[1][0][3 * j + 4], 0.1, 1e-7);
  }
  ctm_pressure_loop_destroy(self.loop);
}

TEST(open_sides_carry_the_weight_of_the_surroundings) {
  problem self;
  open_problem(&self, unit_grid(6, 8, 0), 1, 0.0);
  self.input.gravity[1] = -9.81;
  for (int side = 0; side < 4; side++)
    set_side(
        &self, side,
        (ctm_multimat_boundary){.kind = CTM_MULTIMAT_PRESSURE, .pressure = 1e5, .density = 1e3});
  assert_ok(solve(&self));
  assert_within(ctm_max_norm(56, self.face_velocity[0][0]), 0.0, 1e-3);
  for (int64_t cell = 0; cell < self.cells; cell++)
    self.pressure[cell] = 1e5 + 9810.0 * (7.5 - floor((double)cell / 6.0)) / 8.0;
  assert_ok(solve(&self));
  assert_within(ctm_max_norm(56, self.face_velocity[0][0]), 0.0, 1e-13);
  assert_within(ctm_max_norm(54, self.face_velocity[1][0]), 0.0, 1e-13);
  ctm_pressure_loop_destroy(self.loop);
}

/* The same arrays, read with y fastest and reversed, describe the mirrored and transposed flow. */
TEST(layouts_are_followed) {
  problem plain;
  problem turned;
  open_problem(&plain, unit_grid(7, 5, 0), 2, 1e6);
  open_problem(&turned, unit_grid(5, 7, 0), 2, 1e6);
  stir(&plain, 2);
  stir(&turned, 2);
  for (int m = 0; m < 2; m++)
    ctm_rescale(35, -1.0, turned.velocity[0][m]);
  turned.input.velocity[0] = (const double *const *)turned.velocity[1];
  turned.input.velocity[1] = (const double *const *)turned.velocity[0];
  assert_fails(
      ctm_pressure_loop_set_layout(turned.loop, CTM_STENCIL_Y_FACES, 6, (int64_t[]){7, -1}),
      CTM_ERROR_ARGUMENT, "overlap");
  assert_ok(ctm_pressure_loop_set_layout(turned.loop, CTM_STENCIL_CELLS, 6, (int64_t[]){7, -1}));
  assert_ok(ctm_pressure_loop_set_layout(turned.loop, CTM_STENCIL_Y_FACES, 7, (int64_t[]){8, -1}));
  assert_ok(solve(&plain));
  assert_ok(solve(&turned));
  for (int64_t entry = 0; entry < 40; entry++) {
    assert_near(turned.change[entry], plain.change[entry], 1e-2);
    assert_near(turned.face_velocity[1][1][entry], -plain.face_velocity[0][1][entry], 1e-6);
  }
  ctm_pressure_loop_destroy(plain.loop);
  ctm_pressure_loop_destroy(turned.loop);
}

TEST(bad_input_names_its_cell_and_material) {
  problem self;
  open_problem(&self, unit_grid(4, 3, 0), 2, 1e6);
  assert_fails(ctm_pressure_loop_linearize(self.loop, self.change, NULL, NULL), CTM_ERROR_STATE,
               "solve before");
  self.fraction[1][9] = 0.6;
  assert_fails(solve(&self), CTM_ERROR_INCONSISTENT, "cell (1, 2), material 1: the fractions");
  self.density[0][6] = -1.0;
  assert_fails(solve(&self), CTM_ERROR_ARGUMENT, "cell (2, 1), material 0: the density");
  self.velocity[1][1][3] = NAN;
  assert_fails(solve(&self), CTM_ERROR_NOT_FINITE, "cell (3, 0), material 1: the velocity");
  set_side(&self, 3, (ctm_multimat_boundary){.kind = CTM_MULTIMAT_PERIODIC});
  assert_fails(solve(&self), CTM_ERROR_ARGUMENT, "y axis is periodic at one end");
  ctm_pressure_loop_destroy(self.loop);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(the_matrix_is_the_difference_jacobian),
      CASE(the_results_satisfy_the_equations_for_any_number_of_materials),
      CASE(an_incompressible_pipe_takes_up_its_inflow),
      CASE(open_sides_carry_the_weight_of_the_surroundings),
      CASE(layouts_are_followed),
      CASE(bad_input_names_its_cell_and_material),
  };
  return cmocka_run_group_tests_name("pressure loop", tests, NULL, NULL);
}
