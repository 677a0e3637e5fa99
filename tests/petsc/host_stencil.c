/* Seeded stencils on all ranks, each beside the same one on a plain context. */
#include "petsc/host.h"

#include "core/context.h"
#include "core/vector.h"

enum {
  ROOM = 13 * 13 * 13,
  FACES = 3, /* the arrays of a problem: each axis's faces, and then those of cells */
  DIAGONAL = FACES,
  HEAVY,
  LIGHT,
  SHARE,
  REST,
  SIDE,
  ARRAYS
};

static ctm_context *context;
static ctm_context *plain;

/* Every array has the strides of the whole grid with one more cell along each axis. */
typedef struct problem {
  uint64_t seed;
  int64_t draws;
  int dimension;
  int64_t cells[3];
  int64_t strides[3];
  int64_t start[3];
  int64_t counts[3];
  ctm_stencil_boundary ends[3][2];
  uint8_t mask[ROOM];
  double whole[ARRAYS][ROOM];
  double own[ARRAYS][ROOM]; /* NaN where this rank must not read */
  ctm_stencil *serial;
  ctm_stencil *shared;
} problem;

static double draw(problem *self) {
  return fmod(1000.0 * fabs(ctm_random_at(self->seed, self->draws++)), 1.0);
}

static int pick(problem *self, int count) {
  return (int)(draw(self) * count);
}

static int64_t index_of(const problem *self, int64_t entry, int axis) {
  return entry / self->strides[axis] % (axis < 2 ? self->cells[axis] + 1 : ROOM);
}

/* Whether this rank has the cell, or gives the face of an axis. */
static bool holds(const problem *self, int64_t entry, int array) {
  bool inside = true;
  for (int axis = 0; axis < 3; axis++) {
    const int64_t index = index_of(self, entry, axis) - self->start[axis];
    const bool last = axis == array && self->start[axis] + self->counts[axis] == self->cells[axis];
    inside = inside && index >= 0 && index < self->counts[axis] + last;
  }
  return inside;
}

/* Uneven blocks, down to one cell thick, with the ranks in reverse and z fastest. */
static void cut(problem *self) {
  int parts[3] = {1, 1, 1};
  int rest = ctm_context_rank_count(context);
  for (int factor = 2; rest > 1; factor += rest % factor != 0)
    if (rest % factor == 0) {
      parts[pick(self, self->dimension)] *= factor;
      rest /= factor;
    }
  rest = ctm_context_rank_count(context) - 1 - ctm_context_rank(context);
  for (int axis = 2; axis >= 0; axis--) {
    self->cells[axis] = 0;
    for (int part = 0; part < parts[axis]; part++) {
      const int count = axis < self->dimension ? 1 + pick(self, 12 / parts[axis]) : 1;
      if (part == rest % parts[axis]) {
        self->start[axis] = self->cells[axis];
        self->counts[axis] = count;
      }
      self->cells[axis] += count;
    }
    rest /= parts[axis];
  }
  self->strides[0] = 1;
  self->strides[1] = self->cells[0] + 1;
  self->strides[2] = self->strides[1] * (self->cells[1] + 1);
}

static void invent(problem *self) {
  const double solid = pick(self, 3) == 0 ? 0.35 : 0.0;
  const double shut = pick(self, 4) == 0 ? 0.4 : 0.0;
  const double soft = (double[]){0.0, 0.0, 1e-3, 1e-16}[pick(self, 4)];
  for (int axis = 0; axis < self->dimension; axis++) {
    const int kind = pick(self, 6);
    for (int side = 0; side < 2; side++)
      self->ends[axis][side] = kind >= 4      ? CTM_STENCIL_PERIODIC
                               : kind == side ? CTM_STENCIL_PRESSURE
                                              : CTM_STENCIL_WALL;
  }
  for (int64_t e = 0; e < ROOM; e++) {
    self->mask[e] = draw(self) < solid;
    for (int axis = 0; axis < FACES; axis++)
      self->whole[axis][e] = draw(self) < shut ? 0.0 : pow(1e-3, draw(self));
    self->whole[DIAGONAL][e] = soft * draw(self);
    self->whole[HEAVY][e] = 900.0 + 200.0 * draw(self);
    self->whole[LIGHT][e] = 1.0 + draw(self);
    self->whole[SHARE][e] = draw(self);
    self->whole[REST][e] = 1.0 - self->whole[SHARE][e];
    self->whole[SIDE][e] = draw(self) - 0.5;
    for (int array = 0; array < ARRAYS; array++)
      self->own[array][e] =
          holds(self, e, array) && (array < FACES || !self->mask[e]) ? self->whole[array][e] : NAN;
  }
}

