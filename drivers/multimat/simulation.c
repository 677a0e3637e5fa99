#include "multimat/simulation.h"

#include <math.h>
#include <string.h>

enum {
  SMALL_GRID = 20000, /* up to this many cells every step is logged, */
  LOG_INTERVAL = 5    /* and beyond it one in so many */
};

ctm_status simulate(driver *run, ctm_status (*body)(simulation *self)) {
  simulation self = {.run = run, .grid.size = sizeof self.grid};
  const ctm_status status = body(&self);
  ctm_multimat_destroy(self.flow);
  for (int m = 0; m < MAX_MATERIALS; m++)
    ctm_eos_destroy(self.laws[m]);
  return status;
}

ctm_status choose_grid(simulation *self, int fewest, int most, const double lengths[3]) {
  ctm_grid *grid = &self->grid;
  grid->dimension = option_counts(self->run, "cells", grid->cells);
  if (grid->dimension == 1)
    for (; grid->dimension < fewest; grid->dimension++)
      grid->cells[grid->dimension] = grid->cells[0];
  if (grid->dimension < fewest || grid->dimension > most)
    return option_refuse(self->run, "cells", "needs %s %d number%s for this case",
                         grid->dimension < fewest ? "at least" : "at most",
                         grid->dimension < fewest ? fewest : most, most > 1 ? "s" : "");
  memcpy(grid->lengths, lengths, sizeof grid->lengths);
  return CTM_OK;
}

static ctm_status apply_options(const simulation *self) {
  driver *run = self->run;
  ctm_multimat *flow = self->flow;
  const double largest = option_real(run, "dt");
  const double first = option_real(run, "first-dt");
  DRIVER_TRY(ctm_multimat_set_method(flow, (ctm_multimat_method)option_choice(run, "method"),
                                     (int)option_integer(run, "order")));
  DRIVER_TRY(ctm_multimat_set_shock_viscosity(flow, option_real(run, "shock-viscosity")));
  DRIVER_TRY(ctm_multimat_set_tolerance(flow, option_real(run, "tolerance"),
                                        (int)option_integer(run, "max-passes")));
  DRIVER_TRY(ctm_multimat_set_step_rule(flow, (ctm_multimat_rule)option_choice(run, "step-rule"),
                                        option_real(run, "courant"),
                                        option_real(run, "sound-weight")));
  DRIVER_TRY(
      ctm_multimat_set_step_growth(flow, isnan(first) ? 0.0 : first, option_real(run, "growth")));
  DRIVER_TRY(ctm_multimat_set_max_step(flow, isnan(largest) ? INFINITY : largest));
  for (int a = 0; a < self->materials; a++) {
    DRIVER_TRY(ctm_multimat_set_name(flow, a, self->names[a]));
    for (int b = 0; b < a; b++)
      DRIVER_TRY(ctm_multimat_set_exchange(flow, a, b, option_real(run, "drag"),
                                           option_real(run, "heat-exchange")));
  }
  return CTM_OK;
}

ctm_status create_flow(simulation *self) {
  DRIVER_TRY(choose_block(self->run, &self->grid));
  DRIVER_TRY(ctm_multimat_create(driver_context(self->run), &self->grid, self->materials,
                                 self->laws, &self->flow));
  self->cells = count_cells(self->grid.cells);
  self->own_cells = count_cells(self->grid.block_cells);
  self->scratch = DRIVER_TAKE(self->run, double, self->own_cells * self->grid.dimension);
  return apply_options(self);
}

const double *read_field(const simulation *self, ctm_multimat_field field, int material) {
  if (ctm_multimat_get_field(self->flow, field, material, self->scratch) != CTM_OK)
    for (int64_t cell = 0; cell < self->own_cells; cell++)
      self->scratch[cell] = NAN;
  return self->scratch;
}

ctm_status read_plane(const simulation *self, ctm_multimat_field field, int material,
                      double **plane) {
  const ctm_grid *grid = &self->grid;
  const int across = grid->dimension == 3 ? 1 : 2;
  *plane = DRIVER_TAKE(self->run, double, self->cells / grid->cells[across]);
  return gather_plane(self->run, grid, read_field(self, field, material),
                      field == CTM_MULTIMAT_FIELD_VELOCITY ? grid->dimension : 1, across,
                      grid->cells[across] / 2, *plane);
}

double cell_centre(const simulation *self, int axis, int64_t index) {
  const ctm_grid *grid = &self->grid;
  return grid->origin[axis] +
         ((double)index + 0.5) * grid->lengths[axis] / (double)grid->cells[axis];
}

