/* continuum-flow on coarse meshes; validate_flow.c has the published cases at full size. */
#include "support/reference.h"

#include <signal.h>
#include <unistd.h>

static test_run run_case(const char *text, const char *options) {
  return run_driver("flow", "run %s --json %s", test_file("case.ini", text, strlen(text)), options);
}

TEST(the_cavity_has_its_vortex) {
  const test_run run = run_driver("flow", "cavity --cells 32x32 --json");
  assert_exit(run, 0, "");
  assert_near(json_number(run.out, "stream_function"), 0.1189366, 1.2e-4);
  assert_near(json_number(run.out, "vortex[0]"), 0.5308, 5e-4);
  assert_near(json_number(run.out, "vortex[1]"), 0.5652, 5e-4);
}

/* A yield stress lifts the vortex towards the lid, and the exact law is the regularized one's
 * limit. */
TEST(the_cavity_takes_a_yield_stress_with_or_without_regularization) {
  const char *common = "cavity --cells 8x8 --reynolds 0 --json";
  const test_run plain = run_driver("flow", "%s", common);
  const test_run smooth = run_driver("flow", "%s --bingham 0.2 --eta 1e-6", common);
  const test_run exact = run_driver("flow", "%s --bingham 0.2 --regularization none", common);
  assert_exit(exact, 0, "");
  assert_true(json_number(smooth.out, "vortex[1]") > json_number(plain.out, "vortex[1]"));
  assert_near(json_number(exact.out, "stream_function"), json_number(smooth.out, "stream_function"),
              1e-6);
}

VALIDATION(flow, the_steady_cylinder_has_its_coefficients) {
  const test_run run = run_driver("flow", "cylinder --json");
  assert_exit(run, 0, "");
  compare_share(json_number(run.out, "drag"), 5.57953523384, 1e-3, "DFG 2D-1",
                "Cylinder, Re 20: drag");
  compare_share(json_number(run.out, "lift"), 0.010618948146, 1e-2, "DFG 2D-1",
                "Cylinder, Re 20: lift");
  compare_share(json_number(run.out, "pressure_drop"), 0.11752016697, 1e-3, "DFG 2D-1",
                "Cylinder, Re 20: pressure drop");
}

TEST(the_wake_oscillates_as_its_hopf_point_says) {
  const test_run diagram =
      run_driver("flow", "cylinder --resolution 0.4 --reynolds 40 --reynolds-max 55 --json");
  assert_exit(diagram, 0, "hopf");
  assert_int_equal(json_count(diagram.out, "points"), 1);
  const double reynolds = json_number(diagram.out, "points[0].reynolds");
  assert_within(reynolds, 45.0, 52.0);
  const test_run run = run_driver(
      "flow", "cylinder --resolution 0.4 --reynolds %g --time 4 --perturbation 0.001 --json",
      1.02 * reynolds);
  assert_exit(run, 0, "");
  assert_near(json_number(run.out, "strouhal") / json_number(diagram.out, "points[0].strouhal"),
              1.0, 5e-3);
  assert_string_equal(json_text(run.out, "oscillations[1].name"), "lift");
  assert_near(json_number(run.out, "oscillations[1].growth") / json_number(run.out, "mode.growth"),
              1.0, 0.05);
  assert_false(json_flag(run.out, "periodic"));
}

TEST(the_expansion_has_its_pitchfork_and_both_branches) {
  const test_run run = run_driver("flow", "expansion --resolution 0.6 --json");
  assert_exit(run, 0, "");
  assert_int_equal(json_count(run.out, "points"), 1);
  assert_string_equal(json_text(run.out, "points[0].type"), "branch");
  assert_string_equal(json_text(run.out, "points[0].found_by"), "series");
  assert_near(json_number(run.out, "points[0].reynolds") / 40.45, 1.0, 0.01);
  assert_int_equal(json_count(run.out, "branches"), 3);
  const double speed = json_number(run.out, "branches[1].cross_speed");
  assert_true(fabs(speed) > 0.01);
  assert_near(json_number(run.out, "branches[2].cross_speed"), -speed, 1e-7);
  assert_true(json_number(run.out, "branches[0].stability[1].unstable") == 1.0);
  assert_true(json_number(run.out, "branches[1].stability[0].unstable") == 0.0);
}

