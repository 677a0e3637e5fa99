/* continuum-chute, as its users run it. */
#include "support/driver.h"

TEST(both_chutes_have_their_plug_speeds_on_the_default_mesh) {
  const char *const laws[] = {"--eta 1e-6", "--regularization none"};
  for (int k = 0; k < 2; k++) {
    test_run run = run_driver("chute", "gravity --bingham 0.5 --json %s", laws[k]);
    assert_near(json_number(run.out, "plug_speed"), 0.125, 1.25e-4);
    run = run_driver("chute", "buoyancy --bingham 0.05 --json %s --out %s", laws[k],
                     test_path("out"));
    assert_near(json_number(run.out, "plug_speed"), 0.00038904, 3.9e-7);
  }
  assert_contains(test_read(test_path("out/profile.csv"), NULL), "y,speed,slope,stress");
  const test_run rest = run_driver("chute", "gravity --bingham 1.2 --regularization none --json");
  assert_near(json_number(rest.out, "plug_speed"), 0.0, 0.0);
}

TEST(the_comparison_shows_the_simple_form_as_the_worst) {
  const test_run run = run_driver("chute", "compare --json --out %s", test_path("out"));
  assert_exit(run, 0, "");
  assert_int_equal(json_count(run.out, "runs"), 95);
  /* Thirty runs a law, of which the fifteenth has η = 0.001 and the finest mesh. */
  assert_near(json_number(run.out, "runs[14].eta"), 1e-3, 0.0);
  for (int law = 1; law <= 2; law++)
    assert_true(json_number(run.out, "runs[14].speed_error") >
                3.0 * json_number(run.out, "runs[%d].speed_error", 30 * law + 14));
  assert_true(json_number(run.out, "runs[94].speed_error") <
              0.01 * json_number(run.out, "runs[90].speed_error"));
  assert_contains(test_read(test_path("out/stress-error.svg"), NULL), "papanastasiou");
}

TEST(bad_values_are_refused_by_their_option) {
  assert_exit(run_driver("chute", "gravity --bingham -0.1"), 2, "--bingham");
  assert_exit(run_driver("chute", "gravity --eta 0"), 2, "--eta");
  assert_exit(run_driver("chute", "buoyancy --cells 0"), 2, "--cells");
  assert_exit(run_driver("chute", "gravity --regularization proposed"), 2, "papanastasiou");
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(both_chutes_have_their_plug_speeds_on_the_default_mesh),
      CASE(the_comparison_shows_the_simple_form_as_the_worst),
      CASE(bad_values_are_refused_by_their_option),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
