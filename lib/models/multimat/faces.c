/* The loop's quantities on the faces, and the volume imbalance that they leave in the cells. */
#include "models/multimat/loop.h"
#include "models/multimat/slabs.h"

#include "core/vector.h"

typedef struct face_pass {
  const ctm_ice_loop *loop;
  int axis;
} face_pass;

/* Scales down the rising or the falling slopes so that all sum to zero. The fractions in a slab
 * then sum to one, and any number of materials can move together without disturbing the pressure.
 */
static void balance_slopes(int materials, double *slope, int64_t step) {
  double rising = 0.0;
  double falling = 0.0;
  for (int m = 0; m < materials; m++) {
    rising += ctm_larger(slope[m * step], 0.0);
    falling += ctm_larger(-slope[m * step], 0.0);
  }
  if (rising == falling)
    return;
  const double factor = ctm_smaller(rising, falling) / ctm_larger(rising, falling);
  for (int m = 0; m < materials; m++)
    slope[m * step] *= (slope[m * step] > 0.0) == (rising > falling) ? factor : 1.0;
}

CTM_SPECIALIZED void slope_cells(const ctm_ice_loop *loop, int dimension, int64_t begin,
                                 int64_t end) {
  const ctm_lattice *lattice = loop->lattice;
  for (int m = 0; m < lattice->materials; m++)
    for (int64_t cell = begin; cell < end; cell++) {
      double slope[3] = {0.0};
      ctm_limit_slope(lattice, dimension, loop->state->fraction + m * lattice->size + cell, 1.0,
                      slope);
      for (int axis = 0; axis < dimension; axis++)
        loop->slope[ctm_lattice_vector(lattice, m, axis) + cell] = slope[axis];
    }
  for (int axis = 0; axis < dimension; axis++)
    for (int64_t cell = begin; cell < end; cell++)
      balance_slopes(lattice->materials, loop->slope + axis * lattice->size + cell,
                     dimension * lattice->size);
}

static void slope_span(const void *data, int64_t begin, int64_t end, ctm_tally *tally) {
  const ctm_ice_loop *loop = data;
  (void)tally;
  CTM_FOR_DIMENSION(loop->lattice, slope_cells, loop, begin, end);
}

CTM_SPECIALIZED void start_faces(const ctm_ice_loop *loop, int count, int axis, int64_t begin,
                                 int64_t end) {
  const ctm_lattice *lattice = loop->lattice;
  const ctm_ice_state *state = loop->state;
  const int64_t stride = lattice->stride[axis];
  const double fall = loop->time_step * lattice->gravity[axis];
  double velocity[CTM_MAX_MATERIALS] = {0.0};
  double mobility[CTM_MAX_MATERIALS] = {0.0};
  double mean[CTM_MAX_MATERIALS];
  double beta[CTM_MAX_MATERIALS * CTM_MAX_MATERIALS];
  for (int64_t face = begin; face < end; face++) {
    const double push = loop->rate[axis] * (state->pressure[face] - state->pressure[face - stride]);
    for (int m = 0; m < count; m++) {
      const int64_t high = m * lattice->size + face;
      const double *u = state->velocity + ctm_lattice_vector(lattice, m, axis) + face;
      const double mass = state->mass[high - stride] + state->mass[high];
      const double share = mass > 0.0 ? state->mass[high] / mass : 0.5;
      mobility[m] = 2.0 / (state->density[high - stride] + state->density[high]);
      velocity[m] = u[-stride] + share * (u[0] - u[-stride]) - mobility[m] * push + fall;
      mean[m] = 0.5 * (state->fraction[high - stride] + state->fraction[high]);
    }
    if (count > 1 && loop->drag != NULL) {
      for (int m = 0; m < count; m++)
        for (int n = 0; n < count; n++)
          beta[m * count + n] = loop->time_step * mobility[m] * mean[n] * loop->drag[m * count + n];
      ctm_exchange_factor(count, beta);
      ctm_exchange_solve(count, beta, velocity);
      ctm_exchange_solve(count, beta, mobility);
    }
    for (int m = 0; m < count; m++) {
      loop->start_velocity[ctm_lattice_vector(lattice, m, axis) + face] = velocity[m];
      loop->mobility[ctm_lattice_vector(lattice, m, axis) + face] = mobility[m];
    }
  }
}

