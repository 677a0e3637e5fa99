/* The caller's own model: a tape run at the quadrature points, with one lane for each. */
#include <continuum/pointwise.h>

#include "anm/tape.h"
#include "core/vector.h"
#include "fem/form.h"

#include <inttypes.h>
#include <stdlib.h>

typedef struct taped_physics {
  ctm_program program;
  int slots;
  int coupling_count;
  ctm_coupling *couplings; /* by slot */
} taped_physics;

/* Runs one order. The slots are zero if NULL, and the coordinates count only at order 0. */
static const double *run(const taped_physics *self, const ctm_points *points,
                         const ctm_history *history, int order, const double *slots,
                         const double *parameters) {
  const ctm_term *unknowns = self->program.terms[0];
  double *inputs = ctm_history_at(history, &self->program, unknowns, order);
  ctm_zero(unknowns->length * points->count, inputs);
  if (slots != NULL)
    ctm_copy(self->slots * points->count, slots, inputs);
  if (order == 0)
    ctm_copy((unknowns->length - self->slots) * points->count, points->x,
             inputs + self->slots * points->count);
  ctm_program_run(&self->program, history, order, parameters);
  return ctm_history_at(history, &self->program, self->program.result, order);
}

static ctm_history in_work_space(const taped_physics *self, const ctm_points *points) {
  return (ctm_history){points->work, self->program.level_size * points->count, points->count};
}

static ctm_reply flux(void *data, const ctm_points *points, double *output) {
  const taped_physics *self = data;
  const ctm_history history = in_work_space(self, points);
  ctm_copy(self->slots * points->count,
           run(self, points, &history, 0, points->slots, points->parameters), output);
  return CTM_CONTINUE;
}

/* Each column is order 1 along one slot. */
static ctm_reply derivative(void *data, const ctm_points *points, double *output) {
  const taped_physics *self = data;
  const int64_t n = points->count;
  const ctm_history history = in_work_space(self, points);
  const double fixed[CTM_MAX_PARAMETERS] = {0.0};
  double *direction = points->work + 2 * history.stride;
  const double *column = run(self, points, &history, 0, points->slots, points->parameters);
  for (int k = 0; k < self->coupling_count; k++) {
    const ctm_coupling coupling = self->couplings[k];
    if (k == 0 || coupling.slot != self->couplings[k - 1].slot) {
      for (int64_t i = 0; i < self->slots * n; i++)
        direction[i] = i / n == coupling.slot;
      column = run(self, points, &history, 1, direction, fixed);
    }
    ctm_copy(n, column + coupling.flux * n, output + k * n);
  }
  return CTM_CONTINUE;
}

static ctm_reply series(void *data, const ctm_points *points, double *output) {
  const taped_physics *self = data;
  const int order = points->order;
  const ctm_history history = {points->history, points->history_stride, points->count};
  const double *parameters = points->parameters + (order - 1) * points->parameter_count;
  run(self, points, &history, order - 1, points->slots, parameters);
  ctm_copy(self->slots * points->count,
           run(self, points, &history, order, NULL, parameters + points->parameter_count), output);
  return CTM_CONTINUE;
}

static void release(void *data) {
  taped_physics *self = data;
  ctm_program_clear(&self->program);
  free(self);
}

/* Joins by halves, so that the copies add up to count log count. */
static ctm_term *join_all(ctm_tape *tape, int count, ctm_term *const *fluxes) {
  if (count == 1)
    return *fluxes != NULL ? *fluxes : ctm_tape_number(tape, 0.0);
  ctm_term *front = join_all(tape, count / 2, fluxes);
  return ctm_join(front, join_all(tape, count - count / 2, fluxes + count / 2));
}

static ctm_status compile(taped_physics *self, ctm_tape *tape, ctm_term *const *fluxes) {
  for (int s = 0; s < self->slots; s++)
    CTM_REQUIRE(tape->context,
                fluxes[s] == NULL || (fluxes[s]->length == 1 && fluxes[s]->tape == tape),
                "form: flux %d must be a term of length 1 on this tape", s);
  const ctm_term *result = join_all(tape, self->slots, fluxes);
  CTM_TRY(ctm_tape_status(tape));
  CTM_TRY(ctm_program_init(&self->program, result));
  CTM_TRY(ctm_program_find_patterns(&self->program));
  const ctm_matrix *pattern = self->program.jacobians[result->index];
  CTM_REQUIRE(tape->context, pattern != NULL, "form: no flux depends on the unknowns");
  self->couplings = CTM_TAKE(&self->program.arena, ctm_coupling, ctm_matrix_entries(pattern));
  CTM_TRY(self->program.arena.status);
  for (int slot = 0; slot < self->slots; slot++)
    for (int row = 0; row < self->slots; row++)
      if (ctm_matrix_find(pattern, row, slot) >= 0)
        self->couplings[self->coupling_count++] = (ctm_coupling){row, slot};
  return CTM_OK;
}

static ctm_status make_form(taped_physics *self, ctm_space *space, const double *mass,
                            ctm_form **form) {
  const ctm_physics physics = {.size = sizeof physics,
                               .flux = flux,
                               .derivative = derivative,
                               .coupling_count = self->coupling_count,
                               .couplings = self->couplings,
                               .series = series,
                               .history_size = (int)self->program.level_size,
                               .work_size = 2 * (int)self->program.level_size + self->slots,
                               .mass = mass};
  CTM_TRY(ctm_form_create(space, &physics, self, form));
  return ctm_tape_give_parameters(self->program.result->tape, (*form)->problem);
}

ctm_status ctm_form_create_taylor(ctm_space *space, ctm_tape *tape, ctm_term *const *fluxes,
                                  const double *mass, ctm_form **form) {
  CTM_REQUIRE_HANDLE(space);
  ctm_context *context = space->context;
  CTM_REQUIRE(context, form != NULL, "form: the result's address is NULL");
  *form = NULL;
  CTM_REQUIRE(context, tape != NULL && fluxes != NULL, "form: the tape or the fluxes are NULL");
  CTM_TRY(ctm_tape_status(tape));
  const int slots = ctm_space_slot_count(space);
  const int64_t inputs = tape->unknowns->length;
  CTM_REQUIRE(context, inputs == slots || inputs == slots + space->dimension,
              "form: the tape needs %d unknowns, or %d with the coordinates, and has %" PRId64,
              slots, slots + space->dimension, inputs);
  taped_physics *self = CTM_NEW(context, taped_physics);
  if (self == NULL)
    return CTM_NO_MEMORY(context, "a form");
  self->slots = slots;
  ctm_status status = compile(self, tape, fluxes);
  if (status == CTM_OK)
    status = make_form(self, space, mass, form);
  if (status == CTM_OK) {
    (*form)->release = release;
    return CTM_OK;
  }
  ctm_form_destroy(*form);
  *form = NULL;
  release(self);
  return status;
}
