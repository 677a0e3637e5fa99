/* Fabrics: their statistics, their files and their pole figures. */
#include "support/reference.h"

#include "core/vector.h"
#include "support/matrices.h"

#include <unistd.h>

static const char *file_of(const char *text) {
  return test_file("axes.txt", text, strlen(text));
}

static ctm_fabric_statistics statistics_of(ctm_fabric *fabric) {
  ctm_fabric_statistics statistics = {.size = sizeof statistics};
  assert_ok(ctm_fabric_get_statistics(fabric, &statistics));
  ctm_fabric_destroy(fabric);
  return statistics;
}

static ctm_fabric_statistics read_statistics(const char *path, const char *columns) {
  ctm_fabric *fabric = NULL;
  assert_ok(ctm_fabric_read(context, path, columns, &fabric));
  return statistics_of(fabric);
}

TEST(statistics_are_weighted_and_blind_to_sign_and_length) {
  ctm_fabric *fabric = NULL;
  const double axes[] = {0, 0, -1e-200, 3e200, 4e200, 0, 4, -3, 0};
  assert_ok(ctm_fabric_create(context, 3, axes, (double[]){3, 6, 1}, &fabric));
  const ctm_fabric_statistics found = statistics_of(fabric);
  assert_near(max_difference(3, found.eigenvalues, (double[]){0.6, 0.3, 0.1}), 0.0, 1e-15);
  assert_near(max_difference(9, found.eigenvectors, (double[]){0.6, 0.8, 0, 0, 0, 1, 0.8, -0.6, 0}),
              0.0, 1e-15);
  assert_near(found.cone_angle, 63.0, 1e-13);
  assert_fails(ctm_fabric_create(context, 1, (double[3]){0}, NULL, &fabric), CTM_ERROR_ARGUMENT,
               "axis 0");
  assert_fails(ctm_fabric_create(context, 1, axes, (double[]){-1}, &fabric), CTM_ERROR_ARGUMENT,
               "weight 0");
  assert_null(fabric);
}

TEST(random_axes_are_isotropic) {
  ctm_fabric *fabric = NULL;
  assert_ok(ctm_fabric_create_random(context, 100000, 7, &fabric));
  const ctm_fabric_statistics found = statistics_of(fabric);
  assert_within(found.eigenvalues[0], 1.0 / 3.0, 0.338);
  assert_near(found.cone_angle, 180.0 / M_PI, 0.2);
}

/* Each is z with weight 1, and the axis at azimuth 30° and colatitude 60° with weight 3. */
static const char *const SPELLINGS[][2] = {
    {"x,y,z,weight\n0,0,1,1\n0.75,0.4330127019,0.5,3\n"},
    {"Grain;Area [mm2];Z;Y;X\r\nA;0,5;-2;0;0\r\n;;;;\r\nB 2;1,5;1;0,8660254038;1,5;\r\n"},
    {"\xef\xbb\xbf"
     "Core 7, bag 2635\n\n# Azimuth (deg)  Colatitude (deg) weight\n0 0 1\n\n30  60 3\n"},
    {"\"azimuth\",\"latitude\",\"area\"\n\"0\",\"90\",\"1,0\"\n\"210\",\"-30\",\"3,0\"\n# end\n"},
    {"\tazimuth_rad\tcolatitude_rad\tweight\n0\t0\t0\t1\n1\t0.5235987756\t1.0471975512\t3\n"},
    {"azimuth|colatitude|weight\nrad|rad|-\n0|0|1\n0.5235987756|1.0471975512|3\n"},
    {"X Y phi1 Phi phi2 volume\n1 1 10 0 20 1\n2 1 120 60 77 3\n"},
    {"\xcf\x86"
     "1,\xce\xa6,\xcf\x86"
     "2,weight\n0,0,0,1\n120,60,0,3\n"},
    {"w,x,y,z,area\n2,0,0,0,1\n0.8660254038,-0.25,0.4330127019,0,3\n"},
    {"x, y, z, w, area\n0, 0, 0, 1, 1\n-0.25, 0.4330127019, 0, 0.8660254038, 3\n"},
    {"# azimuth latitude weight\n0,90,1\n# azimuth latitude weight\n30,30,3\n"},
    {"0 90 1,0\n30,0 30,0 3\n", "azimuth,latitude,weight"},
    {"2021 survey of ice\n7,1,0,0,0,1\n8,0.8660254038,-0.25,0.4330127019,0,3\n",
     "-, quaternion, weight"},
    {"theta,phi,n\n0,0,1\n60,30,3\n", "Colatitude Azimuth Weight"},
    {"azimuth,latitude,weight\n0,0,1\n30,60,3\n", "azimuth,colatitude,weight"},
    {"0,0,0,1\n2.0943951024,1.0471975512,1,3\n", "bunge_rad,weight"}};