static void start_span(const void *data, int64_t begin, int64_t end, ctm_tally *tally) {
  const face_pass *pass = data;
  (void)tally;
  CTM_FOR_MATERIALS(pass->loop->lattice, start_faces, pass->loop, pass->axis, begin, end);
}

static void impose_velocity(const ctm_ice_loop *loop, int side) {
  const ctm_lattice *lattice = loop->lattice;
  const ctm_border *border = &lattice->borders[side];
  if (!ctm_border_holds_velocity(border, true))
    return;
  for (int64_t number = 0; number < ctm_lattice_side_count(lattice, side); number++) {
    const int64_t face =
        ctm_lattice_face(lattice, ctm_lattice_side_cell(lattice, side, number), side);
    for (int m = 0; m < lattice->materials; m++)
      loop->start_velocity[ctm_lattice_vector(lattice, m, side / 2) + face] =
          border->velocity[side / 2];
  }
}

void ctm_ice_loop_begin(ctm_ice_loop *loop, double time_step) {
  const ctm_lattice *lattice = loop->lattice;
  loop->time_step = time_step;
  loop->statistics = (ctm_pressure_loop_statistics){.size = sizeof loop->statistics};
  ctm_zero(lattice->size, loop->change);
  if (ctm_ice_loop_uses_slopes(loop))
    ctm_lattice_sweep(lattice, CTM_ALL_CELLS, slope_span, loop);
  for (int axis = 0; axis < lattice->dimension; axis++) {
    loop->rate[axis] = time_step / lattice->spacing[axis];
    ctm_lattice_sweep(lattice, axis, start_span, &(face_pass){loop, axis});
    impose_velocity(loop, 2 * axis);
    impose_velocity(loop, 2 * axis + 1);
  }
}

static void velocity_span(const void *data, int64_t begin, int64_t end, ctm_tally *tally) {
  const face_pass *pass = data;
  const ctm_ice_loop *loop = pass->loop;
  const double *change = loop->change;
  const int64_t stride = loop->lattice->stride[pass->axis];
  const double rate = loop->rate[pass->axis];
  (void)tally;
  for (int m = 0; m < loop->lattice->materials; m++) {
    const int64_t start = ctm_lattice_vector(loop->lattice, m, pass->axis);
    const double *first = loop->start_velocity + start;
    const double *mobility = loop->mobility + start;
    double *velocity = loop->velocity + start;
#pragma omp simd
    for (int64_t face = begin; face < end; face++)
      velocity[face] = first[face] - rate * mobility[face] * (change[face] - change[face - stride]);
  }
}

/* Each cell writes the fraction on the faces that it gives through. */
CTM_SPECIALIZED void upwind_cells(const ctm_ice_loop *loop, int dimension, int64_t begin,
                                  int64_t end) {
  const ctm_lattice *lattice = loop->lattice;
  const bool sloped = ctm_ice_loop_uses_slopes(loop);
  for (int m = 0; m < lattice->materials; m++) {
    const int64_t start = ctm_lattice_vector(lattice, m, 0);
    for (int64_t cell = begin; cell < end; cell++) {
      const ctm_slabs slabs =
          ctm_find_slabs(lattice, dimension, loop->velocity + start, loop->rate, cell);
      const double fraction = loop->state->fraction[m * lattice->size + cell];
      double slope[3] = {0.0};
      for (int axis = 0; sloped && axis < dimension; axis++)
        slope[axis] = loop->slope[start + axis * lattice->size + cell];
#pragma GCC unroll 6
      for (int side = 0; side < 2 * dimension; side++) {
        if (!slabs.gives[side])
          continue;
        double centroid[3];
        ctm_slab_centroid(&slabs, side, centroid);
        loop->fraction[start + side / 2 * lattice->size + ctm_lattice_face(lattice, cell, side)] =
            ctm_larger(0.0, fraction + ctm_along(dimension, slope, centroid));
      }
    }
  }
}

static void upwind_span(const void *data, int64_t begin, int64_t end, ctm_tally *tally) {
  const ctm_ice_loop *loop = data;
  (void)tally;
  CTM_FOR_DIMENSION(loop->lattice, upwind_cells, loop, begin, end);
}

