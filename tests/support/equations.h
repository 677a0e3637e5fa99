/* Small problems on a tape, with their continuation and diagram. */
#ifndef TESTS_SUPPORT_EQUATIONS_H
#define TESTS_SUPPORT_EQUATIONS_H

#include "support/check.h"

typedef struct equations {
  ctm_tape *tape;
  ctm_term *u;
  ctm_term *p; /* the parameter "p" */
  ctm_problem *problem;
  ctm_anm *anm;
  ctm_diagram *diagram;
} equations;

/* Open, write the residual with `u` and `p`, and then give it. */
equations equations_open(int64_t unknowns, double p);
void equations_give(equations *system, const ctm_term *residual);

/* Makes the diagram over a range, with one start. */
void equations_diagram(equations *system, double low, double high, const double *u, int direction);
void equations_close(equations *system);

ctm_term *component(const equations *system, int64_t index);
ctm_anm_point point_of(const ctm_anm *anm, int64_t index);
ctm_branch branch_of(const ctm_diagram *diagram, int64_t index);

/* The number of points of a type whose parameter is within `tolerance` of a value. */
int count_points(const ctm_anm *anm, ctm_anm_point_type type, double parameter, double tolerance);

/* Δu + p exp(u) by finite differences on the unit line, square or cube, with `cells` along a side.
 * With `corner`, only the part on one side of each mirror plane. */
equations bratu_equations(int dimension, int64_t cells, bool corner);

#endif
