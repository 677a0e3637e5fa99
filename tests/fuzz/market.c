/* Matrix Market files. */
#include "fuzz/harness.h"

#include <math.h>

void fuzz(ctm_context *context, char *bytes, size_t size) {
  ctm_matrix *matrix = NULL;
  if (!accepted(context, ctm_matrix_read(context, as_file(bytes, size), &matrix)))
    return;
  const int64_t rows = ctm_matrix_row_count(matrix);
  const int64_t *starts = ctm_matrix_row_starts(matrix);
  const int64_t *columns = ctm_matrix_column_indices(matrix);
  REQUIRE(starts[0] == 0 && starts[rows] == ctm_matrix_entry_count(matrix));
  for (int64_t row = 0; row < rows; row++)
    for (int64_t k = starts[row]; k < starts[row + 1]; k++) {
      REQUIRE(columns[k] > (k > starts[row] ? columns[k - 1] : -1));
      REQUIRE(columns[k] < ctm_matrix_column_count(matrix));
      REQUIRE(isfinite(ctm_matrix_values(matrix)[k]));
    }
  ctm_matrix_destroy(matrix);
}
