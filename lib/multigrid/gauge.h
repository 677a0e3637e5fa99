/* A gauge adds s e eᵀ to a matrix that has the constant z as its left and right null vector. A
 * stiff pin disturbs the smoother and a slack one amplifies rounding, so the multigrid has a pin of
 * its own, and then shifts the field until s eᵀx = zᵀb. All of this needs a space with a gauge. */
#ifndef CTM_MULTIGRID_GAUGE_H
#define CTM_MULTIGRID_GAUGE_H

#include "multigrid/measure.h"

/* Replaces the pin and returns s. If z is no null vector without it, it leaves the matrix alone
 * and returns 0. It needs the measure's couplings, and two vectors of work. */
double ctm_gauge_replace(ctm_blocks *matrix, const ctm_field_measure *measure, double *work);

/* Takes zᵀb e out of b, and returns zᵀb. */
double ctm_gauge_balance(const ctm_space *space, double *b);

/* Adds the multiple of z that gives the pinned unknown a value. */
void ctm_gauge_shift(const ctm_space *space, double value, double *x);

#endif
