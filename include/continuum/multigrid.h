/* Geometric multigrid for any system of Q2 and P1 fields, as a linear solver.
 *
 *   ctm_solver_create_multigrid(space, &solver);
 *   ctm_problem_set_solver(ctm_form_problem(form), solver); */
#ifndef CONTINUUM_MULTIGRID_H
#define CONTINUUM_MULTIGRID_H

#include <continuum/fem.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A solver for the Jacobians of forms on a space: GMRES, with a multigrid cycle on all fields at
 * once as its preconditioner. The space is borrowed and needs a Q2 field. Its conditions are read
 * with the first matrix, and again whenever the pattern is another.
 *
 * ctm_solver_factor copies the matrix and prepares the levels. Changing between plain and
 * transposed solves prepares them again. Beside the statuses of any solver:
 *   CTM_ERROR_ARGUMENT       the matrix couples unknowns that share no cell, or its rows do not
 *                            match the space's conditions
 *   CTM_ERROR_SINGULAR       the coarsest level's matrix is singular, or that of one cell
 *   CTM_ERROR_NOT_CONVERGED  a solve fell short of the tolerance; x is then not a solution */
CTM_API ctm_status ctm_solver_create_multigrid(const ctm_space *space, ctm_solver **solver);

/* A solve ends when the estimated error of every field is below `tolerance` times that field's own
 * size, whatever the units, or when only rounding is left. It fails after `iterations`. The
 * defaults are 1e-10 and 200. A solver of another kind is CTM_ERROR_ARGUMENT. */
CTM_API ctm_status ctm_solver_set_multigrid_tolerance(ctm_solver *solver, double tolerance,
                                                      int iterations);

#ifdef __cplusplus
}
#endif
#endif