/* Air in SI units, in a square whose size makes Ra 1e4; de Vahl Davis has Nu 2.243. */
static const char *const HEATED_SQUARE =
    "[constants]\nk = 0.025\nc = 1000\nmu = 0.71*k/c\nL = (1e4*mu*k/(1.2^2*c*9.81*10/300))^(1/3)\n"
    "[mesh]\nsize = 1x1\ncells = 10x10\ngrading = 4x4\nscale = L\n"
    "[fluid]\ndensity = 1.2\nviscosity = mu\n[scales]\nlength = L\ntemperature = 10\n"
    "[heat]\nconductivity = k\nspecific-heat = c\nexpansion = 1/300\ngravity = 0, -9.81\nreference "
    "= 300\n";

TEST(a_heated_square_in_real_units_has_its_nusselt_number_and_its_onset) {
  char text[1000];
  snprintf(text, sizeof text,
           "%s[boundary left]\ntemperature = 305\n[boundary right]\ntemperature = 295",
           HEATED_SQUARE);
  test_run run = run_case(text, "");
  assert_exit(run, 0, "bottom, top");
  assert_near(json_number(run.out, "rayleigh"), 1e4, 1e-6);
  assert_near(json_number(run.out, "boundaries[0].heat") / (0.025 * 10.0), -2.243, 2.5e-3);
  assert_near(json_number(run.out, "boundaries[1].heat"),
              -json_number(run.out, "boundaries[0].heat"), 1e-4);
  snprintf(text, sizeof text,
           "%s[boundary bottom]\ntemperature = 305\n[boundary top]\ntemperature = 295",
           HEATED_SQUARE);
  run = run_case(text, "--rayleigh-max 3000 --frequency 0");
  assert_exit(run, 0, "");
  assert_near(json_number(run.out, "points[0].rayleigh"), 2585.02, 2.5);
  assert_int_equal(json_count(run.out, "branches"), 3);
}

/* Between plates 2 apart, a unit force drives a power-law fluid at n/(n + 1) K^(-1/n) at the
 * middle. */
TEST(every_law_has_its_speed_in_a_channel) {
  const struct {
    const char *fluid;
    double speed;
  } rows[] = {{"viscosity = 2", 0.25},
              {"consistency = 2\nindex = 0.5\neta = 1e-6", 1.0 / 12.0},
              {"rate-factor = 3\nexponent = 3\neta = 1e-6", 1.5},
              {"viscosity = 1\nyield-stress = 0.5\nregularization = none", 0.125},
              {"consistency = 1\nindex = 0.5\nyield-stress = 0.5\neta = 1e-8", 0.125 / 3.0}};
  for (int k = 0; k < COUNT(rows); k++) {
    char text[500];
    snprintf(text, sizeof text,
             "[mesh]\nsize = 1x2\ncells = 2x32\nperiodic = x\n"
             "[fluid]\ndensity = 0\nforce = 1, 0\n%s\n[probe middle]\nat = 0.5, 1",
             rows[k].fluid);
    const test_run run = run_case(text, "");
    assert_exit(run, 0, "");
    assert_near(json_number(run.out, "probes[0].velocity[0]") / rows[k].speed, 1.0, 1e-4);
    assert_near(json_number(run.out, "boundaries[0].force[0]"), 1.0, 1e-5);
  }
}

/* Stokes's second problem. */
static const char *const SHAKEN_PLATE =
    "[constants]\nk = sqrt(pi/0.1)\n[mesh]\nsize = 0.2x1\ncells = 2x16\nperiodic = "
    "x\n[fluid]\ndensity = 3\nviscosity = 0.3\n"
    "[initial]\nvelocity = exp(-k*y)*cos(k*y), 0\n[boundary bottom]\nvelocity = cos(2*pi*t), 0\n"
    "[boundary top]\nvelocity = exp(-k*y)*cos(2*pi*t - k*y), 0\n[probe a, \"b\"]\nat = 0.1, 0.25\n";

