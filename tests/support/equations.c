#include "support/equations.h"

#include "support/matrices.h"

equations equations_open(int64_t unknowns, double p) {
  equations system = {.tape = NULL};
  assert_ok(ctm_tape_create(context, unknowns, &system.tape));
  system.u = ctm_tape_unknowns(system.tape);
  system.p = ctm_tape_parameter(system.tape, "p", p);
  return system;
}

void equations_give(equations *system, const ctm_term *residual) {
  assert_ok(ctm_problem_create_taylor(system->tape, residual, &system->problem));
  assert_ok(ctm_anm_create(system->problem, "p", &system->anm));
}

void equations_diagram(equations *system, double low, double high, const double *u, int direction) {
  assert_ok(ctm_anm_set_range(system->anm, low, high));
  assert_ok(ctm_diagram_create(system->anm, &system->diagram));
  assert_ok(ctm_diagram_add_start(system->diagram, u, direction));
}

void equations_close(equations *system) {
  ctm_diagram_destroy(system->diagram);
  ctm_anm_destroy(system->anm);
  ctm_problem_destroy(system->problem);
  ctm_tape_destroy(system->tape);
}

ctm_term *component(const equations *system, int64_t index) {
  return ctm_slice(system->u, index, 1);
}

ctm_anm_point point_of(const ctm_anm *anm, int64_t index) {
  ctm_anm_point point = {.size = sizeof point};
  assert_ok(ctm_anm_get_point(anm, index, &point));
  return point;
}

ctm_branch branch_of(const ctm_diagram *diagram, int64_t index) {
  ctm_branch branch = {.size = sizeof branch};
  assert_ok(ctm_diagram_get_branch(diagram, index, &branch));
  return branch;
}

int count_points(const ctm_anm *anm, ctm_anm_point_type type, double parameter, double tolerance) {
  int count = 0;
  for (int64_t k = 0; k < ctm_anm_point_count(anm); k++)
    count +=
        point_of(anm, k).type == type && fabs(point_of(anm, k).parameter - parameter) <= tolerance;
  return count;
}

equations bratu_equations(int dimension, int64_t cells, bool corner) {
  const int64_t side = corner ? cells / 2 : cells - 1;
  const int64_t size = llround(pow((double)side, dimension));
  const double scale = (double)(cells * cells);
  triplets list = triplets_make(3 * dimension * size);
  for (int64_t i = 0; i < size; i++)
    for (int64_t stride = 1; stride < size; stride *= side) {
      const int64_t digit = i / stride % side;
      triplets_add(&list, i, i, -2.0 * scale);
      if (digit > 0)
        triplets_add(&list, i, i - stride, scale);
      if (digit < side - 1 || corner)
        triplets_add(&list, i, digit < side - 1 ? i + stride : i - stride, scale);
    }
  ctm_matrix *laplacian = triplets_matrix(&list, size, size);
  equations system = equations_open(size, 0.0);
  equations_give(&system,
                 ctm_add(ctm_map(laplacian, system.u), ctm_mul(system.p, ctm_exp(system.u))));
  ctm_matrix_destroy(laplacian);
  return system;
}
