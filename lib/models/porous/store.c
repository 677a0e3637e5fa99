/* Saving and loading a porous body's state. */
#include "models/porous/body.h"

#include "bdf2/integrator.h"
#include "core/vector.h"

#include <math.h>
#include <stdlib.h>

static const char *const kind = "porous";
static const int version = 1;

/* A weighted sum tells arrays apart, and yet forgives another machine's rounding. */
static void expect_alike(ctm_checkpoint *file, int64_t count, int64_t stride, const double *values,
                         const char *what) {
  uint64_t seed = 1;
  double sum = 0.0;
  double size = 0.0;
  for (int64_t i = 0; i < count; i++) {
    sum += ctm_random(&seed) * values[i * stride];
    size += fabs(values[i * stride]);
  }
  double stored = sum;
  ctm_transfer_real(file, &stored);
  if (file->status == CTM_OK && !(fabs(stored - sum) <= 1e-12 * size))
    file->status = CTM_FAIL(file->context, CTM_ERROR_INCONSISTENT, "porous: %s was saved with %s",
                            file->path, what);
}

static void expect_problem(ctm_checkpoint *file, const ctm_porous *body) {
  const ctm_space *space = body->space;
  const ctm_mesh *mesh = space->mesh;
  ctm_transfer_expected(file, body->size, "the number of unknowns");
  ctm_transfer_expected(file, body->model.skeleton, "the kind of skeleton");
  ctm_transfer_expected(file, body->model.inertia, "the kind of inertia");
  ctm_transfer_expected(file, body->model.undrained != 0, "whether the body is undrained");
  expect_alike(file, 3, 1, body->model.gravity, "another gravity");
  expect_alike(file, mesh->node_count * mesh->dimension, 1, mesh->coordinates, "another mesh");
  const double *constants = body->constants[0];
  for (int k = 0; k < CTM_POROUS_CONSTANTS; k++)
    expect_alike(file, mesh->cell_count, CTM_POROUS_CONSTANTS, constants + k, "another material");
  for (int64_t i = 0; i < space->size; i++)
    body->guess[i] = space->held[i] + 2.0 * (space->guided_of[i] != 0);
  expect_alike(file, space->size, 1, body->guess, "other kinds of faces");
}

/* Copies `values`, or with NULL only makes room. */
static ctm_status replace_notes(ctm_porous *body, int64_t count, const double *values) {
  double *notes = ctm_allocate(body->context, count, sizeof *notes);
  if (notes == NULL)
    return CTM_NO_MEMORY(body->context, "a checkpoint's notes");
  if (values != NULL)
    ctm_copy(count, values, notes);
  free(body->notes);
  body->notes = notes;
  body->note_count = count;
  return CTM_OK;
}

static void transfer(ctm_checkpoint *file, void *data) {
  ctm_porous *body = data;
  expect_problem(file, body);
  int64_t count = body->note_count;
  ctm_transfer_length(file, &count, "notes");
  if (file->loading && file->status == CTM_OK)
    file->status = replace_notes(body, count, NULL);
  ctm_transfer_reals(file, count, body->notes);
  ctm_transfer_real(file, &body->time);
  ctm_transfer_reals(file, body->size, body->state);
  ctm_transfer_reals(file, 2, body->largest);
  ctm_transfer_real(file, &body->plate.stiffness);
  ctm_transfer_count(file, &body->restarts, CTM_POROUS_RESTARTS, "the damped steps to come");
  ctm_transfer_flag(file, &body->started);
  if (body->started)
    ctm_bdf2_transfer(file, body->integrator);
}

ctm_status ctm_porous_save(ctm_porous *body, const char *path, int64_t count, const double *notes) {
  CTM_TRY(ctm_porous_prepare(body));
  CTM_REQUIRE(body->context, count == 0 || (count > 0 && notes != NULL),
              "porous: the notes are NULL, or their count is negative");
  CTM_TRY(replace_notes(body, count, notes));
  return ctm_checkpoint_save(body->context, path, kind, version, transfer, body);
}

ctm_status ctm_porous_load(ctm_porous *body, const char *path, int64_t *count,
                           const double **notes) {
  CTM_TRY(ctm_porous_prepare(body));
  CTM_TRY(ctm_checkpoint_load(body->context, path, kind, version, transfer, body));
  if (count != NULL)
    *count = body->note_count;
  if (notes != NULL)
    *notes = body->notes;
  return CTM_OK;
}
