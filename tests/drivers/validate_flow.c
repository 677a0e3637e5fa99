/* continuum-flow's published cases on their default meshes. */
#include "support/reference.h"

static const char *solved(const char *arguments) {
  const test_run run = run_driver("flow", "%s --json", arguments);
  assert_exit(run, 0, "");
  return run.out;
}

VALIDATION(flow, the_cavity_meets_botella_and_peyret) {
  const char *const source = "Botella and Peyret";
  const char *json = solved("cavity");
  compare_share(json_number(json, "stream_function"), 0.1189366, 1e-3, source,
                "Cavity, Re 1000: stream function");
  compare_share(json_number(json, "vortex[0]"), 0.5308, 1e-3, source, "Cavity, Re 1000: vortex, x");
  compare_share(json_number(json, "vortex[1]"), 0.5652, 1e-3, source, "Cavity, Re 1000: vortex, y");
}

VALIDATION(flow, the_shedding_cylinder_is_in_its_bands) {
  const char *json = solved("cylinder --reynolds 100");
  compare_within(json_number(json, "peak_drag"), 3.22, 3.24, "DFG 2D-2",
                 "Cylinder, Re 100: peak drag");
  compare_within(json_number(json, "strouhal"), 0.295, 0.305, "DFG 2D-2",
                 "Cylinder, Re 100: Strouhal number");
  assert_true(json_flag(json, "periodic"));
}

VALIDATION(flow, the_wake_oscillates_as_its_hopf_point_says) {
  const char *diagram = solved("cylinder --reynolds 40 --reynolds-max 55");
  assert_string_equal(json_text(diagram, "points[0].type"), "hopf");
  compare_within(json_number(diagram, "points[0].reynolds"), 48.0, 50.0, "expected",
                 "Cylinder: Re of the Hopf point");
  compare_share(json_number(solved("cylinder --reynolds 50 --time 4"), "strouhal"),
                json_number(diagram, "points[0].strouhal"), 5e-3, "own run",
                "Cylinder, Re 50: Strouhal number, against the Hopf point's");
}

VALIDATION(flow, the_expansion_meets_cliffe) {
  const char *json = solved("expansion");
  assert_string_equal(json_text(json, "points[0].found_by"), "series");
  compare_share(json_number(json, "points[0].reynolds"), 40.45, 0.01, "Cliffe",
                "Expansion 1:3: Re of the pitchfork");
  compare_near(json_number(json, "branches[1].cross_speed") +
                   json_number(json, "branches[2].cross_speed"),
               0.0, 1e-7, "exact", "Expansion 1:3: sum of the two branches' cross speeds");
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(the_cavity_meets_botella_and_peyret), CASE(the_shedding_cylinder_is_in_its_bands),
      CASE(the_wake_oscillates_as_its_hopf_point_says), CASE(the_expansion_meets_cliffe)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
