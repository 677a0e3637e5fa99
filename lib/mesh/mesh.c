/* A mesh's life and its names. */
#include "mesh/mesh.h"

#include "core/vector.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

ctm_status ctm_mesh_begin(ctm_context *context, int dimension, int64_t nodes, int64_t cells,
                          ctm_mesh **mesh) {
  ctm_mesh *created = CTM_NEW(context, ctm_mesh);
  if (created == NULL)
    return CTM_NO_MEMORY(context, "a mesh");
  *created = (ctm_mesh){.context = context,
                        .arena = ctm_arena_make(context),
                        .dimension = dimension,
                        .cell_nodes = dimension == 2 ? 9 : 27,
                        .node_count = nodes,
                        .cell_count = cells};
  created->coordinates = CTM_TAKE(&created->arena, double, nodes *dimension);
  created->cells = CTM_TAKE(&created->arena, int64_t, cells * created->cell_nodes);
  created->master = CTM_TAKE(&created->arena, int64_t, nodes);
  if (created->arena.status != CTM_OK) {
    ctm_mesh_destroy(created);
    return CTM_ERROR_MEMORY;
  }
  for (int64_t node = 0; node < nodes; node++)
    created->master[node] = node;
  *mesh = created;
  return CTM_OK;
}

void ctm_mesh_destroy(ctm_mesh *mesh) {
  if (mesh == NULL)
    return;
  ctm_arena_release(&mesh->arena);
  free(mesh);
}

ctm_status ctm_mesh_transform(ctm_mesh *mesh, ctm_function map, void *data) {
  CTM_REQUIRE_HANDLE(mesh);
  CTM_REQUIRE(mesh->context, map != NULL, "mesh: the map is NULL");
  const int64_t count = mesh->node_count * mesh->dimension;
  ctm_mesh moved = *mesh;
  moved.coordinates = ctm_allocate(mesh->context, count, sizeof(double));
  if (moved.coordinates == NULL)
    return CTM_NO_MEMORY(mesh->context, "the moved nodes");
  for (int64_t i = 0; i < count; i += mesh->dimension)
    map(data, mesh->coordinates + i, moved.coordinates + i);
  const int64_t tangled = ctm_mesh_find_tangled(&moved);
  if (tangled < 0)
    ctm_copy(count, moved.coordinates, mesh->coordinates);
  free(moved.coordinates);
  CTM_REQUIRE(mesh->context, tangled < 0, "mesh: the map tangles or inverts cell %" PRId64,
              tangled);
  return CTM_OK;
}

ctm_status ctm_mesh_find_boundary(const ctm_mesh *mesh, const char *name, ctm_boundary *boundary) {
  *boundary = (ctm_boundary){"the boundary", 0, mesh->face_count};
  if (name == NULL)
    return CTM_OK;
  for (int b = 0; b < mesh->boundary_count; b++)
    if (strcmp(mesh->boundaries[b].name, name) == 0) {
      *boundary = mesh->boundaries[b];
      return CTM_OK;
    }
  ctm_context *context = mesh->context;
  ctm_set_message(context, "mesh: there is no boundary \"%s\"; it has%s", name,
                  mesh->boundary_count == 0 ? " none" : "");
  for (int b = 0; b < mesh->boundary_count; b++)
    ctm_set_message(context, "%s%s %s", context->message, b > 0 ? "," : "",
                    mesh->boundaries[b].name);
  return CTM_ERROR_ARGUMENT;
}

int ctm_mesh_dimension(const ctm_mesh *mesh) {
  return mesh != NULL ? mesh->dimension : 0;
}

int64_t ctm_mesh_cell_count(const ctm_mesh *mesh) {
  return mesh != NULL ? mesh->cell_count : 0;
}

int64_t ctm_mesh_node_count(const ctm_mesh *mesh) {
  return mesh != NULL ? mesh->node_count : 0;
}

double ctm_mesh_volume(const ctm_mesh *mesh) {
  double volume = 0.0;
  ctm_cell_point point;
  for (int64_t cell = 0; cell < ctm_mesh_cell_count(mesh); cell++)
    for (int q = 0; q < mesh->cell_nodes; q++) {
      ctm_cell_quadrature(mesh, cell, 3, q, &point);
      volume += point.weight;
    }
  return volume;
}

const double *ctm_mesh_coordinates(const ctm_mesh *mesh) {
  return mesh != NULL ? mesh->coordinates : NULL;
}

int ctm_mesh_boundary_count(const ctm_mesh *mesh) {
  return mesh != NULL ? mesh->boundary_count : 0;
}

const char *ctm_mesh_boundary_name(const ctm_mesh *mesh, int index) {
  return index >= 0 && index < ctm_mesh_boundary_count(mesh) ? mesh->boundaries[index].name : NULL;
}
