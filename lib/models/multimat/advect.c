/* Unsplit advection of each material's mass, momentum and total energy.
 *
 * A slab's mass is its volume times the pressure loop's own θ̂ times the limited density, so the
 * volumes that move are those that the loop balanced. Velocity and internal energy are limited for
 * each unit of mass, q_slab = q + (M/M_slab) ∇q·r, which keeps what stays behind within bounds. */
#include "models/multimat/flow.h"
#include "models/multimat/slabs.h"

/* A cell stops losing a material once it holds less than this share of the mean at the start. So a
 * vacuum stays within the solver's range, at a cost in mass that is below rounding. */
#define VACUUM 1e-18

typedef struct advection {
  const ctm_multimat *flow;
  int material;
} advection;

/* A cell's density, energy and velocity components, in that order, with their slopes. */
typedef struct profile {
  double values[5];
  double slopes[5][3];
} profile;

CTM_SPECIALIZED profile reconstruct(const ctm_multimat *flow, int dimension, int m, int64_t cell) {
  const ctm_lattice *lattice = &flow->lattice;
  const int64_t entry = m * lattice->size + cell;
  const int64_t vector = ctm_lattice_vector(lattice, m, 0) + cell;
  profile cut = {.values = {flow->state.density[entry], flow->moved_energy[entry]}};
  for (int axis = 0; axis < dimension; axis++)
    cut.values[2 + axis] = flow->moved_velocity[vector + axis * lattice->size];
  if (!flow->loop.has_slopes)
    return cut;
  double fraction_slope[3] = {0.0};
  for (int axis = 0; ctm_ice_loop_uses_slopes(&flow->loop) && axis < dimension; axis++)
    fraction_slope[axis] = flow->loop.slope[vector + axis * lattice->size];
  ctm_limit_slope(lattice, dimension, flow->state.density + entry, 1.0, cut.slopes[0]);
  /* M_vertex/M at the lightest vertex. */
  const double fraction = flow->state.fraction[entry];
  const double share = ctm_larger(0.0, (fraction - ctm_spread(dimension, fraction_slope)) *
                                           (cut.values[0] - ctm_spread(dimension, cut.slopes[0])) /
                                           flow->state.mass[entry]);
  ctm_limit_slope(lattice, dimension, flow->moved_energy + entry, share, cut.slopes[1]);
#pragma GCC unroll 3
  for (int axis = 0; axis < dimension; axis++)
    ctm_limit_slope(lattice, dimension, flow->moved_velocity + vector + axis * lattice->size, share,
                    cut.slopes[2 + axis]);
  return cut;
}

/* `mass` is signed along the axis; `values` are as in a profile. */
CTM_SPECIALIZED void store_fluxes(const ctm_multimat *flow, int dimension, int axis, int64_t face,
                                  double mass, const double values[5]) {
  double energy = values[1];
  for (int a = 0; a < dimension; a++) {
    ctm_flow_flux(flow, axis, a)[face] = mass * values[2 + a];
    energy += 0.5 * values[2 + a] * values[2 + a];
  }
  ctm_flow_flux(flow, axis, dimension + CTM_FLUX_ENERGY)[face] = mass * energy;
  ctm_flow_flux(flow, axis, dimension + CTM_FLUX_MASS)[face] = mass;
}

