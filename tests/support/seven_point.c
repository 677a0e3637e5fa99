#include "core/vector.h"

#include "support/seven_point.h"

seven_point seven_point_make(int64_t nx, int64_t ny, int64_t nz) {
  seven_point system = {.dimension = 1 + (ny > 0) + (nz > 0),
                        .n = {nx, ctm_max(ny, 1), ctm_max(nz, 1)}};
  system.cells = system.n[0] * system.n[1] * system.n[2];
  for (int axis = 0; axis < system.dimension; axis++) {
    system.faces[axis] = test_doubles(seven_point_face_count(&system, axis));
    for (int64_t f = 0; f < seven_point_face_count(&system, axis); f++)
      system.faces[axis][f] = 1.0;
  }
  system.diagonal = test_doubles(system.cells);
  system.mask = (uint8_t *)test_doubles(system.cells / 8 + 1);
  system.b = test_doubles(system.cells);
  system.x = test_doubles(system.cells);
  ctm_fill_random(system.cells, 42, system.b);
  return system;
}

void seven_point_position(const seven_point *system, int64_t cell, int64_t at[3]) {
  for (int axis = 0; axis < 3; axis++) {
    at[axis] = cell % system->n[axis];
    cell /= system->n[axis];
  }
}

int64_t seven_point_face(const seven_point *system, int axis, const int64_t at[3]) {
  return at[0] + (system->n[0] + (axis == 0)) * (at[1] + (system->n[1] + (axis == 1)) * at[2]);
}

int64_t seven_point_face_count(const seven_point *system, int axis) {
  return system->cells / system->n[axis] * (system->n[axis] + 1);
}

void seven_point_set_periodic(seven_point *system, int axis) {
  system->boundary[axis][0] = CTM_STENCIL_PERIODIC;
  system->boundary[axis][1] = CTM_STENCIL_PERIODIC;
}

/* The cell across a side, or -1, and the index of the face between them. */
static int64_t cross(const seven_point *system, int64_t cell, int axis, int side, int64_t *face) {
  const int64_t *n = system->n;
  const bool periodic = system->boundary[axis][side] == CTM_STENCIL_PERIODIC;
  int64_t at[3];
  seven_point_position(system, cell, at);
  const int64_t beyond = at[axis] + 2 * side - 1;
  at[axis] = periodic ? (at[axis] + side) % n[axis] : at[axis] + side;
  *face = seven_point_face(system, axis, at);
  if (!periodic && (beyond < 0 || beyond == n[axis]))
    return -1;
  at[axis] = (beyond + n[axis]) % n[axis];
  return at[0] + n[0] * (at[1] + n[1] * at[2]);
}

double bubble_density(const double *point, double ratio) {
  return hypot(hypot(point[0] - 0.5, point[1] - 0.45), point[2] - 0.55) < sqrt(0.06) ? 1.0 : ratio;
}

void seven_point_set_density(seven_point *system, double (*density)(const double *, double),
                             double ratio) {
  double *values = system->x;
  for (int64_t cell = 0; cell < system->cells; cell++) {
    int64_t at[3];
    double point[3];
    seven_point_position(system, cell, at);
    for (int axis = 0; axis < 3; axis++)
      point[axis] = ((double)at[axis] + 0.5) / (double)system->n[axis];
    values[cell] = density(point, ratio);
  }
  for (int64_t cell = 0; cell < system->cells; cell++)
    for (int side = 0; side < 2 * system->dimension; side++) {
      int64_t face = 0;
      const int64_t other = cross(system, cell, side / 2, side % 2, &face);
      system->faces[side / 2][face] = 2.0 / (values[cell] + values[other >= 0 ? other : cell]);
    }
  ctm_zero(system->cells, values);
}

void seven_point_centre(const seven_point *system, double *values) {
  long double sum = 0.0L;
  int64_t count = 0;
  for (int64_t cell = 0; cell < system->cells; cell++) {
    sum += system->mask[cell] ? 0.0 : values[cell];
    count += !system->mask[cell];
  }
  for (int64_t cell = 0; cell < system->cells; cell++)
    values[cell] -= (double)(sum / (long double)count);
}

ctm_status seven_point_load(const seven_point *system, ctm_stencil *stencil) {
  for (int axis = 0; axis < system->dimension; axis++)
    assert_ok(ctm_stencil_set_boundary(stencil, axis, system->boundary[axis][0],
                                       system->boundary[axis][1]));
  assert_ok(ctm_stencil_set_mask(stencil, system->mask));
  return ctm_stencil_set_coefficients(stencil, system->faces[0], system->faces[1], system->faces[2],
                                      system->diagonal);
}

ctm_stencil *seven_point_stencil(const seven_point *system) {
  ctm_stencil *stencil = NULL;
  assert_ok(ctm_stencil_create(context, system->dimension, system->n, &stencil));
  assert_ok(seven_point_load(system, stencil));
  return stencil;
}

static double apply_row(const seven_point *system, const double *x, int64_t cell) {
  double sum = system->diagonal[cell] * x[cell];
  for (int side = 0; side < 2 * system->dimension; side++) {
    int64_t face = 0;
    const int64_t other = cross(system, cell, side / 2, side % 2, &face);
    if (other >= 0 && !system->mask[other])
      sum += system->faces[side / 2][face] * (x[cell] - x[other]);
    else if (other < 0 && system->boundary[side / 2][side % 2] == CTM_STENCIL_PRESSURE)
      sum += 2.0 * system->faces[side / 2][face] * x[cell];
  }
  return sum;
}

void seven_point_apply(const seven_point *system, const double *x, double *y) {
  for (int64_t cell = 0; cell < system->cells; cell++)
    y[cell] = system->mask[cell] ? 0.0 : apply_row(system, x, cell);
}

double seven_point_residual(const seven_point *system) {
  long double residual = 0.0L;
  long double right_side = 0.0L;
  for (int64_t cell = 0; cell < system->cells; cell++) {
    if (system->mask[cell])
      continue;
    const long double difference = system->b[cell] - apply_row(system, system->x, cell);
    residual += difference * difference;
    right_side += (long double)system->b[cell] * system->b[cell];
  }
  return residual == 0.0L ? 0.0 : (double)sqrtl(residual / right_side);
}

ctm_stencil_statistics stencil_statistics(const ctm_stencil *stencil) {
  ctm_stencil_statistics statistics = {.size = sizeof statistics};
  assert_ok(ctm_stencil_get_statistics(stencil, &statistics));
  return statistics;
}

int64_t seven_point_solve(const seven_point *system) {
  ctm_stencil *stencil = seven_point_stencil(system);
  assert_ok(ctm_stencil_solve(stencil, system->b, NULL, system->x));
  const ctm_stencil_statistics statistics = stencil_statistics(stencil);
  ctm_stencil_destroy(stencil);
  const double residual = seven_point_residual(system);
  assert_within(residual, 0.0, 1e-8);
  assert_near(statistics.relative_residual, residual, 1e-12);
  return statistics.iterations;
}
