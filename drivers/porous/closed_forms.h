/* The benchmarks' closed forms, for comparison only. docs/porous-cases.md states the problems. */
#ifndef DRIVERS_POROUS_CLOSED_FORMS_H
#define DRIVERS_POROUS_CLOSED_FORMS_H

#include <continuum/porous.h>

/* A confined column with a drained top, under the load amplitude (1 − cos(frequency t)). */
typedef struct dynamic_column {
  ctm_porous_material soil;
  double height;
  double amplitude;
  double frequency; /* in radians a second */
} dynamic_column;

double confined_modulus(const ctm_porous_material *soil);
double consolidation_coefficient(const ctm_porous_material *soil);

/* Of the column's compression wave without drag, and of a shear wave that carries the fluid. */
double column_wave_speed(const ctm_porous_material *soil);
double undrained_shear_speed(const ctm_porous_material *soil);

double column_settlement(const dynamic_column *column, double t);

/* The pressure at the point farthest from the drain, over its first value, at a positive time
 * factor T. The work grows as 1/√T. Terzaghi's does not depend on Poisson's ratio. */
double terzaghi_pressure(double poisson, double time_factor);
double mandel_pressure(double poisson, double time_factor);
double cryer_pressure(double poisson, double time_factor);

/* The share of the final settlement that Terzaghi's column has reached. */
double terzaghi_consolidation(double time_factor);

/* The volume ratio J of a confined skeleton of Ehlers and Eipper that carries `load` alone. */
double compacted_volume(const ctm_porous_material *soil, double load);

/* The coefficient of consolidation of that skeleton at J, in the undeformed coordinate. */
double compacted_coefficient(const ctm_porous_material *soil, double volume);

#endif
