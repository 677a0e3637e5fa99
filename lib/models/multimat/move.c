/* The Lagrangian update: forces, compression work, and the exchange of momentum and heat.
 *
 * Each material's internal energy gets its own compression work. That alone would lose energy at
 * shocks and to friction, so the mixture's total energy is also advanced, by face fluxes. What the
 * materials lack of that total is then shared out so that all temperatures rise by one factor. */
#include "models/multimat/flow.h"

#include <math.h>

/* The new pressure keeps at least this share of the old one's height above the laws' floor. */
#define LEAST_PRESSURE_SHARE 1e-6

/* The shock viscosity is explicit, so it may even out at most this share of a velocity jump. */
#define MOST_DAMPING 0.25

typedef struct movement {
  const ctm_multimat *flow;
  bool diffused;
  int axis;
} movement;

/* One cell's materials. */
typedef struct parcel {
  double velocity[3][CTM_MAX_MATERIALS];
  double energy[CTM_MAX_MATERIALS];
  double temperature[CTM_MAX_MATERIALS];
  double mass[CTM_MAX_MATERIALS];
  double fraction[CTM_MAX_MATERIALS];
  double volume[CTM_MAX_MATERIALS]; /* of a unit mass */
  double push[3];                   /* -Δt ∇p */
  double owed; /* energy that the cell has gained, and its materials have not yet */
} parcel;

/* C √(δ (δ + c)), where δ = -h ∇·U is the speed at which the cell is being compressed. In a shock
 * that is of the order of the shock's speed; at low Mach number it vanishes. */
static inline double shock_speed(const ctm_multimat *flow, int64_t cell) {
  const ctm_lattice *lattice = &flow->lattice;
  double compression = 0.0;
  double rate = 0.0;
  for (int axis = 0; axis < lattice->dimension && axis < 3; axis++) {
    const double *flux = flow->loop.flux + axis * lattice->size + cell;
    compression += flux[0] - flux[lattice->stride[axis]];
    rate = ctm_larger(rate, flow->loop.rate[axis]);
  }
  const double closing = ctm_larger(compression, 0.0) / rate;
  const double sound =
      1.0 / sqrt(flow->state.total_mass[cell] * flow->state.total_compressibility[cell]);
  return flow->shock_viscosity * sqrt(closing * (closing + sound));
}

static void pressure_span(const void *data, int64_t begin, int64_t end, ctm_tally *tally) {
  const ctm_multimat *flow = data;
  const double floor = flow->least_pressure;
  (void)tally;
  for (int64_t cell = begin; cell < end; cell++) {
    const double old = flow->state.pressure[cell];
    const double least = isinf(floor) ? floor : floor + LEAST_PRESSURE_SHARE * (old - floor);
    flow->next.pressure[cell] = ctm_larger(least, old + flow->loop.change[cell]);
    flow->shock_speed[cell] = shock_speed(flow, cell);
  }
}

/* Until advection needs them, the first flux arrays hold the pressures on the faces. */
static inline double *face_pressures(const ctm_multimat *flow, int axis) {
  return ctm_flow_flux(flow, axis, 0);
}

/* The lighter side has the larger weight, so that both sides accelerate alike. Where the two cells
 * close in on each other, the shock viscosity adds ρ times its speed times that of the closing. */
CTM_SPECIALIZED void press_faces(const movement *pass, int count, int64_t begin, int64_t end) {
  const ctm_multimat *flow = pass->flow;
  const ctm_lattice *lattice = &flow->lattice;
  const int64_t stride = lattice->stride[pass->axis];
  const double *total = flow->state.total_mass;
  const double *pressure = flow->next.pressure;
  const double *mass = flow->state.mass;
  const double *velocity = flow->state.velocity + pass->axis * lattice->size;
  const double fastest = MOST_DAMPING / flow->loop.rate[pass->axis];
  double *result = face_pressures(flow, pass->axis);
  for (int64_t high = begin; high < end; high++) {
    const int64_t low = high - stride;
    double closing = 0.0; /* times both cells' masses */
    for (int m = 0; m < count; m++) {
      const double *u = velocity + ctm_lattice_vector(lattice, m, 0);
      closing += total[high] * mass[m * lattice->size + low] * u[low] -
                 total[low] * mass[m * lattice->size + high] * u[high];
    }
    const double speed = ctm_larger(flow->shock_speed[low], flow->shock_speed[high]);
    const double viscous = 2.0 * ctm_smaller(speed, fastest) * ctm_larger(closing, 0.0);
    result[high] = pressure[low] + (total[low] * (pressure[high] - pressure[low]) + viscous) /
                                       (total[low] + total[high]);
  }
}

