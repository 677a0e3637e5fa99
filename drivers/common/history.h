/* The log of a run in time: rows of numbers whose first column is the time. Its values can be kept
 * as a checkpoint's notes, so that a restarted run has all of it. */
#ifndef DRIVERS_COMMON_HISTORY_H
#define DRIVERS_COMMON_HISTORY_H

#include "common/driver.h"

/* Set `run` and `width`, and zero the rest. */
typedef struct history {
  driver *run;
  int width;
  int64_t rows;
  int64_t capacity;
  double *values;
} history;

/* A new row of zeros, valid until the next. */
double *history_append(history *log);

/* Takes the notes of the checkpoint that the run restarts from, whose time must not be after that
 * of --time, `end`. */
ctm_status history_restore(history *log, int64_t count, const double *notes, double end);

static inline double history_at(const history *log, int64_t row, int column) {
  return log->values[row * log->width + column];
}

static inline double history_last(const history *log, int column) {
  return history_at(log, log->rows - 1, column);
}

/* The largest magnitude in a column. */
double history_largest(const history *log, int column);

/* A column against the time, for the functions of signal.h. */
ctm_signal history_signal(const history *log, int column);

/* Draws a column against the time. */
ctm_status history_plot(const history *log, int column, ctm_plot *plot, ctm_plot_style style,
                        int colour, const char *label);

/* For a series of VTK files, one column numbers the rows that have a frame, and is NaN in others.
 * These give the count of frames, a frame's file name, and the collection fields.pvd. */
int64_t history_frames(const history *log, int frame_column);
const char *history_frame_name(const history *log, int64_t frame, const char *extension);
ctm_status history_write_collection(const history *log, int frame_column, const char *extension);

/* Makes the last row the next frame, and gives its number. */
int64_t history_mark_frame(history *log, int frame_column);

/* The time of one of `frames` even frames, which keeps to fixed steps unless `step` is 0. */
double history_frame_time(double end, double step, int64_t frame, int64_t frames);

/* Writes the log as history.csv. */
void history_write_table(const history *log, const char *header);

/* ---- The run itself ---- */

/* Applies --dt or --tolerance to a case's defaults. A step of 0 adapts. */
ctm_status history_choose_steps(driver *run, double end, double *step, double *tolerance);

/* Shows the progress, and fails after an interrupt. */
ctm_status history_poll(const history *log, double now, double end);

/* For a run that ended early and then tried to save its last good state: gives the first failure,
 * whose message was `cause`. */
ctm_status history_salvage(const history *log, ctm_status failure, const char *cause,
                           ctm_status saved);

#endif
