/* Gmsh files of our own making, sound and faulty, and the public ones. */
#include "support/msh.h"
#include "support/reference.h"

#include "core/vector.h"
#include "mesh/mesh.h"

#include <unistd.h>

static ctm_mesh *read_mesh(const char *path) {
  ctm_mesh *mesh = NULL;
  assert_ok(ctm_mesh_read(context, path, &mesh));
  return mesh;
}

static const char *notes_of(const ctm_mesh *mesh) {
  char *text = (char *)test_doubles(1024);
  for (int k = 0; k < ctm_mesh_note_count(mesh); k++)
    snprintf(text + strlen(text), 1024, "%s\n", ctm_mesh_note(mesh, k));
  return text;
}

static const char *names_of(const ctm_mesh *mesh) {
  char *text = (char *)test_doubles(1024);
  for (int k = 0; k < ctm_mesh_boundary_count(mesh); k++)
    snprintf(text + strlen(text), 100, "%s|", ctm_mesh_boundary_name(mesh, k));
  for (int k = 0; k < ctm_mesh_region_count(mesh); k++)
    snprintf(text + strlen(text), 100, "/%s", ctm_mesh_region_name(mesh, k));
  return text;
}

/* ∫ x n_x over a boundary, which over all of it is the volume. */
static double flux_of(const ctm_mesh *mesh, const char *name) {
  ctm_boundary boundary;
  assert_ok(ctm_mesh_find_boundary(mesh, name, &boundary));
  double flux = 0.0;
  for (int64_t k = 0; k < boundary.count; k++)
    for (int q = 0; q < mesh->cell_nodes / 3; q++) {
      ctm_cell_point point;
      ctm_face_quadrature(mesh, mesh->faces[boundary.first + k], 3, q, &point);
      flux += point.weight * point.normal[0] * point.x[0];
    }
  return flux;
}

/* The area of the section at x is (1 + a x)(1 + b x). */
static void check_written(const ctm_mesh *mesh, const msh_plan *plan) {
  const double a = plan->curved ? 0.3 : 0.0;
  const double b = plan->curved && plan->dimension == 3 ? 0.4 : 0.0;
  const double volume = 1.0 + (a + b) / 2.0 + a * b / 3.0;
  assert_string_equal(names_of(mesh), "left|right|middle|bottom|top|/near side/7");
  assert_near(ctm_mesh_volume(mesh), volume, 1e-13);
  assert_near(flux_of(mesh, NULL), volume, 1e-12);
  assert_near(flux_of(mesh, "right"), (1.0 + a) * (1.0 + b), 1e-12);
  assert_near(flux_of(mesh, "middle"), 0.5 * (1.0 + a / 2.0) * (1.0 + b / 2.0), 1e-12);
  ctm_boundary_summary middle = {.size = sizeof middle};
  assert_ok(ctm_mesh_get_boundary(mesh, "middle", &middle));
  assert_int_equal(middle.inner_faces, middle.faces);
  ctm_region_summary region = {.size = sizeof region};
  assert_ok(ctm_mesh_get_region(mesh, "near side", &region));
  assert_near(region.volume, 0.5 + (a + b) / 8.0 + a * b / 24.0, 1e-13);
  assert_ok(ctm_mesh_get_region(mesh, "7", &region));
  assert_int_equal(region.cell_count, mesh->cell_count);
}

TEST(every_cell_type_reads_alike_in_every_format) {
  for (int k = 0; k < 5 * 3 * 6; k++) {
    msh_plan plan = {.dimension = 2 + k % 5 / 3,
                     .cells = (msh_cells)(k % 5 % 3),
                     .order = (msh_order)(k / 5 % 3),
                     .coding = (msh_coding)(k / 15 % 3),
                     .format4 = k >= 45,
                     .seed = (uint64_t)k};
    plan.divisions = plan.dimension == 2 ? 6 : 2;
    plan.curved = plan.order != MSH_LINEAR;
    ctm_mesh *mesh = read_mesh(write_msh("mesh.msh", plan));
    check_written(mesh, &plan);
    if (plan.cells == MSH_SIMPLEX)
      assert_contains(notes_of(mesh), plan.dimension == 2
                                          ? "split 72 triangles into 216 quadrilaterals"
                                          : "split 48 tetrahedra into 192 hexahedra");
    ctm_mesh *fine = NULL;
    assert_ok(ctm_mesh_create_refined(mesh, &fine));
    if (k < 15)
      check_written(fine, &plan);
    ctm_mesh_destroy(fine);
    ctm_mesh_destroy(mesh);
  }
}