VALIDATION(flow, a_shaken_plate_has_its_wave_and_restarts_to_the_same_end) {
  const double k = sqrt(M_PI / 0.1);
  const test_run whole = run_case(SHAKEN_PLATE, "--time 4 --tolerance 1e-5");
  assert_exit(whole, 0, "");
  compare_near(json_number(whole.out, "probes[0].velocity[0]"), exp(-0.25 * k) * cos(0.25 * k),
               2e-5, "exact", "Stokes's shaken plate: speed");
  compare_near(json_number(whole.out, "boundaries[0].force[0]"), -0.3 * k * 0.2, 5e-5, "exact",
               "Stokes's shaken plate: force");
  assert_near(json_number(whole.out, "oscillations[0].period"), 1.0, 1e-4);
  assert_near(json_number(whole.out, "oscillations[0].greatest"), exp(-0.25 * k), 2e-5);
  const char *folder = test_path("out");
  const test_run cut =
      interrupt_driver("flow", SIGINT, test_path("out/fields-0001.vtu"),
                       "run %s --time 4 --tolerance 1e-5 --out %s", test_path("case.ini"), folder);
  assert_exit(cut, 1, "--restart continues");
  const test_run rest = run_driver("flow", "run --restart --out %s --json", folder);
  assert_exit(rest, 0, "");
  assert_near(json_number(rest.out, "probes[0].velocity[0]"),
              json_number(whole.out, "probes[0].velocity[0]"), 1e-8);
  assert_contains(test_read(test_path("out/history.csv"), NULL), "time,frame,ux_a___b_,");
  assert_contains(test_read(test_path("out/fields.pvd"), NULL), "fields-0020.vtu");
}

TEST(mistakes_are_named) {
  const char *const rows[][3] = {
      {"[boundary Lfet]\ntype = slip", "", "left, right, bottom, top"},
      {"[boundary left]\nvelocity = 1, 0", "", "net flux"},
      {"[boundary left]\ntype = slip\nvelocity = 1, 0", "", "velocity does not go with"},
      {"[boundary left]\ntype = inlet", "", "needs a velocity or a pressure"},
      {"[boundary left]\ntemperature = 1", "", "needs a [heat]"},
      {"[boundary top]\nvelocity = log(x), 0", "", "line 8"},
      {"[boundary top]\ntype = slip\n[probe a]\nat = 0.5, 0.5\n[boundary TOP]\ntype = wall", "",
       "came before, on line 8"},
      {"[heat]\nconductivity = 1\nspecific-heat = 1", "", "a boundary that holds one"},
      {"[probe far]\nat = 2, 0", "", "outside the mesh"},
      {"[initial]\nvelocity = 1/x, 0", "--time 1", "[initial] is not finite"},
      {"", "--rayleigh-max 10", "needs [heat]"},
      {"", "--reynolds-max 10 --time 1", "does not go with a continuation"}};
  for (int k = 0; k < COUNT(rows); k++) {
    char text[500];
    snprintf(text, sizeof text,
             "[mesh]\nsize = 1x1\ncells = 2x2\n[fluid]\ndensity = 1\nviscosity = 1\n%s",
             rows[k][0]);
    assert_exit(run_case(text, rows[k][1]), 2, rows[k][2]);
  }
  const test_run late = run_case("[mesh]\nsize = 1x1\ncells = 2x2\n[fluid]\ndensity = 1\nviscosity "
                                 "= 1\n[boundary top]\nvelocity = sqrt(0.5 - t), 0",
                                 "--time 1 --dt 0.2");
  assert_exit(late, 1, "at t = 0.6");
  assert_contains(late.err, "line 8");
  assert_string_equal(json_text(late.out, "status"), "failed");
}

TEST(the_paste_sample_hangs_on_its_walls) {
  const test_run run = run_driver("flow", "run drivers/cases/flow-paste.ini --json");
  assert_exit(run, 0, "");
  assert_near(json_number(run.out, "boundaries[0].force[2]"), -0.25 * 1800.0 * 9.81 * 1e-4, 1e-8);
}

static const char *make_mesh(const char *geometry) {
  if (access("/usr/bin/gmsh", X_OK) != 0) {
    print_message("gmsh is not installed\n");
    skip();
  }
  assert_exit(run_driver("/usr/bin/gmsh", "-3 %s -o %s", geometry, test_path("made.msh")), 0, "");
  return test_path("made.msh");
}