CTM_SPECIALIZED void give_cells(const advection *pass, int dimension, int64_t begin, int64_t end,
                                ctm_tally *tally) {
  const ctm_multimat *flow = pass->flow;
  const ctm_lattice *lattice = &flow->lattice;
  const int64_t start = ctm_lattice_vector(lattice, pass->material, 0);
  for (int64_t cell = begin; cell < end; cell++) {
    const ctm_slabs slabs =
        ctm_find_slabs(lattice, dimension, flow->loop.velocity + start, flow->loop.rate, cell);
    const profile cut = reconstruct(flow, dimension, pass->material, cell);
    const double mass = flow->state.mass[pass->material * lattice->size + cell];
    double outflow = 0.0;
#pragma GCC unroll 6
    for (int side = 0; side < 2 * dimension; side++) {
      if (!slabs.gives[side])
        continue;
      const int64_t face = ctm_lattice_face(lattice, cell, side);
      double centroid[3];
      double values[5] = {0.0};
      ctm_slab_centroid(&slabs, side, centroid);
      const double slab_mass = flow->loop.fraction[start + side / 2 * lattice->size + face] *
                               (cut.values[0] + ctm_along(dimension, cut.slopes[0], centroid));
      const double weight = slab_mass > 0.0 ? mass / slab_mass : 0.0;
#pragma GCC unroll 4
      for (int q = 1; q < 2 + dimension; q++)
        values[q] = cut.values[q] + weight * ctm_along(dimension, cut.slopes[q], centroid);
      const double depth = side % 2 == 0 ? -slabs.depth[side] : slabs.depth[side];
      store_fluxes(flow, dimension, side / 2, face, depth * slab_mass, values);
      outflow += slabs.depth[side];
    }
    if (!(outflow < 1.0))
      ctm_tally_fault(tally, CTM_ERROR_ARGUMENT, cell, pass->material,
                      "the share of the cell that flows out is not below one", outflow);
  }
}

static void give_span(const void *data, int64_t begin, int64_t end, ctm_tally *tally) {
  const advection *pass = data;
  CTM_FOR_DIMENSION(&pass->flow->lattice, give_cells, pass, begin, end, tally);
}

/* What enters beside a cell is what the boundary gives, and otherwise what the cell holds. */
static void admit(const ctm_multimat *flow, int m, int side, int64_t cell, ctm_tally *tally) {
  const ctm_lattice *lattice = &flow->lattice;
  const ctm_border *border = &lattice->borders[side];
  const int64_t entry = m * lattice->size + cell;
  double values[5] = {flow->state.density[entry], flow->moved_energy[entry]};
  for (int axis = 0; axis < lattice->dimension && axis < 3; axis++)
    values[2 + axis] = border->kind == CTM_MULTIMAT_INFLOW
                           ? border->velocity[axis]
                           : flow->moved_velocity[ctm_lattice_vector(lattice, m, axis) + cell];
  if (border->temperature > 0.0 &&
      (border->kind == CTM_MULTIMAT_INFLOW || border->kind == CTM_MULTIMAT_PRESSURE)) {
    const double *inside = flow->state.pressure + cell;
    const double pressure = 0.5 * (*inside + inside[ctm_lattice_outward(lattice, side)]);
    const ctm_eos *law = &flow->laws[m];
    ctm_tally_outcome(tally, cell, m, ctm_eos_density(law, pressure, border->temperature, values),
                      pressure);
    values[1] = ctm_eos_energy(law, values[0], border->temperature);
  }
  const int axis = side / 2;
  const int64_t face = ctm_lattice_face(lattice, cell, side);
  const int64_t own = ctm_lattice_vector(lattice, m, axis) + face;
  const double volume = flow->loop.rate[axis] * flow->loop.velocity[own] * flow->loop.fraction[own];
  store_fluxes(flow, lattice->dimension, axis, face, volume * values[0], values);
}

static void give_from_outside(const ctm_multimat *flow, int m, int side, ctm_tally *tally) {
  const ctm_lattice *lattice = &flow->lattice;
  const double *velocity = flow->loop.velocity + ctm_lattice_vector(lattice, m, side / 2);
  for (int64_t number = 0; number < ctm_lattice_side_count(lattice, side); number++) {
    const int64_t cell = ctm_lattice_side_cell(lattice, side, number);
    const int64_t face = ctm_lattice_face(lattice, cell, side);
    if (!ctm_is_given_from_outside(side, velocity[face]))
      continue;
    if (lattice->borders[side].kind != CTM_MULTIMAT_PERIODIC) {
      admit(flow, m, side, cell, tally);
      continue;
    }
    for (int quantity = 0; quantity < lattice->dimension + 2; quantity++) {
      double *flux = ctm_flow_flux(flow, side / 2, quantity);
      flux[face] = flux[ctm_lattice_twin(lattice, face, side)];
    }
  }
}

