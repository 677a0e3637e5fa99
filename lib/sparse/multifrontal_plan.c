/* The multifrontal solver's analysis: the tree of fronts and its schedule. */
#include "sparse/multifrontal.h"

#include "core/vector.h"
#include "sparse/solver.h"
#include "sparse/supernodes.h"

#include <stdlib.h>

/* A subtree is one job if it holds less than this share of the factors. */
static const double JOB_SHARE = 1.0 / 24.0;
static const double THREADED_ENTRIES = 2e5;

static double front_entries(const ctm_front *front) {
  return (double)front->own * (double)(front->own + 2 * front->border) + 16.0;
}

static ctm_status link_fronts(ctm_multifrontal *self, ctm_supernodes *nodes, ctm_arena *scratch) {
  int64_t *front_of = CTM_TAKE(scratch, int64_t, self->size);
  CTM_TRY(scratch->status);
  int64_t *places = CTM_TAKE(&self->arena, int64_t, nodes->row_starts[nodes->count]);
  CTM_TRY(self->arena.status);
  for (int64_t s = nodes->count - 1; s >= 0; s--) {
    ctm_front *front = &self->fronts[s];
    front->own = nodes->first_pivot[s + 1] - nodes->first_pivot[s];
    front->border = nodes->row_starts[s + 1] - nodes->row_starts[s] - front->own;
    front->unknowns = nodes->rows + nodes->row_starts[s];
    front->place = places + nodes->row_starts[s];
    for (int64_t i = 0; i < front->own; i++)
      front_of[front->unknowns[i]] = s;
    if (front->border == 0)
      continue;
    ctm_front *parent = &self->fronts[front_of[front->unknowns[front->own]]];
    front->parent = parent;
    front->sibling = parent->first_child;
    parent->first_child = front;
    int64_t place = 0;
    for (int64_t i = 0; i < front->border; i++) {
      while (parent->unknowns[place] != front->unknowns[front->own + i])
        place++;
      front->place[i] = place;
    }
  }
  /* From here on a front names its unknowns as the matrix does. */
  for (int64_t k = 0; k < nodes->row_starts[nodes->count]; k++)
    nodes->rows[k] = nodes->unknown_of[nodes->rows[k]];
  for (int64_t k = 0; k < self->size; k++)
    self->pivot_of[nodes->unknown_of[k]] = k;
  return CTM_OK;
}

/* Rows are met in order, so (j, i) is the next entry of row j that has not been claimed. */
static ctm_status find_mirrors(ctm_multifrontal *self, const ctm_matrix *matrix,
                               ctm_arena *scratch) {
  int32_t *claimed = CTM_TAKE(scratch, int32_t, self->size);
  CTM_TRY(scratch->status);
  for (int64_t k = 0; k < ctm_matrix_entries(matrix); k++)
    self->mirror[k] = claimed[matrix->indices[k]]++;
  return CTM_OK;
}

/* Stage 0 has the small subtrees, and each front above them comes a stage after its children. */
static void find_stages(ctm_multifrontal *self, double limit, double *below, int64_t *stage) {
  self->stage_count = 1;
  for (int64_t f = 0; f < self->front_count; f++) {
    const ctm_front *front = &self->fronts[f];
    below[f] += front_entries(front);
    stage[f] = below[f] > limit ? stage[f] + 1 : 0;
    self->stage_count = ctm_max(self->stage_count, stage[f] + 1);
    if (front->parent == NULL)
      continue;
    const int64_t parent = front->parent - self->fronts;
    below[parent] += below[f];
    stage[parent] = ctm_max(stage[parent], stage[f]);
  }
}

static int64_t group_subtrees(ctm_multifrontal *self, double limit, const int64_t *stage) {
  int64_t count = 0;
  int64_t first = 0;
  double entries = 0.0;
  for (int64_t f = 0; f < self->front_count; f++) {
    const ctm_front *front = &self->fronts[f];
    if (stage[f] > 0) {
      first = f + 1;
      continue;
    }
    entries += front_entries(front);
    const bool whole = front->parent == NULL || stage[front->parent - self->fronts] > 0;
    const bool last = f + 1 == self->front_count || stage[f + 1] > 0;
    if (last || (whole && entries > 0.25 * limit)) {
      self->jobs[count++] = (ctm_front_job){first, f + 1};
      first = f + 1;
      entries = 0.0;
    }
  }
  return count;
}

