/* VTK files of uniform grids. */
#include "support/driver.h"

/* Decodes the base64 after the array's name into words of 8 bytes, and returns their count. */
static int64_t decode(const char *file, const char *name, double *words) {
  const char *alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  const char *text = strstr(file, name);
  assert_non_null(text);
  text = strchr(text, '\n') + 1;
  assert_int_equal(strcspn(text, "\n") % 4, 0);
  const int64_t bits = 6 * (int64_t)strcspn(text, "=\n") / 64 * 64;
  for (int64_t word = 0; word < bits / 64; word++) {
    uint64_t value = 0;
    for (int bit = 0; bit < 64; bit++) {
      const int64_t place = 64 * word + bit / 8 * 8 + 7 - bit % 8;
      const uint64_t digit = (uint64_t)(strchr(alphabet, text[place / 6]) - alphabet);
      value |= (digit >> (5 - place % 6) & 1) << bit;
    }
    memcpy(&words[word], &value, sizeof value);
  }
  return bits / 64;
}

TEST(arrays_read_back_exactly) {
  for (int64_t n = 381; n <= 385; n++) {
    const ctm_grid grid = {sizeof grid, 2, {n, 1}, {(double)n, 0.5}, {-1.0, 2.0}, {0}, {0}};
    double *values = test_doubles(2 * n);
    double *words = test_doubles(3 * n + 1);
    for (int64_t v = 0; v < 2 * n; v++)
      values[v] = sin((double)v);
    const ctm_grid_array arrays[] = {{"a<\"b\"", 1, values}, {"pairs", 2, values}};
    assert_ok(ctm_grid_write_vti(context, &grid, 2, arrays, test_path("grid.vti")));
    const char *file = test_read(test_path("grid.vti"), NULL);
    assert_contains(file, "0 1 0 0\" Origin=\"-1 2 0\" Spacing=\"1 0.5 1\"");
    assert_int_equal(decode(file, "a&#60;&#34;b&#34;", words), n + 1);
    assert_memory_equal(words, &(int64_t){8 * n}, 8);
    assert_memory_equal(words + 1, values, (size_t)n * sizeof *values);
    assert_int_equal(decode(file, "pairs", words), 3 * n + 1);
    assert_true(words[3 * n - 1] == values[2 * n - 1] && words[3 * n] == 0.0);
  }
}

TEST(collections_list_their_files) {
  const char *files[] = {"one.vti", "t&o.vti"};
  assert_ok(ctm_pvd_write(context, 2, (double[]){0.0, 0.25}, files, test_path("all.pvd")));
  assert_contains(test_read(test_path("all.pvd"), NULL),
                  "timestep=\"0.25\" part=\"0\" file=\"t&#38;o.vti\"");
  assert_fails(ctm_pvd_write(context, 2, (double[]){0.0, NAN}, files, test_path("all.pvd")),
               CTM_ERROR_ARGUMENT, "entry 1");
  const ctm_grid flat = {sizeof flat, 2, {3, 3}, {1.0, 0.0}, {0.0}, {0}, {0}};
  assert_fails(ctm_grid_write_vti(context, &flat, 0, NULL, test_path("flat.vti")),
               CTM_ERROR_ARGUMENT, "y length");
}

int main(void) {
  const struct CMUnitTest tests[] = {CASE(arrays_read_back_exactly),
                                     CASE(collections_list_their_files)};
  return cmocka_run_group_tests_name("grids", tests, NULL, NULL);
}