CTM_SPECIALIZED void take_cells(const advection *pass, int dimension, int64_t begin, int64_t end,
                                ctm_tally *tally) {
  const ctm_multimat *flow = pass->flow;
  const ctm_lattice *lattice = &flow->lattice;
  const int m = pass->material;
  const double *lengths = lattice->grid.lengths;
  const double least_mass = VACUUM * flow->initial.mass[m] / (lengths[0] * lengths[1] * lengths[2]);
  for (int64_t cell = begin; cell < end; cell++) {
    const int64_t entry = m * lattice->size + cell;
    const double gain = ctm_flow_gain(flow, dimension, dimension + CTM_FLUX_MASS, cell);
    const double mass = flow->state.mass[entry] + gain;
    const bool drained = mass >= 0.0 && mass < least_mass && gain <= 0.0;
    const double per_mass = drained ? 0.0 : 1.0 / mass;
    double total = flow->moved_energy[entry];
    double kinetic_change = 0.0;
    for (int axis = 0; axis < dimension; axis++) {
      const int64_t component = ctm_lattice_vector(lattice, m, axis) + cell;
      const double old = flow->moved_velocity[component];
      const double change = per_mass * (ctm_flow_gain(flow, dimension, axis, cell) - gain * old);
      flow->next.velocity[component] = old + change;
      total += 0.5 * old * old;
      kinetic_change += change * (old + 0.5 * change);
    }
    const double energy_gain = ctm_flow_gain(flow, dimension, dimension + CTM_FLUX_ENERGY, cell);
    const double energy =
        flow->moved_energy[entry] + (per_mass * (energy_gain - gain * total) - kinetic_change);
    flow->next.mass[entry] = drained ? flow->state.mass[entry] : mass;
    flow->next.energy[entry] = drained ? flow->state.energy[entry] : energy;
    if (!(mass >= 0.0))
      ctm_tally_fault(tally, CTM_ERROR_ARGUMENT, cell, m, "the mass is negative", mass);
    if (!(energy > 0.0 && energy < INFINITY))
      ctm_tally_fault(tally, CTM_ERROR_ARGUMENT, cell, m,
                      "the internal energy is not positive and finite", energy);
  }
}

static void take_span(const void *data, int64_t begin, int64_t end, ctm_tally *tally) {
  const advection *pass = data;
  CTM_FOR_DIMENSION(&pass->flow->lattice, take_cells, pass, begin, end, tally);
}

static ctm_status advect_material(ctm_multimat *flow, int m) {
  const ctm_lattice *lattice = &flow->lattice;
  const advection pass = {flow, m};
  ctm_lattice_fill_ghosts(lattice, flow->moved_energy + m * lattice->size, NULL);
  ctm_ice_fill_velocity_ghosts(lattice, flow->moved_velocity + ctm_lattice_vector(lattice, m, 0));
  ctm_tally tally = ctm_lattice_sweep(lattice, CTM_ALL_CELLS, give_span, &pass);
  for (int side = 0; side < 2 * lattice->dimension; side++)
    give_from_outside(flow, m, side, &tally);
  CTM_TRY(ctm_lattice_report(lattice, &tally.fault));
  tally = ctm_lattice_sweep(lattice, CTM_ALL_CELLS, take_span, &pass);
  flow->gaining.mass[m] = ctm_flow_boundary_gain(flow, lattice->dimension + CTM_FLUX_MASS);
  flow->gaining.energy += ctm_flow_boundary_gain(flow, lattice->dimension + CTM_FLUX_ENERGY);
  return ctm_lattice_report(lattice, &tally.fault);
}

ctm_status ctm_flow_advect(ctm_multimat *flow) {
  for (int m = 0; m < flow->lattice.materials; m++)
    CTM_TRY(advect_material(flow, m));
  return CTM_OK;
}
