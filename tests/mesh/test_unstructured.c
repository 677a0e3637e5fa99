/* Meshes from arrays: their checks, names, refinement, periodicity and point search. */
#include "support/check.h"

#include "core/vector.h"
#include "mesh/mesh.h"

static uint64_t seed = 7;

static int64_t pick(int64_t count) {
  return (int64_t)(0.5 * (ctm_random(&seed) + 1.0) * (double)count);
}

static ctm_mesh *new_box(int dimension, int64_t cells, int periodic) {
  const ctm_box box = {sizeof box,
                       dimension,
                       {cells + 1, cells, 1},
                       {1.0, 1.0, 1.0},
                       .periodic = {periodic, periodic, periodic}};
  ctm_mesh *mesh = NULL;
  assert_ok(ctm_mesh_create_box(context, &box, &mesh));
  return mesh;
}

static ctm_mesh *refined(ctm_mesh *mesh) {
  ctm_mesh *fine = NULL;
  assert_ok(ctm_mesh_create_refined(mesh, &fine));
  ctm_mesh_destroy(mesh);
  return fine;
}

/* The same cells, each with its axes permuted and reversed at random. */
static ctm_mesh *scrambled(ctm_mesh *mesh, int order) {
  const int d = mesh->dimension;
  int64_t *cells = test_indices(mesh->cell_count * mesh->cell_nodes);
  int64_t count = 0;
  for (int64_t cell = 0; cell < mesh->cell_count; cell++) {
    const int64_t turn = pick(d), flips = pick(8);
    for (int local = 0; local < mesh->cell_nodes; local++) {
      int image = 0;
      bool corner = true;
      for (int a = d - 1; a >= 0; a--) {
        const int digit = ctm_node_digit(local, (int)(a + turn) % d);
        image = 3 * image + (flips >> a & 1 ? 2 - digit : digit);
        corner = corner && digit != 1;
      }
      if (order == 2 || corner)
        cells[count++] = mesh->cells[cell * mesh->cell_nodes + image];
    }
  }
  const ctm_mesh_source source = {
      sizeof source, d, order, mesh->node_count, mesh->coordinates, mesh->cell_count, cells};
  ctm_mesh *copy = NULL;
  assert_ok(ctm_mesh_create(context, &source, &copy));
  ctm_mesh_destroy(mesh);
  return copy;
}

static ctm_boundary_summary boundary_of(const ctm_mesh *mesh, const char *name) {
  ctm_boundary_summary summary = {.size = sizeof summary};
  assert_ok(ctm_mesh_get_boundary(mesh, name, &summary));
  return summary;
}

typedef struct slab {
  int axis;
  double low, high;
} slab;

static int in_slab(void *data, const double *x) {
  const slab *self = data;
  return x[self->axis] >= self->low && x[self->axis] <= self->high;
}

/* A quarter of the ring between the radii 1 and 2. */
static void bend(void *data, const double *x, double *moved) {
  moved[0] = (1.0 + x[0]) * cos(M_PI_2 * x[1]);
  moved[1] = (1.0 + x[0]) * sin(M_PI_2 * x[1]);
  if (*(const int *)data == 3)
    moved[2] = x[2];
}

TEST(cells_of_any_orientation_make_the_same_mesh) {
  for (int d = 2; d <= 3; d++)
    for (int order = 1; order <= 2; order++) {
      ctm_mesh *mesh = new_box(d, 4, 0);
      const int64_t nodes = mesh->node_count, faces = mesh->face_count;
      assert_ok(ctm_mesh_transform(mesh, bend, &d));
      mesh = scrambled(mesh, order);
      assert_int_equal(ctm_mesh_node_count(mesh), nodes);
      assert_int_equal(boundary_of(mesh, NULL).unnamed_faces, faces);
      assert_int_equal(ctm_mesh_note_count(mesh), 0);
      /* Each quadratic arc adds two thirds of its chord times its sagitta. */
      const double half = M_PI / 16.0;
      const double arcs = order == 2 ? 4.0 / 3.0 * sin(half) * (1.0 - cos(half)) : 0.0;
      const double volume = 12.0 * (0.5 * sin(2.0 * half) + arcs);
      assert_near(ctm_mesh_volume(mesh), volume, 1e-13);
      mesh = refined(mesh);
      assert_near(ctm_mesh_volume(mesh), volume, 1e-13);
      assert_int_equal(mesh->node_count, 21 * 17 * (d == 3 ? 5 : 1));
      mesh = scrambled(mesh, 2);
      assert_int_equal(mesh->face_count, faces << (d - 1));
      ctm_mesh_destroy(mesh);
    }
}

