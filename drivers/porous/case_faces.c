/* A case file's supports, drainage and loads. */
#include "porous/case_file.h"
#include "porous/schedule.h"

#include <math.h>
#include <strings.h>

enum {
  FREE,
  FIXED,
  ROLLER
};

enum {
  DRAINED,
  SEALED
};

typedef enum load_kind {
  PRESSURE,
  TRACTION,
  PORE_PRESSURE,
  PLATE_FORCE,
  DISPLACEMENT,
  LOAD_KINDS
} load_kind;

static const char *const LOAD_KEYS[] = {"pressure", "traction", "pore-pressure", "plate-force",
                                        "displacement"};

typedef struct face_load {
  load_kind kind;
  int dimension;
  int components;
  double values[3];
  double low[3]; /* of its patch */
  double high[3];
  schedule plan;
} face_load;

/* The fluid at rest beside a face: its level, and its weight along the last axis. */
typedef struct water_table {
  int up;
  double level;
  double weight;
} water_table;

static void evaluate_load(void *data, double t, const double *x, const double *normal,
                          double *value) {
  const face_load *load = data;
  for (int k = 0; x != NULL && k < load->dimension; k++)
    if (x[k] < load->low[k] || x[k] > load->high[k])
      return;
  const double factor = schedule_factor(&load->plan, t);
  if (load->kind == PRESSURE)
    for (int k = 0; k < load->dimension; k++)
      value[k] = -factor * load->values[0] * normal[k];
  else
    for (int k = 0; k < load->components; k++)
      value[k] = factor * load->values[k];
}

static void water_pressure(void *data, double t, const double *x, const double *normal,
                           double *value) {
  (void)t, (void)normal;
  const water_table *water = data;
  *value = water->weight * (water->level - x[water->up]);
}

/* The index of a side, in the order low x, high x, low y and so on; or -1 after a refusal. */
static int find_side(const user_case *problem, section *part, const char *name) {
  const ctm_mesh *mesh = problem->simulation.mesh;
  const char *known = "";
  for (int side = 0; side < ctm_mesh_boundary_count(mesh); side++) {
    const char *candidate = ctm_mesh_boundary_name(mesh, side);
    if (name != NULL && strcasecmp(name, candidate) == 0)
      return side;
    known = driver_format(part->run, "%s%s%s", known, side > 0 ? ", " : "", candidate);
  }
  section_refuse(part, "boundary", "the boundary must be one of %s", known);
  return -1;
}

/* The section that gives a side this key: its own, or else [boundary all]; or NULL. */
static section *giver(const user_case *problem, const char *side, const char *key) {
  section *own = find_section(problem, SECTION_BOUNDARY, side);
  section *all = find_section(problem, SECTION_BOUNDARY, "all");
  if (own != NULL && section_has(own, key))
    return own;
  return all != NULL && section_has(all, key) ? all : NULL;
}

static int side_choice(const user_case *problem, const char *side, const char *key) {
  section *part = giver(problem, side, key);
  return part != NULL ? section_choice(part, key, 0) : 0;
}

static ctm_status add_water(const user_case *problem, section *part, const char *side) {
  section *material = problem->sections;
  while (material->kind != SECTION_MATERIAL)
    material++;
  water_table *water = DRIVER_TAKE(part->run, water_table, 1);
  water->up = problem->dimension - 1;
  water->level = section_real(part, "water-level", NAN);
  water->weight = -problem->model.gravity[water->up] * section_real(material, "fluid-density", 0.0);
  if (!(water->weight > 0.0))
    section_refuse(part, "water-level", "water-level needs gravity that points down");
  DRIVER_TRY(part->status);
  return ctm_porous_add_pore_pressure(problem->simulation.body, side, water_pressure, water);
}

static ctm_status state_side(const user_case *problem, const char *side) {
  ctm_porous *body = problem->simulation.body;
  const int support = side_choice(problem, side, "support");
  if (support == FIXED)
    DRIVER_TRY(ctm_porous_fix(body, side, CTM_POROUS_DISPLACEMENT, NULL, NULL));
  if (support == ROLLER)
    DRIVER_TRY(ctm_porous_set_roller(body, side));
  section *water = giver(problem, side, "water-level");
  if (side_choice(problem, side, "flow") == DRAINED)
    return water != NULL ? add_water(problem, water, side) : CTM_OK;
  if (water == NULL || strcasecmp(water->words[0], side) != 0)
    return ctm_porous_seal(body, side);
  section_refuse(water, "water-level", "water-level does not act on a sealed side");
  return water->status;
}

