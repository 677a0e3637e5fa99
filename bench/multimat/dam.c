/* The speed of the multi-material step on a dam break, as Markdown tables: the cost of a cell as
 * the grid grows, and the gain of implicit steps over explicit acoustic ones. */
#include <continuum/multimat.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* Every grid takes steps that a front at 5 m/s would limit it to. */
#define FRONT_SPEED 5.0
#define COMPARED_TIME 0.05

enum {
  WARM_UP_STEPS = 2,
  TIMED_STEPS = 6
};

static ctm_context *context;

static void check(ctm_status status) {
  if (status == CTM_OK)
    return;
  fprintf(stderr, "%s\n", ctm_context_message(context));
  exit(1);
}

static ctm_multimat *create_dam(int dimension, int64_t n) {
  const ctm_grid grid = {sizeof grid, dimension, {n, n, n}, {1.0, 1.0, 1.0}, {0.0}};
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
  check(ctm_multimat_set_step_limits(flow, step, step, 1.0));
  return flow;
}

static ctm_multimat_statistics take_steps(ctm_multimat *flow, int steps, double until) {
  ctm_multimat_statistics statistics = {.size = sizeof statistics};
  for (int step = 0; step < steps && ctm_multimat_time(flow) < until; step++)
    check(ctm_multimat_step(flow, until));
  check(ctm_multimat_get_statistics(flow, &statistics));
  return statistics;
}

/* Prints a row, and returns the seconds a cell and step. */
static double time_grid(int64_t n, double smallest_cost) {
  ctm_multimat *flow = create_dam(3, n);
  const ctm_multimat_statistics start = take_steps(flow, WARM_UP_STEPS, INFINITY);
  const ctm_multimat_statistics end = take_steps(flow, TIMED_STEPS, INFINITY);
  ctm_multimat_destroy(flow);
  const double seconds = end.seconds - start.seconds;
  const double cost = seconds / (double)(TIMED_STEPS * n * n * n);
  printf("| %d³ | %d | %.2f million | %.0f%% | %.1f | %.2f |\n", (int)n,
         ctm_context_threads(context), 1e-6 / cost,
         100.0 * (end.solver_seconds - start.solver_seconds) / seconds,
         (double)(end.iterations - start.iterations) / TIMED_STEPS,
         isnan(smallest_cost) ? 1.0 : cost / smallest_cost);
  return cost;
}

static void compare_methods(int64_t n) {
  double seconds[2];
  for (int method = 0; method < 2; method++) {
    ctm_multimat *flow = create_dam(2, n);
    ctm_multimat_budget budget = {.size = sizeof budget};
    check(ctm_multimat_set_method(flow, (ctm_multimat_method)method, 2));
    const ctm_multimat_statistics statistics = take_steps(flow, INT32_MAX, COMPARED_TIME);
    check(ctm_multimat_get_budget(flow, 1, &budget));
    ctm_multimat_destroy(flow);
    seconds[method] = statistics.seconds;
    printf("| %s | %d | %.3g s | %.0f | %.4g J/m |\n", method == 0 ? "implicit" : "explicit",
           (int)statistics.steps, seconds[method], seconds[method] / seconds[0],
           budget.kinetic_energy);
  }
}

int main(void) {
  check(ctm_context_create(&context));
  printf("| Cells | Threads | Cell updates a second | Pressure solve | Iterations a step | Cost a "
         "cell |\n|---|---|---|---|---|---|\n");
  for (int threads = 1; threads <= 2; threads++) {
    check(ctm_context_set_threads(context, threads));
    const double smallest_cost = time_grid(48, NAN);
    for (int64_t n = 64; n <= 128; n += 32)
      time_grid(n, smallest_cost);
  }
  check(ctm_context_set_threads(context, 1));
  printf("\n| Method, 48² to %g s | Steps | Time | Ratio | Water's kinetic energy |\n"
         "|---|---|---|---|---|\n",
         COMPARED_TIME);
  compare_methods(48);
  ctm_context_destroy(context);
  return 0;
}
