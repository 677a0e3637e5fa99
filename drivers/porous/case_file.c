/* The run of a case file, with its probes. */
#include "porous/case_file.h"

#include <math.h>
#include <string.h>
#include <strings.h>

section *find_section(const user_case *problem, int kind, const char *name) {
  for (int s = problem->section_count - 1; s >= 0; s--) {
    section *part = &problem->sections[s];
    const char *own = part->words[0];
    if (part->kind == kind && (name == NULL || (own != NULL && strcasecmp(own, name) == 0)))
      return part;
  }
  return NULL;
}

static ctm_status check_sections(const user_case *problem) {
  driver *run = problem->simulation.run;
  for (int s = 0; s < problem->section_count; s++) {
    section *part = &problem->sections[s];
    const bool free_names = part->kind == SECTION_LOAD || part->kind == SECTION_REGION;
    const section *last = find_section(problem, part->kind, part->words[0]);
    /* Names that differ in letter case may be two boundaries of a mesh. */
    const bool distinct =
        part->kind == SECTION_BOUNDARY && strcmp(last->words[0], part->words[0]) != 0;
    if (!free_names && !distinct && last != part)
      section_refuse(part, NULL, "this section comes again on line %d", last->first->line);
    DRIVER_TRY(part->status);
  }
  if (find_section(problem, SECTION_MATERIAL, NULL) == NULL)
    return driver_fail(run, CTM_ERROR_ARGUMENT, "a case file needs a [material NAME]");
  if (isnan(problem->simulation.end))
    return driver_fail(run, CTM_ERROR_ARGUMENT,
                       "the end time is missing: give --time, or time before the first section");
  return CTM_OK;
}

/* The log has the mean pressure, and then each probe's displacement and pressure. */
static int probe_column(const user_case *problem, int index) {
  return 1 + index * (problem->dimension + 1);
}

static ctm_status read_probe(const user_case *problem, int index, ctm_porous_point *point) {
  const probe *gauge = &problem->probes[index];
  *point = (ctm_porous_point){.size = sizeof *point};
  DRIVER_TRY(ctm_porous_probe(problem->simulation.body, gauge->x, point));
  for (int k = 0; k < problem->dimension; k++)
    point->displacement[k] -= gauge->first_displacement[k];
  return CTM_OK;
}

static ctm_status measure_probes(const simulation *self, double *values) {
  const user_case *problem = (const user_case *)self;
  double norm = 0.0;
  DRIVER_TRY(ctm_space_get_error(ctm_porous_space(self->body), ctm_porous_state(self->body),
                                 CTM_POROUS_PRESSURE, CTM_NORM_L2, NULL, NULL, &norm));
  values[0] = norm / sqrt(ctm_mesh_volume(self->mesh));
  for (int p = 0; p < problem->probe_count; p++) {
    ctm_porous_point point;
    DRIVER_TRY(read_probe(problem, p, &point));
    double *own = values + probe_column(problem, p);
    memcpy(own, point.displacement, (size_t)problem->dimension * sizeof *own);
    own[problem->dimension] = point.pressure;
  }
  return CTM_OK;
}

static ctm_status add_probe(user_case *problem, section *part) {
  probe *gauge = &problem->probes[problem->probe_count];
  gauge->name = part->words[0];
  if (strpbrk(gauge->name, ",\"") != NULL)
    section_refuse(part, NULL, "a probe's name heads columns, and may have no comma or quote");
  section_vector(part, "at", problem->dimension, true, gauge->x);
  DRIVER_TRY(section_finish(part));
  ctm_porous_point point;
  DRIVER_TRY(section_blame(part, read_probe(problem, problem->probe_count++, &point)));
  memcpy(gauge->first_displacement, point.displacement, sizeof point.displacement);
  return CTM_OK;
}

static void name_columns(user_case *problem) {
  simulation *self = &problem->simulation;
  size_t room = strlen(self->columns) + 1;
  for (int p = 0; p < problem->probe_count; p++)
    room += 4 * (strlen(problem->probes[p].name) + sizeof ",ux_");
  char *columns = DRIVER_TAKE(self->run, char, (int64_t)room);
  char *end = stpcpy(columns, self->columns);
  for (int p = 0; p < problem->probe_count; p++)
    for (int k = 0; k <= problem->dimension; k++) {
      static const char *const PREFIXES[] = {",ux_", ",uy_", ",uz_", ",p_"};
      end = stpcpy(stpcpy(end, PREFIXES[k < problem->dimension ? k : 3]), problem->probes[p].name);
    }
  self->columns = columns;
}

static ctm_status report_probe(const user_case *problem, int index) {
  driver *run = problem->simulation.run;
  const int dimension = problem->dimension;
  ctm_porous_point point;
  DRIVER_TRY(read_probe(problem, index, &point));
  report_begin_object(run, NULL);
  report_text(run, "name", problem->probes[index].name);
  report_reals(run, "at", dimension, problem->probes[index].x);
  report_reals(run, "displacement", dimension, point.displacement);
  report_reals(run, "velocity", dimension, point.velocity);
  report_reals(run, "filter_velocity", dimension, point.filter_velocity);
  report_begin_array(run, "effective_stress");
  for (int k = 0; k < 3; k++)
    report_reals(run, NULL, 3, point.effective_stress[k]);
  report_end(run);
  result_table(run, driver_format(run, "Probe %s", problem->probes[index].name), NULL);
  for (int k = 0; k < dimension; k++)
    result_row(run, driver_format(run, "displacement along %c", "xyz"[k]), point.displacement[k],
               NAN);
  report_result(&problem->simulation, "pressure", "pore pressure", point.pressure, NAN);
  report_result(&problem->simulation, "porosity", "porosity", point.porosity, NAN);
  report_end(run);
  return CTM_OK;
}

