/* Stokes flow with a true yield stress, by the augmented Lagrangian method with Nesterov's momentum
 * and restarts.
 *
 * The strain rate d and the stress τ are unknowns at the quadrature points. With the penalty r, and
 * hats for values extrapolated from the last two iterates:
 *
 *   -div(2r D(u) + τ̂ - 2r d̂) + ∇p = f      one Stokes solve, always with the same factors
 *   S(d) + 2r d = τ̂ + 2r D(u)               point by point; d is exactly zero below the yield
 * stress τ = τ̂ + 2r (D(u) - d)
 */
#include "models/flow/flow.h"

#include "core/vector.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

/* The penalty, in units of the law's viscosity. */
static const double PENALTY = 4.0;

typedef struct lagrangian {
  ctm_flow *flow;
  int64_t size; /* of a tensor field */
  double penalty;
  double *u;
  double *residual;
  double *step;
  double *weights;
  double *rate; /* D(u) */
  double *trial;
  double *d[3]; /* this iterate, the one before, and the extrapolation */
  double *stress[3];
} lagrangian;

static double mean_square(const lagrangian *self, const double *tensors) {
  const ctm_flow_physics *physics = &self->flow->physics;
  double sum = 0.0;
  for (int64_t at = 0; at < self->size; at += physics->point_count)
    sum += (at < physics->dimension * physics->point_count ? 1.0 : 2.0) *
           ctm_weighted_dot(physics->point_count, self->weights, tensors + at, tensors + at);
  return sum;
}

static ctm_status solve_stokes(lagrangian *self) {
  ctm_problem *problem = self->flow->form->problem;
  ctm_copy(self->size, self->stress[2], self->trial);
  ctm_axpy(self->size, -2.0 * self->penalty, self->d[2], self->trial);
  CTM_TRY(ctm_problem_evaluate(problem, self->u, problem->parameters, self->residual));
  CTM_TRY(ctm_problem_solve_linear(problem, CTM_PLAIN, self->residual, self->step));
  ctm_axpy(problem->size, -1.0, self->step, self->u);
  return CTM_OK;
}

static void exchange(double **fields) {
  double *kept = fields[0];
  fields[0] = fields[1];
  fields[1] = kept;
}

/* Updates d and τ. Gives the mean square of their change, both as rates. */
static ctm_status update_points(lagrangian *self, double *change) {
  ctm_flow *flow = self->flow;
  const double twice = 2.0 * self->penalty;
  CTM_TRY(ctm_flow_sample_points(flow, self->u, self->rate, NULL));
  exchange(self->d);
  exchange(self->stress);
  ctm_copy(self->size, self->stress[2], self->stress[0]);
  ctm_axpy(self->size, twice, self->rate, self->stress[0]);
  CTM_TRY(ctm_rheology_project(flow->law, flow->physics.dimension, flow->physics.point_count,
                               self->penalty, self->stress[0], self->d[0]));
  ctm_axpy(self->size, -twice, self->d[0], self->stress[0]);
  ctm_axpy(self->size, -1.0, self->d[0], self->rate);
  ctm_axpy(self->size, -1.0, self->d[0], self->d[2]);
  *change = mean_square(self, self->rate) + mean_square(self, self->d[2]);
  return CTM_OK;
}

static void extrapolate(int64_t size, double momentum, double *const *fields) {
  for (int64_t i = 0; i < size; i++)
    fields[2][i] = fields[0][i] + momentum * (fields[0][i] - fields[1][i]);
}

static ctm_status iterate(lagrangian *self) {
  const ctm_flow *flow = self->flow;
  double before = INFINITY;
  double t = 1.0;
  double mismatch = 0.0;
  for (int64_t iteration = 0; iteration < flow->lagrangian_iterations; iteration++) {
    double change = 0.0;
    CTM_TRY(update_points(self, &change));
    const double scale = sqrt(mean_square(self, self->stress[0])) * PENALTY / (2.0 * self->penalty);
    mismatch = change > 0.0 ? sqrt(change) / scale : 0.0;
    if (mismatch <= flow->lagrangian_tolerance)
      return CTM_OK;
    t = change < before ? t : 1.0;
    before = change;
    const double next = 0.5 + sqrt(0.25 + t * t);
    extrapolate(self->size, (t - 1.0) / next, self->d);
    extrapolate(self->size, (t - 1.0) / next, self->stress);
    t = next;
    CTM_TRY(solve_stokes(self));
  }
  return CTM_FAIL(flow->context, CTM_ERROR_NOT_CONVERGED,
                  "flow: after %" PRId64
                  " augmented Lagrangian iterations the strain rate is still off by %.2g",
                  flow->lagrangian_iterations, mismatch);
}

/* Where nothing yields and the boundary holds the fluid still, what speed is left is the
 * iteration's error. */
static void settle_at_rest(const lagrangian *self) {
  const ctm_space *space = self->flow->space;
  if (ctm_max_norm(self->size, self->d[0]) == 0.0 &&
      ctm_max_norm(space->size, space->values) == 0.0)
    ctm_zero(space->interior_first, self->u);
}

static ctm_status solve(lagrangian *self, double *u, ctm_arena *scratch) {
  ctm_flow *flow = self->flow;
  const ctm_space *space = flow->space;
  double **vectors[] = {&self->u, &self->residual, &self->step};
  double **fields[] = {&self->rate, &self->trial,     &self->d[0],      &self->d[1],
                       &self->d[2], &self->stress[0], &self->stress[1], &self->stress[2]};
  for (size_t k = 0; k < sizeof vectors / sizeof *vectors; k++)
    *vectors[k] = CTM_TAKE(scratch, double, space->size);
  for (size_t k = 0; k < sizeof fields / sizeof *fields; k++)
    *fields[k] = CTM_TAKE(scratch, double, self->size);
  self->weights = CTM_TAKE(scratch, double, flow->physics.point_count);
  CTM_TRY(scratch->status);
  ctm_flow_point_weights(flow, self->weights);
  /* The first iterate is the Newtonian flow, whose solve checks the problem and leaves the factors.
   */
  flow->physics.viscosity = self->penalty;
  CTM_TRY(ctm_form_solve(flow->form, self->u));
  ctm_space_apply_gauge(space, CTM_GAUGE_PINNED, self->u);
  flow->physics.extra_stress = self->trial;
  CTM_TRY(iterate(self));
  if (flow->multiplier == NULL)
    flow->multiplier = ctm_allocate(flow->context, self->size, sizeof(double));
  if (flow->multiplier == NULL)
    return CTM_NO_MEMORY(flow->context, "the stress");
  ctm_copy(self->size, self->stress[0], flow->multiplier);
  settle_at_rest(self);
  ctm_space_apply_gauge(space, CTM_GAUGE_MEAN, self->u);
  ctm_copy(space->size, self->u, u);
  return CTM_OK;
}

ctm_status ctm_flow_solve_unregularized(ctm_flow *flow, double *u) {
  lagrangian self = {.flow = flow,
                     .size = ctm_tensor_size(flow->physics.dimension) * flow->physics.point_count,
                     .penalty = PENALTY * flow->law->viscosity};
  ctm_arena scratch = ctm_arena_make(flow->context);
  const ctm_status status = solve(&self, u, &scratch);
  flow->physics.extra_stress = NULL;
  ctm_arena_release(&scratch);
  return status;
}
