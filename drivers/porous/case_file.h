/* The user's own problem, from a case file. */
#ifndef DRIVERS_POROUS_CASE_FILE_H
#define DRIVERS_POROUS_CASE_FILE_H

#include "porous/case_keys.h"
#include "porous/simulation.h"

typedef struct probe {
  const char *name;
  double x[3];
  double first_displacement[3]; /* of the geostatic state */
} probe;

typedef struct user_case {
  simulation simulation;
  int section_count;
  section *sections;
  int dimension;
  ctm_porous_model model;
  double shortest_period; /* of the loads; infinite if none has one */
  int probe_count;
  probe *probes;
} user_case;

/* The last section of a kind, with the name if that is not NULL; or NULL. */
section *find_section(const user_case *problem, int kind, const char *name);

/* The model, the mesh and the body with its materials. */
ctm_status read_body(user_case *problem);

/* The supports, the drainage and the loads. */
ctm_status read_faces(user_case *problem);

#endif
