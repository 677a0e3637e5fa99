/* Unsplit advection of a material's mass, momentum and total energy.
 *
 * A slab's mass is its volume times the pressure loop's own θ̂ times the limited density, so the
 * volumes that move are those that the loop balanced. Velocity and internal energy are limited for
 * each unit of mass, q_slab = q + (M/M_slab) ∇q·r, which keeps what stays behind within bounds. */
#include "models/multimat/slabs.h"

#include "models/multimat/flow.h"

/* A cell stops losing a material once it holds less than this share of the mean at the start. So a
 * vacuum stays within the solver's range, at a cost in mass that is below rounding. */
#define VACUUM 1e-18

enum {
  DENSITY,
  ENERGY,
  VELOCITY
};

typedef struct profile {
  ctm_lanes values[VELOCITY + 3];
  ctm_lanes slopes[VELOCITY + 3][3];
  ctm_lanes mass;
} profile;

static void note_faults(const ctm_ice_pass *pass, int64_t cell, ctm_lane_set faulty,
                        const char *what, ctm_lanes values, ctm_tally *tally) {
  const int lane = __builtin_ctz(faulty);
  ctm_tally_fault(tally, CTM_ERROR_ARGUMENT, cell + lane, pass->material, what, values[lane]);
}

CTM_SPECIALIZED void require(const ctm_ice_pass *pass, int64_t cell, ctm_lane_set valid,
                             ctm_lane_mask holds, const char *what, ctm_lanes values,
                             ctm_tally *tally) {
  const ctm_lane_set faulty = valid & ~ctm_lanes_in(holds);
  if (faulty != 0)
    note_faults(pass, cell, faulty, what, values, tally);
}

CTM_SPECIALIZED void reconstruct(const ctm_multimat *flow, int dimension, int m, int64_t cell,
                                 profile *cut) {
  const ctm_lattice *lattice = &flow->lattice;
  const int64_t entry = m * lattice->size + cell;
  const double *velocity = flow->moved_velocity + m * dimension * lattice->size + cell;
  const double sloped = flow->loop.has_slopes ? 1.0 : 0.0;
  ctm_lanes fraction_slope[3];
  ctm_fraction_slope(&flow->loop, dimension, m, cell, fraction_slope);
  cut->mass = ctm_load(flow->state.mass + entry);
  cut->values[DENSITY] = ctm_limit_slope(lattice, dimension, flow->state.density + entry,
                                         ctm_splat(sloped), cut->slopes[DENSITY]);
  /* M_vertex/M at the lightest vertex. */
  const ctm_lanes share = ctm_positive_part(
      sloped * (ctm_load(flow->state.fraction + entry) - ctm_spread(dimension, fraction_slope)) *
      (cut->values[DENSITY] - ctm_spread(dimension, cut->slopes[DENSITY])) / cut->mass);
  cut->values[ENERGY] =
      ctm_limit_slope(lattice, dimension, flow->moved_energy + entry, share, cut->slopes[ENERGY]);
  CTM_UNROLLED
  for (int axis = 0; axis < dimension; axis++)
    cut->values[VELOCITY + axis] = ctm_limit_slope(
        lattice, dimension, velocity + axis * lattice->size, share, cut->slopes[VELOCITY + axis]);
}

CTM_SPECIALIZED void give_slab(const ctm_ice_pass *pass, int dimension, int side, int64_t cell,
                               const ctm_slabs *slabs, const profile *cut) {
  const ctm_multimat *flow = pass->flow;
  const int axis = side / 2;
  const int64_t size = flow->lattice.size;
  const int64_t face = ctm_lattice_face(&flow->lattice, cell, side);
  double *fluxes = flow->fluxes + axis * (dimension + 2) * size + face;
  const ctm_lanes slab_mass =
      ctm_load(flow->loop.fraction + (pass->material * dimension + axis) * size + face) *
      (cut->values[DENSITY] + ctm_to_slab(slabs, dimension, side, cut->slopes[DENSITY]));
  const ctm_lanes weight = ctm_where(slab_mass > 0.0, cut->mass / slab_mass, ctm_splat(0.0));
  const ctm_lanes mass = (side % 2 == 0 ? -slabs->depth[side] : slabs->depth[side]) * slab_mass;
  ctm_lanes energy =
      cut->values[ENERGY] + weight * ctm_to_slab(slabs, dimension, side, cut->slopes[ENERGY]);
  CTM_UNROLLED
  for (int a = 0; a < dimension; a++) {
    const ctm_lanes u = cut->values[VELOCITY + a] +
                        weight * ctm_to_slab(slabs, dimension, side, cut->slopes[VELOCITY + a]);
    ctm_store(fluxes + a * size, mass * u, slabs->gives[side]);
    energy += 0.5 * u * u;
  }
  ctm_store(fluxes + (dimension + CTM_FLUX_ENERGY) * size, mass * energy, slabs->gives[side]);
  ctm_store(fluxes + (dimension + CTM_FLUX_MASS) * size, mass, slabs->gives[side]);
}

