/* VTK's XML unstructured grids, with each array inline in base64 so that the file is valid XML. */
#include "mesh/mesh.h"

#include "core/output.h"

#include <inttypes.h>
#include <string.h>

enum {
  VTK_BIQUADRATIC_QUAD = 28,
  VTK_TRIQUADRATIC_HEXAHEDRON = 29
};

/* Our node for each of VTK's: corners, edges, faces (x, y, z), centre. */
static const int QUAD_ORDER[] = {0, 2, 8, 6, 1, 5, 7, 3, 4};
static const int HEXAHEDRON_ORDER[] = {0,  2,  8, 6,  18, 20, 26, 24, 1,  5,  7, 3,  19, 23,
                                       25, 21, 9, 11, 17, 15, 12, 14, 10, 16, 4, 22, 13};

typedef struct encoder {
  ctm_output *output;
  size_t used;
  unsigned char bytes[3 * 512];
} encoder;

static void flush(encoder *self) {
  static const char DIGITS[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  char text[sizeof self->bytes / 3 * 4];
  size_t length = 0;
  for (size_t i = 0; i < self->used; i += 3) {
    uint32_t group = 0;
    for (size_t k = i; k < i + 3; k++)
      group = group << 8 | (k < self->used ? self->bytes[k] : 0U);
    for (size_t k = 0; k < 4; k++)
      text[length++] = (char)(i + k <= self->used ? DIGITS[group >> (18 - 6 * k) & 63] : '=');
  }
  ctm_output_bytes(self->output, text, length);
  self->used = 0;
}

/* The low `size` bytes of a value, least significant first. */
static void put(encoder *self, uint64_t bits, int size) {
  for (int k = 0; k < size; k++) {
    self->bytes[self->used++] = (unsigned char)(bits >> 8 * k);
    if (self->used == sizeof self->bytes)
      flush(self);
  }
}

static void begin_array(encoder *self, const char *type, const char *name, int components,
                        int64_t bytes) {
  ctm_output_format(self->output, "<DataArray type=\"%s\" format=\"binary\" Name=\"", type);
  ctm_output_xml_text(self->output, name);
  if (components > 1)
    ctm_output_format(self->output, "\" NumberOfComponents=\"%d", components);
  ctm_output_format(self->output, "\">\n");
  put(self, (uint64_t)bytes, 8);
}

static void end_array(encoder *self) {
  flush(self);
  ctm_output_format(self->output, "\n</DataArray>\n");
}

static void write_array(encoder *self, const ctm_mesh *mesh, const ctm_mesh_array *array) {
  const int64_t count = array->location == CTM_AT_NODES ? mesh->node_count : mesh->cell_count;
  const int padded = mesh->dimension == 2 && array->components == 2 ? 3 : array->components;
  begin_array(self, "Float64", array->name, padded, 8 * count * padded);
  for (int64_t i = 0; i < count; i++)
    for (int c = 0; c < padded; c++) {
      uint64_t bits = 0;
      if (c < array->components)
        memcpy(&bits, &array->values[i * array->components + c], sizeof bits);
      put(self, bits, 8);
    }
  end_array(self);
}

static void write_cells(encoder *self, const ctm_mesh *mesh) {
  const int *order = mesh->dimension == 2 ? QUAD_ORDER : HEXAHEDRON_ORDER;
  begin_array(self, "Int64", "connectivity", 1, 8 * mesh->cell_count * mesh->cell_nodes);
  for (int64_t cell = 0; cell < mesh->cell_count; cell++)
    for (int k = 0; k < mesh->cell_nodes; k++)
      put(self, (uint64_t)mesh->cells[cell * mesh->cell_nodes + order[k]], 8);
  end_array(self);
  begin_array(self, "Int64", "offsets", 1, 8 * mesh->cell_count);
  for (int64_t cell = 1; cell <= mesh->cell_count; cell++)
    put(self, (uint64_t)(cell * mesh->cell_nodes), 8);
  end_array(self);
  begin_array(self, "UInt8", "types", 1, mesh->cell_count);
  for (int64_t cell = 0; cell < mesh->cell_count; cell++)
    put(self, mesh->dimension == 2 ? VTK_BIQUADRATIC_QUAD : VTK_TRIQUADRATIC_HEXAHEDRON, 1);
  end_array(self);
}

ctm_status ctm_mesh_write_vtu(const ctm_mesh *mesh, int count, const ctm_mesh_array *arrays,
                              const char *path) {
  CTM_REQUIRE_HANDLE(mesh);
  CTM_REQUIRE(mesh->context, count == 0 || (count > 0 && arrays != NULL),
              "vtu: there are no %d arrays", count);
  for (int a = 0; a < count; a++)
    CTM_REQUIRE(mesh->context,
                arrays[a].name != NULL && arrays[a].values != NULL && arrays[a].components > 0 &&
                    (unsigned)arrays[a].location <= CTM_AT_CELLS,
                "vtu: array %d needs a name, a location, components and values", a);
  ctm_output output;
  CTM_TRY(ctm_output_open(mesh->context, path, &output));
  encoder self = {.output = &output};
  ctm_output_format(&output,
                    "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" "
                    "byte_order=\"LittleEndian\" header_type=\"UInt64\">\n<UnstructuredGrid>\n"
                    "<Piece NumberOfPoints=\"%" PRId64 "\" NumberOfCells=\"%" PRId64 "\">\n",
                    mesh->node_count, mesh->cell_count);
  ctm_output_format(&output, "<Points>\n");
  write_array(&self, mesh,
              &(ctm_mesh_array){"Points", CTM_AT_NODES, mesh->dimension, mesh->coordinates});
  ctm_output_format(&output, "</Points>\n<Cells>\n");
  write_cells(&self, mesh);
  ctm_output_format(&output, "</Cells>\n");
  for (int location = CTM_AT_NODES; location <= CTM_AT_CELLS; location++) {
    const char *section = location == CTM_AT_NODES ? "PointData" : "CellData";
    ctm_output_format(&output, "<%s>\n", section);
    for (int a = 0; a < count; a++)
      if ((int)arrays[a].location == location)
        write_array(&self, mesh, &arrays[a]);
    ctm_output_format(&output, "</%s>\n", section);
  }
  ctm_output_format(&output, "</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
  return ctm_output_close(&output);
}
