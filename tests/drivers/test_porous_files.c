/* Case files of continuum-porous, against closed forms. */
#include "drivers/porous_cases.h"

/* With λ + 2μ = 10 MPa, the time factor over 1 m is the time. */
#define SOIL                                                                                       \
  "[material soil]\nyoung = 8.333333333333333e6\npoisson = 0.25\nporosity = 0.4\n"                 \
  "conductivity = 1e-3\nfluid-weight = 1e4\n"
#define DENSITIES "solid-density = 2500\nfluid-density = 1000\n"
#define MESH "[mesh]\nsize = 1x1\ncells = 1x20\nfocus = 0, 1\ngrading = 1x5\n"
#define CONFINED                                                                                   \
  "[boundary all]\nsupport = roller\nflow = sealed\n[boundary top]\nsupport = free\n"              \
  "flow = drained\n"
#define PROBES "[probe top]\nat = 0, 1\n[probe base]\nat = 0, 0\n"
#define COLUMN MESH PROBES SOIL DENSITIES CONFINED
#define LOAD "[load]\nboundary = top\npressure = 1e4\n"

static double settlement(const char *json) {
  const int up = json_count(json, "probes[0].displacement") - 1;
  return -json_number(json, "probes[0].displacement[%d]", up);
}

static double base_pressure(const char *json) {
  return json_number(json, "probes[1].pressure");
}

TEST(loads_in_time_superpose_terzaghis_solution) {
  const char *late = solved(COLUMN LOAD "start = 0.3\n", "--time 0.8");
  assert_near(settlement(late), 0.763950e-3, 2e-6);
  assert_near(base_pressure(late), 3707.77, 20.0);
  const char *const removals[] = {COLUMN LOAD "end = 0.5\n",
                                  COLUMN LOAD "times = 0, 0.5, 0.5\nfactors = 1, 1, 0\n"};
  for (int k = 0; k < 2; k++)
    assert_near(base_pressure(solved(removals[k], "--time 1")), 1079.77 - 3707.77, 20.0);
  /* Long into a ramp the base's pressure is half the rate, and the settlement lags by a third. */
  const char *ramp = solved(COLUMN LOAD "shape = ramp\nend = 10\n", "--time 5");
  assert_near(base_pressure(ramp), 500.0, 2.0);
  assert_near(settlement(ramp), 1e-4 * (5.0 - 1.0 / 3.0), 1e-6);
  const char *slow = solved(COLUMN LOAD "shape = sine\nperiod = 1200\n", "--time 100");
  assert_near(settlement(slow), 1e-3 * sin(M_PI * (100.0 - 1.0 / 3.0) / 600.0), 1e-7);
}

TEST(a_restart_at_a_jump_takes_the_jump) {
  char arguments[1200];
  snprintf(arguments, sizeof arguments, "--time 0.5 --out %s", test_path("out"));
  solved(COLUMN LOAD "end = 0.5\n", arguments);
  const test_run rest =
      run_driver("porous", "run --restart --time 1 --json --out %s", test_path("out"));
  assert_near(base_pressure(rest.out), 1079.77 - 3707.77, 20.0);
  assert_contains(test_read(test_path("out/history.csv"), NULL), "ux_base,uy_base,p_base\n0,0,");
}

TEST(a_file_gives_the_dynamic_column) {
  const char *json =
      solved("time = 0.15\n[mesh]\nsize = 1x10\ncells = 1x40\nfocus = 0, 10\ngrading = 1x20\n"
             "[model]\ninertia = linear\n[material soil]\nmu = 5.5833e6\nlambda = 8.375e6\n"
             "porosity = 0.33\nconductivity = 1e-2\nfluid-weight = 1e4\nsolid-density = 2000\n"
             "fluid-density = 1000\n" CONFINED "[load]\nboundary = top\ntraction = 0, -2000\n"
             "shape = haversine\nperiod = 0.1\n[probe top]\nat = 0, 10\n",
             "");
  assert_near(settlement(json), 116.9682e-6, 0.12e-6);
}

TEST(a_plate_gives_mandels_slab_in_3d) {
  const char *json =
      solved("[mesh]\nsize = 1x2x1\ncells = 16x1x1\n" SOIL
             "[boundary all]\nsupport = roller\nflow = sealed\n[boundary top]\nsupport = free\n"
             "[boundary right]\nsupport = free\nflow = drained\n[load]\nboundary = top\n"
             "plate-force = 4e4\n[probe centre]\nat = 0, 1, 0\n",
             "--time 0.1");
  assert_near(json_number(json, "probes[0].pressure"), 10775.45, 50.0);
}

TEST(a_geostatic_start_is_at_rest_under_its_water) {
  const char *json =
      solved(COLUMN "water-level = 3\n[model]\ngravity = 0, -10\n"
                    "[load lake]\nboundary = top\npressure = 2e4\nshape = permanent\n",
             "--time 1");
  assert_near(settlement(json), 0.0, 1e-12);
  assert_near(base_pressure(json), 3e4, 1e-4);
  assert_near(json_number(json, "probes[1].effective_stress[1][1]"), -0.6 * 1500.0 * 10.0, 1e-4);
  json = solved(COLUMN "[model]\ngravity = 0, -10\ngeostatic = no\n", "--time 20");
  assert_near(settlement(json), 0.5 * 9000.0 / 1e7, 1e-8);
}

