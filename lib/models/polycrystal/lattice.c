#include "models/polycrystal/lattice.h"

#include "core/vector.h"

#include <math.h>

/* A cosine below this is zero, so that rounding does not break a tie. */
static const double TIE = 1e-9;

static double dot(const double a[3], const double b[3]) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

bool ctm_make_unit(double vector[3]) {
  double square = dot(vector, vector);
  if (!(square > 1e-200 && square < 1e200)) {
    const double largest = ctm_max_norm(3, vector);
    if (ctm_find_not_finite(3, vector) >= 0 || largest == 0.0)
      return false;
    for (int k = 0; k < 3; k++)
      vector[k] /= largest;
    square = dot(vector, vector);
  }
  const double length = sqrt(square);
  for (int k = 0; k < 3; k++)
    vector[k] /= length;
  return true;
}

double ctm_axis_distance(const double a[3], const double b[3]) {
  const double difference[3] = {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
  return sqrt(dot(difference, difference));
}

static void rotate_pair(double cosine, double sine, double *first, double *second) {
  const double kept = *first;
  *first = cosine * kept - sine * *second;
  *second = sine * kept + cosine * *second;
}

/* Jacobi's rotation that zeroes entry (p, q). */
static void annihilate(double a[9], double vectors[9], int p, int q) {
  if (a[3 * p + q] == 0.0)
    return;
  const double cotangent = (a[4 * q] - a[4 * p]) / (2.0 * a[3 * p + q]);
  const double tangent = copysign(1.0, cotangent) / (fabs(cotangent) + hypot(cotangent, 1.0));
  const double cosine = 1.0 / sqrt(1.0 + tangent * tangent);
  for (int k = 0; k < 3; k++) {
    rotate_pair(cosine, tangent * cosine, &a[3 * k + p], &a[3 * k + q]);
    rotate_pair(cosine, tangent * cosine, &vectors[3 * p + k], &vectors[3 * q + k]);
  }
  for (int k = 0; k < 3; k++)
    rotate_pair(cosine, tangent * cosine, &a[3 * p + k], &a[3 * q + k]);
  a[3 * p + q] = 0.0;
  a[3 * q + p] = 0.0;
}

static void copy_upright(const double vector[3], double upright[3]) {
  int largest = 0;
  for (int k = 1; k < 3; k++)
    if (fabs(vector[k]) > fabs(vector[largest]) + TIE)
      largest = k;
  for (int k = 0; k < 3; k++)
    upright[k] = vector[largest] < 0.0 ? 0.0 - vector[k] : vector[k];
}

void ctm_principal_axes(const double tensor[9], double values[3], double vectors[9]) {
  double a[9];
  double found[9] = {1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0};
  ctm_copy(9, tensor, a);
  const double negligible = 1e-17 * ctm_max_norm(9, a);
  for (int sweep = 0; sweep < 12 && fabs(a[1]) + fabs(a[2]) + fabs(a[5]) > negligible; sweep++) {
    annihilate(a, found, 0, 1);
    annihilate(a, found, 0, 2);
    annihilate(a, found, 1, 2);
  }
  for (int k = 0; k < 3; k++) {
    int rank = 0;
    for (int j = 0; j < 3; j++)
      rank += a[4 * j] > a[4 * k] || (!(a[4 * j] < a[4 * k]) && j < k);
    values[rank] = a[4 * k];
    copy_upright(found + 3 * k, vectors + 3 * rank);
  }
}

/* The vector or its opposite, whichever is nearer to the axis; in a tie, the vector. */
static void add_nearer(const double vector[3], const double axis[3], double sum[3]) {
  ctm_axpy(3, dot(vector, axis) < -TIE ? -M_SQRT1_2 : M_SQRT1_2, vector, sum);
}

/* The direction across the pole that is nearest to the axis. For an axis along the pole, that is
 * the first coordinate axis that has one. */
static void find_across(const double pole[3], const double axis[3], double across[3]) {
  ctm_copy(3, axis, across);
  ctm_axpy(3, -dot(axis, pole), pole, across);
  for (int k = 0; k < 3 && dot(across, across) < TIE * TIE; k++) {
    ctm_zero(3, across);
    across[k] = 1.0;
    ctm_axpy(3, -pole[k], pole, across);
  }
  ctm_make_unit(across);
}

double ctm_principal_gap(const double stress[9]) {
  double values[3] = {0.0};
  double vectors[9];
  ctm_principal_axes(stress, values, vectors);
  const double range = values[0] - values[2];
  return range > 0.0 ? fmin(values[0] - values[1], values[1] - values[2]) / range : 0.0;
}

void ctm_attractor(const double stress[9], double equal, const double axis[3],
                   double attractor[3]) {
  double values[3] = {0.0};
  double vectors[9] = {0.0};
  ctm_principal_axes(stress, values, vectors);
  const double range = values[0] - values[2];
  if (!(range > 0.0)) {
    ctm_copy(3, axis, attractor);
    return;
  }
  if (values[0] - values[1] <= equal * range)
    find_across(vectors + 6, axis, vectors);
  else if (values[1] - values[2] <= equal * range)
    find_across(vectors, axis, vectors + 6);
  ctm_zero(3, attractor);
  add_nearer(vectors, axis, attractor);
  add_nearer(vectors + 6, axis, attractor);
}

/* W − λ D */
static void find_spin(const ctm_turning *turning, const double gradient[9], double spin[9]) {
  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++)
      spin[3 * i + j] = 0.5 * turning->gradient_scale *
                        ((1.0 - turning->lambda) * gradient[3 * i + j] -
                         (1.0 + turning->lambda) * gradient[3 * j + i]);
}

void ctm_axis_rate(const ctm_turning *turning, const double gradient[9], const double attractor[3],
                   const double axis[3], double rate[3]) {
  double spin[9];
  find_spin(turning, gradient, spin);
  for (int i = 0; i < 3; i++)
    rate[i] = dot(spin + 3 * i, axis) + turning->mobility * attractor[i];
  ctm_axpy(3, -dot(rate, axis), axis, rate);
}

/* The stage reads (shift + μ) c = shift base + mobility c₀ + (W − λ D) c, so c is the right side's
 * direction. Iterating that contracts by the strain of a step, however large the mobility. */
bool ctm_turn_axis(const ctm_turning *turning, const double gradient[9], const double attractor[3],
                   const double base[3], double axis[3]) {
  double spin[9];
  double pull[3];
  find_spin(turning, gradient, spin);
  for (int i = 0; i < 3; i++)
    pull[i] = turning->shift * base[i] + turning->mobility * attractor[i];
  for (int iteration = 0; iteration < 60; iteration++) {
    double next[3];
    for (int i = 0; i < 3; i++)
      next[i] = pull[i] + dot(spin + 3 * i, axis);
    if (!ctm_make_unit(next))
      return false;
    const double change = ctm_axis_distance(next, axis);
    ctm_copy(3, next, axis);
    if (change < 1e-13)
      return true;
  }
  return false;
}
