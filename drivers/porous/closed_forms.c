#include "porous/closed_forms.h"

#include <math.h>

/* Terms with a factor below exp(−NEGLIGIBLE) are left out. */
static const double NEGLIGIBLE = 40.0;

double confined_modulus(const ctm_porous_material *soil) {
  return soil->lambda + 2.0 * soil->mu;
}

double consolidation_coefficient(const ctm_porous_material *soil) {
  return soil->conductivity * confined_modulus(soil) / soil->fluid_weight;
}

double column_wave_speed(const ctm_porous_material *soil) {
  const double solid = soil->solid_fraction;
  const double mass = solid * (soil->solid_density + solid * soil->fluid_density / (1.0 - solid));
  return sqrt(confined_modulus(soil) / mass);
}

double undrained_shear_speed(const ctm_porous_material *soil) {
  const double solid = soil->solid_fraction;
  return sqrt(soil->mu / (solid * soil->solid_density + (1.0 - solid) * soil->fluid_density));
}

/* exp(−x) I₀(x), by the power series or the asymptotic one. */
static double scaled_bessel(double x) {
  const int far = x > 25.0;
  double sum = 1.0;
  double term = 1.0;
  for (int k = 1; term > 1e-17 * sum; k++) {
    term *= far ? (2 * k - 1) * (2 * k - 1) / (8.0 * k * x) : x * x / (4.0 * k * k);
    sum += term;
  }
  return far ? sum / sqrt(2.0 * M_PI * x) : sum * exp(-x);
}

/* The displacement at depth z of an endless column (de Boer, Ehlers and Liu):
 *   (c/M) ∫ f(t − s) exp(−βs) I₀(β √(s² − z²/c²)) ds,  from z/c to t.
 * Gauss's rule runs over panels that grow from the front's width 1/β to a part of the period. */
static double endless_column(const dynamic_column *column, double z, double t) {
  static const double POINTS[] = {-0.906179845938664, -0.5384693101056831, 0.0, 0.5384693101056831,
                                  0.906179845938664};
  static const double WEIGHTS[] = {0.2369268850561891, 0.4786286704993665, 0.5688888888888889,
                                   0.4786286704993665, 0.2369268850561891};
  const double speed = column_wave_speed(&column->soil);
  const double beta = speed * speed / (2.0 * consolidation_coefficient(&column->soil));
  const double arrival = z / speed;
  if (arrival >= t || beta * (t - sqrt(t * t - arrival * arrival)) > NEGLIGIBLE)
    return 0.0;
  double sum = 0.0;
  for (double from = arrival; from < t;) {
    const double width = fmin(0.25 * (1.0 / beta + from), 1.0 / column->frequency);
    const double to = fmin(from + width, t);
    for (int q = 0; q < 5; q++) {
      const double s = 0.5 * (from + to + POINTS[q] * (to - from));
      const double root = sqrt(fmax(s * s - arrival * arrival, 0.0));
      const double load = 2.0 * pow(sin(0.5 * column->frequency * (t - s)), 2.0);
      sum += 0.5 * (to - from) * WEIGHTS[q] * load * exp(-beta * arrival * arrival / (s + root)) *
             scaled_bessel(beta * root);
    }
    from = to;
  }
  return column->amplitude * speed / confined_modulus(&column->soil) * sum;
}

/* The fixed base returns each wave with the other sign. */
double column_settlement(const dynamic_column *column, double t) {
  double sum = endless_column(column, 0.0, t);
  for (int n = 1;; n++) {
    const double echo = endless_column(column, 2.0 * n * column->height, t);
    if (echo == 0.0)
      return sum;
    sum += (n % 2 == 0 ? 2.0 : -2.0) * echo;
  }
}

static int term_count(double time_factor) {
  return 2 + (int)(sqrt(NEGLIGIBLE / time_factor) / M_PI);
}

double terzaghi_pressure(double poisson, double time_factor) {
  (void)poisson;
  double sum = 0.0;
  for (int n = term_count(time_factor); n >= 0; n--) {
    const double a = (n + 0.5) * M_PI;
    sum += 2.0 * sin(a) / a * exp(-a * a * time_factor);
  }
  return sum;
}

double terzaghi_consolidation(double time_factor) {
  double sum = 0.0;
  for (int n = term_count(time_factor); n >= 0; n--) {
    const double a = (n + 0.5) * M_PI;
    sum += 2.0 / (a * a) * exp(-a * a * time_factor);
  }
  return 1.0 - sum;
}

/* By bisection. The sign is taken at `high`, since `low` may be a root of no interest. */
static double find_root(double (*equation)(double x, const double *constants),
                        const double *constants, double low, double high) {
  const int positive = equation(high, constants) > 0.0;
  for (int k = 0; k < 60; k++) {
    const double middle = 0.5 * (low + high);
    if ((equation(middle, constants) > 0.0) == positive)
      high = middle;
    else
      low = middle;
  }
  return high;
}

static double mandel_equation(double a, const double *eta) {
  return sin(a) - 2.0 * *eta * a * cos(a);
}

double mandel_pressure(double poisson, double time_factor) {
  const double eta = (1.0 - poisson) / (1.0 - 2.0 * poisson);
  double sum = 0.0;
  for (int n = term_count(time_factor); n >= 0; n--) {
    const double a = find_root(mandel_equation, &eta, n * M_PI, (n + 0.75) * M_PI);
    sum += 2.0 * sin(a) * (1.0 - cos(a)) / (a - sin(a) * cos(a)) * exp(-a * a * time_factor);
  }
  return sum;
}

static double cryer_equation(double a, const double *eta) {
  return (1.0 - 0.5 * *eta * a * a) * sin(a) - a * cos(a);
}

double cryer_pressure(double poisson, double time_factor) {
  const double eta = (1.0 - poisson) / (1.0 - 2.0 * poisson);
  double sum = 0.0;
  for (int n = term_count(time_factor); n >= 0; n--) {
    const double a = find_root(cryer_equation, &eta, n * M_PI, (n + 1) * M_PI);
    sum += eta * (sin(a) - a) / (0.5 * eta * a * cos(a) + (eta - 1.0) * sin(a)) *
           exp(-a * a * time_factor);
  }
  return sum;
}

/* The axial stress plus the load, for the constants μ, λ, nS0 and the load. */
static double column_balance(double volume, const double *constants) {
  const double solid = constants[2];
  const double fluid = 1.0 - solid;
  return constants[0] * (volume - 1.0 / volume) +
         constants[1] * fluid * (1.0 - fluid / (volume - solid)) + constants[3];
}

double compacted_volume(const ctm_porous_material *soil, double load) {
  const double constants[] = {soil->mu, soil->lambda, soil->solid_fraction, load};
  return find_root(column_balance, constants, soil->solid_fraction, 1.0);
}

double compacted_coefficient(const ctm_porous_material *soil, double volume) {
  const double pores = (volume - soil->solid_fraction) / (1.0 - soil->solid_fraction);
  const double modulus =
      soil->mu * (1.0 + 1.0 / (volume * volume)) + soil->lambda / (pores * pores);
  return soil->conductivity * pow(pores / volume, soil->kappa) * modulus /
         (soil->fluid_weight * volume);
}
