/* A 7-point system in plain packed arrays, and its operator written out cell by cell. */
#ifndef TESTS_SUPPORT_SEVEN_POINT_H
#define TESTS_SUPPORT_SEVEN_POINT_H

#include "support/check.h"

typedef struct seven_point {
  int dimension;
  int64_t n[3];
  int64_t cells;
  ctm_stencil_boundary boundary[3][2];
  double *faces[3];
  double *diagonal;
  uint8_t *mask;
  double *b;
  double *x;
} seven_point;

/* Walls, unit faces, no diagonal, no mask and a random b. Sizes of missing axes are 0. */
seven_point seven_point_make(int64_t nx, int64_t ny, int64_t nz);

void seven_point_position(const seven_point *system, int64_t cell, int64_t at[3]);
int64_t seven_point_face(const seven_point *system, int axis, const int64_t at[3]);
int64_t seven_point_face_count(const seven_point *system, int axis);
void seven_point_set_periodic(seven_point *system, int axis);

/* Faces of 2/(ρ_L + ρ_R), for a density given at points of the unit cube. */
void seven_point_set_density(seven_point *system, double (*density)(const double *, double),
                             double ratio);
double bubble_density(const double *point, double ratio);

/* Subtracts the mean over the unmasked cells. */
void seven_point_centre(const seven_point *system, double *values);

ctm_status seven_point_load(const seven_point *system, ctm_stencil *stencil);
ctm_stencil *seven_point_stencil(const seven_point *system);

/* y = A x, zero in masked cells. */
void seven_point_apply(const seven_point *system, const double *x, double *y);

/* |b - A x| / |b| over the unmasked cells. */
double seven_point_residual(const seven_point *system);

/* Solves to 1e-8, checks the residual, and returns the number of iterations. */
int64_t seven_point_solve(const seven_point *system);

ctm_stencil_statistics stencil_statistics(const ctm_stencil *stencil);

#endif
