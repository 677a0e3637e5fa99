/* The run in time, and the oscillation that it ends in. */
#include "flow/study.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

static ctm_status log_state(study *self) {
  DRIVER_TRY(take_reading(self, ctm_flow_state(self->flow), ctm_flow_rate(self->flow)));
  double *row = history_append(&self->log);
  row[LOG_TIME] = ctm_flow_time(self->flow);
  row[LOG_FRAME] = NAN;
  self->measure(self, row + LOG_COLUMNS);
  return CTM_OK;
}

static ctm_status save(const study *self) {
  const history *log = &self->log;
  return output_wanted(self->run) ? ctm_flow_save(self->flow, log->rows * log->width, log->values,
                                                  output_checkpoint(self->run))
                                  : CTM_OK;
}

static ctm_status take_frame(study *self) {
  const int64_t frame = history_mark_frame(&self->log, LOG_FRAME);
  if (!output_wanted(self->run))
    return CTM_OK;
  DRIVER_TRY(ctm_flow_write_vtu(
      self->flow, ctm_flow_state(self->flow),
      output_path(self->run, "%s", history_frame_name(&self->log, frame, "vtu"))));
  DRIVER_TRY(history_write_collection(&self->log, LOG_FRAME, "vtu"));
  return save(self);
}

static ctm_status start(study *self) {
  driver *run = self->run;
  self->log = (history){.run = run, .width = LOG_COLUMNS + self->column_count};
  if (output_restart(run) != NULL) {
    int64_t count = 0;
    const double *notes = NULL;
    DRIVER_TRY(ctm_flow_load(self->flow, output_restart(run), &count, &notes));
    DRIVER_TRY(history_restore(&self->log, count, notes, self->end));
    return take_reading(self, ctm_flow_state(self->flow), ctm_flow_rate(self->flow));
  }
  const double share = option_real(run, "perturbation");
  for (int64_t i = 0; self->has_mode && i < ctm_space_size(ctm_flow_space(self->flow)); i++)
    self->u[i] += share * self->shape[i];
  DRIVER_TRY(ctm_flow_start(self->flow, 0.0, self->u));
  DRIVER_TRY(log_state(self));
  return take_frame(self);
}

/* Steps land on the frames' times with or without --out, so that it changes no result. */
static ctm_status run_frames(study *self) {
  driver *run = self->run;
  const int64_t frames = option_integer(run, "frames");
  for (int64_t frame = 1; frame <= frames; frame++) {
    const double until = history_frame_time(self->end, self->step, frame, frames);
    if (until <= ctm_flow_time(self->flow) * (frame < frames ? 1.0 + 1e-9 : 1.0))
      continue;
    for (double now; (now = ctm_flow_time(self->flow)) < until;) {
      DRIVER_TRY(history_poll(&self->log, now, self->end));
      DRIVER_TRY(ctm_flow_step(self->flow, until));
      DRIVER_TRY(log_state(self));
    }
    DRIVER_TRY(take_frame(self));
  }
  return CTM_OK;
}

static ctm_status write_log(const study *self) {
  driver *run = self->run;
  const char *header = "time,frame";
  for (int k = 0; k < self->column_count && output_wanted(run); k++) {
    ctm_plot *plot = NULL;
    header = driver_format(run, "%s,%s", header, self->columns[k]);
    DRIVER_TRY(output_plot(run, driver_format(run, "history-%d.svg", k + 1), self->columns[k],
                           "time", self->columns[k], &plot));
    DRIVER_TRY(history_plot(&self->log, LOG_COLUMNS + k, plot, CTM_PLOT_SOLID, 0, NULL));
  }
  history_write_table(&self->log, header);
  return CTM_OK;
}

static ctm_status report_oscillations(const study *self) {
  driver *run = self->run;
  bool told = false;
  report_begin_array(run, "oscillations");
  for (int k = 0; k < self->column_count; k++) {
    const ctm_signal column = history_signal(&self->log, LOG_COLUMNS + k);
    ctm_cycle cycle = {.size = sizeof cycle};
    if (!isfinite(history_last(&self->log, LOG_COLUMNS + k)))
      continue;
    DRIVER_TRY(ctm_signal_find_cycle(driver_context(run), &column, &cycle));
    if (isnan(cycle.period))
      continue;
    report_begin_object(run, NULL);
    report_text(run, "name", self->columns[k]);
    report_real(run, "period", cycle.period);
    report_real(run, "frequency", 2.0 * M_PI / cycle.period);
    report_real(run, "least", cycle.least);
    report_real(run, "greatest", cycle.greatest);
    report_real(run, "growth", cycle.growth);
    report_end(run);
    if (told || k < self->signal)
      continue;
    told = true;
    result_line(
        run,
        "%s swings from %.6g to %.6g with a period of %.6g; its swing changes by %+.2g%% a period",
        self->columns[k], cycle.least, cycle.greatest, cycle.period,
        100.0 * expm1(cycle.growth * cycle.period));
  }
  report_end(run);
  return CTM_OK;
}

ctm_status solve_in_time(study *self) {
  driver *run = self->run;
  double tolerance = 1e-3;
  DRIVER_TRY(history_choose_steps(run, self->end, &self->step, &tolerance));
  DRIVER_TRY(ctm_flow_set_fixed_step(self->flow, self->step));
  DRIVER_TRY(ctm_flow_set_step_tolerance(self->flow, tolerance));
  DRIVER_TRY(start(self));
  const ctm_status status = run_frames(self);
  const char *cause = driver_format(run, "%s", ctm_context_message(driver_context(run)));
  DRIVER_TRY(write_log(self));
  if (status != CTM_OK)
    return history_salvage(&self->log, status, cause, save(self));
  memcpy(self->u, ctm_flow_state(self->flow),
         (size_t)ctm_space_size(ctm_flow_space(self->flow)) * sizeof *self->u);
  report_real(run, "time", self->end);
  report_integer(run, "steps", self->log.rows - 1);
  DRIVER_TRY(report_oscillations(self));
  return write_state(self, self->u, "last", driver_format(run, "Time %g", self->end));
}
