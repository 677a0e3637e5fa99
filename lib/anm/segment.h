/* One step's piece of a branch: a power series in s, or its Padé form, from 0 to `length`. */
#ifndef CTM_ANM_SEGMENT_H
#define CTM_ANM_SEGMENT_H

#include "anm/path.h"

enum {
  CTM_MAX_TERMS = 62,
  CTM_MAX_TURNS = 16
};

typedef struct ctm_segment {
  const ctm_path *path;
  ctm_arena arena;
  int order;
  double *terms[CTM_MAX_TERMS];
  double norms[CTM_MAX_TERMS];
  double unit; /* the norm of the first term: a length in s is this much longer on the path */
  double length;
  int pade_order; /* 0 for the polynomial */
  double denominator[CTM_MAX_TERMS];
} ctm_segment;

/* An empty segment with terms 0 to `order`. Release its arena when done. */
ctm_status ctm_segment_init(ctm_segment *segment, const ctm_path *path, int order);

/* X(s) and dX/ds; either may be NULL. */
void ctm_segment_evaluate(const ctm_segment *segment, double s, double *x, double *slope);

/* Σ c_k(s) values[k], where X(s) = Σ c_k(s) terms[k], or its slope. */
double ctm_segment_combine(const ctm_segment *segment, const double *values, double s, bool slope);

double ctm_segment_parameter(const ctm_segment *segment, double s, bool slope);

/* Where that combination equals `level` between a and b, across which it must pass it. */
double ctm_segment_solve(const ctm_segment *segment, const double *values, bool slope, double level,
                         double a, double b);

/* The ascending places, up to CTM_MAX_TURNS, where the parameter turns back between `from` and the
 * segment's end. Returns their number. */
int ctm_segment_turns(const ctm_segment *segment, double from, double *turns);

/* The first place past 0 at which the parameter reaches a value, or INFINITY. */
double ctm_segment_reach(const ctm_segment *segment, double value);

/* How far terms 0 to `order` stay within an absolute error. */
double ctm_segment_range(const ctm_segment *segment, int order, double error);

/* Lengthens the segment up to `limit` with its Padé form, if that helps. */
ctm_status ctm_segment_use_pade(ctm_segment *segment, double error, double limit);

#endif
