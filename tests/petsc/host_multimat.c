/* Flows on all ranks, each beside the same one on a plain context. */
#include "petsc/host.h"

#include "core/context.h"
#include "core/vector.h"

enum {
  ROOM = 3 * 512,
  SHARED = 0,
  SERIAL = 1
};

static ctm_context *context;
static ctm_context *plain;

typedef struct pair {
  ctm_grid grid;
  int64_t start[3];
  int64_t counts[3];
  ctm_multimat *flows[2];
} pair;

/* Smooth, and periodic in the unit cube. */
static double wave(const double *x) {
  return sin(2.0 * M_PI * x[0] + 1.0) + cos(2.0 * M_PI * x[1]) * sin(2.0 * M_PI * x[2] + 2.0);
}

static void stir(void *data, double t, const double *x, ctm_multimat_values *values) {
  (void)data;
  for (int axis = 0; axis < 3; axis++)
    values->velocity[axis] *= 1.0 + wave((double[]){x[0] + 0.3 * axis, x[1] + t, x[2]});
  values->temperature *= 1.0 + 0.05 * wave(x);
}

static ctm_status create_flow(ctm_context *owner, const ctm_grid *grid, ctm_multimat **flow) {
  ctm_eos *laws[2] = {NULL, NULL};
  ctm_status status = ctm_eos_create_ideal_gas(owner, 1.4, 716.0, &laws[0]);
  if (status == CTM_OK)
    status = ctm_eos_create_stiffened_gas(owner, 4.4, 590.0, 6e8, &laws[1]);
  if (status == CTM_OK)
    status = ctm_multimat_create(owner, grid, 2, laws, flow);
  ctm_eos_destroy(laws[0]);
  ctm_eos_destroy(laws[1]);
  return status;
}

static ctm_status fill_flow(ctm_multimat *flow) {
  ctm_multimat_region region = {.size = sizeof region,
                                .pressure = 1e5,
                                .temperature = 300.0,
                                .velocity = {3.0, -2.0, 1.0},
                                .profile = stir};
  CTM_TRY(ctm_multimat_set_exchange(flow, 0, 1, 1e8, 1e8));
  CTM_TRY(ctm_multimat_set_step_rule(flow, CTM_MULTIMAT_AGGRESSIVE, 0.2, 0.0));
  CTM_TRY(ctm_multimat_set_step_growth(flow, 1e-3, 1.25));
  CTM_TRY(ctm_multimat_set_max_step(flow, INFINITY));
  CTM_TRY(ctm_multimat_set_tolerance(flow, 1e-12, 20));
  CTM_TRY(ctm_multimat_fill(flow, &region));
  region.shape = CTM_MULTIMAT_SPHERE;
  region.material = 1;
  region.radius = 0.3;
  memcpy(region.centre, (double[]){0.45, 0.55, 0.5}, sizeof region.centre);
  return ctm_multimat_fill(flow, &region);
}

/* `kinds` has a letter for each side: slip, wall, periodic, inflow, open to a pressure, or exit. */
static void set_sides(ctm_multimat *flow, const char *kinds) {
  static const char LETTERS[] = "swpioe";
  for (int side = 0; kinds[side] != '\0'; side++) {
    ctm_multimat_boundary boundary = {
        .size = sizeof boundary,
        .kind = (ctm_multimat_boundary_kind)(strchr(LETTERS, kinds[side]) - LETTERS),
        .velocity = {2.0, 2.0, 2.0},
        .pressure = 1e5,
        .fractions = (double[]){1.0, 0.0},
        .temperature = 320.0,
        .profile = strchr("wio", kinds[side]) != NULL ? stir : NULL};
    boundary.velocity[side / 2] *= kinds[side] != 'w';
    expect_ok(ctm_multimat_set_boundary(flow, side / 2, side % 2, &boundary));
  }
}

