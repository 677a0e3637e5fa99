#include "sparse/lagged.h"

#include "core/vector.h"

#include <math.h>
#include <stdlib.h>

enum {
  BASIS = 24,
  MOST_CYCLES = 8
};

/* Rounding in the preconditioner falsifies the recurrence, so no cycle is trusted beyond this. */
static const double CYCLE_REDUCTION = 1e-4;

typedef struct lagged {
  ctm_context *context;
  ctm_arena arena;
  int64_t size;
  ctm_lag *lag;
  const ctm_matrix *matrix;
  bool fresh; /* the factors are this matrix's */
  ctm_transpose transpose;
  double *weights;
  double *basis;
  double *product;
} lagged;

/* The least-squares problem of one cycle, kept triangular by Givens rotations. */
typedef struct projection {
  int count;
  double columns[BASIS][BASIS + 1];
  double cosines[BASIS];
  double sines[BASIS];
  double side[BASIS + 1];
} projection;

static double *basis_vector(const lagged *self, int k) {
  return self->basis + k * self->size;
}

static double measure(const lagged *self, const double *x) {
  return sqrt(ctm_weighted_dot(self->size, self->weights, x, x));
}

static ctm_status renew(lagged *self) {
  ctm_lag *lag = self->lag;
  lag->usable = false;
  const ctm_matrix *matrix = self->matrix;
  if (lag->assemble != NULL)
    CTM_TRY(lag->assemble(lag->data, &matrix));
  CTM_TRY(ctm_solver_factor(lag->factors, matrix));
  for (int64_t row = 0; row < self->size; row++)
    self->weights[row] = fabs(ctm_matrix_entry(matrix, row, row));
  self->fresh = true;
  lag->usable = true;
  lag->solves = 0;
  lag->spent = 0;
  lag->renewals++;
  if (lag->renewed != NULL)
    lag->renewed(lag->data);
  return CTM_OK;
}

static ctm_status analyse(void *data, const ctm_matrix *matrix) {
  lagged *self = data;
  CTM_REQUIRE(self->context, matrix != NULL || self->lag->apply != NULL,
              "solver: the matrix is NULL");
  self->lag->usable = false;
  return CTM_OK;
}

static ctm_status factor(void *data, const ctm_matrix *matrix) {
  lagged *self = data;
  self->matrix = matrix;
  self->fresh = false;
  return self->lag->usable ? CTM_OK : renew(self);
}

static ctm_status multiply(lagged *self, const double *x) {
  if (self->lag->apply != NULL)
    return self->lag->apply(self->lag->data, self->transpose, x, self->product);
  return ctm_matrix_apply(self->matrix, self->transpose, x, self->product);
}

static ctm_status precondition(lagged *self, const double *b, double *x) {
  self->lag->spent++;
  self->lag->iterations++;
  return ctm_solver_solve(self->lag->factors, self->transpose, 1, b, x);
}

static void rotate(double cosine, double sine, double pair[2]) {
  const double first = cosine * pair[0] + sine * pair[1];
  pair[1] = cosine * pair[1] - sine * pair[0];
  pair[0] = first;
}

/* One step of Arnoldi's method. The new vector is left unscaled, since its norm may be zero. */
static ctm_status extend(lagged *self, projection *small, double *norm) {
  const int k = small->count++;
  double *column = small->columns[k];
  double *next = basis_vector(self, k + 1);
  ctm_rescale(self->size, 1.0 / *norm, basis_vector(self, k));
  CTM_TRY(multiply(self, basis_vector(self, k)));
  CTM_TRY(precondition(self, self->product, next));
  for (int j = 0; j <= k; j++) {
    column[j] = ctm_weighted_dot(self->size, self->weights, basis_vector(self, j), next);
    ctm_axpy(self->size, -column[j], basis_vector(self, j), next);
  }
  *norm = column[k + 1] = measure(self, next);
  for (int j = 0; j < k; j++)
    rotate(small->cosines[j], small->sines[j], column + j);
  const double length = hypot(column[k], column[k + 1]);
  if (!(length > 0.0))
    return CTM_FAIL(self->context, CTM_ERROR_SINGULAR, "solver: GMRES met a singular matrix");
  small->cosines[k] = column[k] / length;
  small->sines[k] = column[k + 1] / length;
  rotate(small->cosines[k], small->sines[k], column + k);
  rotate(small->cosines[k], small->sines[k], small->side + k);
  return CTM_OK;
}

