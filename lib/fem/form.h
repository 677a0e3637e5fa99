/* A form's contents, and what models use of it beyond the public interface. */
#ifndef CTM_FEM_FORM_H
#define CTM_FEM_FORM_H

#include "fem/cell_loop.h"
#include "fem/symmetry.h"

struct ctm_form {
  ctm_context *context;
  ctm_space *space;
  ctm_arena arena;
  ctm_physics physics;
  void *data;
  void (*release)(void *data); /* optional: called on `data` when the form is destroyed */
  ctm_problem *problem;
  ctm_symmetry symmetry;
  ctm_cell_set *sets[1 << CTM_MAX_SECTORS]; /* by subgroup, made on first use */
  ctm_loop_space work;
  double *constrained;
  /* Optional: vectors of the space, such as past states, whose slots the physics finds after u's.
   */
  const double *const *companions;
  int companion_count;

  double *history;
  int64_t history_capacity;
  unsigned history_group; /* whose cells the history is for */
};

/* Gives a physics the couplings of a pattern's first rows, in the order of its entries. */
ctm_status ctm_physics_couple_as(ctm_physics *physics, const ctm_matrix *pattern, int rows,
                                 ctm_arena *arena);

/* Declares the equations' symmetries, before the form is first used. Every state's own are then
 * found and used, and results keep them exactly. */
ctm_status ctm_form_set_reflections(ctm_form *form, int count, const ctm_reflection *reflections);

ctm_status ctm_form_cells(ctm_form *form, unsigned group, const ctm_cell_set **set);

/* Runs a pass over a subgroup's cells, with the given state constrained, or with NULL for zero. */
ctm_status ctm_form_run(ctm_form *form, unsigned group, const double *u, ctm_pass *pass);

/* The integrals of any flux on the same space, without loads or conditions. */
ctm_status ctm_form_integrate(ctm_form *form, ctm_pointwise flux, void *data, const double *u,
                              const double *p, double *vector);

/* Fills a sector's matrix, which is created if it is NULL, from the derivative of any physics on
 * the same space. With `closed`, conditions and the gauge get their rows; otherwise those are zero.
 */
ctm_status ctm_form_fill_matrix(ctm_form *form, unsigned group, const ctm_sector *sector,
                                const ctm_physics *physics, void *data, const double *u,
                                const double *p, bool closed, ctm_matrix **matrix);

/* The same as a new matrix without stored zeros, for a derivative that depends on nothing. */
ctm_status ctm_form_constant_matrix(ctm_form *form, unsigned group, const ctm_sector *sector,
                                    const ctm_physics *physics, void *data, ctm_matrix **matrix);

/* Gives a sector's Jacobian weights that undo the fields' units. */
ctm_status ctm_form_balance(const ctm_form *form, ctm_sector *sector);

/* ctm_form_get_reaction at other parameters than the problem's. */
ctm_status ctm_form_reaction_at(ctm_form *form, const double *u, const double *p,
                                const char *boundary, int field, double *total);

/* The problem source's methods that make matrices. */
ctm_status ctm_form_jacobian(void *data, const double *u, const double *p, ctm_sector *sector);
ctm_status ctm_form_mass(void *data, ctm_sector *sector);

/* The pinned unknown's equation gains this times its value. */
double ctm_form_gauge_stiffness(const ctm_form *form);

#endif
