/* A mesh's contents, and the geometry of one cell. */
#ifndef CTM_MESH_MESH_H
#define CTM_MESH_MESH_H

#include <continuum/mesh.h>

#include "core/memory.h"

enum {
  CTM_MAX_CELL_NODES = 27
};

/* Side 2 a + e of a cell is where its reference coordinate a is -1 (e = 0) or 1 (e = 1). */
typedef struct ctm_face {
  int64_t cell;
  int side;
} ctm_face;

typedef struct ctm_boundary {
  const char *name;
  int64_t first; /* in the mesh's faces */
  int64_t count;
} ctm_boundary;

struct ctm_mesh {
  ctm_context *context;
  ctm_arena arena;
  int dimension;
  int cell_nodes; /* 9 or 27 */
  int64_t node_count;
  int64_t cell_count;
  double *coordinates;
  int64_t *cells;  /* each cell's nodes, with the first reference coordinate running fastest */
  int64_t *master; /* the node, no later than this one, that periodicity makes it the same as */
  int64_t face_count;
  ctm_face *faces;
  int boundary_count;
  ctm_boundary *boundaries;
  int64_t grid[3]; /* a box's cells along each axis; zero for other meshes */
};

/* A mesh with its arrays for nodes and cells allocated, and every node its own master. */
ctm_status ctm_mesh_begin(ctm_context *context, int dimension, int64_t nodes, int64_t cells,
                          ctm_mesh **mesh);

/* The faces of a named boundary, or of all if `name` is NULL. */
ctm_status ctm_mesh_find_boundary(const ctm_mesh *mesh, const char *name, ctm_boundary *boundary);

/* A cell's map from [-1, 1]^dimension, at one point. */
typedef struct ctm_cell_point {
  int64_t cell;
  double x[3];
  double inverse[3][3]; /* ∂ξ_a / ∂x_k */
  double determinant;
  double shape[CTM_MAX_CELL_NODES];
  double gradient[CTM_MAX_CELL_NODES][3]; /* in physical coordinates */
  double weight;                          /* of a quadrature point: its volume or area */
  double normal[3];                       /* of a face's quadrature point: outward, of length 1 */
} ctm_cell_point;

/* The three quadratics that are 1 at -1, 0 and 1, and their slopes. */
void ctm_quadratic_basis(double xi, double value[3], double slope[3]);

/* Gauss rules on [-1, 1] with 3 or 4 points. */
void ctm_gauss_rule(int count, int index, double *point, double *weight);

void ctm_cell_map(const ctm_mesh *mesh, int64_t cell, const double xi[3], ctm_cell_point *point);

/* Quadrature with `rule` points along each axis, in a cell or on a face. */
int ctm_cell_quadrature_count(const ctm_mesh *mesh, int rule);
void ctm_cell_quadrature(const ctm_mesh *mesh, int64_t cell, int rule, int index,
                         ctm_cell_point *point);
void ctm_face_quadrature(const ctm_mesh *mesh, ctm_face face, int rule, int index,
                         ctm_cell_point *point);

/* A cell's node `local` has reference coordinate digit - 1 along an axis. */
static inline int ctm_node_digit(int local, int axis) {
  return (axis == 0 ? local : axis == 1 ? local / 3 : local / 9) % 3;
}

static inline bool ctm_node_on_side(int local, int side) {
  return ctm_node_digit(local, side / 2) == 2 * (side % 2);
}

static inline const double *ctm_cell_node(const ctm_mesh *mesh, int64_t cell, int local) {
  return mesh->coordinates + mesh->cells[cell * mesh->cell_nodes + local] * mesh->dimension;
}

static inline const double *ctm_cell_centre(const ctm_mesh *mesh, int64_t cell) {
  return ctm_cell_node(mesh, cell, mesh->cell_nodes / 2);
}

/* The box around a cell's nodes. */
void ctm_cell_bounds(const ctm_mesh *mesh, int64_t cell, double low[3], double high[3]);

/* The first cell whose map folds over, or -1. */
int64_t ctm_mesh_find_tangled(const ctm_mesh *mesh);

/* Finds the cell that holds x, searching outward from point->cell. False if none does. */
bool ctm_mesh_locate(const ctm_mesh *mesh, const double *x, ctm_cell_point *point);

#endif
