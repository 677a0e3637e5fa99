/* Solving: against the direct method, and on what breaks other structured solvers. */
#include "core/context.h"
#include "core/vector.h"
#include "support/seven_point.h"

static int pick(uint64_t *seed, int count) {
  return (int)(0.5 * (ctm_random(seed) + 1.0) * count);
}

/* Any boundaries, faces over up to four decades with some of them zero, and maybe a mask. */
static void randomize(seven_point *system, uint64_t *seed) {
  const double decades = pick(seed, 3);
  const double closed = pick(seed, 3) == 0 ? 0.5 : 2.0;
  for (int axis = 0; axis < system->dimension; axis++) {
    for (int side = 0; side < 2; side++)
      system->boundary[axis][side] = pick(seed, 4) == 0 ? CTM_STENCIL_PRESSURE : CTM_STENCIL_WALL;
    if (pick(seed, 3) == 0)
      seven_point_set_periodic(system, axis);
    for (int64_t f = 0; f < seven_point_face_count(system, axis); f++)
      system->faces[axis][f] =
          ctm_random(seed) > closed ? 0.0 : pow(10.0, decades * ctm_random(seed));
  }
  const double diagonal = (const double[]){0.0, 0.0, 1e-3, 10.0}[pick(seed, 4)];
  const double solid = pick(seed, 3) == 0 ? 0.5 : 2.0;
  for (int64_t cell = 0; cell < system->cells; cell++) {
    system->diagonal[cell] = diagonal * fmax(0.0, ctm_random(seed));
    system->mask[cell] = ctm_random(seed) > solid;
  }
}

static void compare_with_direct(seven_point system, uint64_t *seed) {
  randomize(&system, seed);
  double *direct = test_doubles(system.cells);
  ctm_fill_random(system.cells, *seed, direct);
  seven_point_apply(&system, direct, system.b);
  ctm_zero(system.cells, direct);
  ctm_stencil *stencil = seven_point_stencil(&system);
  assert_ok(ctm_stencil_set_tolerances(stencil, 1e-13, 0.0));
  assert_ok(ctm_stencil_solve(stencil, system.b, NULL, system.x));
  assert_within((double)stencil_statistics(stencil).iterations, 0.0, 100.0);
  assert_within(seven_point_residual(&system), 0.0, 1.01e-13);
  assert_ok(ctm_stencil_set_method(stencil, CTM_STENCIL_DIRECT));
  assert_ok(ctm_stencil_solve(stencil, system.b, NULL, direct));
  for (int64_t cell = 0; cell < system.cells; cell++)
    assert_near(system.x[cell], direct[cell], 1e-7);
  ctm_stencil_destroy(stencil);
}

TEST(every_small_grid_agrees_with_the_direct_method) {
  uint64_t seed = 1;
  for (int nx = 1; nx <= 9; nx++)
    for (int ny = 0; ny <= 9; ny++)
      for (int nz = 0; nz <= (ny > 0 ? 9 : 0); nz++)
        compare_with_direct(seven_point_make(nx, ny, nz), &seed);
}

TEST(thin_and_long_grids_agree_with_the_direct_method) {
  const int64_t sizes[][3] = {{1, 1, 700}, {2, 150, 3}, {1031, 0, 0}, {3, 301, 0}, {67, 2, 35},
                              {33, 31, 1}, {600, 2, 2}, {1, 45, 47},  {17, 13, 19}};
  uint64_t seed = 2;
  for (int round = 0; round < 4; round++)
    for (int s = 0; s < COUNT(sizes); s++)
      compare_with_direct(seven_point_make(sizes[s][0], sizes[s][1], sizes[s][2]), &seed);
}

static seven_point open_tank(int64_t nx, int64_t ny, int64_t nz,
                             double (*density)(const double *, double), double ratio) {
  seven_point system = seven_point_make(nx, ny, nz);
  system.boundary[system.dimension - 1][1] = CTM_STENCIL_PRESSURE;
  seven_point_set_density(&system, density, ratio);
  return system;
}

static double iterations(const seven_point system) {
  return (double)seven_point_solve(&system);
}

TEST(iterations_hardly_grow_with_size_or_jump) {
  const double base = iterations(open_tank(24, 24, 24, bubble_density, 1e3));
  assert_within(base, 1.0, 8.0);
  assert_within(iterations(open_tank(72, 72, 72, bubble_density, 1e3)), 1.0, base + 1.0);
  assert_within(iterations(open_tank(48, 48, 48, bubble_density, 1e6)), 1.0, base + 3.0);
  assert_within(iterations(open_tank(48, 48, 48, bubble_density, 1e-6)), 1.0, base + 3.0);
  assert_within(iterations(open_tank(513, 301, 0, bubble_density, 1e3)), 1.0, base + 3.0);
}

