/* compare source|cholmod|lu CELLS: creep of a random cube in compression to a strain of 0.1.
 *
 * source   The default against R3iCe's fixed points with one inner pass, as it advises, and new
 *          UMFPACK factors at each. They get the tightest tolerance, in steps of 4, at which they
 *          are still less accurate than the default. The error is the root mean square distance of
 *          the last axes from those of a converged run with the same steps.
 * cholmod  Newton's method, with CHOLMOD after eliminating the pressure.
 * lu       The same with LU. */
#include "measure.h"

#include <continuum/polycrystal.h>

#include <math.h>
#include <string.h>

static const double STRAIN = 0.1;
static const double DEFAULT_TOLERANCE = 1e-3;

typedef struct method {
  ctm_polycrystal_algorithm algorithm;
  ctm_solver_kind factors;
  double tolerance;
} method;

typedef struct outcome {
  double seconds;
  double error;
  double alignment; /* the mean square of the axes' last component */
  int64_t factorizations;
} outcome;

static ctm_polycrystal *creep(ctm_context *context, int64_t cells, method how) {
  const ctm_polycrystal_sample sample = {
      .size = sizeof sample, .dimension = 3, .cells = {cells, cells, cells}, .seed = 1};
  ctm_polycrystal *ice = NULL;
  must(context, ctm_polycrystal_create(context, &sample, NULL, &ice));
  must(context, ctm_polycrystal_set_algorithm(ice, how.algorithm, how.factors));
  must(context, ctm_polycrystal_set_tolerance(ice, how.tolerance));
  while (ctm_polycrystal_strain(ice) < STRAIN)
    must(context, ctm_polycrystal_step(ice, STRAIN));
  return ice;
}

static double distance(const ctm_fabric *fabric, const ctm_fabric *reference) {
  const int64_t grains = ctm_fabric_grain_count(fabric);
  double sum = 0.0;
  for (int64_t i = 0; i < 3 * grains; i++)
    sum += pow(ctm_fabric_axes(fabric)[i] - ctm_fabric_axes(reference)[i], 2.0);
  return sqrt(sum / (double)grains);
}

static outcome measure(ctm_context *context, int64_t cells, method how,
                       const ctm_fabric *reference) {
  const double start = wall_seconds();
  ctm_polycrystal *ice = creep(context, cells, how);
  outcome result = {.seconds = wall_seconds() - start};
  result.error = reference != NULL ? distance(ctm_polycrystal_fabric(ice), reference) : NAN;
  const ctm_fabric *fabric = ctm_polycrystal_fabric(ice);
  for (int64_t k = 0; k < ctm_fabric_grain_count(fabric); k++)
    result.alignment +=
        pow(ctm_fabric_axes(fabric)[3 * k + 2], 2.0) / (double)ctm_fabric_grain_count(fabric);
  for (int64_t k = 0; k < ctm_polycrystal_record_count(ice); k++) {
    ctm_polycrystal_record record = {.size = sizeof record};
    must(context, ctm_polycrystal_get_record(ice, k, &record));
    result.factorizations += record.factorizations;
  }
  ctm_polycrystal_destroy(ice);
  return result;
}

/* The passes do not depend on the direct solver, so the faster LU serves to find the tolerance. */
static void compare_with_source(ctm_context *context, int64_t cells) {
  method ours = {CTM_POLYCRYSTAL_NEWTON, CTM_SOLVER_CHOLMOD, 1e-8};
  ctm_polycrystal *converged = creep(context, cells, ours);
  const ctm_fabric *reference = ctm_polycrystal_fabric(converged);
  ours.tolerance = DEFAULT_TOLERANCE;
  const outcome fast = measure(context, cells, ours, reference);
  method source = {CTM_POLYCRYSTAL_SINGLE_PASS, CTM_SOLVER_LU, DEFAULT_TOLERANCE};
  outcome kept = measure(context, cells, source, reference);
  for (method tighter = source;; source = tighter) {
    tighter.tolerance /= 4.0;
    const outcome trial = measure(context, cells, tighter, reference);
    if (trial.error <= fast.error)
      break;
    kept = trial;
  }
  report("seconds", fast.seconds);
  report("error", fast.error);
  report("factorizations", (double)fast.factorizations);
  report("passes_tolerance", source.tolerance);
  report("passes_error", kept.error);
  report("passes_factorizations", (double)kept.factorizations);
  report("lu_seconds", kept.seconds);
  source.factors = CTM_SOLVER_UMFPACK;
  report("umfpack_seconds", measure(context, cells, source, reference).seconds);
  ctm_polycrystal_destroy(converged);
}

int main(int argc, char **argv) {
  if (argc != 3)
    give_up("usage: compare source|cholmod|lu CELLS");
  ctm_context *context = new_context();
  const int64_t cells = strtoll(argv[2], NULL, 10);
  if (strcmp(argv[1], "source") == 0) {
    compare_with_source(context, cells);
  } else {
    const method how = {CTM_POLYCRYSTAL_NEWTON,
                        strcmp(argv[1], "lu") == 0 ? CTM_SOLVER_LU : CTM_SOLVER_CHOLMOD,
                        DEFAULT_TOLERANCE};
    const outcome result = measure(context, cells, how, NULL);
    report("seconds", result.seconds);
    report("alignment", result.alignment);
    report("factorizations", (double)result.factorizations);
  }
  ctm_context_destroy(context);
  return 0;
}
