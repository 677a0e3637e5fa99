/* A study's life, and its steady state. */
#include "flow/study.h"

#include "common/case_mesh.h"

#include <math.h>

/* A disturbance that moves with the flow and is about as long as the scale has an angular frequency
 * near speed/length times this, or less. */
static const double FASTEST_MODE = 2.5;

ctm_status with_study(driver *run, ctm_status (*work)(study *self)) {
  study self = {.run = run,
                .length = 1.0,
                .speed = 1.0,
                .density = 1.0,
                .first_point = NAN,
                .end = option_real(run, "time"),
                .mode = {.size = sizeof self.mode}};
  const ctm_status status = work(&self);
  ctm_flow_destroy(self.flow);
  ctm_rheology_destroy(self.law);
  ctm_mesh_destroy(self.mesh);
  return status;
}

ctm_status own_formula(const study *self, int components, const char *text, formula **result) {
  return formula_compile(self->run, "the case's own condition", text,
                         (formula_shape){components, 2}, result);
}

ctm_status create_simple_fluid(study *self, double viscosity) {
  driver *run = self->run;
  self->dimension = ctm_mesh_dimension(self->mesh);
  if (self->dimension != 2)
    return option_refuse(run, "mesh", "must be 2D for this case; run takes a 3D one");
  DRIVER_TRY(refine_mesh(run, option_integer(run, "refine"), &self->mesh));
  const double rate = self->speed / self->length;
  const double bingham = option_given(run, "bingham") ? option_real(run, "bingham") : 0.0;
  DRIVER_TRY(
      bingham > 0.0
          ? ctm_rheology_create_bingham(driver_context(run), viscosity, bingham * viscosity * rate,
                                        (ctm_regularization)option_choice(run, "regularization"),
                                        option_real(run, "eta") * rate, &self->law)
          : ctm_rheology_create_newtonian(driver_context(run), viscosity, &self->law));
  self->reynolds = option_real(run, "reynolds");
  self->density = self->reynolds * viscosity / (self->speed * self->length);
  if (!ctm_rheology_is_smooth(self->law) && self->reynolds > 0.0)
    return option_refuse(run, "regularization", "must be smooth unless --reynolds is 0");
  return ctm_flow_create(self->mesh, self->law, self->density, &self->flow);
}

bool wants_diagram(const study *self) {
  const driver *run = self->run;
  return option_given(run, "reynolds-max") ||
         (option_taken(run, "rayleigh-max") && option_given(run, "rayleigh-max"));
}

static ctm_status check_options(const study *self) {
  driver *run = self->run;
  if (wants_diagram(self) && option_given(run, "time"))
    return option_refuse(run, "time", "does not go with a continuation");
  if (option_given(run, "reynolds-max") && self->reynolds == 0.0)
    return option_refuse(run, "reynolds-max", "needs a flow with inertia");
  if (!ctm_rheology_is_smooth(self->law) && (wants_diagram(self) || option_given(run, "time")))
    return driver_fail(run, CTM_ERROR_ARGUMENT,
                       "a yield stress without regularization is solved for steady flow only");
  if (isnan(self->end) && conditions_vary(self))
    progress_warning(run, "there is no --time, so the formulas are taken at t = 0");
  return CTM_OK;
}

ctm_status pose(study *self) {
  DRIVER_TRY(check_options(self));
  if (self->reynolds > 0.0)
    DRIVER_TRY(ctm_flow_add_reynolds(self->flow, self->reynolds));
  DRIVER_TRY(apply_conditions(self));
  const ctm_space *space = ctm_flow_space(self->flow);
  self->u = DRIVER_TAKE(self->run, double, ctm_space_size(space));
  self->latest.totals = DRIVER_TAKE(self->run, ctm_flow_totals, self->watched_count);
  self->latest.slots =
      DRIVER_TAKE(self->run, double, self->probe_count *ctm_space_slot_count(space));
  if (self->first_velocity != NULL)
    DRIVER_TRY(ctm_space_interpolate(space, CTM_FLOW_VELOCITY, formula_function,
                                     self->first_velocity, self->u));
  if (self->first_temperature != NULL)
    DRIVER_TRY(ctm_space_interpolate(space, CTM_FLOW_TEMPERATURE, formula_function,
                                     self->first_temperature, self->u));
  for (int64_t i = 0; i < ctm_space_size(space); i++)
    if (!isfinite(self->u[i]))
      return driver_fail(self->run, CTM_ERROR_ARGUMENT,
                         "a formula of [initial] is not finite somewhere in the mesh");
  return CTM_OK;
}

double eigenvalue_radius(const study *self) {
  if (!isnan(option_real(self->run, "frequency")))
    return option_real(self->run, "frequency");
  return FASTEST_MODE * self->speed / self->length;
}

static ctm_status find_stability(study *self) {
  driver *run = self->run;
  progress_update(run, NAN, "finding the eigenvalues");
  self->shape = DRIVER_TAKE(run, double, ctm_space_size(ctm_flow_space(self->flow)));
  DRIVER_TRY(
      ctm_flow_find_mode(self->flow, self->u, eigenvalue_radius(self), &self->mode, self->shape));
  self->has_mode = true;
  const double strouhal = self->mode.frequency * self->length / (2.0 * M_PI * self->speed);
  report_begin_object(run, "mode");
  report_integer(run, "unstable", self->mode.unstable);
  report_real(run, "growth", self->mode.growth);
  report_real(run, "frequency", self->mode.frequency);
  report_real(run, "strouhal", strouhal);
  report_real(run, "residual", self->mode.residual);
  report_end(run);
  result_table(
      run, self->mode.unstable > 0 ? "The steady state is unstable" : "The steady state is stable",
      NULL);
  result_row(run, "growth rate of the leading mode", self->mode.growth, NAN);
  result_row(run, "its angular frequency", self->mode.frequency, NAN);
  if (strouhal > 0.0)
    result_row(run, "its Strouhal number", strouhal, NAN);
  if (self->mode.residual > 1e-6)
    result_line(run, "Many modes decay alike, so these figures are rough");
  return CTM_OK;
}

ctm_status solve_steady(study *self, bool with_stability) {
  progress_update(self->run, NAN, "solving for the steady state");
  DRIVER_TRY(ctm_flow_solve(self->flow, self->u));
  if (with_stability)
    DRIVER_TRY(find_stability(self));
  return take_reading(self, self->u, NULL);
}

ctm_status solve_as_asked(study *self) {
  driver *run = self->run;
  if (wants_diagram(self))
    return trace_diagram(self);
  if (isnan(self->end)) {
    DRIVER_TRY(solve_steady(self, option_choice(run, "stability") == 1));
    return write_state(self, self->u, "steady", "Steady state");
  }
  if (option_choice(run, "start") == 1)
    DRIVER_TRY(solve_steady(self, option_real(run, "perturbation") > 0.0));
  return solve_in_time(self);
}
