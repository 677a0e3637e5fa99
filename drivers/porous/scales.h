/* The scales of a soil, from which the cases choose their meshes and steps. */
#ifndef DRIVERS_POROUS_SCALES_H
#define DRIVERS_POROUS_SCALES_H

#include <continuum/porous.h>

#include <math.h>

static inline double confined_modulus(const ctm_porous_material *soil) {
  return soil->lambda + 2.0 * soil->mu;
}

static inline double consolidation_coefficient(const ctm_porous_material *soil) {
  return soil->conductivity * confined_modulus(soil) / soil->fluid_weight;
}

/* Of a column's compression wave without drag. */
static inline double column_wave_speed(const ctm_porous_material *soil) {
  const double solid = soil->solid_fraction;
  const double mass = solid * (soil->solid_density + solid * soil->fluid_density / (1.0 - solid));
  return sqrt(confined_modulus(soil) / mass);
}

static inline double undrained_shear_speed(const ctm_porous_material *soil) {
  const double solid = soil->solid_fraction;
  return sqrt(soil->mu / (solid * soil->solid_density + (1.0 - solid) * soil->fluid_density));
}

/* The coefficient of consolidation of Ehlers and Eipper's skeleton at a volume ratio, in the
 * undeformed coordinate. */
static inline double compacted_coefficient(const ctm_porous_material *soil, double volume) {
  const double pores = (volume - soil->solid_fraction) / (1.0 - soil->solid_fraction);
  const double modulus =
      soil->mu * (1.0 + 1.0 / (volume * volume)) + soil->lambda / (pores * pores);
  return soil->conductivity * pow(pores / volume, soil->kappa) * modulus /
         (soil->fluid_weight * volume);
}

#endif