static void face_span(const void *data, int64_t begin, int64_t end, ctm_tally *tally) {
  const movement *pass = data;
  (void)tally;
  CTM_FOR_MATERIALS(&pass->flow->lattice, press_faces, pass, begin, end);
}

static inline void apply_pressure(const ctm_multimat *flow, int64_t cell, parcel *work) {
  const ctm_lattice *lattice = &flow->lattice;
  for (int axis = 0; axis < lattice->dimension && axis < 3; axis++) {
    const double *flux = flow->loop.flux + axis * lattice->size + cell;
    const double low = face_pressures(flow, axis)[cell];
    const double high = face_pressures(flow, axis)[cell + lattice->stride[axis]];
    work->push[axis] = flow->loop.rate[axis] * (low - high);
    work->owed += low * flux[0] - high * flux[lattice->stride[axis]];
  }
}

/* A trace of gas in a liquid can meet κ Δp far above one, so compression saturates. */
static inline void load_material(const movement *pass, int m, int64_t cell, parcel *work) {
  const ctm_multimat *flow = pass->flow;
  const ctm_lattice *lattice = &flow->lattice;
  const ctm_ice_state *state = &flow->state;
  const int64_t entry = m * lattice->size + cell;
  const double per_mass = pass->diffused ? 1.0 / state->mass[entry] : 0.0;
  work->mass[m] = state->mass[entry];
  work->fraction[m] = state->fraction[entry];
  work->volume[m] = 1.0 / state->density[entry];
  for (int axis = 0; axis < lattice->dimension && axis < 3; axis++) {
    const int64_t component = ctm_lattice_vector(lattice, m, axis) + cell;
    work->velocity[axis][m] = state->velocity[component] + work->volume[m] * work->push[axis] +
                              flow->loop.time_step * lattice->gravity[axis];
    if (pass->diffused)
      work->velocity[axis][m] += per_mass * flow->moved_velocity[component];
  }
  const double linear = state->compressibility[entry] * flow->loop.change[cell];
  const double strain = linear / (1.0 + ctm_larger(linear, 0.0));
  const double compression = flow->next.pressure[cell] * strain * work->volume[m];
  const double conduction = pass->diffused ? per_mass * flow->moved_energy[entry] : 0.0;
  work->energy[m] = state->energy[entry] + compression + conduction;
  work->owed -= work->mass[m] * compression;
  flow->next.density[entry] = state->density[entry] / (1.0 - strain);
  work->temperature[m] =
      ctm_eos_temperature(&flow->laws[m], flow->next.density[entry], work->energy[m]);
}

/* β_mn = Δt v_m θ_n K_mn for momentum, and Δt v_m θ_n H_mn/c_v,m for heat. */
CTM_SPECIALIZED void exchange(const ctm_multimat *flow, int count, parcel *work) {
  double beta[CTM_MAX_MATERIALS * CTM_MAX_MATERIALS];
  const double time_step = flow->loop.time_step;
  for (int m = 0; m < count; m++)
    for (int n = 0; n < count; n++)
      beta[m * count + n] =
          time_step * work->volume[m] * work->fraction[n] * flow->drag[m * count + n];
  ctm_exchange_factor(count, beta);
  for (int axis = 0; axis < flow->lattice.dimension && axis < 3; axis++)
    ctm_exchange_solve(count, beta, work->velocity[axis]);
  /* Solving for the rise above one material's temperature keeps equal temperatures exactly so. */
  double rise[CTM_MAX_MATERIALS];
  const double base = work->temperature[0];
  for (int m = 0; m < count; m++) {
    const double response = time_step * work->volume[m] / flow->laws[m].heat_capacity;
    for (int n = 0; n < count; n++)
      beta[m * count + n] = response * work->fraction[n] * flow->heat_exchange[m * count + n];
    rise[m] = work->temperature[m] - base;
  }
  ctm_exchange_factor(count, beta);
  ctm_exchange_solve(count, beta, rise);
  for (int m = 0; m < count; m++) {
    work->energy[m] += flow->laws[m].heat_capacity * (rise[m] - (work->temperature[m] - base));
    work->temperature[m] = base + rise[m];
  }
}

