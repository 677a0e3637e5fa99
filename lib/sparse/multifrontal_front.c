/* The partial LU factorization of one dense front. Its tiles are fixed, and any thread may take
 * one. */
#include "sparse/multifrontal.h"

#include "core/vector.h"

#include <cblas.h>
#include <math.h>

enum {
  PANEL = 48,
  TILE = 192
};

/* A pivot must reach this share of the largest entry in its column, the border included. */
static const double THRESHOLD = 0.02;

/* The diagonal is kept while it reaches this share of the best candidate. */
static const double DIAGONAL_SHARE = 0.25;

static void swap(int64_t count, double *a, double *b, int64_t stride) {
  for (int64_t i = 0; i < count * stride; i += stride) {
    const double kept = a[i];
    a[i] = b[i];
    b[i] = kept;
  }
}

static void swap_names(ctm_front *front, int side, int64_t a, int64_t b) {
  int64_t *lists[] = {front->origin[side], front->unknown[side]};
  for (int i = 0; i < 2; i++) {
    const int64_t kept = lists[i][a];
    lists[i][a] = lists[i][b];
    lists[i][b] = kept;
  }
}

static void swap_rows(ctm_front *front, int64_t a, int64_t b) {
  swap(front->candidates, front->left + a, front->left + b, ctm_front_size(front));
  swap(front->border, front->top + a * front->border, front->top + b * front->border, 1);
  swap_names(front, CTM_ROWS, a, b);
}

static void swap_columns(ctm_front *front, int64_t a, int64_t b) {
  const int64_t size = ctm_front_size(front);
  swap(size, front->left + a * size, front->left + b * size, 1);
  swap_names(front, CTM_COLUMNS, a, b);
}

/* The row to pivot on in an up-to-date column j, or -1 if none is stable. */
static int64_t choose_row(const ctm_front *front, int64_t j, const double *column) {
  const double best = ctm_max_norm(front->candidates - j, column + j);
  const double needed = THRESHOLD * ctm_max_norm(front->border, column + front->candidates);
  if (!(best > 1e-290 && best >= needed))
    return -1;
  if (fabs(column[j]) >= DIAGONAL_SHARE * best && fabs(column[j]) >= needed)
    return j;
  int64_t row = j;
  while (fabs(column[row]) != best)
    row++;
  return row;
}

/* Takes up to PANEL pivots from column `first` on, updating each column as it comes. A column
 * without a stable pivot goes behind the `*usable` ones, as it was. Returns the next column. */
static int64_t factor_panel(ctm_front *front, const ctm_dense_kernels *dense, int64_t first,
                            int64_t *usable) {
  const int64_t size = ctm_front_size(front);
  double *trial = front->work;
  int64_t j = first;
  while (j < first + PANEL && j < *usable) {
    double *column = front->left + j * size;
    ctm_copy(size - first, column + first, trial + first);
    dense->lower(size - first, j - first, front->left + first + first * size, size, trial + first);
    const int64_t row = choose_row(front, j, trial);
    if (row < 0) {
      swap_columns(front, j, --*usable);
      continue;
    }
    ctm_copy(size - first, trial + first, column + first);
    if (row != j)
      swap_rows(front, j, row);
    ctm_rescale(size - j - 1, 1.0 / column[j], column + j + 1);
    j++;
  }
  return j;
}

/* Brings the later candidate columns up to date with the pivots first to end - 1. */
static void update_candidates(ctm_front *front, int64_t first, int64_t end) {
  const int size = (int)ctm_front_size(front);
  const int width = (int)(end - first);
  const double *panel = front->left + first + first * size;
#pragma omp taskloop grainsize(1) if (front->candidates - end > TILE)
  for (int64_t j = end; j < front->candidates; j += TILE) {
    const int columns = (int)ctm_min(TILE, front->candidates - j);
    double *tile = front->left + first + j * size;
    cblas_dtrsm(CblasColMajor, CblasLeft, CblasLower, CblasNoTrans, CblasUnit, width, columns, 1.0,
                panel, size, tile, size);
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, size - (int)end, columns, width, -1.0,
                panel + width, size, tile, size, 1.0, tile + width, size);
  }
}

/* Does the same for the border columns, with all pivots at once. */
static void update_border(ctm_front *front) {
  const int size = (int)ctm_front_size(front);
  const int border = (int)front->border;
  const int pivots = (int)front->pivots;
  const int delayed = (int)front->candidates - pivots;
#pragma omp taskloop grainsize(1) if (border > TILE)
  for (int64_t j = 0; j < border; j += TILE) {
    const int columns = (int)ctm_min(TILE, border - j);
    double *tile = front->top + j;
    cblas_dtrsm(CblasColMajor, CblasRight, CblasLower, CblasTrans, CblasUnit, columns, pivots, 1.0,
                front->left, size, tile, border);
    if (delayed > 0)
      cblas_dgemm(CblasColMajor, CblasNoTrans, CblasTrans, columns, delayed, pivots, -1.0, tile,
                  border, front->left + pivots, size, 1.0, tile + front->pivots * border, border);
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasTrans, border, columns, pivots, -1.0,
                front->left + front->candidates, size, tile, border, 1.0,
                front->corner + j * border, border);
  }
}

void ctm_front_eliminate(ctm_front *front, const ctm_dense_kernels *dense) {
  front->pivots = 0;
  /* A rejected column may pass after later pivots, so sweep again while that gains any. */
  for (int64_t before = -1; front->pivots > before && front->pivots < front->candidates;) {
    before = front->pivots;
    for (int64_t usable = front->candidates; front->pivots < usable;) {
      const int64_t first = front->pivots;
      front->pivots = factor_panel(front, dense, first, &usable);
      if (front->pivots > first && front->pivots < front->candidates)
        update_candidates(front, first, front->pivots);
    }
  }
  if (front->pivots > 0 && front->border > 0)
    update_border(front);
}
