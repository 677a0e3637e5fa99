#include "models/flow/physics.h"

#include <string.h>

static inline void add(int64_t n, double a, const double *restrict x, double *restrict y) {
  for (int64_t q = 0; q < n; q++)
    y[q] += a * x[q];
}

/* Adds a·∇b to the value fluxes of velocity and temperature. */
static void add_advection(const ctm_flow_physics *physics, int64_t n, const double *restrict a,
                          const double *restrict b, double *restrict flux) {
  const int d = physics->dimension;
  const double *u = a + ctm_velocity_slot(d, 0, -1) * n;
  const double *v = a + ctm_velocity_slot(d, 1, -1) * n;
  const double *w = a + ctm_velocity_slot(d, d - 1, -1) * n;
  for (int c = 0; c <= d; c++) {
    const double factor = c < d ? physics->inertia : 1.0;
    const double *gradient = b + ctm_velocity_slot(d, c, 0) * n;
    double *sum = flux + ctm_velocity_slot(d, c, -1) * n;
    if (d == 2)
      for (int64_t q = 0; q < n; q++)
        sum[q] += factor * (u[q] * gradient[q] + v[q] * gradient[n + q]);
    else
      for (int64_t q = 0; q < n; q++)
        sum[q] +=
            factor * (u[q] * gradient[q] + v[q] * gradient[n + q] + w[q] * gradient[2 * n + q]);
  }
}

/* Adds -Ra θ e_z, and -Ra b e_z too if θ is of order 0. */
static void add_buoyancy(const ctm_flow_physics *physics, const ctm_points *points, double rayleigh,
                         const double *slots, bool whole, double *flux) {
  const int d = physics->dimension;
  const int64_t n = points->count;
  double *lift = flux + ctm_velocity_slot(d, d - 1, -1) * n;
  add(n, -rayleigh, slots + ctm_temperature_slot(d, -1) * n, lift);
  for (int64_t q = 0; q < n && whole; q++)
    lift[q] -= rayleigh * (physics->unbalanced + physics->profile_gradient[0] * points->x[q]);
}

static ctm_reply flux(void *data, const ctm_points *points, double *output) {
  const ctm_flow_physics *physics = data;
  const int d = physics->dimension;
  const int64_t n = points->count;
  const double *slots = points->slots;
  add_advection(physics, n, slots, slots, output);
  add_buoyancy(physics, points, points->parameters[CTM_FLOW_RAYLEIGH], slots, true, output);
  for (int i = 0; i < d; i++) {
    for (int k = 0; k < d; k++) {
      double *stress = output + ctm_velocity_slot(d, i, k) * n;
      add(n, 1.0, slots + ctm_velocity_slot(d, i, k) * n, stress);
      add(n, 1.0, slots + ctm_velocity_slot(d, k, i) * n, stress);
    }
    add(n, -1.0, slots + ctm_pressure_slot(d) * n, output + ctm_velocity_slot(d, i, i) * n);
    add(n, -1.0, slots + ctm_velocity_slot(d, i, i) * n, output + ctm_pressure_slot(d) * n);
    add(n, 1.0, slots + ctm_temperature_slot(d, i) * n, output + ctm_temperature_slot(d, i) * n);
    add(n, physics->profile_gradient[i], slots + ctm_velocity_slot(d, i, -1) * n,
        output + ctm_temperature_slot(d, -1) * n);
  }
  return CTM_CONTINUE;
}

/* Walks through the derivative's entries, to list them or to fill them. */
typedef struct entries {
  const ctm_points *points;
  double *output;
  ctm_coupling *list;
  int count;
} entries;

/* ∂flux/∂slot = constant + factor × slots[source], where a source of -1 is none. */
static void put(entries *walk, int flux_slot, int slot, double constant, double factor,
                int source) {
  const int index = walk->count++;
  if (walk->list != NULL) {
    walk->list[index] = (ctm_coupling){flux_slot, slot};
    return;
  }
  const int64_t n = walk->points->count;
  double *entry = walk->output + index * n;
  for (int64_t q = 0; q < n; q++)
    entry[q] = constant;
  if (source >= 0)
    add(n, factor, walk->points->slots + source * n, entry);
}

static void walk_entries(const ctm_flow_physics *physics, double rayleigh, entries *walk) {
  const int d = physics->dimension;
  for (int k = 0; k < d; k++) {
    const int speed = ctm_velocity_slot(d, k, -1);
    for (int c = 0; c <= d; c++) {
      const int value = ctm_velocity_slot(d, c, -1);
      const int slope = ctm_velocity_slot(d, c, k);
      const double factor = c < d ? physics->inertia : 1.0;
      put(walk, value, speed, c < d ? 0.0 : physics->profile_gradient[k], factor, slope);
      put(walk, value, slope, 0.0, factor, speed);
      put(walk, slope, slope, 1.0, 0.0, -1);
      if (c < d)
        put(walk, slope, ctm_velocity_slot(d, k, c), 1.0, 0.0, -1);
    }
    put(walk, ctm_velocity_slot(d, k, k), ctm_pressure_slot(d), -1.0, 0.0, -1);
    put(walk, ctm_pressure_slot(d), ctm_velocity_slot(d, k, k), -1.0, 0.0, -1);
  }
  put(walk, ctm_velocity_slot(d, d - 1, -1), ctm_temperature_slot(d, -1), -rayleigh, 0.0, -1);
}

static ctm_reply derivative(void *data, const ctm_points *points, double *output) {
  walk_entries(data, points->parameters[CTM_FLOW_RAYLEIGH],
               &(entries){.points = points, .output = output});
  return CTM_CONTINUE;
}

static void find_couplings(ctm_flow_physics *physics) {
  entries walk = {.list = physics->couplings};
  walk_entries(physics, 0.0, &walk);
  physics->coupling_count = walk.count;
}

/* The history holds the slots of velocity and temperature. */
static ctm_reply series(void *data, const ctm_points *points, double *output) {
  const ctm_flow_physics *physics = data;
  const int order = points->order;
  const int64_t stride = points->history_stride;
  double *history = points->history;
  memcpy(history + (order - 1) * stride, points->slots,
         sizeof *history * (size_t)(ctm_pressure_slot(physics->dimension) * points->count));
  for (int r = 1; r <= order; r++) {
    const double *other = history + (order - r) * stride;
    if (r < order)
      add_advection(physics, points->count, history + r * stride, other, output);
    add_buoyancy(physics, points,
                 points->parameters[r * points->parameter_count + CTM_FLOW_RAYLEIGH], other,
                 r == order, output);
  }
  return CTM_CONTINUE;
}

const ctm_flow_kernels CTM_VARIANT(ctm_flow) = {flux, derivative, series, find_couplings};
