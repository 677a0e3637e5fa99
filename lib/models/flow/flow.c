/* A flow's life, its form and its solution. */
#include "models/flow/flow.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

enum {
  PRIMAL_DUAL_ITERATIONS = 200
};

static ctm_status build(ctm_flow *flow, const ctm_mesh *mesh, const ctm_rheology *law, bool heat) {
  const ctm_field fields[] = {{"velocity", CTM_Q2, mesh->dimension},
                              {"pressure", CTM_P1, 1},
                              {"temperature_deviation", CTM_Q2, 1}};
  if (law != NULL) {
    CTM_TRY(ctm_rheology_copy(law, &flow->law));
    flow->physics.viscosity = law->viscosity;
    flow->physics.law =
        ctm_rheology_is_linear(law) || !ctm_rheology_is_smooth(law) ? NULL : flow->law;
  }
  return ctm_space_create(mesh, heat ? 3 : 2, fields, &flow->space);
}

ctm_status ctm_flow_create_with(const ctm_mesh *mesh, const ctm_rheology *law, double density,
                                bool heat, ctm_flow **flow) {
  CTM_REQUIRE_HANDLE(mesh);
  ctm_context *context = mesh->context;
  CTM_REQUIRE(context, flow != NULL, "flow: the result's address is NULL");
  *flow = NULL;
  CTM_REQUIRE(context, density >= 0.0 && isfinite(density),
              "flow: the density must be finite and not negative, got %g", density);
  CTM_REQUIRE(context, law == NULL || ctm_rheology_is_isotropic(law),
              "flow: the law must be isotropic");
  CTM_REQUIRE(context, law == NULL || ctm_rheology_is_smooth(law) || (density == 0.0 && !heat),
              "flow: a yield stress without regularization is solved for Stokes flow only; choose "
              "a regularization");
  ctm_flow *created = CTM_NEW(context, ctm_flow);
  if (created == NULL)
    return CTM_NO_MEMORY(context, "a flow");
  *created = (ctm_flow){.context = context,
                        .arena = ctm_arena_make(context),
                        .physics = {.dimension = mesh->dimension,
                                    .inertia = density,
                                    .heat = heat,
                                    .viscosity = 1.0,
                                    .point_count = mesh->cell_count * mesh->cell_nodes},
                        .lagrangian_tolerance = 1e-6,
                        .lagrangian_iterations = 100000};
  const ctm_status status = build(created, mesh, law, heat);
  if (status == CTM_OK)
    *flow = created;
  else
    ctm_flow_destroy(created);
  return status;
}

ctm_status ctm_flow_create(const ctm_mesh *mesh, const ctm_rheology *law, double density,
                           ctm_flow **flow) {
  return ctm_flow_create_with(mesh, law, density, false, flow);
}

void ctm_flow_destroy(ctm_flow *flow) {
  if (flow == NULL)
    return;
  ctm_form_destroy(flow->form);
  ctm_space_destroy(flow->space);
  ctm_rheology_destroy(flow->law);
  ctm_arena_release(&flow->arena);
  free(flow->multiplier);
  free(flow);
}

ctm_space *ctm_flow_space(ctm_flow *flow) {
  return flow != NULL ? flow->space : NULL;
}

static ctm_status add_parameter(ctm_problem *problem, bool wanted, const char *name, double value,
                                int *index) {
  *index = wanted ? problem->parameter_count : -1;
  return wanted ? ctm_problem_add_parameter(problem, name, value) : CTM_OK;
}

static ctm_status describe_problem(ctm_flow *flow) {
  ctm_flow_physics *physics = &flow->physics;
  ctm_problem *problem = flow->form->problem;
  const ctm_rheology law = physics->law != NULL ? *physics->law : (ctm_rheology){.name = NULL};
  CTM_TRY(add_parameter(problem, physics->heat, "rayleigh", 0.0, &physics->rayleigh));
  CTM_TRY(
      add_parameter(problem, law.has_yield_stress, "bingham", law.yield_stress, &physics->bingham));
  CTM_TRY(add_parameter(problem, law.has_eta, "eta", law.eta, &physics->eta));
  physics->problem = problem;
  if (!law.has_yield_stress)
    return CTM_OK;
  physics->dual = CTM_TAKE(&flow->arena, double,
                           physics->point_count *ctm_viscous_dual_size(physics->dimension));
  problem->primal_dual = true;
  problem->max_iterations = PRIMAL_DUAL_ITERATIONS;
  return flow->arena.status;
}

