/* Times one solve by the stencil API, from creating the stencil to the solution. */
#include "stencil/problem.h"

#include <continuum/stencil.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static ctm_status set_up(ctm_context *context, const problem *system, const double *density,
                         const double *compressibility, ctm_stencil **stencil) {
  ctm_stencil_mixture fluid = {.size = sizeof fluid,
                               .materials = 1,
                               .density = &density,
                               .compressibility = &compressibility};
  /* With a unit volume and Δt²/h² = stretch, the faces are 2 stretch/(ρ_L + ρ_R). */
  fluid.time_step = pow(system->stretch[0] * system->stretch[1] * system->stretch[2], 1.0 / 6.0);
  for (int axis = 0; axis < 3; axis++)
    fluid.spacing[axis] = fluid.time_step / sqrt(system->stretch[axis]);
  ctm_status status = ctm_stencil_create(context, 3, system->n, stencil);
  if (status == CTM_OK)
    status = ctm_stencil_set_boundary(*stencil, 2, CTM_STENCIL_WALL, CTM_STENCIL_PRESSURE);
  if (status == CTM_OK)
    status = ctm_stencil_set_tolerances(*stencil, PROBLEM_TOLERANCE, 0.0);
  if (status == CTM_OK)
    status = ctm_stencil_set_mixture(*stencil, &fluid);
  return status == CTM_OK ? ctm_stencil_prepare(*stencil) : status;
}

static ctm_status measure(ctm_context *context, const problem *system) {
  const int64_t cells = system->n[0] * system->n[1] * system->n[2];
  double *density = problem_densities(system, 0, system->n[2]);
  double *b = take_doubles(cells);
  double *x = take_doubles(cells);
  for (int64_t c = 0; c < cells; c++) {
    b[c] = problem_right_side(c);
    x[c] = PROBLEM_DIAGONAL;
  }
  ctm_stencil *stencil = NULL;
  const double start = wall_seconds();
  ctm_status status = set_up(context, system, density, x, &stencil);
  const double prepared = wall_seconds();
  if (status == CTM_OK)
    status = ctm_stencil_solve(stencil, b, NULL, x);
  const double end = wall_seconds();
  ctm_stencil_statistics statistics = {.size = sizeof statistics};
  if (status == CTM_OK)
    status = ctm_stencil_get_statistics(stencil, &statistics);
  report("seconds", end - start);
  report("solve_seconds", end - prepared);
  report("iterations", (double)statistics.iterations);
  report("residual", statistics.relative_residual);
  ctm_stencil_destroy(stencil);
  free(density);
  free(b);
  free(x);
  return status;
}

int main(int argc, char **argv) {
  problem system;
  if (argc != 6 || !read_problem(argv + 1, &system)) {
    fprintf(stderr, "usage: %s CASE NX NY NZ RATIO\n", argv[0]);
    return 2;
  }
  ctm_context *context = NULL;
  ctm_status status = ctm_context_create(&context);
  if (status == CTM_OK)
    status = measure(context, &system);
  if (status != CTM_OK)
    fprintf(stderr, "%s\n", ctm_context_message(context));
  ctm_context_destroy(context);
  return status == CTM_OK ? 0 : 1;
}
