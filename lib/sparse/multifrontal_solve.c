/* Forward and back substitution with the multifrontal factors. A transposed solve is the same
 * walk with rows and columns exchanged. */
#include "sparse/multifrontal.h"

#include "core/vector.h"

typedef struct substitution {
  const ctm_multifrontal *solver;
  const ctm_dense_kernels *dense;
  int equations; /* CTM_ROWS for A, CTM_COLUMNS for Aᵀ */
  const double *b;
  double *x;
} substitution;

static void forward(const substitution *walk, const ctm_front *front) {
  const int64_t k = front->candidates;
  const int64_t e = front->pivots;
  const int64_t size = ctm_front_size(front);
  const double *scale = walk->solver->scale[walk->equations];
  double *work = front->work;
  for (int64_t i = 0; i < front->own; i++)
    work[i] = walk->b[front->unknowns[i]] * scale[front->unknowns[i]];
  ctm_zero(size - front->own, work + front->own);
  for (const ctm_front *child = front->first_child; child != NULL; child = child->sibling)
    for (int64_t i = child->pivots; i < ctm_front_size(child); i++)
      work[ctm_place_in_parent(child, i)] += child->work[i];

  double *unpivoted = work + size;
  ctm_copy(k, work, unpivoted);
  for (int64_t i = 0; i < k; i++)
    work[i] = unpivoted[front->origin[walk->equations][i]];
  if (walk->equations == CTM_ROWS) {
    walk->dense->lower(size, e, front->left, size, work);
    return;
  }
  walk->dense->upper_transposed(e, e, front->left, size, work);
  walk->dense->subtract_transposed(e, k - e, front->left + e * size, size, work, work + e);
  walk->dense->subtract(front->border, e, front->top, front->border, work, work + k);
}

static void backward(const substitution *walk, const ctm_front *front) {
  const int64_t k = front->candidates;
  const int64_t e = front->pivots;
  const int64_t size = ctm_front_size(front);
  const int64_t *unknown = front->unknown[1 - walk->equations];
  double *work = front->work;
  for (int64_t i = e; i < k; i++)
    work[i] = walk->x[unknown[i]];
  for (int64_t i = 0; i < front->border; i++)
    work[k + i] = walk->x[front->unknowns[front->own + i]];
  if (walk->equations == CTM_ROWS) {
    walk->dense->subtract(e, k - e, front->left + e * size, size, work + e, work);
    walk->dense->subtract_transposed(front->border, e, front->top, front->border, work + k, work);
    walk->dense->upper(e, e, front->left, size, work);
  } else {
    walk->dense->lower_transposed(size, e, front->left, size, work);
  }
  for (int64_t i = 0; i < e; i++)
    walk->x[unknown[i]] = work[i];
}

static void substitute(const substitution *walk) {
  const ctm_multifrontal *self = walk->solver;
#pragma omp parallel num_threads(self->context->threads) if (self->threaded)
  {
    for (int64_t stage = 0; stage < self->stage_count; stage++) {
#pragma omp for schedule(dynamic)
      for (int64_t job = self->stage_starts[stage]; job < self->stage_starts[stage + 1]; job++)
        for (int64_t f = self->jobs[job].first; f < self->jobs[job].end; f++)
          forward(walk, &self->fronts[f]);
    }
    for (int64_t stage = self->stage_count - 1; stage >= 0; stage--) {
#pragma omp for schedule(dynamic)
      for (int64_t job = self->stage_starts[stage]; job < self->stage_starts[stage + 1]; job++)
        for (int64_t f = self->jobs[job].end - 1; f >= self->jobs[job].first; f--)
          backward(walk, &self->fronts[f]);
    }
  }
  const double *scale = self->scale[1 - walk->equations];
  for (int64_t i = 0; i < self->size; i++)
    walk->x[i] *= scale[i];
}

ctm_status ctm_multifrontal_solve(void *data, ctm_transpose transpose, int64_t count,
                                  const double *b, double *x) {
  const ctm_multifrontal *self = data;
  for (int64_t k = 0; k < count; k++)
    substitute(&(substitution){.solver = self,
                               .dense = CTM_SELECT_VARIANT(self->context, ctm_dense),
                               .equations = transpose == CTM_PLAIN ? CTM_ROWS : CTM_COLUMNS,
                               .b = b + k * self->size,
                               .x = x + k * self->size});
  return CTM_OK;
}