CTM_SPECIALIZED void give_cells(const ctm_ice_pass *pass, int dimension, int64_t begin, int64_t end,
                                ctm_tally *tally) {
  for (int64_t cell = begin; cell < end; cell += CTM_LANES) {
    const ctm_lane_set valid = ctm_lanes_within(end - cell);
    ctm_slabs slabs;
    profile cut;
    ctm_find_slabs(pass->loop, dimension, pass->material, cell, valid, &slabs);
    reconstruct(pass->flow, dimension, pass->material, cell, &cut);
    ctm_lanes outflow = {0.0};
    CTM_UNROLLED
    for (int side = 0; side < 2 * dimension; side++) {
      if (slabs.gives[side] != 0)
        give_slab(pass, dimension, side, cell, &slabs, &cut);
      outflow += slabs.depth[side];
    }
    require(pass, cell, valid, outflow < 1.0,
            "the share of the cell that flows out is not below one", outflow, tally);
  }
}

static void give_span(const void *data, int64_t begin, int64_t end, ctm_tally *tally) {
  const ctm_ice_pass *pass = data;
  CTM_FOR_DIMENSION(&pass->flow->lattice, give_cells, pass, begin, end, tally);
}

CTM_SPECIALIZED ctm_lanes gain_of(const ctm_multimat *flow, int dimension, int quantity,
                                  int64_t cell) {
  const double *fluxes = flow->fluxes + quantity * flow->lattice.size + cell;
  return ctm_net_inflow(&flow->lattice, dimension, fluxes, (dimension + 2) * flow->lattice.size);
}

/* Each value changes by its own gain less that of the mass, so a uniform one stays exactly so. */
CTM_SPECIALIZED void take_cells(const ctm_ice_pass *pass, int dimension, int64_t begin, int64_t end,
                                ctm_tally *tally) {
  const ctm_multimat *flow = pass->flow;
  const ctm_lattice *lattice = &flow->lattice;
  const int m = pass->material;
  const double *lengths = lattice->grid.lengths;
  const double least_mass = VACUUM * flow->initial.mass[m] / (lengths[0] * lengths[1] * lengths[2]);
  for (int64_t cell = begin; cell < end; cell += CTM_LANES) {
    const ctm_lane_set valid = ctm_lanes_within(end - cell);
    const int64_t entry = m * lattice->size + cell;
    const ctm_lanes gain = gain_of(flow, dimension, dimension + CTM_FLUX_MASS, cell);
    const ctm_lanes old_mass = ctm_load(flow->state.mass + entry);
    const ctm_lanes mass = old_mass + gain;
    const ctm_lane_mask drained = (mass >= 0.0) & (mass < least_mass) & (gain <= 0.0);
    const ctm_lanes per_mass = ctm_where(drained, ctm_splat(0.0), 1.0 / mass);
    const ctm_lanes internal = ctm_load(flow->moved_energy + entry);
    ctm_lanes total = internal;
    ctm_lanes kinetic_change = {0.0};
    CTM_UNROLLED
    for (int axis = 0; axis < dimension; axis++) {
      const int64_t component = (m * dimension + axis) * lattice->size + cell;
      const ctm_lanes old = ctm_load(flow->moved_velocity + component);
      const ctm_lanes change = per_mass * (gain_of(flow, dimension, axis, cell) - gain * old);
      ctm_store(flow->next.velocity + component, old + change, valid);
      total += 0.5 * old * old;
      kinetic_change += change * (old + 0.5 * change);
    }
    const ctm_lanes energy_gain = gain_of(flow, dimension, dimension + CTM_FLUX_ENERGY, cell);
    ctm_lanes energy = internal + (per_mass * (energy_gain - gain * total) - kinetic_change);
    if (ctm_lanes_in(drained) != 0)
      energy = ctm_where(drained, ctm_load(flow->state.energy + entry), energy);
    ctm_store(flow->next.mass + entry, ctm_where(drained, old_mass, mass), valid);
    ctm_store(flow->next.energy + entry, energy, valid);
    require(pass, cell, valid, mass >= 0.0, "the mass is negative", mass, tally);
    require(pass, cell, valid, (energy > 0.0) & (energy < (double)INFINITY),
            "the internal energy is not positive and finite", energy, tally);
  }
}

static void take_span(const void *data, int64_t begin, int64_t end, ctm_tally *tally) {
  const ctm_ice_pass *pass = data;
  CTM_FOR_DIMENSION(&pass->flow->lattice, take_cells, pass, begin, end, tally);
}

const ctm_advect_kernels CTM_VARIANT(ctm_ice_advection) = {give_span, take_span};
