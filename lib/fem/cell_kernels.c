#include "fem/cell_kernels.h"

#include <string.h>

#define VECTOR(array, i) (*(ctm_simd_double *)((array) + (i)))
#define READ(array, i) (*(const ctm_simd_double *)((array) + (i)))

static const int POWERS_OF_3[] = {1, 3, 9, 27, 81};

/* out[o][r][i] = Σ_j table[r][j] in[o][j][i], for j < 3, or += with `add`. */
static inline void contract(int outer, int rows, int inner, const double (*table)[3], bool add,
                            const double *in, double *out) {
  for (int o = 0; o < outer; o++, in += 3 * inner, out += rows * inner)
    for (int i = 0; i < inner; i += CTM_SIMD_WIDTH) {
      const ctm_simd_double a = READ(in, i);
      const ctm_simd_double b = READ(in, i + inner);
      const ctm_simd_double c = READ(in, i + 2 * inner);
      for (int r = 0; r < rows; r++) {
        ctm_simd_double sum = table[r][0] * a + table[r][1] * b + table[r][2] * c;
        if (add)
          sum += READ(out, i + r * inner);
        VECTOR(out, i + r * inner) = sum;
      }
    }
}

/* Applies a table along one axis of a plane. Without `add`, `out` may be `in`. */
static inline void along(const ctm_geometry *geometry, int axis, const double (*table)[3], bool add,
                         const double *in, double *out) {
  contract(POWERS_OF_3[geometry->dimension - 1 - axis], 3, POWERS_OF_3[axis] * CTM_LANES, table,
           add, in, out);
}

/* From nodal values to a plane of values and a plane of reference slopes for each axis. */
static void to_points(const ctm_geometry *geometry, const double *nodal, double *values,
                      double *slopes) {
  for (int a = 0; a < geometry->dimension; a++)
    along(geometry, a, geometry->tables->value, false, a == 0 ? nodal : values, values);
  for (int a = 0; a < geometry->dimension; a++)
    along(geometry, a, geometry->tables->slope, false, values, slopes + a * geometry->plane);
}

static void measure(const ctm_geometry *geometry, const double *offsets, double *work) {
  const int dimension = geometry->dimension;
  const int plane = geometry->plane;
  for (int k = 0; k < dimension; k++)
    to_points(geometry, offsets + k * plane, geometry->linear + k * plane,
              work + k * dimension * plane);
  for (int i = 0; i < geometry->plane; i += CTM_SIMD_WIDTH) {
    ctm_simd_double j[3][3] = {{{0.0}}};
    j[2][2] += 1.0;
    for (int k = 0; k < dimension; k++)
      for (int a = 0; a < dimension; a++)
        j[k][a] = READ(work, i + (k * dimension + a) * plane);
    ctm_simd_double cofactor[3][3];
    for (int a = 0; a < 3; a++)
      for (int k = 0; k < 3; k++)
        cofactor[a][k] = j[(k + 1) % 3][(a + 1) % 3] * j[(k + 2) % 3][(a + 2) % 3] -
                         j[(k + 1) % 3][(a + 2) % 3] * j[(k + 2) % 3][(a + 1) % 3];
    const ctm_simd_double determinant =
        j[0][0] * cofactor[0][0] + j[0][1] * cofactor[1][0] + j[0][2] * cofactor[2][0];
    VECTOR(geometry->weight, i) = determinant * geometry->tables->weight[i / CTM_LANES];
    for (int a = 0; a < dimension; a++)
      for (int k = 0; k < dimension; k++)
        VECTOR(geometry->inverse, i + (a * dimension + k) * plane) = cofactor[a][k] / determinant;
  }
}

static inline void to_physical(const ctm_geometry *geometry, int dimension, const double *slopes,
                               double *gradient) {
  const int plane = geometry->plane;
  for (int i = 0; i < geometry->plane; i += CTM_SIMD_WIDTH) {
    for (int k = 0; k < dimension; k++) {
      ctm_simd_double sum = {0.0};
      for (int a = 0; a < dimension; a++)
        sum +=
            READ(slopes, i + a * plane) * READ(geometry->inverse, i + (a * dimension + k) * plane);
      VECTOR(gradient, i + k * plane) = sum;
    }
  }
}

