/* Poles in a series. Near a branch point at signed distance r, any imperfection adds a geometric
 * progression of ratio 1/r to the terms, and in the high orders it outgrows the rest. */
#ifndef CTM_ANM_POLES_H
#define CTM_ANM_POLES_H

#include "anm/segment.h"

/* The last terms obey U_p = recurrence[0] U_{p+1} + recurrence[1] U_{p+2}. */
typedef struct ctm_poles {
  double recurrence[2];
  int count; /* of the real poles that are known well */
  double at[2];
  double spread;    /* 0, or for a cluster its half width: then those are its ends */
  double nearest;   /* modulus, of any */
  double uncertain; /* the least distance of a pole ahead that is known only roughly */
} ctm_poles;

/* The radius of convergence that the last terms show. */
double ctm_series_radius(const ctm_segment *series);

/* Cochelin and Medale's test for one progression, and failing that a fit of two: a close pair of
 * branch points must be passed from afar, where the branch is still well conditioned. */
bool ctm_find_poles(const ctm_segment *series, ctm_poles *poles);

/* A distance within which there is no other pole ahead, judged by the orders from `first` on. */
double ctm_poles_clearance(const ctm_segment *series, int first, const ctm_poles *poles);

/* A copy without the progressions, cut at the order that reaches furthest within an absolute error,
 * and the size of the imperfection that they stand for. Release the copy's arena also on failure.
 */
ctm_status ctm_remove_poles(const ctm_segment *series, const ctm_poles *poles, double error,
                            ctm_segment *cleaned, double *strength);

#endif
