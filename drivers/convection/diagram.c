/* The case `diagram`. */
#include "convection/convection.h"

#include <inttypes.h>
#include <math.h>

static const char *const TYPES[] = {"fold", "branch", "hopf"};
static const char *const FINDERS[] = {"series", "eigenvalue"};
static const char *const ENDS[] = {"open",   "target", "range", "closed",
                                   "joined", "limit",  "failed"};

typedef struct job {
  box *box;
  ctm_anm *anm;
  ctm_diagram *diagram;
  int measures;
} job;

static ctm_status apply_options(const job *self) {
  driver *run = self->box->run;
  const bool plane = self->box->setup.dimension == 2;
  const bool images =
      option_given(run, "mirror-images") ? option_choice(run, "mirror-images") == 1 : plane;
  const int64_t limits[] = {[CTM_LIMIT_DEPTH] = option_integer(run, "depth"),
                            [CTM_LIMIT_STEPS] = option_integer(run, "steps"),
                            [CTM_LIMIT_POINTS] = option_integer(run, "points"),
                            [CTM_LIMIT_SWITCHES] = option_given(run, "switches")
                                                       ? option_integer(run, "switches")
                                                   : plane ? INT64_MAX
                                                           : 1,
                            [CTM_LIMIT_IMAGES] = images ? INT64_MAX : 0};
  for (int limit = 0; limit <= CTM_LIMIT_IMAGES; limit++)
    DRIVER_TRY(ctm_diagram_set_limit(self->diagram, (ctm_diagram_limit)limit, limits[limit]));
  DRIVER_TRY(ctm_anm_set_order(self->anm, (int)option_integer(run, "order")));
  return ctm_anm_set_stability(self->anm, option_choice(run, "stability") == 1 ? 3 : 0,
                               option_real(run, "frequency"));
}

/* A branch that fails is reported at once, and the others are still followed. */
static ctm_status trace(const job *self) {
  driver *run = self->box->run;
  while (!ctm_diagram_is_done(self->diagram) && !driver_interrupted(run)) {
    const int64_t known = ctm_anm_point_count(self->anm);
    const ctm_status status = ctm_diagram_step(self->diagram);
    const int64_t branch = ctm_diagram_branch_count(self->diagram) - 1;
    if (status == CTM_ERROR_MEMORY || status == CTM_ERROR_CALLBACK)
      return status;
    if (status != CTM_OK)
      progress_warning(run, "branch %" PRId64 " failed: %s", branch,
                       ctm_context_message(driver_context(run)));
    if (output_wanted(run))
      DRIVER_TRY(ctm_diagram_save(self->diagram, output_checkpoint(run)));
    ctm_point point = {.size = sizeof point};
    for (int64_t k = known; k < ctm_anm_point_count(self->anm); k++) {
      DRIVER_TRY(ctm_anm_get_point(self->anm, k, &point));
      progress_note(run, "%s point at Ra %.6g", TYPES[point.type], point.parameter);
    }
    progress_update(run, NAN, "branch %" PRId64 ", Ra %.6g", branch, ctm_anm_parameter(self->anm));
  }
  return CTM_OK;
}

static ctm_status report_points(const job *self) {
  driver *run = self->box->run;
  csv_table *table =
      csv_open(run, "points.csv", "type,found_by,rayleigh,nusselt,branch,multiplicity,frequency");
  int onsets = 0;
  result_table(run, "Special points", "reference");
  report_begin_array(run, "points");
  for (int64_t k = 0; k < ctm_anm_point_count(self->anm); k++) {
    ctm_point point = {.size = sizeof point};
    double nusselt = 0.0;
    DRIVER_TRY(ctm_anm_get_point(self->anm, k, &point));
    DRIVER_TRY(ctm_convection_nusselt(self->box->model, point.state, &nusselt));
    const char *const keys[] = {"rayleigh", "nusselt", "branch", "multiplicity", "frequency"};
    const double values[] = {point.parameter, nusselt, (double)point.branch, point.multiplicity,
                             point.frequency};
    report_begin_object(run, NULL);
    report_text(run, "type", TYPES[point.type]);
    report_text(run, "found_by", FINDERS[point.found_by]);
    csv_text(table, TYPES[point.type]);
    csv_text(table, FINDERS[point.found_by]);
    for (int i = 0; i < 5; i++) {
      report_real(run, keys[i], values[i]);
      csv_real(table, values[i]);
    }
    report_end(run);
    const double reference = point.branch == 0              ? reference_onset(self->box, onsets)
                             : point.type == CTM_POINT_FOLD ? reference_fold(self->box)
                                                            : NAN;
    onsets += point.branch == 0 ? point.multiplicity : 0;
    result_row(run,
               driver_format(run, "%s%s on branch %" PRId64 ", by %s",
                             point.multiplicity > 1 ? "multiple " : "", TYPES[point.type],
                             point.branch, FINDERS[point.found_by]),
               point.parameter, reference);
  }
  report_end(run);
  return CTM_OK;
}

/* The stretches of a branch over which the unstable count stays the same. */
static void report_stability(driver *run, const ctm_branch *branch) {
  report_begin_array(run, "stability");
  for (int64_t first = 0, last = 1; last < branch->samples; last++) {
    if (last + 1 < branch->samples && branch->unstable[last] == branch->unstable[first])
      continue;
    report_begin_object(run, NULL);
    report_real(run, "from", branch->parameters[first]);
    report_real(run, "to", branch->parameters[last]);
    report_real(run, "unstable",
                branch->unstable[first] >= 0 ? (double)branch->unstable[first] : NAN);
    report_end(run);
    first = last;
  }
  report_end(run);
}