static ctm_status plot_probes(const user_case *problem, int offset, const char *name,
                              const char *label) {
  const simulation *self = &problem->simulation;
  ctm_plot *plot = NULL;
  DRIVER_TRY(output_plot(self->run, name, "Probes", "time", label, &plot));
  for (int p = 0; p < problem->probe_count; p++)
    DRIVER_TRY(history_plot(&self->log, LOG_CASE + probe_column(problem, p) + offset, plot,
                            CTM_PLOT_SOLID, p, problem->probes[p].name));
  return CTM_OK;
}

static ctm_status report_case(const user_case *problem) {
  const simulation *self = &problem->simulation;
  result_table(self->run, driver_format(self->run, "At time %g", self->end), NULL);
  report_result(self, "rms_pressure", "pore pressure, root mean square",
                history_last(&self->log, LOG_CASE), NAN);
  report_begin_array(self->run, "probes");
  for (int p = 0; p < problem->probe_count; p++)
    DRIVER_TRY(report_probe(problem, p));
  report_end(self->run);
  if (problem->probe_count > 0) {
    DRIVER_TRY(plot_probes(problem, problem->dimension - 1, "probe-displacement.svg",
                           "vertical displacement"));
    DRIVER_TRY(plot_probes(problem, problem->dimension, "probe-pressure.svg", "pore pressure"));
  }
  double low[3];
  double high[3];
  find_extent(self, low, high);
  const double middle = 0.5 * (low[1] + high[1]);
  const double y = problem->probe_count > 0 ? problem->probes[0].x[1] : middle;
  return plot_field(self, "pressure.svg", "pore pressure", y, CTM_POROUS_PRESSURE);
}

/* Waves take fixed steps, which share one factorization; consolidation adapts its steps. */
static double default_step(const user_case *problem) {
  if (problem->model.inertia == CTM_INERTIA_NONE && isinf(problem->shortest_period))
    return 0.0;
  return fmin(problem->simulation.end / 400.0, problem->shortest_period / 100.0);
}

/* Solid and fluid are incompressible, so the pressure is no state that could be set. */
static ctm_status read_initial(const user_case *problem, section *part, bool geostatic) {
  static const char *const KEYS[] = {[CTM_POROUS_DISPLACEMENT] = "displacement",
                                     [CTM_POROUS_FLUX] = "flux",
                                     [CTM_POROUS_PRESSURE] = "pressure",
                                     [CTM_POROUS_VELOCITY] = "velocity"};
  for (int field = 0; field <= CTM_POROUS_VELOCITY; field++) {
    const char *key = KEYS[field];
    if (!section_has(part, key))
      continue;
    if (field == CTM_POROUS_PRESSURE)
      section_refuse(part, key, "the first pressure follows from the loads and the displacement");
    else if (field == CTM_POROUS_DISPLACEMENT && geostatic)
      section_refuse(part, key, "a geostatic start finds its own displacement; set geostatic = no");
    else if (field != CTM_POROUS_DISPLACEMENT && problem->model.inertia == CTM_INERTIA_NONE)
      section_refuse(part, key, "a first %s needs a model with inertia", key);
    formula *values = section_formula(part, key, problem->dimension, problem->dimension);
    DRIVER_TRY(part->status);
    DRIVER_TRY(
        section_blame(part, ctm_porous_set_state(problem->simulation.body, (ctm_porous_field)field,
                                                 formula_function, values)));
  }
  return CTM_OK;
}

static ctm_status solve(user_case *problem) {
  simulation *self = &problem->simulation;
  DRIVER_TRY(
      read_sections(self->run, POROUS_SECTIONS, &problem->sections, &problem->section_count));
  DRIVER_TRY(check_sections(problem));
  DRIVER_TRY(read_body(problem));
  DRIVER_TRY(read_faces(problem));
  DRIVER_TRY(read_loads(problem));
  section *model = find_section(problem, SECTION_MODEL, NULL);
  const bool geostatic =
      model != NULL && section_choice(model, "geostatic", section_has(model, "gravity"));
  if (geostatic)
    DRIVER_TRY(ctm_porous_equilibrate(self->body, -1.0));
  problem->probes = DRIVER_TAKE(self->run, probe, problem->section_count);
  for (int s = 0; s < problem->section_count; s++)
    if (problem->sections[s].kind == SECTION_PROBE)
      DRIVER_TRY(add_probe(problem, &problem->sections[s]));
  name_columns(problem);
  section *initial = find_section(problem, SECTION_INITIAL, NULL);
  if (initial != NULL)
    DRIVER_TRY(read_initial(problem, initial, geostatic));
  self->step = default_step(problem);
  DRIVER_TRY(advance(self));
  return report_case(problem);
}

ctm_status run_file(driver *run) {
  user_case problem = {.simulation = {.run = run,
                                      .end = option_real(run, "time"),
                                      .tolerance = 1e-4,
                                      .columns = "rms_pressure",
                                      .measure = measure_probes},
                       .shortest_period = INFINITY};
  return release(&problem.simulation, solve(&problem));
}
