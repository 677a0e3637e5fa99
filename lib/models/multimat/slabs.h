/* What leaves a cell in one step is a slab on each outflow face. Lengths here are in cells. */
#ifndef CTM_MULTIMAT_SLABS_H
#define CTM_MULTIMAT_SLABS_H

#include "models/multimat/lattice.h"

#include <math.h>

typedef struct ctm_slabs {
  bool gives[6]; /* every face has one giver; at rest it is the cell above */
  double depth[6];
  double shift[3]; /* of the centroids of the slabs on the other axes */
} ctm_slabs;

static inline bool ctm_is_given_from_outside(int side, double velocity) {
  return (velocity > 0.0) == (side % 2 == 0);
}

/* `velocity` has one material's faces of each axis, and rate = Δt/h. */
CTM_SPECIALIZED ctm_slabs ctm_find_slabs(const ctm_lattice *lattice, int dimension,
                                         const double *velocity, const double rate[3],
                                         int64_t cell) {
  ctm_slabs slabs = {.shift = {0.0}};
  for (int axis = 0; axis < dimension; axis++) {
    const double *faces = velocity + axis * lattice->size + cell;
    const double low = faces[0];
    const double high = faces[lattice->stride[axis]];
    slabs.gives[2 * axis] = !(low > 0.0);
    slabs.gives[2 * axis + 1] = high > 0.0;
    slabs.depth[2 * axis] = ctm_smaller(1.0, ctm_larger(0.0, -low * rate[axis]));
    slabs.depth[2 * axis + 1] = ctm_smaller(1.0, ctm_larger(0.0, high * rate[axis]));
    slabs.shift[axis] = 0.5 * (slabs.depth[2 * axis] - slabs.depth[2 * axis + 1]);
  }
  return slabs;
}

/* From the cell's centre to the centroid of the slab on one side. */
CTM_SPECIALIZED void ctm_slab_centroid(const ctm_slabs *slabs, int side, double centroid[3]) {
  for (int axis = 0; axis < 3; axis++)
    centroid[axis] = slabs->shift[axis];
  centroid[side / 2] = (side % 2 == 0 ? -0.5 : 0.5) * (1.0 - slabs->depth[side]);
}

CTM_SPECIALIZED double ctm_along(int dimension, const double slope[3], const double offset[3]) {
  double sum = slope[0] * offset[0];
  for (int axis = 1; axis < dimension; axis++)
    sum += slope[axis] * offset[axis];
  return sum;
}

/* How far a slope takes a value at the cell's farthest vertex. */
CTM_SPECIALIZED double ctm_spread(int dimension, const double slope[3]) {
  double sum = fabs(slope[0]);
  for (int axis = 1; axis < dimension; axis++)
    sum += fabs(slope[axis]);
  return 0.5 * sum;
}

/* The central slope at `value`, scaled down until its vertices use no more than `share` of the
 * room that the neighbours' range leaves. */
CTM_SPECIALIZED void ctm_limit_slope(const ctm_lattice *lattice, int dimension, const double *value,
                                     double share, double slope[3]) {
  double least = *value;
  double most = *value;
  for (int axis = 0; axis < dimension; axis++) {
    const double low = value[-lattice->stride[axis]];
    const double high = value[lattice->stride[axis]];
    slope[axis] = 0.5 * (high - low);
    least = ctm_smaller(least, ctm_smaller(low, high));
    most = ctm_larger(most, ctm_larger(low, high));
  }
  const double room = share * ctm_smaller(most - *value, *value - least);
  const double factor = ctm_smaller(1.0, room / (ctm_spread(dimension, slope) + 1e-300));
  for (int axis = 0; axis < dimension; axis++)
    slope[axis] *= factor;
}

#endif
