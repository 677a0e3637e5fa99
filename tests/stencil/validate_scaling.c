/* The bubble on large grids. It needs 7 GB. */
#include "support/driver.h"

static double iterations(int cells, double ratio) {
  const test_run run = run_driver("pressure", "bubble --cells %d --ratio %g --json", cells, ratio);
  assert_exit(run, 0, "");
  assert_within(json_number(run.out, "residual"), 0.0, 1e-8);
  assert_within(json_number(run.out, "bytes_per_cell"), 0.0, 120.0);
  return json_number(run.out, "iterations");
}

TEST(the_iteration_count_at_most_doubles) {
  const double base = iterations(64, 1.0);
  for (int cells = 64; cells <= 256; cells *= 2)
    for (int decades = 0; decades <= 6; decades += 3)
      assert_within(iterations(cells, pow(10.0, decades)), 1.0, 2.0 * base);
  assert_within(iterations(400, 1e3), 1.0, 2.0 * base);
}

int main(void) {
  const struct CMUnitTest tests[] = {CASE(the_iteration_count_at_most_doubles)};
  return cmocka_run_group_tests_name("stencil scaling", tests, NULL, NULL);
}