TEST(an_all_neumann_box_is_solved_or_refused) {
  seven_point system = seven_point_make(24, 20, 24);
  seven_point_set_density(&system, bubble_density, 1e3);
  ctm_stencil *stencil = seven_point_stencil(&system);
  assert_fails(ctm_stencil_solve(stencil, system.b, NULL, system.x), CTM_ERROR_INCONSISTENT,
               "region of 11520 cells");
  assert_true(ctm_max_norm(system.cells, system.x) == 0.0);
  assert_ok(ctm_stencil_set_projection(stencil, 1));
  assert_ok(ctm_stencil_solve(stencil, system.b, NULL, system.x));
  const double first = system.b[0];
  seven_point_centre(&system, system.b);
  assert_near(stencil_statistics(stencil).removed_norm, fabs(first - system.b[0]) * sqrt(11520.0),
              1e-12);
  assert_within(seven_point_residual(&system), 0.0, 1e-8);
  assert_within(iterations(system), 1.0, 9.0);
  const double corner = system.x[0];
  seven_point_centre(&system, system.x);
  assert_near(system.x[0], corner, 1e-10);
  ctm_stencil_destroy(stencil);
}

TEST(a_closed_box_is_solved_however_small_its_diagonal) {
  for (int trial = 4 * 6; trial < 25 * 6; trial++) {
    const int decade = trial / 6;
    seven_point system = seven_point_make(20, 17, 12);
    ctm_fill_random(system.cells, (uint64_t)trial, system.b);
    seven_point_set_density(&system, bubble_density, pow(1e3, trial % 3));
    for (int64_t cell = 0; cell < system.cells; cell++)
      system.diagonal[cell] = pow(10.0, -decade) * (cell % 7 == 0 ? 1.0 : 0.01);
    seven_point_centre(&system, system.b);
    assert_within(iterations(system), 1.0, 12.0);
  }
}

TEST(each_floating_region_is_found) {
  seven_point system = seven_point_make(30, 20, 0);
  system.boundary[0][0] = CTM_STENCIL_PRESSURE;
  for (int64_t j = 0; j < 20; j++) {
    system.mask[30 * j + 10] = 1;
    system.faces[0][31 * j + 21] = 0.0;
  }
  ctm_zero(system.cells, system.b);
  system.b[3] = 1.0;
  system.b[12] = 1.0;
  system.b[25] = -1.0;
  ctm_stencil *stencil = seven_point_stencil(&system);
  assert_fails(ctm_stencil_solve(stencil, system.b, NULL, system.x), CTM_ERROR_INCONSISTENT,
               "sums to -1 over the floating region of 180 cells that holds cell (21, 0)");
  assert_int_equal(stencil_statistics(stencil).floating_regions, 2);
  system.b[30 * 19 + 20] = -1.0;
  system.b[30 * 19 + 21] = 1.0;
  assert_within(iterations(system), 1.0, 10.0);
  ctm_stencil_destroy(stencil);
}

TEST(thousands_of_regions_float) {
  seven_point system = seven_point_make(4, 70, 70);
  ctm_zero(seven_point_face_count(&system, 1), system.faces[1]);
  ctm_zero(seven_point_face_count(&system, 2), system.faces[2]);
  ctm_stencil *stencil = seven_point_stencil(&system);
  assert_ok(ctm_stencil_set_projection(stencil, 1));
  assert_ok(ctm_stencil_solve(stencil, system.b, NULL, system.x));
  assert_int_equal(stencil_statistics(stencil).floating_regions, 4900);
  const double *b = system.b + system.cells - 4;
  const double *x = system.x + system.cells - 4;
  assert_near(x[0] - x[1], b[0] - (b[0] + b[1] + b[2] + b[3]) / 4, 1e-6);
  ctm_stencil_destroy(stencil);
}

TEST(masked_domains_converge_fast) {
  for (int shape = 0; shape < 3; shape++) {
    const seven_point system = open_tank(45, 40, 37, bubble_density, 800.0);
    uint64_t seed = 5;
    for (int64_t cell = 0; cell < system.cells; cell++) {
      int64_t at[3];
      seven_point_position(&system, cell, at);
      const bool stairs = at[2] < at[0] / 2 + at[1] / 3;
      const bool baffles = at[0] % 6 == 3 && (at[0] % 12 == 3 ? at[2] > 2 : at[2] < 34);
      system.mask[cell] = shape == 0 ? stairs : shape == 1 ? baffles : ctm_random(&seed) > 0.3;
      system.diagonal[cell] = 1e-9;
    }
    assert_within(iterations(system), 1.0, shape < 2 ? 12.0 : 18.0);
  }
}

