#include "bdf2/solvers.h"

#include <stdlib.h>
#include <string.h>

/* Cell c couples the unknowns c to c + band. */
static ctm_status set_band(ctm_context *context, const task *job, ctm_bdf2 *integrator) {
  const int width = job->band + 1;
  const int cells = job->problem.size - job->band;
  int64_t *unknowns = calloc((size_t)cells * width, sizeof *unknowns);
  if (unknowns == NULL)
    return CTM_ERROR_MEMORY;
  for (int k = 0; k < cells * width; k++)
    unknowns[k] = k / width + k % width;
  ctm_matrix *pattern = NULL;
  ctm_status status =
      ctm_matrix_create_from_cells(context, job->problem.size, cells, width, unknowns, &pattern);
  if (status == CTM_OK)
    status = ctm_bdf2_set_pattern(integrator, pattern);
  ctm_matrix_destroy(pattern);
  free(unknowns);
  return status;
}

bool run_continuum(task *job, double tolerance, double *y, work *done) {
  stiff_problem *problem = &job->problem;
  const ctm_bdf2_system system = {.size = sizeof system,
                                  .rate = stiff_rate,
                                  .jacobian = problem->jacobian != NULL ? stiff_jacobian : NULL};
  ctm_bdf2_statistics statistics = {.size = sizeof statistics};
  ctm_context *context = NULL;
  ctm_bdf2 *integrator = NULL;
  const bool failed =
      ctm_context_create(&context) || ctm_context_set_threads(context, 1) ||
      ctm_bdf2_create(context, problem->size, &system, problem, &integrator) ||
      (job->band > 0 && set_band(context, job, integrator)) ||
      ctm_bdf2_set_tolerances(integrator, tolerance, tolerance * problem->threshold) ||
      ctm_bdf2_start(integrator, 0.0, problem->start, NULL) ||
      ctm_bdf2_advance(integrator, problem->end) ||
      ctm_bdf2_get_statistics(integrator, &statistics);
  if (!failed)
    memcpy(y, ctm_bdf2_state(integrator), (size_t)problem->size * sizeof *y);
  *done = (work){(double)statistics.steps, (double)statistics.evaluations};
  ctm_bdf2_destroy(integrator);
  ctm_context_destroy(context);
  return !failed;
}
