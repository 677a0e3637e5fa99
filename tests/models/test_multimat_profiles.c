/* Regions and boundaries that vary, from C and from formulas, against closed forms. */
#include "support/driver.h"

static ctm_multimat *new_flow(ctm_grid grid, int materials) {
  ctm_eos *gas = NULL;
  ctm_multimat *flow = NULL;
  grid.size = sizeof grid;
  assert_ok(ctm_eos_create_stiffened_gas(context, 1.4, 2.5, 0.0, &gas));
  assert_ok(ctm_multimat_create(context, &grid, materials, (ctm_eos *[]){gas, gas}, &flow));
  ctm_eos_destroy(gas);
  return flow;
}

static const double *field_at(ctm_multimat *flow, double time, ctm_multimat_field field,
                              int material) {
  while (ctm_multimat_time(flow) < time)
    assert_ok(ctm_multimat_step(flow, time));
  double *values = test_doubles(1024);
  assert_ok(ctm_multimat_get_field(flow, field, material, values));
  return values;
}

static void set_side(ctm_multimat *flow, int side, ctm_multimat_boundary boundary) {
  boundary.size = sizeof boundary;
  assert_ok(ctm_multimat_set_boundary(flow, side / 2, side % 2, &boundary));
}

/* A stream along x carries a slanted wave of fraction and one of temperature. */
static void stream(void *data, double t, const double *x, ctm_multimat_values *values) {
  (void)data;
  values->velocity[0] = 1.5;
  const double wave = sin(3.0 * (x[0] - 1.5 * t) + 2.0 * x[1]);
  values->temperature = 100.0 * (1.0 + 0.1 * wave);
  values->fractions[0] = 0.5 + 0.3 * wave;
  values->fractions[1] = 0.5 - 0.3 * wave;
}

/* The mean error at time 1, when all has come through the inflow, over the amplitude. */
static double stream_error(int columns) {
  const double halves[] = {0.5, 0.5};
  ctm_multimat *flow =
      new_flow((ctm_grid){.dimension = 2, .cells = {columns, 4}, .lengths = {1.0, 1.0}}, 2);
  assert_ok(ctm_multimat_set_exchange(flow, 0, 1, 1e10, 1e10));
  assert_ok(ctm_multimat_set_step_rule(flow, CTM_MULTIMAT_AGGRESSIVE, 0.3, 0.0));
  assert_ok(ctm_multimat_fill(flow, &(ctm_multimat_region){.size = sizeof(ctm_multimat_region),
                                                           .fractions = halves,
                                                           .pressure = 100.0,
                                                           .profile = stream}));
  set_side(
      flow, 0,
      (ctm_multimat_boundary){.kind = CTM_MULTIMAT_INFLOW, .fractions = halves, .profile = stream});
  set_side(flow, 1, (ctm_multimat_boundary){.kind = CTM_MULTIMAT_PRESSURE, .pressure = 100.0});
  double error = 0.0;
  for (int end = 0; end <= 1; end++) {
    assert_near(error, 0.0, 1e-9);
    const double *fraction = field_at(flow, end, CTM_MULTIMAT_FIELD_FRACTION, 0);
    const double *temperature = field_at(flow, end, CTM_MULTIMAT_FIELD_TEMPERATURE, 1);
    for (int cell = 0; cell < 4 * columns; cell++) {
      const int row = cell / columns;
      ctm_multimat_values exact = {.fractions = (double[2]){0.0}};
      stream(NULL, end, (const double[]){(cell % columns + 0.5) / columns, (row + 0.5) / 4.0},
             &exact);
      error += fmax(fabs(fraction[cell] - exact.fractions[0]) / 0.3,
                    fabs(temperature[cell] - exact.temperature) / 10.0) /
               (4 * columns);
    }
  }
  ctm_multimat_destroy(flow);
  return error;
}

/* The cells beside a boundary are of first order, which may shift the wave by half a cell. */
TEST(an_inflow_continues_the_wave_that_a_region_began) {
  for (int columns = 64; columns <= 256; columns *= 4)
    assert_within(stream_error(columns), 0.0, 3.0 / (M_PI * columns));
}

static void warm_wall(void *data, double t, const double *x, ctm_multimat_values *values) {
  (void)data, (void)t;
  values->temperature = 100.0 + 1e-3 * sin(2.0 * M_PI * x[0]);
}

static void sliding_wall(void *data, double t, const double *x, ctm_multimat_values *values) {
  (void)data, (void)x;
  values->velocity[0] = 1e-3 * t;
}

static void rising_pressure(void *data, double t, const double *x, ctm_multimat_values *values) {
  (void)data, (void)x;
  values->pressure = 100.0 + t;
}

static ctm_multimat *new_layer(int64_t columns, double viscosity, double conductivity) {
  ctm_multimat *flow =
      new_flow((ctm_grid){.dimension = 2, .cells = {columns, 16}, .lengths = {1.0, 0.5}}, 1);
  assert_ok(ctm_multimat_set_transport(flow, 0, viscosity, conductivity));
  assert_ok(ctm_multimat_fill(flow, &(ctm_multimat_region){.size = sizeof(ctm_multimat_region),
                                                           .temperature = 100.0,
                                                           .pressure = 100.0}));
  for (int side = 0; side < 2; side++)
    set_side(flow, side, (ctm_multimat_boundary){.kind = CTM_MULTIMAT_PERIODIC});
  return flow;
}