static msh_plan small_plan(int k) {
  return (msh_plan){2, 2, MSH_MIXED, .format4 = k % 2, .coding = (msh_coding)(k / 2), .seed = 3};
}

TEST(a_file_cut_at_any_byte_is_refused) {
  for (int k = 0; k < 4; k++) {
    size_t size = 0;
    const char *path = write_msh("cut.msh", small_plan(k));
    test_read(path, &size);
    for (size_t kept = size - 1; kept-- > 0;) {
      assert_int_equal(truncate(path, (off_t)kept), 0);
      ctm_mesh *mesh = NULL;
      assert_fails(ctm_mesh_read(context, path, &mesh), CTM_ERROR_FORMAT,
                   kept > 30 ? "cut short" : "");
      assert_contains(ctm_context_message(context), kept <= 30 ? "cut.msh"
                                                    : k < 2    ? ", line "
                                                               : ", byte ");
      assert_null(mesh);
    }
  }
}

/* The sanitizers do most of this test's work. */
TEST(a_damaged_file_gives_a_sound_mesh_or_a_refusal) {
  uint64_t seed = 1;
  int refused = 0;
  for (int k = 0; k < 4; k++) {
    size_t size = 0;
    char *bytes = test_read(write_msh("whole.msh", small_plan(k)), &size);
    for (int trial = 0; trial < 400; trial++) {
      char *byte = bytes + (size_t)(0.5 * (ctm_random(&seed) + 1.0) * (double)size);
      const char kept = *byte;
      *byte = (char)(k < 2       ? "0123456789 -\n$"[trial % 14]
                     : trial % 2 ? trial % 16
                                 : trial / 2 + 56);
      ctm_mesh *mesh = NULL;
      const ctm_status status = ctm_mesh_read(context, test_file("bad.msh", bytes, size), &mesh);
      *byte = kept;
      refused += status != CTM_OK;
      if (status == CTM_OK)
        assert_near(flux_of(mesh, NULL) / ctm_mesh_volume(mesh), 1.0, 1e-6);
      else
        assert_fails(status, CTM_ERROR_FORMAT, "bad.msh");
      ctm_mesh_destroy(mesh);
    }
  }
  assert_within(refused, 400, 1500);
}

#define HEAD "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
#define NODES                                                                                      \
  HEAD "$Nodes\n10\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n5 2 0 0\n6 2 1 0\n7 1 0 0\n8 1 1 0\n"      \
       "9 0.4 0.4 0\n10 0 0 1\n$EndNodes\n"
/* The first element is on line 19. */
#define ELEMENTS(count, lines) NODES "$Elements\n" #count "\n" lines "$EndElements\n"

static ctm_status read_text(const char *text, ctm_mesh **mesh) {
  return ctm_mesh_read(context, test_file("a.msh", text, strlen(text)), mesh);
}