static pair open_pair(const char *kinds, const int64_t cells[3]) {
  pair self = {.grid = {.size = sizeof self.grid,
                        .dimension = (int)strlen(kinds) / 2,
                        .cells = {cells[0], cells[1], cells[2]},
                        .lengths = {1.0, 1.0, 1.0}}};
  double gravity[3] = {0.0};
  gravity[self.grid.dimension - 1] = kinds[strlen(kinds) - 1] != 'p' ? -9.81 : 0.0;
  expect_ok(ctm_grid_get_block(context, &self.grid, self.start, self.counts));
  expect(self.counts[0] > 0 && self.counts[1] > 0);
  for (int k = 0; k < 2; k++) {
    expect_ok(create_flow(k == SHARED ? context : plain, &self.grid, &self.flows[k]));
    expect_ok(fill_flow(self.flows[k]));
    set_sides(self.flows[k], kinds);
    expect_ok(ctm_multimat_set_transport(self.flows[k], 0, 0.5, 300.0));
    expect_ok(ctm_multimat_set_gravity(self.flows[k], gravity));
    expect_ok(ctm_multimat_make_hydrostatic(self.flows[k]));
  }
  return self;
}

static void close_pair(const pair *self) {
  ctm_multimat_destroy(self->flows[SHARED]);
  ctm_multimat_destroy(self->flows[SERIAL]);
}

static int64_t own_cells(const pair *self) {
  return self->counts[0] * self->counts[1] * self->counts[2];
}

static int64_t place_of(const pair *self, int64_t cell) {
  const int64_t *n = self->counts;
  const int64_t *whole = self->grid.cells;
  return self->start[0] + cell % n[0] +
         whole[0] * (self->start[1] + cell / n[0] % n[1] +
                     whole[1] * (self->start[2] + cell / n[0] / n[1]));
}

static void expect_alike(const pair *self, int components, const double *own, const double *whole,
                         double tolerance) {
  const double scale = ctm_max_norm(ROOM, whole);
  for (int64_t v = 0; v < components * own_cells(self); v++)
    expect(fabs(own[v] - whole[components * place_of(self, v / components) + v % components]) <=
           tolerance * scale);
}

static void compare_fields(const pair *self, double tolerance) {
  for (int field = 0; field <= CTM_MULTIMAT_FIELD_TEMPERATURE; field++) {
    double values[2][ROOM] = {{0.0}};
    for (int k = 0; k < 2; k++)
      expect_ok(ctm_multimat_get_field(self->flows[k], (ctm_multimat_field)field,
                                       field == CTM_MULTIMAT_FIELD_FRACTION ? 0 : -1, values[k]));
    expect_alike(self, field == CTM_MULTIMAT_FIELD_VELOCITY ? self->grid.dimension : 1,
                 values[SHARED], values[SERIAL], tolerance);
  }
}

/* Returns the rejections. */
static int64_t compare_steps(const pair *self, int steps, double tolerance) {
  ctm_multimat_statistics statistics[2];
  for (int k = 0; k < 2; k++) {
    for (int step = 0; step < steps; step++)
      expect_ok(ctm_multimat_step(self->flows[k], 1.0));
    for (int m = 0; m < 2; m++) {
      ctm_multimat_budget budget = {.size = sizeof budget};
      expect_ok(ctm_multimat_get_budget(self->flows[k], m, &budget));
      expect(fabs(budget.mass_drift) < 1e-14 && fabs(budget.energy_drift) < 1e-14);
    }
    statistics[k].size = sizeof *statistics;
    expect_ok(ctm_multimat_get_statistics(self->flows[k], &statistics[k]));
  }
  expect(statistics[SHARED].rejections == statistics[SERIAL].rejections);
  compare_fields(self, tolerance);
  return statistics[SHARED].rejections;
}

