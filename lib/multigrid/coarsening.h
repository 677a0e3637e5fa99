/* A coarser mesh, and where each fine cell lies in it. Only this step knows the kind of mesh. */
#ifndef CTM_MULTIGRID_COARSENING_H
#define CTM_MULTIGRID_COARSENING_H

#include "mesh/mesh.h"

/* A cell fills the box from `low` to `high` of its parent's reference cell, with the same axes.
 * Along each axis it is the whole parent or one of two parts. */
typedef struct ctm_child {
  int64_t parent;
  double low[3];
  double high[3];
} ctm_child;

/* Fills `children`, one for each fine cell. `coarse` is NULL if no coarser mesh would help. */
ctm_status ctm_mesh_coarsen(const ctm_mesh *fine, ctm_child *children, ctm_mesh **coarse);

/* The parent's node that a child's node stands for, or -1. Where two parts meet is the middle. */
int ctm_child_twin(const ctm_child *child, int dimension, int local);

#endif
