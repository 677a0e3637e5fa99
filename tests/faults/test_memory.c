/* Problems that are too large for memory are refused with an estimate. */
#include "support/driver.h"

#include "core/machine.h"
#include "core/memory.h"

#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

static void write_text(const char *name, const char *text) {
  test_file(name, text, strlen(text));
}

static double limit_in(const char *membership) {
  write_text("membership", membership);
  return ctm_group_memory(test_path("membership"), test_path("."));
}

TEST(a_batch_jobs_limit_is_the_least_of_its_groups) {
  const char *const folders[] = {"jobs", "jobs/7", "jobs/7/step", "memory", "memory/job"};
  for (int k = 0; k < COUNT(folders); k++)
    assert_int_equal(mkdir(test_path(folders[k]), 0700), 0);
  write_text("jobs/7/step/memory.max", "max\n");
  write_text("jobs/7/memory.max", "4000000000\n");
  write_text("jobs/memory.max", "9000000000\n");
  write_text("memory/job/memory.limit_in_bytes", "2000000000\n");
  assert_near(limit_in("0::/jobs/7/step\n"), 4e9, 0.0);
  assert_near(limit_in("5:cpu,cpuacct:/jobs/7\n4:memory:/job\n0::/\n"), 2e9, 0.0);
  assert_true(isinf(limit_in("0::/\nnonsense\n")));
  write_text("memory.max", "1000000000\n");
  assert_near(limit_in("0::/a/name/of/the/hosts\n"), 1e9, 0.0);
  assert_true(isinf(ctm_group_memory(test_path("missing"), test_path("."))));
}

TEST(the_limit_is_the_users_or_else_the_least_there_is) {
  const double usual = ctm_context_memory_limit(context);
  assert_within(usual, 1e8, (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE));
  assert_ok(ctm_context_set_memory_limit(context, 4.0 * usual));
  assert_fails(ctm_context_set_memory_limit(context, NAN), CTM_ERROR_ARGUMENT, "got nan");
  assert_near(ctm_context_memory_limit(context), 4.0 * usual, 0.0);
  struct rlimit data;
  assert_int_equal(getrlimit(RLIMIT_DATA, &data), 0);
  assert_int_equal(setrlimit(RLIMIT_DATA, &(struct rlimit){90000000, data.rlim_max}), 0);
  const double own = ctm_process_memory();
  assert_int_equal(setrlimit(RLIMIT_DATA, &data), 0);
  assert_near(own, 9e7, 0.0);
  assert_ok(ctm_context_set_memory_limit(context, 0.0));
  assert_near(ctm_context_memory_limit(context), usual, 0.0);
}

TEST(arrays_count_together_until_they_are_released) {
  ctm_arena arena = ctm_arena_make(context);
  assert_ok(ctm_context_set_memory_limit(context, 1e6));
  for (int round = 0; round < 2; round++) {
    assert_non_null(CTM_TAKE(&arena, char, 600000));
    assert_null(CTM_TAKE(&arena, char, 500000));
    assert_fails(arena.status, CTM_ERROR_MEMORY, "0.0005 GB beside the 0.0006 GB in use");
    ctm_arena_release(&arena);
  }
}

/* From far too large to sizes whose parts would each fit. */
TEST(each_driver_refuses_before_it_has_filled_the_memory) {
  static const char *const RUNS[][2] = {
      {"chute", "gravity --cells 100000x100"},
      {"convection", "onset --cells 100x50x12"},
      {"convection", "diagram --size 4x2x1 --cells 40x20x10"},
      {"flow", "cavity --cells 3000x3000"},
      {"flow", "cavity --cells 300x300"},
      {"flow", "cavity --cells 80x80"},
      {"flow", "cavity --cells 40x40 --reynolds-max 100 --order 60"},
      {"flow", "cylinder --refine 9"},
      {"multimat", "blob --cells 300x300x300"},
      {"polycrystal", "creep --cells 40x40x40"},
      {"polycrystal", "creep --model taylor --grains 10000000"},
      {"polycrystal", "creep --cells 282 --grain-map absent.txt"},
      {"porous", "wave --cells 600x300"},
      {"porous", "wave --cells 80x40"},
      {"pressure", "bubble --cells 1000"}};
  for (int k = 0; k < COUNT(RUNS); k++) {
    const test_run run = run_driver(RUNS[k][0], "%s --memory 0.1", RUNS[k][1]);
    assert_exit(run, 2, "and the limit is 0.1 GB");
    assert_contains(run.err, " about ");
  }
#if !defined(__SANITIZE_ADDRESS__) && !defined(__clang__)
  struct rusage children;
  assert_int_equal(getrusage(RUSAGE_CHILDREN, &children), 0);
  assert_within(1e3 * (double)children.ru_maxrss, 1e7, 1.5e8);
#endif
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(a_batch_jobs_limit_is_the_least_of_its_groups),
      CASE(the_limit_is_the_users_or_else_the_least_there_is),
      CASE(arrays_count_together_until_they_are_released),
      SLOW_CASE(each_driver_refuses_before_it_has_filled_the_memory)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
