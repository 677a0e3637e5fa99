#include "support/stokes.h"

void stokes_open_box(stokes *flow, const ctm_box *box, ctm_function map) {
  const ctm_field fields[] = {{"velocity", CTM_Q2, box->dimension}, {"pressure", CTM_P1, 1}};
  *flow = (stokes){.dimension = box->dimension};
  assert_ok(ctm_mesh_create_box(context, box, &flow->mesh));
  if (map != NULL)
    assert_ok(ctm_mesh_transform(flow->mesh, map, flow));
  assert_ok(ctm_space_create(flow->mesh, 2, fields, &flow->space));
  flow->u = test_doubles(ctm_space_size(flow->space));
}

void stokes_open(stokes *flow, int dimension, int64_t cells, ctm_function map) {
  const ctm_box box = {sizeof box, dimension, {cells, cells, cells}, .lengths = {1.0, 1.0, 1.0}};
  stokes_open_box(flow, &box, map);
}

static ctm_reply flux(void *data, const ctm_batch *points, double *output) {
  const stokes *flow = data;
  const int d = points->dimension;
  const int64_t n = points->count;
  const int pressure = d * (1 + d);
  for (int64_t q = 0; q < n; q++) {
    const double *slots = points->slots + q;
    const double x[] = {points->x[q], points->x[n + q], d == 3 ? points->x[2 * n + q] : 0.0};
    double force[3] = {0.0};
    if (flow->force != NULL)
      flow->force(data, x, force);
    for (int i = 0; i < d; i++) {
      output[i * (1 + d) * n + q] = -force[i];
      for (int k = 0; k < d; k++)
        output[(i * (1 + d) + 1 + k) * n + q] = slots[(i * (1 + d) + 1 + k) * n] +
                                                slots[(k * (1 + d) + 1 + i) * n] -
                                                (i == k) * slots[pressure * n];
      output[pressure * n + q] -= slots[(i * (1 + d) + 1 + i) * n];
    }
  }
  return CTM_CONTINUE;
}

static ctm_reply derivative(void *data, const ctm_batch *points, double *output) {
  (void)data;
  const int d = points->dimension;
  for (int64_t i = 0; i < (2 * d * d + 2 * d) * points->count; i++)
    output[i] = i < 2 * d * d * points->count ? 1.0 : -1.0;
  return CTM_CONTINUE;
}

void stokes_make_form(stokes *flow) {
  const int d = flow->dimension;
  const int pressure = ctm_space_slot(flow->space, PRESSURE, 0);
  ctm_coupling couplings[24];
  int count = 0;
  for (int k = 0; k < d * d; k++) {
    const int slot = ctm_space_slot(flow->space, VELOCITY, k / d) + 1 + k % d;
    couplings[count++] = (ctm_coupling){slot, slot};
    couplings[count++] =
        (ctm_coupling){slot, ctm_space_slot(flow->space, VELOCITY, k % d) + 1 + k / d};
  }
  for (int i = 0; i < d; i++) {
    const int slot = ctm_space_slot(flow->space, VELOCITY, i) + 1 + i;
    couplings[count++] = (ctm_coupling){slot, pressure};
    couplings[count++] = (ctm_coupling){pressure, slot};
  }
  const ctm_physics physics = {sizeof physics, flux, derivative, count, .couplings = couplings};
  assert_ok(ctm_form_create(flow->space, &physics, flow, &flow->form));
}

void stokes_close(stokes *flow) {
  ctm_form_destroy(flow->form);
  ctm_space_destroy(flow->space);
  ctm_mesh_destroy(flow->mesh);
}

const double *stokes_at(const stokes *flow, const double *x) {
  double *slots = test_doubles(ctm_space_slot_count(flow->space));
  assert_ok(ctm_space_evaluate(flow->space, flow->u, 1, x, slots));
  return slots;
}
