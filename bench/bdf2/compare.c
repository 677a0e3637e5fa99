/* Time at equal error. Each solver sweeps its tolerance; a straight line through the logarithms of
 * the runs near a target error then gives its cost there, whatever luck single runs had. */
#include "bdf2/solvers.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum {
  POINTS = 500, /* of the Brusselator's grid */
  RUNS = 60,
  REPEATS = 5,
  COSTS = 3 /* seconds, steps, evaluations */
};

static const double targets[] = {1e-3, 1e-5};

typedef struct sweep {
  int count;
  double errors[RUNS];
  double costs[RUNS][COSTS];
} sweep;

/* The Brusselator with diffusion 1/50 on the unit line; u and v alternate. */
static void brusselator_rate(const double *y, double *f) {
  static const double wall[] = {1.0, 3.0};
  const double diffusion = 0.02 * (POINTS + 1) * (POINTS + 1);
  for (int i = 0; i < 2 * POINTS; i += 2) {
    const double *left = i > 0 ? y + i - 2 : wall;
    const double *right = i < 2 * POINTS - 2 ? y + i + 2 : wall;
    const double reaction = y[i] * y[i] * y[i + 1];
    f[i] = 1.0 + reaction - 4.0 * y[i] + diffusion * (left[0] - 2.0 * y[i] + right[0]);
    f[i + 1] = 3.0 * y[i] - reaction + diffusion * (left[1] - 2.0 * y[i + 1] + right[1]);
  }
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static _Noreturn void fail(const task *job, const char *what) {
  fprintf(stderr, "%s: %s\n", job->problem.name, what);
  exit(1);
}

/* Four tolerances a decade, until the error is well below the last target. Times are the best of
 * several. */
static sweep run_sweep(solver *run, task *job) {
  static double y[2 * POINTS];
  sweep runs = {0};
  for (double error = 1.0; error > 0.1 * targets[1] && runs.count < RUNS; runs.count++) {
    double *costs = runs.costs[runs.count];
    work done = {0};
    costs[0] = INFINITY;
    for (int k = 0; k < REPEATS; k++) {
      const double start = now();
      if (!run(job, 1e-2 * pow(10.0, -0.25 * runs.count), y, &done))
        fail(job, "a run failed");
      costs[0] = fmin(costs[0], now() - start);
    }
    costs[1] = done.steps;
    costs[2] = done.evaluations;
    error = stiff_error(&job->problem, y);
    runs.errors[runs.count] = error;
  }
  return runs;
}

/* Least squares over the runs whose error is within ten times the target, either way. */
static double cost_at(const task *job, const sweep *runs, double target, int cost) {
  double moments[3] = {0};
  double sums[2] = {0};
  for (int k = 0; k < runs->count; k++) {
    const double x = log10(runs->errors[k] / target);
    if (!(fabs(x) <= 1.0))
      continue;
    for (int power = 0; power < 3; power++)
      moments[power] += pow(x, power);
    sums[0] += log(runs->costs[k][cost]);
    sums[1] += x * log(runs->costs[k][cost]);
  }
  if (moments[0] < 4.0)
    fail(job, "too few runs came near a target error");
  return exp((moments[2] * sums[0] - moments[1] * sums[1]) /
             (moments[2] * moments[0] - moments[1] * moments[1]));
}

/* Prints a row for each target, and returns the largest ratio of times. */
static double compare(task *job) {
  const sweep ours = run_sweep(run_continuum, job);
  const sweep theirs = run_sweep(run_cvode, job);
  double worst = 0.0;
  for (size_t k = 0; k < sizeof targets / sizeof *targets; k++) {
    double ratios[COSTS];
    for (int cost = 0; cost < COSTS; cost++)
      ratios[cost] =
          cost_at(job, &ours, targets[k], cost) / cost_at(job, &theirs, targets[k], cost);
    printf("%-12s %5d %7.0e %9.3f %9.3f %6.2f %6.2f %12.2f\n", job->problem.name, job->problem.size,
           targets[k], 1e3 * cost_at(job, &ours, targets[k], 0),
           1e3 * cost_at(job, &theirs, targets[k], 0), ratios[0], ratios[1], ratios[2]);
    worst = fmax(worst, ratios[0]);
  }
  return worst;
}

int main(void) {
  puts("BDF2 against CVODE held to order 2. The last three columns are ours over CVODE's.");
  puts("problem       size   error   ours ms  CVODE ms   time  steps  evaluations");
  double worst = 0.0;
  for (size_t k = 0; k < sizeof stiff_problems / sizeof *stiff_problems; k++)
    worst = fmax(worst, compare(&(task){.problem = stiff_problems[k]}));
  static double start[2 * POINTS];
  static double final[2 * POINTS];
  for (int i = 0; i < POINTS; i++) {
    start[2 * i] = 1.0 + sin(2.0 * M_PI * (i + 1) / (POINTS + 1));
    start[2 * i + 1] = 3.0;
  }
  task banded = {{"Brusselator", 2 * POINTS, brusselator_rate, NULL, 10.0, 1.0, start, final}, 2};
  if (!run_cvode_freely(&banded, 1e-12, final, &(work){0}))
    fail(&banded, "the reference run failed");
  worst = fmax(worst, compare(&banded));
  printf("The largest ratio of times is %.2f; the target is at most 1.\n", worst);
  return worst > 1.0;
}