TEST(the_wire_sample_runs_on_its_mesh) {
  const test_run run =
      run_driver("flow", "run drivers/cases/flow-wire.ini --mesh %s --time 0.25 --dt 0.05 --json",
                 make_mesh("drivers/cases/flow-wire.geo"));
  assert_exit(run, 0, "");
  assert_near(json_number(run.out, "boundaries[1].flux"), 1.5 * 0.004 * 0.004, 1e-12);
  assert_near(json_number(run.out, "boundaries[2].area"), M_PI * 0.001, 1e-8);
  assert_true(json_number(run.out, "boundaries[2].heat") < 0.0);
}

/* Hagen and Poiseuille's flux is π R⁴/(8 μ) times the pressure gradient. */
VALIDATION(flow, a_pipe_of_split_tetrahedra_has_its_flux_open_or_periodic) {
  const char *geometry =
      "SetFactory(\"OpenCASCADE\");\nCylinder(1) = {0, 0, 0, 0, 0, 0.5, 1};\nPhysical Volume(1) = "
      "{1};\n"
      "Physical Surface(\"out\") = {2};\nPhysical Surface(\"in\") = {3};\nPeriodic Surface{2} = "
      "{3} Translate{0, 0, 0.5};\n"
      "Mesh.ElementOrder = 2;\nMesh.MeshSizeMin = 0.5;\nMesh.MeshSizeMax = 0.5;\n";
  make_mesh(test_file("pipe.geo", geometry, strlen(geometry)));
  test_run run = run_case("[mesh]\nfile = made.msh\n[fluid]\ndensity = 1\nviscosity = 1\n[boundary "
                          "IN]\npressure = 4\n[boundary out]\ntype = outlet",
                          "");
  assert_exit(run, 0, "tetrahedra");
  compare_share(json_number(run.out, "boundaries[0].flux"), M_PI, 2e-3, "exact",
                "Pipe of split tetrahedra: flux");
  run = run_case("[mesh]\nfile = made.msh\n[fluid]\ndensity = 1\nviscosity = 1\nforce = 0, 0, "
                 "8\n[boundary in]\nperiodic = out\n[probe axis]\nat = 0, 0, 0.1",
                 "");
  assert_exit(run, 0, "");
  compare_near(json_number(run.out, "probes[0].velocity[2]"), 2.0, 4e-3, "exact",
               "Pipe of split tetrahedra: speed on the axis");
}

TEST(a_mesh_is_described) {
  const char *text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n1 1 \"long "
                     "side\"\n2 2 \"plate\"\n$EndPhysicalNames\n"
                     "$Nodes\n3\n1 0 0 0\n2 3 0 0\n3 0 1 0\n$EndNodes\n$Elements\n2\n1 1 2 1 1 2 "
                     "3\n2 2 2 2 1 1 2 3\n$EndElements\n";
  const test_run run =
      run_driver("flow", "mesh %s --refine 1 --json", test_file("a.msh", text, strlen(text)));
  assert_exit(run, 0, "triangle");
  assert_true(json_number(run.out, "dimension") == 2.0 && json_number(run.out, "cells") == 12.0);
  assert_near(json_number(run.out, "volume"), 1.5, 1e-14);
  assert_string_equal(json_text(run.out, "boundaries[0]"), "long side");
  assert_string_equal(json_text(run.out, "regions[0]"), "plate");
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(the_cavity_has_its_vortex),
      CASE(the_cavity_takes_a_yield_stress_with_or_without_regularization),
      CASE(the_steady_cylinder_has_its_coefficients),
      SLOW_CASE(the_wake_oscillates_as_its_hopf_point_says),
      SLOW_CASE(the_expansion_has_its_pitchfork_and_both_branches),
      CASE(a_heated_square_in_real_units_has_its_nusselt_number_and_its_onset),
      CASE(every_law_has_its_speed_in_a_channel),
      SLOW_CASE(a_shaken_plate_has_its_wave_and_restarts_to_the_same_end),
      CASE(mistakes_are_named),
      CASE(the_paste_sample_hangs_on_its_walls),
      CASE(the_wire_sample_runs_on_its_mesh),
      SLOW_CASE(a_pipe_of_split_tetrahedra_has_its_flux_open_or_periodic),
      CASE(a_mesh_is_described)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
