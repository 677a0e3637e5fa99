#include "support/matrices.h"

#include "core/vector.h"

triplets triplets_make(int64_t capacity) {
  return (triplets){0, capacity, test_indices(capacity), test_indices(capacity),
                    test_doubles(capacity)};
}

void triplets_add(triplets *list, int64_t row, int64_t column, double value) {
  assert_true(list->count < list->capacity);
  list->rows[list->count] = row;
  list->columns[list->count] = column;
  list->values[list->count++] = value;
}

ctm_matrix *triplets_matrix(const triplets *list, int64_t rows, int64_t columns) {
  ctm_matrix *matrix = NULL;
  assert_ok(ctm_matrix_create(context, rows, columns, list->count, list->rows, list->columns,
                              list->values, &matrix));
  return matrix;
}

ctm_matrix *laplacian_matrix(int64_t nx, int64_t ny, bool dirichlet) {
  triplets list = triplets_make(8 * nx * ny);
  for (int64_t point = 0; point < nx * ny; point++) {
    const bool inside[] = {point % nx > 0, point % nx < nx - 1, point >= nx, point / nx < ny - 1};
    const int64_t offset[] = {-1, 1, -nx, nx};
    for (int side = 0; side < 4; side++) {
      if (inside[side] || dirichlet)
        triplets_add(&list, point, point, 1.0);
      if (inside[side])
        triplets_add(&list, point, point + offset[side], -1.0);
    }
  }
  return triplets_matrix(&list, nx * ny, nx * ny);
}

static int64_t random_index(uint64_t *state, int64_t count) {
  return (int64_t)(0.5 * (ctm_random(state) + 1.0) * (double)count);
}

ctm_matrix *random_matrix(int64_t rows, int64_t columns, int per_row, bool symmetric_pattern,
                          uint64_t seed) {
  triplets list = triplets_make(2 * rows * (per_row + 1));
  const int64_t offset = random_index(&seed, columns);
  for (int64_t row = 0; row < rows; row++)
    for (int k = 0; k <= per_row; k++) {
      const int64_t column = k == 0 ? (row + offset) % columns : random_index(&seed, columns);
      triplets_add(&list, row, column, k == 0 ? per_row + 1.0 : ctm_random(&seed));
      if (symmetric_pattern)
        triplets_add(&list, column, row, 0.0);
    }
  return triplets_matrix(&list, rows, columns);
}

double max_difference(int64_t count, const double *a, const double *b) {
  double largest = 0.0;
  for (int64_t i = 0; i < count; i++) {
    if (isnan(a[i] - b[i]))
      return NAN;
    largest = fmax(largest, fabs(a[i] - b[i]));
  }
  return largest;
}
