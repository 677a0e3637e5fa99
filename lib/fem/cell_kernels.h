/* The arithmetic of the cell loop: sum factorisation on CTM_LANES cells at once.
 *
 * Arrays are made of rows of one value a lane. A quantity at the quadrature points has a row for
 * each point, which makes a "plane"; a cell vector has a row for each of the cell's unknowns. */
#ifndef CTM_FEM_CELL_KERNELS_H
#define CTM_FEM_CELL_KERNELS_H

#include "core/simd.h"
#include "fem/space.h"

enum {
  CTM_LANES = 8
};

/* One-dimensional tables. */
typedef struct ctm_tables {
  double value[3][3];                /* [point][node] */
  double value_back[3][3];           /* its transpose */
  double slope[3][3];                /* from values at the points to slopes there */
  double slope_back[3][3];           /* its transpose */
  double pair[2][2][9][3];           /* [test slope?][trial slope?][3 test + trial][point] */
  double weight[CTM_MAX_CELL_NODES]; /* of each point of the reference cell */
} ctm_tables;

void ctm_tables_init(int dimension, ctm_tables *tables);

/* A batch's geometry, in planes. */
typedef struct ctm_geometry {
  const ctm_tables *tables;
  int dimension;
  int plane;       /* its length: points times lanes */
  double *x;       /* [k] */
  double *linear;  /* the P1 basis (x_k - c_k)/h_k: [k] */
  double *inverse; /* ∂ξ_a/∂x_k: [a * dimension + k] */
  double *weight;
  double *scale; /* 1/h_k, a row each */
} ctm_geometry;

/* The physics's derivative between two components: a plane, or NULL, for each pair of their slots.
 */
typedef struct ctm_block {
  const ctm_component *test;
  const ctm_component *trial;
  const double *planes[4][4];
} ctm_block;

/* Doubles of work space that any kernel may use. */
enum {
  CTM_KERNEL_WORK = CTM_LANES * (32 * 27 + 16 * 81 + 9 * 243 + 4 * 729)
};

typedef struct ctm_cell_kernels {
  /* From the nodes' offsets from their cell's centre, a plane an axis, fills `inverse`, `weight`,
   * and `linear` with the points' offsets. */
  void (*measure)(const ctm_geometry *geometry, const double *offsets, double *work);
  /* From a component's unknowns to its slots, and its transpose with the quadrature weights. */
  void (*interpolate)(const ctm_geometry *geometry, ctm_element element, const double *unknowns,
                      double *slots, double *work);
  void (*integrate)(const ctm_geometry *geometry, ctm_element element, const double *flux,
                    double *residual, double *work);
  /* Writes a block into each lane's matrix, which has `size` rows of `size`. */
  void (*couple)(const ctm_geometry *geometry, const ctm_block *block, int size, double *matrices,
                 double *work);
} ctm_cell_kernels;

CTM_DECLARE_VARIANTS(ctm_cell_kernels, ctm_cell);

#endif