TEST(periodic_axes_take_any_size) {
  const int64_t sizes[][3] = {{1, 40, 41}, {40, 2, 37}, {29, 31, 3}, {37, 13, 43},
                              {3, 2, 1},   {53, 1, 2},  {97, 101, 0}};
  for (int s = 0; s < COUNT(sizes); s++) {
    seven_point system = seven_point_make(sizes[s][0], sizes[s][1], sizes[s][2]);
    for (int axis = 0; axis < system.dimension; axis++)
      seven_point_set_periodic(&system, axis);
    seven_point_set_density(&system, bubble_density, 800.0);
    seven_point_centre(&system, system.b);
    assert_within(iterations(system), 1.0, 14.0);
  }
}

TEST(stretched_cells_converge_fast) {
  const double aspects[] = {4.5, 20.0, 100.0};
  for (int a = 0; a < 2 * COUNT(aspects); a++)
    for (int axis = 0; axis < 3; axis++) {
      const seven_point system = open_tank(32, 30, 28, bubble_density, 800.0);
      ctm_rescale(seven_point_face_count(&system, axis), pow(aspects[a / 2], a % 2 ? 2.0 : -2.0),
                  system.faces[axis]);
      assert_within(iterations(system), 1.0, 16.0);
    }
}

static double droplet_density(const double *point, double ratio) {
  uint64_t seed = 9;
  for (int droplet = 0; droplet < 100; droplet++) {
    double distance = 0.0;
    for (int axis = 0; axis < 3; axis++) {
      const double offset = point[axis] - 0.5 - 0.45 * ctm_random(&seed);
      distance += offset * offset;
    }
    if (distance < 0.04 * 0.04)
      return ratio;
  }
  return 1.0;
}

/* A shell and a tilted sheet, each about a cell and a half thick on 48 cells. */
static double film_density(const double *point, double ratio) {
  const double radius = hypot(hypot(point[0] - 0.5, point[1] - 0.5), point[2] - 0.4);
  const double height = point[2] + 0.2 * point[0] - 0.95;
  return fabs(radius - 0.3) < 0.016 || fabs(height) < 0.016 ? ratio : 1.0;
}

TEST(droplets_and_films_converge_fast) {
  assert_within(iterations(open_tank(48, 48, 48, droplet_density, 800.0)), 1.0, 8.0);
  assert_within(iterations(open_tank(48, 48, 48, droplet_density, 1.0 / 800.0)), 1.0, 15.0);
  assert_within(iterations(open_tank(48, 48, 48, film_density, 800.0)), 1.0, 10.0);
  assert_within(iterations(open_tank(48, 48, 48, film_density, 1e6)), 1.0, 12.0);
  assert_within(iterations(open_tank(48, 48, 48, film_density, 1.0 / 800.0)), 1.0, 15.0);
}

/* Strong along x in one half and along z in the other, so more boxes split than there is room for.
 */
TEST(running_out_of_extra_nodes_only_costs_iterations) {
  seven_point system = seven_point_make(40, 40, 40);
  system.boundary[2][1] = CTM_STENCIL_PRESSURE;
  for (int64_t cell = 0; cell < system.cells; cell++) {
    int64_t at[3];
    seven_point_position(&system, cell, at);
    const int axis = at[1] < 20 ? 0 : 2;
    system.faces[axis][seven_point_face(&system, axis, at)] = 100.0;
  }
  assert_within(iterations(system), 1.0, 60.0);
}

TEST(updates_and_solves_allocate_nothing) {
  seven_point system = open_tank(30, 30, 30, bubble_density, 1e3);
  ctm_stencil *stencil = seven_point_stencil(&system);
  const int64_t bytes = stencil_statistics(stencil).bytes;
  context->failing_allocation = 1;
  for (int update = 0; update < 6; update++) {
    system.boundary[0][0] = update % 2 == 0 ? CTM_STENCIL_PERIODIC : CTM_STENCIL_PRESSURE;
    system.boundary[0][1] = system.boundary[0][0];
    system.mask[1000 * update] = 1;
    seven_point_set_density(&system, update % 2 == 0 ? film_density : bubble_density, 800.0);
    ctm_rescale(seven_point_face_count(&system, update % 3), 50.0, system.faces[update % 3]);
    assert_ok(seven_point_load(&system, stencil));
    assert_ok(ctm_stencil_solve(stencil, system.b, NULL, system.x));
    assert_within(seven_point_residual(&system), 0.0, 1e-8);
  }
  assert_int_equal(context->failing_allocation, 1);
  context->failing_allocation = 0;
  assert_int_equal(stencil_statistics(stencil).bytes, bytes);
  ctm_stencil_destroy(stencil);
}

