/* porous CELLS STEPS: a footing on the unit square of finite-strain soil without inertia, as in
 * porous.edp. The load grows steadily, and the steps are backward Euler's. "seconds" is the mean
 * time of a step, the first one left out. */
#include "measure.h"

#include <continuum/porous.h>

#include <math.h>

static const double STEP = 0.05;

static void footing(void *data, double t, const double *x, const double *normal, double *value) {
  (void)data;
  (void)normal;
  value[1] = -4e6 * t * exp(-8.0 * x[0] * x[0]);
}

int main(int argc, char **argv) {
  if (argc != 3)
    give_up("usage: porous CELLS STEPS");
  ctm_context *context = new_context();
  ctm_box box = {.size = sizeof box, .dimension = 2, .lengths = {1.0, 1.0}};
  read_cells(argv[1], box.cells);
  const int steps = (int)strtol(argv[2], NULL, 10);
  const ctm_porous_model model = {.size = sizeof model, .skeleton = CTM_SKELETON_FINITE_STRAIN};
  const ctm_porous_material soil = {.size = sizeof soil,
                                    .mu = 5.583e6,
                                    .lambda = 8.375e6,
                                    .solid_fraction = 0.67,
                                    .conductivity = 1e-4,
                                    .fluid_weight = 1e4,
                                    .kappa = 1.0};
  ctm_mesh *mesh = NULL;
  ctm_porous *body = NULL;
  must(context, ctm_mesh_create_box(context, &box, &mesh));
  must(context, ctm_porous_create(mesh, &model, &soil, &body));
  const char *const closed[] = {"left", "right", "bottom"};
  for (int k = 0; k < 3; k++) {
    must(context, ctm_porous_set_roller(body, closed[k]));
    must(context, ctm_porous_seal(body, closed[k]));
  }
  must(context, ctm_porous_add_load(body, "top", footing, NULL));
  must(context, ctm_porous_set_scheme(body, CTM_SCHEME_EULER));
  must(context, ctm_porous_set_fixed_step(body, STEP));
  must(context, ctm_porous_advance(body, STEP));
  ctm_porous_statistics counts[2] = {{.size = sizeof *counts}, {.size = sizeof *counts}};
  must(context, ctm_porous_get_statistics(body, &counts[0]));
  const double start = wall_seconds();
  must(context, ctm_porous_advance(body, (steps + 1) * STEP));
  report("seconds", (wall_seconds() - start) / steps);
  ctm_porous_point point = {.size = sizeof point};
  must(context, ctm_porous_get_statistics(body, &counts[1]));
  must(context, ctm_porous_probe(body, (const double[]){0.0, 1.0}, &point));
  report("settlement", -point.displacement[1]);
  must(context, ctm_porous_probe(body, (const double[]){0.31, 0.43}, &point));
  report("pressure", point.pressure);
  report("unknowns", (double)counts[1].unknowns);
  report("iterations", (double)(counts[1].iterations - counts[0].iterations));
  report("factorizations", (double)(counts[1].factorizations - counts[0].factorizations));
  ctm_porous_destroy(body);
  ctm_mesh_destroy(mesh);
  ctm_context_destroy(context);
  return 0;
}