TEST(faults_are_named_with_their_place) {
  static const char *const cases[][2] = {
      {"", "it is empty"},
      {"(0 \"grid\")\n", "Fluent"},
      {"$NOD\n1\n1 0 0 0\n$ENDNOD\n", "format 1 cannot be read"},
      {"$MeshFormat\n3 0 8\n$EndMeshFormat\n", "line 2: format 3 cannot be read"},
      {HEAD "$Nodes\n9000000000000000000\n1 0 0 0\n$EndNodes\n",
       "line 5: $Nodes counts 9000000000000000000 nodes, but only"},
      {HEAD "$Nodes\n-1\n$EndNodes\n", "line 5: $Nodes cannot have -1 nodes"},
      {HEAD "$Nodes\n1\n1 0,5 0 0\n$EndNodes\n",
       "line 6: expected a coordinate, got \"0,5\"; numbers take a decimal point"},
      {HEAD "$Nodes\n1\n1 nan 0 0\n$EndNodes\n", "line 6: expected a coordinate"},
      {HEAD "$Nodes\n2\n1 0 0 0\n$EndNodes\n", "line 7: found $EndNodes in place of a node's tag"},
      {HEAD "$Nodes\n1\n1 0 0 0\n2 0 0 0\n$EndNodes\n", "line 7: expected $EndNodes"},
      {"$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Elements\n1 1 1 1\n2 1 3 99999999999\n1 1 2 3 "
       "4\n$EndElements\n",
       "line 6: $Elements counts 99999999999 elements"},
      {ELEMENTS(1, "5 3 0 1 2 3\n"), "line 19: the line ends before an element's node"},
      {ELEMENTS(1, "5 2 0 1 2 3 4\n"), "line 19: expected the end of the line, got \"4\""},
      {ELEMENTS(1, "5 3 0 1 2 3 44\n"), "line 19: element 5 has node 44, which is not in $Nodes"},
      {ELEMENTS(1, "5 3 0 1 2 3 3\n"), "element 5 has node 3 twice"},
      {ELEMENTS(2, "4 3 0 2 5 6 3\n5 3 0 1 2 4 3\n"), "line 20: element 5 is tangled"},
      {ELEMENTS(1, "5 3 0 1 2 9 4\n"), "element 5 is tangled, flat or not convex"},
      {ELEMENTS(1, "5 2 0 1 2 5\n"), "line 19: element 5"},
      {ELEMENTS(2, "4 2 0 1 2 4\n5 2 0 2 9 4\n"), "overlaps element"},
      {ELEMENTS(2, "4 3 0 1 2 3 4\n5 3 0 7 5 6 8\n"),
       "touches element 5 (line 20) near (1, 0.5), but the two do not share a whole face; join"},
      {ELEMENTS(1, "5 7 0 1 2 3 4 10\n"),
       "element 5 is one of 1 pyramids with 5 nodes (Gmsh's type 7)"},
      {ELEMENTS(1, "5 21 0 1 2 3 4 5 6 7 8 9 10\n"), "mesh with -order 2"},
      {ELEMENTS(1, "5 777 0 1 2 3\n"), "line 19: elements of Gmsh's type 777"},
      {ELEMENTS(2, "4 2 0 1 2 4\n5 9 0 2 5 6 7 8 9\n"), "of one order"},
      {ELEMENTS(1, "5 1 2 1 1 1 2\n"),
       "no cells, only 1 lines and points. Once there is a physical group"},
      {ELEMENTS(2, "4 2 0 1 2 4\n5 2 0 1 2 10\n"), "Physical Volume"},
      {NODES "$Nodes\n1\n2 3 0 0\n$EndNodes\n$Elements\n1\n5 2 0 1 2 4\n$EndElements\n",
       "node 2 two positions"},
  };
  ctm_mesh *mesh = NULL;
  for (int k = 0; k < COUNT(cases); k++)
    assert_fails(read_text(cases[k][0], &mesh), CTM_ERROR_FORMAT, cases[k][1]);
  assert_fails(ctm_mesh_read(context, test_file("a.geo", "Point(1);", 9), &mesh), CTM_ERROR_FORMAT,
               "a geometry");
  assert_fails(ctm_mesh_read(context, test_path("absent.msh"), &mesh), CTM_ERROR_FILE,
               "absent.msh");
}

#define NAMES(count, lines) "$PhysicalNames\n" #count "\n" lines "$EndPhysicalNames\n"