TEST(memory_stays_within_120_bytes_a_cell) {
  const int64_t sizes[][3] = {{64, 64, 64}, {100, 75, 53}, {128, 128, 128}};
  for (int s = 0; s < COUNT(sizes); s++) {
    ctm_stencil *stencil = NULL;
    assert_ok(ctm_stencil_create(context, 3, sizes[s], &stencil));
    const int64_t cells = sizes[s][0] * sizes[s][1] * sizes[s][2];
    assert_within((double)stencil_statistics(stencil).bytes / (double)cells, 60.0, 120.0);
    ctm_stencil_destroy(stencil);
  }
}

TEST(threads_change_no_bit_and_instruction_sets_only_rounding) {
  for (int periodic = 0; periodic < 2; periodic++) {
    seven_point system = seven_point_make(47, 45, 43);
    for (int axis = 0; axis < 3 * periodic; axis++)
      seven_point_set_periodic(&system, axis);
    seven_point_set_density(&system, film_density, 800.0);
    seven_point_centre(&system, system.b);
    double *first = test_doubles(system.cells);
    const int threads[] = {1, 2, 3, 7};
    for (int t = 0; t < COUNT(threads); t++) {
      assert_ok(ctm_context_set_threads(context, threads[t]));
      seven_point_solve(&system);
      if (t == 0)
        ctm_copy(system.cells, system.x, first);
      assert_memory_equal(system.x, first, (size_t)system.cells * sizeof *first);
    }
    assert_ok(ctm_context_set_threads(context, 1));
    for (int simd = 0; ctm_context_set_simd(context, (ctm_simd)simd) == CTM_OK; simd++) {
      seven_point_solve(&system);
      ctm_axpy(system.cells, -1.0, first, system.x);
      assert_within(ctm_norm(system.cells, system.x), 0.0, 1e-7 * ctm_norm(system.cells, first));
    }
  }
}

TEST(an_unreachable_tolerance_returns_the_best_iterate) {
  const seven_point system = open_tank(20, 21, 22, bubble_density, 1e3);
  ctm_stencil *stencil = seven_point_stencil(&system);
  assert_ok(ctm_stencil_set_tolerances(stencil, 1e-30, 0.0));
  for (int method = 0; method < 2; method++) {
    assert_ok(ctm_stencil_set_method(stencil, (ctm_stencil_method)method));
    assert_fails(ctm_stencil_solve(stencil, system.b, NULL, system.x), CTM_ERROR_NOT_CONVERGED,
                 "stagnated");
    const double residual = seven_point_residual(&system);
    assert_within(residual, 1e-16, 1e-11);
    assert_near(stencil_statistics(stencil).relative_residual, residual, 0.01 * residual);
    assert_within((double)stencil_statistics(stencil).iterations, 1.0, 40.0);
  }
  assert_ok(ctm_stencil_set_method(stencil, CTM_STENCIL_MULTIGRID));
  assert_ok(ctm_stencil_set_max_iterations(stencil, 2));
  assert_fails(ctm_stencil_solve(stencil, system.b, NULL, system.x), CTM_ERROR_NOT_CONVERGED,
               "iteration limit after 2");
  assert_near(stencil_statistics(stencil).relative_residual, seven_point_residual(&system), 1e-12);
  ctm_stencil_destroy(stencil);
}

