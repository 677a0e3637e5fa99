/* Multifrontal LU for a symmetric pattern, with threshold pivoting and delayed pivots.
 *
 * Each supernode of the pattern is a dense front. A front eliminates what it stably can and passes
 * the rest to its parent. That takes a saddle point as it is: a patch of cells can eliminate all
 * its pressures but the constant one, which is delayed until the root.
 *
 * A front's unknowns are its own, then those its children delayed, then its border. The first two
 * groups are its candidates. It is stored as
 *
 *                 candidates   border
 *    candidates [    left    | topᵀ   ]
 *    border     [    left    | corner ]
 *
 * with the pivots first among the candidates once it is factored. Every front's arithmetic is the
 * same whichever thread does it. */
#ifndef CTM_SPARSE_MULTIFRONTAL_H
#define CTM_SPARSE_MULTIFRONTAL_H

#include "sparse/dense_kernels.h"
#include "sparse/matrix.h"

typedef struct ctm_front {
  /* From the analysis. */
  int64_t own;
  int64_t border;
  const int64_t *unknowns; /* own, then border */
  int64_t *place;          /* where each border unknown stands in the parent's `unknowns` */
  struct ctm_front *parent;
  struct ctm_front *first_child;
  struct ctm_front *sibling;

  /* From the factorization. */
  int64_t candidates;
  int64_t pivots;
  int64_t delayed_at; /* where this front's delayed unknowns stand among its parent's */
  int64_t capacity;   /* candidates that the arrays have room for */
  double *left;       /* also holds `top` and `work` */
  double *top;
  double *work;
  double *corner;      /* until the parent has added it */
  int64_t *origin[2];  /* each candidate row's, and column's, place before pivoting */
  int64_t *unknown[2]; /* and its index in the matrix; origin[0] holds all four arrays */
} ctm_front;

enum {
  CTM_ROWS = 0,
  CTM_COLUMNS = 1
};

/* Consecutive fronts that one thread takes. The jobs of a stage are independent, and need only
 * earlier stages. */
typedef struct ctm_front_job {
  int64_t first;
  int64_t end;
} ctm_front_job;

typedef struct ctm_multifrontal {
  ctm_context *context;
  ctm_arena arena;
  int64_t size;
  int64_t front_count;
  ctm_front *fronts;
  int64_t *pivot_of; /* each unknown's place in the ordering */
  int32_t *mirror;   /* for entry (i, j), the offset of (j, i) in row j */
  int64_t stage_count;
  int64_t *stage_starts;
  ctm_front_job *jobs;
  bool threaded;    /* large enough to be worth it */
  double *scale[2]; /* of rows and columns */
} ctm_multifrontal;

static inline int64_t ctm_front_size(const ctm_front *front) {
  return front->candidates + front->border;
}

/* Where the child's row or column i, at or past its pivots, stands in the parent. */
static inline int64_t ctm_place_in_parent(const ctm_front *child, int64_t i) {
  const ctm_front *parent = child->parent;
  if (i < child->candidates)
    return child->delayed_at + i - child->pivots;
  const int64_t place = child->place[i - child->candidates];
  return place < parent->own ? place : place + parent->candidates - parent->own;
}

ctm_status ctm_multifrontal_factor(void *data, const ctm_matrix *matrix);
ctm_status ctm_multifrontal_solve(void *data, ctm_transpose transpose, int64_t count,
                                  const double *b, double *x);

/* Eliminates an assembled front's candidates as far as is stable, and updates the rest. */
void ctm_front_eliminate(ctm_front *front, const ctm_dense_kernels *dense);

#endif
