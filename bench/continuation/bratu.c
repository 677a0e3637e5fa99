/* Follows the same curve by series and by Newton's method, and measures how far each is from it.
 * The argument is the number of points along a side, 500 by default. */
#include "continuation/bratu.h"

#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>

void must(const bratu *self, ctm_status status) {
  if (status == CTM_OK)
    return;
  fprintf(stderr, "%s\n", ctm_context_message(self->context));
  exit(1);
}

double *new_point(const bratu *self) {
  double *point = calloc((size_t)self->n + 1, sizeof *point);
  if (point == NULL)
    exit(1);
  return point;
}

static ctm_matrix *laplacian(const bratu *self, int64_t side) {
  const int64_t edges = 2 * side * (side + 1);
  int64_t *ends = calloc(2 * (size_t)edges, sizeof *ends);
  if (ends == NULL)
    exit(1);
  for (int64_t k = 0; k < 2 * edges; k++) {
    const int64_t line = k / 4 / (side + 1);
    const int64_t place = k / 4 % (side + 1) - 1 + k % 2;
    ends[k] = place < 0 || place == side ? -1
              : k / 2 % 2 == 0           ? line * side + place
                                         : place * side + line;
  }
  const double scale = (double)((side + 1) * (side + 1));
  ctm_matrix *matrix = NULL;
  must(self, ctm_matrix_create_from_cells(self->context, self->n, edges, 2, ends, &matrix));
  for (int64_t edge = 0; edge < edges; edge++)
    must(self, ctm_matrix_add_block(matrix, 2, ends + 2 * edge,
                                    (const double[]){-scale, scale, scale, -scale}));
  free(ends);
  return matrix;
}

static outcome follow_by_series(bratu *self, double accuracy) {
  ctm_problem_statistics statistics[2] = {{.size = sizeof *statistics},
                                          {.size = sizeof *statistics}};
  ctm_anm *anm = NULL;
  double *start = new_point(self);
  must(self, ctm_problem_get_statistics(self->problem, &statistics[0]));
  must(self, ctm_problem_set_parameter(self->problem, "lambda", 0.0));
  must(self, ctm_anm_create(self->problem, "lambda", &anm));
  must(self, ctm_anm_set_order(anm, 30));
  must(self, ctm_anm_set_tolerances(anm, 0.1 * accuracy, accuracy));
  must(self, ctm_anm_set_parameterization(anm, CTM_MINIMAL_RESIDUAL));
  must(self, ctm_anm_set_max_step(anm, 100.0));
  must(self, ctm_anm_set_detection(anm, CTM_DETECT_SERIES));
  must(self, ctm_anm_set_stability(anm, 0, 0.0));
  must(self, ctm_anm_set_memory(anm, INT64_MAX));
  must(self, ctm_anm_start(anm, start, 1));
  while (ctm_anm_point_count(anm) == 0 || ctm_anm_parameter(anm) > LAST_LAMBDA)
    must(self, ctm_anm_step(anm));
  ctm_point fold = {.size = sizeof fold};
  must(self, ctm_anm_get_point(anm, 0, &fold));
  must(self, ctm_problem_get_statistics(self->problem, &statistics[1]));
  outcome result = {ctm_anm_steps(anm), statistics[1].factorizations - statistics[0].factorizations,
                    .fold = fold.parameter};
  /* A series is worst at the end of its step. */
  for (int check = 0; check < CHECKS; check++) {
    const double position = (double)(check % result.steps) + (check < result.steps ? 0.999 : 0.5);
    double *x = result.checks[check][0] = new_point(self);
    double *chord = result.checks[check][1] = new_point(self);
    must(self, ctm_anm_evaluate(anm, position, x, x + self->n));
    must(self, ctm_anm_evaluate(anm, position - 0.01, chord, chord + self->n));
    for (int64_t i = 0; i <= self->n; i++)
      chord[i] -= x[i];
  }
  ctm_anm_destroy(anm);
  free(start);
  return result;
}

static outcome measure(bratu *self, const char *name, outcome (*follow)(bratu *, double),
                       double accuracy) {
  const double start = omp_get_wtime();
  const outcome result = follow(self, accuracy);
  const double seconds = omp_get_wtime() - start;
  double error = 0.0;
  for (int check = 0; check < CHECKS; check++) {
    factor_at(self, result.checks[check][0]);
    error = fmax(error, correct(self, result.checks[check][1], result.checks[check][0]));
    free(result.checks[check][0]);
    free(result.checks[check][1]);
  }
  printf("%-8s %8.0e %9.1e %6d %15d %13.9f %8.1f\n", name, accuracy, error, (int)result.steps,
         (int)result.factorizations, result.fold, seconds);
  fflush(stdout);
  return result;
}

int main(int argc, char **argv) {
  const int64_t side = argc > 1 ? strtol(argv[1], NULL, 10) : 500;
  bratu self = {.n = side * side};
  ctm_tape *tape = NULL;
  must(&self, ctm_context_create(&self.context));
  must(&self, ctm_tape_create(self.context, self.n, &tape));
  ctm_matrix *matrix = laplacian(&self, side);
  ctm_term *u = ctm_tape_unknowns(tape);
  ctm_term *residual =
      ctm_add(ctm_map(matrix, u), ctm_mul(ctm_tape_parameter(tape, "lambda", 0.0), ctm_exp(u)));
  must(&self, ctm_problem_create_taylor(tape, residual, &self.problem));
  must(&self, ctm_solver_create(self.context, CTM_SOLVER_LU, &self.solver));
  must(&self, ctm_solver_set_singularity_test(self.solver, 0));
  must(&self, ctm_problem_set_solver(self.problem, self.solver));
  must(&self, ctm_solver_analyse(self.solver, matrix));
  self.slope = new_point(&self);
  self.along = new_point(&self);
  self.residual = new_point(&self);
  printf("Bratu, %d unknowns, %d threads\n%-8s %8s %9s %6s %15s %13s %8s\n", (int)self.n,
         ctm_context_threads(self.context), "method", "asked", "error", "steps", "factorizations",
         "fold", "seconds");
  for (int digits = 6; digits <= 8; digits += 2) {
    const outcome ours = measure(&self, "series", follow_by_series, pow(10.0, -digits));
    const outcome peer = measure(&self, "Newton", follow_by_newton, pow(10.0, -digits));
    printf("factorizations, series over Newton: %.3f\n",
           (double)ours.factorizations / (double)peer.factorizations);
  }
  free(self.slope);
  free(self.along);
  free(self.residual);
  ctm_problem_destroy(self.problem);
  ctm_solver_destroy(self.solver);
  ctm_matrix_destroy(matrix);
  ctm_tape_destroy(tape);
  ctm_context_destroy(self.context);
  return 0;
}
