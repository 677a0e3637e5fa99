#include "support/check.h"

#include "core/vector.h"

#define BANNER "%%MatrixMarket matrix "

static const char *file_of(const char *text) {
  return test_file("a.mtx", text, strlen(text));
}

static void assert_reads_as(const char *text, int rows, int columns, const double *dense) {
  ctm_matrix *matrix = NULL;
  assert_ok(ctm_matrix_read(context, file_of(text), &matrix));
  assert_int_equal(ctm_matrix_row_count(matrix), rows);
  assert_int_equal(ctm_matrix_column_count(matrix), columns);
  for (int k = 0; k < rows * columns; k++)
    assert_near(ctm_matrix_entry(matrix, k / columns, k % columns), dense[k], 0.0);
  ctm_matrix_destroy(matrix);
}

TEST(every_format_and_storage) {
  const double general[] = {1, 0, -2.5, 0, 3, 0};
  assert_reads_as(BANNER "coordinate real general\n2 3 4\n2 2 1\n1 3 -2.5\n1 1 1\n2 2 2\n", 2, 3,
                  general);
  assert_reads_as(BANNER "array real general\n2 3\n1\n0\n0\n3\n-2.5\n0", 2, 3, general);
  const double symmetric[] = {1, 2, 3, 2, 4, 5, 3, 5, 6};
  assert_reads_as(BANNER "array integer symmetric\n3 3\n1\n2\n3\n4\n5\n6\n", 3, 3, symmetric);
  const double skew[] = {0, -1, -2, 1, 0, -3, 2, 3, 0};
  assert_reads_as(BANNER "array real skew-symmetric\n3 3\n1\n2\n3\n", 3, 3, skew);
  assert_reads_as(BANNER "coordinate real skew-symmetric\n3 3 3\n1 2 -1\n1 3 -2\n2 3 -3\n", 3, 3,
                  skew);
  assert_reads_as(BANNER "coordinate pattern symmetric\n2 2 2\n1 1\n2 1\n", 2, 2,
                  (double[]){1, 1, 1, 0});
  assert_reads_as(BANNER "coordinate real general\n1 1 0", 1, 1, (double[]){0});
}

TEST(a_file_as_people_save_it) {
  assert_reads_as(
      "\xef\xbb\xbf\r\n%%matrixmarket MATRIX Coordinate Real General \r\n% Z\xfcrich\r\n"
      "\r\n 1\t2  2\r\n1 1 1.5D+1 % first\r\n\r\n1\xc2\xa0"
      "2 −2\r\n\r\n",
      1, 2, (double[]){15, -2});
}

TEST(bad_files_name_the_line_and_the_cause) {
  static const char *const bad[][2] = {
      {"", "is empty"},
      {"1 1 1\n1 1 1\n", "line 1: a Matrix Market file starts"},
      {BANNER "coordinate complex general\n", "got \"complex\""},
      {BANNER "array pattern general\n", "got \"pattern\""},
      {BANNER "coordinate real hermitian\n", "got \"hermitian\""},
      {BANNER "coordinate real general\n% only this\n", "ends before the matrix's sizes"},
      {BANNER "coordinate real general\n0 2 0\n", "line 2: the row count must be at least 1"},
      {BANNER "coordinate real symmetric\n2 3 0\n", "square"},
      {BANNER "coordinate real general\n2 2 9000000000000\n1 1 1\n", "entries are announced"},
      {BANNER "array real general\n4000000000 4000000000\n1\n", "entries are announced"},
      {BANNER "coordinate real general\n2 2 2\n1 1 1\n", "ends after 1 of its 2 entries"},
      {BANNER "coordinate real general\n2 2 1\n1 1 1\n2 2 1\n", "line 4: there are more entries"},
      {BANNER "coordinate real general\n2 2 1\n0 1 1\n", "line 3: the row must be at least 1"},
      {BANNER "coordinate real general\n2 2 1\n1 3 1\n", "line 3: the column must be at most 2"},
      {BANNER "coordinate real general\n2 2 1\n1 1 1,5\n", "decimal point"},
      {BANNER "coordinate real general\n2 2 1\n1 1 nan\n", "finite number, got \"nan\""},
      {BANNER "coordinate real general\n2 2 1\n1 1\n", "finite number"},
      {BANNER "coordinate real general\n2 2 1\n1 1 1 0\n", "end of the line"},
      {BANNER "coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1\n",
       "line 4: symmetric storage lists one"},
      {BANNER "coordinate real skew-symmetric\n2 2 1\n1 1 1\n", "zero diagonal"}};
  for (int k = 0; k < COUNT(bad); k++) {
    ctm_matrix *matrix = NULL;
    assert_fails(ctm_matrix_read(context, file_of(bad[k][0]), &matrix), CTM_ERROR_FORMAT,
                 bad[k][1]);
    assert_null(matrix);
  }
}

TEST(random_matrices_read_back_exactly) {
  enum {
    ENTRIES = 300
  };
  int64_t rows[ENTRIES];
  int64_t columns[ENTRIES];
  double values[ENTRIES];
  uint64_t seed = 5;
  for (int k = 0; k < ENTRIES; k++) {
    rows[k] = (int64_t)(15.0 * (1.0 + ctm_random(&seed)));
    columns[k] = (int64_t)(20.0 * (1.0 + ctm_random(&seed)));
    values[k] = ctm_random(&seed);
    values[k] *= pow(10.0, 310.0 * ctm_random(&seed) - 10.0);
  }
  ctm_matrix *written = NULL;
  ctm_matrix *read = NULL;
  assert_ok(ctm_matrix_create(context, 30, 40, ENTRIES, rows, columns, values, &written));
  assert_ok(ctm_matrix_write(written, test_path("a.mtx")));
  assert_ok(ctm_matrix_read(context, test_path("a.mtx"), &read));
  assert_int_equal(ctm_matrix_entry_count(read), ctm_matrix_entry_count(written));
  for (int k = 0; k < ENTRIES; k++)
    assert_near(ctm_matrix_entry(read, rows[k], columns[k]),
                ctm_matrix_entry(written, rows[k], columns[k]), 0.0);
  ctm_matrix_writable_values(written)[0] = NAN;
  assert_fails(ctm_matrix_write(written, test_path("a.mtx")), CTM_ERROR_NOT_FINITE, "nan");
  ctm_matrix_destroy(read);
  ctm_matrix_destroy(written);
}

static const char *source;

static ctm_status read_and_write(void) {
  ctm_matrix *matrix = NULL;
  ctm_status status = ctm_matrix_read(context, source, &matrix);
  if (status == CTM_OK)
    status = ctm_matrix_write(matrix, source);
  ctm_matrix_destroy(matrix);
  return status;
}

TEST(failed_allocations_are_survived) {
  source = file_of(BANNER "coordinate real symmetric\n2 2 2\n1 1 1\n2 1 3\n");
  assert_survives_allocation_failures(read_and_write);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(every_format_and_storage),
      CASE(a_file_as_people_save_it),
      CASE(bad_files_name_the_line_and_the_cause),
      CASE(random_matrices_read_back_exactly),
      CASE(failed_allocations_are_survived),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
