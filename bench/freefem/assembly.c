/* assembly SIZE CELLS: one Jacobian of the 3D Navier-Stokes equations, as in assembly.edp. An
 * untimed one at rest comes first, and makes the pattern. */
#include "measure.h"

#include <continuum/flow.h>

#include <math.h>

typedef struct field {
  const double *lengths;
  int turn; /* of the components */
} field;

static void velocity(void *data, const double *x, double *value) {
  const field *self = data;
  const double shapes[] = {1.0 + x[0], x[1], x[2] - x[0]};
  double bubble = 1.0;
  for (int k = 0; k < 3; k++)
    bubble *= sin(M_PI * x[k] / self->lengths[k]);
  for (int k = 0; k < 3; k++)
    value[(k + self->turn) % 3] = bubble * shapes[k];
}

static double quadratic_form(const ctm_context *context, const ctm_matrix *matrix, const double *v,
                             double *work) {
  double sum = 0.0;
  must(context, ctm_matrix_apply(matrix, CTM_PLAIN, v, work));
  for (int64_t i = 0; i < ctm_matrix_row_count(matrix); i++)
    sum += v[i] * work[i];
  return sum;
}

int main(int argc, char **argv) {
  if (argc != 3)
    give_up("usage: assembly SIZE CELLS");
  ctm_context *context = new_context();
  ctm_box box = {.size = sizeof box, .dimension = 3};
  read_sizes(argv[1], box.lengths);
  read_cells(argv[2], box.cells);
  ctm_mesh *mesh = NULL;
  ctm_flow *flow = NULL;
  ctm_form *form = NULL;
  must(context, ctm_mesh_create_box(context, &box, &mesh));
  must(context, ctm_flow_create(mesh, NULL, 100.0, &flow));
  ctm_space *space = ctm_flow_space(flow);
  must(context, ctm_space_fix(space, NULL, CTM_FLOW_VELOCITY, CTM_ALL_COMPONENTS, 0.0));
  must(context, ctm_flow_get_form(flow, &form));
  const int64_t n = ctm_space_size(space);
  double *u = new_vector(3 * n);
  double *v = u + n;
  const ctm_matrix *jacobian = NULL;
  must(context,
       ctm_space_interpolate(space, CTM_FLOW_VELOCITY, velocity, &(field){box.lengths, 1}, v));
  must(context, ctm_problem_get_jacobian(ctm_form_problem(form), u, &jacobian));
  const double at_rest = quadratic_form(context, jacobian, v, v + n);
  must(context,
       ctm_space_interpolate(space, CTM_FLOW_VELOCITY, velocity, &(field){box.lengths, 0}, u));
  const double start = wall_seconds();
  must(context, ctm_problem_get_jacobian(ctm_form_problem(form), u, &jacobian));
  report("seconds", wall_seconds() - start);
  report("unknowns", (double)n);
  report("form", quadratic_form(context, jacobian, v, v + n) - at_rest);
  free(u);
  ctm_flow_destroy(flow);
  ctm_mesh_destroy(mesh);
  ctm_context_destroy(context);
  return 0;
}