/* Adds the cycle's correction, and to the unknowns without weight their preconditioned residual. */
static void correct(lagged *self, const projection *small, double *x) {
  const int count = small->count;
  double y[BASIS + 1] = {0.0};
  double left[BASIS + 1] = {0.0};
  left[count] = small->side[count];
  for (int k = count - 1; k >= 0; k--) {
    y[k] = small->side[k];
    for (int j = k + 1; j < count; j++)
      y[k] -= small->columns[j][k] * y[j];
    y[k] /= small->columns[k][k];
    ctm_axpy(self->size, y[k], basis_vector(self, k), x);
    rotate(small->cosines[k], -small->sines[k], left + k);
  }
  left[count] = count > 0 ? -y[count - 1] : 1.0;
  for (int64_t i = 0; i < self->size; i++)
    for (int k = 0; k <= count && self->weights[i] == 0.0; k++)
      x[i] += left[k] * basis_vector(self, k)[i];
}

/* Improves x until the error is `target`, or, if that is negative, sets the target first. */
static ctm_status run_cycle(lagged *self, const double *b, double *x, double *target, bool *done) {
  CTM_TRY(precondition(self, b, self->basis));
  double norm = measure(self, self->basis);
  if (*target < 0.0)
    *target = self->lag->tolerance * norm;
  const double trusted = CYCLE_REDUCTION * norm;
  const int64_t most = ctm_min(BASIS, self->fresh ? BASIS : ctm_max(self->lag->price, 6));
  projection small = {.side = {norm}};
  while (small.count < most && fabs(small.side[small.count]) > fmax(*target, trusted))
    CTM_TRY(extend(self, &small, &norm));
  correct(self, &small, x);
  *done = fmax(fabs(small.side[small.count]), trusted) <= *target;
  if (!*done && !self->fresh && small.count == most)
    return renew(self);
  return CTM_OK;
}

static ctm_status solve_one(lagged *self, const double *b, double *x) {
  ctm_lag *lag = self->lag;
  if (self->fresh && lag->exact) {
    lag->solves++;
    return precondition(self, b, x);
  }
  const int64_t before = lag->iterations;
  double target = -1.0;
  bool done = false;
  ctm_zero(self->size, x);
  CTM_TRY(run_cycle(self, b, x, &target, &done));
  for (int cycle = 1; cycle < MOST_CYCLES && !done; cycle++) {
    CTM_TRY(multiply(self, x));
    for (int64_t i = 0; i < self->size; i++)
      self->product[i] = b[i] - self->product[i];
    CTM_TRY(run_cycle(self, self->product, x, &target, &done));
  }
  if (!done)
    return CTM_FAIL(self->context, CTM_ERROR_NOT_CONVERGED,
                    "solver: GMRES did not reach %g in %d cycles", lag->tolerance, MOST_CYCLES);
  lag->solves++;
  if (!self->fresh && (lag->iterations - before) * lag->solves > lag->price + lag->spent)
    lag->usable = false;
  return CTM_OK;
}

static ctm_status solve(void *data, ctm_transpose transpose, int64_t count, const double *b,
                        double *x) {
  lagged *self = data;
  self->transpose = transpose;
  for (int64_t k = 0; k < count; k++) {
    if (!self->lag->usable)
      CTM_TRY(renew(self));
    CTM_TRY(solve_one(self, b + k * self->size, x + k * self->size));
  }
  return CTM_OK;
}

static void destroy(void *data) {
  lagged *self = data;
  ctm_arena_release(&self->arena);
  free(self);
}

ctm_status ctm_lagged_solver_create(ctm_context *context, int64_t size, ctm_lag *lag,
                                    ctm_solver **solver) {
  *solver = NULL;
  lagged *self = CTM_NEW(context, lagged);
  if (self == NULL)
    return CTM_NO_MEMORY(context, "a solver");
  *self = (lagged){context, ctm_arena_make(context), .size = size, .lag = lag};
  self->weights = CTM_TAKE(&self->arena, double, size);
  self->product = CTM_TAKE(&self->arena, double, size);
  self->basis = CTM_TAKE(&self->arena, double, (BASIS + 1) * size);
  const ctm_solver_methods methods = {sizeof methods, analyse, factor, solve, destroy};
  ctm_status status = self->arena.status;
  if (status == CTM_OK)
    status = ctm_solver_create_custom(context, size, &methods, self, solver);
  if (status == CTM_OK)
    (*solver)->sets_messages = true;
  else
    destroy(self);
  return status;
}
