/* The convection model's contents. */
#ifndef CTM_MODELS_FLOW_CONVECTION_H
#define CTM_MODELS_FLOW_CONVECTION_H

#include <continuum/convection.h>

#include "fem/form.h"
#include "models/flow/physics.h"

enum {
  CTM_VELOCITY,
  CTM_TEMPERATURE,
  CTM_PRESSURE
};

typedef struct ctm_onset {
  double rayleigh;
  int parity_class;
  double *mode; /* in the basis of its sector */
} ctm_onset;

struct ctm_convection {
  ctm_context *context;
  ctm_convection_setup setup; /* with a height of 1 */
  ctm_mesh *mesh;
  ctm_space *space;
  ctm_flow_physics physics;
  ctm_form *form;
  ctm_arena onset_arena;
  int onset_count;
  ctm_onset *onsets;
};

/* Copies a caller's setup, checks all of it but the mesh, and scales the height to 1. */
ctm_status ctm_convection_read_setup(ctm_context *context, const ctm_convection_setup *given,
                                     ctm_convection_setup *setup);

/* A Rayleigh number that no onset of this box lies below. */
double ctm_convection_onset_bound(const ctm_convection_setup *setup);

#endif
