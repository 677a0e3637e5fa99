/* The heated box's fields as VTK files and as pictures. */
#include "models/flow/convection.h"

#include <continuum/plot.h>

#include "core/vector.h"

#include <math.h>

enum {
  PIXELS = 30000,
  WIDEST = 512,
  NARROWEST = 8
};

static double conduction_at(const ctm_convection *model, const double *x) {
  return 1.0 + ctm_dot(model->setup.dimension, model->flow->physics.profile_gradient, x);
}

static ctm_status write_vtu(ctm_convection *model, const double *u, const char *path,
                            ctm_arena *scratch) {
  const ctm_mesh *mesh = model->mesh;
  const ctm_space *space = model->space;
  double *temperature = CTM_TAKE(scratch, double, mesh->node_count);
  double *gauged = CTM_TAKE(scratch, double, space->size);
  CTM_TRY(scratch->status);
  ctm_copy(space->size, u, gauged);
  ctm_space_apply_gauge(space, CTM_GAUGE_MEAN, gauged);
  for (int64_t node = 0; node < mesh->node_count; node++)
    temperature[node] = conduction_at(model, mesh->coordinates + node * mesh->dimension) +
                        u[space->node_first[node] + mesh->dimension];
  return ctm_flow_write_vtu_with(
      model->flow, gauged, &(ctm_mesh_array){"temperature", CTM_AT_NODES, 1, temperature}, path);
}

ctm_status ctm_convection_write_vtu(ctm_convection *model, const double *u, const char *path) {
  CTM_REQUIRE_HANDLE(model);
  CTM_REQUIRE(model->context, u != NULL, "convection: u is NULL");
  ctm_arena scratch = ctm_arena_make(model->context);
  const ctm_status status = write_vtu(model, u, path, &scratch);
  ctm_arena_release(&scratch);
  return status;
}

static double pixel_value(const ctm_convection *model, ctm_picture picture, const double *x,
                          const double *slots) {
  const int d = model->setup.dimension;
  if (picture == CTM_PICTURE_TEMPERATURE)
    return conduction_at(model, x) + slots[ctm_temperature_slot(d, -1)];
  if (picture == CTM_PICTURE_VERTICAL_SPEED)
    return slots[ctm_velocity_slot(d, d - 1, -1)];
  ctm_rheology law;
  double rate[6];
  double stress[6];
  ctm_strain_rate(d, 1, slots, rate);
  if (!ctm_flow_law_at(&model->flow->physics, model->form->problem->parameters, &law) ||
      ctm_rheology_evaluate(&law, d, 1, rate, NULL, stress, NULL, NULL, NULL) != CTM_OK)
    return NAN;
  const double magnitude = ctm_tensor_magnitude(d, 1, stress, 0);
  return (magnitude - law.yield_stress) / (magnitude + law.yield_stress);
}

static ctm_status draw(const ctm_convection *model, const double *u, ctm_picture picture,
                       ctm_arena *scratch, ctm_plot *plot) {
  static const char *const LABELS[] = {"temperature", "vertical speed", "unyielded below 0"};
  const double *lengths = model->setup.lengths;
  const int64_t columns =
      llround(fmin(WIDEST, fmax(NARROWEST, sqrt(PIXELS * lengths[0] / lengths[1]))));
  const int64_t rows =
      llround(fmin(WIDEST, fmax(NARROWEST, sqrt(PIXELS * lengths[1] / lengths[0]))));
  double *values = CTM_TAKE(scratch, double, rows *columns);
  CTM_TRY(scratch->status);
  ctm_cell_point point = {.cell = 0};
  for (int64_t row = 0; row < rows; row++)
    for (int64_t k = 0; k < columns; k++) {
      /* Back and forth, so that each pixel is next to the one before. */
      const int64_t column = row % 2 == 0 ? k : columns - 1 - k;
      const double x[] = {((double)column + 0.5) * lengths[0] / (double)columns,
                          ((double)row + 0.5) * lengths[1] / (double)rows, 0.5};
      double slots[20];
      const bool inside = ctm_mesh_locate(model->mesh, x, &point);
      ctm_space_slots_at(model->space, u, &point, slots);
      values[row * columns + column] = inside ? pixel_value(model, picture, x, slots) : NAN;
    }
  if (picture == CTM_PICTURE_YIELD)
    CTM_TRY(ctm_plot_set_range(plot, CTM_PLOT_COLOUR, -1.0, 1.0));
  return ctm_plot_set_field(plot, columns, rows, values,
                            (const double[]){0.0, lengths[0], 0.0, lengths[1]}, LABELS[picture]);
}

ctm_status ctm_convection_write_svg(ctm_convection *model, const double *u, ctm_picture picture,
                                    const char *title, const char *path) {
  CTM_REQUIRE_HANDLE(model);
  CTM_REQUIRE(model->context, u != NULL && (unsigned)picture <= CTM_PICTURE_YIELD,
              "convection: u is NULL, or picture %d is unknown", (int)picture);
  CTM_REQUIRE(model->context,
              picture != CTM_PICTURE_YIELD || ctm_flow_yield_stress(model->flow) > 0.0,
              "convection: the fluid has no yield stress to draw");
  ctm_plot *plot = NULL;
  CTM_TRY(
      ctm_plot_create(model->context, title, "x", model->setup.dimension == 2 ? "z" : "y", &plot));
  ctm_arena scratch = ctm_arena_make(model->context);
  ctm_status status = draw(model, u, picture, &scratch, plot);
  if (status == CTM_OK)
    status = ctm_plot_write(plot, path);
  ctm_arena_release(&scratch);
  ctm_plot_destroy(plot);
  return status;
}