static void interpolate(const ctm_geometry *geometry, ctm_element element, const double *unknowns,
                        double *slots, double *work) {
  const int plane = geometry->plane;
  if (element == CTM_Q2) {
    to_points(geometry, unknowns, slots, work);
    if (geometry->dimension == 2)
      to_physical(geometry, 2, work, slots + plane);
    else
      to_physical(geometry, 3, work, slots + plane);
    return;
  }
  for (int i = 0; i < geometry->plane; i += CTM_SIMD_WIDTH) {
    const int lane = i % CTM_LANES;
    ctm_simd_double value = READ(unknowns, lane);
    for (int k = 0; k < geometry->dimension; k++) {
      const ctm_simd_double coefficient = READ(unknowns, lane + (1 + k) * CTM_LANES);
      value += coefficient * READ(geometry->linear, i + k * plane);
      VECTOR(slots, i + (1 + k) * plane) =
          coefficient * READ(geometry->scale, lane + k * CTM_LANES);
    }
    VECTOR(slots, i) = value;
  }
}

static inline void to_reference(const ctm_geometry *geometry, int dimension, const double *flux,
                                double *values, double *slopes) {
  const int plane = geometry->plane;
  for (int i = 0; i < geometry->plane; i += CTM_SIMD_WIDTH) {
    const ctm_simd_double weight = READ(geometry->weight, i);
    VECTOR(values, i) = weight * READ(flux, i);
    for (int a = 0; a < dimension; a++) {
      ctm_simd_double sum = {0.0};
      for (int k = 0; k < dimension; k++)
        sum += READ(flux, i + (1 + k) * plane) *
               READ(geometry->inverse, i + (a * dimension + k) * plane);
      VECTOR(slopes, i + a * plane) = weight * sum;
    }
  }
}

static void integrate(const ctm_geometry *geometry, ctm_element element, const double *flux,
                      double *residual, double *work) {
  const int dimension = geometry->dimension;
  const int plane = geometry->plane;
  if (element == CTM_Q2) {
    if (dimension == 2)
      to_reference(geometry, 2, flux, residual, work);
    else
      to_reference(geometry, 3, flux, residual, work);
    for (int a = 0; a < dimension; a++)
      along(geometry, a, geometry->tables->slope_back, true, work + a * plane, residual);
    for (int a = 0; a < dimension; a++)
      along(geometry, a, geometry->tables->value_back, false, residual, residual);
    return;
  }
  memset(residual, 0, sizeof *residual * (size_t)(1 + dimension) * CTM_LANES);
  for (int i = 0; i < geometry->plane; i += CTM_SIMD_WIDTH) {
    const int lane = i % CTM_LANES;
    const ctm_simd_double weight = READ(geometry->weight, i);
    VECTOR(residual, lane) += weight * READ(flux, i);
    for (int k = 0; k < dimension; k++)
      VECTOR(residual, lane + (1 + k) * CTM_LANES) +=
          weight * (READ(flux, i) * READ(geometry->linear, i + k * plane) +
                    READ(flux, i + (1 + k) * plane) * READ(geometry->scale, lane + k * CTM_LANES));
  }
}

/* sum += a b on a plane; a NULL factor is 1. `sum` is NULL until its first term claims `room`. */
static void add_product(const ctm_geometry *geometry, const double *a, const double *b,
                        double *room, const double **sum) {
  if (*sum == NULL)
    memset(room, 0, sizeof *room * (size_t)geometry->plane);
  *sum = room;
  for (int i = 0; i < geometry->plane; i += CTM_SIMD_WIDTH) {
    ctm_simd_double term = READ(a, i);
    if (b != NULL)
      term *= READ(b, i);
    VECTOR(room, i) += term;
  }
}

/* Turns the trial slots of `in` from physical to reference slopes, and transposes. Twice does both
 * sides. `weight` may be NULL. */
static void pull_back(const ctm_geometry *geometry, const double *const in[4][4],
                      const double *weight, const double *out[4][4], double *room) {
  const int dimension = geometry->dimension;
  const int plane = geometry->plane;
  for (int row = 0; row <= dimension; row++) {
    for (int a = 0; a <= dimension; a++)
      out[a][row] = NULL;
    if (in[row][0] != NULL)
      add_product(geometry, in[row][0], NULL, room + 4 * row * plane, &out[0][row]);
    for (int a = 0; a < dimension; a++)
      for (int k = 0; k < dimension; k++)
        if (in[row][1 + k] != NULL)
          add_product(geometry, in[row][1 + k], geometry->inverse + (a * dimension + k) * plane,
                      room + (4 * row + 1 + a) * plane, &out[1 + a][row]);
    for (int a = 0; a <= dimension && weight != NULL; a++)
      if (out[a][row] != NULL)
        for (int i = 0; i < geometry->plane; i += CTM_SIMD_WIDTH) {
          VECTOR(room, i + (4 * row + a) * plane) *= READ(weight, i);
        }
  }
}

/* Sums over the points along one axis, for every pair of nodes along it. Terms that differ only in
 * whether they have a slope along this axis merge, so the later, larger stages have fewer. */