TEST(what_reading_does_is_noted) {
  static const char *const cases[][3] = {
      {ELEMENTS(1, "5 3 0 1 2 3 4\n"), "", "no physical groups"},
      {ELEMENTS(1, "5 2 2 9 1 1 2 10\n"), "/9", "the plane y = 0; its x and z"},
      {ELEMENTS(1, "5 3 2 0 1 1 2 3 4\n") NAMES(1, "1 1 \"wall\"\n"), "",
       "-save_all empties every group): wall"},
      {ELEMENTS(3, "5 3 0 1 2 3 4\n6 15 1 2 1\n7 1 1 3 1 3\n"), "",
       "BooleanFragments): 3\ngroups of points were left out: 2"},
      {ELEMENTS(4, "4 3 0 1 2 3 4\n5 3 0 7 5 6 8\n6 1 1 1 2 3\n7 1 1 2 7 8\n")
           NAMES(2, "1 2 \"cut\"\n1 1 cut\n"),
       "cut|", "2 faces touch others without sharing their nodes"},
      {ELEMENTS(2, "4 3 1 1 1 2 3 4\n5 2 1 2 2 5 3\n") "$Periodic\n0\n$EndPeriodic\n", "/1/2",
       "split 1 triangle and the 1 other cell into 7 quadrilaterals\n$Periodic was not applied"},
  };
  for (int k = 0; k < COUNT(cases); k++) {
    ctm_mesh *mesh = NULL;
    assert_ok(read_text(cases[k][0], &mesh));
    assert_string_equal(names_of(mesh), cases[k][1]);
    assert_contains(notes_of(mesh), cases[k][2]);
    ctm_mesh_destroy(mesh);
  }
}

TEST(text_reads_alike_as_windows_saves_it) {
  const msh_plan plan = {2, 2, MSH_MIXED, MSH_QUADRATIC, true, .curved = true};
  size_t size = 0;
  const char *text = test_read(write_msh("plain.msh", plan), &size);
  for (size_t width = 1; width <= 2; width++) {
    char *saved = (char *)test_doubles((int64_t)size);
    size_t length = (size_t)snprintf(saved, 4, "%s", width == 1 ? "\xef\xbb\xbf" : "\xff\xfe");
    for (const char *c = text; *c != '\0'; c++, length += width) {
      if (*c == '\n') {
        saved[length] = '\r';
        length += width;
      }
      saved[length] = *c;
    }
    ctm_mesh *mesh = read_mesh(test_file("windows.msh", saved, length));
    check_written(mesh, &plan);
    ctm_mesh_destroy(mesh);
  }
}

TEST(coordinates_are_rounded_as_strtod_rounds_them) {
  uint64_t seed = 5;
  for (int trial = 0; trial < 300; trial++) {
    char number[48];
    char text[512];
    snprintf(number, sizeof number, trial % 3 ? "%.*f" : "%.*g", 3 + trial % 19,
             pow(10.0, 3.0 * ctm_random(&seed) + 1.0));
    snprintf(text, sizeof text,
             HEAD "$Nodes\n3\n1 -%s 0 0\n2 1 0 0\n3 0 1 0\n$EndNodes\n$Elements\n1\n1 2 0 1 2 "
                  "3\n$EndElements",
             number);
    ctm_mesh *mesh = NULL;
    assert_ok(read_text(text, &mesh));
    assert_near(mesh->coordinates[0], -strtod(number, NULL), 0.0);
    ctm_mesh_destroy(mesh);
  }
}

static const char *paths[2];

static ctm_status read_both_formats(void) {
  ctm_status status = CTM_OK;
  for (int k = 0; k < 2 && status == CTM_OK; k++) {
    ctm_mesh *mesh = NULL;
    status = ctm_mesh_read(context, paths[k], &mesh);
    ctm_mesh_destroy(mesh);
  }
  return status;
}

TEST(failed_allocations_are_reported) {
  paths[0] = write_msh("2.msh", small_plan(0));
  paths[1] = write_msh("4.msh", small_plan(3));
  assert_survives_allocation_failures(read_both_formats);
}

/* The area under `count` parabolas through equal arcs of the unit circle, each of angle 2h. */
static double parabolic_sector(int count, double h) {
  return count * (0.5 * sin(2.0 * h) + 4.0 / 3.0 * sin(h) * (1.0 - cos(h)));
}