TEST(layers_patches_and_undrained_runs_are_exact) {
  const char *json = solved(COLUMN LOAD "[material soft]\nmu = 1e6\nlambda = 0\nporosity = 0.5\n"
                                        "conductivity = 1e-2\n[region]\nmaterial = soft\n"
                                        "low = 0, 0.37\nhigh = 1, 1\n",
                            "--time 50");
  assert_near(settlement(json), 1e4 * (0.37 / 1e7 + 0.63 / 2e6), 1e-9);
  json = solved(COLUMN LOAD "low = 0, 1\nhigh = 0.3, 1\n"
                            "[load rest]\nboundary = top\n"
                            "pressure = 1e4\nlow = 0.3, 1\nhigh = 1, 1\n",
                "--time 50");
  assert_near(settlement(json), 1e-3, 1e-9);
  assert_near(json_number(json, "cells"), 40, 0);
  json = solved(COLUMN LOAD "[model]\nundrained = yes\n", "--time 50");
  assert_near(settlement(json), 0.0, 1e-12);
  assert_near(base_pressure(json), 1e4, 1e-5);
  json = solved(COLUMN "[load well]\nboundary = top\npore-pressure = -1e4\n", "--time 0.5");
  assert_near(settlement(json), 0.763950e-3, 2e-6);
  json = solved(COLUMN "[load]\nboundary = top\ndisplacement = 0, -1e-3\nshape = ramp\nend = 1\n",
                "--time 20");
  assert_near(json_number(json, "probes[1].effective_stress[1][1]"), -1e4, 0.1);
}

TEST(crank_nicolson_does_not_ring_after_a_ramped_displacement) {
  const char *json = solved(COLUMN "[model]\ninertia = linear\n[load]\nboundary = top\n"
                                   "displacement = 0, -1e-3\nshape = ramp\nend = 0.5\n",
                            "--time 3 --dt 0.02 --scheme cn");
  assert_near(json_number(json, "probes[0].velocity[1]"), 0.0, 1e-12);
  assert_near(base_pressure(json), 0.0, 1.0);
}

TEST(mistakes_are_refused_by_name) {
  const char *const refusals[][2] = {
      {MESH, "[material NAME]"},
      {MESH SOIL CONFINED "[model]\ninertia = linear\n", "solid-density"},
      {MESH SOIL "solid-density = 2000\nfluid-density = 0\n[model]\ngravity = 0, -10\n",
       "fluid-density"},
      {MESH SOIL "kappa = 2\n", "kappa needs"},
      {MESH "[material a]\nyoung = 1\npoisson = 0.5\n", "poisson"},
      {MESH "[material a]\nmu = 1\nlambda = -1\nporosity = 0.3\nconductivity = 1\n", "lambda"},
      {MESH "[material a]\nmu = 1\nlambda = 1\nporosity = 30\n", "porosity"},
      {MESH SOIL "mu = 1\nlambda = 1\n", "young does not go"},
      {MESH SOIL LOAD, "unsupported"},
      {COLUMN "[boundary roof]\nflow = sealed\n", "left, right, bottom, top"},
      {COLUMN "[probe top]\nat = 1, 1\n", "comes again"},
      {COLUMN "[probe far]\nat = 0, 2\n", "outside"},
      {COLUMN "[region]\nmaterial = rock\nlow = 0, 0\nhigh = 1, 1\n", "[material NAME]"},
      {COLUMN "[region]\nmaterial = soil\ncentre = 5, 5\nradius = 1\n", "[region]"},
      {COLUMN "[load]\nboundary = left\npressure = 1\n", "left is held"},
      {COLUMN "[load]\nboundary = left\npore-pressure = 1\n", "drained side"},
      {COLUMN LOAD "traction = 0, 1\n", "one of pressure"},
      {COLUMN LOAD "low = 0, 0\nhigh = 1, 0.5\n", "covers none"},
      {COLUMN LOAD "times = 0, 2, 1\nfactors = 0, 1, 1\n", "ascend"},
      {COLUMN LOAD "shape = sine\n", "period is missing"},
      {COLUMN "[model]\ninertia = linear\n[load]\nboundary = top\ndisplacement = 0, -1e-3\n",
       "cannot jump"},
      {COLUMN "water-level = 1\n", "gravity"}};
  for (int k = 0; k < COUNT(refusals); k++)
    assert_exit(run_text(refusals[k][0], "--time 1"), 2, refusals[k][1]);
  assert_exit(run_text(COLUMN, ""), 2, "--time");
}

int main(void) {
  const struct CMUnitTest tests[] = {
      SLOW_CASE(loads_in_time_superpose_terzaghis_solution),
      SLOW_CASE(a_restart_at_a_jump_takes_the_jump),
      CASE(a_file_gives_the_dynamic_column),
      SLOW_CASE(a_plate_gives_mandels_slab_in_3d),
      CASE(a_geostatic_start_is_at_rest_under_its_water),
      SLOW_CASE(layers_patches_and_undrained_runs_are_exact),
      CASE(crank_nicolson_does_not_ring_after_a_ramped_displacement),
      CASE(mistakes_are_refused_by_name),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
