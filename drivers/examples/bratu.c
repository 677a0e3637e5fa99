/* Bratu's problem u'' + λ exp(u) = 0 on (0, 1), followed round its fold. */
#include <continuum/continuum.h>
#include <stdio.h>

enum {
  N = 199
};

int main(void) {
  int64_t rows[3 * N];
  int64_t columns[3 * N];
  double values[3 * N];
  for (int k = 0; k < 3 * N - 2; k++) {
    rows[k] = (k + 1) / 3;
    columns[k] = rows[k] + (k + 1) % 3 - 1;
    values[k] = (rows[k] == columns[k] ? -2.0 : 1.0) * (N + 1) * (N + 1);
  }
  ctm_context *context = NULL;
  ctm_matrix *laplacian = NULL;
  ctm_tape *tape = NULL;
  ctm_problem *problem = NULL;
  ctm_anm *anm = NULL;
  ctm_anm_point fold = {.size = sizeof fold};
  int failed = ctm_context_create(&context) ||
               ctm_matrix_create(context, N, N, 3 * N - 2, rows, columns, values, &laplacian) ||
               ctm_tape_create(context, N, &tape);

  ctm_term *u = ctm_tape_unknowns(tape);
  ctm_term *lambda = ctm_tape_parameter(tape, "lambda", 0.0);
  ctm_term *residual = ctm_add(ctm_map(laplacian, u), ctm_mul(lambda, ctm_exp(u)));
  failed = failed || ctm_problem_create_taylor(tape, residual, &problem) ||
           ctm_anm_create(problem, "lambda", &anm) || ctm_anm_start(anm, (double[N]){0.0}, 1);
  while (!failed && ctm_anm_point_count(anm) == 0)
    failed = ctm_anm_step(anm);
  failed = failed || ctm_anm_get_point(anm, 0, &fold);

  if (failed)
    fprintf(stderr, "%s\n", ctm_context_message(context));
  else
    printf("fold at lambda = %.6f, where u(1/2) = %.6f\n", fold.parameter, fold.state[N / 2]);
  ctm_anm_destroy(anm);
  ctm_problem_destroy(problem);
  ctm_tape_destroy(tape);
  ctm_matrix_destroy(laplacian);
  ctm_context_destroy(context);
  return failed;
}