static ctm_status schedule(ctm_multifrontal *self, ctm_arena *scratch) {
  double *below = CTM_TAKE(scratch, double, self->front_count);
  int64_t *stage = CTM_TAKE(scratch, int64_t, self->front_count);
  CTM_TRY(scratch->status);
  double entries = 0.0;
  for (int64_t f = 0; f < self->front_count; f++)
    entries += front_entries(&self->fronts[f]);
  CTM_TRY(ctm_check_memory(self->context, 10.0 * entries, "the factorization"));
  self->threaded = entries > THREADED_ENTRIES;
  const double limit = self->threaded ? JOB_SHARE * entries : 2.0 * entries;
  find_stages(self, limit, below, stage);
  int64_t *starts = CTM_TAKE(&self->arena, int64_t, self->stage_count + 2);
  self->stage_starts = starts;
  self->jobs = CTM_TAKE(&self->arena, ctm_front_job, self->front_count);
  CTM_TRY(self->arena.status);
  /* A counting sort by stage, in which starts[s + 1] runs from the start of stage s to its end. */
  starts[2] = group_subtrees(self, limit, stage);
  starts[1] = starts[2];
  for (int64_t f = 0; f < self->front_count; f++)
    starts[stage[f] + 2] += stage[f] > 0;
  for (int64_t s = 1; s < self->stage_count; s++)
    starts[s + 2] += starts[s + 1];
  for (int64_t f = 0; f < self->front_count; f++)
    if (stage[f] > 0)
      self->jobs[starts[stage[f] + 1]++] = (ctm_front_job){f, f + 1};
  return CTM_OK;
}

static ctm_status plan(ctm_multifrontal *self, const ctm_matrix *matrix, ctm_arena *scratch) {
  CTM_REQUIRE(self->context, matrix->rows <= INT32_MAX,
              "solver: the multifrontal solver takes up to %d unknowns", INT32_MAX);
  ctm_supernodes nodes;
  CTM_TRY(ctm_find_supernodes(matrix, &self->arena, &nodes));
  self->size = matrix->rows;
  self->fronts = CTM_TAKE(&self->arena, ctm_front, nodes.count);
  self->pivot_of = CTM_TAKE(&self->arena, int64_t, self->size);
  self->mirror = CTM_TAKE(&self->arena, int32_t, ctm_matrix_entries(matrix));
  self->scale[CTM_ROWS] = CTM_TAKE(&self->arena, double, self->size);
  self->scale[CTM_COLUMNS] = CTM_TAKE(&self->arena, double, self->size);
  CTM_TRY(self->arena.status);
  self->front_count = nodes.count;
  CTM_TRY(link_fronts(self, &nodes, scratch));
  CTM_TRY(find_mirrors(self, matrix, scratch));
  return schedule(self, scratch);
}

static ctm_status analyse(void *data, const ctm_matrix *matrix) {
  ctm_multifrontal *self = data;
  ctm_arena scratch = ctm_arena_make(self->context);
  const ctm_status status = plan(self, matrix, &scratch);
  ctm_arena_release(&scratch);
  return status;
}

static void destroy(void *data) {
  ctm_multifrontal *self = data;
  for (int64_t f = 0; f < self->front_count; f++) {
    free(self->fronts[f].left);
    free(self->fronts[f].corner);
    free(self->fronts[f].origin[0]);
  }
  ctm_arena_release(&self->arena);
  free(self);
}

ctm_status ctm_multifrontal_open(ctm_context *context, ctm_solver_methods *methods, void **data) {
  ctm_multifrontal *self = CTM_NEW(context, ctm_multifrontal);
  if (self == NULL)
    return CTM_NO_MEMORY(context, "a solver");
  self->context = context;
  self->arena = ctm_arena_make(context);
  *methods = (ctm_solver_methods){sizeof *methods, analyse, ctm_multifrontal_factor,
                                  ctm_multifrontal_solve, destroy};
  *data = self;
  return CTM_OK;
}
