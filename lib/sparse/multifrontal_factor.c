/* The multifrontal solver's numeric factorization: assembling each front, children first. */
#include "sparse/multifrontal.h"

#include "core/vector.h"

#include <inttypes.h>
#include <omp.h>
#include <stdlib.h>

enum {
  ADD_TILE = 128
};

static bool reserve(ctm_context *context, ctm_front *front) {
  const int64_t k = front->candidates;
  const int64_t size = ctm_front_size(front);
  const int64_t entries = k * (size + front->border);
  if (k > front->capacity) {
    free(front->left);
    free(front->origin[0]);
    front->left = ctm_allocate(context, entries + size + k, sizeof(double));
    front->origin[0] = ctm_allocate(context, 4 * k, sizeof(int64_t));
    front->capacity = 0;
    if (front->left == NULL || front->origin[0] == NULL)
      return false;
    front->capacity = k;
  } else {
    ctm_zero(entries, front->left);
  }
  front->top = front->left + k * size;
  front->work = front->left + entries;
  front->origin[1] = front->origin[0] + k;
  front->unknown[0] = front->origin[0] + 2 * k;
  front->unknown[1] = front->origin[0] + 3 * k;
  free(front->corner);
  front->corner = NULL;
  if (front->border > 0)
    front->corner = ctm_allocate(context, front->border * front->border, sizeof(double));
  return front->border == 0 || front->corner != NULL;
}

static void name_candidates(ctm_front *front) {
  for (int side = CTM_ROWS; side <= CTM_COLUMNS; side++) {
    for (int64_t i = 0; i < front->candidates; i++)
      front->origin[side][i] = i;
    for (int64_t i = 0; i < front->own; i++)
      front->unknown[side][i] = front->unknowns[i];
    for (const ctm_front *child = front->first_child; child != NULL; child = child->sibling)
      for (int64_t i = child->pivots; i < child->candidates; i++)
        front->unknown[side][ctm_place_in_parent(child, i)] = child->unknown[side][i];
  }
}

/* Puts in the scaled rows and columns of the front's own unknowns. */
static void add_matrix(const ctm_multifrontal *self, const ctm_matrix *matrix, ctm_front *front,
                       int32_t *local) {
  const int64_t k = front->candidates;
  const int64_t size = ctm_front_size(front);
  const int64_t first_pivot = self->pivot_of[front->unknowns[0]];
  const double *row_scale = self->scale[CTM_ROWS];
  const double *column_scale = self->scale[CTM_COLUMNS];
  for (int64_t i = 0; i < front->own + front->border; i++)
    local[front->unknowns[i]] = (int32_t)(i < front->own ? i : i + k - front->own);
  for (int64_t i = 0; i < front->own; i++) {
    const int64_t row = front->unknowns[i];
    for (int64_t entry = matrix->starts[row]; entry < matrix->starts[row + 1]; entry++) {
      const int64_t column = matrix->indices[entry];
      if (self->pivot_of[column] < first_pivot)
        continue;
      const int64_t j = local[column];
      const double value = matrix->values[entry] * row_scale[row] * column_scale[column];
      if (j < k) {
        front->left[i + j * size] = value;
        continue;
      }
      const double mirrored = matrix->values[matrix->starts[column] + self->mirror[entry]];
      front->top[j - k + i * front->border] = value;
      front->left[j + i * size] = mirrored * row_scale[column] * column_scale[row];
    }
  }
}

static double *entry_of(const ctm_front *front, int64_t i, int64_t j) {
  const int64_t k = front->candidates;
  if (j < k)
    return front->left + i + j * ctm_front_size(front);
  return i < k ? front->top + j - k + i * front->border
               : front->corner + i - k + (j - k) * front->border;
}

/* Adds column j of what a child left over. `to_own` of its border rows are the parent's own. */
static void add_child_column(const ctm_front *child, int64_t j, int64_t to_own) {
  const ctm_front *parent = child->parent;
  const int64_t column = ctm_place_in_parent(child, j);
  for (int64_t i = child->pivots; i < child->candidates; i++)
    *entry_of(parent, ctm_place_in_parent(child, i), column) += *entry_of(child, i, j);
  const double *source = entry_of(child, child->candidates, j);
  double *upper = entry_of(parent, 0, column);
  const int64_t stride = column < parent->candidates ? 1 : parent->border;
  for (int64_t i = 0; i < to_own; i++)
    upper[child->place[i] * stride] += source[i];
  if (to_own == child->border)
    return;
  double *lower = entry_of(parent, parent->candidates, column);
  for (int64_t i = to_own; i < child->border; i++)
    lower[child->place[i] - parent->own] += source[i];
}

static void add_child(ctm_front *child) {
  int64_t to_own = 0;
  while (to_own < child->border && child->place[to_own] < child->parent->own)
    to_own++;
  const int64_t size = ctm_front_size(child);
#pragma omp taskloop grainsize(ADD_TILE) if (size > 4 * ADD_TILE)
  for (int64_t j = child->pivots; j < size; j++)
    add_child_column(child, j, to_own);
  free(child->corner);
  child->corner = NULL;
}

static bool factor_front(const ctm_multifrontal *self, const ctm_matrix *matrix, ctm_front *front,
                         int32_t *local) {
  front->candidates = front->own;
  for (ctm_front *child = front->first_child; child != NULL; child = child->sibling) {
    child->delayed_at = front->candidates;
    front->candidates += child->candidates - child->pivots;
  }
  if (!reserve(self->context, front))
    return false;
  name_candidates(front);
  add_matrix(self, matrix, front, local);
  for (ctm_front *child = front->first_child; child != NULL; child = child->sibling)
    add_child(child);
  ctm_front_eliminate(front, CTM_SELECT_VARIANT(self->context, ctm_dense));
  return true;
}

static bool factor_stages(const ctm_multifrontal *self, const ctm_matrix *matrix, int threads,
                          int32_t *locals) {
  atomic_bool failed = false;
#pragma omp parallel num_threads(threads)
  {
    omp_set_num_threads(1); /* for the BLAS */
    int32_t *local = locals + omp_get_thread_num() * self->size;
    for (int64_t stage = 0; stage < self->stage_count; stage++) {
#pragma omp for schedule(dynamic)
      for (int64_t job = self->stage_starts[stage]; job < self->stage_starts[stage + 1]; job++)
        for (int64_t f = self->jobs[job].first; f < self->jobs[job].end && !failed; f++)
          if (!factor_front(self, matrix, &self->fronts[f], local))
            failed = true;
    }
  }
  return !failed;
}

ctm_status ctm_multifrontal_factor(void *data, const ctm_matrix *matrix) {
  ctm_multifrontal *self = data;
  ctm_matrix_equilibrate(matrix, self->scale[CTM_ROWS], self->scale[CTM_COLUMNS]);
  const int threads = self->threaded ? self->context->threads : 1;
  int32_t *locals = ctm_allocate(self->context, threads * self->size, sizeof *locals);
  const bool done = locals != NULL && factor_stages(self, matrix, threads, locals);
  free(locals);
  if (!done)
    return CTM_NO_MEMORY(self->context, "the factors");
  for (int64_t f = 0; f < self->front_count; f++) {
    const ctm_front *front = &self->fronts[f];
    if (front->parent == NULL && front->pivots < front->candidates)
      return CTM_FAIL(self->context, CTM_ERROR_SINGULAR,
                      "solver: the matrix is singular: column %" PRId64 " has no pivot",
                      front->unknown[CTM_COLUMNS][front->pivots]);
  }
  return CTM_OK;
}
