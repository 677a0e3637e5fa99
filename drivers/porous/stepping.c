/* The run in time: stops, frames, the log, checkpoints and restarts. */
#include "porous/simulation.h"

#include <math.h>

static ctm_status choose_steps(simulation *self) {
  static const ctm_bdf2_scheme SCHEMES[] = {CTM_SCHEME_EULER, CTM_SCHEME_THETA, CTM_SCHEME_BDF2};
  driver *run = self->run;
  DRIVER_TRY(history_choose_steps(run, self->end, &self->step, &self->tolerance));
  if (self->step == 0.0)
    DRIVER_TRY(ctm_porous_set_tolerances(self->body, self->tolerance, 0.0));
  DRIVER_TRY(ctm_porous_set_scheme(self->body, SCHEMES[option_choice(run, "scheme")]));
  return ctm_porous_set_fixed_step(self->body, self->step);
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
  return ctm_porous_save(self->body, self->log.rows * self->log.width, self->log.values,
                         output_checkpoint(self->run));
}

static ctm_status take_frame(simulation *self) {
  history_mark_frame(&self->log, LOG_FRAME);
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
    DRIVER_TRY(history_poll(&self->log, now, self->end));
    DRIVER_TRY(jump_is_due(self) ? ctm_porous_start(self->body, now)
                                 : ctm_porous_step(self->body, next_stop(self, until)));
    DRIVER_TRY(log_state(self));
  }
  return CTM_OK;
}

/* A frame keeps to the fixed steps, and leaves no sliver of a step beside a stop. */
static double frame_time(const simulation *self, int64_t frame, int64_t frames) {
  const double time = history_frame_time(self->end, self->step, frame, frames);
  for (int s = 0; s < self->stop_count && time < self->end; s++)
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

ctm_status advance(simulation *self) {
  DRIVER_TRY(choose_steps(self));
  DRIVER_TRY(start(self));
  const ctm_status status = run_frames(self);
  const char *cause =
      driver_format(self->run, "%s", ctm_context_message(driver_context(self->run)));
  write_log(self);
  return status == CTM_OK ? report_run(self)
                          : history_salvage(&self->log, status, cause, save(self));
}
