/* The creep case: its steps, snapshots and checkpoints. */
#include "polycrystal/cases.h"

#include <inttypes.h>
#include <math.h>
#include <unistd.h>

static ctm_polycrystal_record record_at(const ctm_polycrystal *polycrystal, int64_t index) {
  ctm_polycrystal_record record = {.size = sizeof record};
  ctm_polycrystal_get_record(polycrystal, index, &record);
  return record;
}

/* Whether the step that led to this record reached a multiple of --snapshots. */
static bool is_snapshot(const driver *run, const ctm_polycrystal *polycrystal, int64_t index) {
  const double interval = option_real(run, "snapshots");
  return index == 0 || floor(record_at(polycrystal, index).strain / interval + 1e-6) >
                           floor(record_at(polycrystal, index - 1).strain / interval + 1e-6);
}

/* As one file, or in pieces by several ranks. */
static bool has_fields(driver *run, double strain) {
  return access(output_path(run, "fields_%.6f.vtu", strain), F_OK) == 0 ||
         access(output_path(run, "fields_%.6f.pvtu", strain), F_OK) == 0;
}

/* Lists the fields that this run, or the one that it continues, has written. */
static ctm_status write_series(driver *run, const ctm_polycrystal *polycrystal) {
  const int64_t records = ctm_polycrystal_record_count(polycrystal);
  double *strains = DRIVER_TAKE(run, double, records);
  const char **files = DRIVER_TAKE(run, const char *, records);
  int64_t count = 0;
  for (int64_t k = 0; k < records; k++) {
    if (k < records - 1 && !is_snapshot(run, polycrystal, k))
      continue;
    strains[count] = record_at(polycrystal, k).strain;
    files[count] = driver_format(run, "fields_%.6f.vtu", strains[count]);
    count += has_fields(run, strains[count]);
  }
  return ctm_pvd_write(driver_context(run), count, strains, files, output_path(run, "fields.pvd"));
}

static ctm_status write_snapshot(driver *run, ctm_polycrystal *polycrystal) {
  if (!output_wanted(run))
    return CTM_OK;
  const double strain = ctm_polycrystal_strain(polycrystal);
  DRIVER_TRY(ctm_polycrystal_save(polycrystal, 0, NULL, output_checkpoint(run)));
  DRIVER_TRY(write_pole_figure(run, ctm_polycrystal_fabric(polycrystal),
                               driver_format(run, "poles_%.6f", strain),
                               driver_format(run, "c-axes at strain %.4g", strain)));
  if (!uses_elements(run))
    return CTM_OK;
  return ctm_polycrystal_write_vtu(polycrystal, output_path(run, "fields_%.6f.vtu", strain));
}

static ctm_status advance(driver *run, ctm_polycrystal *polycrystal) {
  const double end = option_real(run, "strain");
  while (ctm_polycrystal_strain(polycrystal) < end && !driver_interrupted(run)) {
    DRIVER_TRY(ctm_polycrystal_step(polycrystal, end));
    const ctm_polycrystal_record now = record_at(polycrystal, -1);
    progress_update(run, now.strain / end, "strain %.4g, enhancement %.3g, %" PRId64 " passes",
                    now.strain, now.enhancement, now.passes);
    if (now.strain < end &&
        is_snapshot(run, polycrystal, ctm_polycrystal_record_count(polycrystal) - 1))
      DRIVER_TRY(write_snapshot(run, polycrystal));
  }
  return CTM_OK;
}

static ctm_status begin(driver *run, ctm_polycrystal *polycrystal) {
  if (output_restart(run) == NULL) {
    progress_update(run, NAN, "the first flow");
    DRIVER_TRY(ctm_polycrystal_start(polycrystal));
    return write_snapshot(run, polycrystal);
  }
  DRIVER_TRY(ctm_polycrystal_load(polycrystal, output_restart(run), NULL, NULL));
  const double reached = ctm_polycrystal_strain(polycrystal);
  if (reached > option_real(run, "strain"))
    return option_refuse(run, "strain", "must not lie before the checkpoint's %g", reached);
  /* The earlier run may have ended between the checkpoint and its pictures. */
  return is_snapshot(run, polycrystal, ctm_polycrystal_record_count(polycrystal) - 1)
             ? write_snapshot(run, polycrystal)
             : CTM_OK;
}

static ctm_status finish(driver *run, ctm_polycrystal *polycrystal) {
  DRIVER_TRY(write_snapshot(run, polycrystal));
  DRIVER_TRY(report_creep(run, polycrystal));
  return output_wanted(run) && uses_elements(run) ? write_series(run, polycrystal) : CTM_OK;
}

/* After a failed step, what was reached is still saved and reported. */
static ctm_status creep(driver *run, ctm_polycrystal *polycrystal) {
  DRIVER_TRY(begin(run, polycrystal));
  const ctm_status status = advance(run, polycrystal);
  if (status == CTM_OK)
    return finish(run, polycrystal);
  const char *cause = driver_format(run, "%s", ctm_context_message(driver_context(run)));
  finish(run, polycrystal);
  return driver_fail(run, status, "%s", cause);
}

ctm_status run_creep(driver *run) {
  ctm_polycrystal *polycrystal = NULL;
  ctm_status status = set_up_polycrystal(run, &polycrystal);
  if (status == CTM_OK)
    status = creep(run, polycrystal);
  ctm_polycrystal_destroy(polycrystal);
  return status;
}
