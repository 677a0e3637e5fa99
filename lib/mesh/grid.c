/* Uniform grids as VTK's XML image data, and collections of VTK files. */
#include "mesh/grid.h"

#include "mesh/vtk_array.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

ctm_status ctm_grid_copy(ctm_context *context, const ctm_grid *grid, ctm_grid *copy) {
  CTM_REQUIRE(context, ctm_copy_sized(copy, sizeof *copy, grid),
              "grid: it is NULL, or its size is not sizeof(ctm_grid)");
  CTM_REQUIRE(context, copy->dimension >= 1 && copy->dimension <= 3,
              "grid: the dimension must be 1, 2 or 3, got %d", copy->dimension);
  double total = 1.0;
  for (int axis = 0; axis < 3; axis++) {
    if (axis >= copy->dimension) {
      copy->cells[axis] = 1;
      copy->lengths[axis] = 1.0;
      copy->origin[axis] = 0.0;
    }
    CTM_REQUIRE(context, copy->cells[axis] > 0,
                "grid: the %c axis needs a cell or more, got %" PRId64, 'x' + axis,
                copy->cells[axis]);
    CTM_REQUIRE(context, copy->lengths[axis] > 0.0 && isfinite(copy->lengths[axis]),
                "grid: the %c length must be positive and finite, got %g", 'x' + axis,
                copy->lengths[axis]);
    CTM_REQUIRE(context, isfinite(copy->origin[axis]), "grid: the %c origin is not finite, got %g",
                'x' + axis, copy->origin[axis]);
    total *= (double)copy->cells[axis];
  }
  CTM_REQUIRE(context, total < 0x1p53, "grid: %.4g cells are too many", total);
  return CTM_OK;
}

static void write_array(ctm_output *output, int64_t cells, const ctm_grid_array *array) {
  const int padded = array->components == 2 ? 3 : array->components;
  ctm_vtk_write_reals(output, array->name, cells, array->components, padded, array->values);
}

static void write_extent(ctm_output *output, const ctm_grid *grid) {
  for (int axis = 0; axis < 3; axis++)
    ctm_output_format(output, "%s0 %" PRId64, axis > 0 ? " " : "",
                      axis < grid->dimension ? grid->cells[axis] : 0);
}

ctm_status ctm_grid_write_vti(ctm_context *context, const ctm_grid *grid, int count,
                              const ctm_grid_array *arrays, const char *path) {
  CTM_REQUIRE_HANDLE(context);
  ctm_grid box;
  CTM_TRY(ctm_grid_copy(context, grid, &box));
  CTM_REQUIRE(context, count == 0 || (count > 0 && arrays != NULL), "vti: there are no %d arrays",
              count);
  for (int a = 0; a < count; a++)
    CTM_REQUIRE(context,
                arrays[a].name != NULL && arrays[a].components > 0 && arrays[a].values != NULL,
                "vti: array %d needs a name, components and values", a);
  ctm_output output;
  CTM_TRY(ctm_output_open(context, path, &output));
  ctm_output_format(&output, "<?xml version=\"1.0\"?>\n<VTKFile type=\"ImageData\" version=\"1.0\" "
                             "byte_order=\"LittleEndian\" header_type=\"UInt64\">\n"
                             "<ImageData WholeExtent=\"");
  write_extent(&output, &box);
  ctm_output_format(&output, "\" Origin=\"%.17g %.17g %.17g\" Spacing=\"%.17g %.17g %.17g\">\n",
                    box.origin[0], box.origin[1], box.origin[2], ctm_grid_spacing(&box, 0),
                    ctm_grid_spacing(&box, 1), ctm_grid_spacing(&box, 2));
  ctm_output_format(&output, "<Piece Extent=\"");
  write_extent(&output, &box);
  ctm_output_format(&output, "\">\n<CellData>\n");
  for (int a = 0; a < count; a++)
    write_array(&output, ctm_grid_cell_count(&box), &arrays[a]);
  ctm_output_format(&output, "</CellData>\n</Piece>\n</ImageData>\n</VTKFile>\n");
  return ctm_output_close(&output);
}

ctm_status ctm_write_pvd(ctm_context *context, int64_t count, const double *times,
                         const char *const *files, const char *path) {
  CTM_REQUIRE_HANDLE(context);
  CTM_REQUIRE(context, count == 0 || (count > 0 && times != NULL && files != NULL),
              "pvd: there are no %" PRId64 " times and files", count);
  for (int64_t f = 0; f < count; f++)
    CTM_REQUIRE(context, files[f] != NULL && isfinite(times[f]),
                "pvd: entry %" PRId64 " needs a file and a finite time", f);
  ctm_output output;
  CTM_TRY(ctm_output_open(context, path, &output));
  ctm_output_format(&output, "<?xml version=\"1.0\"?>\n"
                             "<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>\n");
  for (int64_t f = 0; f < count; f++) {
    ctm_output_format(&output, "<DataSet timestep=\"%.17g\" part=\"0\" file=\"", times[f]);
    ctm_output_xml_text(&output, files[f]);
    ctm_output_format(&output, "\"/>\n");
  }
  ctm_output_format(&output, "</Collection>\n</VTKFile>\n");
  return ctm_output_close(&output);
}
