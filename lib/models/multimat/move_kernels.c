/* The Lagrangian update: forces, compression work, and the exchange of momentum and heat.
 *
 * Each material's internal energy gets its own compression work. That alone would lose energy at
 * shocks and to friction, so the mixture's total energy is also advanced, by face fluxes. What the
 * materials lack of that total is then shared out so that all temperatures rise by one factor. */
#include "models/multimat/slabs.h"

#include "models/multimat/flow.h"

/* The new pressure keeps at least this share of the old one's height above the laws' floor. */
#define LEAST_PRESSURE_SHARE 1e-6

/* The shock viscosity is explicit, so it may even out at most this share of a velocity jump. */
#define MOST_DAMPING 0.25

/* The materials of a few cells. */
typedef struct parcel {
  ctm_lanes velocity[3][CTM_MAX_MATERIALS];
  ctm_lanes energy[CTM_MAX_MATERIALS];
  ctm_lanes temperature[CTM_MAX_MATERIALS];
  ctm_lanes volume[CTM_MAX_MATERIALS]; /* of a unit mass */
  ctm_lanes push[3];                   /* -Δt ∇p */
  ctm_lanes owed; /* energy that the cell has gained, and its materials have not yet */
  int64_t cell;
  ctm_lane_set valid;
} parcel;

/* The shock viscosity's speed is C √(δ (δ + c)), where δ = -h ∇·U is the speed at which the cell is
 * being compressed. In a shock it is of the order of the shock's; at low Mach number it vanishes.
 */
static void pressure_span(const void *data, int64_t begin, int64_t end, ctm_tally *tally) {
  const ctm_multimat *flow = ((const ctm_ice_pass *)data)->flow;
  const ctm_ice_state *state = &flow->state;
  const double floor = flow->least_pressure;
  const double rate = fmax(flow->loop.rate[0], fmax(flow->loop.rate[1], flow->loop.rate[2]));
  (void)tally;
  for (int64_t cell = begin; cell < end; cell += CTM_LANES) {
    const ctm_lane_set valid = ctm_lanes_within(end - cell);
    const ctm_lanes old = ctm_load(state->pressure + cell);
    ctm_lanes pressure = old + ctm_load(flow->loop.change + cell);
    if (!isinf(floor))
      pressure = ctm_lanes_max(floor + LEAST_PRESSURE_SHARE * (old - floor), pressure);
    ctm_store(flow->next.pressure + cell, pressure, valid);
    const ctm_lanes closing = ctm_positive_part(ctm_volume_gain(&flow->loop, cell)) / rate;
    const ctm_lanes sound = 1.0 / ctm_lanes_sqrt(ctm_load(state->total_mass + cell) *
                                                 ctm_load(state->total_compressibility + cell));
    ctm_store(flow->shock_speed + cell,
              flow->shock_viscosity * ctm_lanes_sqrt(closing * (closing + sound)), valid);
  }
}

/* The lighter side has the larger weight, so that both sides accelerate alike. Where the two cells
 * close in on each other, the shock viscosity adds ρ times its speed times that of the closing. */
static void press_span(const void *data, int64_t begin, int64_t end, ctm_tally *tally) {
  const ctm_ice_pass *pass = data;
  const ctm_multimat *flow = pass->flow;
  const ctm_lattice *lattice = &flow->lattice;
  const int64_t stride = lattice->stride[pass->axis];
  const ctm_lanes fastest = ctm_splat(MOST_DAMPING / flow->loop.rate[pass->axis]);
  (void)tally;
  for (int64_t high = begin; high < end; high += CTM_LANES) {
    const int64_t low = high - stride;
    ctm_lanes momentum[2] = {{0.0}, {0.0}};
    for (int m = 0; m < lattice->materials; m++) {
      const double *mass = flow->state.mass + m * lattice->size;
      const double *u = flow->state.velocity + ctm_lattice_vector(lattice, m, pass->axis);
      momentum[0] += ctm_load(mass + low) * ctm_load(u + low);
      momentum[1] += ctm_load(mass + high) * ctm_load(u + high);
    }
    const ctm_lanes low_mass = ctm_load(flow->state.total_mass + low);
    const ctm_lanes high_mass = ctm_load(flow->state.total_mass + high);
    const ctm_lanes speed =
        ctm_lanes_max(ctm_load(flow->shock_speed + low), ctm_load(flow->shock_speed + high));
    const ctm_lanes viscous = 2.0 * ctm_lanes_min(speed, fastest) *
                              ctm_positive_part(high_mass * momentum[0] - low_mass * momentum[1]);
    const ctm_lanes pressure = ctm_load(flow->next.pressure + low);
    const ctm_lanes rise = ctm_load(flow->next.pressure + high) - pressure;
    ctm_store(ctm_ice_face_pressures(flow, pass->axis) + high,
              pressure + (low_mass * rise + viscous) / (low_mass + high_mass),
              ctm_lanes_within(end - high));
  }
}

