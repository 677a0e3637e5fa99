/* ARPACK on the operator (A - σB)⁻¹ B, whose largest eigenvalues θ give μ = σ + 1/θ. The infinite
 * eigenvalues of a singular B become θ = 0, out of the way. */
#include "sparse/eigen.h"

#include "core/threads.h"
#include "core/vector.h"

#include <arpack.h>
#include <pthread.h>

enum {
  MAX_RESTARTS = 500,
  SPARE_VECTORS = 12
};

/* ARPACK keeps its state in static variables between calls. */
static pthread_mutex_t arpack_lock = PTHREAD_MUTEX_INITIALIZER;

typedef struct arnoldi {
  const ctm_pencil *pencil;
  ctm_context *context;
  bool symmetric;
  double tolerance;
  a_int size;
  a_int wanted;
  a_int basis_size;
  a_int request;
  a_int info;
  a_int settings[11];
  a_int pointers[14];
  a_int small_size;
  a_int *select;
  double *residual;
  double *basis;
  double *exchange;
  double *small;
  double *product;
  double *values; /* real parts, imaginary parts, and work space */
} arnoldi;

static ctm_status apply_b(const arnoldi *self, const double *x, double *y) {
  if (self->pencil->b != NULL)
    return ctm_matrix_apply(self->pencil->b, self->pencil->transpose, x, y);
  ctm_copy(self->size, x, y);
  return CTM_OK;
}

/* x may be y. */
static ctm_status apply_operator(const arnoldi *self, const double *x, double *y) {
  CTM_TRY(apply_b(self, x, self->product));
  return ctm_solver_solve(self->pencil->shifted, self->pencil->transpose, 1, self->product, y);
}

static void advance(arnoldi *self) {
  const ctm_thread_settings saved = ctm_serial_begin();
  (self->symmetric ? dsaupd_c : dnaupd_c)(
      &self->request, self->symmetric ? "G" : "I", self->size, "LM", self->wanted, self->tolerance,
      self->residual, self->basis_size, self->basis, self->size, self->settings, self->pointers,
      self->exchange, self->small, self->small_size, &self->info);
  ctm_serial_end(saved);
}

static ctm_status check_info(const arnoldi *self) {
  if (self->info == 0)
    return CTM_OK;
  if (self->info == 1 || self->info == 3)
    return CTM_FAIL(self->context, CTM_ERROR_NOT_CONVERGED,
                    "eigen: %d of %d eigenvalues converged in %d restarts; move the shift nearer "
                    "or ask for more",
                    (int)self->settings[4], (int)self->wanted, (int)self->settings[2]);
  return CTM_FAIL(self->context, CTM_ERROR_BACKEND, "eigen: ARPACK failed with status %d",
                  (int)self->info);
}

static ctm_status iterate(arnoldi *self) {
  self->info = 1; /* start from `residual` */
  self->settings[0] = 1;
  self->settings[2] = MAX_RESTARTS;
  self->settings[6] = self->symmetric ? 3 : 1;
  for (advance(self); self->request != 99; advance(self)) {
    const double *x = self->exchange + self->pointers[0] - 1;
    double *y = self->exchange + self->pointers[1] - 1;
    if (self->request == 2)
      CTM_TRY(apply_b(self, x, y));
    else if (self->request == 1 && self->symmetric) /* it has B x already */
      CTM_TRY(ctm_solver_solve(self->pencil->shifted, CTM_PLAIN, 1,
                               self->exchange + self->pointers[2] - 1, y));
    else
      CTM_TRY(apply_operator(self, x, y));
  }
  return check_info(self);
}

static ctm_status extract(arnoldi *self, double *vectors) {
  const ctm_thread_settings saved = ctm_serial_begin();
  if (self->symmetric)
    dseupd_c(1, "A", self->select, self->values, vectors, self->size, self->pencil->shift, "G",
             self->size, "LM", self->wanted, self->tolerance, self->residual, self->basis_size,
             self->basis, self->size, self->settings, self->pointers, self->exchange, self->small,
             self->small_size, &self->info);
  else
    dneupd_c(1, "A", self->select, self->values, self->values + self->basis_size, vectors,
             self->size, 0.0, 0.0, self->values + 2 * self->basis_size, "I", self->size, "LM",
             self->wanted, self->tolerance, self->residual, self->basis_size, self->basis,
             self->size, self->settings, self->pointers, self->exchange, self->small,
             self->small_size, &self->info);
  ctm_serial_end(saved);
  return check_info(self);
}