static void describe(const problem *self, ctm_stencil *stencil, const double arrays[][ROOM],
                     int64_t offset, bool mixed) {
  expect_ok(ctm_stencil_set_layout(stencil, CTM_STENCIL_CELLS, offset, self->strides));
  expect_ok(ctm_stencil_set_mask(stencil, self->mask));
  for (int axis = 0; axis < self->dimension; axis++) {
    expect_ok(ctm_stencil_set_layout(stencil, (ctm_stencil_array)axis, offset, self->strides));
    expect_ok(ctm_stencil_set_boundary(stencil, axis, self->ends[axis][0], self->ends[axis][1]));
  }
  const ctm_stencil_mixture mixture = {.size = sizeof mixture,
                                       .materials = 2,
                                       .spacing = {1.0, 0.8, 1.3},
                                       .time_step = 1.0,
                                       .density = (const double *[]){arrays[HEAVY], arrays[LIGHT]},
                                       .fraction = (const double *[]){arrays[SHARE], arrays[REST]},
                                       .velocity = {(const double *[]){arrays[0], arrays[0]}},
                                       .drag = (const double[]){0.0, 50.0, 50.0, 0.0}};
  expect_ok(mixed ? ctm_stencil_set_mixture(stencil, &mixture)
                  : ctm_stencil_set_coefficients(stencil, arrays[0], arrays[1], arrays[2],
                                                 arrays[DIAGONAL]));
  expect_ok(ctm_stencil_set_projection(stencil, 1));
  expect_ok(ctm_stencil_set_tolerances(stencil, 1e-10, 0.0));
}

static int64_t offset_of(const problem *self) {
  return self->start[0] + self->start[1] * self->strides[1] + self->start[2] * self->strides[2];
}

static void describe_both(const problem *self, bool mixed) {
  describe(self, self->serial, self->whole, 0, mixed);
  describe(self, self->shared, self->own, offset_of(self), mixed);
}

/* Both started as zeros. Outside the block nothing may be written. */
static void expect_alike(const problem *self, const double *own, const double *whole,
                         double tolerance) {
  const double scale = ctm_max_norm(ROOM, whole);
  for (int64_t e = 0; e < ROOM; e++)
    expect(holds(self, e, DIAGONAL) ? fabs(own[e] - whole[e]) <= tolerance * scale : own[e] == 0.0);
}

static ctm_stencil_statistics statistics_of(const ctm_stencil *stencil) {
  ctm_stencil_statistics statistics = {.size = sizeof statistics};
  expect_ok(ctm_stencil_get_statistics(stencil, &statistics));
  return statistics;
}

static void compare_operators(const problem *self) {
  double y[2][ROOM] = {{0.0}};
  double values[ROOM];
  expect_ok(ctm_stencil_apply(self->shared, self->own[SIDE], y[0]));
  expect_ok(ctm_stencil_apply(self->serial, self->whole[SIDE], y[1]));
  for (int64_t e = 0; e < ROOM; e++)
    values[e] = 3.0;
  for (int side = 0; side < 2 * self->dimension; side++)
    if (self->ends[side / 2][side % 2] == CTM_STENCIL_PRESSURE) {
      expect_ok(ctm_stencil_add_boundary_values(self->shared, side / 2, side % 2, values, y[0]));
      expect_ok(ctm_stencil_add_boundary_values(self->serial, side / 2, side % 2, values, y[1]));
    }
  expect_alike(self, y[0], y[1], 1e-14);
}

