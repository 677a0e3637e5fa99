/* The dam break at full size, and the finest shock tubes. */
#include "support/driver.h"

static double arrival_time(const char *cells) {
  const test_run run = run_driver("multimat", "dam --cells %s --json", cells);
  assert_exit(run, 0, "");
  assert_within(json_number(run.out, "mass_drift"), 0.0, 1e-12);
  assert_within(json_number(run.out, "energy_drift"), 0.0, 1e-10);
  for (int m = 0; m < 2; m++)
    assert_within(json_number(run.out, "materials[%d].min_fraction", m), 0.0, 1e-6);
  return json_number(run.out, "arrival_time");
}

TEST(the_dam_reaches_the_far_wall_alike_in_2d_and_3d) {
  const double plane = arrival_time("64x64");
  assert_near(arrival_time("128x128"), plane, 0.02 * plane);
  assert_near(arrival_time("64x64x64"), plane, 0.02 * plane);
}

TEST(two_rarefactions_reach_their_middle_pressure) {
  const test_run run = run_driver(
      "multimat", "riemann --left 1,-2,0.4 --right 1,2,0.4 --time 0.15 --cells 6400 --json");
  assert_near(json_number(run.out, "star_pressure"), 0.00189387, 0.01 * 0.00189387);
}

int main(void) {
  const struct CMUnitTest tests[] = {CASE(the_dam_reaches_the_far_wall_alike_in_2d_and_3d),
                                     CASE(two_rarefactions_reach_their_middle_pressure)};
  return cmocka_run_group_tests_name("multimat validation", tests, NULL, NULL);
}
