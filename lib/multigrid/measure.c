#include "multigrid/measure.h"

#include "core/vector.h"

#include <math.h>

/* A field may vanish, as the velocity does in a fluid at rest. It counts as no smaller than this
 * share of the size at which it would rival the other terms of an equation. */
static const double LEAST_SHARE = 1e-3;

ctm_status ctm_field_measure_make(const ctm_space *space, ctm_arena *arena,
                                  ctm_field_measure *measure) {
  const int64_t fields = space->field_count;
  measure->space = space;
  measure->field_of = CTM_TAKE(arena, uint8_t, space->size);
  measure->counts = CTM_TAKE(arena, double, fields);
  measure->couplings = CTM_TAKE(arena, double, fields *fields);
  measure->sizes = CTM_TAKE(arena, double, fields);
  measure->work = CTM_TAKE(arena, double, fields);
  CTM_TRY(arena->status);
  for (int64_t cell = 0; cell < space->mesh->cell_count; cell++)
    for (int c = 0; c < space->component_count; c++)
      for (int k = 0; k < space->components[c].count; k++)
        measure->field_of[ctm_space_unknown(space, cell, &space->components[c], k)] =
            (uint8_t)space->components[c].field;
  return CTM_OK;
}

/* Adds a row's entries to their fields' sums. Node after node, its columns go through the same
 * fields, and so do those of the cells after them. */
static void add_row(const ctm_field_measure *self, const ctm_row_block *block, int64_t i,
                    double *sums) {
  const ctm_space *space = self->space;
  const double *values = block->values + i * block->width;
  int32_t nodal = block->width;
  while (nodal > 0 && block->columns[nodal - 1] >= space->interior_first)
    nodal -= space->interior_size;
  for (int part = 0; part < 2; part++) {
    const int32_t first = part == 0 ? 0 : nodal;
    const int32_t end = part == 0 ? nodal : block->width;
    const int step = part == 0 ? space->node_size : space->interior_size;
    for (int32_t offset = first; offset < first + step; offset++) {
      double sum = 0.0;
      for (int32_t k = offset; k < end; k += step)
        sum += fabs(values[k]);
      sums[self->field_of[block->columns[offset]]] += sum;
    }
  }
}

void ctm_field_measure_couple(ctm_field_measure *measure, const ctm_blocks *matrix) {
  const int64_t fields = measure->space->field_count;
  ctm_zero(fields, measure->counts);
  ctm_zero(fields * fields, measure->couplings);
  for (const ctm_row_block *block = matrix->blocks; block < matrix->blocks + matrix->count; block++)
    for (int64_t i = 0; i < block->rows; i++) {
      if (measure->space->held[block->first + i])
        continue;
      const int field = measure->field_of[block->first + i];
      measure->counts[field]++;
      add_row(measure, block, i, measure->couplings + field * fields);
    }
  for (int64_t f = 0; f < fields; f++) {
    measure->counts[f] = fmax(measure->counts[f], 1.0);
    ctm_rescale(fields, 1.0 / measure->counts[f], measure->couplings + f * fields);
  }
}

/* Puts each field's root mean square in `work`. */
static void measure_fields(ctm_field_measure *self, const double *x) {
  ctm_zero(self->space->field_count, self->work);
  for (int64_t i = 0; i < self->space->size;) {
    const int field = self->field_of[i];
    double sum = 0.0;
    for (; i < self->space->size && self->field_of[i] == field; i++)
      sum += x[i] * x[i];
    self->work[field] += sum;
  }
  for (int f = 0; f < self->space->field_count; f++)
    self->work[f] = sqrt(self->work[f] / self->counts[f]);
}

/* The least size at which a field rivals the others in the equation of a Q2 field, or 0. The other
 * equations are constraints, whose terms may all vanish together. */
static double rival_size(const ctm_field_measure *self, int field) {
  const int64_t fields = self->space->field_count;
  double least = INFINITY;
  for (int64_t f = 0; f < fields; f++) {
    const double *couplings = self->couplings + f * fields;
    double others = 0.0;
    for (int64_t g = 0; g < fields; g++)
      others += g != field ? couplings[g] * self->work[g] : 0.0;
    if (self->space->fields[f].element == CTM_Q2 && others > 0.0 && couplings[field] > 0.0)
      least = fmin(least, others / couplings[field]);
  }
  return isfinite(least) ? least : 0.0;
}

void ctm_field_measure_weigh(ctm_field_measure *measure, const double *solution, double *weights) {
  const int fields = measure->space->field_count;
  measure_fields(measure, solution);
  for (int f = 0; f < fields; f++)
    measure->sizes[f] = fmax(measure->work[f], LEAST_SHARE * rival_size(measure, f));
  for (int f = 0; f < fields; f++) {
    const double weight = 1.0 / (measure->counts[f] * measure->sizes[f] * measure->sizes[f]);
    measure->work[f] = isfinite(weight) ? weight : 0.0;
  }
  for (int64_t i = 0; i < measure->space->size; i++)
    weights[i] = measure->work[measure->field_of[i]];
}

double ctm_field_measure_residual(ctm_field_measure *measure, const double *residual) {
  const int64_t fields = measure->space->field_count;
  measure_fields(measure, residual);
  double worst = 0.0;
  for (int64_t f = 0; f < fields; f++) {
    const double terms = ctm_dot(fields, measure->couplings + f * fields, measure->sizes);
    if (measure->work[f] != 0.0 && !(measure->work[f] <= worst * terms))
      worst = measure->work[f] / terms;
  }
  return worst;
}