static double *sum_along(const ctm_geometry *geometry, int axis, const double *terms[4][4],
                         double *room) {
  const int outer = POWERS_OF_3[geometry->dimension - 1 - axis];
  const int inner = POWERS_OF_3[2 * axis] * CTM_LANES;
  double *merged[4][4] = {{NULL}};
  for (int k = 0; k < 16; k++) {
    const int test = k / 4;
    const int trial = k % 4;
    if (test > geometry->dimension || trial > geometry->dimension || terms[test][trial] == NULL)
      continue;
    double **sum = &merged[test == 1 + axis ? 0 : test][trial == 1 + axis ? 0 : trial];
    const double(*table)[3] = geometry->tables->pair[test == 1 + axis][trial == 1 + axis];
    if (*sum != NULL) {
      contract(outer, 9, inner, table, true, terms[test][trial], *sum);
      continue;
    }
    *sum = room;
    room += 9 * outer * inner;
    contract(outer, 9, inner, table, false, terms[test][trial], *sum);
  }
  for (int k = 0; k < 16; k++)
    terms[k / 4][k % 4] = merged[k / 4][k % 4];
  return room;
}

static void couple_nodal(const ctm_geometry *geometry, const ctm_block *block, int size,
                         double *matrices, double *work) {
  const double *half[4][4];
  const double *terms[4][4] = {{NULL}};
  pull_back(geometry, block->planes, NULL, half, work);
  pull_back(geometry, (const double *const(*)[4])half, geometry->weight, terms,
            work + 16 * geometry->plane);
  double *room = work + 32 * geometry->plane;
  for (int axis = 0; axis < geometry->dimension; axis++)
    room = sum_along(geometry, axis, terms, room);
  if (terms[0][0] == NULL)
    return;
  /* The sum has one digit, 3 test + trial, for each axis. */
  const int nodes = block->test->count;
  int spread[CTM_MAX_CELL_NODES];
  for (int node = 0; node < nodes; node++)
    spread[node] = (node % 3 + 9 * (node / 3 % 3) + 81 * (node / 9)) * CTM_LANES;
  for (int i = 0; i < nodes; i++)
    for (int lane = 0; lane < CTM_LANES; lane++) {
      double *row =
          matrices + ((size_t)lane * size + block->test->local + i) * size + block->trial->local;
      const double *sums = terms[0][0] + 3 * spread[i] + lane;
      for (int j = 0; j < nodes; j++)
        row[j] = sums[spread[j]];
    }
}

/* One side is P1: take each of its few basis functions as a flux for the other side. */
static void couple_linear(const ctm_geometry *geometry, const ctm_block *block, int size,
                          double *matrices, double *work) {
  const int slots = 1 + geometry->dimension;
  const int plane = geometry->plane;
  const bool by_column = block->trial->element == CTM_P1;
  const ctm_component *linear = by_column ? block->trial : block->test;
  const ctm_component *other = by_column ? block->test : block->trial;
  double *basis = work;
  double *flux = work + 4 * plane;
  double *sums = work + 8 * plane;
  for (int m = 0; m < slots; m++) {
    double unit[4 * CTM_LANES] = {0.0};
    for (int lane = 0; lane < CTM_LANES; lane++)
      unit[m * CTM_LANES + lane] = 1.0;
    interpolate(geometry, CTM_P1, unit, basis, NULL);
    memset(flux, 0, sizeof *flux * (size_t)(slots * plane));
    for (int k = 0; k < slots * slots; k++) {
      const double *term =
          by_column ? block->planes[k / slots][k % slots] : block->planes[k % slots][k / slots];
      const double *sum = flux;
      if (term != NULL)
        add_product(geometry, term, basis + k % slots * plane, flux + k / slots * plane, &sum);
    }
    integrate(geometry, other->element, flux, sums, work + 9 * plane);
    for (int j = 0; j < other->count; j++) {
      const int row = by_column ? other->local + j : linear->local + m;
      const int column = by_column ? linear->local + m : other->local + j;
      for (int lane = 0; lane < CTM_LANES; lane++)
        matrices[((size_t)lane * size + row) * size + column] = sums[j * CTM_LANES + lane];
    }
  }
}

static void couple(const ctm_geometry *geometry, const ctm_block *block, int size, double *matrices,
                   double *work) {
  if (block->test->element == CTM_Q2 && block->trial->element == CTM_Q2)
    couple_nodal(geometry, block, size, matrices, work);
  else
    couple_linear(geometry, block, size, matrices, work);
}

const ctm_cell_kernels CTM_VARIANT(ctm_cell) = {measure, interpolate, integrate, couple};
