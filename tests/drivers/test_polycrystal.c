/* continuum-polycrystal, and the polycrystal's example. */
#include "support/driver.h"

#include <signal.h>
#include <unistd.h>

static const char *file_of(const char *name, const char *text) {
  return test_file(name, text, strlen(text));
}

TEST(a_crystal_at_45_degrees_creeps_at_its_exact_rate) {
  const test_run run =
      run_driver("polycrystal", "creep --cells 2 --stress 2 --strain 0 --orientations %s --json",
                 file_of("one.csv", "azimuth,colatitude\n20,45\n"));
  assert_exit(run, 0, "");
  assert_near(json_number(run.out, "strain_rate"), 32.0 * pow(0.76 / 12.0, 2.0), 1e-8);
  assert_near(json_number(run.out, "stress"), 2.0, 0.0);
  assert_near(json_number(run.out, "eigenvalues[0]"), 1.0, 1e-14);
}

TEST(a_run_writes_its_files) {
  const test_run run = run_driver(
      "polycrystal",
      "creep --load shear --rate 1 --mo 2 --cells 6x6 --grains 9 --strain 0.15 --json --out %s",
      test_path("out"));
  assert_exit(run, 0, "");
  assert_near(json_number(run.out, "strain"), 0.15, 0.0);
  assert_near(json_number(run.out, "time"), 0.15, 1e-12);
  assert_near(json_number(run.out, "grains"), 9.0, 0.0);
  assert_contains(test_read(test_path("out/creep.csv"), NULL), "\n0.15,");
  assert_contains(test_read(test_path("out/iterations.csv"), NULL), "strain,passes");
  assert_contains(test_read(test_path("out/fields.pvd"), NULL), "fields_0.100000.vtu");
  assert_contains(test_read(test_path("out/fields_0.150000.vtu"), NULL), "c_axis");
  assert_contains(test_read(test_path("out/poles_0.150000.svg"), NULL), "</svg>");
  assert_contains(test_read(test_path("out/creep.svg"), NULL), "stress");
  const test_run again = run_driver("polycrystal", "fabric %s --json", test_path("out/axes.csv"));
  assert_near(json_number(again.out, "eigenvalues[1]"), json_number(run.out, "eigenvalues[1]"),
              1e-14);
}

TEST(restarts_and_interrupts_change_nothing) {
  const char *options = "creep --cells 3 --rate 1 --mo 3 --snapshots 0.02";
  assert_exit(run_driver("polycrystal", "%s --strain 0.5 --out %s", options, test_path("whole")), 0,
              "");
  assert_exit(run_driver("polycrystal", "%s --strain 0.03 --out %s", options, test_path("parts")),
              0, "");
  assert_exit(interrupt_driver("polycrystal", SIGINT, test_path("parts/poles_0.040000.svg"),
                               "creep --restart --strain 0.5 --out %s", test_path("parts")),
              1, "interrupted");
  assert_exit(run_driver("polycrystal", "creep --restart --mo 2 --out %s", test_path("parts")), 2,
              "Mo");
  assert_exit(run_driver("polycrystal", "creep --restart --out %s", test_path("parts")), 0, "");
  assert_string_equal(test_read(test_path("whole/creep.csv"), NULL),
                      test_read(test_path("parts/creep.csv"), NULL));
  assert_string_equal(test_read(test_path("whole/axes.csv"), NULL),
                      test_read(test_path("parts/axes.csv"), NULL));
}

TEST(faces_can_spell_out_a_named_load) {
  const char *map = file_of("map.txt", "1 1 2\n3 3 2\n");
  const test_run named = run_driver(
      "polycrystal",
      "creep --cells 3x2 --grain-map %s --load shear --rate 0.5 --strain 0.03 --json", map);
  const test_run spelled =
      run_driver("polycrystal",
                 "creep --cells 3x2 --grain-map %s --periodic x --strain %.17g --json --faces "
                 "'bottom.ux=0, bottom.uz=0; Top.uz = 0 top.ux=1'",
                 map, 0.06 / sqrt(3.0));
  assert_exit(spelled, 0, "");
  assert_near(json_number(spelled.out, "time"), json_number(named.out, "time"), 1e-8);
  assert_near(json_number(spelled.out, "a2[0][2]"), json_number(named.out, "a2[0][2]"), 1e-4);
}

TEST(a_measured_fabric_starts_a_run) {
  const char *path = "../shared/data/fabric/stereo_EGRIP2635_4_20.txt";
  if (access(path, R_OK) != 0) {
    print_message("%s is absent\n", path);
    skip();
  }
  const test_run points =
      run_driver("polycrystal", "creep --model sachs --strain 0 --orientations %s --json", path);
  assert_near(json_number(points.out, "eigenvalues[0]"), 0.6790, 5e-5);
  const test_run run =
      run_driver("polycrystal", "creep --cells 5 --strain 0.02 --orientations %s --json", path);
  assert_exit(run, 0, "");
  assert_near(json_number(run.out, "eigenvalues[0]"), 0.6790, 0.08);
}

TEST(bad_input_is_refused_with_its_cause) {
  const char *bad = file_of("bad.csv", "x,y,z\n0,0,1\n0,one,0\n");
  assert_exit(run_driver("polycrystal", "fabric %s", bad), 2, "line 3");
  assert_exit(run_driver("polycrystal", "creep --orientations %s", bad), 2, "line 3");
  assert_exit(run_driver("polycrystal", "fabric %s", file_of("bare.csv", "0,0,1\n")), 2,
              "--columns");
  assert_exit(run_driver("polycrystal", "creep --stress 1 --rate 1"), 2, "not both");
  assert_exit(run_driver("polycrystal", "creep --gamma 0.2"), 2, "gamma");
  assert_exit(run_driver("polycrystal", "creep --faces top.uz"), 2, "--faces");
  assert_exit(run_driver("polycrystal", "creep --faces top.tz=1"), 2, "net force");
  assert_exit(run_driver("polycrystal", "creep --model taylor --faces top.uz=1"), 2, "no faces");
}

TEST(the_example_forms_a_cone) {
  const test_run run = run_driver(TEST_BUILD "/examples/polycrystal", "%s", "");
  assert_exit(run, 0, "");
  assert_within(strtod(strrchr(run.out, ':') + 1, NULL), 30.0, 45.0);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(a_crystal_at_45_degrees_creeps_at_its_exact_rate),
      CASE(a_run_writes_its_files),
      CASE(restarts_and_interrupts_change_nothing),
      CASE(faces_can_spell_out_a_named_load),
      CASE(a_measured_fabric_starts_a_run),
      CASE(bad_input_is_refused_with_its_cause),
      CASE(the_example_forms_a_cone),
  };
  return cmocka_run_group_tests_name("polycrystal driver", tests, NULL, NULL);
}
