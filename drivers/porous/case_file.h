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
  bool from_file;               /* the mesh is Gmsh's, and not a box */
  ctm_boundary_summary outline; /* of all outer faces */
  ctm_porous_model model;
  double shortest_period; /* of the loads; infinite if none has one */
  const char *remainder;  /* the outer faces without a [boundary] of their own, or NULL */
  int set_count;          /* of the boundaries that the driver has named for itself */
  int probe_count;
  probe *probes;
} user_case;

/* The last section of a kind, with the name if that is not NULL; or NULL. */
section *find_section(const user_case *problem, int kind, const char *name);

/* The model, the mesh and the body with its materials. */
ctm_status read_body(user_case *problem);

/* Joins the periodic boundaries. They are no faces any more, and so their sections go. */
ctm_status join_periodic(user_case *problem);

/* The supports and the drainage; and after them the loads. */
ctm_status read_faces(user_case *problem);
ctm_status read_loads(user_case *problem);

enum {
  SUPPORT_FREE,
  SUPPORT_FIXED,
  SUPPORT_ROLLER
};

enum {
  FLOW_DRAINED,
  FLOW_SEALED
};

/* The mesh's name for the boundary of a [boundary] or a [load]; "all" has the remaining faces. */
const char *boundary_of(const user_case *problem, section *part);

/* The support or the flow of a [boundary]: its own, or else that of [boundary all]. */
int boundary_choice(const user_case *problem, section *part, const char *key);

/* Of a boundary that the mesh has, or with NULL of all outer faces. */
ctm_boundary_summary summary_of(const user_case *problem, const char *boundary);

#endif