/* The faces of a side whose giver lies outside. */
static void upwind_side(const ctm_ice_loop *loop, int side) {
  const ctm_lattice *lattice = loop->lattice;
  const ctm_border *border = &lattice->borders[side];
  for (int64_t number = 0; number < ctm_lattice_side_count(lattice, side); number++) {
    const int64_t cell = ctm_lattice_side_cell(lattice, side, number);
    for (int m = 0; m < lattice->materials; m++) {
      const int64_t face =
          ctm_lattice_vector(lattice, m, side / 2) + ctm_lattice_face(lattice, cell, side);
      if (!ctm_is_given_from_outside(side, loop->velocity[face]))
        continue;
      if (border->kind == CTM_MULTIMAT_PERIODIC)
        loop->fraction[face] = loop->fraction[ctm_lattice_twin(lattice, face, side)];
      else if (border->has_fractions)
        loop->fraction[face] = border->fractions[m];
      else
        loop->fraction[face] = loop->state->fraction[m * lattice->size + cell];
    }
  }
}

static void flux_span(const void *data, int64_t begin, int64_t end, ctm_tally *tally) {
  const face_pass *pass = data;
  const ctm_ice_loop *loop = pass->loop;
  const double rate = loop->rate[pass->axis];
  double *flux = loop->flux + pass->axis * loop->lattice->size;
  double *coefficient = loop->coefficient + pass->axis * loop->lattice->size;
  (void)tally;
  ctm_zero(end - begin, flux + begin);
  ctm_zero(end - begin, coefficient + begin);
  for (int m = 0; m < loop->lattice->materials; m++) {
    const int64_t start = ctm_lattice_vector(loop->lattice, m, pass->axis);
    const double *fraction = loop->fraction + start;
    const double *velocity = loop->velocity + start;
    const double *mobility = loop->mobility + start;
#pragma omp simd
    for (int64_t face = begin; face < end; face++) {
      flux[face] += rate * fraction[face] * velocity[face];
      coefficient[face] += rate * rate * fraction[face] * mobility[face];
    }
  }
}

static void imbalance_span(const void *data, int64_t begin, int64_t end, ctm_tally *tally) {
  const ctm_ice_loop *loop = data;
  const ctm_lattice *lattice = loop->lattice;
  double squares = 0.0;
  for (int64_t cell = begin; cell < end; cell++) {
    double imbalance = loop->source != NULL ? loop->source[cell] : 0.0;
    for (int axis = 0; axis < lattice->dimension; axis++) {
      const double *flux = loop->flux + axis * lattice->size + cell;
      imbalance += flux[0] - flux[lattice->stride[axis]];
    }
    imbalance -= loop->state->total_compressibility[cell] * loop->change[cell];
    loop->imbalance[cell] = imbalance;
    squares += imbalance * imbalance;
    if (fabs(imbalance) <= tally->largest[0])
      continue;
    tally->largest[0] = isnan(imbalance) ? INFINITY : fabs(imbalance);
    tally->largest_at = cell;
  }
  tally->sums[0] += squares;
}

ctm_tally ctm_ice_loop_evaluate(const ctm_ice_loop *loop, bool frozen) {
  const ctm_lattice *lattice = loop->lattice;
  double zero_on_faces[6];
  for (int side = 0; side < 6; side++)
    zero_on_faces[side] = lattice->borders[side].kind == CTM_MULTIMAT_PRESSURE ? 0.0 : NAN;
  ctm_lattice_fill_ghosts(lattice, loop->change, zero_on_faces);
  for (int axis = 0; axis < lattice->dimension; axis++)
    ctm_lattice_sweep(lattice, axis, velocity_span, &(face_pass){loop, axis});
  if (!frozen)
    ctm_lattice_sweep(lattice, CTM_ALL_CELLS, upwind_span, loop);
  for (int side = 0; !frozen && side < 2 * lattice->dimension; side++)
    upwind_side(loop, side);
  for (int axis = 0; axis < lattice->dimension; axis++)
    ctm_lattice_sweep(lattice, axis, flux_span, &(face_pass){loop, axis});
  return ctm_lattice_sweep(lattice, CTM_ALL_CELLS, imbalance_span, loop);
}