static ctm_status create_plane(int order, int nodes, const double *x, int count,
                               const int64_t *cells, int notes) {
  const ctm_mesh_source source = {sizeof source, 2, order, nodes, x, count, cells};
  ctm_mesh *mesh = NULL;
  const ctm_status status = ctm_mesh_create(context, &source, &mesh);
  assert_int_equal(ctm_mesh_note_count(mesh), notes);
  ctm_mesh_destroy(mesh);
  return status;
}

TEST(faulty_cells_are_refused_by_number) {
  const double x[] = {0, 0, 1, 0,   0, 1,   1,   1,   2,   0, 2,   1, 0.45, 0.45, 1, 0,
                      1, 1, 1, 0.5, 2, 0.5, 0.5, 0.0, 0.5, 1, NAN, 0, 3,    0,    3, 1};
  const struct {
    int count;
    int64_t cells[12];
    const char *words;
  } cases[] = {
      {1, {0, 1, 3, 2}, "cell 0 is tangled"},
      {1, {0, 1, 2, 6}, "not convex"},
      {1, {0, 1, 2, 2}, "node 2 twice"},
      {1, {0, 1, 2, 16}, "nodes are 0 to 15"},
      {1, {0, 1, 2, 13}, "node 13 is not finite"},
      {2, {0, 1, 2, 3, 11, 1, 12, 3}, "cell 1 overlaps cell 0"},
      {2, {0, 1, 2, 3, 11, 4, 12, 5}, "cell 0"},
      {3, {0, 1, 2, 3, 1, 4, 3, 5, 1, 14, 3, 15}, "cell 2 is the third"},
      {3, {0, 1, 2, 3, 1, 4, 9, 10, 9, 10, 3, 5}, "do not share a whole face"},
  };
  for (int k = 0; k < COUNT(cases); k++)
    assert_fails(create_plane(1, 16, x, cases[k].count, cases[k].cells, 0), CTM_ERROR_ARGUMENT,
                 cases[k].words);
  assert_ok(create_plane(1, 16, x, 2, (const int64_t[]){0, 1, 2, 3, 7, 4, 8, 5}, 1));
}

/* The test against dense samples, on cells of which about half fold somewhere. */
TEST(a_fold_is_found_wherever_it_is) {
  for (int d = 2; d <= 3; d++) {
    const ctm_box box = {sizeof box, d, {1, 1, 1}, .lengths = {1.0, 1.0, 1.0}};
    const int n = d == 2 ? 41 : 13;
    int folded = 0;
    for (int trial = 0; trial < 100; trial++) {
      ctm_mesh *mesh = NULL;
      assert_ok(ctm_mesh_create_box(context, &box, &mesh));
      for (int k = 0; k < d * mesh->cell_nodes; k++)
        mesh->coordinates[k] += (d == 2 ? 0.18 : 0.13) * ctm_random(&seed);
      double least = INFINITY;
      for (int q = 0; q < n * n * (d == 3 ? n : 1); q++) {
        const int at[3] = {q % n, q / n % n, q / n / n};
        double xi[3];
        for (int a = 0; a < 3; a++)
          xi[a] = 0.99 * (2.0 * at[a] / (n - 1) - 1.0);
        ctm_cell_point point;
        ctm_cell_map(mesh, 0, xi, &point);
        least = fmin(least, point.determinant * (1 << d));
      }
      folded += least < 0.0;
      if (least < -1e-3 || least > 0.02)
        assert_int_equal(ctm_mesh_find_tangled(mesh), least < 0.0 ? 0 : -1);
      ctm_mesh_destroy(mesh);
    }
    assert_within(folded, 15, 85);
  }
}

