/* A problem's contents: where its equations come from, and its Jacobian at one point. */
#ifndef CTM_NONLINEAR_PROBLEM_H
#define CTM_NONLINEAR_PROBLEM_H

#include <continuum/problem.h>

#include "nonlinear/secants.h"
#include "sparse/matrix.h"

enum {
  CTM_MAX_PARAMETERS = 32,
  CTM_NAME_SIZE = 64,
  CTM_MAX_SECTORS = 8,
  CTM_MAX_ORDER = 100
};

/* A subspace that the Jacobian maps to itself, with the orthonormal basis E whose row i has
 * factor[i] in column index[i]. At a state with mirror symmetries each class of parities is a
 * sector, and the Jacobian is factored block by block. Most problems have one: the whole space. */
typedef struct ctm_sector {
  ctm_arena arena;
  int64_t size;
  const ctm_layout *layout; /* the problem's, or for a part of the space `own_layout` */
  ctm_layout *own_layout;
  int64_t *index; /* NULL for the whole space; -1 for an unknown that is not in the sector */
  double *factor;
  int parity_class;
  ctm_matrix *jacobian; /* Eᵀ J E, made on first use */
  ctm_matrix *mass;     /* Eᵀ M E, made on first use; NULL is the identity */
  double mass_factor;   /* that `mass` holds */
  ctm_solver *solver;
  double *row_size; /* the largest entry that each row has had */
  double *weights;  /* room for those of the Jacobian */
  double *work[2];
  bool assembled;
  bool factored;
} ctm_sector;

/* Sector 0 holds the vectors that have all of the state's symmetries. */
typedef struct ctm_splitting {
  int64_t key; /* equal keys mean equal sectors */
  int count;
  ctm_sector sectors[CTM_MAX_SECTORS];
} ctm_splitting;

/* A source of equations. Each method sets the message when it fails. */
typedef struct ctm_problem_source {
  ctm_status (*residual)(void *self, const double *u, const double *p, double *r);
  /* Optional, with the contract of ctm_equations. */
  ctm_status (*series)(void *self, int order, const double *const *u, const double *p, double *f);
  /* Fills a sector's Jacobian, creating it if need be. Its pattern holds the diagonal. */
  ctm_status (*jacobian)(void *self, const double *u, const double *p, ctm_sector *sector);
  /* Optional: creates a sector's mass matrix. */
  ctm_status (*mass)(void *self, ctm_sector *sector);
  /* Optional: unless the splitting suits u already, clears it and sets up the one that does.
   * NULL stands for a state without symmetries. */
  ctm_status (*split)(void *self, const double *u, ctm_splitting *splitting);
  /* Optional: the k-th symmetry of the equations applied to u; false once k is past the last. */
  bool (*image)(void *self, int k, const double *u, double *image);
  void (*destroy)(void *self);
} ctm_problem_source;

typedef enum ctm_conditioning {
  CTM_EXPECT_REGULAR, /* a singular Jacobian fails if a pivot shows it */
  CTM_VERIFY_REGULAR, /* and if the solver's test does */
  CTM_EXPECT_SINGULAR /* the factors are of a matrix moved by rounding, for bordered solves */
} ctm_conditioning;

/* When Newton's method forms and factors a new Jacobian. */
typedef enum ctm_renewal {
  CTM_RENEW_WHEN_SLOW, /* at the guess, and whenever the old factors converge slowly */
  CTM_RENEW_ALWAYS,    /* at every iterate */
  CTM_RENEW_LATER,     /* when the factors that earlier solves left no longer pay */
  CTM_RENEW_NEVER      /* those factors are exact and the equations linear, so one step solves */
} ctm_renewal;

struct ctm_problem {
  ctm_context *context;
  ctm_arena arena;
  ctm_problem_source source;
  void *self;
  int64_t size;
  const ctm_layout *layout; /* borrowed; NULL unless the unknowns are spread over ranks */
  int parameter_count;
  char names[CTM_MAX_PARAMETERS][CTM_NAME_SIZE];
  double parameters[CTM_MAX_PARAMETERS];
  ctm_solver *solver; /* the caller's */
  double tolerance;
  int max_iterations;
  /* R is the gradient of a convex potential, or of its Lagrangian with linear constraints that the
   * guess meets. Newton's method then searches along the potential, with one solve a step. */
  bool convex;
  bool retry; /* the latest callback failure was CTM_RETRY */
  ctm_problem_statistics statistics;
  const double *mass_factor; /* optional: the state's parameter that multiplies the source's mass */
  int64_t signature;         /* of a model's constants, which a checkpoint must share */

