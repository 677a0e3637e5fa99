#include "multigrid/stopping.h"

#include <continuum/multigrid.h>

#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>

/* A relative residual this small is rounding, which a direct solver would leave too. */
static const double ROUNDING = 1e-15;

/* Even so, an estimated error above this is a failure. */
static const double WORST_ERROR = 1e-5;

/* Unknowns have 32-bit indices, and a vector may have some room after them. */
static const int64_t MOST_UNKNOWNS = 2000000000;

ctm_status ctm_multigrid_open(const ctm_space *space, const ctm_solver_methods *methods,
                              size_t data_size, ctm_solver **solver) {
  ctm_context *context = space->context;
  CTM_REQUIRE(context, solver != NULL, "multigrid: the result's address is NULL");
  *solver = NULL;
  CTM_REQUIRE(
      context, space->layout == NULL,
      "multigrid: it works on one rank without PETSc; here, choose a solver by PETSc's options");
  CTM_REQUIRE(context, space->node_size > 0, "multigrid: the space needs a Q2 field");
  CTM_REQUIRE(context, space->size <= MOST_UNKNOWNS,
              "multigrid: a space can have %" PRId64 " unknowns, got %" PRId64, MOST_UNKNOWNS,
              space->size);
  void *data = ctm_allocate(context, 1, data_size);
  if (data == NULL)
    return CTM_NO_MEMORY(context, "a solver");
  const ctm_status status = ctm_solver_create_custom(context, space->size, methods, data, solver);
  if (status != CTM_OK) {
    free(data);
    return status;
  }
  (*solver)->tolerance = 1e-10;
  (*solver)->most_iterations = 200;
  (*solver)->sets_messages = true;
  (*solver)->singularity_test = true;
  (*solver)->tests_itself = true;
  return CTM_OK;
}

ctm_status ctm_solver_set_tolerance(ctm_solver *solver, double tolerance, int64_t iterations) {
  CTM_REQUIRE_HANDLE(solver);
  ctm_context *context = solver->context;
  CTM_REQUIRE(context, solver->most_iterations > 0, "multigrid: the solver is of another kind");
  CTM_REQUIRE(context, tolerance > 0.0 && tolerance < 1.0,
              "multigrid: the tolerance must lie between 0 and 1, got %g", tolerance);
  CTM_REQUIRE(context, iterations > 0, "multigrid: the iterations must be positive, got %" PRId64,
              iterations);
  solver->tolerance = tolerance;
  solver->most_iterations = iterations < INT_MAX ? (int)iterations : INT_MAX;
  return CTM_OK;
}

bool ctm_is_solved(const ctm_convergence *record, double before) {
  const bool within = record->error <= record->tolerance && record->residual <= record->tolerance;
  const bool only_rounding = record->residual <= ROUNDING && record->error <= WORST_ERROR;
  return within || (only_rounding && record->error > 0.1 * before);
}

ctm_status ctm_fall_short(ctm_context *context, const ctm_convergence *record) {
  return CTM_FAIL(context, CTM_ERROR_NOT_CONVERGED,
                  "multigrid: after %d iterations the relative error is about %.2g and the "
                  "residual %.2g, above the tolerance %g; a direct solver may do better",
                  record->iterations, record->error, record->residual, record->tolerance);
}
