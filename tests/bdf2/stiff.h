/* Three stiff problems and their published final states, from the Test Set for IVP Solvers (Mazzia
 * and Magherini, University of Bari). The benchmark uses them too. */
#ifndef TESTS_BDF2_STIFF_H
#define TESTS_BDF2_STIFF_H

#include <continuum/bdf2.h>

#include <math.h>

typedef struct stiff_problem {
  const char *name;
  int size;
  void (*rate)(const double *y, double *f);
  void (*jacobian)(const double *y, double *by_rows); /* or NULL; zeros are not written */
  double end;
  double threshold; /* the absolute tolerance over the relative one */
  const double *start;
  const double *final;
} stiff_problem;

static inline void robertson_rate(const double *y, double *f) {
  f[0] = -0.04 * y[0] + 1e4 * y[1] * y[2];
  f[2] = 3e7 * y[1] * y[1];
  f[1] = -f[0] - f[2];
}

static inline void robertson_jacobian(const double *y, double *by_rows) {
  by_rows[0] = -0.04;
  by_rows[1] = 1e4 * y[2];
  by_rows[2] = 1e4 * y[1];
  by_rows[7] = 6e7 * y[1];
  for (int j = 0; j < 3; j++)
    by_rows[3 + j] = -by_rows[j] - by_rows[6 + j];
}

static inline void van_der_pol_rate(const double *y, double *f) {
  f[0] = y[1];
  f[1] = 1000.0 * (1.0 - y[0] * y[0]) * y[1] - y[0];
}

static inline void van_der_pol_jacobian(const double *y, double *by_rows) {
  by_rows[1] = 1.0;
  by_rows[2] = -2000.0 * y[0] * y[1] - 1.0;
  by_rows[3] = 1000.0 * (1.0 - y[0] * y[0]);
}

static inline void hires_rate(const double *y, double *f) {
  const double binding = 280.0 * y[5] * y[7];
  f[0] = -1.71 * y[0] + 0.43 * y[1] + 8.32 * y[2] + 0.0007;
  f[1] = 1.71 * y[0] - 8.75 * y[1];
  f[2] = -10.03 * y[2] + 0.43 * y[3] + 0.035 * y[4];
  f[3] = 8.32 * y[1] + 1.71 * y[2] - 1.12 * y[3];
  f[4] = -1.745 * y[4] + 0.43 * y[5] + 0.43 * y[6];
  f[5] = -binding + 0.69 * y[3] + 1.71 * y[4] - 0.43 * y[5] + 0.69 * y[6];
  f[6] = binding - 1.81 * y[6];
  f[7] = -f[6];
}

static const double robertson_states[][3] = {
    {1, 0, 0}, {0.2083340149701255e-7, 0.8333360770334713e-13, 0.9999999791665050}};
static const double van_der_pol_states[][2] = {{2, 0}, {1.706167732170469, -0.8928097010248125e-3}};
static const double hires_states[][8] = {
    {1, 0, 0, 0, 0, 0, 0, 0.0057},
    {0.7371312573325668e-3, 0.1442485726316185e-3, 0.5888729740967575e-4, 0.1175651343283149e-2,
     0.2386356198831331e-2, 0.6238968252742796e-2, 0.2849998395185769e-2, 0.2850001604814231e-2}};

static const stiff_problem stiff_problems[] = {
    {"Robertson", 3, robertson_rate, robertson_jacobian, 1e11, 1e-10, robertson_states[0],
     robertson_states[1]},
    {"van der Pol", 2, van_der_pol_rate, van_der_pol_jacobian, 2000.0, 1e-3, van_der_pol_states[0],
     van_der_pol_states[1]},
    {"HIRES", 8, hires_rate, NULL, 321.8122, 1e-4, hires_states[0], hires_states[1]}};

/* The largest relative error of a final state. */
static inline double stiff_error(const stiff_problem *problem, const double *y) {
  double largest = 0.0;
  for (int i = 0; i < problem->size; i++) {
    const double error = fabs(y[i] / problem->final[i] - 1.0);
    largest = error <= largest ? largest : error;
  }
  return largest;
}

/* Callbacks whose data is a stiff_problem. */
static inline ctm_reply stiff_rate(void *data, double t, const double *y, double *f) {
  (void)t;
  ((const stiff_problem *)data)->rate(y, f);
  return CTM_CONTINUE;
}

static inline ctm_reply stiff_jacobian(void *data, double t, const double *y, ctm_matrix *matrix) {
  (void)t;
  ((const stiff_problem *)data)->jacobian(y, ctm_matrix_writable_values(matrix));
  return CTM_CONTINUE;
}

#endif
