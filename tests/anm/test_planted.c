/* Seeded problems with folds, pitchforks and transcritical points at known places.
 *
 * In hidden coordinates y the branch is p = f(y_0), with two folds, and y_i = 0. Each further
 * equation g_i(y_0) y_i + a y_i² - y_i³ has a branch point at every zero of g_i. The solver sees
 * only a random mixture of the equations, in coordinates that are mixed and bent. */
#include "support/equations.h"
#include "support/matrices.h"

#include "core/vector.h"

enum {
  SIZE = 5,
  BRANCH_POINTS = SIZE,
  SEEDS = 200
};

static const double START = -2.5;

typedef struct plant {
  uint64_t random;
  double folds[2];
  double zeros[BRANCH_POINTS]; /* the last equation has two */
  double unmix[SIZE][SIZE];    /* from the solver's unknowns to the bent coordinates */
  double start[SIZE];          /* in those */
} plant;

static double parameter_at(const plant *self, double y) {
  const double a = self->folds[0];
  const double b = self->folds[1];
  return y * (y * y / 3.0 - 0.5 * (a + b) * y + a * b);
}

/* Seven places, no two closer than 1e-3, of which two pairs are just that far apart. */
static void choose_places(plant *self) {
  double places[2 + BRANCH_POINTS];
  for (int k = 0; k < COUNT(places); k++)
    places[k] = -0.9 + 0.3 * k + 0.12 * ctm_random(&self->random);
  const int first = (int)(1.5 * (ctm_random(&self->random) + 1.0));
  places[first + 1] = places[first] + 1e-3;
  places[first + 4] = places[first + 3] + 1e-3;
  for (int k = COUNT(places) - 1; k > 0; k--) {
    const int other = (int)(0.5 * (ctm_random(&self->random) + 1.0) * (k + 1));
    const double kept = places[k];
    places[k] = places[other];
    places[other] = kept;
  }
  ctm_copy(2, places, self->folds);
  ctm_copy(BRANCH_POINTS, places + 2, self->zeros);
}

static ctm_term *mixed(plant *self, ctm_term *term, double entries[SIZE][SIZE]) {
  triplets list = triplets_make(SIZE * SIZE);
  for (int k = 0; k < SIZE * SIZE; k++) {
    entries[k / SIZE][k % SIZE] = (k / SIZE == k % SIZE) + 0.22 * ctm_random(&self->random);
    triplets_add(&list, k / SIZE, k % SIZE, entries[k / SIZE][k % SIZE]);
  }
  ctm_matrix *matrix = triplets_matrix(&list, SIZE, SIZE);
  ctm_term *result = ctm_map(matrix, term);
  ctm_matrix_destroy(matrix);
  return result;
}

static ctm_term *planted_residual(plant *self, const equations *system) {
  ctm_term *bent = mixed(self, system->u, self->unmix);
  ctm_term *y0 = ctm_slice(bent, 0, 1);
  const double sum = self->folds[0] + self->folds[1];
  ctm_term *f = ctm_mul(y0, ctm_shift(ctm_mul(y0, ctm_shift(ctm_scale(1.0 / 3.0, y0), -0.5 * sum)),
                                      self->folds[0] * self->folds[1]));
  ctm_term *residual = ctm_sub(system->p, f);
  for (int i = 1; i < SIZE; i++) {
    const double phase = ctm_random(&self->random);
    ctm_term *wave = ctm_sin(ctm_shift(ctm_scale(i, y0), phase));
    ctm_term *y = ctm_sub(ctm_slice(bent, i, 1), ctm_scale(0.2, wave));
    ctm_term *g =
        ctm_scale(ctm_random(&self->random) < 0.0 ? -1.0 : 1.0, ctm_shift(y0, -self->zeros[i - 1]));
    if (i == SIZE - 1)
      g = ctm_mul(g, ctm_shift(y0, -self->zeros[i]));
    const double quadratic = ctm_random(&self->random) < 0.0 ? 0.0 : 1.0;
    residual = ctm_join(
        residual, ctm_mul(y, ctm_add(g, ctm_mul(y, ctm_scale(-1.0, ctm_shift(y, -quadratic))))));
    self->start[i] = 0.2 * sin(i * START + phase);
  }
  double entries[SIZE][SIZE];
  return mixed(self, residual, entries);
}

/* The solver's unknowns at the start of the branch. */
static void find_start(const plant *self, double *u) {
  triplets list = triplets_make(SIZE * SIZE);
  for (int k = 0; k < SIZE * SIZE; k++)
    triplets_add(&list, k / SIZE, k % SIZE, self->unmix[k / SIZE][k % SIZE]);
  ctm_matrix *matrix = triplets_matrix(&list, SIZE, SIZE);
  ctm_solver *solver = NULL;
  assert_ok(ctm_solver_create(context, CTM_SOLVER_LU, &solver));
  assert_ok(ctm_solver_factor(solver, matrix));
  assert_ok(ctm_solver_solve(solver, CTM_PLAIN, 1, self->start, u));
  ctm_solver_destroy(solver);
  ctm_matrix_destroy(matrix);
}

static int count_near(const plant *self, const ctm_anm *anm, ctm_anm_point_type type,
                      double place) {
  int count = 0;
  for (int64_t k = 0; k < ctm_anm_point_count(anm); k++) {
    const ctm_anm_point point = point_of(anm, k);
    count += point.type == type &&
             fabs(ctm_dot(SIZE, self->unmix[0], point.state) - place) < 1e-8 &&
             fabs(point.parameter - parameter_at(self, place)) < 1e-8;
  }
  return count;
}

static bool finds_all(uint64_t seed) {
  plant self = {.random = seed, .start = {START}};
  choose_places(&self);
  equations system = equations_open(SIZE, parameter_at(&self, START));
  equations_give(&system, planted_residual(&self, &system));
  double u[SIZE];
  find_start(&self, u);
  /* Mixing the equations puts Hopf points anywhere, so the series must find everything alone. */
  assert_ok(ctm_anm_set_stability(system.anm, 0, 0.0));
  assert_ok(ctm_anm_set_pade(system.anm, (int)(seed % 2)));
  assert_ok(
      ctm_anm_set_range(system.anm, parameter_at(&self, 2.0 * START), parameter_at(&self, -START)));
  assert_ok(ctm_anm_start(system.anm, u, 1));
  const ctm_status status = ctm_anm_run(system.anm, 1000);
  int found = 0;
  for (int k = 0; k < 2; k++)
    found += count_near(&self, system.anm, CTM_POINT_FOLD, self.folds[k]) == 1;
  for (int k = 0; k < BRANCH_POINTS; k++)
    found += count_near(&self, system.anm, CTM_POINT_BRANCH, self.zeros[k]) == 1;
  const int64_t reported = ctm_anm_point_count(system.anm);
  const bool right = status == CTM_OK && found == 2 + BRANCH_POINTS && reported == found;
  if (!right)
    print_error("seed %d: %d planted points among %d; %s\n", (int)seed, found, (int)reported,
                status == CTM_OK ? "" : ctm_context_message(context));
  equations_close(&system);
  return right;
}

TEST(every_planted_point_is_found_and_none_is_invented) {
  int wrong = 0;
  for (uint64_t seed = 0; seed < SEEDS; seed++)
    wrong += !finds_all(seed);
  assert_int_equal(wrong, 0);
}

int main(void) {
  const struct CMUnitTest tests[] = {SLOW_CASE(every_planted_point_is_found_and_none_is_invented)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
