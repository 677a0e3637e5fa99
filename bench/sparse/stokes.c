/* stokes multifrontal|umfpack|umfpack-metis CELLS: factors and solves a 3D Q2/P1 Stokes matrix,
 * with our LU or with UMFPACK called directly. The analysis and a first factorization are not
 * timed. */
#include "measure.h"

#include <continuum/continuum.h>

#include <math.h>
#include <string.h>
#include <umfpack.h>

enum {
  SOLVES = 5
};

typedef struct peer {
  double control[UMFPACK_CONTROL];
  void *symbolic;
  void *numeric;
} peer;

static ctm_status peer_analyse(void *data, const ctm_matrix *matrix) {
  peer *self = data;
  const int64_t n = ctm_matrix_row_count(matrix);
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

/* `x` has room for three vectors. */
static void measure(const ctm_context *context, ctm_solver *solver, const ctm_matrix *matrix,
                    double *x) {
  const int64_t n = ctm_matrix_row_count(matrix);
  for (int64_t i = 0; i < n; i++)
    x[i] = sin((double)i);
  must(context, ctm_matrix_apply(matrix, CTM_PLAIN, x, x + n));
  must(context, ctm_solver_set_singularity_test(solver, 0));
  must(context, ctm_solver_factor(solver, matrix));
  double start = wall_seconds();
  must(context, ctm_solver_factor(solver, matrix));
  report("seconds", wall_seconds() - start);
  double times[SOLVES];
  for (int k = 0; k < SOLVES; k++) {
    start = wall_seconds();
    must(context, ctm_solver_solve(solver, CTM_PLAIN, 1, x + n, x + 2 * n));
    times[k] = wall_seconds() - start;
  }
  double error = 0.0;
  for (int64_t i = 0; i < n; i++)
    error = fmax(error, fabs(x[2 * n + i] - x[i]));
  report("solve_seconds", median(SOLVES, times));
  report("error", error);
  report("unknowns", (double)n);
}

int main(int argc, char **argv) {
  if (argc != 3)
    give_up("usage: stokes multifrontal|umfpack|umfpack-metis CELLS");
  ctm_box box = {.size = sizeof box, .dimension = 3, .lengths = {2.0, 1.2, 0.6}};
  read_cells(argv[2], box.cells);
  ctm_context *context = new_context();
  ctm_mesh *mesh = NULL;
  ctm_flow *flow = NULL;
  ctm_form *form = NULL;
  must(context, ctm_mesh_create_box(context, &box, &mesh));
  must(context, ctm_flow_create(mesh, NULL, 0.0, &flow));
  ctm_space *space = ctm_flow_space(flow);
  must(context, ctm_space_fix(space, NULL, CTM_FLOW_VELOCITY, CTM_ALL_COMPONENTS, 0.0));
  must(context, ctm_space_set_gauge(space, CTM_FLOW_PRESSURE));
  must(context, ctm_flow_get_form(flow, &form));
  double *x = new_vector(3 * ctm_space_size(space));
  const ctm_matrix *jacobian = NULL;
  must(context, ctm_problem_get_jacobian(ctm_form_problem(form), x, &jacobian));

  const ctm_solver_methods methods = {sizeof methods, peer_analyse, peer_factor, peer_solve,
                                      peer_destroy};
  peer data = {.symbolic = NULL};
  umfpack_dl_defaults(data.control);
  data.control[UMFPACK_IRSTEP] = 0;
  if (strcmp(argv[1], "umfpack-metis") == 0)
    data.control[UMFPACK_ORDERING] = UMFPACK_ORDERING_METIS;
  ctm_solver *solver = NULL;
  must(context,
       strcmp(argv[1], "multifrontal") == 0
           ? ctm_solver_create(context, CTM_SOLVER_LU, &solver)
           : ctm_solver_create_custom(context, ctm_space_size(space), &methods, &data, &solver));
  measure(context, solver, jacobian, x);
  ctm_solver_destroy(solver);
  free(x);
  ctm_flow_destroy(flow);
  ctm_mesh_destroy(mesh);
  ctm_context_destroy(context);
  return 0;
}
