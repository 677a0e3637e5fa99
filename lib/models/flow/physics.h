/* Incompressible flow with optional heat transport, at the quadrature points:
 *
 *   inertia u·∇u = -∇p + div τ + Ra (θ + b) e_z      div u = 0      u·∇(θ + T) = Δθ
 *
 * T is a linear profile that the temperature θ + T has at rest, and b is the part of it that no
 * hydrostatic pressure balances. The fields are velocity, then θ if there is heat, then pressure.
 */
#ifndef CTM_MODELS_FLOW_PHYSICS_H
#define CTM_MODELS_FLOW_PHYSICS_H

#include <continuum/fem.h>

#include "core/simd.h"

enum {
  CTM_FLOW_MAX_COUPLINGS = 160
};

/* The order of the problem's parameters. */
enum {
  CTM_FLOW_RAYLEIGH
};

typedef struct ctm_flow_physics {
  int dimension;
  double inertia;
  double profile_gradient[3]; /* ∇T */
  double unbalanced;          /* b at the origin; its gradient is ∇T's horizontal part */
  int coupling_count;
  ctm_coupling couplings[CTM_FLOW_MAX_COUPLINGS];
} ctm_flow_physics;

/* Slots: k = -1 is the value, and otherwise the derivative along axis k. */
static inline int ctm_velocity_slot(int dimension, int i, int k) {
  return i * (1 + dimension) + 1 + k;
}

static inline int ctm_temperature_slot(int dimension, int k) {
  return ctm_velocity_slot(dimension, dimension, k);
}

static inline int ctm_pressure_slot(int dimension) {
  return ctm_velocity_slot(dimension, dimension + 1, -1);
}

typedef struct ctm_flow_kernels {
  ctm_pointwise flux;
  ctm_pointwise derivative;
  ctm_pointwise series;
  /* Lists the couplings in the order that `derivative` fills them. */
  void (*find_couplings)(ctm_flow_physics *physics);
} ctm_flow_kernels;

CTM_DECLARE_VARIANTS(ctm_flow_kernels, ctm_flow);

#endif