static inline void apply_pressure(const ctm_multimat *flow, parcel *work) {
  const ctm_lattice *lattice = &flow->lattice;
  for (int axis = 0; axis < lattice->dimension && axis < 3; axis++) {
    const int64_t stride = lattice->stride[axis];
    const double *flux = flow->loop.flux + axis * lattice->size + work->cell;
    const double *pressure = ctm_ice_face_pressures(flow, axis) + work->cell;
    work->push[axis] = flow->loop.rate[axis] * (ctm_load(pressure) - ctm_load(pressure + stride));
    work->owed +=
        ctm_load(pressure) * ctm_load(flux) - ctm_load(pressure + stride) * ctm_load(flux + stride);
  }
}

static inline ctm_lanes temperature_of(const ctm_eos *law, ctm_lanes density, ctm_lanes energy,
                                       ctm_lane_set valid) {
  if (law->methods.stored_energy == NULL && law->stiffness == 0.0)
    return energy * (1.0 / law->heat_capacity);
  for (int lane = 0; lane < CTM_LANES && (valid >> lane & 1U); lane++)
    energy[lane] = ctm_eos_temperature(law, density[lane], energy[lane]);
  return energy;
}

/* A trace of gas in a liquid can meet κ Δp far above one, so compression saturates. */
static inline void load_material(const ctm_ice_pass *pass, int m, parcel *work) {
  const ctm_multimat *flow = pass->flow;
  const ctm_lattice *lattice = &flow->lattice;
  const ctm_ice_state *state = &flow->state;
  const int64_t entry = m * lattice->size + work->cell;
  const ctm_lanes mass = ctm_load(state->mass + entry);
  const ctm_lanes density = ctm_load(state->density + entry);
  work->volume[m] = 1.0 / density;
  for (int axis = 0; axis < lattice->dimension && axis < 3; axis++) {
    const int64_t component = ctm_lattice_vector(lattice, m, axis) + work->cell;
    work->velocity[axis][m] = ctm_load(state->velocity + component) +
                              work->volume[m] * work->push[axis] +
                              flow->loop.time_step * lattice->gravity[axis];
    if (pass->diffused)
      work->velocity[axis][m] += ctm_load(flow->moved_velocity + component) / mass;
  }
  const ctm_lanes linear =
      ctm_load(state->compressibility + entry) * ctm_load(flow->loop.change + work->cell);
  const ctm_lanes strain = linear / (1.0 + ctm_positive_part(linear));
  const ctm_lanes compression =
      ctm_load(flow->next.pressure + work->cell) * strain * work->volume[m];
  work->energy[m] = ctm_load(state->energy + entry) + compression;
  if (pass->diffused)
    work->energy[m] += ctm_load(flow->moved_energy + entry) / mass;
  work->owed -= mass * compression;
  const ctm_lanes compressed = density / (1.0 - strain);
  ctm_store(flow->next.density + entry, compressed, work->valid);
  work->temperature[m] = temperature_of(&flow->laws[m], compressed, work->energy[m], work->valid);
}

/* β_mn = Δt v_m θ_n K_mn for momentum, and Δt v_m θ_n H_mn/c_v,m for heat. */
CTM_SPECIALIZED void factor_exchange(const ctm_multimat *flow, int count, bool heat,
                                     const parcel *work, ctm_lanes *beta) {
  const double *coefficients = heat ? flow->heat_exchange : flow->drag;
  for (int m = 0; m < count; m++) {
    const double response = flow->loop.time_step / (heat ? flow->laws[m].heat_capacity : 1.0);
    for (int n = 0; n < count; n++)
      beta[m * count + n] = response * coefficients[m * count + n] * work->volume[m] *
                            ctm_load(flow->state.fraction + n * flow->lattice.size + work->cell);
  }
  ctm_exchange_factor(count, beta);
}

CTM_SPECIALIZED void exchange(const ctm_multimat *flow, int count, parcel *work, ctm_lanes *beta) {
  factor_exchange(flow, count, false, work, beta);
  for (int axis = 0; axis < flow->lattice.dimension && axis < 3; axis++)
    ctm_exchange_solve(count, beta, work->velocity[axis]);
  /* Solving for the rise above one material's temperature keeps equal temperatures exactly so. */
  ctm_lanes rise[CTM_MAX_MATERIALS];
  const ctm_lanes base = work->temperature[0];
  for (int m = 0; m < count; m++)
    rise[m] = work->temperature[m] - base;
  factor_exchange(flow, count, true, work, beta);
  ctm_exchange_solve(count, beta, rise);
  for (int m = 0; m < count; m++) {
    work->energy[m] += flow->laws[m].heat_capacity * (rise[m] - (work->temperature[m] - base));
    work->temperature[m] = base + rise[m];
  }
}