static ctm_status report_branch(const job *self, int64_t index, const ctm_branch *branch) {
  driver *run = self->box->run;
  report_real(run, "origin", branch->origin >= 0 ? (double)branch->origin : NAN);
  report_text(run, "end", ENDS[branch->end]);
  report_integer(run, "steps", branch->steps);
  if (branch->samples == 0)
    return CTM_OK;
  const int64_t last = branch->samples - 1;
  const double rayleigh = branch->parameters[last];
  const double *measures = branch->measures + last * self->measures;
  report_real(run, "rayleigh", rayleigh);
  report_real(run, "nusselt", measures[0]);
  report_real(run, "probe_speed", measures[1]);
  report_reals(run, "rms_velocity", self->measures - 2, measures + 2);
  report_stability(run, branch);
  const int64_t unstable = branch->unstable[last];
  const char *title = driver_format(run, "branch %" PRId64 " at Ra %.6g", index, rayleigh);
  const bool upper = index > 0 && branch->origin <= 0 && branch->parameters[0] < rayleigh;
  result_row(run,
             driver_format(run, "%s (%s%s)", title, ENDS[branch->end],
                           unstable < 0    ? ""
                           : unstable == 0 ? ", stable"
                                           : ", unstable"),
             measures[0],
             upper || self->box->setup.heating == CTM_HEATED_SIDE
                 ? reference_nusselt(self->box, rayleigh)
                 : NAN);
  if (measures[self->measures - 1] == 0.0)
    return CTM_OK;
  return write_state(self->box, branch->state, driver_format(run, "branch-%" PRId64, index), title);
}

static ctm_status report_branches(const job *self, int *failures) {
  driver *run = self->box->run;
  result_table(run, "Nusselt numbers at the ends of the branches", "reference");
  report_integer(run, "branch_count", ctm_diagram_branch_count(self->diagram));
  report_begin_array(run, "branches");
  for (int64_t k = 0; k < ctm_diagram_branch_count(self->diagram); k++) {
    ctm_branch branch = {.size = sizeof branch};
    DRIVER_TRY(ctm_diagram_get_branch(self->diagram, k, &branch));
    *failures += branch.end == CTM_END_FAILED;
    if (branch.end == CTM_END_LIMIT)
      progress_note(run, "branch %" PRId64 " was left at the limit of --points or --steps", k);
    report_begin_object(run, NULL);
    DRIVER_TRY(report_branch(self, k, &branch));
    report_end(run);
  }
  report_end(run);
  return CTM_OK;
}

static ctm_status write_files(const job *self) {
  driver *run = self->box->run;
  if (!output_wanted(run))
    return CTM_OK;
  ctm_point point = {.size = sizeof point};
  for (int64_t k = 0; k < ctm_anm_point_count(self->anm); k++) {
    DRIVER_TRY(ctm_anm_get_point(self->anm, k, &point));
    if (point.type == CTM_POINT_FOLD)
      DRIVER_TRY(write_state(self->box, point.state, driver_format(run, "fold-%" PRId64, k),
                             driver_format(run, "fold at Ra %.6g", point.parameter)));
  }
  const char *title =
      driver_format(run, "Box %s, Pr %g", option_text(run, "size"), self->box->setup.prandtl);
  if (self->box->bingham > 0.0)
    title = driver_format(run, "%s, Bn %g, η %g", title, self->box->bingham, self->box->eta);
  DRIVER_TRY(ctm_diagram_write_csv(self->diagram, output_path(run, "diagram.csv")));
  DRIVER_TRY(ctm_diagram_write_svg(self->diagram, 0, title, output_path(run, "diagram.svg")));
  return ctm_diagram_write_svg(self->diagram, 1, title, output_path(run, "diagram-speed.svg"));
}

static ctm_status make_diagram(job *self) {
  driver *run = self->box->run;
  ctm_convection *model = self->box->model;
  DRIVER_TRY(ctm_convection_create_diagram(model, option_real(run, "rayleigh-max"), &self->anm,
                                           &self->diagram));
  DRIVER_TRY(apply_options(self));
  DRIVER_TRY(output_restart(run) != NULL ? ctm_diagram_load(self->diagram, output_restart(run))
                                         : ctm_convection_add_starts(model, self->diagram));
  if (output_wanted(run))
    DRIVER_TRY(ctm_diagram_save(self->diagram, output_checkpoint(run)));
  DRIVER_TRY(trace(self));
  int failures = 0;
  DRIVER_TRY(report_points(self));
  DRIVER_TRY(report_branches(self, &failures));
  DRIVER_TRY(write_files(self));
  report_integer(run, "corrected_steps", ctm_anm_corrected_steps(self->anm));
  if (ctm_anm_corrected_steps(self->anm) > 0)
    result_line(run, "%" PRId64 " steps were Newton's, where the series reached too short a way",
                ctm_anm_corrected_steps(self->anm));
  report_cost(self->box);
  return failures == 0
             ? CTM_OK
             : driver_fail(run, CTM_ERROR_NOT_CONVERGED, "%d of the branches failed", failures);
}

static ctm_status with_diagram(box *owner) {
  job self = {.box = owner, .measures = 2 + owner->setup.dimension};
  const ctm_status status = make_diagram(&self);
  ctm_diagram_destroy(self.diagram);
  ctm_anm_destroy(self.anm);
  return status;
}

ctm_status run_diagram(driver *run) {
  return with_box(run, option_real(run, "rayleigh-max"), with_diagram);
}
