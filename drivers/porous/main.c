/* continuum-porous: saturated porous media, from consolidation to waves. */
#include "porous/case_keys.h"
#include "porous/simulation.h"

#include <math.h>

static const driver_option options[] = {
    {.name = "cells",
     .type = OPTION_COUNTS,
     .low = 1,
     .high = 1e6,
     .fewest = 1,
     .most = 3,
     .help = "of the whole domain; one number is a column's height, or else every axis. A "
             "benchmark's mesh is then uniform, and otherwise graded to its drain"},
    {.name = "time", .type = OPTION_POSITIVE, .help = "at the end of the run, in s"},
    {.name = "dt",
     .type = OPTION_POSITIVE,
     .help = "a fixed step, in s; by default the steps follow from the problem"},
    {.name = "tolerance",
     .type = OPTION_REAL,
     .low = 1e-12,
     .high = 0.1,
     .help = "adapts the steps to this error in u, relative to its largest value"},
    {.name = "scheme",
     .type = OPTION_CHOICE,
     .value = "bdf2",
     .choices = "be|cn|bdf2",
     .help = "backward Euler, Crank–Nicolson or BDF2"},
    {.name = "frames",
     .type = OPTION_INTEGER,
     .value = "10",
     .low = 1,
     .high = 2000,
     .help = "equal intervals, each of which ends with a VTK file and a checkpoint"},
    {.name = "solver",
     .type = OPTION_CHOICE,
     .value = "newton",
     .choices = "picard|newton",
     .help = "the nonlinear iteration"},
    {.name = "conductivity", .type = OPTION_POSITIVE, .help = "Darcy's coefficient, in m/s"},
    {.name = "kappa",
     .type = OPTION_REAL,
     .value = "1",
     .high = INFINITY,
     .help = "the power of the porosity in the conductivity"},
    {.name = "load", .type = OPTION_POSITIVE, .help = "on the loaded face, in Pa"},
    {.name = "poisson", .type = OPTION_REAL, .help = "Poisson's ratio of the drained skeleton"},
    {.name = "skeleton",
     .type = OPTION_CHOICE,
     .value = "linear",
     .choices = SKELETON_CHOICES,
     .help = "the law of the solid; the references are for the linear one"},
    {.name = "inertia",
     .type = OPTION_CHOICE,
     .value = "linear",
     .choices = INERTIA_CHOICES,
     .help = "reduced adds w div v, and exact all of the fluid's convection"},
    {0}};

#define STEPS " dt tolerance frames"
#define UNIT_SOIL " conductivity=1e-3 load=1e4 cells scheme" STEPS

static const driver_case cases[] = {
    {.name = "manufactured",
     .run = run_manufactured,
     .checkpoints = true,
     .help = "the case of Obaid's report: stationary, or with --time or --scheme in time",
     .options = "cells=1 solver=picard kappa time scheme" STEPS},
    {.name = "column",
     .run = run_column,
     .checkpoints = true,
     .help = "a 10 m column with inertia under a harmonic load, beside its closed form",
     .options = "conductivity=1e-5 time=0.15 cells scheme skeleton inertia solver" STEPS},
    {.name = "compaction",
     .run = run_compaction,
     .checkpoints = true,
     .help = "a 1 m column that a step load compacts at finite strain",
     .options = "load=7.5e6 kappa time=5 conductivity=1e-4 cells scheme solver" STEPS},
    {.name = "terzaghi",
     .run = run_terzaghi,
     .checkpoints = true,
     .help = "a column that consolidates; by default the time is also the time factor",
     .options = "time=1" UNIT_SOIL},
    {.name = "mandel",
     .run = run_mandel,
     .checkpoints = true,
     .help = "a slab between rigid plates, whose pressure rises before it falls",
     .options = "time=0.5 poisson=0.25" UNIT_SOIL},
    {.name = "cryer",
     .run = run_cryer,
     .checkpoints = true,
     .help = "the same in a sphere under pressure, in 3D",
     .options = "time=0.2 poisson=0.1" UNIT_SOIL},
    {.name = "wave",
     .run = run_wave,
     .checkpoints = true,
     .help = "shear and surface waves from a pulse on a block of 21 m by 10 m",
     .options =
         "conductivity=1e-2 load=1e5 time=0.2 cells scheme=cn skeleton inertia solver" STEPS},
    {.name = "run",
     .run = run_file,
     .checkpoints = true,
     .sections = true,
     .help = "your own problem, from a case file",
     .options = "time cells scheme solver" STEPS},
    {0}};

static const driver_program program = {
    .name = "porous",
    .help = "Solves saturated porous media: consolidation, compaction at finite strain and waves.",
    .example = "column --conductivity 1e-2 --time 0.25 --out column",
    .options = options,
    .cases = cases};

int main(int argc, char **argv) {
  return driver_main(&program, argc, argv);
}
