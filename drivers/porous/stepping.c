/* The run in time: stops, frames, the log, checkpoints and restarts. */
#include "porous/simulation.h"

#include <math.h>

static const double MOST_STEPS = 1e7; /* whose log still fits in a few gigabytes */

static ctm_status choose_steps(simulation *self) {
  static const ctm_bdf2_scheme SCHEMES[] = {CTM_SCHEME_EULER, CTM_SCHEME_THETA, CTM_SCHEME_BDF2};
  driver *run = self->run;
  if (option_given(run, "dt") && option_given(run, "tolerance"))
    return option_refuse(run, "tolerance", "is for adaptive steps, and does not go with --dt");
  if (option_given(run, "dt")) {
    self->step = option_real(run, "dt");
  } else if (option_given(run, "tolerance")) {
    self->step = 0.0;
    self->tolerance = option_real(run, "tolerance");
  } else {
    option_chosen(run, self->step > 0.0 ? "dt" : "tolerance", "%.15g",
                  self->step > 0.0 ? self->step : self->tolerance);
  }
  if (self->step > 0.0 && self->end / self->step > MOST_STEPS)
    return driver_fail(run, CTM_ERROR_ARGUMENT,
                       "--time %g takes more than %g steps of %g; give a larger --dt", self->end,
                       MOST_STEPS, self->step);
  if (self->step == 0.0)
    DRIVER_TRY(ctm_porous_set_tolerances(self->body, self->tolerance, 0.0));
  return ctm_porous_set_stepping(self->body, SCHEMES[option_choice(run, "scheme")], self->step);
}

static ctm_status log_state(simulation *self) {
  ctm_porous_totals totals = {.size = sizeof totals};
  DRIVER_TRY(ctm_porous_get_totals(self->body, &totals));
  double *row = history_append(&self->log);
  row[LOG_TIME] = ctm_porous_time(self->body);
  row[LOG_FRAME] = NAN;
  row[LOG_LEAST_POROSITY] = totals.least_porosity;
  row[LOG_KINETIC] = totals.kinetic;
  row[LOG_STORED] = totals.stored;
  row[LOG_DISSIPATION] = totals.dissipation;
  row[LOG_POWER] = totals.power;
  return self->measure(self, row + LOG_CASE);
}

static ctm_status save(const simulation *self) {
  if (!output_wanted(self->run))
    return CTM_OK;
  return ctm_porous_save(self->body, output_checkpoint(self->run), self->log.rows * self->log.width,
                         self->log.values);
}

/* Makes the log's last row a frame. */
static ctm_status take_frame(simulation *self) {
  history *log = &self->log;
  log->values[(log->rows - 1) * log->width + LOG_FRAME] = (double)history_frames(log, LOG_FRAME);
  DRIVER_TRY(write_frame(self));
  return save(self);
}

static ctm_status start(simulation *self) {
  self->log = (history){.run = self->run, .width = LOG_CASE + 1};
  for (const char *letter = self->columns; *letter != '\0'; letter++)
    self->log.width += *letter == ',';
  if (output_restart(self->run) != NULL) {
    int64_t count = 0;
    const double *notes = NULL;
    DRIVER_TRY(ctm_porous_load(self->body, output_restart(self->run), &count, &notes));
    return history_restore(&self->log, count, notes, self->end);
  }
  DRIVER_TRY(ctm_porous_start(self->body, 0.0));
  DRIVER_TRY(log_state(self));
  return take_frame(self);
}

/* A jump's time has two rows in the log, from before and after it. */
static bool jump_is_due(const simulation *self) {
  const history *log = &self->log;
  const double now = history_last(log, LOG_TIME);
  if (log->rows < 2 || history_at(log, log->rows - 2, LOG_TIME) == now)
    return false;
  for (int s = 0; s < self->stop_count; s++)
    if (self->stops[s].jump && self->stops[s].time == now)
      return true;
  return false;
}

static double next_stop(const simulation *self, double limit) {
  for (int s = 0; s < self->stop_count; s++)
    if (self->stops[s].time > ctm_porous_time(self->body))
      limit = fmin(limit, self->stops[s].time);
  return limit;
}

static ctm_status step_until(simulation *self, double until) {
  for (double now; (now = ctm_porous_time(self->body)) < until;) {
    if (driver_interrupted(self->run))
      return driver_fail(self->run, CTM_ERROR_CALLBACK, "interrupted at time %g", now);
    progress_update(self->run, now / self->end, "time %.4g", now);
    DRIVER_TRY(jump_is_due(self) ? ctm_porous_start(self->body, now)
                                 : ctm_porous_step(self->body, next_stop(self, until)));
    DRIVER_TRY(log_state(self));
  }
  return CTM_OK;
}

/* A frame keeps to the fixed steps, and leaves no sliver of a step beside a stop. */
static double frame_time(const simulation *self, int64_t frame, int64_t frames) {
  double time = self->end * ((double)frame / (double)frames);
  if (self->step > 0.0)
    time = self->step * round(time / self->step);
  if (frame == frames || time > self->end * (1.0 - 1e-9))
    return self->end;
  for (int s = 0; s < self->stop_count; s++)
    if (fabs(self->stops[s].time - time) < 1e-9 * time)
      return self->stops[s].time;
  return time;
}

/* Steps land on the frames' times with or without --out, so that it changes no result. */
static ctm_status run_frames(simulation *self) {
  const int64_t frames = option_integer(self->run, "frames");
  for (int64_t frame = 1; frame <= frames; frame++) {
    const double until = frame_time(self, frame, frames);
    if (until <= ctm_porous_time(self->body) * (frame < frames ? 1.0 + 1e-9 : 1.0))
      continue;
    DRIVER_TRY(step_until(self, until));
    DRIVER_TRY(take_frame(self));
  }
  return CTM_OK;
}

/* Keeps the last good state, and then the failure's own cause. */
static ctm_status salvage(const simulation *self, ctm_status failure) {
  driver *run = self->run;
  const char *cause = driver_format(run, "%s", ctm_context_message(driver_context(run)));
  if (save(self) == CTM_OK)
    return failure;
  progress_warning(run, "%s", ctm_context_message(driver_context(run)));
  return driver_fail(run, failure, "%s", *cause != '\0' ? cause : "the run ended early");
}

ctm_status advance(simulation *self) {
  DRIVER_TRY(choose_steps(self));
  DRIVER_TRY(start(self));
  const ctm_status status = run_frames(self);
  write_log(self);
  return status == CTM_OK ? report_run(self) : salvage(self, status);
}
