/* Locating folds and branch points to solver precision, and what leaves a branch point. */
#ifndef CTM_ANM_SINGULAR_H
#define CTM_ANM_SINGULAR_H

#include "anm/bordered.h"
#include "anm/segment.h"

/* Singular points closer together than this, relative to the path's scale, are one. */
#define CTM_SAME_POINT 1e-6

enum {
  CTM_MAX_ANALYSED = 4,
  CTM_MAX_EXITS = 82
};

/* The Lyapunov-Schmidt reduction at a branch point of multiplicity m. Near X the equations come
 * down to m of them, f_k = ½ Σ H[k][i][j] ξ_i ξ_j + ..., in the coordinates ξ along the kernel. */
typedef struct ctm_reduction {
  const ctm_path *path;
  ctm_arena arena;
  int multiplicity;
  double distance; /* along the branch to the singular point, when the kernel was found */

  double *x;
  double *kernel[CTM_MAX_BORDER]; /* the branch's tangent, then m more */
  double *left[CTM_MAX_MULTIPLICITY];
  int sectors[CTM_MAX_MULTIPLICITY];
  double hessian[CTM_MAX_MULTIPLICITY][CTM_MAX_BORDER][CTM_MAX_BORDER];
  ctm_extended extended; /* ready to solve with */
} ctm_reduction;

/* Takes the arrays; release the arena when done. Put in x and the unit tangent, and then linearize.
 */
ctm_status ctm_reduction_begin(ctm_reduction *reduction, const ctm_path *path);
ctm_status ctm_reduction_linearize(ctm_reduction *reduction);

/* Looks in some sectors for singular points within `near` along the branch, and takes the null
 * vectors of the nearest. The multiplicity is 0 if there is none. */
ctm_status ctm_reduction_find_kernel(ctm_reduction *reduction, unsigned sectors, double near);

/* Instead of all that, takes a located point and its kernel. */
ctm_status ctm_reduction_resume(ctm_reduction *reduction, const ctm_path *path, const double *x,
                                int multiplicity, double *const *kernel, const int *sectors);

/* Newton's method for the branch point. `found` is false if there is none, as where two branches
 * only pass close to each other. */
ctm_status ctm_reduction_polish(ctm_reduction *reduction, bool *found);

/* Adds to each sector's count the eigenvalues that turn unstable as the branch passes. */
ctm_status ctm_reduction_count_crossings(const ctm_reduction *reduction, int *crossings);

/* Instead of polishing, moves a reduction without a kernel to the fold that it is near. `crossing`
 * is the change in the unstable count, and may be NULL. */
ctm_status ctm_reduction_polish_fold(ctm_reduction *reduction, int *crossing);

/* A half-branch that leaves a branch point. */
typedef struct ctm_exit {
  double direction[CTM_MAX_BORDER]; /* a unit vector, in the kernel's coordinates */
  double offset[CTM_MAX_BORDER];    /* at a multiple point: where a nearby point of it lies */
  bool taken;
} ctm_exit;

/* The exits of a polished reduction, starting with the two of the known branch. */
ctm_status ctm_reduction_find_exits(ctm_reduction *reduction, ctm_exit *exits, int *count);

/* The short piece of a branch from a multiple point to an exit's nearby point, as a parabola. */
ctm_status ctm_reduction_leave(ctm_reduction *reduction, const ctm_exit *exit,
                               ctm_segment *segment);

/* Σ coordinates[i] kernel[i]. */
void ctm_combine_kernel(const ctm_path *path, int multiplicity, double *const *kernel,
                        const double *coordinates, double *vector);

#endif
