/* Factors and solves a 3D Q2/P1 Stokes matrix of 20 x 12 x 6 cells: with our LU, and with UMFPACK
 * called directly, under several of its settings. Times are medians of three, without the analysis.
 */
#include <continuum/continuum.h>

#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <umfpack.h>

enum {
  RUNS = 3
};

typedef struct peer {
  double control[UMFPACK_CONTROL];
  void *symbolic;
  void *numeric;
} peer;

static ctm_status peer_analyse(void *data, const ctm_matrix *matrix) {
  peer *self = data;
  const int64_t n = ctm_matrix_rows(matrix);
  return umfpack_dl_symbolic(n, n, ctm_matrix_row_starts(matrix), ctm_matrix_column_indices(matrix),
                             ctm_matrix_values(matrix), &self->symbolic, self->control,
                             NULL) == UMFPACK_OK
             ? CTM_OK
             : CTM_ERROR_BACKEND;
}

static ctm_status peer_factor(void *data, const ctm_matrix *matrix) {
  peer *self = data;
  umfpack_dl_free_numeric(&self->numeric);
  return umfpack_dl_numeric(ctm_matrix_row_starts(matrix), ctm_matrix_column_indices(matrix),
                            ctm_matrix_values(matrix), self->symbolic, &self->numeric,
                            self->control, NULL) == UMFPACK_OK
             ? CTM_OK
             : CTM_ERROR_BACKEND;
}

static ctm_status peer_solve(void *data, ctm_transpose transpose, int64_t count, const double *b,
                             double *x) {
  (void)transpose;
  (void)count;
  peer *self = data;
  return umfpack_dl_solve(UMFPACK_At, NULL, NULL, NULL, x, b, self->numeric, self->control, NULL) ==
                 UMFPACK_OK
             ? CTM_OK
             : CTM_ERROR_BACKEND;
}

static void peer_destroy(void *data) {
  peer *self = data;
  umfpack_dl_free_numeric(&self->numeric);
  umfpack_dl_free_symbolic(&self->symbolic);
}

static double median(const double times[RUNS]) {
  return fmax(fmin(times[0], times[1]), fmin(fmax(times[0], times[1]), times[2]));
}

/* Gives the factorization's time and a solve's. `x` has room for three vectors. */
static ctm_status measure(const char *name, ctm_solver *solver, const ctm_matrix *matrix, double *x,
                          double seconds[2]) {
  const int64_t n = ctm_matrix_rows(matrix);
  double times[2][RUNS];
  for (int64_t i = 0; i < n; i++)
    x[i] = sin((double)i);
  int failed = ctm_matrix_apply(matrix, CTM_PLAIN, x, x + n) ||
               ctm_solver_set_singularity_test(solver, 0) || ctm_solver_analyse(solver, matrix);
  for (int run = 0; run < RUNS; run++) {
    const double start = omp_get_wtime();
    failed = failed || ctm_solver_factor(solver, matrix);
    times[0][run] = omp_get_wtime() - start;
    failed = failed || ctm_solver_solve(solver, CTM_PLAIN, 1, x + n, x + 2 * n);
    times[1][run] = omp_get_wtime() - start - times[0][run];
  }
  double error = 0.0;
  for (int64_t i = 0; i < n; i++)
    error = fmax(error, fabs(x[2 * n + i] - x[i]));
  seconds[0] = median(times[0]);
  seconds[1] = median(times[1]);
  printf("%-28s %9.3f %9.4f %9.1e\n", name, seconds[0], seconds[1], error);
  ctm_solver_destroy(solver);
  return failed ? CTM_ERROR_BACKEND : CTM_OK;
}

static int compare(ctm_context *context, const ctm_matrix *matrix, double *x, int threads) {
  static const char *const names[] = {"UMFPACK, defaults", "UMFPACK, METIS"};
  const ctm_solver_methods methods = {sizeof methods, peer_analyse, peer_factor, peer_solve,
                                      peer_destroy};
  ctm_solver *solver = NULL;
  double ours[2] = {0.0};
  double best[2] = {INFINITY, INFINITY};
  omp_set_num_threads(threads);
  printf("%d thread(s) %16s %9s %9s %9s\n", threads, "", "factor s", "solve s", "error");
  int failed = ctm_context_set_threads(context, threads) ||
               ctm_solver_create(context, CTM_SOLVER_LU, &solver) ||
               measure("multifrontal", solver, matrix, x, ours);
  for (int setting = 0; setting < 2 && !failed; setting++) {
    peer data = {.symbolic = NULL};
    double seconds[2] = {0.0};
    umfpack_dl_defaults(data.control);
    data.control[UMFPACK_IRSTEP] = 0;
    data.control[UMFPACK_ORDERING] =
        setting == 0 ? UMFPACK_DEFAULT_ORDERING : UMFPACK_ORDERING_METIS;
    failed = ctm_solver_create_custom(context, ctm_matrix_rows(matrix), &methods, &data, &solver) ||
             measure(names[setting], solver, matrix, x, seconds);
    for (int k = 0; k < 2; k++)
      best[k] = fmin(best[k], seconds[k]);
  }
  printf("%-28s %9.1f %9.1f\n", "UMFPACK's best over ours", best[0] / ours[0], best[1] / ours[1]);
  return failed;
}

int main(void) {
  const ctm_box box = {sizeof box, 3, {20, 12, 6}, .lengths = {2.0, 1.2, 0.6}};
  ctm_context *context = NULL;
  ctm_mesh *mesh = NULL;
  ctm_flow *flow = NULL;
  ctm_form *form = NULL;
  const ctm_matrix *jacobian = NULL;
  int failed = ctm_context_create(&context) || ctm_mesh_create_box(context, &box, &mesh) ||
               ctm_flow_create(mesh, NULL, 0.0, &flow) ||
               ctm_space_fix(ctm_flow_space(flow), NULL, CTM_VELOCITY, CTM_ALL_COMPONENTS, 0.0) ||
               ctm_space_set_gauge(ctm_flow_space(flow), CTM_PRESSURE) ||
               ctm_flow_form(flow, &form);
  double *x = calloc(3 * (size_t)ctm_space_size(ctm_flow_space(flow)) + 1, sizeof *x);
  failed = failed || x == NULL || ctm_problem_jacobian(ctm_form_problem(form), x, &jacobian);
  failed = failed || compare(context, jacobian, x, 1) || compare(context, jacobian, x, 2);
  if (failed)
    fprintf(stderr, "%s\n", ctm_context_message(context));
  free(x);

  ctm_flow_destroy(flow);
  ctm_mesh_destroy(mesh);
  ctm_context_destroy(context);
  return failed;
}