ctm_status ctm_flow_make_form(ctm_flow *flow) {
  if (flow->form != NULL)
    return CTM_OK;
  ctm_flow_physics *terms = &flow->physics;
  const ctm_flow_kernels *kernels = CTM_SELECT_VARIANT(flow->context, ctm_flow_terms);
  kernels->find_couplings(terms);
  double mass[5] = {terms->inertia, terms->inertia, terms->inertia};
  mass[terms->dimension] = 0.0;
  mass[terms->dimension + 1] = 1.0;
  const ctm_physics physics = {.size = sizeof physics,
                               .flux = kernels->flux,
                               .derivative = kernels->derivative,
                               .coupling_count = terms->coupling_count,
                               .couplings = terms->couplings,
                               .series = kernels->series,
                               .history_size =
                                   ctm_flow_slot_count(terms) + ctm_viscous_history_size(terms),
                               .work_size = CTM_VISCOUS_WORK,
                               .mass = mass};
  CTM_TRY(ctm_form_create(flow->space, &physics, terms, &flow->form));
  const ctm_status status = describe_problem(flow);
  if (status != CTM_OK) {
    ctm_form_destroy(flow->form);
    ctm_arena_release(&flow->arena);
    flow->form = NULL;
  }
  return status;
}

ctm_status ctm_flow_form(ctm_flow *flow, ctm_form **form) {
  CTM_REQUIRE_HANDLE(flow);
  CTM_REQUIRE(flow->context, form != NULL, "flow: the result's address is NULL");
  *form = NULL;
  CTM_REQUIRE(flow->context, !ctm_flow_is_unregularized(flow),
              "flow: a yield stress without regularization has no Jacobian, and so no form");
  CTM_TRY(ctm_flow_make_form(flow));
  *form = flow->form;
  return CTM_OK;
}

ctm_status ctm_flow_solve(ctm_flow *flow, double *u) {
  CTM_REQUIRE_HANDLE(flow);
  CTM_REQUIRE(flow->context, u != NULL, "flow: the guess is NULL");
  CTM_TRY(ctm_flow_make_form(flow));
  if (ctm_flow_is_unregularized(flow))
    return ctm_flow_solve_unregularized(flow, u);
  ctm_rheology law;
  CTM_REQUIRE(flow->context,
              flow->physics.law == NULL ||
                  ctm_flow_law_at(&flow->physics, flow->form->problem->parameters, &law),
              "flow: bingham must not be negative and eta must be positive, got %g and %g",
              law.yield_stress, law.eta);
  return ctm_form_solve(flow->form, u);
}

ctm_status ctm_flow_set_lagrangian(ctm_flow *flow, double tolerance, int64_t iterations) {
  CTM_REQUIRE_HANDLE(flow);
  CTM_REQUIRE(flow->context, tolerance > 0.0 && tolerance < 1.0 && iterations > 0,
              "flow: the tolerance must be between 0 and 1 and the iterations positive, got %g and "
              "%" PRId64,
              tolerance, iterations);
  flow->lagrangian_tolerance = tolerance;
  flow->lagrangian_iterations = iterations;
  return CTM_OK;
}

ctm_status ctm_flow_get_statistics(const ctm_flow *flow, ctm_problem_statistics *statistics) {
  CTM_REQUIRE_HANDLE(flow);
  if (flow->form == NULL)
    return CTM_FAIL(flow->context, CTM_ERROR_STATE, "flow: nothing has been solved");
  return ctm_problem_get_statistics(flow->form->problem, statistics);
}