/* Returns the number of floating regions. */
static int64_t compare_solutions(const problem *self, ctm_stencil_method method) {
  double x[2][ROOM] = {{0.0}};
  expect_ok(ctm_stencil_set_method(self->shared, method));
  expect_ok(ctm_stencil_solve(self->shared, self->own[SIDE], NULL, x[0]));
  expect_ok(ctm_stencil_solve(self->serial, self->whole[SIDE], NULL, x[1]));
  expect_alike(self, x[0], x[1], 1e-6);
  const ctm_stencil_statistics shared = statistics_of(self->shared);
  const ctm_stencil_statistics serial = statistics_of(self->serial);
  expect(shared.floating_regions == serial.floating_regions);
  expect(fabs(shared.removed_norm - serial.removed_norm) <= 1e-13);
  expect(shared.iterations <= (method == CTM_STENCIL_DIRECT ? 4 : 90));
  return shared.floating_regions;
}

/* u·M v = v·M u */
static void check_symmetry(const problem *self) {
  double z[2][ROOM] = {{0.0}};
  double dots[3] = {0.0};
  expect_ok(ctm_stencil_precondition(self->shared, self->own[SIDE], z[0]));
  expect_ok(ctm_stencil_precondition(self->shared, self->own[SHARE], z[1]));
  for (int64_t e = 0; e < ROOM; e++) {
    dots[0] += z[0][e] * self->whole[SHARE][e];
    dots[1] += z[1][e] * self->whole[SIDE][e];
    dots[2] += z[0][e] * self->whole[SIDE][e] + z[1][e] * self->whole[SHARE][e];
  }
  expect_ok(ctm_context_reduce(context, CTM_REDUCE_SUM, 3, dots));
  expect(fabs(dots[0] - dots[1]) <= 1e-4 * dots[2]);
}

static void open_problem(problem *self, int seed) {
  memset(self, 0, sizeof *self);
  self->seed = (uint64_t)seed;
  self->dimension = 3 - seed % 3;
  cut(self);
  invent(self);
  expect_ok(ctm_stencil_create(plain, self->dimension, self->cells, &self->serial));
  expect_ok(ctm_stencil_create_block(context, self->dimension, self->cells, self->start,
                                     self->counts, &self->shared));
}

static void close_problem(problem *self) {
  ctm_stencil_destroy(self->shared);
  ctm_stencil_destroy(self->serial);
}

/* One stencil takes two problems in turn, with other boundaries, masks and methods. */
static void check_problems(problem *self, int first, int count) {
  int several = 0;
  for (int seed = first; seed < first + count; seed++) {
    open_problem(self, seed);
    for (int turn = 0; turn < 2; turn++) {
      describe_both(self, pick(self, 4) == 0);
      compare_operators(self);
      several += compare_solutions(self, (ctm_stencil_method)(pick(self, 4) == 0)) > 1;
      check_symmetry(self);
      invent(self);
    }
    close_problem(self);
  }
  expect(several > 0);
}

#define expect_same_failure(status, shared_call, serial_call)                                      \
  do {                                                                                             \
    expect((shared_call) == (status) && (serial_call) == (status));                                \
    expect(strcmp(ctm_context_message(context), ctm_context_message(plain)) == 0);                 \
  } while (0)

