/* Meshes of quadrilaterals and hexahedra with quadratic geometry, and their VTK files. */
#ifndef CONTINUUM_MESH_H
#define CONTINUUM_MESH_H

#include <continuum/core.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct ctm_mesh ctm_mesh;

/* A function of position: `x` has the mesh's dimension. */
typedef void (*ctm_function)(void *data, const double *x, double *value);

/* A box whose last axis is the height. Its sides are named "left" and "right" (x), "front" and
 * "back" (y, in 3D), "bottom" and "top". A periodic axis has no sides. */
typedef struct ctm_box {
  size_t size;
  int dimension; /* 2 or 3 */
  int64_t cells[3];
  double lengths[3];
  double origin[3];
  /* How many times finer the spacing is at both ends than in the middle; 0 means uniform. */
  double grading[3];
  int periodic[3];
  /* Optional: the cells[axis] + 1 increasing positions of the grid lines, which then replace the
   * axis's length, origin and grading. */
  const double *lines[3];
} ctm_box;

CTM_API ctm_status ctm_mesh_create_box(ctm_context *context, const ctm_box *box, ctm_mesh **mesh);
CTM_API void ctm_mesh_destroy(ctm_mesh *mesh);

/* Moves every node to map(x), which curves the cells. Do it before making a space on the mesh. A
 * map that tangles a cell is CTM_ERROR_ARGUMENT, and the mesh stays as it was. */
CTM_API ctm_status ctm_mesh_transform(ctm_mesh *mesh, ctm_function map, void *data);

CTM_API int ctm_mesh_dimension(const ctm_mesh *mesh);
CTM_API int64_t ctm_mesh_cell_count(const ctm_mesh *mesh);
CTM_API int64_t ctm_mesh_node_count(const ctm_mesh *mesh);
CTM_API double ctm_mesh_volume(const ctm_mesh *mesh);

/* Coordinate k of node i is at [i * dimension + k]. */
CTM_API const double *ctm_mesh_coordinates(const ctm_mesh *mesh);

/* The named parts of the boundary; an index out of range gives NULL. */
CTM_API int ctm_mesh_boundary_count(const ctm_mesh *mesh);
CTM_API const char *ctm_mesh_boundary_name(const ctm_mesh *mesh, int index);

typedef enum ctm_location {
  CTM_AT_NODES = 0,
  CTM_AT_CELLS = 1
} ctm_location;

/* Component c of node or cell i is values[i * components + c]. */
typedef struct ctm_mesh_array {
  const char *name;
  ctm_location location;
  int components;
  const double *values;
} ctm_mesh_array;

/* Writes a binary VTK unstructured grid with quadratic cells. In 2D, an array of two components is
 * padded to a vector of three. */
CTM_API ctm_status ctm_mesh_write_vtu(const ctm_mesh *mesh, int count, const ctm_mesh_array *arrays,
                                      const char *path);

#ifdef __cplusplus
}
#endif
#endif
