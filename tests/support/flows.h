/* Small multi-material flows for tests. */
#ifndef TESTS_SUPPORT_FLOWS_H
#define TESTS_SUPPORT_FLOWS_H

#include "support/check.h"

typedef enum test_law {
  LAW_AIR,
  LAW_WATER,
  LAW_HELIUM,
  LAW_STIFF_WATER,
  LAW_MURNAGHAN,
  LAW_JWL
} test_law;

ctm_eos *make_law(test_law law);

/* A unit box. Sizes of missing axes are 0. */
ctm_grid unit_grid(int64_t nx, int64_t ny, int64_t nz);
int64_t grid_cells(const ctm_grid *grid);
void grid_centre(const ctm_grid *grid, int64_t cell, double x[3]);

/* All pairs of materials exchange momentum and heat with this one coefficient. */
ctm_multimat *make_flow(const ctm_grid *grid, int count, const test_law *laws, double exchange);

void set_sides(ctm_multimat *flow, int axis, ctm_multimat_boundary_kind kind);

/* Fills the grid with one material at rest. */
void fill_room(ctm_multimat *flow, int material, double pressure, double temperature);

void run_until(ctm_multimat *flow, double time);

double *flow_field(const ctm_multimat *flow, const ctm_grid *grid, ctm_multimat_field field,
                   int material);
ctm_multimat_budget flow_budget(const ctm_multimat *flow, int material);
ctm_multimat_statistics flow_statistics(const ctm_multimat *flow);

/* Each mass holds to 1e-12, and the energy to the same. */
void assert_conserved(const ctm_multimat *flow, int materials);

#endif
