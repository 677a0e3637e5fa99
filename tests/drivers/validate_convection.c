/* The 3D boxes on their default meshes. */
#include "support/driver.h"

static const double WIDE_BOX[] = {1747.305, 1748.614, 1773.751, 1774.918, 1805.544,
                                  1810.134, 1810.715, 1812.758, 1816.985};

static void assert_onsets(const char *options, int count, const double *expected) {
  const test_run run = run_driver("convection", "onset --json --modes %d %s", count, options);
  assert_exit(run, 0, "");
  for (int k = 0; k < count; k++) {
    const double rayleigh = json_number(run.out, "onsets[%d].rayleigh", k);
    print_message("%-36s %10.3f %10.3f %+7.3f\n", options, rayleigh, expected[k],
                  rayleigh - expected[k]);
    assert_near(rayleigh, expected[k], 0.25);
  }
}

TEST(onsets_agree_with_spectral_computations) {
  assert_onsets("--size 8x4x1", 9, WIDE_BOX);
  assert_onsets("--size 10x4x1", 9,
                (const double[]){1736.703, 1738.531, 1768.253, 1768.888, 1784.854, 1790.698,
                                 1792.071, 1794.072, 1811.575});
  assert_onsets("--size 10x4x1 --walls conducting", 9,
                (const double[]){1740.003, 1740.475, 1772.014, 1772.433, 1796.523, 1798.089,
                                 1807.255, 1809.468, 1833.008});
  assert_onsets("--size 1x1x1", 4, (const double[]){3388.529, 3388.529, 5900.453, 7456.152});
  assert_onsets("--size 1x1x1 --walls conducting", 3,
                (const double[]){6797.738, 6797.738, 8352.033});
}

TEST(the_wide_boxs_diagram_has_nine_points_and_its_first_branch) {
  const test_run run = run_driver("convection", "diagram --size 8x4x1 --rayleigh-max 2500 --json");
  assert_exit(run, 0, "");
  for (int k = 0; k < 9; k++) {
    assert_near(json_number(run.out, "points[%d].rayleigh", k), WIDE_BOX[k], 0.5);
    assert_string_equal(json_text(run.out, "points[%d].found_by", k), "series");
  }
  assert_near(json_number(run.out, "branches[1].rayleigh"), 2500.0, 0.0);
  assert_true(json_number(run.out, "branches[1].nusselt") > 1.2);
}

TEST(the_shipped_bingham_box_passes_its_fold) {
  const test_run run =
      run_driver("convection", "diagram --config drivers/cases/bingham-box.ini --json");
  assert_exit(run, 0, "");
  assert_string_equal(json_text(run.out, "points[0].type"), "fold");
  assert_within(json_number(run.out, "points[0].rayleigh"), WIDE_BOX[0], 2600.0);
  assert_true(json_number(run.out, "branches[1].nusselt") <
              json_number(run.out, "points[0].nusselt"));
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(onsets_agree_with_spectral_computations),
      CASE(the_wide_boxs_diagram_has_nine_points_and_its_first_branch),
      CASE(the_shipped_bingham_box_passes_its_fold),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
