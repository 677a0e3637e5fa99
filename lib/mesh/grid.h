/* Reading a caller's ctm_grid. */
#ifndef CTM_MESH_GRID_H
#define CTM_MESH_GRID_H

#include <continuum/grid.h>

#include "core/context.h"

/* Copies and checks a grid. Axes that it lacks get one cell of unit length at the origin. */
ctm_status ctm_grid_copy(ctm_context *context, const ctm_grid *grid, ctm_grid *copy);

static inline int64_t ctm_grid_cell_count(const ctm_grid *grid) {
  return grid->cells[0] * grid->cells[1] * grid->cells[2];
}

static inline double ctm_grid_spacing(const ctm_grid *grid, int axis) {
  return grid->lengths[axis] / (double)grid->cells[axis];
}

#endif
