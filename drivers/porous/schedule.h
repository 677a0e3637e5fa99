/* How a load of a case file varies in time. */
#ifndef DRIVERS_POROUS_SCHEDULE_H
#define DRIVERS_POROUS_SCHEDULE_H

#include "common/sections.h"
#include "porous/simulation.h"

typedef enum schedule_shape {
  SHAPE_STEP,
  SHAPE_RAMP,
  SHAPE_SINE,
  SHAPE_HAVERSINE,
  SHAPE_TABLE,
  SHAPE_PERMANENT
} schedule_shape;

typedef struct schedule {
  schedule_shape shape;
  double start;
  double end;
  double period; /* infinite for shapes that have none */
  int count;
  const double *times;
  const double *factors;
} schedule;

/* Faults stay in the section's status. */
schedule read_schedule(section *part);

/* At a jump this is the value from before it. Only a permanent load acts at time 0. */
double schedule_factor(const schedule *plan, double t);

/* Adds its kinks and jumps to the simulation's stops, and returns whether it has a jump. */
bool add_stops(simulation *self, const schedule *plan, bool restart_at_kinks);

#endif