/* Stores a material's velocity, and charges its kinetic energy. Returns the work of gravity, which
 * acts on the mass that crosses the faces, as the pressure's does: in a fluid at rest the two must
 * cancel. Half the impulse is taken off, so that free fall makes no heat. */
static inline ctm_lanes settle_velocity(const ctm_multimat *flow, int m, parcel *work) {
  const ctm_lattice *lattice = &flow->lattice;
  const int64_t entry = m * lattice->size + work->cell;
  ctm_lanes lift = {0.0};
  for (int axis = 0; axis < lattice->dimension && axis < 3; axis++) {
    const int64_t component = ctm_lattice_vector(lattice, m, axis) + work->cell;
    const ctm_lanes old = ctm_load(flow->state.velocity + component);
    const ctm_lanes impulse = ctm_load(flow->state.mass + entry) * (work->velocity[axis][m] - old);
    work->owed -= 0.5 * impulse * (old + work->velocity[axis][m]);
    ctm_store(flow->moved_velocity + component, work->velocity[axis][m], work->valid);
    if (lattice->gravity[axis] == 0.0)
      continue;
    const double *fraction = flow->loop.fraction + component;
    const double *velocity = flow->loop.velocity + component;
    const int64_t stride = lattice->stride[axis];
    const ctm_lanes flux = ctm_load(fraction) * ctm_load(velocity) +
                           ctm_load(fraction + stride) * ctm_load(velocity + stride);
    lift += 0.5 * flow->loop.time_step * lattice->gravity[axis] *
            (ctm_load(flow->state.density + entry) * flux - impulse);
  }
  return lift;
}

CTM_SPECIALIZED void settle_energy(const ctm_multimat *flow, int count, parcel *work) {
  const int64_t size = flow->lattice.size;
  ctm_lanes thermal = {0.0};
  for (int m = 0; m < count; m++)
    thermal += ctm_load(flow->state.mass + m * size + work->cell) * flow->laws[m].heat_capacity *
               ctm_lanes_abs(work->temperature[m]);
  const ctm_lanes share = work->owed / thermal;
  for (int m = 0; m < count; m++) {
    const ctm_lanes own = flow->laws[m].heat_capacity * ctm_lanes_abs(work->temperature[m]);
    ctm_store(flow->moved_energy + m * size + work->cell, work->energy[m] + share * own,
              work->valid);
  }
}

CTM_SPECIALIZED void move_cells(const ctm_ice_pass *pass, int count, int64_t begin, int64_t end,
                                ctm_tally *tally) {
  const ctm_multimat *flow = pass->flow;
  parcel work;
  ctm_lanes beta[CTM_MAX_MATERIALS * CTM_MAX_MATERIALS];
  double total_lift = 0.0;
  /* Only what is used is cleared: the whole parcel is large. */
  for (int axis = 0; axis < 3; axis++) {
    work.push[axis] = ctm_splat(0.0);
    for (int m = 0; m < count; m++)
      work.velocity[axis][m] = ctm_splat(0.0);
  }
  for (work.cell = begin; work.cell < end; work.cell += CTM_LANES) {
    work.valid = ctm_lanes_within(end - work.cell);
    work.owed = pass->diffused ? ctm_load(flow->viscous_work + work.cell) : ctm_splat(0.0);
    apply_pressure(flow, &work);
    for (int m = 0; m < count; m++)
      load_material(pass, m, &work);
    if (count > 1)
      exchange(flow, count, &work, beta);
    ctm_lanes lift = {0.0};
    for (int m = 0; m < count; m++)
      lift += settle_velocity(flow, m, &work);
    work.owed += lift;
    settle_energy(flow, count, &work);
    total_lift += ctm_lanes_sum(lift, work.valid);
  }
  tally->sums[0] += total_lift;
}

static void move_span(const void *data, int64_t begin, int64_t end, ctm_tally *tally) {
  const ctm_ice_pass *pass = data;
  CTM_FOR_MATERIALS(&pass->flow->lattice, move_cells, pass, begin, end, tally);
}

const ctm_move_kernels CTM_VARIANT(ctm_ice_moves) = {pressure_span, press_span, move_span};
