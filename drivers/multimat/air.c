/* The cases with air alone: the hot blob and the wall that starts to slide. */
#include "multimat/simulation.h"

#include <math.h>

#define WALL_SPEED 10.0
#define WALL_GAP 4e-3

static ctm_status set_up(simulation *self, ctm_eos_state *air) {
  self->materials = 1;
  self->names[0] = "air";
  DRIVER_TRY(ctm_eos_create_ideal_gas(driver_context(self->run), AIR_GAMMA, AIR_HEAT_CAPACITY,
                                      self->laws));
  DRIVER_TRY(ctm_eos_evaluate(self->laws[0], NAN, ROOM_TEMPERATURE, ROOM_PRESSURE, air));
  DRIVER_TRY(create_flow(self));
  const ctm_multimat_region room = {
      .size = sizeof room, .density = air->density, .temperature = ROOM_TEMPERATURE};
  return ctm_multimat_fill(self->flow, &room);
}

/* The largest relative change of the density when an axis is mirrored, or swapped with the next. */
static double asymmetry(const simulation *self) {
  const double *density = read_field(self, CTM_MULTIMAT_FIELD_DENSITY, CTM_MULTIMAT_MIXTURE);
  const int64_t *n = self->grid.cells;
  const int64_t strides[3] = {1, n[0], n[0] * n[1]};
  double largest = 0.0;
  for (int64_t cell = 0; cell < self->cells; cell++)
    for (int axis = 0; axis < self->grid.dimension && axis < 3; axis++) {
      const int next = (axis + 1) % self->grid.dimension;
      const int64_t index = cell / strides[axis] % n[axis];
      const int64_t gap = n[axis] == n[next] ? cell / strides[next] % n[next] - index : 0;
      const double mirrored = density[cell + (n[axis] - 1 - 2 * index) * strides[axis]];
      const double swapped = density[cell + gap * (strides[axis] - strides[next])];
      largest = fmax(largest, fabs(mirrored / density[cell] - 1.0));
      largest = fmax(largest, fabs(swapped / density[cell] - 1.0));
    }
  return largest;
}

static ctm_status blob(simulation *self) {
  int64_t counts[3];
  const int fewest = option_counts(self->run, "cells", counts) == 1 ? 3 : 2;
  ctm_eos_state air = {.size = sizeof air};
  DRIVER_TRY(choose_grid(self, fewest, 3, (double[]){1.0, 1.0, 1.0}));
  DRIVER_TRY(set_up(self, &air));
  const ctm_multimat_region hot = {.size = sizeof hot,
                                   .shape = CTM_MULTIMAT_BOX,
                                   .low = {0.4, 0.4, 0.4},
                                   .high = {0.6, 0.6, 0.6},
                                   .density = air.density,
                                   .temperature = 400.0};
  DRIVER_TRY(ctm_multimat_fill(self->flow, &hot));
  DRIVER_TRY(advance(self, "A hot cube of air in a closed box", "exact"));
  report_result(self, "asymmetry", "departure from the cube's symmetry", asymmetry(self), 0.0);
  return plot_fields(self);
}

static ctm_status compare_with_error_function(const simulation *self, double diffusivity) {
  driver *run = self->run;
  const double *velocity = read_field(self, CTM_MULTIMAT_FIELD_VELOCITY, 0);
  double *heights = DRIVER_TAKE(run, double, self->cells);
  double *computed = DRIVER_TAKE(run, double, self->cells);
  double *exact = DRIVER_TAKE(run, double, self->cells);
  csv_table *table = csv_open(run, "profile.csv", "y,velocity,exact");
  double error = 0.0;
  for (int64_t j = 0; j < self->cells; j++) {
    heights[j] = cell_centre(self, 1, j);
    computed[j] = velocity[2 * j];
    exact[j] =
        WALL_SPEED * erfc(heights[j] / (2.0 * sqrt(diffusivity * ctm_multimat_time(self->flow))));
    error = fmax(error, fabs(computed[j] - exact[j]) / WALL_SPEED);
    csv_row(table, (double[]){heights[j], computed[j], exact[j]});
  }
  report_result(self, "velocity_error", "largest error over the wall's speed", error, 0.0);
  ctm_plot *plot = NULL;
  DRIVER_TRY(output_plot(run, "velocity.svg", "Beside a wall that has started to slide", "y (m)",
                         "velocity (m/s)", &plot));
  DRIVER_TRY(ctm_plot_add_line(plot, self->cells, heights, computed, CTM_PLOT_DOTS, 0, "computed"));
  return ctm_plot_add_line(plot, self->cells, heights, exact, CTM_PLOT_SOLID, CTM_PLOT_BLACK,
                           "exact");
}

/* One periodic column of cells between the sliding wall and the open air. */
static ctm_status wall(simulation *self) {
  const double viscosity = option_real(self->run, "viscosity");
  ctm_eos_state air = {.size = sizeof air};
  DRIVER_TRY(choose_grid(self, 1, 1, (double[]){1.0, WALL_GAP, 1.0}));
  self->grid.dimension = 2;
  self->grid.cells[1] = self->grid.cells[0];
  self->grid.cells[0] = 1;
  DRIVER_TRY(set_up(self, &air));
  const size_t size = sizeof(ctm_multimat_boundary);
  const ctm_multimat_boundary sides[4] = {
      {.size = size, .kind = CTM_MULTIMAT_PERIODIC},
      {.size = size, .kind = CTM_MULTIMAT_PERIODIC},
      {.size = size, .kind = CTM_MULTIMAT_WALL, .velocity = {WALL_SPEED}},
      {.size = size, .kind = CTM_MULTIMAT_PRESSURE, .pressure = ROOM_PRESSURE}};
  for (int side = 0; side < 4; side++)
    DRIVER_TRY(ctm_multimat_set_boundary(self->flow, side / 2, side % 2, &sides[side]));
  DRIVER_TRY(ctm_multimat_set_transport(self->flow, 0, viscosity, 0.0));
  DRIVER_TRY(advance(self, "An impulsively started wall", "exact"));
  return compare_with_error_function(self, viscosity / air.density);
}

ctm_status run_blob(driver *run) {
  return simulate(run, blob);
}

ctm_status run_wall(driver *run) {
  return simulate(run, wall);
}
