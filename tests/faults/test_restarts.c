/* Each driver is killed, or finds the disk full, at file after file, and is started again.
 */
#include "faults/runs.h"

#include <glob.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *inside(const char *folder, const char *name) {
  char path[512];
  snprintf(path, sizeof path, "%s/%s", folder, name);
  return test_path(path);
}

static bool has_file(const char *folder, const char *pattern) {
  glob_t found;
  const bool any = glob(inside(folder, pattern), 0, NULL, &found) == 0;
  globfree(&found);
  return any;
}

/* Every number agrees to this share of the table's largest, and all else to the letter. */
static void compare_tables(const char *got, const char *expected, double share) {
  double largest = 0.0;
  double worst = 0.0;
  while (*expected != '\0') {
    char *got_end = NULL;
    char *expected_end = NULL;
    const double value = strtod(expected, &expected_end);
    worst = fmax(worst, fabs(strtod(got, &got_end) - value));
    largest = fmax(largest, fabs(value));
    assert_int_equal(*got_end, *expected_end);
    got = got_end + (*got_end != '\0');
    expected = expected_end + (*expected_end != '\0');
  }
  assert_int_equal(*got, '\0');
  assert_within(worst, 0.0, share * largest);
}

static void compare_folders(const small_run *run, const char *folder, const char *whole) {
  glob_t files;
  assert_int_equal(glob(inside(whole, "*"), 0, NULL, &files), 0);
  for (size_t k = 0; k < files.gl_pathc; k++) {
    const char *name = strrchr(files.gl_pathv[k], '/') + 1;
    size_t sizes[2];
    if (!has_file(folder, name))
      fail_msg("%s lacks %s", folder, name);
    const char *got = test_read(inside(folder, name), &sizes[0]);
    const char *expected = test_read(files.gl_pathv[k], &sizes[1]);
    const bool same = sizes[0] == sizes[1] && memcmp(got, expected, sizes[0]) == 0;
    if (run->share == 0.0 && !same && strcmp(name, "summary.json") != 0)
      fail_msg("%s has another %s", folder, name);
    if (strstr(name, ".csv") != NULL)
      compare_tables(got, expected, run->share);
  }
  globfree(&files);
  assert_false(has_file(folder, "*.part"));
}

static double result_of(const small_run *run, test_run ended) {
  assert_exit(ended, 0, "");
  return json_number(ended.out, "%s", run->result);
}

static void check_ending(const char *fault, test_run ended, const char *folder) {
  if (strcmp(fault, "KILL_AT") == 0) {
    assert_exit(ended, 128 + SIGKILL, "");
  } else {
    assert_exit(ended, 1, "No space left on device");
    assert_string_equal(json_text(ended.out, "status"), "failed");
    assert_contains(json_text(ended.out, "error"), folder);
    assert_false(has_file(folder, "*.part"));
  }
  if (has_file(folder, "summary.json"))
    assert_string_equal(json_text(test_read(inside(folder, "summary.json"), NULL), "status"),
                        "running");
}

static void fail_at_each_file(const char *fault) {
  for (const small_run *run = SMALL_RUNS; run < SMALL_RUNS + COUNT(SMALL_RUNS); run++) {
    const double result = result_of(run, run_with_fault(run, fault, 0, test_path(run->name), ""));
    int restarts = 0;
    /* Past the twelfth, the files are of few kinds. */
    for (int file = 1;; file += file < 12 ? 1 : 5) {
      char folder[64];
      snprintf(folder, sizeof folder, "%s-%d", run->name, file);
      const test_run ended = run_with_fault(run, fault, file, test_path(folder), "");
      if (ended.status == 0) {
        assert_true(file > 4 && (restarts > 2 || run->options != NULL));
        break;
      }
      check_ending(fault, ended, folder);
      const bool saved = has_file(folder, "checkpoint.ctm");
      restarts += saved;
      const test_run again =
          run_with_fault(run, fault, 0, test_path(folder), saved ? "--restart" : "");
      assert_near(result_of(run, again), result, run->share * fabs(result));
      compare_folders(run, folder, run->name);
    }
  }
}

TEST(a_driver_killed_while_it_writes_comes_to_the_same_result) {
  fail_at_each_file("KILL_AT");
}

TEST(a_full_disk_is_reported_and_the_run_can_go_on) {
  fail_at_each_file("FULL_AT");
}

static void copy_fixture(const small_run *run, const char *name) {
  char path[256];
  size_t size = 0;
  snprintf(path, sizeof path, "tests/fixtures/%s/%s", run->name, name);
  const char *bytes = test_read(path, &size);
  test_file(path + strlen("tests/fixtures/"), bytes, size);
}

TEST(a_released_versions_folder_restarts_unless_it_is_damaged) {
  for (const small_run *run = SMALL_RUNS; run < SMALL_RUNS + COUNT(SMALL_RUNS); run++) {
    if (run->options != NULL)
      continue;
    const char *folder = test_path(run->name);
    assert_int_equal(mkdir(folder, 0700), 0);
    copy_fixture(run, "options.ini");
    copy_fixture(run, "checkpoint.ctm");
    assert_int_equal(truncate(inside(run->name, "checkpoint.ctm"), 200), 0);
    assert_exit(run_driver(run->program, "%s --restart --out %s", run->chosen_case, folder), 2,
                "checkpoint.ctm is truncated");
    copy_fixture(run, "checkpoint.ctm");
    const test_run ended =
        run_driver(run->program, "%s --restart --out %s --json", run->chosen_case, folder);
    const double result = result_of(run, run_with_fault(run, "KILL_AT", 0, test_path("anew"), ""));
    assert_near(result_of(run, ended), result, 1e-6 * fabs(result));
  }
}

TEST(a_second_restart_keeps_the_options_of_the_first) {
  const char *program = FAULTY "continuum-multimat";
  const char *folder = test_path("tube");
  assert_exit(run_driver(program, "riemann --cells 20 --time 0.1 --out %s", folder), 0, "");
  const char *kept = test_file("tube/notes.12-3.txt.part", "mine", 4);
  setenv("KILL_AT", "9", 1);
  const test_run killed =
      run_driver(program, "riemann --restart --time 0.2 --frames 10 --out %s", folder);
  unsetenv("KILL_AT");
  assert_exit(killed, 128 + SIGKILL, "");
  const test_run ended = run_driver(program, "riemann --restart --json --out %s", folder);
  assert_exit(ended, 0, "");
  assert_near(json_number(ended.out, "time"), 0.2, 0.0);
  assert_string_equal(test_read(kept, NULL), "mine");
}

int main(void) {
  const struct CMUnitTest tests[] = {
      SLOW_CASE(a_driver_killed_while_it_writes_comes_to_the_same_result),
      SLOW_CASE(a_full_disk_is_reported_and_the_run_can_go_on),
      CASE(a_second_restart_keeps_the_options_of_the_first),
      CASE(a_released_versions_folder_restarts_unless_it_is_damaged)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
