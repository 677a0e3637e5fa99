/* compare source|factors CELLS: creep of a random cube in compression to a strain of 0.1, as a
 * Markdown table.
 *
 * source   The default against R3iCe's fixed points with one inner pass, as it advises, and new
 *          UMFPACK factors at each. They get the tightest tolerance, in steps of 4, at which they
 *          are still less accurate than the default. The error is the root mean square distance of
 *          the last axes from those of a converged run with the same steps.
 * factors  Newton's method with CHOLMOD after eliminating the pressure, and with LU. */
#include <continuum/polycrystal.h>

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static const double STRAIN = 0.1;
static const double DEFAULT_TOLERANCE = 1e-3;

typedef struct method {
  const char *name;
  ctm_polycrystal_algorithm algorithm;
  ctm_solver_kind factors;
  double tolerance;
} method;

typedef struct outcome {
  double seconds;
  double error;
  int64_t solves;
  int64_t factorizations;
} outcome;

static void require(const ctm_context *context, ctm_status status) {
  if (status == CTM_OK)
    return;
  fprintf(stderr, "%s\n", ctm_context_message(context));
  exit(1);
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static ctm_polycrystal *creep(ctm_context *context, int64_t cells, method how) {
  const ctm_polycrystal_sample sample = {
      .size = sizeof sample, .dimension = 3, .cells = {cells, cells, cells}, .seed = 1};
  ctm_polycrystal *ice = NULL;
  require(context, ctm_polycrystal_create(context, &sample, NULL, &ice));
  require(context, ctm_polycrystal_set_algorithm(ice, how.algorithm, how.factors));
  require(context, ctm_polycrystal_set_tolerance(ice, how.tolerance));
  while (ctm_polycrystal_strain(ice) < STRAIN)
    require(context, ctm_polycrystal_step(ice, STRAIN));
  return ice;
}

static double distance(const ctm_fabric *fabric, const ctm_fabric *reference) {
  const int64_t grains = ctm_fabric_grains(fabric);
  double sum = 0.0;
  for (int64_t i = 0; i < 3 * grains; i++)
    sum += pow(ctm_fabric_axes(fabric)[i] - ctm_fabric_axes(reference)[i], 2.0);
  return sqrt(sum / (double)grains);
}

static outcome measure(ctm_context *context, int64_t cells, method how,
                       const ctm_fabric *reference) {
  const double start = now();
  ctm_polycrystal *ice = creep(context, cells, how);
  outcome result = {.seconds = now() - start};
  result.error = reference != NULL ? distance(ctm_polycrystal_fabric(ice), reference) : NAN;
  for (int64_t k = 0; k < ctm_polycrystal_record_count(ice); k++) {
    ctm_polycrystal_record record = {.size = sizeof record};
    require(context, ctm_polycrystal_get_record(ice, k, &record));
    result.solves += record.linear_iterations;
    result.factorizations += record.factorizations;
  }
  ctm_polycrystal_destroy(ice);
  return result;
}

static void print_accuracy(method how, outcome result, double fastest) {
  printf("| %s | %.2g | %.1e | %" PRId64 " | %.2f | %.1f |\n", how.name, how.tolerance,
         result.error, result.factorizations, result.seconds, result.seconds / fastest);
}

/* The passes do not depend on the direct solver, so the faster LU serves to find the tolerance. */
static void compare_with_source(ctm_context *context, int64_t cells) {
  require(context, ctm_context_set_threads(context, 1));
  method ours = {"default", CTM_POLYCRYSTAL_NEWTON, CTM_SOLVER_CHOLMOD, 1e-8};
  ctm_polycrystal *converged = creep(context, cells, ours);
  const ctm_fabric *reference = ctm_polycrystal_fabric(converged);
  ours.tolerance = DEFAULT_TOLERANCE;
  const outcome fast = measure(context, cells, ours, reference);
  method source = {"fixed points, LU", CTM_POLYCRYSTAL_SINGLE_PASS, CTM_SOLVER_LU,
                   DEFAULT_TOLERANCE};
  outcome kept = measure(context, cells, source, reference);
  for (method tighter = source;; source = tighter) {
    tighter.tolerance /= 4.0;
    const outcome trial = measure(context, cells, tighter, reference);
    if (trial.error <= fast.error)
      break;
    kept = trial;
  }
  printf("| %" PRId64 "³ cells | Tolerance | Error | Factorizations | Seconds | Ratio |\n"
         "|---|---|---|---|---|---|\n",
         cells);
  print_accuracy(ours, fast, fast.seconds);
  print_accuracy(source, kept, fast.seconds);
  source.name = "fixed points, UMFPACK";
  source.factors = CTM_SOLVER_UMFPACK;
  print_accuracy(source, measure(context, cells, source, reference), fast.seconds);
  ctm_polycrystal_destroy(converged);
}

static void compare_factors(ctm_context *context, int64_t cells) {
  const method methods[] = {
      {"CHOLMOD", CTM_POLYCRYSTAL_NEWTON, CTM_SOLVER_CHOLMOD, DEFAULT_TOLERANCE},
      {"LU", CTM_POLYCRYSTAL_NEWTON, CTM_SOLVER_LU, DEFAULT_TOLERANCE}};
  printf("| %" PRId64 "³ cells | Threads | Factorizations | Solves with them | Seconds |\n"
         "|---|---|---|---|---|\n",
         cells);
  for (int threads = 1; threads <= 2; threads++)
    for (int k = 0; k < 2; k++) {
      require(context, ctm_context_set_threads(context, threads));
      const outcome result = measure(context, cells, methods[k], NULL);
      printf("| %s | %d | %" PRId64 " | %" PRId64 " | %.2f |\n", methods[k].name, threads,
             result.factorizations, result.solves, result.seconds);
    }
}

int main(int argc, char **argv) {
  ctm_context *context = NULL;
  if (argc != 3 || ctm_context_create(&context) != CTM_OK) {
    fprintf(stderr, "usage: compare source|factors CELLS\n");
    return 2;
  }
  const int64_t cells = strtoll(argv[2], NULL, 10);
  if (strcmp(argv[1], "source") == 0)
    compare_with_source(context, cells);
  else
    compare_factors(context, cells);
  printf("\n");
  ctm_context_destroy(context);
  return 0;
}