TEST(walls_and_pressures_follow_their_profiles) {
  ctm_multimat *flow = new_layer(16, 0.1, 3.5);
  set_side(flow, 2, (ctm_multimat_boundary){.kind = CTM_MULTIMAT_WALL, .profile = warm_wall});
  const double *values = field_at(flow, 0.3, CTM_MULTIMAT_FIELD_TEMPERATURE, 0);
  for (int row = 2; row < 16; row++)
    assert_near(1e3 * (values[16 * row + 3] - 100.0),
                sin(2.0 * M_PI * 3.5 / 16.0) * cosh(M_PI * (1.0 - (row + 0.5) / 16.0)) / cosh(M_PI),
                0.01);
  ctm_multimat_destroy(flow);

  /* Under a free top the layer lags by y (2h - y) / 2ν. */
  flow = new_layer(2, 1.0, 0.0);
  set_side(flow, 2, (ctm_multimat_boundary){.kind = CTM_MULTIMAT_WALL, .profile = sliding_wall});
  values = field_at(flow, 1.0, CTM_MULTIMAT_FIELD_VELOCITY, 0);
  for (int row = 0; row < 16; row++) {
    const double y = (row + 0.5) / 32.0;
    assert_near(1e3 * values[4 * row], 1.0 - 0.5 * y * (1.0 - y), 5e-4);
  }
  ctm_multimat_destroy(flow);

  flow = new_layer(2, 0.0, 0.0);
  set_side(flow, 3,
           (ctm_multimat_boundary){.kind = CTM_MULTIMAT_PRESSURE, .profile = rising_pressure});
  assert_near(field_at(flow, 2.0, CTM_MULTIMAT_FIELD_PRESSURE, 0)[0], 102.0, 0.05);
  ctm_multimat_destroy(flow);
}

static void uneven_belt(void *data, double t, const double *x, ctm_multimat_values *values) {
  (void)data, (void)t;
  values->velocity[0] = 1.0 + sin(2.0 * M_PI * x[0]);
}

/* The stresses beside a corner come from the ghost in that corner. */
TEST(energy_is_kept_where_a_sliding_wall_meets_another_side) {
  const ctm_multimat_boundary_kind kinds[] = {CTM_MULTIMAT_PERIODIC, CTM_MULTIMAT_SLIP};
  for (int k = 0; k < 2; k++) {
    ctm_multimat *flow =
        new_flow((ctm_grid){.dimension = 2, .cells = {6, 5}, .lengths = {1.0, 1.0}}, 1);
    const ctm_multimat_region room = {.size = sizeof room, .pressure = 100.0, .temperature = 100.0};
    assert_ok(ctm_multimat_fill(flow, &room));
    assert_ok(ctm_multimat_set_transport(flow, 0, 0.1, 0.0));
    for (int side = 0; side < 2; side++)
      set_side(flow, side, (ctm_multimat_boundary){.kind = kinds[k]});
    set_side(flow, 2, (ctm_multimat_boundary){.kind = CTM_MULTIMAT_WALL, .profile = uneven_belt});
    field_at(flow, 0.2, CTM_MULTIMAT_FIELD_PRESSURE, 0);
    ctm_multimat_budget budget = {.size = sizeof budget};
    assert_ok(ctm_multimat_get_budget(flow, 0, &budget));
    assert_near(budget.energy_drift, 0.0, 1e-14);
    ctm_multimat_destroy(flow);
  }
}

#define GAS                                                                                        \
  "time = 0.5\n[grid]\ncells = 8x8\nsize = 1x1\n[material gas]\neos = ideal-gas\ngamma = "         \
  "1.4\nheat-capacity = 2.5\n"
#define ROOM GAS "[region]\npressure = 100\ntemperature = 100\n"

static test_run run_text(const char *text) {
  return run_driver("multimat", "run %s --json", test_file("case.ini", text, strlen(text)));
}

TEST(a_case_file_takes_formulas) {
  test_run run = run_text(GAS "[region]\npressure = 100\ndensity = 1 + x*y\nvelocity = 0, 0\n");
  assert_exit(run, 0, "");
  assert_near(json_number(run.out, "materials[0].mass"), 1.25, 1e-12);
  /* The volume 1e-3 ∫ 2y 4t enters, and its density is nearly 1. */
  run = run_text(ROOM "[boundary left]\nkind = inflow\nvelocity = 1e-3 * 2*y * 4*t, 0\n");
  assert_exit(run, 0, "");
  assert_near(json_number(run.out, "materials[0].mass"), 1.0005, 3e-7);
  assert_near(json_number(run.out, "mass_drift"), 0.0, 1e-12);
  const char *const refusals[][2] = {
      {GAS "[region]\npressure = 100\ntemperature = x - 0.5\n", "at (0.0625, 0.0625, 0)"},
      {GAS "[region]\npressure = 100\ntemperature = 1\ndensity = sqrt(x - 2)\n", "not a number"},
      {GAS "[region]\npressure = 100\ntemperature = 0\n", "temperature must be positive"},
      {ROOM "[boundary top]\nkind = wall\nvelocity = 0, x\n", "a wall can only slide"},
      {ROOM "[boundary top]\nkind = pressure\npressure = t < 0.1 ? 100 : -1\n", "and time 0.1"}};
  for (int k = 0; k < COUNT(refusals); k++)
    assert_exit(run_text(refusals[k][0]), 2, refusals[k][1]);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(an_inflow_continues_the_wave_that_a_region_began),
      SLOW_CASE(walls_and_pressures_follow_their_profiles),
      CASE(energy_is_kept_where_a_sliding_wall_meets_another_side),
      CASE(a_case_file_takes_formulas),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
