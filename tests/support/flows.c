#include "support/flows.h"

ctm_eos *make_law(test_law law) {
  const ctm_thomsen_hartka water = ctm_thomsen_hartka_water();
  const ctm_murnaghan solid = {1160.0, 101325.0, 3.9e-10, 7.4, 1000.0};
  const ctm_jwl products = {1835.0, 1.6689e12, 5.969e10, 5.9, 2.1, 0.45, 996.0};
  ctm_eos *eos = NULL;
  if (law == LAW_WATER)
    assert_ok(ctm_eos_create_thomsen_hartka(context, &water, &eos));
  else if (law == LAW_STIFF_WATER)
    assert_ok(ctm_eos_create_stiffened_gas(context, 4.4, 590.0, 6e8, &eos));
  else if (law == LAW_MURNAGHAN)
    assert_ok(ctm_eos_create_murnaghan(context, &solid, &eos));
  else if (law == LAW_JWL)
    assert_ok(ctm_eos_create_jwl(context, &products, &eos));
  else
    assert_ok(ctm_eos_create_ideal_gas(context, law == LAW_AIR ? 1.4 : 5.0 / 3.0,
                                       law == LAW_AIR ? 716.0 : 3116.0, &eos));
  return eos;
}

ctm_grid unit_grid(int64_t nx, int64_t ny, int64_t nz) {
  return (ctm_grid){.size = sizeof(ctm_grid),
                    .dimension = 1 + (ny > 0) + (nz > 0),
                    .cells = {nx, ny > 0 ? ny : 1, nz > 0 ? nz : 1},
                    .lengths = {1.0, 1.0, 1.0}};
}

int64_t grid_cells(const ctm_grid *grid) {
  return grid->cells[0] * grid->cells[1] * grid->cells[2];
}

void grid_centre(const ctm_grid *grid, int64_t cell, double x[3]) {
  for (int axis = 0; axis < 3; axis++) {
    const int64_t n = grid->cells[axis];
    x[axis] = ((double)(cell % n) + 0.5) * grid->lengths[axis] / (double)n;
    cell /= n;
  }
}

ctm_multimat *make_flow(const ctm_grid *grid, int count, const test_law *laws, double exchange) {
  ctm_eos *made[8] = {NULL};
  ctm_multimat *flow = NULL;
  for (int m = 0; m < count; m++)
    made[m] = make_law(laws[m]);
  assert_ok(ctm_multimat_create(context, grid, count, made, &flow));
  for (int m = 0; m < count; m++) {
    ctm_eos_destroy(made[m]);
    for (int n = 0; n < m; n++)
      assert_ok(ctm_multimat_set_exchange(flow, m, n, exchange, exchange));
  }
  return flow;
}

void set_sides(ctm_multimat *flow, int axis, ctm_multimat_boundary_kind kind) {
  const ctm_multimat_boundary boundary = {.size = sizeof boundary, .kind = kind};
  assert_ok(ctm_multimat_set_boundary(flow, axis, 0, &boundary));
  assert_ok(ctm_multimat_set_boundary(flow, axis, 1, &boundary));
}

void fill_room(ctm_multimat *flow, int material, double pressure, double temperature) {
  const ctm_multimat_region room = {
      .size = sizeof room, .material = material, .pressure = pressure, .temperature = temperature};
  assert_ok(ctm_multimat_fill(flow, &room));
}

void run_until(ctm_multimat *flow, double time) {
  for (int step = 0; ctm_multimat_time(flow) < time; step++) {
    assert_true(step < 100000);
    assert_ok(ctm_multimat_step(flow, time));
  }
}

double *flow_field(const ctm_multimat *flow, const ctm_grid *grid, ctm_multimat_field field,
                   int material) {
  double *values = test_doubles(grid->dimension * grid_cells(grid));
  assert_ok(ctm_multimat_get_field(flow, field, material, values));
  return values;
}

ctm_multimat_budget flow_budget(const ctm_multimat *flow, int material) {
  ctm_multimat_budget budget = {.size = sizeof budget};
  assert_ok(ctm_multimat_get_budget(flow, material, &budget));
  return budget;
}

ctm_multimat_statistics flow_statistics(const ctm_multimat *flow) {
  ctm_multimat_statistics statistics = {.size = sizeof statistics};
  assert_ok(ctm_multimat_get_statistics(flow, &statistics));
  return statistics;
}

void assert_conserved(const ctm_multimat *flow, int materials) {
  for (int m = 0; m < materials; m++)
    assert_near(flow_budget(flow, m).mass_drift, 0.0, 1e-12);
  assert_near(flow_budget(flow, CTM_MULTIMAT_MIXTURE).energy_drift, 0.0, 1e-12);
}
