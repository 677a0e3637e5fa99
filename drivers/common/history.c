#include "common/history.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

static const double MOST_STEPS = 1e7; /* whose log still fits in a few gigabytes */

static void move_to_room(history *log, const double *values, int64_t rows) {
  log->rows = rows;
  log->capacity = 2 * rows + 64;
  log->values = DRIVER_TAKE(log->run, double, log->capacity * log->width);
  if (rows > 0)
    memcpy(log->values, values, (size_t)(rows * log->width) * sizeof *values);
}

double *history_append(history *log) {
  if (log->rows == log->capacity)
    move_to_room(log, log->values, log->rows);
  return log->values + log->width * log->rows++;
}

ctm_status history_restore(history *log, int64_t count, const double *notes, double end) {
  if (count == 0 || count % log->width != 0)
    return driver_fail(log->run, CTM_ERROR_FORMAT, "%s holds no log of this case",
                       output_restart(log->run));
  move_to_room(log, notes, count / log->width);
  if (history_last(log, 0) > end)
    return option_refuse(log->run, "time", "must not be before the checkpoint's %g",
                         history_last(log, 0));
  return CTM_OK;
}

double history_largest(const history *log, int column) {
  double largest = 0.0;
  for (int64_t row = 0; row < log->rows; row++)
    largest = fmax(largest, fabs(history_at(log, row, column)));
  return largest;
}

ctm_signal history_signal(const history *log, int column) {
  return (ctm_signal){sizeof(ctm_signal), log->rows, log->width, log->values, log->values + column};
}

ctm_status history_plot(const history *log, int column, ctm_plot *plot, ctm_plot_style style,
                        int colour, const char *label) {
  double *times = DRIVER_TAKE(log->run, double, log->rows);
  double *values = DRIVER_TAKE(log->run, double, log->rows);
  for (int64_t row = 0; row < log->rows; row++) {
    times[row] = history_at(log, row, 0);
    values[row] = history_at(log, row, column);
  }
  return ctm_plot_add_line(plot, log->rows, times, values, style, colour, label);
}

int64_t history_frames(const history *log, int frame_column) {
  int64_t frames = 0;
  for (int64_t row = 0; row < log->rows; row++)
    frames += !isnan(history_at(log, row, frame_column));
  return frames;
}

const char *history_frame_name(const history *log, int64_t frame, const char *extension) {
  return driver_format(log->run, "fields-%04" PRId64 ".%s", frame, extension);
}

ctm_status history_write_collection(const history *log, int frame_column, const char *extension) {
  const int64_t frames = history_frames(log, frame_column);
  double *times = DRIVER_TAKE(log->run, double, frames);
  const char **files = DRIVER_TAKE(log->run, const char *, frames);
  for (int64_t row = 0, frame = 0; row < log->rows; row++) {
    if (isnan(history_at(log, row, frame_column)))
      continue;
    times[frame] = history_at(log, row, 0);
    files[frame] = history_frame_name(log, frame, extension);
    frame++;
  }
  return ctm_pvd_write(driver_context(log->run), frames, times, files,
                       output_path(log->run, "fields.pvd"));
}

int64_t history_mark_frame(history *log, int frame_column) {
  const int64_t frame = history_frames(log, frame_column);
  log->values[(log->rows - 1) * log->width + frame_column] = (double)frame;
  return frame;
}

double history_frame_time(double end, double step, int64_t frame, int64_t frames) {
  double time = end * ((double)frame / (double)frames);
  if (step > 0.0)
    time = step * round(time / step);
  return frame == frames || time > end * (1.0 - 1e-9) ? end : time;
}

void history_write_table(const history *log, const char *header) {
  if (!output_wanted(log->run))
    return;
  csv_table *table = csv_open(log->run, "history.csv", header);
  for (int64_t row = 0; row < log->rows; row++)
    csv_row(table, log->values + row * log->width);
}

ctm_status history_choose_steps(driver *run, double end, double *step, double *tolerance) {
  if (option_given(run, "dt") && option_given(run, "tolerance"))
    return option_refuse(run, "tolerance", "is for adaptive steps, and does not go with --dt");
  if (option_given(run, "dt")) {
    *step = option_real(run, "dt");
  } else if (option_given(run, "tolerance")) {
    *step = 0.0;
    *tolerance = option_real(run, "tolerance");
  } else {
    option_chosen(run, *step > 0.0 ? "dt" : "tolerance", "%.15g", *step > 0.0 ? *step : *tolerance);
  }
  if (*step > 0.0 && end / *step > MOST_STEPS)
    return driver_fail(run, CTM_ERROR_ARGUMENT,
                       "--time %g takes more than %g steps of %g; give a larger --dt", end,
                       MOST_STEPS, *step);
  return CTM_OK;
}

ctm_status history_poll(const history *log, double now, double end) {
  if (driver_interrupted(log->run))
    return driver_fail(log->run, CTM_ERROR_CALLBACK, "interrupted at time %g", now);
  progress_update(log->run, now / end, "time %.4g", now);
  return CTM_OK;
}

ctm_status history_salvage(const history *log, ctm_status failure, const char *cause,
                           ctm_status saved) {
  if (saved == CTM_OK)
    return failure;
  /* Ranks that a failure has parted cannot save, which says nothing new. */
  if (saved != CTM_ERROR_BACKEND)
    progress_warning(log->run, "%s", ctm_context_message(driver_context(log->run)));
  return driver_fail(log->run, failure, "%s", *cause != '\0' ? cause : "the run ended early");
}