#define PYLITH_SIDES "boundary_xneg|boundary_xpos|boundary_yneg|boundary_ypos|"
#define PYLITH_BOX PYLITH_SIDES "boundary_zneg|boundary_zpos|fault|/material-id:1/material-id:2"

/* The volumes follow from the shapes, but for the third: that is the sum of Gauss's rule over the
 * trilinear cells as meshio reads them. */
VALIDATION(elements, the_public_meshes_load) {
  const struct {
    const char *file;
    int64_t cells;
    double volume;
    const char *names;
  } meshes[] = {
      {"dealii__circle", 36, 2.0 * M_SQRT2,
       "BoundaryID: -1|BoundaryID: 1|ManifoldID: 1|ManifoldID: 2|/MaterialID: 1, ManifoldID: "
       "1/MaterialID: 2, "
       "ManifoldID: 2/MaterialID: 2, ManifoldID: 3/MaterialID: 3, ManifoldID: 1"},
      {"dealii__grid_in_gmsh_02", 24, 8.0, "1|2|/1"},
      {"dealii__grid_in_msh_01.3da.v41", 200, 1.47254196, "1|/2"},
      {"lehrfempp__circle_second_order_quad", 6, parabolic_sector(8, M_PI / 8.0), "1|/2"},
      {"lehrfempp__circle_second_order_quad_v4", 5, parabolic_sector(8, M_PI / 8.0), "1|/2"},
      {"lehrfempp__two_element_hybrid_2d_binary", 7, 1.5,
       "diagonal|/physicalEntity1/physicalEntity3/square"},
      {"mfem__periodic-cube", 64, 1.0, "1|/1"},
      {"petsc__gmsh-hex-20node", 4, 1.5 * parabolic_sector(2, M_PI / 12.0),
       "bottom|start|outer|end|inner|top|/domain"},
      {"petsc__gmsh-qua-8node", 4, 1.0, "Neumann|/Domain"},
      {"petsc__hybrid_hexwedge", 0, 0.0, "18 prisms with 6 nodes"},
      {"petsc__square_quad", 196, 0.1, "bottom|rightside|top|leftside|/Interior"},
      {"pylith__box_hex_boundary_ascii", 18, 5.12e11, PYLITH_BOX},
      {"pylith__box_hex_boundary_binary", 18, 5.12e11, PYLITH_BOX},
      {"pylith__terzaghi_mesh_quad", 100, 4e6, PYLITH_SIDES "/material-id:1"}};
  for (int k = 0; k < COUNT(meshes); k++) {
    char path[128];
    snprintf(path, sizeof path, "../shared/data/meshes/%s.msh", meshes[k].file);
    if (access(path, R_OK) != 0) {
      print_message("%s is absent\n", path);
      skip();
    }
    ctm_mesh *mesh = NULL;
    if (meshes[k].cells == 0) {
      assert_fails(ctm_mesh_read(context, path, &mesh), CTM_ERROR_FORMAT, meshes[k].names);
      continue;
    }
    mesh = read_mesh(path);
    assert_int_equal(ctm_mesh_cell_count(mesh), meshes[k].cells);
    compare_share(ctm_mesh_volume(mesh), meshes[k].volume, 1e-9, "exact",
                  "Public Gmsh meshes: volume");
    assert_near(flux_of(mesh, NULL) / meshes[k].volume, 1.0, 1e-9);
    assert_string_equal(names_of(mesh), meshes[k].names);
    ctm_mesh_destroy(mesh);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(every_cell_type_reads_alike_in_every_format),
      CASE(a_file_cut_at_any_byte_is_refused),
      CASE(a_damaged_file_gives_a_sound_mesh_or_a_refusal),
      CASE(faults_are_named_with_their_place),
      CASE(what_reading_does_is_noted),
      CASE(text_reads_alike_as_windows_saves_it),
      CASE(coordinates_are_rounded_as_strtod_rounds_them),
      CASE(failed_allocations_are_reported),
      CASE(the_public_meshes_load),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
