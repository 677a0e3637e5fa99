#include "fem/cell_loop.h"

#include "core/vector.h"

#include <omp.h>
#include <stdlib.h>

/* Quadrature points below which a pass is not worth starting threads for. */
enum {
  THREADED_POINTS = 4000
};

/* One thread's arrays, and the batch it has in hand. */
typedef struct worker {
  const ctm_pass *pass;
  const ctm_space *space;
  const ctm_cell_kernels *kernels;
  ctm_geometry geometry;
  int lanes;         /* that hold real cells */
  int64_t *unknowns; /* a lane after another */
  int64_t *rows;
  int64_t *point_cells; /* then the points' indices */
  double *cell_vector;
  double *slots;
  double *output;
  double *matrices;
  double *work;
} worker;

static int output_count(const ctm_pass *pass) {
  return pass->matrix != NULL ? pass->coupling_count : ctm_space_slot_count(pass->set->space);
}

/* Points a worker's arrays into `memory`, if that is not NULL, and returns how much they take. */
static int64_t lay_out(worker *self, double *memory) {
  const ctm_space *space = self->space;
  const int64_t plane = space->mesh->cell_nodes * CTM_LANES;
  const int64_t vector = space->cell_size * CTM_LANES;
  const int64_t matrices = self->pass->matrix != NULL ? vector * space->cell_size : 0;
  const int64_t sizes[] = {vector,
                           vector,
                           2 * plane,
                           vector,
                           plane * ctm_space_slot_count(space) * (1 + self->pass->companion_count),
                           plane * output_count(self->pass),
                           matrices,
                           ctm_max(CTM_KERNEL_WORK, plane * self->pass->work_size)};
  void *starts[8] = {NULL};
  int64_t total = 0;
  for (int k = 0; k < 8; k++) {
    starts[k] = memory != NULL ? memory + total : NULL;
    total += sizes[k];
  }
  self->unknowns = starts[0];
  self->rows = starts[1];
  self->point_cells = starts[2];
  self->cell_vector = starts[3];
  self->slots = starts[4];
  self->output = starts[5];
  self->matrices = starts[6];
  self->work = starts[7];
  return total;
}

static void interpolate(const worker *self, const double *u, double *slots) {
  const ctm_space *space = self->space;
  const int stride = (1 + space->dimension) * self->geometry.plane;
  for (int lane = 0; lane < CTM_LANES; lane++)
    for (int k = 0; k < space->cell_size; k++)
      self->cell_vector[k * CTM_LANES + lane] =
          u != NULL ? u[self->unknowns[lane * space->cell_size + k]] : 0.0;
  for (int c = 0; c < space->component_count; c++)
    self->kernels->interpolate(&self->geometry, space->components[c].element,
                               self->cell_vector + space->components[c].local * CTM_LANES,
                               slots + c * stride, self->work);
}

static void gather(worker *self, const int64_t *cells) {
  const ctm_space *space = self->space;
  const int plane = self->geometry.plane;
  for (int lane = 0; lane < CTM_LANES; lane++)
    ctm_space_cell_unknowns(space, cells[lane], self->unknowns + lane * space->cell_size);
  for (int i = 0; i < plane; i++) {
    self->point_cells[i] = cells[i % CTM_LANES];
    self->point_cells[plane + i] = cells[i % CTM_LANES] * space->mesh->cell_nodes + i / CTM_LANES;
  }
  for (int k = 0; k <= self->pass->companion_count; k++)
    interpolate(self, k == 0 ? self->pass->u : self->pass->companions[k - 1],
                self->slots + k * ctm_space_slot_count(space) * plane);
}

static void scatter_vector(const worker *self) {
  const ctm_space *space = self->space;
  const int stride = (1 + space->dimension) * self->geometry.plane;
  for (int c = 0; c < space->component_count; c++)
    self->kernels->integrate(
        &self->geometry, space->components[c].element, self->output + c * stride,
        self->cell_vector + space->components[c].local * CTM_LANES, self->work);
  for (int lane = 0; lane < self->lanes; lane++)
    for (int k = 0; k < space->cell_size; k++)
      self->pass->vector[self->unknowns[lane * space->cell_size + k]] +=
          self->cell_vector[k * CTM_LANES + lane];
}

/* Collects the couplings of two components, summing those listed twice. False if they have none. */
static bool find_block(const worker *self, int test, int trial, ctm_block *block) {
  const int slots = 1 + self->space->dimension;
  const int plane = self->geometry.plane;
  double *planes[4][4] = {{NULL}};
  bool any = false;
  for (int k = 0; k < self->pass->coupling_count; k++) {
    const int row = self->pass->couplings[k].flux - test * slots;
    const int column = self->pass->couplings[k].slot - trial * slots;
    if (row < 0 || row >= slots || column < 0 || column >= slots)
      continue;
    if (planes[row][column] == NULL)
      planes[row][column] = self->output + k * plane;
    else
      ctm_axpy(plane, 1.0, self->output + k * plane, planes[row][column]);
    any = true;
  }
  block->test = &self->space->components[test];
  block->trial = &self->space->components[trial];
  for (int k = 0; k < 16; k++)
    block->planes[k / 4][k % 4] = planes[k / 4][k % 4];
  return any;
}

