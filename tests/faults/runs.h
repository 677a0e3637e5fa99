/* A small run of each driver, for the tests of faults. */
#ifndef TESTS_FAULTS_RUNS_H
#define TESTS_FAULTS_RUNS_H

#include "support/driver.h"

#define FAULTY TEST_BUILD "/faulty/"

/* tests/fixtures/NAME is what a released version left of the run when it was killed halfway. */
typedef struct small_run {
  const char *name;
  const char *program;
  const char *chosen_case;
  const char *options; /* NULL for those of the fixture */
  const char *result;  /* a path in the JSON */
  double share;        /* by which a restart may differ, where it renews factors that were old */
} small_run;

static const small_run SMALL_RUNS[] = {
    {"chute", FAULTY "continuum-chute", "gravity", "--cells 8 --eta 0.01", "plug_speed", 0.0},
    {"pressure", FAULTY "continuum-pressure", "bubble", "--cells 8x8x8", "residual", 0.0},
    {"convection-diagram", FAULTY "continuum-convection", "diagram", NULL, "branches[2].nusselt",
     1e-9},
    {"flow-diagram", FAULTY "continuum-flow", "cavity", NULL, "branches[0].ux_centre", 1e-9},
    {"flow-case", FAULTY "continuum-flow", "run", NULL, "boundaries[0].pressure", 1e-6},
    {"multimat-case", FAULTY "continuum-multimat", "run", NULL, "max_speed", 0.0},
    {"polycrystal-creep", FAULTY "continuum-polycrystal", "creep", NULL, "enhancement", 0.0},
    {"porous-case", FAULTY "continuum-porous", "run", NULL, "rms_pressure", 1e-6}};

/* Runs it with one of the settings of hooks.c, which 0 turns off. */
static inline test_run run_with_fault(const small_run *run, const char *fault, int at,
                                      const char *folder, const char *more) {
  char text[256];
  snprintf(text, sizeof text, "%d", at);
  setenv(fault, text, 1);
  setenv("OMP_NUM_THREADS", "1", 1);
  snprintf(text, sizeof text, "--config tests/fixtures/%s/options.ini", run->name);
  const test_run ended =
      run_driver(run->program, "%s %s --out %s --json --quiet %s", run->chosen_case,
                 run->options != NULL ? run->options : text, folder, more);
  unsetenv(fault);
  return ended;
}

#endif
