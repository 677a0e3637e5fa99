#include "support/mixed.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
  VALUE = -1 /* in place of an axis */
};

/* Adds value × (test component, along one axis) × (trial component, along another). */
static void add(mixed_system *system, int test, int test_axis, int trial, int trial_axis,
                double value) {
  const int slots = 1 + system->dimension;
  system->couplings[system->count] =
      (ctm_coupling){test * slots + 1 + test_axis, trial * slots + 1 + trial_axis};
  system->values[system->count++] = value;
}

/* The stress μ (∇u + ∇uᵀ) - p I, and the constraint -rate div u. */
static void add_stress(mixed_system *system, double mu, int pressure, double rate) {
  for (int i = 0; i < system->dimension; i++) {
    for (int k = 0; k < system->dimension; k++) {
      add(system, i, k, i, k, mu);
      add(system, i, k, k, i, mu);
    }
    add(system, i, i, pressure, VALUE, -1.0);
    add(system, pressure, VALUE, i, i, -rate);
  }
}

mixed_system mixed_stokes(int dimension, double viscosity) {
  mixed_system system = {dimension, 2, .fields = {{"u", CTM_Q2, dimension}, {"p", CTM_P1, 1}}};
  add_stress(&system, viscosity, dimension, 1.0);
  return system;
}

mixed_system mixed_convection(int dimension, double rayleigh, double wind) {
  mixed_system system = {dimension, 3,
                         .fields = {{"u", CTM_Q2, dimension}, {"T", CTM_Q2, 1}, {"p", CTM_P1, 1}}};
  const int heat = dimension;
  add_stress(&system, 1.0, heat + 1, 1.0);
  for (int k = 0; k < dimension; k++)
    add(&system, heat, k, heat, k, 1.0);
  for (int c = 0; c <= heat; c++)
    add(&system, c, VALUE, c, 0, wind);
  add(&system, dimension - 1, VALUE, heat, VALUE, -rayleigh);
  add(&system, heat, VALUE, dimension - 1, VALUE, 1.0);
  return system;
}

mixed_system mixed_porous(int dimension, double conductivity, double step, bool inertia) {
  mixed_system system = {
      dimension, 3,
      .fields = {{"u", CTM_Q2, dimension}, {"w", CTM_Q2, dimension}, {"p", CTM_P1, 1}}};
  const double rate = 1.0 / step;
  const double fluid = inertia ? 1000.0 : 0.0;
  const int pressure = 2 * dimension;
  add_stress(&system, 5.5833e6, pressure, rate);
  for (int u = 0; u < dimension; u++) {
    const int w = dimension + u;
    for (int k = 0; k < dimension; k++)
      add(&system, u, u, k, k, 8.375e6);
    add(&system, u, VALUE, u, VALUE, 1.67 * fluid * rate * rate);
    add(&system, u, VALUE, w, VALUE, fluid * rate);
    add(&system, w, VALUE, u, VALUE, fluid * rate * rate);
    add(&system, w, VALUE, w, VALUE, 1e4 / conductivity + fluid * rate / 0.33);
    add(&system, w, u, pressure, VALUE, -1.0);
    add(&system, pressure, VALUE, w, u, -1.0);
  }
  return system;
}

static ctm_reply flux(void *data, const ctm_batch *points, double *output) {
  const mixed_system *system = data;
  for (int k = 0; k < system->count; k++)
    for (int64_t i = 0; i < points->count; i++)
      output[system->couplings[k].flux * points->count + i] +=
          system->values[k] * points->slots[system->couplings[k].slot * points->count + i];
  return CTM_CONTINUE;
}

static ctm_reply derivative(void *data, const ctm_batch *points, double *output) {
  const mixed_system *system = data;
  for (int64_t i = 0; i < system->count * points->count; i++)
    output[i] = system->values[i / points->count];
  return CTM_CONTINUE;
}

ctm_status mixed_open(mixed_system *system, ctm_context *owner, const ctm_box *box,
                      ctm_function map) {
  ctm_status status = ctm_mesh_create_box(owner, box, &system->mesh);
  if (status == CTM_OK && map != NULL)
    status = ctm_mesh_transform(system->mesh, map, system);
  if (status == CTM_OK)
    status = ctm_space_create(system->mesh, system->field_count, system->fields, &system->space);
  return status;
}

ctm_status mixed_support_soil(mixed_system *system) {
  ctm_status status = ctm_space_fix(system->space, "bottom", 0, CTM_ALL_COMPONENTS, 0.0);
  for (int b = 0; b < ctm_mesh_boundary_count(system->mesh); b++) {
    const char *name = ctm_mesh_boundary_name(system->mesh, b);
    for (int field = 0; field < 2 && status == CTM_OK && strcmp(name, "top") != 0; field++)
      status = ctm_space_slip(system->space, name, field);
  }
  return status;
}

ctm_status mixed_make_form(mixed_system *system) {
  const ctm_physics physics = {sizeof physics, flux, derivative, system->count,
                               .couplings = system->couplings};
  return ctm_form_create(system->space, &physics, system, &system->form);
}

ctm_status mixed_assemble(mixed_system *system, const ctm_matrix **matrix) {
  double *zero = calloc((size_t)ctm_space_size(system->space), sizeof *zero);
  ctm_status status = mixed_make_form(system);
  if (status == CTM_OK)
    status = ctm_problem_get_jacobian(ctm_form_problem(system->form), zero, matrix);
  free(zero);
  return status;
}

void mixed_close(mixed_system *system) {
  ctm_form_destroy(system->form);
  ctm_space_destroy(system->space);
  ctm_mesh_destroy(system->mesh);
}

double mixed_error(const ctm_space *space, const double *reference, double *x) {
  for (int64_t i = 0; i < ctm_space_size(space); i++)
    x[i] -= reference[i];
  double worst = 0.0;
  for (int field = 0; ctm_space_slot(space, field, 0) >= 0; field++) {
    double error = NAN;
    double norm = NAN;
    if (ctm_space_get_error(space, x, field, CTM_NORM_L2, NULL, NULL, &error) != CTM_OK ||
        ctm_space_get_error(space, reference, field, CTM_NORM_L2, NULL, NULL, &norm) != CTM_OK)
      return NAN;
    worst = error <= worst * norm ? worst : error / norm;
  }
  return worst;
}