/* A patch must cover some of its side. Across the side it is widened against rounding. */
static void read_patch(const user_case *problem, section *part, int side, face_load *load) {
  const ctm_box *box = &problem->simulation.box;
  section_vector(part, "low", load->dimension, true, load->low);
  section_vector(part, "high", load->dimension, true, load->high);
  if (load->kind == PLATE_FORCE || load->kind == DISPLACEMENT)
    section_refuse(part, "low", "%s takes a whole side, and no patch", LOAD_KEYS[load->kind]);
  for (int k = 0; k < load->dimension; k++) {
    const double ends[2] = {box->lines[k][0], box->lines[k][box->cells[k]]};
    const bool across = k == side / 2;
    load->low[k] -= across ? 1e-9 * (ends[1] - ends[0]) : 0.0;
    load->high[k] += across ? 1e-9 * (ends[1] - ends[0]) : 0.0;
    if (across ? load->low[k] > ends[side % 2] || load->high[k] < ends[side % 2]
               : fmax(load->low[k], ends[0]) >= fmin(load->high[k], ends[1]))
      section_refuse(part, "low", "the patch from low to high covers none of its side");
  }
}

static void read_magnitude(section *part, face_load *load) {
  int given = 0;
  for (int kind = 0; kind < LOAD_KINDS; kind++)
    if (section_has(part, LOAD_KEYS[kind])) {
      load->kind = (load_kind)kind;
      given++;
    }
  if (given != 1)
    section_refuse(part, NULL,
                   "a load has one of pressure, traction, pore-pressure, plate-force and "
                   "displacement");
  load->components = load->kind == TRACTION || load->kind == DISPLACEMENT ? load->dimension : 1;
  section_vector(part, LOAD_KEYS[load->kind], load->components, true, load->values);
}

static bool is_moved(const user_case *problem, const section *except, const char *side) {
  for (int s = 0; s < problem->section_count; s++) {
    section *other = &problem->sections[s];
    const char *name = section_text(other, "boundary");
    if (other != except && name != NULL && strcasecmp(name, side) == 0 &&
        section_has(other, "displacement"))
      return true;
  }
  return false;
}

/* A load that its side would swallow is a mistake in the file. */
static void check_side(const user_case *problem, section *part, const char *side, load_kind kind) {
  const int support = side_choice(problem, side, "support");
  if (kind == PORE_PRESSURE) {
    if (problem->model.undrained || side_choice(problem, side, "flow") == SEALED)
      section_refuse(part, "pore-pressure", "pore-pressure needs a drained side, and %s is not",
                     side);
  } else if (support == FIXED || (support == ROLLER && kind != TRACTION) ||
             is_moved(problem, part, side)) {
    section_refuse(part, "boundary", "%s needs a free side, and %s is held", LOAD_KEYS[kind], side);
  }
}

static ctm_status add_load(user_case *problem, section *part) {
  ctm_porous *body = problem->simulation.body;
  const int index = find_side(problem, part, section_text(part, "boundary"));
  DRIVER_TRY(part->status);
  const char *side = ctm_mesh_boundary_name(problem->simulation.mesh, index);
  face_load *load = DRIVER_TAKE(part->run, face_load, 1);
  *load = (face_load){.dimension = problem->dimension,
                      .low = {-INFINITY, -INFINITY, -INFINITY},
                      .high = {INFINITY, INFINITY, INFINITY},
                      .plan = read_schedule(part)};
  read_magnitude(part, load);
  if (section_has(part, "low") || section_has(part, "high"))
    read_patch(problem, part, index, load);
  check_side(problem, part, side, load->kind);
  DRIVER_TRY(part->status);
  /* At a kink in a displacement the velocity jumps, which makes Crank–Nicolson ring. */
  const bool moves = load->kind == DISPLACEMENT;
  const bool jumps = add_stops(&problem->simulation, &load->plan, moves);
  if (moves && jumps && problem->model.inertia != CTM_INERTIA_NONE)
    section_refuse(part, "displacement", "with inertia a displacement cannot jump; give it a ramp");
  DRIVER_TRY(section_finish(part));
  problem->shortest_period = fmin(problem->shortest_period, load->plan.period);
  switch (load->kind) {
  case PORE_PRESSURE:
    return ctm_porous_add_pore_pressure(body, side, evaluate_load, load);
  case PLATE_FORCE:
    return ctm_porous_set_plate(body, side, evaluate_load, load);
  case DISPLACEMENT:
    return ctm_porous_fix(body, side, CTM_POROUS_DISPLACEMENT, evaluate_load, load);
  default:
    return ctm_porous_add_load(body, side, evaluate_load, load);
  }
}

ctm_status read_faces(user_case *problem) {
  const ctm_mesh *mesh = problem->simulation.mesh;
  for (int side = 0; side < ctm_mesh_boundary_count(mesh); side++)
    DRIVER_TRY(state_side(problem, ctm_mesh_boundary_name(mesh, side)));
  for (int s = 0; s < problem->section_count; s++) {
    section *part = &problem->sections[s];
    if (part->kind == SECTION_BOUNDARY && strcasecmp(part->words[0], "all") != 0)
      find_side(problem, part, part->words[0]);
    if (part->kind == SECTION_LOAD)
      section_blame(part, add_load(problem, part));
    DRIVER_TRY(part->status);
  }
  return CTM_OK;
}