TEST(names_overlap_and_survive_refinement) {
  for (int k = 0; k < 4; k++) {
    const int d = 2 + k % 2;
    ctm_mesh *mesh = k < 2 ? new_box(d, 3, 0) : scrambled(new_box(d, 3, 0), 1);
    const double whole = boundary_of(mesh, NULL).area;
    assert_ok(ctm_mesh_name_boundary(mesh, "end", in_slab, &(slab){0, 1.0, 1.0}));
    assert_ok(ctm_mesh_name_boundary(mesh, "far half", in_slab, &(slab){0, 0.5, 1.0}));
    assert_ok(ctm_mesh_name_region(mesh, "first", in_slab, &(slab){0, 0.0, 0.25}));
    assert_fails(ctm_mesh_name_boundary(mesh, "end", in_slab, &(slab){0, 0.0, 1.0}),
                 CTM_ERROR_ARGUMENT, "already");
    assert_fails(ctm_mesh_name_region(mesh, "none", in_slab, &(slab){0, 2.0, 3.0}),
                 CTM_ERROR_ARGUMENT, "no cell");
    mesh = refined(mesh);
    assert_int_equal(mesh->grid[0], k < 2 ? 8 : 0);
    assert_near(boundary_of(mesh, NULL).area, whole, 1e-13);
    assert_near(boundary_of(mesh, "end").area, 1.0, 1e-13);
    assert_near(boundary_of(mesh, "far half").area, d, 1e-13);
    assert_near(boundary_of(mesh, "far half").low[0], 0.5, 0.0);
    ctm_region_summary region = {.size = sizeof region};
    assert_ok(ctm_mesh_get_region(mesh, "first", &region));
    assert_near(region.volume, 0.25, 1e-14);
    for (int64_t i = 0; i < region.cell_count; i++)
      assert_true(ctm_cell_centre(mesh, region.cells[i])[0] < 0.25 &&
                  (i == 0 || region.cells[i] > region.cells[i - 1]));
    assert_fails(ctm_mesh_get_boundary(mesh, "ned", NULL), CTM_ERROR_ARGUMENT, "end, \"far half\"");
    ctm_mesh_destroy(mesh);
  }
}

TEST(a_long_list_of_names_ends_whole) {
  ctm_mesh *mesh = new_box(2, 1, 0);
  for (int k = 0; k < 500; k++) {
    char name[24];
    snprintf(name, sizeof name, "grain%03d", k);
    assert_ok(ctm_mesh_name_region(mesh, name, in_slab, &(slab){0, 0.0, 1.0}));
  }
  assert_fails(ctm_mesh_get_region(mesh, "grian", NULL), CTM_ERROR_ARGUMENT,
               "grain059 and 440 more");
  ctm_mesh_destroy(mesh);
}

static void assert_periodic(const ctm_mesh *mesh, int64_t distinct) {
  const int d = mesh->dimension;
  for (int64_t node = 0; node < mesh->node_count; node++) {
    const int64_t master = mesh->master[node];
    assert_true(master <= node && mesh->master[master] == master);
    distinct -= master == node;
    for (int k = 0; k < d; k++)
      assert_near(sin(M_PI * (mesh->coordinates[node * d + k] - mesh->coordinates[master * d + k])),
                  0.0, 1e-14);
  }
  assert_int_equal(distinct, 0);
  assert_int_equal(mesh->face_count, 0);
}

TEST(periodicity_survives_refinement) {
  for (int k = 0; k < 4; k++) {
    const int d = 2 + k % 2;
    ctm_mesh *mesh = k < 2 ? new_box(d, 2, 1) : scrambled(new_box(d, 2, 0), 1);
    for (int axis = 0; axis < d && k >= 2; axis++) {
      assert_ok(ctm_mesh_name_boundary(mesh, "low", in_slab, &(slab){axis, 0.0, 0.0}));
      assert_ok(ctm_mesh_name_boundary(mesh, "high", in_slab, &(slab){axis, 1.0, 1.0}));
      assert_ok(ctm_mesh_make_periodic(mesh, "high", "low"));
    }
    for (int64_t level = 0, cells = 6; level < 3; level++, cells <<= d) {
      assert_periodic(mesh, cells << d);
      mesh = refined(mesh);
    }
    ctm_mesh_destroy(mesh);
  }
  int d = 2;
  ctm_mesh *mesh = scrambled(new_box(d, 2, 0), 1);
  assert_ok(ctm_mesh_name_boundary(mesh, "inner", in_slab, &(slab){0, 0.0, 0.0}));
  assert_ok(ctm_mesh_name_boundary(mesh, "outer", in_slab, &(slab){0, 1.0, 1.0}));
  assert_ok(ctm_mesh_transform(mesh, bend, &d));
  assert_fails(ctm_mesh_make_periodic(mesh, "inner", "outer"), CTM_ERROR_ARGUMENT, "no partner");
  assert_int_equal(ctm_mesh_boundary_count(mesh), 2);
  ctm_mesh_destroy(mesh);
}