TEST(warm_starts_and_special_right_sides) {
  const seven_point system = open_tank(25, 24, 23, bubble_density, 1e3);
  ctm_stencil *stencil = seven_point_stencil(&system);
  assert_ok(ctm_stencil_solve(stencil, system.b, NULL, system.x));
  const int64_t cold = stencil_statistics(stencil).iterations;
  assert_ok(ctm_stencil_solve(stencil, system.b, system.x, system.x));
  assert_int_equal(stencil_statistics(stencil).iterations, 0);
  system.b[100] += 1e-3;
  assert_ok(ctm_stencil_solve(stencil, system.b, system.x, system.x));
  assert_within((double)stencil_statistics(stencil).iterations, 1.0, (double)cold - 2.0);
  ctm_rescale(system.cells, 1e40, system.x);
  assert_ok(ctm_stencil_solve(stencil, system.b, system.x, system.x));
  assert_within(seven_point_residual(&system), 0.0, 1e-8);
  system.x[26] = INFINITY;
  assert_fails(ctm_stencil_solve(stencil, system.b, system.x, system.x), CTM_ERROR_NOT_FINITE,
               "first guess at cell (1, 1, 0)");
  system.b[600] = NAN;
  assert_fails(ctm_stencil_solve(stencil, system.b, NULL, system.x), CTM_ERROR_NOT_FINITE,
               "right side at cell (0, 0, 1)");
  ctm_zero(system.cells, system.b);
  assert_ok(ctm_stencil_solve(stencil, system.b, system.x, system.x));
  assert_true(ctm_max_norm(system.cells, system.x) == 0.0);
  ctm_stencil_destroy(stencil);
}

TEST(units_do_not_matter) {
  const double scales[][2] = {{1.0, 1.0}, {1e-150, 1e100}, {1e200, 1e200}, {1e-40, 1e-250}};
  double count = 0.0;
  for (int s = 0; s < COUNT(scales); s++) {
    const seven_point system = open_tank(20, 20, 20, bubble_density, 1e3);
    for (int axis = 0; axis < 3; axis++)
      ctm_rescale(seven_point_face_count(&system, axis), scales[s][0], system.faces[axis]);
    ctm_rescale(system.cells, scales[s][1], system.b);
    count = s == 0 ? iterations(system) : count;
    assert_near(iterations(system), count, 0.0);
  }
}

TEST(the_preconditioner_is_symmetric_positive_and_close_to_the_inverse) {
  for (int periodic = 0; periodic < 2; periodic++) {
    seven_point system = seven_point_make(35, 33, 27);
    for (int axis = 0; axis < 3 * periodic; axis++)
      seven_point_set_periodic(&system, axis);
    system.boundary[2][1] = periodic ? CTM_STENCIL_PERIODIC : CTM_STENCIL_PRESSURE;
    seven_point_set_density(&system, film_density, 800.0);
    ctm_stencil *stencil = seven_point_stencil(&system);
    const int64_t n = system.cells;
    double *u = test_doubles(n);
    double *mu = test_doubles(n);
    ctm_fill_random(n, 7, u);
    assert_ok(ctm_stencil_precondition(stencil, u, mu));
    assert_ok(ctm_stencil_precondition(stencil, system.b, system.x));
    const double size = ctm_dot(n, u, mu);
    assert_true(size > 0.0);
    assert_near(ctm_dot(n, u, system.x), ctm_dot(n, system.b, mu), 1e-6 * size);
    /* The energy of the error after one cycle, for the solution u. */
    seven_point_apply(&system, u, mu);
    const double energy = ctm_dot(n, u, mu);
    assert_ok(ctm_stencil_precondition(stencil, mu, mu));
    ctm_axpy(n, -1.0, mu, u);
    seven_point_apply(&system, u, mu);
    assert_within(ctm_dot(n, u, mu), 0.0, 1e-3 * energy);
    ctm_stencil_destroy(stencil);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(every_small_grid_agrees_with_the_direct_method),
      CASE(thin_and_long_grids_agree_with_the_direct_method),
      CASE(iterations_hardly_grow_with_size_or_jump),
      CASE(an_all_neumann_box_is_solved_or_refused),
      CASE(a_closed_box_is_solved_however_small_its_diagonal),
      CASE(each_floating_region_is_found),
      CASE(thousands_of_regions_float),
      CASE(masked_domains_converge_fast),
      CASE(periodic_axes_take_any_size),
      CASE(stretched_cells_converge_fast),
      CASE(droplets_and_films_converge_fast),
      CASE(running_out_of_extra_nodes_only_costs_iterations),
      CASE(updates_and_solves_allocate_nothing),
      CASE(memory_stays_within_120_bytes_a_cell),
      CASE(threads_change_no_bit_and_instruction_sets_only_rounding),
      CASE(an_unreachable_tolerance_returns_the_best_iterate),
      CASE(warm_starts_and_special_right_sides),
      CASE(units_do_not_matter),
      CASE(the_preconditioner_is_symmetric_positive_and_close_to_the_inverse),
  };
  return cmocka_run_group_tests_name("stencil solves", tests, NULL, NULL);
}