/* What is wrong in one rank's cell is refused by all in the serial words, and the team goes on. */
static void check_bad_cells(problem *self) {
  double x[ROOM] = {0.0};
  open_problem(self, 3);
  memset(self->mask, 0, sizeof self->mask);
  memset(self->ends, 0, sizeof self->ends);
  for (int64_t e = 0; e < ROOM; e++)
    for (int array = 0; array <= DIAGONAL; array++)
      self->whole[array][e] = array < FACES;
  memcpy(self->own, self->whole, sizeof self->own);
  describe_both(self, false);
  double *const *a = (double *[]){self->whole[0], self->whole[DIAGONAL], self->whole[SIDE]};
  const int64_t last = self->cells[0] - 1 + (self->cells[1] - 1) * self->strides[1] +
                       (self->cells[2] - 1) * self->strides[2];
  a[1][last] = -1.0;
  expect_same_failure(CTM_ERROR_ARGUMENT,
                      ctm_stencil_set_coefficients(self->shared, a[0], a[0], a[0], a[1]),
                      ctm_stencil_set_coefficients(self->serial, a[0], a[0], a[0], a[1]));
  a[2][last] = NAN;
  expect_same_failure(CTM_ERROR_NOT_FINITE, ctm_stencil_solve(self->shared, a[2], NULL, x),
                      ctm_stencil_solve(self->serial, a[2], NULL, x));
  a[2][last] = self->own[SIDE][last];
  expect(compare_solutions(self, CTM_STENCIL_MULTIGRID) == 1);
  expect_ok(ctm_stencil_set_projection(self->shared, 0));
  expect(ctm_stencil_solve(self->shared, a[0], NULL, x) == CTM_ERROR_INCONSISTENT);
  expect_message("the right side is incompatible");
  expect_ok(ctm_stencil_set_projection(self->shared, 1));
  expect_ok(ctm_stencil_set_tolerances(self->shared, 0.0, 0.0));
  expect(ctm_stencil_solve(self->shared, a[2], NULL, x) == CTM_ERROR_NOT_CONVERGED);
  expect(statistics_of(self->shared).relative_residual < 1e-13);
  ctm_matrix *matrix = NULL;
  expect(ctm_stencil_create_matrix(self->shared, &matrix) ==
         (ctm_context_rank_count(context) > 1 ? CTM_ERROR_ARGUMENT : CTM_OK));
  ctm_matrix_destroy(matrix);
  close_problem(self);
}

static void check_bad_blocks(void) {
  const int64_t rank = ctm_context_rank(context);
  const int64_t cells[2] = {2 * (int64_t)ctm_context_rank_count(context), 3};
  const struct {
    int64_t start[2];
    int64_t counts[2];
    const char *words;
  } bad[] = {{{0, 0}, {cells[0], 3}, "have the same block"},
             {{2 * rank, 0}, {rank == 0 ? 3 : 2, 3}, "overlap in part"},
             {{2 * rank, 0}, {rank == 1 ? 1 : 2, 3}, "cover"},
             {{2 * rank, 0}, {2, rank == 1 ? 4 : 3}, "the block of rank 1"}};
  ctm_stencil *stencil = NULL;
  for (size_t k = 0; k < sizeof bad / sizeof *bad; k++) {
    expect(ctm_stencil_create_block(context, 2, cells, bad[k].start, bad[k].counts, &stencil) ==
           CTM_ERROR_ARGUMENT);
    expect_message(bad[k].words);
  }
  expect(ctm_stencil_create(context, 1, (int64_t[]){1}, &stencil) == CTM_ERROR_ARGUMENT);
  expect_message("fewer ranks");
  int64_t start[2];
  int64_t counts[2];
  expect_ok(ctm_stencil_create(context, 2, (int64_t[]){1, cells[0] + 1}, &stencil));
  expect_ok(ctm_stencil_get_block(stencil, start, counts));
  expect(start[1] == 2 * rank + (rank > 0) && counts[1] == 2 + (rank == 0) && counts[0] == 1);
  ctm_stencil_destroy(stencil);
}

/* The arguments are the first seed and the number of them. */
int main(int argc, char **argv) {
  static problem self;
  expect(argc == 3);
  expect_ok(ctm_petsc_initialize(CTM_PETSC_WORLD));
  expect_ok(ctm_petsc_create_context(CTM_PETSC_WORLD, &context));
  expect_ok(ctm_context_create(&plain));
  check_problems(&self, (int)strtol(argv[1], NULL, 10), (int)strtol(argv[2], NULL, 10));
  check_bad_cells(&self);
  if (ctm_context_rank_count(context) > 1)
    check_bad_blocks();
  ctm_context_destroy(plain);
  ctm_context_destroy(context);
  return ctm_petsc_finalize() != CTM_OK;
}
