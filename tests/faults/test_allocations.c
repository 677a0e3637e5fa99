/* Whole programs, with each allocation of the library and of the driver failing in turn. Without
 * REPEATS, which `make test-allocations` sets, there is one run of each driver, and a chain of
 * calls that comes again is tried once. */
#include "faults/runs.h"

#include <glob.h>

static int repeats(void) {
  const char *text = getenv("REPEATS");
  return text != NULL ? (int)strtol(text, NULL, 10) : 1;
}

static void check_run(test_run ended) {
  assert_exit(ended, 0, "allocations has failed, and 0 blocks are left");
  print_message("%s", strstr(ended.err, "each of"));
}

static void fail_each(const char *program, const char *arguments) {
  const small_run run = {.name = "", .program = program, .chosen_case = "", .options = arguments};
  check_run(run_with_fault(&run, "FAIL_EACH", repeats(), test_path("out"), ""));
}

TEST(in_a_run_of_each_driver_and_in_its_restart) {
  for (const small_run *run = SMALL_RUNS; run < SMALL_RUNS + COUNT(SMALL_RUNS); run++) {
    check_run(run_with_fault(run, "FAIL_EACH", repeats(), test_path(run->name), ""));
    if (run->options == NULL && getenv("REPEATS") != NULL)
      check_run(run_with_fault(run, "FAIL_EACH", repeats(), test_path(run->name), "--restart"));
  }
}

TEST(in_the_drivers_other_kinds_of_work) {
  static const char *const RUNS[][2] = {
      {FAULTY "continuum-chute", "gravity --cells 4 --regularization none"},
      {FAULTY "continuum-convection", "onset --size 1x1x1 --cells 2x2x2 --modes 2"},
      {FAULTY "continuum-convection", "solve --cells 4x4 --rayleigh 3000 --solver multigrid"},
      {FAULTY "continuum-flow", "cavity --cells 3x3 --reynolds 10 --stability yes"},
      {FAULTY "continuum-multimat", "riemann --cells 10 --time 0.02 --method explicit"},
      {FAULTY "continuum-polycrystal", "creep --model taylor --grains 8 --strain 0.01"},
      {FAULTY "continuum-polycrystal", "fabric tests/fuzz/seeds/tables/vectors"},
      {FAULTY "continuum-porous", "terzaghi --cells 1x4 --time 0.1 --dt 0.05 --frames 1"},
      {FAULTY "continuum-pressure", "bubble --cells 4x4x4 --method direct"}};
  for (int k = 0; k < COUNT(RUNS); k++)
    fail_each(RUNS[k][0], RUNS[k][1]);
}

/* They write their files in the working folder. */
TEST(in_each_example) {
  glob_t examples;
  assert_int_equal(glob(FAULTY "example-*", 0, NULL, &examples), 0);
  for (size_t k = 0; k < examples.gl_pathc; k++) {
    char *program = realpath(examples.gl_pathv[k], NULL);
    const test_run ended = run_driver("/usr/bin/env", "-C %s OMP_NUM_THREADS=1 FAIL_EACH=%d '%s'",
                                      test_path("."), repeats(), program);
    free(program);
    print_message("%s\n", examples.gl_pathv[k]);
    check_run(ended);
  }
  globfree(&examples);
}

int main(void) {
  const struct CMUnitTest usual[] = {SLOW_CASE(in_a_run_of_each_driver_and_in_its_restart)};
  const struct CMUnitTest more[] = {CASE(in_the_drivers_other_kinds_of_work),
                                    CASE(in_each_example)};
  return cmocka_run_group_tests(usual, NULL, NULL) +
         (getenv("REPEATS") != NULL ? cmocka_run_group_tests(more, NULL, NULL) : 0);
}
