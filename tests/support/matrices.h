/* Matrices with known properties. */
#ifndef TESTS_SUPPORT_MATRICES_H
#define TESTS_SUPPORT_MATRICES_H

#include "support/check.h"

/* A list of triplets that grows up to its capacity. */
typedef struct triplets {
  int64_t count;
  int64_t capacity;
  int64_t *rows;
  int64_t *columns;
  double *values;
} triplets;

triplets triplets_make(int64_t capacity);
void triplets_add(triplets *list, int64_t row, int64_t column, double value);
ctm_matrix *triplets_matrix(const triplets *list, int64_t rows, int64_t columns);

/* The five-point negative Laplacian on nx by ny points with unit spacing, with zero values or zero
 * flux beyond the edge. */
ctm_matrix *laplacian_matrix(int64_t nx, int64_t ny, bool dirichlet);

/* About `per_row` seeded entries a row, and a permutation's worth of larger ones that make a square
 * one regular whatever its diagonal. */
ctm_matrix *random_matrix(int64_t rows, int64_t columns, int per_row, bool symmetric_pattern,
                          uint64_t seed);

/* The largest difference between two arrays. */
double max_difference(int64_t count, const double *a, const double *b);

#endif
