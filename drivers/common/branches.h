/* Tracing a bifurcation diagram, and the parts of its report that every model has. */
#ifndef DRIVERS_COMMON_BRANCHES_H
#define DRIVERS_COMMON_BRANCHES_H

#include "common/driver.h"

typedef struct branches {
  driver *run;
  ctm_anm *anm;
  ctm_diagram *diagram;
  const char *key;    /* of the parameter in the report, as "rayleigh" */
  const char *symbol; /* for people, as "Ra" */
  int failures;       /* among the branches reported */
} branches;

/* Steps until the diagram is done or the run interrupted, with a checkpoint after each step. A
 * branch that fails is told of at once, and the others are still followed. */
ctm_status branches_trace(branches *self);

/* Opens points.csv. `columns` names those that the caller adds to each row. */
csv_table *branches_open_points(const branches *self, const char *columns);

/* Each begins an object of the report, for the caller to add to and end, and gives a few words for
 * the table of results. */
const char *branches_begin_point(const branches *self, const ctm_anm_point *point,
                                 csv_table *table);
const char *branches_begin_branch(branches *self, int64_t index, const ctm_branch *branch);

/* The last of the report, and CTM_ERROR_NOT_CONVERGED if a branch has failed. */
ctm_status branches_conclude(const branches *self);

void branches_release(branches *self);

#endif
