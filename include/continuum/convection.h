/* Boussinesq convection in a closed box with no-slip walls. Lengths are in units of the height,
 * speeds in those of thermal diffusion, and the temperature runs from 0 to 1:
 *
 *   div u = 0      (∂u/∂t + u·∇u)/Pr = -∇p + div τ + Ra T e_z      ∂T/∂t + u·∇T = ΔT
 */
#ifndef CONTINUUM_CONVECTION_H
#define CONTINUUM_CONVECTION_H

#include <continuum/fem.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct ctm_convection ctm_convection;

typedef enum ctm_heating {
  CTM_HEATED_BELOW = 0, /* hot floor, cold ceiling */
  CTM_HEATED_SIDE = 1   /* hot left wall, cold right wall */
} ctm_heating;

/* The other walls. Conducting ones hold the linear profile of conduction. */
typedef enum ctm_walls {
  CTM_ADIABATIC = 0,
  CTM_CONDUCTING = 1
} ctm_walls;

typedef struct ctm_convection_setup {
  size_t size;
  int dimension;
  double lengths[3]; /* the last is the height, and only their ratios matter */
  int64_t cells[3];  /* see ctm_convection_choose_mesh */
  double grading[3]; /* as in ctm_box */
  ctm_heating heating;
  ctm_walls walls;
  double prandtl;
} ctm_convection_setup;

CTM_API ctm_status ctm_convection_create(ctm_context *context, const ctm_convection_setup *setup,
                                         ctm_convection **model);
CTM_API void ctm_convection_destroy(ctm_convection *model);

CTM_API ctm_status ctm_convection_find_onsets(ctm_convection *model, int count);
CTM_API ctm_status ctm_convection_onset(const ctm_convection *model, int index, double *rayleigh,
                                        ctm_parity *parities, double *mode);

#ifdef __cplusplus
}
#endif
#endif