TEST(every_convention_and_layout_reads_alike) {
  const double c[3] = {0.75, sqrt(3.0) / 4.0, 0.5};
  double a2[9];
  for (int k = 0; k < 9; k++)
    a2[k] = 0.75 * c[k / 3] * c[k % 3] + 0.25 * (k == 8);
  for (int k = 0; k < COUNT(SPELLINGS); k++)
    if (max_difference(9, read_statistics(file_of(SPELLINGS[k][0]), SPELLINGS[k][1]).a2, a2) > 1e-9)
      fail_msg("misread: %s", SPELLINGS[k][0]);
  const char wide[] = "\xff\xfex\0\t\0y\0\t\0z\0\r\0\n\0"
                      "0\0\t\0"
                      "2\0\t\0"
                      "0\0";
  assert_near(read_statistics(test_file("wide.txt", wide, sizeof wide - 1), NULL).a2[4], 1.0, 0.0);
}

static const char *const FAULTS[][3] = {
    {"x,y,z\n0,0,1\n\n0,o,1\n", NULL, "line 4: column 2 must be a finite number, got \"o\""},
    {"x,y,z\na,b,c\n0,0,1\n", NULL, "line 2"},
    {"x,y,z\n0,0,1\n0,nan,1\n", NULL, "line 3"},
    {"x,y,z\n0,0,1\n0,1\n", NULL, "line 3: column 3 has no value"},
    {"x,y,z\n0,0,1\n0,0,5,1\n", NULL, "line 3: expected 3 values, got 4"},
    {"x y z id\n0 0 1 1\n0 1 2\n", NULL, "line 3: expected 4 values, got 3"},
    {"x,y,z\n0,0,1\n0,0,0\n", NULL, "line 3: the vector is zero"},
    {"x,y,z,weight\n0,0,1,-1\n", NULL, "line 2: a weight must not be negative"},
    {"x,y,z,weight\n0,0,1,0\n", NULL, "no grain with any weight"},
    {"x;y;z;area\n0.5;0;1;7\n0;1;0;1,234\n", NULL, "line 3: the weight's ','"},
    {"x;y;z;area\n0,5;0;1;1.234\n", NULL, "line 2: the weight's '.'"},
    {"x,y,z\n0,0,1\n#DIV/0!,0,1\n", NULL, "line 3: column 1"},
    {"x,y,z\n#N/A,0,1\n0,0,1\n", NULL, "line 2: column 1"},
    {"id,x,y,z\n1,0,0,1\nTotal,0,0,1\n", NULL, "line 3: \"Total\" is no grain"},
    {"azimuth,latitude\n10,20\n10,120\n", NULL, "line 3: a latitude lies within 90"},
    {"azimuth,latitude\n10,oops\n", NULL, "line 2"},
    {"azimuth,colatitude\n1.2,0.4\n5.1,1.5\n", NULL, "radians or degrees"},
    {"azimuth_rad,colatitude_rad\n120,40\n", NULL, "line 2"},
    {"10,oops\n10,20\n30,40\n", "azimuth,latitude", "line 1"},
    {"10,20\n30,40\n", "x,y,z", "line 1: column 3 has no value"},
    {"10,20\n30,40\n", NULL, "--columns"},
    {"theta,phi\n10,20\n", NULL, "different things"},
    {"x,y,z,azimuth,latitude\n0,0,1,10,20\n", NULL, "more than one way"},
    {"x,y,z,area,volume\n0,0,1,10,20\n", NULL, "could be the weight"},
    {"x,y,z,w\n0,0,1,5\n", NULL, "no quaternion"},
    {"x,y,z\n", NULL, "no rows"},
    {"", NULL, "no rows"}};

TEST(bad_and_ambiguous_files_are_refused_with_their_line) {
  ctm_fabric *fabric = NULL;
  for (int k = 0; k < COUNT(FAULTS); k++)
    assert_fails(ctm_fabric_read(context, file_of(FAULTS[k][0]), FAULTS[k][1], &fabric),
                 CTM_ERROR_FORMAT, FAULTS[k][2]);
  const char *path = file_of("1,2,3\n");
  assert_fails(ctm_fabric_read(context, path, "x,y,zz", &fabric), CTM_ERROR_ARGUMENT, "zz");
  assert_fails(ctm_fabric_read(context, path, "x,y", &fabric), CTM_ERROR_ARGUMENT, "one axis");
}

TEST(mangled_files_give_a_fabric_or_a_message) {
  static const char letters[] = ",;\t \"#\n.-e(|0x";
  uint64_t seed = 1;
  for (int trial = 0; trial < 600; trial++) {
    const char *const *sample = SPELLINGS[trial % COUNT(SPELLINGS)];
    char text[256];
    const int length = snprintf(text, sizeof text, "%s", sample[0]);
    for (int change = 0; change < 3; change++)
      text[(int)(fabs(ctm_random(&seed)) * (length - 1))] =
          letters[(int)(fabs(ctm_random(&seed)) * 13.9)];
    ctm_fabric *fabric = NULL;
    const ctm_status status = ctm_fabric_read(context, file_of(text), sample[1], &fabric);
    if (status == CTM_OK)
      assert_within(statistics_of(fabric).eigenvalues[0], 0.33, 1.0 + 1e-12);
    else
      assert_fails(status, CTM_ERROR_FORMAT, "axes.txt");
  }
}

