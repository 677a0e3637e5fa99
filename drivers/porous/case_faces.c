/* A case file's supports and drainage. */
#include "porous/case_file.h"

#include "common/case_mesh.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <strings.h>

/* The fluid at rest beside a face: its level, and its weight along the last axis. */
typedef struct water_table {
  int up;
  formula *level;
  double weight;
} water_table;

/* The geostatic state comes before time 0, and has the level of that time. */
static void water_pressure(void *data, double t, const double *x, const double *normal,
                           double *value) {
  (void)normal;
  const water_table *water = data;
  double level = 0.0;
  formula_evaluate(water->level, fmax(t, 0.0), x, &level);
  *value = water->weight * (level - x[water->up]);
}

static bool is_default(const section *part) {
  return part->kind == SECTION_BOUNDARY && strcasecmp(part->words[0], "all") == 0;
}

const char *boundary_of(const user_case *problem, section *part) {
  if (is_default(part))
    return problem->remainder;
  return boundary_named(problem->simulation.mesh, part->kind == SECTION_LOAD
                                                      ? section_text(part, "boundary")
                                                      : part->words[0]);
}

ctm_boundary_summary summary_of(const user_case *problem, const char *boundary) {
  if (boundary == NULL)
    return problem->outline;
  /* With a name, only a wrong one can fail, and its section is blamed for that. */
  ctm_boundary_summary summary = {.size = sizeof summary};
  (void)ctm_mesh_get_boundary(problem->simulation.mesh, boundary, &summary);
  return summary;
}

/* The section that gives a [boundary] this key, or NULL. Faces between cells take no default. */
static section *giver(const user_case *problem, section *part, const char *key) {
  if (section_has(part, key))
    return part;
  section *all = find_section(problem, SECTION_BOUNDARY, "all");
  const bool outer = summary_of(problem, boundary_of(problem, part)).inner_faces == 0;
  return all != NULL && outer && section_has(all, key) ? all : NULL;
}

int boundary_choice(const user_case *problem, section *part, const char *key) {
  section *source = giver(problem, part, key);
  return source != NULL ? section_choice(source, key, 0) : 0;
}

static ctm_status add_water(const user_case *problem, section *part, const char *side) {
  section *material = problem->sections;
  while (material->kind != SECTION_MATERIAL)
    material++;
  water_table *water = DRIVER_TAKE(part->run, water_table, 1);
  water->up = problem->dimension - 1;
  water->level = section_formula(part, "water-level", 1, problem->dimension);
  water->weight = -problem->model.gravity[water->up] * section_real(material, "fluid-density", 0.0);
  if (!(water->weight > 0.0))
    section_refuse(part, "water-level", "water-level needs gravity that points down");
  DRIVER_TRY(part->status);
  return section_blame(
      part, ctm_porous_add_pore_pressure(problem->simulation.body, side, water_pressure, water));
}

static ctm_status state_boundary(const user_case *problem, section *part, const char *side) {
  ctm_porous *body = problem->simulation.body;
  const int support = boundary_choice(problem, part, "support");
  if (support == SUPPORT_FIXED)
    DRIVER_TRY(ctm_porous_fix(body, side, CTM_POROUS_DISPLACEMENT, NULL, NULL));
  if (support == SUPPORT_ROLLER)
    DRIVER_TRY(ctm_porous_set_roller(body, side));
  section *water = giver(problem, part, "water-level");
  if (boundary_choice(problem, part, "flow") == FLOW_SEALED) {
    if (water == part && !is_default(part))
      section_refuse(part, "water-level", "water-level does not act on a sealed side");
    return part->status != CTM_OK ? part->status : ctm_porous_seal(body, side);
  }
  if (section_has(part, "flow") && summary_of(problem, side).inner_faces > 0)
    section_refuse(part, "flow", "only outer faces can drain, and %s has faces between cells",
                   side);
  DRIVER_TRY(part->status);
  return water != NULL ? add_water(problem, water, side) : CTM_OK;
}

/* Checks every name while the mesh has only its own, and lists those with a [boundary]. */
static ctm_status check_names(const user_case *problem, const char **stated, int *count) {
  for (int s = 0; s < problem->section_count; s++) {
    section *part = &problem->sections[s];
    if ((part->kind != SECTION_BOUNDARY && part->kind != SECTION_LOAD) || is_default(part))
      continue;
    const char *name = boundary_of(problem, part);
    if (name == NULL) {
      section_refuse(part, NULL, "boundary is missing");
      return part->status;
    }
    ctm_boundary_summary summary = {.size = sizeof summary};
    section_blame(part, ctm_mesh_get_boundary(problem->simulation.mesh, name, &summary));
    DRIVER_TRY(part->status);
    if (part->kind != SECTION_BOUNDARY)
      continue;
    for (int k = 0; k < *count; k++)
      if (strcmp(stated[k], name) == 0)
        section_refuse(part, NULL, "%s has a section already", name);
    DRIVER_TRY(part->status);
    stated[(*count)++] = name;
  }
  return CTM_OK;
}

static ctm_status join(const user_case *problem, section *part) {
  ctm_mesh *mesh = problem->simulation.mesh;
  const char *other = boundary_named(mesh, section_text(part, "periodic"));
  if (!problem->from_file)
    section_refuse(part, "periodic", "a box takes periodic in its [mesh], as in periodic = x");
  DRIVER_TRY(section_finish(part));
  return section_blame(part,
                       ctm_mesh_make_periodic(mesh, boundary_named(mesh, part->words[0]), other));
}

ctm_status join_periodic(user_case *problem) {
  int kept = 0;
  for (int s = 0; s < problem->section_count; s++) {
    section *part = &problem->sections[s];
    if (part->kind == SECTION_BOUNDARY && section_has(part, "periodic"))
      DRIVER_TRY(join(problem, part));
    else
      problem->sections[kept++] = *part;
  }
  problem->section_count = kept;
  return CTM_OK;
}

ctm_status read_faces(user_case *problem) {
  simulation *self = &problem->simulation;
  const char **stated = DRIVER_TAKE(self->run, const char *, problem->section_count);
  int count = 0;
  problem->outline.size = sizeof problem->outline;
  DRIVER_TRY(ctm_mesh_get_boundary(self->mesh, NULL, &problem->outline));
  DRIVER_TRY(check_names(problem, stated, &count));
  const int64_t unnamed = problem->outline.unnamed_faces;
  if (unnamed > 0 && find_section(problem, SECTION_BOUNDARY, "all") == NULL)
    progress_note(self->run,
                  "%" PRId64 " outer faces have no name, and are free and drained; [boundary all] "
                  "would set them",
                  unnamed);
  const char *const rest = "[boundary all]";
  int64_t faces = 0;
  DRIVER_TRY(ctm_mesh_name_remainder(self->mesh, rest, count, stated, &faces));
  problem->remainder = faces > 0 ? rest : NULL;
  for (int s = 0; s < problem->section_count; s++) {
    section *part = &problem->sections[s];
    if (part->kind == SECTION_BOUNDARY && boundary_of(problem, part) != NULL)
      DRIVER_TRY(state_boundary(problem, part, boundary_of(problem, part)));
  }
  return CTM_OK;
}