  /* A source may make Newton's method primal-dual: while `iterating`, its Jacobian is a safer one
   * that uses what it kept from the one before. Such steps are taken whole, and factors are not
   * reused. */
  bool primal_dual;
  bool iterating;

  ctm_renewal renewal;
  ctm_secants secants;
  const double *weights; /* optional: what makes the unknowns alike in size */
  double negligible;     /* a correction of this size is none, however small the state */
  /* Optional: sees the guess, as iteration 0, and each iterate. */
  void (*monitor)(void *data, int iteration, const double *u, const double *residual);
  void *monitor_data;

  /* The point of the Jacobian. */
  int64_t linearization; /* counts the points */
  double *state;
  double state_parameters[CTM_MAX_PARAMETERS];
  ctm_conditioning conditioning;
  bool counted;
  ctm_splitting splitting;
  int only_sector; /* solves leave out all others, unless this is -1 */

  /* A matrix-free solver makes the solves and the products, each in the whole space. Eigenvalues
   * and singular points still take a sector's direct factors. */
  int64_t prepared; /* the linearization that it is ready for */
  double *whole;    /* two vectors, made on first use */
  double allowance; /* a relative error that will do in its solves, or 0 for its own tolerance */
};

/* Takes over `self`, and destroys it even on failure. */
ctm_status ctm_problem_create_from(ctm_context *context, int64_t size,
                                   const ctm_problem_source *source, void *self,
                                   ctm_problem **problem);

/* Turns a callback's reply into a status. */
ctm_status ctm_problem_reply(ctm_problem *problem, ctm_reply reply, const char *callback);

/* The same for a callback that may call the library, which had set `messages` before. A failure
 * since then is the likely cause, and is kept. */
ctm_status ctm_problem_reply_since(ctm_problem *problem, int64_t messages, ctm_reply reply,
                                   const char *callback);

/* Whether a smaller step may cure this failure. */
bool ctm_problem_may_retry(const ctm_problem *problem, ctm_status status);

/* The source's residual and series, counted and checked for NaNs. */
ctm_status ctm_problem_evaluate(ctm_problem *problem, const double *u, const double *p, double *r);
ctm_status ctm_problem_series(ctm_problem *problem, int order, const double *const *u,
                              const double *p, double *f);

/* Moves the Jacobian to a new point. Sectors are assembled and factored when first needed. */
ctm_status ctm_problem_linearize(ctm_problem *problem, const double *u, const double *p,
                                 ctm_conditioning conditioning);

/* The same for the next iterate of a Newton iteration that began at the last point. */
ctm_status ctm_problem_linearize_iterate(ctm_problem *problem, const double *u, const double *p);

bool ctm_problem_is_matrix_free(const ctm_problem *problem);

/* x = J⁻¹ b and y = J x, or with Jᵀ. The arrays must not overlap. */
ctm_status ctm_problem_solve_linear(ctm_problem *problem, ctm_transpose transpose, const double *b,
                                    double *x);
ctm_status ctm_problem_apply(ctm_problem *problem, ctm_transpose transpose, const double *x,
                             double *y);
ctm_status ctm_problem_apply_mass(ctm_problem *problem, const double *x, double *y);

/* Each makes sure of one thing about a sector. The last also gives the solver that has them. */
ctm_status ctm_sector_assemble(ctm_problem *problem, ctm_sector *sector);
ctm_status ctm_sector_make_mass(ctm_problem *problem, ctm_sector *sector);
ctm_status ctm_sector_factor(ctm_problem *problem, ctm_sector *sector, ctm_solver **solver);

/* reduced = Eᵀ full, and full += E reduced. */
void ctm_sector_restrict(const ctm_sector *sector, int64_t size, const double *full,
                         double *reduced);
void ctm_sector_extend(const ctm_sector *sector, int64_t size, const double *reduced, double *full);

/* A seeded random vector's part in sector `index` of the present splitting. */
void ctm_problem_random_vector(ctm_problem *problem, int index, uint64_t seed, double *full);

/* Keeps only u's part in one sector. */
void ctm_problem_project(ctm_problem *problem, int index, double *u);

/* Drops the parts of u that are mere rounding, so that the symmetries it nearly has become exact.
 */
void ctm_problem_tidy(ctm_problem *problem, double *u);

void ctm_sector_clear(ctm_sector *sector);
void ctm_splitting_clear(ctm_splitting *splitting);

#endif