TEST(a_written_fabric_reads_back) {
  ctm_fabric *fabric = NULL;
  assert_ok(ctm_fabric_create_random(context, 30, 2, &fabric));
  assert_ok(ctm_fabric_write(fabric, test_path("axes.csv")));
  const ctm_fabric_statistics written = statistics_of(fabric);
  assert_near(max_difference(9, read_statistics(test_path("axes.csv"), NULL).a2, written.a2), 0.0,
              1e-15);
}

VALIDATION(polycrystal, measured_fabrics_have_their_listed_eigenvalues) {
  static const struct {
    const char *name;
    const char *columns;
    double eigenvalues[3];
    const char *sample;
  } files[] = {
      {"stereo_EGRIP2635_4_20.txt", NULL, {0.6790, 0.3114, 0.0096}, "EGRIP 2635"},
      {"stereo_EGRIP1906_6_20.txt", NULL, {0.5141, 0.4740, 0.0119}, "EGRIP 1906"},
      {"priestley_003.ctf.csv", "w,x,y,z,area", {0.8067, 0.1602, 0.0331}, "Priestley 003, by area"},
      {"priestley_003.ctf.csv", "quaternion", {0.7900, 0.1687, 0.0413}, "Priestley 003, by count"}};
  for (int k = 0; k < COUNT(files); k++) {
    char path[128];
    snprintf(path, sizeof path, "../shared/data/fabric/%s", files[k].name);
    if (access(path, R_OK) != 0) {
      print_message("%s is absent\n", path);
      skip();
    }
    const ctm_fabric_statistics found = read_statistics(path, files[k].columns);
    for (int i = 0; i < 3; i++)
      compare_near(found.eigenvalues[i], files[k].eigenvalues[i], 5e-5, "measured axes",
                   "%s: eigenvalue %d", files[k].sample, i + 1);
  }
}

TEST(a_pole_figure_keeps_areas_and_its_title_stays_text) {
  ctm_fabric *fabric = NULL;
  assert_ok(
      ctm_fabric_create(context, 2, (double[]){sqrt(3.0), 0, 1, 0, -1, -1e-9}, NULL, &fabric));
  assert_ok(ctm_fabric_write_pole_figure(fabric, 2, "<a & b>", test_path("poles.svg")));
  const char *svg = test_read(test_path("poles.svg"), NULL);
  assert_contains(svg, "&#60;a &#38; b&#62;");
  /* Half the hemisphere lies within 60° of z, and so within 1/√2 of the radius of 150. */
  assert_contains(svg, "M256.1 150.0h.01M150.0 0.0h.01");
  assert_fails(ctm_fabric_write_pole_figure(fabric, 3, NULL, "x"), CTM_ERROR_ARGUMENT, "centre");
  ctm_fabric_destroy(fabric);
}

TEST(grain_maps_read_in_any_layout) {
  static const char *const maps[] = {"grain\n4\n4\n-1\n9\n", "4;4\r\n-1;9.0\r\n",
                                     "# map\n4 4 -1\n\n9"};
  int64_t labels[4];
  for (int k = 0; k < COUNT(maps); k++) {
    assert_ok(ctm_grain_map_read(context, file_of(maps[k]), 4, labels));
    assert_memory_equal(labels, ((int64_t[]){4, 4, -1, 9}), sizeof labels);
  }
  assert_fails(ctm_grain_map_read(context, file_of("1 2\n3 4.5\n"), 4, labels), CTM_ERROR_FORMAT,
               "line 2");
  assert_fails(ctm_grain_map_read(context, file_of("1 2 3 4 5\n"), 4, labels), CTM_ERROR_FORMAT,
               "5 labels");
}

static const char *paths[2];

static ctm_status read_and_draw(void) {
  ctm_fabric *fabric = NULL;
  ctm_status status = ctm_fabric_read(context, paths[0], NULL, &fabric);
  if (status == CTM_OK)
    status = ctm_fabric_write_pole_figure(fabric, 0, NULL, paths[1]);
  ctm_fabric_destroy(fabric);
  return status;
}

TEST(allocations_may_fail) {
  paths[0] = file_of(SPELLINGS[0][0]);
  paths[1] = test_path("poles.svg");
  assert_survives_allocation_failures(read_and_draw);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(statistics_are_weighted_and_blind_to_sign_and_length),
      CASE(random_axes_are_isotropic),
      CASE(every_convention_and_layout_reads_alike),
      CASE(bad_and_ambiguous_files_are_refused_with_their_line),
      CASE(mangled_files_give_a_fabric_or_a_message),
      CASE(a_written_fabric_reads_back),
      CASE(measured_fabrics_have_their_listed_eigenvalues),
      CASE(a_pole_figure_keeps_areas_and_its_title_stays_text),
      CASE(grain_maps_read_in_any_layout),
      CASE(allocations_may_fail),
  };
  return cmocka_run_group_tests_name("fabric", tests, NULL, NULL);
}
