/* A diagram's contents. */
#ifndef CTM_ANM_DIAGRAM_H
#define CTM_ANM_DIAGRAM_H

#include <continuum/diagram.h>

#include "anm/anm.h"

enum {
  CTM_MAX_MEASURES = 16
};

/* A branch as it is drawn. Its index is the continuation's number for it. */
typedef struct ctm_trace {
  int64_t origin;
  int64_t depth;
  int64_t end;
  int64_t steps;
  int64_t samples;
  int64_t capacity;
  ctm_arena arena;
  double *parameters;
  double *measures;
  int64_t *unstable;
  int64_t *points; /* the point that each sample is, or -1 */
  double *state;
} ctm_trace;

typedef struct ctm_seed {
  int64_t direction;
  double parameters[CTM_MAX_PARAMETERS];
  double *u;
} ctm_seed;

struct ctm_diagram {
  ctm_context *context;
  ctm_anm *anm;
  int measure_count;
  char names[CTM_MAX_MEASURES][CTM_NAME_SIZE];
  ctm_measure measure;
  void *data;
  int64_t limits[CTM_LIMIT_IMAGES + 1];

  int64_t seed_count; /* still to be started, first first */
  int64_t seed_capacity;
  ctm_seed *seeds;
  int64_t trace_count;
  int64_t trace_capacity;
  ctm_trace *traces;
};

/* An empty trace at the end of the list, and an empty seed at the end of its list. */
ctm_status ctm_diagram_add_trace(ctm_diagram *diagram, ctm_trace **trace);
ctm_status ctm_diagram_add_seed(ctm_diagram *diagram, ctm_seed **seed);

/* Makes room for this many more samples. */
ctm_status ctm_trace_reserve(const ctm_diagram *diagram, ctm_trace *trace, int64_t more);

/* Releases the traces and seeds. */
void ctm_diagram_clear(ctm_diagram *diagram);

#endif
