/* Steady incompressible flow of any isotropic viscous law, on Q2/P1 elements:
 *
 *   density u·∇u = -∇p + div S(D) + f        div u = 0
 */
#ifndef CONTINUUM_FLOW_H
#define CONTINUUM_FLOW_H

#include <continuum/fem.h>
#include <continuum/rheology.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct ctm_flow ctm_flow;

/* The fields of a flow's space. Only convection has the third. */
enum {
  CTM_VELOCITY = 0,
  CTM_PRESSURE = 1,
  CTM_TEMPERATURE = 2
};

/* The law is copied; NULL is a Newtonian one of viscosity 1. A density of 0 gives Stokes flow. */
CTM_API ctm_status ctm_flow_create(const ctm_mesh *mesh, const ctm_rheology *law, double density,
                                   ctm_flow **flow);
CTM_API void ctm_flow_destroy(ctm_flow *flow);

/* The flow's own space. Set its conditions, loads and gauge before anything below. */
CTM_API ctm_space *ctm_flow_space(ctm_flow *flow);

/* The flow's own form, for reactions and, through its problem, for continuation. The parameters are
 * the law's yield stress "bingham" and its "eta", where it has them. An unregularized law has no
 * form. */
CTM_API ctm_status ctm_flow_form(ctm_flow *flow, ctm_form **form);

/* Solves from the guess in u, which may be zero; on failure u is unchanged. A regularized yield
 * stress gets a primal-dual Newton method, whose cost hardly grows as η falls. An unregularized
 * one, for Stokes flow only, gets an accelerated augmented Lagrangian method with one
 * factorization. */
CTM_API ctm_status ctm_flow_solve(ctm_flow *flow, double *u);

/* For that method: the relative mismatch in strain rate and in stress at which it ends (1e-6), and
 * its iteration limit (100000). */
CTM_API ctm_status ctm_flow_set_lagrangian(ctm_flow *flow, double tolerance, int64_t iterations);

/* Of all solves so far. The augmented Lagrangian method's iterations count as solves. */
CTM_API ctm_status ctm_flow_get_statistics(const ctm_flow *flow,
                                           ctm_problem_statistics *statistics);

/* Writes the fields, and for each cell the mean "shear_rate" and "stress" magnitudes. With a yield
 * stress, "unyielded" is the share of the cell where the stress does not exceed it. For an
 * unregularized law, u must be the last solution. */
CTM_API ctm_status ctm_flow_write_vtu(ctm_flow *flow, const double *u, const char *path);

#ifdef __cplusplus
}
#endif
#endif
