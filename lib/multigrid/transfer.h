/* A space on a coarser mesh, and the interpolation from it. */
#ifndef CTM_MULTIGRID_TRANSFER_H
#define CTM_MULTIGRID_TRANSFER_H

#include "fem/space.h"
#include "multigrid/coarsening.h"
#include "sparse/matrix.h"

/* Gives each coarse node the conditions of the fine node that stands for it. */
ctm_status ctm_space_inherit(const ctm_space *fine, const ctm_child *children, ctm_space *coarse);

/* The matrix that writes a coarse function in the fine basis, between the projections onto both
 * spaces' homogeneous conditions. */
ctm_status ctm_space_prolongation(const ctm_space *fine, const ctm_child *children,
                                  const ctm_space *coarse, ctm_matrix **prolongation);

#endif