TEST(points_are_found_up_to_the_true_boundary) {
  for (int k = 0; k < 4; k++) {
    int d = 2 + k % 2;
    ctm_mesh *mesh = new_box(d, 6, 0);
    assert_ok(ctm_mesh_transform(mesh, bend, &d));
    mesh = refined(scrambled(mesh, 1 + k / 2));
    const double error = k < 2 ? 0.02 : 3e-5;
    for (int trial = 0; trial < 300; trial++) {
      double place[3], x[3];
      for (int a = 0; a < 3; a++)
        place[a] = 0.5 * (ctm_random(&seed) + 1.0);
      place[0] = trial % 3 == 0 ? 0.98 * place[0] : trial % 3 - 1.0;
      bend(&d, place, x);
      ctm_cell_point point = {.cell = pick(mesh->cell_count)};
      assert_true(ctm_mesh_locate(mesh, x, &point));
      assert_near(ctm_distance(d, x, point.x), 0.0, trial % 3 == 0 ? 1e-13 : error);
      place[0] = k < 2 ? 1.1 : 1.005;
      bend(&d, place, x);
      assert_false(ctm_mesh_locate(mesh, x, &point));
    }
    ctm_mesh_destroy(mesh);
  }
}

static void raise_roof(void *data, const double *x, double *moved) {
  (void)data;
  moved[0] = x[0];
  moved[1] = x[1] * (1.1 - 0.2 * fabs(x[0] - 0.5));
}

TEST(a_blunt_corner_is_no_curve) {
  ctm_mesh *mesh = new_box(2, 3, 0);
  assert_ok(ctm_mesh_transform(mesh, raise_roof, NULL));
  ctm_cell_point point = {.cell = 0};
  assert_true(ctm_mesh_locate(mesh, (const double[]){0.4, 1.08}, &point));
  assert_false(ctm_mesh_locate(mesh, (const double[]){0.4, 1.0801}, &point));
  ctm_mesh_destroy(mesh);
}

static ctm_status create_and_refine(void) {
  const double x[] = {0, 0, 1, 0, 0, 1, 1, 1};
  const ctm_mesh_source source = {sizeof source, 2, 1, 4, x, 1, (const int64_t[]){0, 1, 2, 3}};
  ctm_mesh *mesh = NULL, *fine = NULL;
  ctm_status status = ctm_mesh_create(context, &source, &mesh);
  for (int k = 0; k < 2 && status == CTM_OK; k++)
    status = ctm_mesh_name_boundary(mesh, k == 0 ? "a" : "b", in_slab, &(slab){0, k, k});
  if (status == CTM_OK)
    status = ctm_mesh_name_region(mesh, "all", in_slab, &(slab){0, 0.0, 1.0});
  if (status == CTM_OK)
    status = ctm_mesh_create_refined(mesh, &fine);
  if (status == CTM_OK)
    status = ctm_mesh_make_periodic(fine, "a", "b");
  ctm_mesh_destroy(fine);
  ctm_mesh_destroy(mesh);
  return status;
}

TEST(failed_allocations_are_reported) {
  assert_survives_allocation_failures(create_and_refine);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(cells_of_any_orientation_make_the_same_mesh),
      CASE(faulty_cells_are_refused_by_number),
      CASE(a_fold_is_found_wherever_it_is),
      CASE(names_overlap_and_survive_refinement),
      CASE(a_long_list_of_names_ends_whole),
      CASE(periodicity_survives_refinement),
      CASE(points_are_found_up_to_the_true_boundary),
      CASE(a_blunt_corner_is_no_curve),
      CASE(failed_allocations_are_reported),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
