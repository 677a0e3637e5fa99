/* CVODE 6 or 7 with its dense or band solver, and the same Jacobians as ours. */
#include "bdf2/solvers.h"

#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_band.h>
#include <sunlinsol/sunlinsol_dense.h>

#include <string.h>

static int rate(double t, N_Vector y, N_Vector f, void *data) {
  (void)t;
  ((const stiff_problem *)data)->rate(NV_DATA_S(y), NV_DATA_S(f));
  return 0;
}

/* CVODE stores by columns. */
static int jacobian(double t, N_Vector y, N_Vector f __attribute__((unused)), SUNMatrix matrix,
                    void *data, N_Vector a __attribute__((unused)),
                    N_Vector b __attribute__((unused)), N_Vector c __attribute__((unused))) {
  (void)t;
  const stiff_problem *problem = data;
  double *values = SM_DATA_D(matrix);
  problem->jacobian(NV_DATA_S(y), values);
  for (int i = 0; i < problem->size; i++)
    for (int j = 0; j < i; j++) {
      const double lower = values[i * problem->size + j];
      values[i * problem->size + j] = values[j * problem->size + i];
      values[j * problem->size + i] = lower;
    }
  return 0;
}

static bool run(task *job, double tolerance, int order, double *y, work *done) {
  stiff_problem *problem = &job->problem;
  const int size = problem->size;
  SUNContext context = NULL;
  if (SUNContext_Create(0, &context) != 0)
    return false;
  memcpy(y, problem->start, (size_t)size * sizeof *y);
  N_Vector state = N_VMake_Serial(size, y, context);
  N_VEnableFusedOps_Serial(state, SUNTRUE);
  SUNMatrix matrix = job->band > 0 ? SUNBandMatrix(size, job->band, job->band, context)
                                   : SUNDenseMatrix(size, size, context);
  SUNLinearSolver linear = job->band > 0 ? SUNLinSol_Band(state, matrix, context)
                                         : SUNLinSol_Dense(state, matrix, context);
  void *cvode = CVodeCreate(CV_BDF, context);
  double reached = 0.0;
  long counts[3] = {0};
  const bool failed = CVodeInit(cvode, rate, 0.0, state) || CVodeSetUserData(cvode, problem) ||
                      CVodeSStolerances(cvode, tolerance, tolerance * problem->threshold) ||
                      CVodeSetMaxOrd(cvode, order) || CVodeSetMaxNumSteps(cvode, -1) ||
                      CVodeSetLinearSolver(cvode, linear, matrix) ||
                      CVodeSetJacFn(cvode, problem->jacobian != NULL ? jacobian : NULL) ||
                      CVode(cvode, problem->end, state, &reached, CV_NORMAL) ||
                      CVodeGetNumSteps(cvode, &counts[0]) ||
                      CVodeGetNumRhsEvals(cvode, &counts[1]) ||
                      CVodeGetNumLinRhsEvals(cvode, &counts[2]);
  *done = (work){(double)counts[0], (double)(counts[1] + counts[2])};
  CVodeFree(&cvode);
  SUNLinSolFree(linear);
  SUNMatDestroy(matrix);
  N_VDestroy(state);
  SUNContext_Free(&context);
  return !failed;
}

bool run_cvode(task *job, double tolerance, double *y, work *done) {
  return run(job, tolerance, 2, y, done);
}

bool run_cvode_freely(task *job, double tolerance, double *y, work *done) {
  return run(job, tolerance, 5, y, done);
}