/* Explicit steps have no solver, so there the ranks must give the serial bits. */
static void check_flow(const char *kinds, const int64_t cells[3]) {
  const pair self = open_pair(kinds, cells);
  compare_fields(&self, 0.0);
  for (int k = 0; k < 2; k++) {
    expect_ok(ctm_multimat_set_method(self.flows[k], CTM_MULTIMAT_EXPLICIT, 2));
    expect_ok(ctm_multimat_set_step_rule(self.flows[k], CTM_MULTIMAT_CONSERVATIVE, 0.5, 0.0));
  }
  compare_steps(&self, 2, 0.0);
  for (int k = 0; k < 2; k++) {
    expect_ok(ctm_multimat_set_method(self.flows[k], CTM_MULTIMAT_IMPLICIT, 2));
    expect_ok(ctm_multimat_set_step_rule(self.flows[k], CTM_MULTIMAT_AGGRESSIVE, 0.2, 0.0));
    expect_ok(ctm_multimat_set_step_growth(self.flows[k], 0.0, 1e3));
    expect_ok(ctm_multimat_set_max_step(self.flows[k], 2e-3));
  }
  compare_steps(&self, 2, 1e-7);
  close_pair(&self);
}

static void check_rejections_and_files(const char *path) {
  const pair self = open_pair("pppp", (int64_t[]){7, 6, 1});
  for (int k = 0; k < 2; k++) {
    expect_ok(ctm_multimat_set_step_rule(self.flows[k], CTM_MULTIMAT_AGGRESSIVE, 1.0, 0.0));
    expect_ok(ctm_multimat_set_transport(self.flows[k], 0, 0.0, 0.0));
    expect_ok(ctm_multimat_set_step_growth(self.flows[k], 1.0, 1.25));
    expect_ok(ctm_multimat_set_max_step(self.flows[k], 1.0));
    expect_ok(ctm_multimat_set_tolerance(self.flows[k], 1e-9, 20));
  }
  expect(compare_steps(&self, 1, 1e-5) > 0);
  expect_ok(ctm_multimat_save(self.flows[SHARED], 0, NULL, path));
  expect_ok(ctm_multimat_step(self.flows[SHARED], ctm_multimat_time(self.flows[SHARED]) + 1e-4));
  expect_ok(ctm_multimat_load(self.flows[SHARED], path, NULL, NULL));
  expect_ok(ctm_multimat_load(self.flows[SERIAL], path, NULL, NULL));
  compare_fields(&self, 0.0);
  close_pair(&self);
}

static void freeze(void *data, double t, const double *x, ctm_multimat_values *values) {
  (void)data, (void)t;
  values->temperature = x[0] > 0.7 && x[1] > 0.7 ? -1.0 : 300.0;
}

static void check_bad_cells(void) {
  const pair self = open_pair("ssss", (int64_t[]){7, 6, 1});
  const ctm_multimat_region region = {.size = sizeof region, .pressure = 1e5, .profile = freeze};
  double values[2][2][ROOM];
  for (int k = 0; k < 2; k++)
    expect(ctm_multimat_fill(self.flows[k], &region) == CTM_ERROR_ARGUMENT);
  expect(strcmp(ctm_context_message(context), ctm_context_message(plain)) == 0);
  for (int k = 0; k < 2; k++) {
    for (int64_t cell = 0; cell < ROOM; cell++) {
      values[k][0][cell] = 0.5;
      values[k][1][cell] = (k == SHARED ? place_of(&self, cell) : cell) >= 33 ? -1.0 : 300.0;
    }
    const ctm_multimat_state state = {.size = sizeof state,
                                      .pressure = values[k][0],
                                      .fraction = (const double *[]){values[k][0], values[k][0]},
                                      .temperature =
                                          (const double *[]){values[k][1], values[k][1]}};
    expect(ctm_multimat_set_state(self.flows[k], &state) == CTM_ERROR_ARGUMENT);
  }
  expect_message("cell (5, 4), material 0: the temperature");
  compare_steps(&self, 1, 1e-7);
  close_pair(&self);
}

