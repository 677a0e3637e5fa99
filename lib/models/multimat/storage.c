/* A flow's checkpoint. Cells are stored without ghosts, x fastest. */
#include "models/multimat/flow.h"

#include "core/checkpoint.h"
#include "core/vector.h"

#include <stdlib.h>

enum {
  VERSION = 1
};

static const char KIND[] = "multimat";

/* What is transferred, apart from the flow, which loading changes only once all has been read. */
typedef struct record {
  const ctm_multimat *flow;
  const ctm_ice_state *state;
  double time;
  double planned_step;
  ctm_totals initial;
  ctm_totals gained;
  ctm_multimat_statistics statistics;
  int64_t note_count;
  double *notes;
} record;

static void expect_law(ctm_checkpoint *file, const ctm_eos *law) {
  const double constants[] = {law->heat_capacity,
                              law->gamma,
                              law->stiffness,
                              law->water.volume,
                              law->water.compressibility,
                              law->water.curvature,
                              law->water.temperature,
                              law->water.shift,
                              law->murnaghan.density,
                              law->murnaghan.pressure,
                              law->murnaghan.compressibility,
                              law->murnaghan.exponent,
                              law->jwl.density,
                              law->jwl.a,
                              law->jwl.b,
                              law->jwl.r1,
                              law->jwl.r2,
                              law->jwl.omega};
  ctm_transfer_expected(file, law->kind, "kind of equation of state");
  for (size_t c = 0; c < sizeof constants / sizeof *constants; c++)
    ctm_transfer_expected_real(file, constants[c], "constant of an equation of state");
}

static void expect_problem(ctm_checkpoint *file, const ctm_multimat *flow) {
  const ctm_grid *grid = &flow->lattice.grid;
  ctm_transfer_expected(file, grid->dimension, "dimension");
  for (int axis = 0; axis < 3; axis++) {
    ctm_transfer_expected(file, grid->cells[axis], "number of cells along an axis");
    ctm_transfer_expected_real(file, grid->lengths[axis], "length of an axis");
  }
  ctm_transfer_expected(file, flow->lattice.materials, "number of materials");
  for (int m = 0; m < flow->lattice.materials; m++)
    expect_law(file, &flow->laws[m]);
}

static void transfer_arrays(ctm_checkpoint *file, const ctm_lattice *lattice, int count,
                            double *arrays) {
  for (int a = 0; a < count; a++)
    for (int64_t row = 0; row < ctm_lattice_side_count(lattice, 0); row++)
      ctm_transfer_reals(file, lattice->grid.cells[0],
                         arrays + a * lattice->size + ctm_lattice_side_cell(lattice, 0, row));
}

static void transfer_state(ctm_checkpoint *file, const ctm_lattice *lattice,
                           const ctm_ice_state *state) {
  double *const shared[] = {state->pressure, state->total_mass, state->total_compressibility};
  double *const own[] = {state->mass,   state->density,     state->fraction,
                         state->energy, state->temperature, state->compressibility};
  for (size_t a = 0; a < sizeof shared / sizeof *shared; a++)
    transfer_arrays(file, lattice, 1, shared[a]);
  for (size_t a = 0; a < sizeof own / sizeof *own; a++)
    transfer_arrays(file, lattice, lattice->materials, own[a]);
  transfer_arrays(file, lattice, lattice->materials * lattice->dimension, state->velocity);
}

static void transfer(ctm_checkpoint *file, void *data) {
  record *stored = data;
  const ctm_lattice *lattice = &stored->flow->lattice;
  ctm_multimat_statistics *statistics = &stored->statistics;
  expect_problem(file, stored->flow);
  ctm_transfer_real(file, &stored->time);
  ctm_transfer_real(file, &stored->planned_step);
  ctm_transfer_reals(file, lattice->materials, stored->initial.mass);
  ctm_transfer_reals(file, lattice->materials, stored->gained.mass);
  ctm_transfer_real(file, &stored->initial.energy);
  ctm_transfer_real(file, &stored->gained.energy);
  int64_t *const counts[] = {&statistics->steps, &statistics->rejections, &statistics->passes,
                             &statistics->max_passes, &statistics->iterations};
  for (size_t c = 0; c < sizeof counts / sizeof *counts; c++)
    ctm_transfer_integer(file, counts[c]);
  ctm_transfer_real(file, &statistics->time_step);
  ctm_transfer_real(file, &statistics->acoustic_courant);
  transfer_state(file, lattice, stored->state);
  ctm_transfer_length(file, &stored->note_count, "notes");
  if (file->loading && file->status == CTM_OK) {
    stored->notes = ctm_allocate(file->context, stored->note_count, sizeof(double));
    if (stored->notes == NULL)
      file->status = CTM_NO_MEMORY(file->context, "a checkpoint's notes");
  }
  ctm_transfer_reals(file, stored->note_count, stored->notes);
}

ctm_status ctm_multimat_save(const ctm_multimat *flow, const char *path, int64_t count,
                             const double *notes) {
  CTM_REQUIRE_HANDLE(flow);
  ctm_context *context = flow->lattice.context;
  CTM_TRY(ctm_flow_check_state(flow));
  CTM_REQUIRE(context, count == 0 || (count > 0 && notes != NULL),
              "multimat: the notes are NULL, or their count is negative");
  record stored = {flow,
                   &flow->state,
                   flow->time,
                   flow->planned_step,
                   flow->initial,
                   flow->gained,
                   flow->statistics,
                   count,
                   ctm_allocate(context, count, sizeof(double))};
  if (stored.notes == NULL)
    return CTM_NO_MEMORY(context, "a checkpoint's notes");
  ctm_copy(count, notes, stored.notes);
  const ctm_status status = ctm_checkpoint_save(context, path, KIND, VERSION, transfer, &stored);
  free(stored.notes);
  return status;
}

ctm_status ctm_multimat_load(ctm_multimat *flow, const char *path, int64_t *count,
                             const double **notes) {
  CTM_REQUIRE_HANDLE(flow);
  record stored = {.flow = flow, .state = &flow->next, .statistics = flow->statistics};
  const ctm_status status =
      ctm_checkpoint_load(flow->lattice.context, path, KIND, VERSION, transfer, &stored);
  if (status != CTM_OK) {
    free(stored.notes);
    return status;
  }
  ctm_flow_swap_states(flow);
  flow->time = stored.time;
  flow->planned_step = stored.planned_step;
  flow->initial = stored.initial;
  flow->gained = stored.gained;
  flow->statistics = stored.statistics;
  free(flow->notes);
  flow->notes = stored.notes;
  if (count != NULL)
    *count = stored.note_count;
  if (notes != NULL)
    *notes = flow->notes;
  return CTM_OK;
}
