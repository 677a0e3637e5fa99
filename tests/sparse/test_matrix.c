#include "support/matrices.h"

#include "core/context.h"
#include "core/vector.h"

TEST(triplets_are_sorted_and_summed) {
  const int64_t rows[] = {1, 0, 1, 1, 0};
  const int64_t columns[] = {2, 1, 0, 2, 0};
  const double values[] = {1.0, 2.0, 3.0, 4.0, 0.0};
  ctm_matrix *matrix = NULL;
  assert_ok(ctm_matrix_create(context, 3, 3, 5, rows, columns, values, &matrix));
  assert_memory_equal(ctm_matrix_row_starts(matrix), ((int64_t[]){0, 2, 4, 4}), 32);
  assert_memory_equal(ctm_matrix_column_indices(matrix), ((int64_t[]){0, 1, 0, 2}), 32);
  assert_memory_equal(ctm_matrix_values(matrix), ((double[]){0.0, 2.0, 3.0, 5.0}), 32);
  ctm_matrix_destroy(matrix);
  assert_fails(ctm_matrix_create(context, 3, 2, 5, rows, columns, values, &matrix),
               CTM_ERROR_ARGUMENT, "triplet 0 is at (1, 2)");
  assert_null(matrix);
  assert_fails(ctm_matrix_create(context, 0, 2, 0, NULL, NULL, NULL, &matrix), CTM_ERROR_ARGUMENT,
               "positive");
  assert_fails(ctm_matrix_create(context, INT64_MAX, 2, 0, NULL, NULL, NULL, &matrix),
               CTM_ERROR_MEMORY, "GB");
}

/* Cells with repeated and negative unknowns, on both sides of the size where the method changes. */
TEST(cell_assembly_equals_dense_assembly_and_allocates_nothing) {
  enum {
    SIZE = 90,
    CELLS = 5
  };
  const int cell_sizes[] = {1, 7, 40, 330};
  for (uint64_t seed = 0; seed < 12; seed++) {
    const int size = cell_sizes[seed % 4];
    int64_t *unknowns = test_indices(CELLS * size);
    double *block = test_doubles(size * size);
    double *dense = test_doubles(SIZE * SIZE);
    uint64_t random = seed;
    for (int i = 0; i < CELLS * size; i++)
      unknowns[i] = (int64_t)(50.0 * (ctm_random(&random) + 1.0)) - 10;
    ctm_matrix *matrix = NULL;
    assert_ok(ctm_matrix_create_from_cells(context, SIZE, CELLS, size, unknowns, &matrix));
    context->failing_allocation = 1;
    assert_ok(ctm_matrix_add(matrix, 5, 5, 9.0));
    assert_ok(ctm_matrix_zero(matrix));
    for (const int64_t *cell = unknowns; cell < unknowns + CELLS * size; cell += size) {
      ctm_fill_random(size * size, random++, block);
      assert_ok(ctm_matrix_add_block(matrix, size, cell, block));
      for (int k = 0; k < size * size; k++)
        if (cell[k / size] >= 0 && cell[k % size] >= 0)
          dense[cell[k / size] * SIZE + cell[k % size]] += block[k];
    }
    assert_int_equal(context->failing_allocation, 1);
    context->failing_allocation = 0;
    for (int k = 0; k < SIZE * SIZE; k++)
      assert_near(ctm_matrix_entry(matrix, k / SIZE, k % SIZE), dense[k], 1e-12);
    ctm_matrix_destroy(matrix);
  }
}

TEST(a_block_outside_the_pattern_adds_nothing) {
  ctm_matrix *matrix = laplacian_matrix(4, 1, true);
  const double ones[] = {1.0, 1.0, 1.0, 1.0};
  assert_fails(ctm_matrix_add_block(matrix, 2, (const int64_t[]){0, 3}, ones), CTM_ERROR_ARGUMENT,
               "(0, 3) is outside");
  assert_fails(ctm_matrix_add_block(matrix, 1, (const int64_t[]){9}, ones), CTM_ERROR_ARGUMENT,
               "(9, 9) is outside");
  assert_near(ctm_matrix_entry(matrix, 0, 0), 4.0, 0.0);
  ctm_matrix_destroy(matrix);
}

TEST(products_sums_and_transposes_match_their_definitions) {
  enum {
    M = 13,
    K = 7,
    N = 9
  };
  for (uint64_t seed = 0; seed < 10; seed++) {
    ctm_matrix *a = random_matrix(M, K, 2, false, seed);
    ctm_matrix *b = random_matrix(K, N, 3, false, seed + 50);
    ctm_matrix *c = random_matrix(M, K, 1, false, seed + 99);
    ctm_matrix *product = NULL;
    ctm_matrix *sum = NULL;
    ctm_matrix *transposed = NULL;
    assert_ok(ctm_matrix_create_product(a, b, &product));
    assert_ok(ctm_matrix_create_sum(2.0, a, -3.0, c, &sum));
    assert_ok(ctm_matrix_create_transpose(a, &transposed));
    double x[M];
    double y[K];
    double z[K];
    ctm_fill_random(M, seed, x);
    assert_ok(ctm_matrix_apply(a, CTM_TRANSPOSED, x, y));
    assert_ok(ctm_matrix_apply(transposed, CTM_PLAIN, x, z));
    for (int k = 0; k < K; k++) {
      double expected = 0.0;
      for (int i = 0; i < M; i++) {
        expected += ctm_matrix_entry(a, i, k) * x[i];
        assert_near(ctm_matrix_entry(sum, i, k),
                    2.0 * ctm_matrix_entry(a, i, k) - 3.0 * ctm_matrix_entry(c, i, k), 1e-14);
      }
      assert_near(y[k], expected, 1e-14);
      assert_near(z[k], expected, 1e-14);
    }
    for (int entry = 0; entry < M * N; entry++) {
      double expected = 0.0;
      for (int k = 0; k < K; k++)
        expected += ctm_matrix_entry(a, entry / N, k) * ctm_matrix_entry(b, k, entry % N);
      assert_near(ctm_matrix_entry(product, entry / N, entry % N), expected, 1e-13);
    }
    ctm_matrix_destroy(product);
    assert_fails(ctm_matrix_create_product(a, c, &product), CTM_ERROR_ARGUMENT, "7 and 13");
    ctm_matrix *all[] = {a, b, c, sum, transposed, NULL};
    for (int i = 0; all[i] != NULL; i++)
      ctm_matrix_destroy(all[i]);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(triplets_are_sorted_and_summed),
      CASE(cell_assembly_equals_dense_assembly_and_allocates_nothing),
      CASE(a_block_outside_the_pattern_adds_nothing),
      CASE(products_sums_and_transposes_match_their_definitions),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
