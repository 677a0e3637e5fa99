/* Stokes flow written as a user would write it. */
#ifndef TESTS_SUPPORT_STOKES_H
#define TESTS_SUPPORT_STOKES_H

#include "support/check.h"

enum {
  VELOCITY,
  PRESSURE
};

typedef struct stokes {
  int dimension;
  ctm_function force; /* optional; it gets this struct */
  ctm_mesh *mesh;
  ctm_space *space;
  ctm_form *form;
  double *u;
} stokes;

/* A unit box with `cells` a side, moved by `map` unless that is NULL. Set the conditions, and then
 * make the form. */
void stokes_open(stokes *flow, int dimension, int64_t cells, ctm_function map);
void stokes_open_box(stokes *flow, const ctm_box *box, ctm_function map);
void stokes_make_form(stokes *flow);
void stokes_close(stokes *flow);

/* The slots at one point; they last until the test ends. */
const double *stokes_at(const stokes *flow, const double *x);

#endif