/* K = P K P for the vector whose first component is the cell's unknown `local`. */
static void project_node(const ctm_space *space, const ctm_guided_node *node, int local,
                         double *matrix) {
  const int size = space->cell_size;
  for (int side = 0; side < 2; side++) {
    const int along = side == 0 ? size : 1;
    for (int other = 0; other < size; other++) {
      double *entry = matrix + local * along + other * (side == 0 ? 1 : size);
      double vector[3] = {0.0};
      for (int k = 0; k < space->dimension; k++)
        vector[k] = entry[k * space->mesh->cell_nodes * along];
      for (int k = 0; k < space->dimension; k++)
        entry[k * space->mesh->cell_nodes * along] = ctm_dot(3, node->projector[k], vector);
    }
  }
}

void ctm_cell_rows(const ctm_space *space, const ctm_sector *sector, const int64_t *unknowns,
                   int64_t *rows) {
  for (int k = 0; k < space->cell_size; k++) {
    const int64_t unknown = unknowns[k];
    rows[k] = space->held[unknown] ? -1 : sector->index != NULL ? sector->index[unknown] : unknown;
  }
}

static ctm_status scatter_cell(const worker *self, const int64_t *unknowns, double *matrix) {
  const ctm_space *space = self->space;
  const ctm_sector *sector = self->pass->sector;
  const int size = space->cell_size;
  for (int k = 0; k < size && space->guided_count > 0; k++) {
    const int64_t guided = space->guided_of[unknowns[k]];
    if (guided > 0 && space->guided[guided - 1].oblique)
      project_node(space, &space->guided[guided - 1], k, matrix);
  }
  if (sector->index != NULL) {
    double *factors = self->cell_vector;
    for (int k = 0; k < size; k++)
      factors[k] = sector->factor[unknowns[k]];
    for (int i = 0; i < size; i++)
      for (int j = 0; j < size; j++)
        matrix[i * size + j] *= factors[i] * factors[j];
  }
  ctm_cell_rows(space, sector, unknowns, self->rows);
  return ctm_matrix_add_cell(self->pass->matrix, size, self->rows, matrix);
}

static ctm_status scatter_matrix(const worker *self) {
  const ctm_space *space = self->space;
  const int64_t size = space->cell_size;
  ctm_zero(CTM_LANES * size * size, self->matrices);
  for (int test = 0; test < space->component_count; test++)
    for (int trial = 0; trial < space->component_count; trial++) {
      ctm_block block;
      if (find_block(self, test, trial, &block))
        self->kernels->couple(&self->geometry, &block, space->cell_size, self->matrices,
                              self->work);
    }
  for (int lane = 0; lane < self->lanes; lane++)
    CTM_TRY(scatter_cell(self, self->unknowns + lane * size, self->matrices + lane * size * size));
  return CTM_OK;
}

static ctm_status run_batch(worker *self, int64_t batch, ctm_reply *reply) {
  const ctm_pass *pass = self->pass;
  self->geometry = ctm_cell_set_geometry(pass->set, batch);
  self->lanes = (int)ctm_min(CTM_LANES, pass->set->cell_count - batch * CTM_LANES);
  gather(self, pass->set->cells + batch * CTM_LANES);
  ctm_points points = pass->points;
  points.size = sizeof points;
  points.dimension = self->space->dimension;
  points.count = self->geometry.plane;
  points.cells = self->point_cells;
  points.indices = self->point_cells + points.count;
  points.x = self->geometry.x;
  points.slots = self->slots;
  points.work = self->work;
  if (points.history != NULL)
    points.history += batch * pass->history_size * points.count;
  ctm_zero(output_count(pass) * points.count, self->output);
  *reply = pass->physics(pass->data, &points, self->output);
  if (*reply != CTM_CONTINUE)
    return CTM_OK;
  if (pass->matrix != NULL)
    return scatter_matrix(self);
  if (pass->vector != NULL)
    scatter_vector(self);
  return CTM_OK;
}

ctm_status ctm_run_pass(const ctm_pass *pass, ctm_loop_space *work, ctm_reply *reply) {
  const ctm_cell_set *set = pass->set;
  ctm_context *context = set->space->context;
  const int64_t points = set->cell_count * set->space->mesh->cell_nodes;
  const int threads =
      points * (pass->matrix != NULL ? 8 : 1) > THREADED_POINTS ? context->threads : 1;
  worker self = {pass, set->space, CTM_SELECT_VARIANT(context, ctm_cell), .lanes = 0};
  const int64_t each = lay_out(&self, NULL);
  double *memory =
      ctm_grow(context, work->memory, &work->capacity, threads * each + CTM_LANES, sizeof *memory);
  if (memory == NULL)
    return CTM_ERROR_MEMORY;
  work->memory = memory;
  memory += (CTM_LANES - (uintptr_t)memory / sizeof *memory % CTM_LANES) % CTM_LANES;
  int gravest = CTM_CONTINUE;
  int status = CTM_OK;
#pragma omp parallel num_threads(threads) firstprivate(self) reduction(max : gravest, status)
  {
    lay_out(&self, memory + omp_get_thread_num() * each);
    for (int64_t colour = 0; colour < set->colour_count; colour++) {
#pragma omp for schedule(static)
      for (int64_t k = set->colour_starts[colour]; k < set->colour_starts[colour + 1]; k++) {
        ctm_reply given = CTM_CONTINUE;
        status = (int)ctm_max(status, run_batch(&self, set->batches[k], &given));
        gravest = (int)ctm_max(gravest, (unsigned)given <= CTM_STOP ? given : CTM_STOP);
      }
    }
  }
  *reply = (ctm_reply)gravest;
  return (ctm_status)status;
}