static ctm_status collect_symmetric(const arnoldi *self, ctm_eigenpairs *found) {
  found->count = ctm_min(self->settings[4], self->wanted);
  for (int64_t i = 0; i < found->count; i++) {
    found->pairs[i] = (ctm_eigenpair){.real = self->values[i], .column = i};
    /* The B-norm does not see what a vector has in B's null space; the operator restores it. */
    double *vector = found->vectors + i * self->size;
    if (self->pencil->b != NULL)
      CTM_TRY(apply_operator(self, vector, vector));
  }
  return CTM_OK;
}

static void collect_general(const arnoldi *self, ctm_eigenpairs *found) {
  const int64_t converged = ctm_min(self->settings[4], self->wanted + 1);
  int64_t i = 0;
  while (i < converged) {
    const double real = self->values[i];
    const double imaginary = self->values[self->basis_size + i];
    const double square = real * real + imaginary * imaginary;
    if (imaginary != 0.0 && i + 1 == converged)
      break;
    ctm_eigenpair pair = {.real = self->pencil->shift + real / square, .column = i};
    if (imaginary != 0.0) {
      /* The columns belong to the θ above the axis, whose μ is below it. */
      ctm_rescale(self->size, -1.0, found->vectors + (i + 1) * self->size);
      pair.imaginary = imaginary / square;
      found->pairs[i++] = pair;
      pair.imaginary = -pair.imaginary;
    }
    found->pairs[i++] = pair;
  }
  found->count = i;
}

static ctm_status run(arnoldi *self, ctm_arena *scratch, ctm_eigenpairs *found) {
  const int64_t n = self->size;
  self->select = CTM_TAKE(scratch, a_int, self->basis_size);
  self->residual = CTM_TAKE(scratch, double, n);
  self->basis = CTM_TAKE(scratch, double, n * self->basis_size);
  self->exchange = CTM_TAKE(scratch, double, 3 * n);
  self->small = CTM_TAKE(scratch, double, self->small_size);
  self->product = CTM_TAKE(scratch, double, n);
  self->values = CTM_TAKE(scratch, double, 5 * self->basis_size);
  CTM_TRY(scratch->status);
  found->pairs = CTM_TAKE(&found->arena, ctm_eigenpair, self->wanted + 1);
  found->vectors = CTM_TAKE(&found->arena, double, n *(self->wanted + 2));
  CTM_TRY(found->arena.status);

  /* ARPACK applies the operator once more, and two applications leave the infinite eigenvalues
   * of a saddle point behind. */
  ctm_fill_random(n, 2, self->residual);
  if (self->pencil->b != NULL)
    CTM_TRY(apply_operator(self, self->residual, self->residual));
  if (ctm_max_norm(n, self->residual) == 0.0)
    return CTM_OK;

  pthread_mutex_lock(&arpack_lock);
  ctm_status status = iterate(self);
  if (status == CTM_OK)
    status = extract(self, found->vectors);
  pthread_mutex_unlock(&arpack_lock);
  CTM_TRY(status);
  if (self->symmetric)
    return collect_symmetric(self, found);
  collect_general(self, found);
  return CTM_OK;
}

ctm_status ctm_eigen_arpack(const ctm_eigen *eigen, const ctm_pencil *pencil, int64_t wanted,
                            ctm_eigenpairs *found) {
  const int64_t basis_size = ctm_min(found->size, 2 * wanted + SPARE_VECTORS);
  CTM_REQUIRE(eigen->context, found->size <= INT32_MAX / basis_size && basis_size < 20000,
              "eigen: a basis of %g vectors of %g unknowns is beyond ARPACK's 32-bit indices",
              (double)basis_size, (double)found->size);
  arnoldi self = {.pencil = pencil,
                  .context = eigen->context,
                  .symmetric = eigen->kind == CTM_EIGEN_SYMMETRIC,
                  .tolerance = eigen->tolerance,
                  .size = (a_int)found->size,
                  .wanted = (a_int)wanted,
                  .basis_size = (a_int)basis_size,
                  .small_size = (a_int)(3 * basis_size * (basis_size + 3))};
  ctm_arena scratch = ctm_arena_make(eigen->context);
  const ctm_status status = run(&self, &scratch, found);
  ctm_arena_release(&scratch);
  return status;
}