/* Stores the results, with the energy that is still owed. Returns the work of gravity, which acts
 * on the mass that crosses the faces, as the pressure's does: in a fluid at rest the two must
 * cancel. Half the impulse is taken off, so that free fall makes no heat. */
CTM_SPECIALIZED double settle(const ctm_multimat *flow, int count, int64_t cell, parcel *work) {
  const ctm_lattice *lattice = &flow->lattice;
  double lift = 0.0;
  double thermal = 0.0;
  for (int m = 0; m < count; m++) {
    for (int axis = 0; axis < lattice->dimension && axis < 3; axis++) {
      const int64_t component = ctm_lattice_vector(lattice, m, axis) + cell;
      const double old = flow->state.velocity[component];
      const double impulse = work->mass[m] * (work->velocity[axis][m] - old);
      const double *fraction = flow->loop.fraction + component;
      const double *velocity = flow->loop.velocity + component;
      const int64_t stride = lattice->stride[axis];
      const double flux = flow->state.density[m * lattice->size + cell] *
                          (fraction[0] * velocity[0] + fraction[stride] * velocity[stride]);
      lift += 0.5 * flow->loop.time_step * lattice->gravity[axis] * (flux - impulse);
      work->owed -= 0.5 * impulse * (old + work->velocity[axis][m]);
      flow->moved_velocity[component] = work->velocity[axis][m];
    }
    thermal += work->mass[m] * flow->laws[m].heat_capacity * fabs(work->temperature[m]);
  }
  const double share = (work->owed + lift) / thermal;
  for (int m = 0; m < count; m++)
    flow->moved_energy[m * lattice->size + cell] =
        work->energy[m] + share * flow->laws[m].heat_capacity * fabs(work->temperature[m]);
  return lift;
}

CTM_SPECIALIZED void move_cells(const movement *pass, int count, int64_t begin, int64_t end,
                                ctm_tally *tally) {
  const ctm_multimat *flow = pass->flow;
  parcel work = {.owed = 0.0};
  double lift = 0.0;
  for (int64_t cell = begin; cell < end; cell++) {
    work.owed = pass->diffused ? flow->viscous_work[cell] : 0.0;
    apply_pressure(flow, cell, &work);
    for (int m = 0; m < count; m++)
      load_material(pass, m, cell, &work);
    if (count > 1)
      exchange(flow, count, &work);
    lift += settle(flow, count, cell, &work);
  }
  tally->sums[0] += lift;
}

static void move_span(const void *data, int64_t begin, int64_t end, ctm_tally *tally) {
  const movement *pass = data;
  CTM_FOR_MATERIALS(&pass->flow->lattice, move_cells, pass, begin, end, tally);
}

static double boundary_work(const ctm_multimat *flow, int side) {
  const ctm_lattice *lattice = &flow->lattice;
  if (!ctm_border_is_open(&lattice->borders[side]))
    return 0.0;
  double work = 0.0;
  for (int64_t number = 0; number < ctm_lattice_side_count(lattice, side); number++) {
    const int64_t face =
        ctm_lattice_face(lattice, ctm_lattice_side_cell(lattice, side, number), side);
    work += face_pressures(flow, side / 2)[face] * flow->loop.flux[side / 2 * lattice->size + face];
  }
  return (side % 2 == 0 ? work : -work) * lattice->volume;
}

void ctm_flow_move(ctm_multimat *flow, bool diffused) {
  const ctm_lattice *lattice = &flow->lattice;
  ctm_lattice_sweep(lattice, CTM_ALL_CELLS, pressure_span, flow);
  ctm_ice_fill_pressure_ghosts(lattice, flow->state.total_mass, flow->next.pressure);
  ctm_lattice_fill_ghosts(lattice, flow->shock_speed, NULL);
  for (int axis = 0; axis < lattice->dimension; axis++)
    ctm_lattice_sweep(lattice, axis, face_span, &(movement){flow, diffused, axis});
  const ctm_tally tally =
      ctm_lattice_sweep(lattice, CTM_ALL_CELLS, move_span, &(movement){flow, diffused, 0});
  flow->gaining.energy += (double)tally.sums[0] * lattice->volume;
  for (int side = 0; side < 2 * lattice->dimension; side++)
    flow->gaining.energy += boundary_work(flow, side);
}
