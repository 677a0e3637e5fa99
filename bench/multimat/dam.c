/* dam step|implicit|explicit CELLS: a dam break of water and air. It times an early step in 3D, or
 * a 2D run by implicit or by explicit acoustic steps. With ON_RANKS it runs under mpirun. */
#include "measure.h"

#include <continuum/multimat.h>
#include <continuum/petsc.h>

#include <math.h>
#include <string.h>

/* Every grid takes steps that a front at 5 m/s would limit it to. */
#define FRONT_SPEED 5.0
#define COMPARED_TIME 0.05

enum {
  WARM_UP_STEPS = 2,
  TIMED_STEPS = 6
};

static ctm_context *context;

static void check(ctm_status status) {
  must(context, status);
}

static ctm_multimat *create_dam(int dimension, int64_t n) {
  const ctm_grid grid = {sizeof grid, dimension, {n, n, n}, {1.0, 1.0, 1.0}, {0.0}, {0}, {0}};
  const ctm_thomsen_hartka water = ctm_thomsen_hartka_water();
  ctm_eos *laws[2] = {NULL};
  ctm_multimat *flow = NULL;
  check(ctm_eos_create_ideal_gas(context, 1.4, 716.0, &laws[0]));
  check(ctm_eos_create_thomsen_hartka(context, &water, &laws[1]));
  check(ctm_multimat_create(context, &grid, 2, laws, &flow));
  for (int m = 0; m < 2; m++) {
    const ctm_multimat_region region = {.size = sizeof region,
                                        .shape = CTM_MULTIMAT_BOX,
                                        .high = {m == 0 ? 1.0 : 0.2, 1.0, 1.0},
                                        .material = m,
                                        .temperature = 300.0,
                                        .pressure = 101325.0};
    check(ctm_multimat_fill(flow, &region));
    ctm_eos_destroy(laws[m]);
  }
  double gravity[3] = {0.0};
  gravity[dimension - 1] = -9.81;
  const double step = 0.3 / (FRONT_SPEED * (double)n);
  check(ctm_multimat_set_gravity(flow, gravity));
  check(ctm_multimat_set_exchange(flow, 0, 1, 1e10, 1e10));
  check(ctm_multimat_set_step_rule(flow, CTM_MULTIMAT_AGGRESSIVE, 0.3, 0.0));
  check(ctm_multimat_set_step_growth(flow, step, 1.0));
  check(ctm_multimat_set_max_step(flow, step));
  return flow;
}

static ctm_multimat_statistics take_steps(ctm_multimat *flow, int steps, double until) {
  ctm_multimat_statistics statistics = {.size = sizeof statistics};
  for (int step = 0; step < steps && ctm_multimat_time(flow) < until; step++)
    check(ctm_multimat_step(flow, until));
  check(ctm_multimat_get_statistics(flow, &statistics));
  return statistics;
}

static void time_step(int64_t n) {
  ctm_multimat *flow = create_dam(3, n);
  const ctm_multimat_statistics start = take_steps(flow, WARM_UP_STEPS, INFINITY);
  const ctm_multimat_statistics end = take_steps(flow, TIMED_STEPS, INFINITY);
  ctm_multimat_budget budget = {.size = sizeof budget};
  check(ctm_multimat_get_budget(flow, 1, &budget));
  ctm_multimat_destroy(flow);
  if (ctm_context_rank(context) > 0)
    return;
  const double seconds = end.seconds - start.seconds;
  report("kinetic_energy", budget.kinetic_energy);
  report("seconds", seconds / TIMED_STEPS);
  report("pressure_share", (end.solver_seconds - start.solver_seconds) / seconds);
  report("iterations", (double)(end.iterations - start.iterations) / TIMED_STEPS);
}

static void time_run(int64_t n, ctm_multimat_method method) {
  ctm_multimat *flow = create_dam(2, n);
  ctm_multimat_budget budget = {.size = sizeof budget};
  check(ctm_multimat_set_method(flow, method, 2));
  const ctm_multimat_statistics statistics = take_steps(flow, INT32_MAX, COMPARED_TIME);
  check(ctm_multimat_get_budget(flow, 1, &budget));
  ctm_multimat_destroy(flow);
  report("seconds", statistics.seconds);
  report("steps", (double)statistics.steps);
  report("kinetic_energy", budget.kinetic_energy);
}

int main(int argc, char **argv) {
  if (argc != 3)
    give_up("usage: dam step|implicit|explicit CELLS");
#ifdef ON_RANKS
  check(ctm_petsc_initialize(CTM_PETSC_WORLD));
  check(ctm_petsc_create_context(CTM_PETSC_WORLD, &context));
#else
  context = new_context();
#endif
  const int64_t n = strtol(argv[2], NULL, 10);
  if (strcmp(argv[1], "step") == 0)
    time_step(n);
  else
    time_run(n, strcmp(argv[1], "explicit") == 0 ? CTM_MULTIMAT_EXPLICIT : CTM_MULTIMAT_IMPLICIT);
  ctm_context_destroy(context);
#ifdef ON_RANKS
  check(ctm_petsc_finalize());
#endif
  return 0;
}
