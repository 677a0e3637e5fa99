/* Gmsh files. */
#include "fuzz/harness.h"

#include <math.h>

static void check_mesh(const ctm_mesh *mesh) {
  const int dimension = ctm_mesh_dimension(mesh);
  REQUIRE(ctm_mesh_volume(mesh) > 0.0 && isfinite(ctm_mesh_volume(mesh)));
  for (int64_t k = 0; k < ctm_mesh_cell_count(mesh) * (dimension == 2 ? 9 : 27); k++) {
    const int64_t node = ctm_mesh_cells(mesh)[k];
    REQUIRE(node >= 0 && node < ctm_mesh_node_count(mesh));
    for (int axis = 0; axis < dimension; axis++)
      REQUIRE(isfinite(ctm_mesh_coordinates(mesh)[node * dimension + axis]));
  }
  ctm_boundary_summary boundary = {.size = sizeof boundary};
  for (int b = 0; b < ctm_mesh_boundary_count(mesh); b++)
    REQUIRE(ctm_mesh_get_boundary(mesh, ctm_mesh_boundary_name(mesh, b), &boundary) == CTM_OK);
  ctm_region_summary region = {.size = sizeof region};
  for (int r = 0; r < ctm_mesh_region_count(mesh); r++)
    REQUIRE(ctm_mesh_get_region(mesh, ctm_mesh_region_name(mesh, r), &region) == CTM_OK);
}

void fuzz(ctm_context *context, char *bytes, size_t size) {
  ctm_mesh *mesh = NULL;
  if (!accepted(context, ctm_mesh_read(context, as_file(bytes, size), &mesh)))
    return;
  check_mesh(mesh);
  ctm_mesh *fine = NULL;
  if (ctm_mesh_cell_count(mesh) <= 8 && accepted(context, ctm_mesh_create_refined(mesh, &fine)))
    check_mesh(fine);
  ctm_mesh_destroy(fine);
  ctm_mesh_destroy(mesh);
}