static void check_pressure_loop(void) {
  const pair self = open_pair("ssss", (int64_t[]){6, 7, 1});
  double change[2][ROOM] = {{0.0}};
  for (int k = 0; k < 2; k++) {
    double in[3][ROOM];
    for (int64_t cell = 0; cell < ROOM; cell++) {
      in[0][cell] = 1.0;
      in[1][cell] = 2.0 + ctm_random_at(1, k == SHARED ? place_of(&self, cell) : cell);
      in[2][cell] = 0.0;
    }
    const ctm_pressure_loop_input input = {.size = sizeof input,
                                           .time_step = 0.01,
                                           .pressure = in[0],
                                           .density = (const double *[]){in[1]},
                                           .fraction = (const double *[]){in[0]},
                                           .compressibility = (const double *[]){in[2]},
                                           .velocity = {(const double *[]){in[1]}}};
    const ctm_pressure_loop_output output = {.size = sizeof output, .pressure_change = change[k]};
    ctm_pressure_loop *loop = NULL;
    expect_ok(ctm_pressure_loop_create(k == SHARED ? context : plain, &self.grid, 1, &loop));
    expect_ok(ctm_pressure_loop_solve(loop, &input, &output));
    ctm_matrix *matrix = NULL;
    expect(ctm_pressure_loop_linearize(loop, change[k], NULL, &matrix) ==
           (k == SHARED && ctm_context_rank_count(context) > 1 ? CTM_ERROR_ARGUMENT : CTM_OK));
    ctm_matrix_destroy(matrix);
    ctm_pressure_loop_destroy(loop);
  }
  expect_alike(&self, 1, change[SHARED], change[SERIAL], 1e-6);
  close_pair(&self);
}

/* Each allocation of the last rank fails in turn, and all ranks hear of it. */
static void check_lack_of_memory(const char *path) {
  const ctm_grid grid = {.size = sizeof grid, .dimension = 1, .cells = {9}, .lengths = {1.0}};
  const bool last = ctm_context_rank(context) == ctm_context_rank_count(context) - 1;
  ctm_status status = CTM_ERROR_MEMORY;
  int64_t failures = 0;
  while (status != CTM_OK) {
    ctm_multimat *flow = NULL;
    context->failing_allocation = last ? ++failures : 0;
    status = create_flow(context, &grid, &flow);
    status = status == CTM_OK ? fill_flow(flow) : status;
    status = status == CTM_OK ? ctm_multimat_step(flow, 1e-6) : status;
    status = status == CTM_OK ? ctm_multimat_save(flow, 0, NULL, path) : status;
    ctm_multimat_destroy(flow);
    status = ctm_context_agree(context, status, NULL);
    expect(status == CTM_OK || status == CTM_ERROR_MEMORY);
    expect(status == CTM_OK || strstr(ctm_context_message(context), "no room") != NULL);
  }
  context->failing_allocation = 0;
  expect(!last || failures > 50);
}

/* The argument is a path for checkpoints. */
int main(int argc, char **argv) {
  expect(argc == 2);
  expect_ok(ctm_petsc_initialize(CTM_PETSC_WORLD));
  expect_ok(ctm_petsc_create_context(CTM_PETSC_WORLD, &context));
  expect_ok(ctm_context_create(&plain));
  check_flow("io", (int64_t[]){5, 1, 1});
  check_flow("ppww", (int64_t[]){9, 7, 1});
  check_flow("ieso", (int64_t[]){7, 10, 1});
  check_flow("wsppwo", (int64_t[]){7, 6, 5});
  check_flow("iopppp", (int64_t[]){3, 6, 7});
  check_rejections_and_files(argv[1]);
  check_bad_cells();
  check_pressure_loop();
  if (ctm_context_rank_count(context) == 2)
    check_lack_of_memory(argv[1]);
  ctm_context_destroy(plain);
  ctm_context_destroy(context);
  return ctm_petsc_finalize() != CTM_OK;
}
