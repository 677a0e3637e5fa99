/* The laws' contents, and their inverses, which equilibration works with. */
#ifndef CTM_MULTIMAT_EOS_H
#define CTM_MULTIMAT_EOS_H

#include <continuum/eos.h>

#include "core/context.h"

typedef enum ctm_eos_kind {
  CTM_EOS_GAS, /* ideal or stiffened */
  CTM_EOS_THOMSEN_HARTKA,
  CTM_EOS_MURNAGHAN,
  CTM_EOS_JWL,
  CTM_EOS_CUSTOM
} ctm_eos_kind;

struct ctm_eos {
  ctm_context *context;
  ctm_eos_kind kind;
  double heat_capacity;
  double typical_density;
  double least_pressure; /* the law holds above it; -infinity if that is not known */
  double gamma;
  double stiffness;
  ctm_thomsen_hartka water;
  ctm_murnaghan murnaghan;
  ctm_jwl jwl;
  ctm_eos_methods methods;
  void *data;
};

typedef enum ctm_eos_outcome {
  CTM_EOS_FOUND,
  CTM_EOS_TOO_LOW, /* the law has no density for so low a pressure */
  CTM_EOS_TOO_HIGH,
  CTM_EOS_INVALID,
  CTM_EOS_STOPPED
} ctm_eos_outcome;

/* ρ(p, e) and its two derivatives. */
typedef struct ctm_eos_inverse {
  double density;
  double by_pressure;
  double by_energy;
} ctm_eos_inverse;

typedef struct ctm_eos_pressure {
  double value;
  double by_density; /* at fixed temperature */
  double by_temperature;
} ctm_eos_pressure;

ctm_eos_outcome ctm_eos_forward(const ctm_eos *eos, double density, double temperature,
                                ctm_eos_pressure *pressure);

/* For laws without a closed inverse, the search starts from inverse->density. */
ctm_eos_outcome ctm_eos_invert(const ctm_eos *eos, double pressure, double energy,
                               ctm_eos_inverse *inverse);

/* ρ(p, T) */
ctm_eos_outcome ctm_eos_density(const ctm_eos *eos, double pressure, double temperature,
                                double *density);

/* e0 and de0/dρ */
static inline double ctm_eos_stored(const ctm_eos *eos, double density, double *slope) {
  if (eos->methods.stored_energy != NULL)
    return eos->methods.stored_energy(eos->data, density, slope);
  const double stored = eos->stiffness > 0.0 ? eos->stiffness / density : 0.0;
  *slope = eos->stiffness > 0.0 ? -stored / density : 0.0;
  return stored;
}

static inline double ctm_eos_energy(const ctm_eos *eos, double density, double temperature) {
  double slope = 0.0;
  return eos->heat_capacity * temperature + ctm_eos_stored(eos, density, &slope);
}

static inline double ctm_eos_temperature(const ctm_eos *eos, double density, double energy) {
  double slope = 0.0;
  return (energy - ctm_eos_stored(eos, density, &slope)) / eos->heat_capacity;
}

/* κ = 1/(ρ c²), where c² = p_ρ + p_e p/ρ² */
static inline double ctm_eos_compressibility(const ctm_eos_inverse *inverse, double pressure) {
  const double density = inverse->density;
  return inverse->by_pressure * density / (density * density - inverse->by_energy * pressure);
}

#endif
