/* A flow's contents. */
#ifndef CTM_MODELS_FLOW_FLOW_H
#define CTM_MODELS_FLOW_FLOW_H

#include "fem/form.h"
#include "models/flow/physics.h"

struct ctm_flow {
  ctm_context *context;
  ctm_arena arena;
  ctm_rheology *law; /* NULL for viscosity 1 */
  ctm_space *space;
  ctm_flow_physics physics;
  ctm_form *form; /* made on first use; for an unregularized law, that of its linear part */

  double lagrangian_tolerance;
  int64_t lagrangian_iterations;
  double *multiplier; /* the unregularized law's stress at the points, after a solve */
};

/* ctm_flow_create, with or without a temperature. The physics may be adjusted until the form is
 * made. */
ctm_status ctm_flow_create_with(const ctm_mesh *mesh, const ctm_rheology *law, double density,
                                bool heat, ctm_flow **flow);

ctm_status ctm_flow_make_form(ctm_flow *flow);

static inline bool ctm_flow_is_unregularized(const ctm_flow *flow) {
  return flow->law != NULL && !ctm_rheology_is_smooth(flow->law);
}

ctm_status ctm_flow_solve_unregularized(ctm_flow *flow, double *u);

/* D, and S unless that is NULL, at every quadrature point, component by component. */
ctm_status ctm_flow_sample_points(ctm_flow *flow, const double *u, double *rate, double *stress);

/* Each quadrature point's share of the volume. */
void ctm_flow_point_weights(const ctm_flow *flow, double *weights);

/* The present yield stress, or 0. */
double ctm_flow_yield_stress(const ctm_flow *flow);

/* √(T:T/2) of tensor i among `count`. */
double ctm_tensor_magnitude(int dimension, int64_t count, const double *tensors, int64_t i);

/* ctm_flow_write_vtu with one more array, or none if it is NULL. */
ctm_status ctm_flow_write_vtu_with(ctm_flow *flow, const double *u, const ctm_mesh_array *extra,
                                   const char *path);

#endif