static ctm_status log_state(simulation *self, double frame) {
  double *row = history_append(&self->log);
  ctm_multimat_statistics statistics = {.size = sizeof statistics};
  ctm_multimat_budget budget = {.size = sizeof budget};
  DRIVER_TRY(ctm_multimat_get_statistics(self->flow, &statistics));
  for (int m = 0; m < self->materials; m++) {
    DRIVER_TRY(ctm_multimat_get_budget(self->flow, m, &budget));
    row[LOG_MATERIALS + 2 * m] = budget.mass;
    row[LOG_MATERIALS + 2 * m + 1] = budget.mass_drift;
  }
  DRIVER_TRY(ctm_multimat_get_budget(self->flow, CTM_MULTIMAT_MIXTURE, &budget));
  const double values[LOG_MATERIALS] = {[LOG_TIME] = ctm_multimat_time(self->flow),
                                        [LOG_STEP] = (double)statistics.steps,
                                        [LOG_TIME_STEP] = statistics.time_step,
                                        [LOG_ACOUSTIC_COURANT] = statistics.acoustic_courant,
                                        [LOG_ENERGY] = budget.energy,
                                        [LOG_ENERGY_DRIFT] = budget.energy_drift,
                                        [LOG_KINETIC_ENERGY] = budget.kinetic_energy,
                                        [LOG_TOP_SPEED] = budget.top_speed,
                                        [LOG_FRAME] = frame};
  memcpy(row, values, sizeof values);
  if (self->probe == NULL)
    return CTM_OK;
  DRIVER_TRY(self->probe(self, row + LOG_PROBES));
  return ctm_context_reduce(driver_context(self->run), CTM_REDUCE_MAX, MAX_PROBES,
                            row + LOG_PROBES);
}

static ctm_status save(const simulation *self) {
  if (!output_wanted(self->run))
    return CTM_OK;
  return ctm_multimat_save(self->flow, self->log.rows * self->log.width, self->log.values,
                           output_checkpoint(self->run));
}

static ctm_status take_frame(simulation *self) {
  DRIVER_TRY(log_state(self, (double)history_frames(&self->log, LOG_FRAME)));
  if (output_wanted(self->run))
    DRIVER_TRY(write_frame(self));
  return save(self);
}

static ctm_status restore(simulation *self) {
  int64_t count = 0;
  const double *notes = NULL;
  DRIVER_TRY(ctm_multimat_load(self->flow, output_restart(self->run), &count, &notes));
  return history_restore(&self->log, count, notes, option_real(self->run, "time"));
}

static ctm_status step_until(simulation *self, double until, double end) {
  ctm_multimat_statistics statistics = {.size = sizeof statistics};
  for (;;) {
    DRIVER_TRY(history_poll(&self->log, ctm_multimat_time(self->flow), end));
    DRIVER_TRY(ctm_multimat_step(self->flow, until));
    DRIVER_TRY(ctm_multimat_get_statistics(self->flow, &statistics));
    if (ctm_multimat_time(self->flow) >= until)
      return take_frame(self);
    if (self->cells <= SMALL_GRID || statistics.steps % LOG_INTERVAL == 0)
      DRIVER_TRY(log_state(self, NAN));
  }
}

/* Steps land on the frames' times with or without --out, so that it changes no result. */
static ctm_status run_frames(simulation *self) {
  const double end = option_real(self->run, "time");
  const int64_t frames = option_integer(self->run, "frames");
  for (int64_t frame = 1; frame <= frames; frame++) {
    const double until = history_frame_time(end, 0.0, frame, frames);
    const double margin = frame < frames ? 1e-9 * end / (double)frames : 0.0;
    if (until > ctm_multimat_time(self->flow) + margin)
      DRIVER_TRY(step_until(self, until, end));
  }
  return CTM_OK;
}

/* Keeps the last good state and the log, and then the failure's own cause. */
static ctm_status salvage(simulation *self, ctm_status failure) {
  driver *run = self->run;
  const char *cause = driver_format(run, "%s", ctm_context_message(driver_context(run)));
  const ctm_status saved = save(self);
  return history_salvage(&self->log, failure, cause, saved == CTM_OK ? write_history(self) : saved);
}

ctm_status advance(simulation *self, const char *title, const char *reference_name) {
  self->log = (history){.run = self->run, .width = LOG_MATERIALS + 2 * self->materials};
  DRIVER_TRY(output_restart(self->run) != NULL ? restore(self) : take_frame(self));
  const ctm_status status = run_frames(self);
  if (status != CTM_OK)
    return salvage(self, status);
  DRIVER_TRY(write_history(self));
  return report_run(self, title, reference_name);
}
